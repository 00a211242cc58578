"""Many arrays behind one pointer, for the functions compiled by `ctpr.support.kernels`.

Numba copies a named tuple into every call, seven words for each array, which slows both compiling and running. A
bundle is passed as one address. In a kernel its arrays can only be indexed: from 0, and without checks.
"""

import hashlib
import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import NativeValue, lower_builtin, lower_getattr_generic, models, register_model, unbox

from ctpr.support.kernels import inner_kernel


class Bundle:
    """The base of a dataclass of contiguous arrays. A kernel sees an array of no dimensions as its one element."""

    def __post_init__(self) -> None:
        arrays = dict(vars(self))
        assert all(array.flags.c_contiguous for array in arrays.values())
        table = np.array([array.ctypes.data for array in arrays.values()], np.uintp)
        layout = tuple((name, array.dtype, array.ndim == 0) for name, array in arrays.items())
        vars(self).update(_table=table, _address=table.ctypes.data, _numba_type_=_type_of(layout))


@cache
def _type_of(layout: tuple[tuple[str, np.dtype[Any], bool], ...]) -> "_BundleType":
    return _BundleType({name: (numba.from_dtype(dtype), single) for name, dtype, single in layout})


class _BundleType(types.Type):
    def __init__(self, layout: dict[str, tuple[Any, bool]]) -> None:
        self.members = {name: item if single else _Cells(item) for name, (item, single) in layout.items()}
        super().__init__(f"Bundle_{_digest(self.members)}")


class _Cells(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Cells_{_digest(item)}")


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


register_model(_BundleType)(models.OpaqueModel)
register_model(_Cells)(models.OpaqueModel)


@unbox(_BundleType)
def _unbox(kind: Any, bundle: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(bundle, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@templates.infer_getattr
class _MemberTypes(templates.AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, bundle: _BundleType, name: str) -> Any:  # type: ignore[override]
        return bundle.members.get(name)


@templates.infer_global(operator.getitem)
class _ReadTypes(templates.AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        if isinstance(args[0], _Cells) and isinstance(args[1], types.Integer):
            return args[0].item(args[0], types.intp)


@templates.infer_global(operator.setitem)
class _WriteTypes(templates.AbstractTemplate):
    def generic(self, args: Any, kws: Any) -> Any:
        if isinstance(args[0], _Cells) and isinstance(args[1], types.Integer):
            return types.none(args[0], types.intp, args[0].item)


def _cell(context: Any, builder: Any, item: Any, cells: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(cells, context.get_data_type(item).as_pointer()), [index], inbounds=True)


@lower_getattr_generic(_BundleType)
def _member(context: Any, builder: Any, bundle: _BundleType, table: Any, name: str) -> Any:
    index = cgutils.intp_t(list(bundle.members).index(name))
    cells = builder.load(_cell(context, builder, types.voidptr, table, index))
    cells.set_metadata("invariant.load", builder.module.add_metadata([]))  # so that loops load it once
    if isinstance(item := bundle.members[name], _Cells):
        return cells
    return context.unpack_value(builder, item, _cell(context, builder, item, cells, cgutils.intp_t(0)))


@lower_builtin(operator.getitem, _Cells, types.intp)
def _read(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    item = signature.return_type
    return context.unpack_value(builder, item, _cell(context, builder, item, *args))


@lower_builtin(operator.setitem, _Cells, types.intp, types.Any)
def _write(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    item = signature.args[0].item
    cell = _cell(context, builder, item, *args[:2])
    if isinstance(item, types.Record):
        cgutils.raw_memcpy(builder, cell, args[2], cgutils.intp_t(1), item.size)
    else:
        context.pack_value(builder, item, args[2], cell)
    return context.get_dummy_value()


def kernel_if_member(member: str, function: Callable[..., Any], otherwise: Any) -> Callable[..., Any]:
    """An inner kernel whose first argument is a bundle. If that lacks `member`, a call is the constant `otherwise`.

    Numba compiles both sides of a branch. This way, a bundle costs no compiling for code that it cannot reach.
    """
    compiled = inner_kernel(function)

    class CallTypes(templates.AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            if member in args[0].members:
                return numba.typeof(compiled).get_call_type(self.context, args, kws)
            return numba.typeof(otherwise)(*args)

    templates.infer_global(function, types.Function(CallTypes))

    @lower_builtin(function, _BundleType, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if member in signature.args[0].members:
            return context.get_function(numba.typeof(compiled), signature)(builder, args)
        return context.get_constant_generic(builder, signature.return_type, otherwise)

    return function
