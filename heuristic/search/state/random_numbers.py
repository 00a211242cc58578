"""Random numbers that belong to a state, so that threads do not disturb each other's."""

import math

import numpy as np

from ctpr.support.kernels import inline_kernel
from heuristic.search.state.arrays import State

_MULTIPLIER, _INCREMENT, _SHIFT = np.uint64(6364136223846793005), np.uint64(1442695040888963407), np.uint64(24)


@inline_kernel
def uniform(s: State) -> float:
    """In [0, 1), from the high bits of a linear congruential generator."""
    s.random[0] = s.random[0] * _MULTIPLIER + _INCREMENT
    return np.int64(s.random[0] >> _SHIFT) * 2.0**-40


@inline_kernel
def below(s: State, count: float) -> int:
    return int(uniform(s) * count)


@inline_kernel
def allowance(s: State) -> float:
    """By how much the next move may raise the penalised cost: the Metropolis rule."""
    return -s.run.temperature * math.log(1 - uniform(s))
