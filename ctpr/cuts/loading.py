"""Plug-ins by name, file, function or entry point."""

import inspect
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, NamedTuple

from ctpr.cuts.files import public_functions, run_file
from ctpr.cuts.kinds import COLUMNS, SHARES, Function, refusal
from ctpr.errors import InputError, did_you_mean

GROUP = "ctpr.cuts"
BUILT_IN = {
    "covering": "ctpr.cuts.families.covering:separate",
    "capacity": "ctpr.cuts.families.capacity:separate",
    "preference": "ctpr.cuts.families.preference:separate",
    "rank-1": "ctpr.cuts.families.rank_one:separate",
    "stop-count": "ctpr.cuts.families.stop_count:separate",
    "blossom": "ctpr.cuts.families.blossom:separate",
    "point-capacity": "ctpr.cuts.families.point_capacity:separate",
    "demand-costs": "compact.branch_cut.cuts.demand_costs:separate",
    "triple": "compact.branch_cut.cuts.triples:separate",
    "gomory": "compact.branch_cut.cuts.gomory:separate",
}
_RESERVED = ("covering", "capacity", "preference", "rank-1")  # a user's family may bear one of the other names


class Plugin(NamedTuple):
    """A cut family, from a `Point` to `Cut`s; or, if it `adds_rows`, a function that extends `rn` or `cg`.

    A built-in family may take `settings` as a second argument.
    """

    name: str
    function: Callable[..., Any]
    is_built_in: bool = False
    settings: Any = None

    def cuts_at(self, point: Any) -> Any:
        return self.function(point) if self.settings is None else self.function(point, self.settings)

    @property
    def adds_rows(self) -> bool:
        return getattr(self.function, "adds_rows", False)

    @property
    def kinds(self) -> frozenset[str]:
        """Those that it declares with `needs`."""
        return getattr(self.function, "kinds", frozenset())

    @property
    def is_local(self) -> bool:
        """Whether it may see a node's shortened lists. Shares and columns are numbered by the instance's own."""
        return self.is_built_in and not self.kinds & {SHARES, COLUMNS}


def extra_rows(function: Function) -> Function:
    """Mark a plug-in that takes the model of `rn` or `cg` and adds rows to it, once, before it is solved."""
    vars(function)["adds_rows"] = True
    return function


def load_plugins(given: Iterable[Any] | None, default: Sequence[str] = ()) -> list[Plugin]:
    """The plug-ins that `Options.cuts` asks for.

    A user's own join the method's `default` families, unless the list names a built-in family or "none".
    """
    listed = list(default if given is None else given)
    if listed and not any(isinstance(entry, str) and entry in (*BUILT_IN, "none") for entry in listed):
        listed = [*default, *listed]
    plugins: dict[str, Plugin] = {}
    for entry in dict.fromkeys(entry for entry in listed if entry != "none"):
        for name, function, *_ in _load(entry):
            if all(function is not known.function for known in plugins.values()):
                while name in plugins or (name in _RESERVED and name != entry):
                    name += "'"
                plugins[name] = Plugin(name, function, isinstance(entry, str) and entry in BUILT_IN)
    return list(plugins.values())


def switched_on(plugins: Iterable[Plugin], switches: Any, settings: Mapping[str, Any]) -> list[Plugin]:
    """Without the built-in families whose field of `switches` is false, and each with its `settings`."""
    kept = (one for one in plugins if not one.is_built_in or getattr(switches, one.name.replace("-", "_"), True))
    return [one._replace(settings=settings.get(one.name)) if one.is_built_in else one for one in kept]


def require_kinds(plugins: Iterable[Plugin], kinds: Collection[str], method: str, splits: bool) -> None:
    """Refuse the first plug-in that declares a kind other than the `kinds` of `method`. Columns need splits off."""
    for plugin in plugins:
        for kind in sorted(plugin.kinds):
            if kind not in kinds or (kind == COLUMNS and splits):
                raise refusal(plugin.name, kind, method, splits)


def _load(entry: Any) -> list[Plugin]:
    if callable(entry):
        return [Plugin(getattr(entry, "__name__", type(entry).__name__), entry)]
    if not isinstance(entry, str | os.PathLike):
        raise InputError(f"a cut family is a name, a file or a function, not {entry!r:.60}")
    text = os.fspath(entry)
    if text.endswith(".py"):
        return _in_module(run_file(Path(text)), Path(text).stem, text)
    named = {name: EntryPoint(name, value, GROUP) for name, value in BUILT_IN.items()}
    if text not in named:  # listing the installed packages is slow
        named |= {point.name: point for point in entry_points(group=GROUP)}
    if text not in named:
        choices = ", ".join(sorted(named))
        raise InputError(f"unknown cut family {text!r}{did_you_mean(text, named)}; give {choices}, or a FILE.py")
    found = named[text].load()
    return [Plugin(text, found)] if callable(found) else _in_module(found, text, named[text].value)


def _in_module(module: Any, name: str, place: str) -> list[Plugin]:
    """The function `separate` and those marked `extra_rows`; failing these, the only public function."""
    members = {key: value for key, value in inspect.getmembers(module, callable) if not key.startswith("_")}
    chosen = {key: value for key, value in members.items() if key == "separate" or Plugin(key, value).adds_rows}
    if not chosen:
        chosen = public_functions(module)
        if len(chosen) != 1:
            raise InputError(f"{place}: define a function separate(point) that returns cuts")
    return [Plugin(name if len(chosen) == 1 else f"{name}.{key}", value) for key, value in chosen.items()]
