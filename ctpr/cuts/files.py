"""A plug-in's file, and the modules beside it that it imports."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from importlib import invalidate_caches
from modulefinder import ModuleFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from ctpr.errors import InputError

_folders: set[str] = set()  # those of cut files, which are on `sys.path` for no other reason
_PACKAGES = ("ctpr", "compact", "decomposition", "heuristic")  # a cut file may lie beside these too


def run_file(path: Path) -> ModuleType:
    """Run the file afresh, and its neighbours too, with no cached bytecode: an edit made a moment ago must count."""
    source = _read(path)
    module = ModuleType(f"ctpr_plugin_{sha256(os.fsencode(path.resolve())).hexdigest()[:12]}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module  # dataclasses and Numba look their module up
    with _importing_from(str(path.resolve().parent)):
        exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    return module


def public_functions(module: ModuleType) -> dict[str, Callable[..., Any]]:
    """Those that it defines itself."""
    members = inspect.getmembers(module, inspect.isfunction)
    return {name: one for name, one in members if not name.startswith("_") and one.__module__ == module.__name__}


def neighbours(path: Path) -> list[Path]:
    """The modules beside the file that it imports, directly or not."""
    finder = ModuleFinder([str(path.resolve().parent)], excludes=_PACKAGES)
    with suppress(OSError, SyntaxError, ValueError, ImportError, AttributeError):  # running the file will tell the user
        finder.run_script(str(path))
    files = [vars(module)["__file__"] for name, module in sorted(finder.modules.items()) if name != "__main__"]
    return [Path(file) for file in files if file]


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None


@contextmanager
def _importing_from(folder: str) -> Iterator[None]:
    """The folder comes first, as for a script. Later it comes last: enough for an import inside a function."""
    _forget_neighbours()
    invalidate_caches()
    if folder not in map(os.path.realpath, sys.path):
        _folders.add(folder)
    sys.path.insert(0, folder)
    wrote_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_none
        sys.path.remove(folder)
        if folder in _folders:
            sys.path[:] = [entry for entry in sys.path if entry != folder]
            sys.path.insert(next((at for at, entry in enumerate(sys.path) if entry in _folders), len(sys.path)), folder)


def _forget_neighbours() -> None:
    """Two cut files may each have their own `helpers.py`."""
    for name, module in list(sys.modules.items()) if _folders else ():
        top, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and top not in _PACKAGES:
            places = (os.path.join(folder, top) for folder in _folders)
            if any(file.startswith((f"{place}.", place + os.sep)) for place in places):
                del sys.modules[name]
