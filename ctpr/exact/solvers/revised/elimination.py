"""Gaussian elimination of a basis, with Markowitz's choice of pivots (Suhl and Suhl 1990).

An LP with n columns has the variables 0 to n - 1, and n + i for the sum of row i, whose column is minus a unit vector.
"""

from typing import NamedTuple

import numpy as np

from ctpr.exact.solvers.interface import Flags, Floats, Indices, Sparse
from ctpr.support.kernels import inline_kernel, inner_kernel, lean_kernel

NO_ROOM = -1
_THRESHOLD = 0.1  # a pivot is at least this share of its column's largest entry
_LEAST_PIVOT, _CANCELLED = 1e-8, 1e-13
_LINES_TRIED = 4


class Pivots(NamedTuple):
    """Step k pivots on `diagonal[k]`, in `rows[k]` and the column of `variables[k]`. Line k of `lower` has its
    multipliers by row, and line k of `upper` the rest of that row by variable."""

    rows: Indices
    variables: Indices
    diagonal: Floats
    lower: Sparse
    upper: Sparse


class _Active(NamedTuple):
    """What is left to eliminate. Line j is a column with its entries, and line n + i is a row with its pattern only.

    Lines of one kind and length form a ring in `after` and `before`, through a marker beyond the last line.
    """

    start: Indices
    length: Indices
    room: Indices
    indices: Indices  # of other lines
    values: Floats
    after: Indices
    before: Indices
    multipliers: Floats  # by line, in the present step
    met_by: Indices
    end: Indices  # its one entry is the first place of `indices` that is free


def eliminate(rows: Sparse, columns: Sparse, is_basic: Flags) -> Pivots:
    """If the basis is singular or has the wrong size, the steps leave out some rows or some of its variables."""
    lines, height, room = len(is_basic), len(rows.starts) - 1, 4 * (len(rows.values) + 4 * len(is_basic))
    while True:
        factors = (Sparse(np.zeros(height + 1, np.int32), np.empty(room, np.int32), np.empty(room)) for _ in "LU")
        pivots = Pivots(np.empty(height, np.int32), np.empty(height, np.int32), np.empty(height), *factors)
        start, length, spare, met_by = np.zeros((4, lines), np.int32)
        rings = np.arange(3 * lines + 2, dtype=np.int32)
        entries = np.empty(room, np.int32), np.empty(room)
        active = _Active(
            start, length, spare, *entries, rings, rings.copy(), np.zeros(lines), met_by, np.zeros(1, np.int32)
        )
        if (steps := _eliminate(rows, columns, is_basic, active, pivots)) != NO_ROOM:
            lower, upper = (
                Sparse(starts[: steps + 1], indices[: starts[steps]], values[: starts[steps]])
                for starts, indices, values in pivots[3:]
            )
            return Pivots(pivots.rows[:steps], pivots.variables[:steps], pivots.diagonal[:steps], lower, upper)
        room *= 4


@lean_kernel
def _eliminate(rows: Sparse, columns: Sparse, is_basic: Flags, active: _Active, pivots: Pivots) -> int:
    width, height = len(columns.starts) - 1, len(rows.starts) - 1
    step = _begin(rows, columns, is_basic, active, pivots)
    while step < height:
        row, column = _cheapest_pivot(active, width)
        if row < 0:
            break
        filled = max(pivots.lower.starts[step], pivots.upper.starts[step]) + len(is_basic)
        if filled > len(active.values) or not _pivot(active, width, row, column, pivots, step):
            return NO_ROOM
        step += 1
    return step


@inner_kernel
def _begin(rows: Sparse, columns: Sparse, is_basic: Flags, active: _Active, pivots: Pivots) -> int:
    """A row whose sum is basic is its own pivot, and never becomes active."""
    width, upper, step, size, end = len(columns.starts) - 1, pivots.upper, 0, 0, 0
    for line in range(len(is_basic)):
        first = end
        if line < width and is_basic[line]:
            for at in range(columns.starts[line], columns.starts[line + 1]):
                active.indices[end], active.values[end] = width + columns.indices[at], columns.values[at]
                end += not is_basic[width + columns.indices[at]]
        elif line >= width and is_basic[line]:
            for at in range(rows.starts[line - width], rows.starts[line - width + 1]):
                upper.indices[size], upper.values[size] = rows.indices[at], rows.values[at]
                size += is_basic[rows.indices[at]]
            pivots.rows[step], pivots.variables[step], pivots.diagonal[step] = line - width, line, -1.0
            step += 1
            upper.starts[step] = size
        elif line >= width:
            for at in range(rows.starts[line - width], rows.starts[line - width + 1]):
                active.indices[end] = rows.indices[at]
                end += is_basic[rows.indices[at]]
        if end > first:
            active.start[line], active.length[line], active.room[line] = first, end - first, end - first + 4
            end += 4
            _link(active, width, line)
    active.end[0] = end
    return step


