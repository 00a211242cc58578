"""A digest of all that a kernel's machine code depends on.

Numba copies a kernel's callees and the values of its globals into the machine code, so the key follows every global
name that a kernel reads, in whatever module. It holds no path, line number or address: every checkout gets the same
key, and an edit changes only the keys of the kernels that reach it.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import serialize, types
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import builtin_registry
from numba.extending import _Intrinsic

_LIBRARIES = {"numba", "numpy", "llvmlite", "scipy", *sys.stdlib_module_names}  # known by name and version
_PLAIN = {type(None), bool, int, float, complex, str, bytes}
_CODE_PARTS = ("co_code", "co_exceptiontable", "co_names", "co_varnames", "co_freevars", "co_argcount")

Summary = tuple[str, tuple[Any, ...]]
"""The digest of one function, and the functions that it names."""


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[:16]


def key_of(kernel: Any, signature: Any, *, afresh: bool = False) -> str:
    """Globals count with the values that they had when a key first reached them, or `afresh` with those of now."""
    summary_of: Callable[[Any], Summary] = _summary.__wrapped__ if afresh else _summary
    reader = _Reader()
    texts, functions = [reader.text(signature)], [kernel, *reader.functions]
    number = {function: at for at, function in enumerate(functions)}
    for function in functions:  # grows meanwhile
        own, callees = summary_of(function)
        for callee in callees:
            if callee not in number:
                number[callee] = len(functions)
                functions.append(callee)
        texts.append(f"{own}{[number[callee] for callee in callees]}")
    return digest(" ".join(texts))


@cache
def _summary(function: Any) -> Summary:
    reader = _Reader()
    if isinstance(function, Dispatcher):
        parts = [reader.text((dict(function.targetoptions), dict(function.locals))), reader.body(function.py_func)]
    else:  # an intrinsic's or an overload's Python, which can do more than a walk of its names shows
        parts = [_source_of(function), reader.text(_overloads_of(function)), reader.body(function)]
    return digest(" ".join(parts)), tuple(reader.functions)


class _Reader:
    """Writes values as text. The functions among them are left for later, in `functions`."""

    def __init__(self) -> None:
        self.functions: list[Any] = []
        self._names: list[str] = []  # that the function uses, as globals or as attributes
        self._open_modules: set[ModuleType] = set()

    def body(self, function: Any) -> str:
        self._names = sorted(set(_names_in(function.__code__)))
        read = {name: function.__globals__[name] for name in self._names if name in function.__globals__}
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        code = self._code(function.__code__, function.__doc__)
        return _name_of(function) + code + self.text((read, captured, function.__defaults__, function.__kwdefaults__))

    def text(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if type(value) in (tuple, list):
            return f"{type(value).__name__}({','.join(map(self.text, value))})"
        if type(value) is dict:
            return "{" + ",".join(f"{name!r}:{self.text(value[name])}" for name in sorted(value, key=repr)) + "}"
        if isinstance(value, _Intrinsic):
            return self.text(value._defn)
        if isinstance(value, Dispatcher) or (isinstance(value, FunctionType) and not _is_library(value.__module__)):
            self.functions.append(value)
            return "function"
        if isinstance(value, types.Type):
            return self._numba_type(value)
        if isinstance(value, tuple):
            return self._class(type(value)) + self.text(list(value))
        if isinstance(value, set | frozenset):
            return self.text(sorted(value, key=repr))
        if isinstance(value, np.ndarray | np.generic):
            return f"{value.dtype!r}{value.shape}{value.strides}{digest(value.tobytes())}"
        return self._object(value)

    def _object(self, value: Any) -> str:
        if isinstance(value, np.dtype):
            return repr(value)
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, Enum):
            return self._class(type(value)) + value.name
        if inspect.isroutine(value) or isinstance(value, np.ufunc):
            return _name_of(value) + self.text(getattr(value, "__wrapped__", None))
        return self._class(type(value)) + digest(serialize.dumps(value))

    def _code(self, code: CodeType, docstring: str | None = None) -> str:
        constants = [None if isinstance(one, str) and one == docstring else one for one in code.co_consts]
        return repr([getattr(code, part) for part in _CODE_PARTS]) + self.text(constants)

    def _module(self, module: ModuleType) -> str:
        if _is_library(module.__name__) or module in self._open_modules:
            return module.__name__
        self._open_modules.add(module)
        return module.__name__ + self.text({name: vars(module)[name] for name in self._names if name in vars(module)})

    def _class(self, kind: Any) -> str:
        if hasattr(kind, "_fields"):  # a named tuple, of which a kernel sees nothing else
            return _name_of(kind) + self.text((kind._fields, getattr(kind, "_field_defaults", None)))
        if issubclass(kind, Enum):
            return _name_of(kind) + self.text([(member.name, member.value) for member in kind])
        return _name_of(kind) + "".join(map(_source_of, kind.__mro__))

    def _numba_type(self, kind: Any) -> str:
        """Its name lacks the fields of a named tuple, and the code behind a type of our own."""
        if isinstance(kind, types.Dispatcher):  # its name holds an address
            return self.text(kind.dispatcher)
        inner = [getattr(kind, name, None) for name in ("instance_class", "types", "dtype", "type")]
        return f"{kind}{self._class(type(kind))}{self.text([part for part in inner if part is not kind])}"


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _overloads_of(function: Any) -> list[Any]:
    kinds = (kind for value, kind in builtin_registry.globals if value is function)
    return [getattr(template, "_overload_func", template) for kind in kinds for template in kind.templates]


def _name_of(value: Any) -> str:
    return f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', value.__name__)}"


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _source_of(value: Any) -> str:
    """The digest of the whole file that defines a function or a class."""
    if not _is_library(value.__module__):
        with suppress(OSError, TypeError):  # it has no file
            return digest(Path(inspect.getfile(value)).read_bytes())
    return ""
