"""Methods by name."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path

from ctpr.errors import InputError, did_you_mean
from ctpr.method import Method

_OWN_PACKAGES = ("heuristic", "compact", "decomposition")


@cache
def _registered() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="ctpr.methods")}


def method_names() -> list[str]:
    return sorted(_registered())


def load_method(name: str) -> Method:
    if name not in _registered():
        names = method_names()
        raise InputError(f"unknown method {name!r}{did_you_mean(str(name), names)}; choose from {', '.join(names)}")
    entry = _registered()[name]
    _require_not_hidden(entry.module.partition(".")[0])
    try:
        method = entry.load()
    except (ImportError, AttributeError):
        for package in _OWN_PACKAGES:  # one may import another
            _require_not_hidden(package)
        raise
    if not isinstance(method, Method):
        raise InputError(f"the entry point {entry.value} of method {name!r} is no ctpr.Method")
    return method


def named_method(method: str | Method) -> tuple[str, Method]:
    return (getattr(method, "name", "custom"), method) if isinstance(method, Method) else (method, load_method(method))


def _require_not_hidden(package: str) -> None:
    """Python looks beside the user's script first, where a file of such a common name may well lie."""
    if package not in _OWN_PACKAGES or (spec := find_spec(package)) is None:
        return
    found = Path(next(iter(spec.submodule_search_locations or ()), spec.origin or ""))
    if found.resolve() != (Path(__file__).parents[2] / package).resolve():
        raise InputError(
            f"{found} hides ctpr's own package {package!r}; rename it, for example to my_{found.name}, "
            "and restart Python if it is still running"
        )
