"""A linear program that keeps its basis and its steepest-edge weights while rows and columns come and go.

A general solver sets itself up anew at each call, which costs more than the few dozen pivots of a probe. Only dual
pivots are made here: a variable's trial value moves farther out until the variable has entered the basis.
"""

import math
from collections.abc import Generator, Sequence

import numpy as np

from ctpr import work
from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Basis, Flags, Floats, Indices, LinearProgram, LpSolution, Sides, Sparse
from ctpr.exact.solvers.revised.factors import VACATED, Factors, factorise
from ctpr.exact.solvers.revised.pivoting import INACCURATE, NO_PIVOT, OPTIMAL, PRIMAL_TOLERANCE, dual_pivots
from ctpr.exact.solvers.revised.vectors import new_vector
from ctpr.exact.solvers.revised.vertex import Matrix, Scratch, Vertex, refresh
from ctpr.exact.solvers.transposing import transposed
from ctpr.tolerance import LP_FEASIBILITY, LP_OPTIMALITY
from ctpr.work import Meter

_UPDATES, _PASSES, _PIVOTS_A_VARIABLE = 100, 12, 5
_COST_NOISE = 1e-6  # of each cost plus a usual one, against stalling at a degenerate vertex
_FARTHER = 8.0
_PLACES_A_WEIGHT = 80  # the work of computing one afresh
_MOST_VARIABLES = 30_000  # each pivot looks at all of them


