"""The values and reduced costs that belong to a basis."""

from typing import NamedTuple

import numpy as np

from ctpr.exact.solvers.interface import Floats, Indices, Sparse
from ctpr.exact.solvers.revised.factors import (
    VACATED,
    Factors,
    solve_lower,
    solve_lower_transposed,
    solve_upper,
    solve_upper_transposed,
)
from ctpr.exact.solvers.revised.vectors import Vector, clear, next_mark, product, put, zero
from ctpr.support.kernels import inner_kernel, lean_kernel
from ctpr.tolerance import LP_OPTIMALITY


class Matrix(NamedTuple):
    """`lower` and `upper` are the bounds of all variables."""

    rows: Sparse
    columns: Sparse
    lower: Floats
    upper: Floats


class Vertex(NamedTuple):
    """By variable. One that is not basic `moves` 1 if it may rise, -1 if it may fall, and else 0. A basic one has the
    steepest-edge weight of its row, or 0 if that is yet to be computed."""

    costs: Floats
    reduced: Floats
    values: Floats
    moves: Floats
    weights: Floats


class Scratch(NamedTuple):
    multipliers: Vector  # by slot
    pairs: Floats  # two columns by slot
    row: Floats  # by variable
    candidates: Indices
    outside: Vector  # by slot: how far its variable lies beyond its bounds


@lean_kernel
def refresh(matrix: Matrix, factors: Factors, vertex: Vertex, scratch: Scratch, reach: float) -> tuple[float, float]:
    """Compute all from the costs. Gives the largest errors of a row's sum and of a basic variable's reduced cost.

    A variable that is not basic goes to the side that its reduced cost asks for, or stays. Where that side has no
    bound, it gets a *trial value*, `reach` away from the other side.
    """
    lower, upper, values, width = matrix.lower, matrix.upper, vertex.values, len(matrix.columns.starts) - 1
    clear(scratch.multipliers)
    for slot in range(factors.size[0]):
        if factors.variables[slot] != VACATED:
            put(scratch.multipliers, slot, vertex.costs[factors.variables[slot]])
    solve_upper_transposed(factors, scratch.multipliers)
    solve_lower_transposed(factors, scratch.multipliers)
    fill_row(matrix, factors, scratch.multipliers, scratch.row)
    for variable in range(len(values)):
        reduced = vertex.reduced[variable] = vertex.costs[variable] - scratch.row[variable]
        is_high = lower[variable] == -np.inf or (vertex.moves[variable] < 0 and upper[variable] < np.inf)
        is_high = reduced < 0 if abs(reduced) > LP_OPTIMALITY else is_high
        move, near, far = (
            (-1.0, upper[variable], lower[variable]) if is_high else (1.0, lower[variable], upper[variable])
        )
        values[variable] = near if abs(near) < np.inf else (far if abs(far) < np.inf else 0.0) - reach * move
        vertex.moves[variable] = move * (near != far)
    of_costs = of_sums = 0.0
    for variable in factors.variables[: factors.size[0]]:
        if variable != VACATED:
            values[variable] = vertex.moves[variable] = 0.0
            of_costs = max(of_costs, abs(vertex.reduced[variable]))
    zero(scratch.pairs)
    for row in range(len(factors.rows)):
        scratch.pairs[2 * factors.slots[row]] = values[width + row] - product(matrix.rows, row, values)
    solve_lower(factors, scratch.pairs)
    solve_upper(factors, scratch.pairs)
    for slot in range(factors.size[0]):
        variable = factors.variables[slot]
        if variable != VACATED:
            values[variable] = scratch.pairs[2 * slot]
            if vertex.weights[variable] == 0:
                clear(scratch.multipliers)
                put(scratch.multipliers, slot, 1.0)
                solve_upper_transposed(factors, scratch.multipliers)
                solve_lower_transposed(factors, scratch.multipliers)
                vertex.weights[variable] = squared_length(scratch.multipliers)
    for row in range(len(factors.rows)):
        of_sums = max(of_sums, abs(values[width + row] - product(matrix.rows, row, values)))
    return of_sums, of_costs


@inner_kernel
def squared_length(vector: Vector) -> float:
    total, place = 0.0, next_mark(vector.marks, -1)
    while place >= 0:
        total += vector.values[place] ** 2
        place = next_mark(vector.marks, place)
    return total


@inner_kernel
def fill_row(matrix: Matrix, factors: Factors, multipliers: Vector, row: Floats) -> int:
    """The sum of the LP's rows times their multipliers. Gives the number of entries that it read."""
    rows, width, entries, slot = matrix.rows, len(matrix.columns.starts) - 1, 0, next_mark(multipliers.marks, -1)
    zero(row)
    while slot >= 0:
        line, factor = factors.rows[slot], multipliers.values[slot]
        row[width + line] = -factor
        for at in range(np.uint32(rows.starts[line]), np.uint32(rows.starts[line + 1])):
            row[np.uint32(rows.indices[at])] += factor * rows.values[at]
        entries += rows.starts[line + 1] - rows.starts[line]
        slot = next_mark(multipliers.marks, slot)
    return entries
