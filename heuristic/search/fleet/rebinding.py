"""Copies of kernels that call other kernels than the originals do."""

import dis
from collections.abc import Callable
from types import FunctionType
from typing import Any

from ctpr.support.kernels import inline_kernel, inner_kernel

Kernel = Callable[..., Any]


class Rebinding:
    """Calling this on an inner kernel gives its copy, in which each call at any depth obeys `replacements`.

    A kernel that reaches none of them is its own copy. The stored machine code follows the copy's calls.
    """

    def __init__(self, replacements: dict[Kernel, Kernel]) -> None:
        self._copies = dict(replacements)

    def __call__(self, kernel: Any) -> Kernel:
        if kernel not in self._copies:
            copy = self.function(kernel.py_func)
            declare = inline_kernel if kernel.targetoptions.get("forceinline") else inner_kernel
            self._copies[kernel] = kernel if copy is kernel.py_func else declare(copy)
        return self._copies[kernel]

    def replace(self, kernel: Kernel, by: Kernel) -> None:
        """For the copies that are made from now on."""
        self._copies[kernel] = by

    def function(self, function: Any) -> Kernel:
        """The copy of a function that is not yet declared a kernel."""
        names = (step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL")
        named = {name: function.__globals__.get(name) for name in names}
        callees = {name: self(one) for name, one in named.items() if self._is_kernel(one)}
        if all(copy is named[name] for name, copy in callees.items()):
            return function
        return FunctionType(function.__code__, function.__globals__ | callees, function.__name__)

    def _is_kernel(self, value: Any) -> bool:
        return hasattr(value, "py_func") or (callable(value) and value in self._copies)
