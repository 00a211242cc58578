"""Numba kernels: cached on disk, and compiled outside the time limit."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from ctpr.clock import pause_clocks, resume_clocks
from ctpr.support.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL, and may call any other kernel."""
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so is spared Numba's reference counting."""
    return _compiled(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A small lean kernel that only other kernels call. Inlining saves passing every array of a named tuple."""
    return _called_by_kernels(function, forceinline=True)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only other kernels call, which saves most of its compile time."""
    return _called_by_kernels(function)


def vector_kernel(function: Function) -> Function:
    """An inner kernel whose sums may be taken in any order, and so several terms at a time."""
    return _called_by_kernels(function, fastmath={"reassoc", "contract"})


def _called_by_kernels(function: Function, **options: Any) -> Function:
    """Numba would compile it again for every literal, and for 32-bit as well as 64-bit integers."""
    dispatcher: Any = _compiled(function, _nrt=False, no_cpython_wrapper=True, **options)
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    plain = types.unliteral(kind) if isinstance(kind, types.IntegerLiteral | types.BooleanLiteral) else kind
    return types.int64 if plain == types.int32 else plain


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(error_model="numpy", **options)(function)
    if not options.get("no_cpython_wrapper") and hasattr(dispatcher, "_cache"):
        dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


class _CompileTimer(event.Listener):
    """Announces compiling, and takes its time off every clock. Numba compiles under one lock, in nested calls."""

    def __init__(self) -> None:
        self._depth, self._announced = 0, False

    def on_start(self, event: Any) -> None:
        if not self._announced:
            self._announced = True
            logging.getLogger("ctpr").warning("Compiling kernels, once after installing; the time limit waits.")
        if self._depth == 0:
            pause_clocks()
        self._depth += 1

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            resume_clocks()


event.register("numba:compile", _CompileTimer())
