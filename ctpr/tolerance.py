"""The tolerances of the problem, and those of floating point. They are no settings: proofs rest on them."""

import math
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np

_Amounts = TypeVar("_Amounts", float, "np.ndarray")

LOAD_TOLERANCE = 1e-9  # a load may exceed the capacity, and a duration its limit, by this much, relatively
GAP_TOLERANCE = 1e-6  # a cost and a bound that agree to this much, relatively, prove an optimum

ROUNDING = 1e-12  # the relative error of a long sum; it keeps a load that just fits from asking for another tour
LAST_DIGITS = 1e-13  # that of a few operations
ZERO = 1e-9  # a variable below this is 0, and a relative change below it is none
LP_OPTIMALITY = 1e-8  # what LP solvers are told to leave of a negative reduced cost
LP_FEASIBILITY = 1e-7  # and of a row's violation; so two LP values that differ by less are equal
NOISE = 1e-6  # what a sum of LP values may be off by; a solver may take a smaller coefficient for 0
WHOLE = 1e-5  # an LP value this close to a whole number counts as whole
MIN_VIOLATION = 1e-4  # a cut that is violated by less would not move the LP
SLIGHT = 1e-3  # a weight or a flow below this is not worth a search
TINY = 1e-300  # stands in for 0 where that would vanish from a sparse matrix, or divide


def load_limit(capacity: _Amounts) -> _Amounts:
    """The largest load that fits."""
    return capacity * (1 + LOAD_TOLERANCE)


def duration_limit(max_duration: float | None) -> float:
    """The longest duration that is allowed."""
    return math.inf if max_duration is None else max_duration * (1 + LOAD_TOLERANCE)


def tours_needed(load: float, capacity: float) -> int:
    """ceil(load / capacity), under the load tolerance."""
    return math.ceil(load / load_limit(capacity))


def proves(bound: float, cost: float) -> bool:
    """Whether `bound` shows a plan of this cost to be optimal."""
    return cost - bound <= GAP_TOLERANCE * abs(cost)
