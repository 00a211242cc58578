"""A basis as triangular factors, kept up to date after Forrest and Tomlin (1972).

Each basic variable has a *slot*, its place in the triangular order. The first slots also stand for the LP's rows. A
variable that enters gets a new slot after all others, and the slot of the one that leaves is never used again. Nothing
is deleted, so a probe is undone by forgetting the new slots.
"""

from typing import NamedTuple

import numpy as np

from ctpr.exact.solvers.interface import Flags, Floats, Indices, Sparse
from ctpr.exact.solvers.revised.elimination import eliminate
from ctpr.exact.solvers.revised.vectors import NEGLIGIBLE, Vector, next_mark, previous_mark, product, put, subtract_line
from ctpr.exact.solvers.transposing import transposed
from ctpr.support.kernels import inline_kernel, inner_kernel

VACATED = -1


class Factors(NamedTuple):
    """All lines and their indices are slots. `upper_columns` and `etas` grow by a line at each update."""

    variables: Indices  # by slot
    rows: Indices  # by slot
    slots: Indices  # by row
    inverse_diagonal: Floats  # 0 in a vacated slot
    lower_columns: Sparse
    lower_rows: Sparse
    upper_columns: Sparse
    upper_rows: Sparse
    etas: Sparse  # the row of a new slot, as a sum of earlier ones
    first_lower: int  # no earlier slot has multipliers
    size: Indices  # its one entry is the number of slots so far


def factorise(rows: Sparse, columns: Sparse, is_basic: Flags, updates: int) -> Factors:
    """With room for so many `updates`. If `is_basic` is no basis, it is changed into one."""
    height, width = len(rows.starts) - 1, len(columns.starts) - 1
    while len((pivots := eliminate(rows, columns, is_basic)).rows) < max(height, is_basic.sum()):
        is_basic[:width], is_basic[width:] = False, True
        is_basic[width + pivots.rows] = False
        is_basic[pivots.variables] = True
    slots, slot_of_variable = np.empty(height, np.int32), np.empty(len(is_basic), np.int32)
    slots[pivots.rows] = slot_of_variable[pivots.variables] = np.arange(height)
    lower = pivots.lower._replace(indices=slots[pivots.lower.indices])
    upper = pivots.upper._replace(indices=slot_of_variable[pivots.upper.indices])
    nothing, room = Sparse(np.zeros(1, np.int32), np.zeros(0, np.int32), np.zeros(0)), updates * (height + updates) + 1
    return Factors(
        _extended(pivots.variables, updates),
        pivots.rows,
        slots,
        _extended(1 / pivots.diagonal, updates),
        lower,
        transposed(lower, height),
        _with_room(transposed(upper, height), updates, room),
        upper,
        _with_room(nothing, updates, room),
        int(np.searchsorted(lower.starts, 1)) - 1,
        np.array([height], np.int32),
    )


def _with_room(lines: Sparse, more: int, entries: int) -> Sparse:
    return Sparse(_extended(lines.starts, more), _extended(lines.indices, entries), _extended(lines.values, entries))


def _extended(array: np.ndarray, more: int) -> np.ndarray:
    """The further entries are not set."""
    longer = np.empty(len(array) + more, array.dtype)
    longer[: len(array)] = array
    return longer


@inline_kernel
def _subtract_from_both(lines: Sparse, line: int, first: float, second: float, pairs: Floats) -> None:
    for at in range(np.uint32(lines.starts[line]), np.uint32(lines.starts[line + 1])):
        place, entry = np.uint32(2 * lines.indices[at]), lines.values[at]
        one, other = pairs[place] - first * entry, pairs[np.uint32(place + 1)] - second * entry
        pairs[place], pairs[np.uint32(place + 1)] = one, other


@inner_kernel
def solve_lower(factors: Factors, pairs: Floats) -> None:
    """The first half of solving for two columns, which alternate in `pairs`, with their rows in their slots.

    A pivot needs two, and they are too full to gain by marks.
    """
    height, etas = len(factors.rows), factors.etas
    for slot in range(factors.first_lower, height):
        first, second = pairs[2 * slot], pairs[2 * slot + 1]
        if abs(first) + abs(second) > NEGLIGIBLE:
            _subtract_from_both(factors.lower_columns, slot, first, second, pairs)
    for slot in range(height, factors.size[0]):
        first = second = 0.0
        for at in range(np.uint32(etas.starts[slot - height]), np.uint32(etas.starts[slot - height + 1])):
            first += pairs[np.uint32(2 * etas.indices[at])] * etas.values[at]
            second += pairs[np.uint32(2 * etas.indices[at] + 1)] * etas.values[at]
        pairs[2 * slot], pairs[2 * slot + 1] = first, second


@inner_kernel
def solve_upper(factors: Factors, pairs: Floats) -> None:
    """The second half. It leaves each basic variable's values in its slot."""
    for slot in range(factors.size[0] - 1, -1, -1):
        place, inverse = np.uint32(2 * slot), factors.inverse_diagonal[np.uint32(slot)]
        first, second = pairs[place] * inverse, pairs[np.uint32(place + 1)] * inverse
        pairs[place], pairs[np.uint32(place + 1)] = first, second
        if abs(first) + abs(second) > NEGLIGIBLE:
            _subtract_from_both(factors.upper_columns, slot, first, second, pairs)


@inner_kernel
def solve_upper_transposed(factors: Factors, vector: Vector) -> None:
    """The first half of solving for a row, whose basic variables stand in their slots."""
    height, values = len(factors.rows), vector.values
    slot = next_mark(vector.marks, -1)
    while 0 <= slot < height:
        put(vector, slot, values[slot] * factors.inverse_diagonal[slot])
        if values[slot]:
            subtract_line(factors.upper_rows, slot, values[slot], vector)
        slot = next_mark(vector.marks, slot)
    for slot in range(height, factors.size[0]):
        put(
            vector, slot, (values[slot] - product(factors.upper_columns, slot, values)) * factors.inverse_diagonal[slot]
        )


@inner_kernel
def solve_lower_transposed(factors: Factors, vector: Vector) -> None:
    """The second half. It leaves each row's multiplier in its slot."""
    height, slot = len(factors.rows), previous_mark(vector.marks, factors.size[0])
    while slot >= height:
        subtract_line(factors.etas, slot - height, -vector.values[slot], vector)
        put(vector, slot, 0.0)
        slot = previous_mark(vector.marks, slot)
    while slot > factors.first_lower:
        put(vector, slot, vector.values[slot])
        if vector.values[slot]:
            subtract_line(factors.lower_rows, slot, vector.values[slot], vector)
        slot = previous_mark(vector.marks, slot)