@inline_kernel
def _link(active: _Active, width: int, line: int) -> None:
    marker = len(active.start) + 2 * active.length[line] + (line >= width)
    active.after[line], active.before[line] = active.after[marker], marker
    active.before[active.after[marker]] = line
    active.after[marker] = line


@inline_kernel
def _unlink(active: _Active, line: int) -> None:
    active.after[active.before[line]], active.before[active.after[line]] = active.after[line], active.before[line]


@inline_kernel
def _take(active: _Active, line: int, other: int) -> float:
    """Remove the entry that `line` shares with `other`."""
    at, last = active.start[line], active.start[line] + active.length[line] - 1
    while active.indices[at] != other:
        at += 1
    value = active.values[at]
    active.indices[at], active.values[at] = active.indices[last], active.values[last]
    active.length[line] -= 1
    return value


@inline_kernel
def _append(active: _Active, line: int, other: int, value: float) -> bool:
    length = active.length[line]
    if length == active.room[line]:
        old, new = active.start[line], active.end[0]
        if new + 2 * length + 4 > len(active.values):
            return False
        for at in range(length):
            active.indices[new + at], active.values[new + at] = active.indices[old + at], active.values[old + at]
        active.start[line], active.room[line], active.end[0] = new, 2 * length + 4, new + 2 * length + 4
    active.indices[active.start[line] + length], active.values[active.start[line] + length] = other, value
    active.length[line] += 1
    return True


@inner_kernel
def _cheapest_pivot(active: _Active, width: int) -> tuple[int, int]:
    """Its row and column, as lines. It is the stable entry of the shortest few lines that can cause the least fill."""
    lines, least, best_row, best_column, tried = len(active.start), np.inf, -1, -1, 0
    for marker in range(lines + 2, len(active.after)):
        line = active.after[marker]
        while line != marker:
            for place in range(1 if line < width else active.length[line]):
                column = line if line < width else active.indices[active.start[line] + place]
                first, count, largest = active.start[column], active.length[column], 0.0
                for at in range(first, first + count):
                    largest = max(largest, abs(active.values[at]))
                for at in range(first, first + count):
                    row, size = active.indices[at], abs(active.values[at])
                    if (line < width or row == line) and size >= max(_THRESHOLD * largest, _LEAST_PIVOT):
                        fill = (count - 1.0) * (active.length[row] - 1) + 0.5 * (1 - size / largest)
                        if fill < least:
                            least, best_row, best_column = fill, row, column
            tried += 1
            if best_row >= 0 and (tried >= _LINES_TRIED or least < (active.length[line] - 1) ** 2 + 1):
                return best_row, best_column
            line = active.after[line]
    return best_row, best_column


@inner_kernel
def _pivot(active: _Active, width: int, row: int, column: int, pivots: Pivots, step: int) -> bool:
    """False if the fill finds no room."""
    lower, upper, multipliers = pivots.lower, pivots.upper, active.multipliers
    _unlink(active, row)
    _unlink(active, column)
    _take(active, row, column)
    pivot, first = _take(active, column, row), lower.starts[step]
    pivots.rows[step], pivots.variables[step], pivots.diagonal[step] = row - width, column, pivot
    end = lower.starts[step + 1] = first + active.length[column]
    upper.starts[step + 1] = upper.starts[step] + active.length[row]
    for place in range(active.length[column]):
        other = active.indices[active.start[column] + place]
        multipliers[other] = active.values[active.start[column] + place] / pivot
        lower.indices[first + place], lower.values[first + place] = other - width, multipliers[other]
        _unlink(active, other)
        _take(active, other, column)
    for place in range(active.length[row]):
        changed = active.indices[active.start[row] + place]
        _unlink(active, changed)
        entry, stamp = _take(active, changed, row), upper.starts[step] + place + 1
        upper.indices[stamp - 1], upper.values[stamp - 1] = changed, entry
        for at in range(active.start[changed] + active.length[changed] - 1, active.start[changed] - 1, -1):
            other = active.indices[at]
            active.values[at] -= entry * multipliers[other]
            active.met_by[other] = stamp
            if abs(active.values[at]) < _CANCELLED:
                _take(active, changed, other)
                if multipliers[other] == 0:
                    _unlink(active, other)
                _take(active, other, changed)
                if multipliers[other] == 0:
                    _link(active, width, other)
        for at in range(first, end):
            other = width + lower.indices[at]
            if active.met_by[other] != stamp:
                if not (
                    _append(active, changed, other, -entry * lower.values[at]) and _append(active, other, changed, 0.0)
                ):
                    return False
        _link(active, width, changed)
    for at in range(first, end):
        multipliers[width + lower.indices[at]] = 0.0
        _link(active, width, width + lower.indices[at])
    return True
