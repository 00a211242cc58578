"""A linear program with its tableau, which follows each change."""

import copy
import math
from collections.abc import Callable, Generator, Sequence

import numpy as np

from ctpr import work
from ctpr.clock import Clock
from ctpr.exact.solvers.dense import simplex
from ctpr.exact.solvers.dense.simplex import DONE, NO_PIVOT, PRIMAL_TOLERANCE, UNFINISHED, Tableau, product
from ctpr.exact.solvers.interface import Basis, Flags, Floats, Indices, LinearProgram, LpSolution, Sides, Sparse
from ctpr.tolerance import LP_OPTIMALITY
from ctpr.work import Meter

_MOST_ENTRIES = 600_000  # beyond this, a pivot on the whole tableau costs more than its better choice saves
_SLICE, _PIVOTS_A_VARIABLE, _PASSES = 300, 10, 6
_BOUND_NOISE, _COST_NOISE = 1e-5, 1e-4  # against stalling at a degenerate vertex

_Pivots = Callable[[Tableau, int], tuple[int, int]]  # gives how they ended, and their number


class DenseProgram:
    """A `LinearProgram`. Its `matrix` has a line for each column. `sides` holds the columns' bounds, then the rows'."""

    def __init__(self, seed: int, meter: Meter | None = None, most_entries: int = _MOST_ENTRIES) -> None:
        self._most_entries = most_entries
        self._random, self._meter = np.random.default_rng(seed), meter or Meter()
        self.clear()

    def clear(self) -> None:
        self.matrix, self.costs, self.sides = np.zeros((0, 0)), np.zeros(0), Sides(np.zeros(0), np.zeros(0))
        self._entries, self._values = np.zeros((0, 0)), np.zeros(0)
        self._basic = self._nonbasic = np.zeros(0, np.int64)

    def has_room(self, columns: int, rows: int) -> bool:
        width, height = self.matrix.shape
        return (width + columns) * (height + rows) <= self._most_entries

    def copy_to(self, other: LinearProgram) -> None:
        width, height = self.matrix.shape
        other.add_rows(Sparse.of(np.zeros((height, 0))), Sides(*(side[width:] for side in self.sides)))
        other.add_columns(self.costs, Sides(*(side[:width] for side in self.sides)), Sparse.of(self.matrix))
        other.set_basis(self.basis())

    def add_columns(self, costs: Floats, bounds: Sides, columns: Sparse | None = None) -> None:
        width, height = self.matrix.shape
        lines = columns.as_array(height).toarray() if columns else np.zeros((len(costs), height))
        self._entries = np.vstack([self._entries, self._entries_of(lines)])
        self.matrix, self.costs = np.vstack([self.matrix, lines]), np.append(self.costs, costs)
        self._insert(width, bounds)
        self._nonbasic = np.append(self._nonbasic, width + np.arange(len(costs)))

    def _entries_of(self, lines: Floats) -> Floats:
        """A row that stays at its side passes a new column's effect on to the basic variables."""
        by_variable = np.hstack([np.zeros((len(lines), len(self.costs))), lines])
        return by_variable.take(self._basic, 1) - product(by_variable.take(self._nonbasic, 1), self._entries)

    def add_rows(self, rows: Sparse, sides: Sides) -> None:
        width, first = len(self.costs), len(self._values)
        lines = rows.as_array(first).toarray()
        entries = lines.take(self._nonbasic, 1) + product(lines.take(self._basic, 1), self._entries.T.copy())
        self._entries = np.ascontiguousarray(np.hstack([self._entries, entries.T]))
        self.matrix = np.ascontiguousarray(np.hstack([self.matrix, lines[:, :width].T]))
        self._insert(first, sides)
        self._basic = np.append(self._basic, first + np.arange(len(lines)))

    def _insert(self, first: int, sides: Sides) -> None:
        count = len(sides.lower)
        self._meter.charge(work.TABLEAU_ENTRY, self.matrix.size)
        self._meter.charge(work.TABLEAU_PIVOT_ENTRY, count * self.matrix.size)
        self.sides = Sides(
            np.insert(self.sides.lower, first, sides.lower), np.insert(self.sides.upper, first, sides.upper)
        )
        self._values = np.concatenate([self._values[:first], np.full(count, -math.inf), self._values[first:]])
        self._basic, self._nonbasic = (one + count * (one >= first) for one in (self._basic, self._nonbasic))

    def drop_columns(self, columns: Indices) -> None:
        self._drop(columns)

    def drop_rows(self, rows: Indices) -> None:
        self._drop(len(self.costs) + rows)

    def _drop(self, variables: Indices) -> None:
        kept, is_basic, width = np.ones(len(self._values), np.bool_), self._is_basic(), len(self.costs)
        kept[variables] = False
        self.matrix, self.costs = _part(self.matrix, kept[:width], kept[width:]), self.costs[kept[:width]]
        self.sides, self._values = Sides(*(side[kept] for side in self.sides)), self._values[kept]
        if (is_basic[variables] != (variables >= width)).any():
            return self._rebuild(is_basic[kept])
        self._entries, names = _part(self._entries, kept[self._nonbasic], kept[self._basic]), np.cumsum(kept) - 1
        self._basic, self._nonbasic = (names[one[kept[one]]] for one in (self._basic, self._nonbasic))

    def set_costs(self, costs: Floats) -> None:
        self.costs[: len(costs)] = costs

    def basis(self) -> Basis:
        return Basis(*np.split(self._is_basic(), [len(self.costs)]))

    def set_basis(self, basis: Basis) -> None:
        self._rebuild(np.concatenate(basis))

    def _is_basic(self) -> Flags:
        return np.bincount(self._basic, minlength=len(self._values)) > 0

    def _rebuild(self, is_basic: Flags) -> None:
        """From the matrix, which also sheds all rounding errors."""
        self._entries = self.matrix.copy()
        self._nonbasic, self._basic = np.split(np.arange(len(self._values)), [len(self.costs)])
        simplex.pivot_to(self._tableau(), is_basic)
        self._meter.charge(work.TABLEAU_PIVOT_ENTRY, is_basic[: len(self.costs)].sum() * self.matrix.size)

    def solve(self, clock: Clock, primal: bool = False) -> LpSolution | None:
        """It chooses between primal and dual pivots by itself. None also if there is no optimum."""
        for attempt in range(_PASSES):
            clock.check()
            tableau, noise = self._tableau(), 0.03**attempt if attempt < 3 else 0.0
            if not self._is_accurate(tableau):
                self._rebuild(self._is_basic())
                if not self._is_accurate(tableau := self._tableau()):
                    return None
            if _is_infeasible(tableau):
                self._make_dual_feasible(tableau, noise)
                outcome = self._run(simplex.dual_pivots, tableau, clock)
            elif _is_improvable(tableau).any():
                self._widen_bounds(tableau, noise)
                outcome = self._run(simplex.primal_pivots, tableau, clock)
            else:
                values, width = tableau.values, len(self.costs)
                return LpSolution(float(self.costs @ values[:width]), values[:width].copy(), tableau.reduced[width:])
            if outcome != DONE:
                return None
        return None

    def _tableau(self) -> Tableau:
        """With the true bounds and costs. It shares the entries, the basis and the values with this program."""
        (lower, upper), values, width = self.sides, self._values, len(self.costs)
        self._meter.charge(work.TABLEAU_ENTRY, self.matrix.size)
        with np.errstate(invalid="ignore"):
            sides = np.where(np.isinf(lower) | (values > (lower + upper) / 2), upper, lower)[self._nonbasic]
        values[self._nonbasic] = at_sides = np.where(np.isinf(sides), 0, sides)
        values[self._basic] = product(at_sides[None], self._entries)[0]
        costs, reduced = np.append(self.costs, np.zeros(len(values) - width)), np.zeros(len(values))
        reduced[self._nonbasic] = costs[self._nonbasic] + np.einsum("ji,i", self._entries, costs[self._basic])
        return Tableau(self._entries, self._basic, self._nonbasic, lower.copy(), upper.copy(), values, reduced)

    def _is_accurate(self, tableau: Tableau) -> bool:
        """Whether the values and the duals agree with the matrix itself."""
        width, values, reduced = len(self.costs), tableau.values, tableau.reduced
        primal = product(values[None, :width], self.matrix)[0] - values[width:]
        dual = self.costs - np.einsum("ji,i", self.matrix, reduced[width:]) - reduced[:width]
        size = 1 + np.abs(reduced[width:]).max(initial=0)
        return bool(
            np.abs(primal).max(initial=0) < LP_OPTIMALITY and np.abs(dual).max(initial=0) < LP_OPTIMALITY * size
        )

    def _make_dual_feasible(self, tableau: Tableau, noise: float) -> None:
        """By changing the costs. The next pass has the true ones again."""
        rises = tableau.values[tableau.nonbasic] < tableau.upper[tableau.nonbasic]
        size = noise * _COST_NOISE * (1 + np.abs(self.costs).mean())
        margin = size * self._random.uniform(1, 2, len(rises))
        tableau.reduced[tableau.nonbasic] = np.where(rises, 1, -1) * (
            np.abs(tableau.reduced[tableau.nonbasic]) + margin
        )

    def _widen_bounds(self, tableau: Tableau, noise: float) -> None:
        margin = noise * _BOUND_NOISE * self._random.uniform(1, 2, len(tableau.basic))
        margin *= tableau.lower[tableau.basic] < tableau.upper[tableau.basic]
        tableau.lower[tableau.basic] -= margin
        tableau.upper[tableau.basic] += margin

    def _run(self, method: _Pivots, tableau: Tableau, clock: Clock) -> int:
        for _ in range(1 + _PIVOTS_A_VARIABLE * len(self._values) // _SLICE):
            if (outcome := self._pivot(method, tableau, _SLICE)) != UNFINISHED:
                break
            clock.check()
        return outcome

    def _pivot(self, method: _Pivots, tableau: Tableau, most: int) -> int:
        outcome, pivots = method(tableau, most)
        self._meter.charge(work.TABLEAU_PIVOT_ENTRY, pivots * tableau.entries.size)
        return outcome

    def probe(self, rows: Sparse, trials: Sequence[Sides], pivots: int, cutoff: float) -> Generator[float]:
        lines = rows.as_array(len(self.costs))
        for sides in trials:
            binding, trial = np.flatnonzero(np.isfinite(sides).any(axis=0)), copy.copy(self)
            chosen = lines[binding]
            trial.add_rows(Sparse(chosen.indptr, chosen.indices, chosen.data), Sides(*(one[binding] for one in sides)))
            trial._make_dual_feasible(tableau := trial._tableau(), 1.0)
            is_lost = self._pivot(simplex.dual_pivots, tableau, pivots) == NO_PIVOT
            value = float(self.costs @ tableau.values[: len(self.costs)])
            yield math.inf if is_lost or value >= cutoff else value


def _is_infeasible(tableau: Tableau) -> bool:
    return bool(
        np.maximum(tableau.lower - tableau.values, tableau.values - tableau.upper).max(initial=0) > 2 * PRIMAL_TOLERANCE
    )


def _is_improvable(tableau: Tableau) -> Flags:
    can_move = np.where(tableau.reduced < 0, tableau.values < tableau.upper, tableau.values > tableau.lower)
    return can_move & (np.abs(tableau.reduced) > 2 * LP_OPTIMALITY)


def _part(matrix: Floats, lines: Flags, places: Flags) -> Floats:
    return matrix[lines] if places.all() else matrix[lines].compress(places, axis=1)
