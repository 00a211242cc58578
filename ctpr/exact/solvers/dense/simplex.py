"""Primal and dual pivots. A full tableau gives the exact steepest edge for free (Goldfarb and Reid 1977).

Both ratio tests allow a small violation for the sake of a larger pivot (Harris 1973).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.support.kernels import inline_kernel, inner_kernel, kernel, vector_kernel
from ctpr.tolerance import LP_OPTIMALITY

DONE, NO_PIVOT, UNFINISHED = range(3)
PRIMAL_TOLERANCE = 5 * LP_OPTIMALITY
_ZERO, _LEAST_PIVOT = 1e-13, 1e-7


class Tableau(NamedTuple):
    """Variable `basic[i]` is the sum over j of `entries[j, i]` times variable `nonbasic[j]`.

    The variables are the columns, and then the rows' activities. The other arrays are by variable.
    """

    entries: Floats
    basic: NDArray[np.int64]
    nonbasic: NDArray[np.int64]
    lower: Floats
    upper: Floats
    values: Floats
    reduced: Floats


@kernel
def primal_pivots(tableau: Tableau, most: int) -> tuple[int, int]:
    """From feasible values. `NO_PIVOT` means that the program is unbounded."""
    entries, basic, nonbasic, lower, upper, values, reduced = tableau
    norms = np.empty(len(nonbasic))
    for line in range(len(nonbasic)):
        norms[line] = _dot(entries[line], entries[line])
    for done in range(most):
        line, best = -1, 0.0
        for at, variable in enumerate(nonbasic):
            cost = reduced[variable]
            if abs(cost) > LP_OPTIMALITY and cost**2 > best * (1 + norms[at]) and _can_move(tableau, variable, -cost):
                line, best = at, cost**2 / (1 + norms[at])
        if line < 0:
            return DONE, done
        entering = nonbasic[line]
        sign = -1.0 if reduced[entering] > 0 else 1.0
        place, step = _leaving_place(tableau, line, sign)
        bound = upper[entering] if sign > 0 else lower[entering]
        if abs(bound - values[entering]) <= step:
            if math.isinf(bound):
                return NO_PIVOT, done
            _move(tableau, line, bound - values[entering])
            values[entering] = bound
            continue
        leaving = basic[place]
        _move(tableau, line, sign * step)
        if sign * entries[line, place] > 0:  # one that was a little beyond its bound takes the bound along
            upper[leaving] = values[leaving]
        else:
            lower[leaving] = values[leaving]
        _pivot(tableau, line, place, norms)
    return UNFINISHED, most


@inline_kernel
def _leaving_place(tableau: Tableau, line: int, sign: float) -> tuple[int, float]:
    longest, place, step, largest = math.inf, -1, math.inf, _LEAST_PIVOT
    for at in range(len(tableau.basic)):
        rate = sign * tableau.entries[line, at]
        if abs(rate) > _LEAST_PIVOT:
            longest = min(longest, (_room(tableau, tableau.basic[at], rate) + PRIMAL_TOLERANCE / 2) / abs(rate))
    for at in range(len(tableau.basic) if longest < math.inf else 0):
        rate = sign * tableau.entries[line, at]
        if abs(rate) > largest:
            ratio = _room(tableau, tableau.basic[at], rate) / abs(rate)
            if ratio <= longest:
                place, step, largest = at, ratio, abs(rate)
    return place, step


@kernel
def dual_pivots(tableau: Tableau, most: int) -> tuple[int, int]:
    """From reduced costs of the right signs. `NO_PIVOT` means that the program is infeasible."""
    entries, basic, nonbasic, lower, upper, values, reduced = tableau
    norms, rates, unused = np.empty(len(basic)), np.empty(len(nonbasic)), np.empty(len(nonbasic))
    for done in range(most):
        norms[:] = 0
        for at, variable in enumerate(nonbasic):
            if variable >= len(nonbasic):
                _add_squares(norms, entries[at])
        place, best = -1, 0.0
        for at, variable in enumerate(basic):
            beyond = max(lower[variable] - values[variable], values[variable] - upper[variable])
            weight = norms[at] + (1.0 if variable >= len(nonbasic) else _ZERO)
            if beyond > PRIMAL_TOLERANCE and beyond**2 > best * weight:
                place, best = at, beyond**2 / weight
        if place < 0:
            return DONE, done
        leaving = basic[place]
        bound = min(max(values[leaving], lower[leaving]), upper[leaving])
        for at, variable in enumerate(nonbasic):
            rate = entries[at, place] if bound > values[leaving] else -entries[at, place]
            rates[at] = rate if abs(rate) > _LEAST_PIVOT and _can_move(tableau, variable, rate) else 0.0
        line = _entering_line(tableau, rates)
        if line < 0:
            return NO_PIVOT, done
        if reduced[nonbasic[line]] * rates[line] < 0:
            reduced[nonbasic[line]] = 0
        _move(tableau, line, (bound - values[leaving]) / entries[line, place])
        values[leaving] = bound
        _pivot(tableau, line, place, unused)
    return UNFINISHED, most


@inline_kernel
def _entering_line(tableau: Tableau, rates: Floats) -> int:
    longest, line, largest = math.inf, -1, 0.0
    for at, rate in enumerate(rates):
        if rate:
            longest = min(
                longest, max(0.0, tableau.reduced[tableau.nonbasic[at]] / rate) + LP_OPTIMALITY / 2 / abs(rate)
            )
    for at, rate in enumerate(rates):
        if abs(rate) > largest and tableau.reduced[tableau.nonbasic[at]] / rate <= longest:
            line, largest = at, abs(rate)
    return line


@kernel
def pivot_to(tableau: Tableau, is_basic: Flags) -> None:
    """As far as the wanted variables are independent. It leaves the values as they are."""
    unused = np.empty(len(tableau.nonbasic))
    for line, entering in enumerate(tableau.nonbasic):
        place, largest = -1, _LEAST_PIVOT
        for at, leaving in enumerate(tableau.basic if is_basic[entering] else tableau.basic[:0]):
            if not is_basic[leaving] and abs(tableau.entries[line, at]) > largest:
                place, largest = at, abs(tableau.entries[line, at])
        if place >= 0:
            _pivot(tableau, line, place, unused)


@inline_kernel
def _can_move(tableau: Tableau, variable: int, direction: float) -> bool:
    return _room(tableau, variable, direction) > 0


@inline_kernel
def _room(tableau: Tableau, variable: int, direction: float) -> float:
    value = tableau.values[variable]
    return max(0.0, tableau.upper[variable] - value if direction > 0 else value - tableau.lower[variable])


@inline_kernel
def _move(tableau: Tableau, line: int, change: float) -> None:
    tableau.values[tableau.nonbasic[line]] += change
    for at, variable in enumerate(tableau.basic):
        tableau.values[variable] += change * tableau.entries[line, at]


@inner_kernel
def _pivot(tableau: Tableau, line: int, place: int, norms: Floats) -> None:
    """`norms` follows each line's sum of squares."""
    entries, basic, nonbasic, reduced = tableau.entries, tableau.basic, tableau.nonbasic, tableau.reduced
    entering, leaving, pivot_line = nonbasic[line], basic[place], entries[line]
    inverse, cost = 1 / pivot_line[place], reduced[entering]
    pivot_line[place] = 1
    for other in range(len(nonbasic)):
        changed, factor = entries[other], entries[other, place] * inverse
        if other != line and abs(factor) > _ZERO:
            changed[place] = 0
            norms[other] = _subtract(changed, factor, pivot_line)
            reduced[nonbasic[other]] -= factor * cost
    for at in range(len(basic)):
        pivot_line[at] *= inverse
    norms[line] = _dot(pivot_line, pivot_line)
    reduced[entering], reduced[leaving] = 0, cost * inverse
    basic[place], nonbasic[line] = entering, leaving


@vector_kernel
def _subtract(line: Floats, factor: float, other: Floats) -> float:
    """Returns the new sum of squares."""
    total = 0.0
    for at in range(len(line)):
        entry = line[at] - factor * other[at]
        line[at] = entry
        total += entry * entry
    return total


@vector_kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total


@vector_kernel
def _add_squares(sums: Floats, line: Floats) -> None:
    for at in range(len(line)):
        sums[at] += line[at] * line[at]


@kernel
def product(one: Floats, other: Floats) -> Floats:
    """`one @ other`. It skips the zeros of `one`, and unlike NumPy it keeps to one core."""
    result = np.zeros((len(one), other.shape[1]))
    for line in range(len(one)):
        for middle in range(len(other)):
            if one[line, middle]:
                factor, sums, terms = one[line, middle], result[line], other[middle]
                for at in range(len(sums)):
                    sums[at] += factor * terms[at]
    return result
