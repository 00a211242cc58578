"""How Python and NumPy are set up for the length of a run."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_OBJECTS_A_COLLECTION = 20_000


@contextmanager
def solver_runtime() -> Iterator[None]:
    """Linear algebra stays on one thread: several would split a long sum by the number of free cores, and round it
    differently. The garbage collector runs more rarely, since a full pass walks all of Numba's objects."""
    thresholds = gc.get_threshold()
    if 0 < thresholds[0] < _OBJECTS_A_COLLECTION:
        gc.set_threshold(_OBJECTS_A_COLLECTION)
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        gc.set_threshold(*thresholds)


@cache
def _controller() -> Any:
    return ThreadpoolController()