class RevisedProgram:
    """A `LinearProgram`. Arrays by variable have the columns first, and then the rows."""

    def __init__(self, seed: int, meter: Meter | None = None) -> None:
        self._random, self._meter = np.random.default_rng(seed), meter or Meter()
        self.clear()

    def clear(self) -> None:
        self._rows, self._costs, self._is_basic = Sparse.of(np.zeros((0, 0))), np.zeros(0), np.zeros(0, np.bool_)
        self._lower, self._upper, self._moves, self._weights = np.zeros((4, 0))

    @property
    def size(self) -> int:
        return len(self._lower)

    def has_room(self, columns: int, rows: int) -> bool:
        return self.size + columns + rows <= _MOST_VARIABLES

    def add_columns(self, costs: Floats, bounds: Sides, columns: Sparse | None = None) -> None:
        if columns:
            both = _joined(transposed(self._rows, len(self._costs)), columns)
            self._rows = transposed(both, len(self._rows.starts) - 1)
        self._insert(len(self._costs), bounds, is_basic=False)
        self._costs = np.append(self._costs, costs)

    def add_rows(self, rows: Sparse, sides: Sides) -> None:
        self._rows = _joined(self._rows, rows)
        self._insert(self.size, sides, is_basic=True)

    def _insert(self, first: int, sides: Sides, is_basic: bool) -> None:
        def inserted(old: np.ndarray, new: np.ndarray) -> np.ndarray:
            return np.concatenate([old[:first], new, old[first:]])

        zeros = np.zeros(len(sides.lower))
        self._lower, self._upper = inserted(self._lower, sides.lower), inserted(self._upper, sides.upper)
        self._moves, self._weights = inserted(self._moves, zeros), inserted(self._weights, zeros)
        self._is_basic = inserted(self._is_basic, np.full(len(zeros), is_basic))

    def drop_columns(self, columns: Indices) -> None:
        kept, width = self._drop(columns), len(self._costs)
        self._rows = transposed(_chosen(transposed(self._rows, width), kept[:width]), len(kept) - width)
        self._costs = self._costs[kept[:width]]

    def drop_rows(self, rows: Indices) -> None:
        self._rows = _chosen(self._rows, self._drop(len(self._costs) + rows)[len(self._costs) :])

    def _drop(self, variables: Indices) -> Flags:
        kept = np.ones(self.size, np.bool_)
        kept[variables] = False
        self._lower, self._upper, self._is_basic = self._lower[kept], self._upper[kept], self._is_basic[kept]
        self._moves, self._weights = self._moves[kept], self._weights[kept]
        return kept

    def set_costs(self, costs: Floats) -> None:
        self._costs[: len(costs)] = costs

    def basis(self) -> Basis:
        return Basis(self._is_basic[: len(self._costs)].copy(), self._is_basic[len(self._costs) :].copy())

    def set_basis(self, basis: Basis) -> None:
        self._is_basic, self._weights = np.concatenate(basis), np.zeros(self.size)

    def copy_to(self, other: LinearProgram) -> None:
        width = len(self._costs)
        other.add_columns(self._costs, Sides(self._lower[:width], self._upper[:width]))
        other.add_rows(self._rows, Sides(self._lower[width:], self._upper[width:]))
        other.set_basis(self.basis())

    def solve(self, clock: Clock, primal: bool = False) -> LpSolution | None:
        """None also if there is no optimum. Each pass first checks the basis against the true costs and bounds."""
        self._meter.charge(work.REVISED_CALLED, 1)
        run, width, reach = self._begin(_UPDATES), len(self._costs), 1.0
        for attempt in range(_PASSES):
            run.vertex.costs[:width], run.vertex.costs[width:] = self._costs, 0
            if not run.refresh(reach):
                run.factorise()
                if not run.refresh(reach):
                    return None
            if not run.is_on_trial and run.is_feasible:
                values, duals = run.vertex.values[:width], run.vertex.reduced[width:] * ~self._is_basic[width:]
                return LpSolution(float(self._costs @ values), values, duals)
            self._perturb(run.vertex, _COST_NOISE * 0.03**attempt * (attempt < 3))
            outcome = run.pivot_to_the_end(clock, reach, _PIVOTS_A_VARIABLE * self.size)
            if run.is_on_trial and outcome in (OPTIMAL, NO_PIVOT):
                reach *= _FARTHER
            elif outcome != OPTIMAL:
                return None
        return None

    def probe(self, rows: Sparse, trials: Sequence[Sides], pivots: int, cutoff: float) -> Generator[float]:
        first, added = self.size, len(self._rows.starts) - 1 + np.arange(len(rows.starts) - 1, dtype=np.int32)
        self.add_rows(rows, Sides(np.full(len(added), -math.inf), np.full(len(added), math.inf)))
        try:
            run = self._begin(min(pivots, 10 * _UPDATES))
            run.refresh(1.0)
            value = float(run.vertex.costs @ run.vertex.values)
            self._perturb(run.vertex, _COST_NOISE)
            for sides in trials:
                self._lower[first:], self._upper[first:] = sides
                outcome, rise = run.pivot_on_copies(cutoff - value)
                yield math.inf if outcome == NO_PIVOT or value + rise >= cutoff else value + rise
        finally:
            self.drop_rows(added)

    def _begin(self, updates: int) -> "_Run":
        matrix = Matrix(self._rows, transposed(self._rows, len(self._costs)), self._lower, self._upper)
        costs, reduced, values = np.zeros((3, self.size))
        costs[: len(self._costs)] = self._costs
        vertex = Vertex(costs, reduced, values, self._moves, self._weights)
        return _Run(matrix, vertex, self._is_basic, updates, self._meter)

    def _perturb(self, vertex: Vertex, share: float) -> None:
        sizes = np.abs(vertex.costs)
        usual = float(np.median(sizes[sizes > 0][::8])) if sizes.any() else 1.0
        change = vertex.moves * share * (usual + np.minimum(sizes, 100 * usual)) * (1 + self._random.random(self.size))
        vertex.costs[:] += change
        vertex.reduced[:] += change


