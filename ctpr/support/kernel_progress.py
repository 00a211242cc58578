"""Hearing of compiling, without importing Numba."""

from collections.abc import Callable

compiling_listeners: list[Callable[[int], None]] = []
"""As the compiling of a function begins, each is called with the number that this process has begun before."""
