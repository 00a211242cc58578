"""HiGHS as the LP solver.

SCIP's SoPlex is up to a third faster on these LPs. But its Python interface takes a matrix only as a list of tuples,
while every node of the tree loads one.
"""

import math
from collections.abc import Generator, Sequence
from typing import Any

import highspy
import numpy as np

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import (
    Basis,
    Floats,
    Indices,
    LpSolution,
    NumericalTrouble,
    Sides,
    SimplexWork,
    Sparse,
)
from ctpr.tolerance import LP_FEASIBILITY, LP_OPTIMALITY
from ctpr.work import Meter

_DUAL, _PRIMAL, _DEVEX = 1, 4, 1
_STATUS = highspy.HighsModelStatus
_STATES = np.array([highspy.HighsBasisStatus.kNonbasic, highspy.HighsBasisStatus.kBasic], object)


class HighsProgram:
    def __init__(self, seed: int, meter: Meter | None = None) -> None:
        self._meter = meter or Meter()
        self._highs: Any = highspy.Highs()
        self._set(
            output_flag=False,
            threads=1,
            presolve="off",
            random_seed=seed,
            simplex_scale_strategy=0,  # coefficients are near 1 already
            simplex_dual_edge_weight_strategy=_DEVEX,  # exact weights would be computed anew for each basis
            primal_feasibility_tolerance=LP_FEASIBILITY,
            dual_feasibility_tolerance=LP_OPTIMALITY,
        )

    def clear(self) -> None:
        self._highs.clearModel()

    def add_columns(self, costs: Floats, bounds: Sides, columns: Sparse | None = None) -> None:
        starts, indices, values = columns or (np.zeros(len(costs) + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))
        _require(self._highs.addCols(len(costs), costs, *bounds, len(values), starts[:-1], indices, values))

    def add_rows(self, rows: Sparse, sides: Sides) -> None:
        starts, indices, values = rows
        _require(self._highs.addRows(len(sides.lower), *sides, len(values), starts[:-1], indices, values))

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
        highs, pivots, afresh = self._highs, self._work.pivots_a_slice, False
        self._set(simplex_strategy=_PRIMAL if primal else _DUAL)
        while True:
            clock.check()
            status = self._run(pivots)
            if status == _STATUS.kOptimal:
                found = highs.getSolution()
                return LpSolution(highs.getObjectiveValue(), np.array(found.col_value), np.array(found.row_dual))
            if status == _STATUS.kIterationLimit:
                pivots += pivots // 10  # each slice starts with new weights, so equal ones might never end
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
        self._set(simplex_strategy=_DUAL, objective_bound=cutoff)
        try:
            for sides in trials:
                for row in np.flatnonzero((sides.lower != present.lower) | (sides.upper != present.upper)):
                    highs.changeRowBounds(added[row], sides.lower[row], sides.upper[row])
                present = sides
                highs.setBasis(start)
                is_lost = self._run(pivots) in (_STATUS.kInfeasible, _STATUS.kObjectiveBound)
                yield math.inf if is_lost else highs.getObjectiveValue()
        finally:
            self._set(objective_bound=math.inf)
            self.drop_rows(added)
            highs.setBasis(before)

    @property
    def _work(self) -> SimplexWork:
        return SimplexWork(self._highs.getNumRow() + self._highs.getNumCol(), self._highs.getNumNz())

    def _run(self, pivots: int) -> Any:
        highs = self._highs
        self._set(simplex_iteration_limit=pivots)
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _STATUS.kNotset:
            self._set(threads=0)  # the caller's program has started HiGHS with more threads, which it then insists on
            highs.run()
        self._work.charge(self._meter, max(0, highs.getInfoValue("simplex_iteration_count")[1]))
        return highs.getModelStatus()

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


def _require(status: Any) -> None:
    """A refused row or column would vanish, and shift the numbers of all later ones."""
    if status == highspy.HighsStatus.kError:
        raise NumericalTrouble
