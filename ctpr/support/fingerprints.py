"""A digest of a function that changes with its code, and with the values and the user's functions that it reaches."""

import hashlib
import inspect
import pickle
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_OURS = ("ctpr", "compact", "decomposition", "heuristic")


def fingerprint(*functions: Any) -> str:
    """It is the same in each process. Libraries go by their names, and data in files is not seen."""
    homes = {_package_of(getattr(function, "func", function)) for function in functions}
    walk, digest = _Walk(homes - set(_OURS)), hashlib.sha256()
    for part in walk.parts(functions):
        digest.update(part if isinstance(part, bytes) else f"{part}\0".encode(errors="replace"))
    return digest.hexdigest()[:8]


class _Walk:
    """The packages in `homes` are looked into even if they are installed."""

    def __init__(self, homes: set[str]) -> None:
        self._homes, self._seen = homes, dict[int, Any]()

    def parts(self, *values: Any) -> Iterator[str | bytes]:
        pending = list(values)
        while pending:
            value = pending.pop()
            if value is None or isinstance(value, int | float | str | bytes):
                yield hex(value) if isinstance(value, int) else repr(value)
            elif isinstance(value, tuple) or id(value) not in self._seen:
                self._seen[id(value)] = value
                own, reached = self._opened(value)
                yield own
                pending += reached

    def _opened(self, value: Any) -> tuple[str | bytes, list[Any]]:
        kind = type(value).__name__
        if isinstance(value, Mapping):
            return f"{kind} {len(value)}", list(value.items())
        if isinstance(value, set | frozenset):
            return kind, sorted(map(fingerprint, value))
        if isinstance(value, tuple | list):
            return f"{kind} {len(value)}", list(value)
        if isinstance(value, CodeType):
            return value.co_code, [value.co_consts, value.co_names]
        if isinstance(value, partial):
            return kind, [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return kind, [value.__func__, value.__self__]
        if isinstance(value, FunctionType) and self._is_users(value):
            return kind, _reached_by(value)
        if isinstance(value, property | staticmethod | classmethod):
            return kind, [value.fget if isinstance(value, property) else value.__func__]
        if callable(value) and (inner := getattr(value, "__wrapped__", None)):  # a cache, or a compiled kernel
            return kind, [inner]
        if isinstance(value, ModuleType | type | FunctionType):
            members = vars(value).items() if self._is_users(value) else ()
            own = [one for one in members if not one[0].startswith("__") or inspect.isfunction(one[1])]
            return value.__name__, [*own, getattr(value, "__bases__", None)]
        if self._is_users(value) and hasattr(value, "__dict__"):
            return kind, [type(value), vars(value)]
        if _package_of(value) not in _OURS:  # ours fill their caches, and are otherwise the run's own
            with suppress(Exception):
                return pickle.dumps(value), []
        return kind, []

    def _is_users(self, value: Any) -> bool:
        package = _package_of(value)
        return package in self._homes - sys.stdlib_module_names or not (package in _OURS or _is_library(package))


def _reached_by(function: FunctionType) -> list[Any]:
    cells, codes, names = [], [function.__code__], list[str]()
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            cells.append(cell.cell_contents)
    for code in codes:
        names += code.co_names
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    named = [function.__globals__[name] for name in names if name in function.__globals__ and name[:2] != "__"]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), cells, named]


def _package_of(value: Any) -> str:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", type(value).__module__)
    return str(module).partition(".")[0]


@cache
def _is_library(package: str) -> bool:
    if package in sys.stdlib_module_names or package == "builtins":
        return True
    file = Path(getattr(sys.modules.get(package), "__file__", None) or "")
    return (
        any(file.is_relative_to(sysconfig.get_path(name)) for name in ("purelib", "platlib"))
        or "site-packages" in file.parts
    )
