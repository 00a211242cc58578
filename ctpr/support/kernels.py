"""Numba kernels: cached on disk, and compiled outside the time limit."""

import gc
import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types

from ctpr.clock import pause_clocks, resume_clocks
from ctpr.support.kernel_cache import KernelCache
from ctpr.support.kernel_compiler import KernelCompiler
from ctpr.support.kernel_progress import compiling_listeners

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL, and may call any other kernel."""
    return _called_by_python(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so is spared Numba's reference counting."""
    return _called_by_python(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A small lean kernel that only other kernels call. Inlining saves passing every array of a named tuple."""
    return _called_by_kernels(function, _nrt=False, forceinline=True)


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only other kernels call."""
    return _called_by_kernels(function, _nrt=False)


def vector_kernel(function: Function) -> Function:
    """An inner kernel whose sums may be taken in any order, and so several terms at a time."""
    return _called_by_kernels(function, _nrt=False, fastmath={"reassoc", "contract"})


def _called_by_python(function: Function, **options: Any) -> Function:
    """Other kernels call a twin, which needs neither a wrapper for Python nor machine code of its own."""
    dispatcher: Any = _compiled(function, **options)
    if hasattr(dispatcher, "_cache"):
        twin: Any = cache(lambda: _called_by_kernels(function, **options))
        dispatcher._cache = KernelCache(dispatcher)
        dispatcher.get_call_template = lambda args, kws: twin().get_call_template(args, kws)
        dispatcher.get_overload = lambda signature: twin().get_overload(signature)
    return cast(Function, dispatcher)


def _called_by_kernels(function: Function, **options: Any) -> Function:
    """Numba would compile it again for every literal, and for 32-bit as well as 64-bit integers."""
    dispatcher: Any = _compiled(function, no_cpython_wrapper=True, **options)
    if resolve := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(_widened, args)), kws)
    return cast(Function, dispatcher)


def _widened(kind: Any) -> Any:
    plain = types.unliteral(kind) if isinstance(kind, types.IntegerLiteral | types.BooleanLiteral) else kind
    return types.int64 if plain == types.int32 else plain


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", pipeline_class=KernelCompiler, **options)(function))


class _CompileTimer(event.Listener):
    """Announces compiling, and takes its time off every clock. Numba compiles under one lock, in nested calls.

    Meanwhile the garbage collector rests: it would find little, and walk all of Numba's objects again and again.
    """

    def __init__(self) -> None:
        self._depth, self._begun, self._was_collecting = 0, 0, True

    def on_start(self, event: Any) -> None:
        if not self._begun:
            logging.getLogger("ctpr").warning("Compiling kernels, once after installing; the time limit waits.")
        if self._depth == 0:
            pause_clocks()
            self._was_collecting = gc.isenabled()
            gc.disable()
        self._depth, self._begun = self._depth + 1, self._begun + 1
        for listener in compiling_listeners:
            listener(self._begun - 1)

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            if self._was_collecting:
                gc.enable()
            resume_clocks()


event.register("numba:compile", _CompileTimer())
