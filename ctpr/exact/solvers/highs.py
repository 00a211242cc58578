"""HiGHS as the LP solver. It releases the GIL, so threads solve side by side."""

import math
from collections.abc import Generator, Sequence
from typing import Any

import highspy
import numpy as np

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import TOLERANCE, Basis, Floats, Indices, LpSolution, Sides, Sparse

_SLICE_SECONDS = 0.3  # HiGHS does not hear Ctrl-C
_DUAL, _PRIMAL, _DEVEX = 1, 4, 1
_NO_LIMIT = 2**31 - 1
_STATUS = highspy.HighsModelStatus
_STATES = np.array([highspy.HighsBasisStatus.kNonbasic, highspy.HighsBasisStatus.kBasic], object)


class HighsProgram:
    def __init__(self, seed: int) -> None:
        self._highs: Any = highspy.Highs()
        self._set(
            output_flag=False,
            presolve="off",
            random_seed=seed,
            simplex_scale_strategy=0,  # coefficients are near 1 already
            simplex_dual_edge_weight_strategy=_DEVEX,  # exact weights would be computed anew for each basis
            primal_feasibility_tolerance=10 * TOLERANCE,
            dual_feasibility_tolerance=TOLERANCE,
        )

    def clear(self) -> None:
        self._highs.clearModel()

    def add_columns(self, costs: Floats, bounds: Sides, columns: Sparse | None = None) -> None:
        starts, indices, values = columns or (np.zeros(len(costs) + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))
        self._highs.addCols(len(costs), costs, *bounds, len(values), starts[:-1], indices, values)

    def add_rows(self, rows: Sparse, sides: Sides) -> None:
        self._highs.addRows(len(sides.lower), *sides, len(rows.values), rows.starts[:-1], rows.indices, rows.values)

    def drop_columns(self, columns: Indices) -> None:
        self._highs.deleteCols(len(columns), columns)

    def drop_rows(self, rows: Indices) -> None:
        self._highs.deleteRows(len(rows), rows)

    def set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def basis(self) -> Basis:
        basis = Basis(np.zeros(self._highs.getNumCol(), np.bool_), np.zeros(self._highs.getNumRow(), np.bool_))
        basic = np.asarray(self._highs.getBasicVariables()[1], np.int64)
        basis.columns[basic[basic >= 0]] = basis.rows[-1 - basic[basic < 0]] = True
        return basis

    def set_basis(self, basis: Basis) -> None:
        given = highspy.HighsBasis()
        given.col_status, given.row_status = (_STATES[flags.astype(np.intp)].tolist() for flags in basis)
        given.alien = True
        self._highs.setBasis(given)

    def solve(self, clock: Clock, primal: bool = False) -> LpSolution | None:
        highs, seconds, afresh = self._highs, _SLICE_SECONDS, False
        self._set(simplex_strategy=_PRIMAL if primal else _DUAL)
        while True:
            clock.check()
            status = self._run(seconds)
            if status == _STATUS.kOptimal:
                found = highs.getSolution()
                return LpSolution(highs.getObjectiveValue(), np.array(found.col_value), np.array(found.row_dual))
            if status == _STATUS.kTimeLimit:
                seconds *= 1.1 if highs.getInfo().simplex_iteration_count > 50 else 2
            elif afresh:
                return None
            else:
                afresh = True
                highs.clearSolver()
                self._set(simplex_strategy=_DUAL)

    def probe(self, rows: Sparse, trials: Sequence[Sides], pivots: int, cutoff: float) -> Generator[float]:
        highs, count = self._highs, len(rows.starts) - 1
        before, added = highs.getBasis(), highs.getNumRow() + np.arange(count, dtype=np.int32)
        present = Sides(np.full(count, -math.inf), np.full(count, math.inf))
        self.add_rows(rows, present)
        start = highs.getBasis()
        self._set(simplex_strategy=_DUAL, simplex_iteration_limit=pivots, objective_bound=cutoff)
        try:
            for sides in trials:
                for row in np.flatnonzero((sides.lower != present.lower) | (sides.upper != present.upper)):
                    highs.changeRowBounds(added[row], sides.lower[row], sides.upper[row])
                present = sides
                highs.setBasis(start)
                is_lost = self._run(_SLICE_SECONDS) in (_STATUS.kInfeasible, _STATUS.kObjectiveBound)
                yield math.inf if is_lost else highs.getObjectiveValue()
        finally:
            self._set(simplex_iteration_limit=_NO_LIMIT, objective_bound=math.inf)
            self.drop_rows(added)
            highs.setBasis(before)

    def _run(self, seconds: float) -> Any:
        self._set(time_limit=self._highs.getRunTime() + seconds)
        self._highs.run()
        return self._highs.getModelStatus()

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
