"""The functions that a setting names: built in, in a file, in a module, or installed under a name."""

import os
import pkgutil
from collections.abc import Callable, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from ctpr.cuts.files import public_functions, run_file
from ctpr.errors import InputError, did_you_mean

# By setting: the group of entry points, and the function that a file may have among others.
KINDS = {
    "branching": ("ctpr.branching", "branch"),
    "heuristics": ("ctpr.heuristics", "find_plan"),
    "pricer": ("ctpr.pricers", "price"),
}


def listed(given: Any) -> list[Any]:
    """The entries of such a setting."""
    entries = given.split(",") if isinstance(given, str) else given if isinstance(given, list | tuple) else [given]
    entries = [os.fspath(entry).strip() if isinstance(entry, str | os.PathLike) else entry for entry in entries]
    return [entry for entry in entries if entry not in ("", "none")]


def file_of(entry: str, folder: Path = Path()) -> tuple[Path, str] | None:
    """For FILE.py, FILE.py:function, or module:function with module.py in `folder`: the file and the function."""
    place, _, function = (entry, "", "") if entry.endswith(".py") else entry.rpartition(":")
    if place.endswith(".py"):
        return folder / place, function
    return (path, function) if place.isidentifier() and (path := folder / f"{place}.py").is_file() else None


def load_named(setting: str, given: Any, built_in: Mapping[str, Any]) -> dict[str, Any]:
    """By the name of its account. No plug-in gets a name of `built_in`."""
    parts: dict[str, Any] = {}
    for entry in listed(given):
        if isinstance(entry, str) and entry in built_in:
            parts[entry] = built_in[entry]
            continue
        name, part = _load(setting, entry, built_in) if isinstance(entry, str) else (_name_of(entry), entry)
        if not callable(part):
            raise InputError(f"the setting {setting} takes names, files or functions, not {entry!r:.60}")
        while name in parts or name in built_in:
            name += "'"
        parts[name] = part
    return parts


def _name_of(function: object) -> str:
    return getattr(function, "__name__", type(function).__name__)


def _load(setting: str, entry: str, built_in: Mapping[str, Any]) -> tuple[str, Any]:
    if ":" in entry and ".py" not in entry:
        try:
            return entry, pkgutil.resolve_name(entry)
        except (ImportError, AttributeError, ValueError) as error:
            if not file_of(entry):
                raise InputError(f"the setting {setting} names {entry}, which does not load: {error}") from None
    if found := file_of(entry):
        path, function = found
        return path.stem + f":{function}" * bool(function), _in_file(setting, path, function)
    installed = {point.name: point for point in entry_points(group=KINDS[setting][0])}
    if entry not in installed:
        names = [*built_in, *installed]
        choices = ", ".join([*names, "FILE.py"]) + " or module:function"
        raise InputError(f"the setting {setting} takes {choices}, not {entry!r:.60}{did_you_mean(entry, names)}")
    return entry, installed[entry].load()


def _in_file(setting: str, path: Path, name: str) -> Callable[..., Any]:
    module, usual = run_file(path), KINDS[setting][1]
    if callable(function := getattr(module, name or usual, None)):
        return function
    public = public_functions(module)
    if name:
        raise InputError(f"{path} has no function {name!r}{did_you_mean(name, public)}")
    if len(public) != 1:
        raise InputError(f"{path}: define a function {usual}, or name one as {path.name}:FUNCTION")
    return next(iter(public.values()))


def renamed(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    def call(argument: Any) -> Any:
        return function(argument)

    call.__name__ = name
    return call
