"""Dual pivots, with steepest edges (Forrest and Goldfarb 1992) and the ratio test of Harris (1973)."""

import numpy as np

from ctpr.exact.solvers.interface import Floats, Indices
from ctpr.exact.solvers.revised.factors import (
    VACATED,
    Factors,
    solve_lower,
    solve_lower_transposed,
    solve_upper,
    solve_upper_transposed,
)
from ctpr.exact.solvers.revised.vectors import NEGLIGIBLE, Vector, clear, next_mark, put, set_mark, store, zero
from ctpr.exact.solvers.revised.vertex import Matrix, Scratch, Vertex, fill_row, squared_length
from ctpr.support.kernels import inline_kernel, inner_kernel, lean_kernel

OPTIMAL, UNFINISHED, NO_PIVOT, INACCURATE = range(4)
PRIMAL_TOLERANCE, DUAL_TOLERANCE = 1e-8, 2e-9  # within those that HiGHS is given
_LEAST_PIVOT, _LEAST_WEIGHT, _AGREEMENT = 1e-6, 1e-4, 1e-7


@lean_kernel
def dual_pivots(
    matrix: Matrix, factors: Factors, vertex: Vertex, scratch: Scratch, enough: float
) -> tuple[int, float, int, int]:
    """Until the factors are full, or the value has risen by `enough`.

    Gives how they ended, that rise, the entries that their rows took, and the places of their columns.
    """
    multipliers, pairs, row, candidates, outside = scratch
    rise, entries, places = 0.0, 0, 0
    clear(outside)
    for slot in range(factors.size[0]):
        if factors.variables[slot] != VACATED:
            _note_excess(matrix, vertex, outside, slot, factors.variables[slot])
    slot = _leaving_slot(factors, vertex, outside)
    while slot >= 0:
        if rise >= enough or factors.size[0] == len(factors.variables):
            return UNFINISHED, rise, entries, places
        clear(multipliers)
        put(multipliers, slot, 1.0)
        solve_upper_transposed(factors, multipliers)
        store(factors.etas, factors.size[0] - len(factors.rows), multipliers)
        solve_lower_transposed(factors, multipliers)
        vertex.weights[factors.variables[slot]] = squared_length(multipliers)
        entries += fill_row(matrix, factors, multipliers, row)
        entering = _entering_variable(vertex, row, candidates, 1.0 if outside.values[slot] > 0 else -1.0)
        if entering < 0:
            return NO_PIVOT, rise, entries, places
        _fill_columns(matrix, factors, entering, multipliers, pairs)
        if not abs(pairs[2 * slot] - row[entering]) <= _AGREEMENT * abs(row[entering]):
            return INACCURATE, rise, entries, places
        rise += vertex.reduced[entering] / row[entering] * outside.values[slot]
        _change_prices(vertex.reduced, row, factors.variables[slot], entering)
        places += _exchange(matrix, factors, vertex, scratch, slot, entering)
        slot = _leaving_slot(factors, vertex, outside)
    return OPTIMAL, rise, entries, places


@inline_kernel
def _note_excess(matrix: Matrix, vertex: Vertex, outside: Vector, slot: int, variable: int) -> None:
    value = vertex.values[variable]
    excess = outside.values[slot] = value - min(max(value, matrix.lower[variable]), matrix.upper[variable])
    set_mark(outside.marks, slot, abs(excess) > PRIMAL_TOLERANCE)


@inline_kernel
def _leaving_slot(factors: Factors, vertex: Vertex, outside: Vector) -> int:
    best, chosen, slot = 0.0, -1, next_mark(outside.marks, -1)
    while slot >= 0:
        merit = outside.values[slot] ** 2 / vertex.weights[factors.variables[slot]]
        if merit > best:
            best, chosen = merit, slot
        slot = next_mark(outside.marks, slot)
    return chosen


