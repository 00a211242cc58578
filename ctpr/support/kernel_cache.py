"""Where compiled kernels are kept.

Numba's own cache has an index for each function, which processes that compile at the same time can point at each
other's code. Here each compiled function is one file, named after all that it depends on and sealed with a checksum.
A file that is absent, damaged or impossible to write costs a compilation, and nothing else.
"""

import hashlib
import importlib
import inspect
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, config, serialize
from numba.core.runtime import rtsys

from ctpr.errors import InputError
from ctpr.support.files import can_write_in, write_atomically
from ctpr.support.kernel_key import digest, key_of

_SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):
    """Takes the place of a dispatcher's cache."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._source = kernel, Path(inspect.getfile(kernel.py_func))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for path in self._files(key_of(self._kernel, sig), target_context.codegen()):
            with suppress(OSError):
                content = path.read_bytes()
                seal, data = content[:_SEAL_BYTES], content[_SEAL_BYTES:]
                if seal == hashlib.sha256(data).digest():
                    stored_signature, code = pickle.loads(data)
                    if stored_signature == sig:  # two types may print alike
                        _prepare_to_load(target_context)
                        return compiler.CompileResult._rebuild(target_context, *code)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        if (key := key_of(self._kernel, sig)) != key_of(self._kernel, sig, afresh=True):
            return  # a global has changed while this process ran, so the code may hold either value
        data = serialize.dumps((sig, cres._reduce()))
        try:
            write_atomically(self._files(key, cres.codegen)[-1], hashlib.sha256(data).digest() + data)
        except InputError as error:
            _warn_once(str(error).rpartition(": ")[2])

    def _files(self, key: str, codegen: Any) -> list[Path]:
        processor = codegen.magic_tuple()
        versions = numba.__version__, np.__version__, sys.implementation.cache_tag
        switches = [getattr(config, name) for name in ("BOUNDSCHECK", "OPT", "DEBUGINFO_DEFAULT")]
        kind = f"{processor[1]}-{digest(repr((processor, versions, switches)))}"
        name = f"{self._source.stem}.{self._kernel.__name__}-{key}.kernel"
        folders = (place / "kernels" / kind for place in _places(self._source.parent))
        return [folder / name for folder in _until_writable(folders)]


def _prepare_to_load(target_context: Any) -> None:
    """Define the symbols that machine code may link to. Numba's own `refresh` would import its whole compiler too."""
    importlib.import_module("numba.cpython.hashing")
    rtsys.initialize(target_context)


def _until_writable(folders: Iterator[Path]) -> Iterator[Path]:
    """Those before the first writable one are still read: a container's image may have filled them."""
    for folder in folders:
        yield folder
        if can_write_in(folder):
            return


def _places(source: Path) -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield source / "__pycache__"
    # A container may run as a user who has no home, and "~" then stays as it is.
    if (own := Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))).is_absolute():
        yield own / "ctpr"
    if private := _private_temporary_folder():
        yield private


def _private_temporary_folder() -> Path | None:
    """The files hold code, so a folder that another user made or may write to is not used."""
    with suppress(OSError, AttributeError):  # Windows has no user ids
        folder = Path(tempfile.gettempdir()) / f"ctpr-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022 and not folder.is_symlink():
            return folder
    return None


@cache
def _warn_once(cause: str) -> None:
    notice = "The compiled kernels cannot be saved (%s), so every run compiles. Set NUMBA_CACHE_DIR to a folder."
    logging.getLogger("ctpr").warning(notice, cause)