class _Run:
    """Pivots on one matrix. They change `vertex` and `is_basic` in place."""

    def __init__(self, matrix: Matrix, vertex: Vertex, is_basic: Flags, updates: int, meter: Meter) -> None:
        self.matrix, self.vertex, self._is_basic, self._updates, self._meter = matrix, vertex, is_basic, updates, meter
        slots = len(matrix.rows.starts) + updates
        row, candidates = np.empty(len(is_basic)), np.empty(len(is_basic) + 1, np.int32)
        self._scratch = Scratch(new_vector(slots), np.empty(2 * slots), row, candidates, new_vector(slots))
        self._pivots = 0
        self.factorise()

    def factorise(self) -> None:
        before = self._is_basic.copy()
        self._factors = factors = factorise(self.matrix.rows, self.matrix.columns, self._is_basic, self._updates)
        if not np.array_equal(before, self._is_basic):
            self.vertex.weights[:] = 0
        self._meter.charge(
            work.FACTOR_ENTRY, len(factors.lower_columns.values) + len(factors.upper_rows.values) + len(before)
        )

    def refresh(self, reach: float) -> bool:
        """Whether the values and the duals agree with the matrix itself."""
        self._meter.charge(work.REVISED_PLACE, _PLACES_A_WEIGHT * int(np.sum(self.vertex.weights[self._is_basic] == 0)))
        of_sums, of_costs = refresh(self.matrix, self._factors, self.vertex, self._scratch, reach)
        largest = np.abs(self.vertex.reduced[len(self.matrix.columns.starts) - 1 :]).max(initial=0)
        return bool(of_sums <= LP_FEASIBILITY and of_costs <= LP_OPTIMALITY * (1 + 1e-4 * largest))

    @property
    def is_on_trial(self) -> bool:
        moves = self.vertex.moves
        return bool(np.any((moves != 0) & np.isinf(np.where(moves < 0, self.matrix.upper, self.matrix.lower))))

    @property
    def is_feasible(self) -> bool:
        values = self.vertex.values
        return bool(np.all(np.maximum(self.matrix.lower - values, values - self.matrix.upper) <= 2 * PRIMAL_TOLERANCE))

    def pivot_to_the_end(self, clock: Clock, reach: float, most: int) -> int:
        """Only fresh factors are believed that find no pivot."""
        while True:
            clock.check()
            outcome, _ = self._pivot(factors := self._factors, self.vertex, math.inf)
            basic = factors.variables[: factors.size[0]]
            self._is_basic[:] = False
            self._is_basic[basic[basic != VACATED]] = True
            if outcome == OPTIMAL or len(basic) == len(factors.rows):
                return outcome
            if self._pivots > most:
                return INACCURATE
            self.factorise()
            self.refresh(reach)

    def pivot_on_copies(self, enough: float) -> tuple[int, float]:
        changing = {name: getattr(self._factors, name).copy() for name in ("variables", "inverse_diagonal", "size")}
        return self._pivot(self._factors._replace(**changing), Vertex(*map(np.copy, self.vertex)), enough)

    def _pivot(self, factors: Factors, vertex: Vertex, enough: float) -> tuple[int, float]:
        before = int(factors.size[0])
        outcome, rise, entries, places = dual_pivots(self.matrix, factors, vertex, self._scratch, enough)
        self._pivots += (pivots := int(factors.size[0]) - before)
        self._meter.charge(work.REVISED_PLACE, places)
        self._meter.charge(work.REVISED_ENTRY, entries + (pivots + 10) * len(vertex.values))
        return outcome, rise


def _joined(first: Sparse, second: Sparse) -> Sparse:
    starts = np.concatenate([first.starts, first.starts[-1] + second.starts[1:]], dtype=np.int32)
    indices = np.concatenate([first.indices, second.indices], dtype=np.int32)
    return Sparse(starts, indices, np.concatenate([first.values, second.values]))


def _chosen(lines: Sparse, kept: Flags) -> Sparse:
    lengths = np.diff(lines.starts)
    entries = np.repeat(kept, lengths)
    return Sparse(
        np.append(0, np.cumsum(lengths[kept])).astype(np.int32), lines.indices[entries], lines.values[entries]
    )