@inner_kernel
def _entering_variable(vertex: Vertex, row: Floats, candidates: Indices, sign: float) -> int:
    """Of those whose reduced cost reaches 0 first, within the tolerance, the one with the largest entry.

    If its reduced cost has the wrong sign, a change of its cost makes that 0.
    """
    moves, reduced, count, longest, largest, chosen = vertex.moves, vertex.reduced, 0, np.inf, 0.0, -1
    for variable in range(len(row)):
        candidates[np.uint32(count)] = variable
        count += sign * moves[variable] * row[variable] > _LEAST_PIVOT
    for other in candidates[:count]:
        room = max(moves[other] * reduced[other], 0.0) + DUAL_TOLERANCE
        if room < longest * abs(row[other]):
            longest = room / abs(row[other])
    for other in candidates[:count]:
        if moves[other] * reduced[other] <= longest * abs(row[other]) and abs(row[other]) > largest:
            largest, chosen = abs(row[other]), other
    if chosen >= 0 and moves[chosen] * reduced[chosen] < 0:
        vertex.costs[chosen] -= reduced[chosen]
        reduced[chosen] = 0.0
    return chosen


@inner_kernel
def _fill_columns(matrix: Matrix, factors: Factors, entering: int, multipliers: Vector, pairs: Floats) -> None:
    """Solve for the entering column, and for the multipliers, which the weights need. Halfway, the first is the column
    that the upper factor gains."""
    columns, width, gained, new = matrix.columns, len(matrix.columns.starts) - 1, factors.upper_columns, factors.size[0]
    zero(pairs)
    if entering < width:
        for at in range(columns.starts[entering], columns.starts[entering + 1]):
            pairs[2 * factors.slots[columns.indices[at]]] = columns.values[at]
    else:
        pairs[2 * factors.slots[entering - width]] = -1.0
    slot = next_mark(multipliers.marks, -1)
    while slot >= 0:
        pairs[2 * slot + 1] = multipliers.values[slot]
        slot = next_mark(multipliers.marks, slot)
    solve_lower(factors, pairs)
    end = gained.starts[new]
    for other in range(new):
        if abs(pairs[2 * other]) > NEGLIGIBLE:
            gained.indices[end], gained.values[end] = other, pairs[2 * other]
            end += 1
    gained.starts[new + 1] = end
    solve_upper(factors, pairs)


@inner_kernel
def _change_prices(reduced: Floats, row: Floats, leaving: int, entering: int) -> None:
    step = reduced[entering] / row[entering]
    for variable in range(len(row)):
        reduced[variable] -= step * row[variable]
    reduced[leaving], reduced[entering] = -step, 0.0


@inner_kernel
def _exchange(matrix: Matrix, factors: Factors, vertex: Vertex, scratch: Scratch, slot: int, entering: int) -> int:
    pairs, outside, weights, changed, places = scratch.pairs, scratch.outside, vertex.weights, scratch.candidates, 0
    leaving, inverse, excess = factors.variables[slot], 1 / pairs[2 * slot], outside.values[slot]
    step, weight = excess * inverse, weights[leaving]
    for other in range(factors.size[0]):
        changed[np.uint32(places)] = other
        places += abs(pairs[np.uint32(2 * other)]) > NEGLIGIBLE
    for other in changed[:places]:
        variable, entry, product = factors.variables[other], pairs[2 * other], pairs[2 * other + 1]
        vertex.values[variable] -= step * entry
        ratio = entry * inverse
        weights[variable] = max(_LEAST_WEIGHT, weights[variable] + ratio * (ratio * weight - 2 * product))
        _note_excess(matrix, vertex, outside, other, variable)
    lower, upper, new = matrix.lower[leaving], matrix.upper[leaving], factors.size[0]
    vertex.values[leaving], vertex.moves[leaving] = (upper, -1.0) if excess > 0 else (lower, 1.0)
    vertex.moves[leaving] *= lower != upper
    vertex.values[entering] += step
    vertex.moves[entering], weights[entering] = 0.0, max(_LEAST_WEIGHT, weight * inverse**2)
    factors.variables[slot], factors.inverse_diagonal[slot] = VACATED, 0.0
    factors.variables[new], factors.inverse_diagonal[new], factors.size[0] = entering, inverse, new + 1
    set_mark(outside.marks, slot, False)
    _note_excess(matrix, vertex, outside, new, entering)
    return places
