"""Gurobi as the LP solver."""

import math
import signal
from collections.abc import Generator, Iterator, Sequence
from itertools import compress, pairwise
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from ctpr.clock import Clock, Stopped
from ctpr.errors import InputError
from ctpr.exact.solvers.interface import Basis, Floats, Indices, LicenceRefusal, LpSolution, Sides, SimplexWork, Sparse
from ctpr.tolerance import LP_FEASIBILITY, LP_OPTIMALITY
from ctpr.work import Meter

_SLICE_WORK = 0.3  # in Gurobi's own units, which repeat as ours do


class GurobiProgram:
    """A row has one side, or two equal ones."""

    _basis: Basis

    def __init__(self, seed: int, meter: Meter | None = None) -> None:
        self._meter = meter or Meter()
        parameters: dict[str, float] = {"OutputFlag": 0, "Threads": 1, "Presolve": 0, "Seed": seed % 10**9}
        parameters |= {"OptimalityTol": LP_OPTIMALITY, "FeasibilityTol": LP_FEASIBILITY}
        try:
            self._environment = gurobipy.Env(params=parameters)
        except gurobipy.GurobiError as error:
            raise InputError(f"Gurobi has no valid licence ({error}); use --solver scip") from None
        self.clear()

    def clear(self) -> None:
        self._model: Any = gurobipy.Model(env=self._environment)
        self._columns: list[Any] = []
        self._rows: list[Any] = []

    def add_columns(self, costs: Floats, bounds: Sides, columns: Sparse | None = None) -> None:
        entries = [gurobipy.Column(*line) for line in _lines(columns, self._rows)] if columns else [None] * len(costs)
        for *attributes, column in zip(*(side.tolist() for side in bounds), costs.tolist(), entries, strict=True):
            self._columns.append(self._model.addVar(*attributes, column=column))
        self._model.update()

    def add_rows(self, rows: Sparse, sides: Sides) -> None:
        for line, *side in zip(_lines(rows, self._columns), *_senses(sides), strict=True):
            self._rows.append(self._model.addLConstr(gurobipy.LinExpr(*line), *side))
        self._model.update()

    def drop_columns(self, columns: Indices) -> None:
        self._columns = self._without(self._columns, columns)

    def drop_rows(self, rows: Indices) -> None:
        self._rows = self._without(self._rows, rows)
        self._basis = Basis(self._basis.columns, np.delete(self._basis.rows, rows[rows < len(self._basis.rows)]))

    def set_costs(self, costs: Floats) -> None:
        self._model.setAttr("Obj", self._columns[: len(costs)], costs.tolist())

    def basis(self) -> Basis:
        return self._basis

    def set_basis(self, basis: Basis) -> None:
        self._model.setAttr("VBasis", self._columns, (basis.columns - 1).tolist())
        self._model.setAttr("CBasis", self._rows, (basis.rows - 1).tolist())
        self._model.update()

    def solve(self, clock: Clock, primal: bool = False) -> LpSolution | None:
        model = self._model
        model.Params.Method = 0 if primal else 1
        clock.check()
        model.Params.WorkLimit = _SLICE_WORK
        while (status := self._optimise()) == GRB.WORK_LIMIT:
            clock.check()
            model.Params.WorkLimit *= 1.1
        if status != GRB.OPTIMAL:
            return None
        states = model.getAttr("VBasis", self._columns), model.getAttr("CBasis", self._rows)
        self._basis = Basis(*(np.array(codes) == GRB.BASIC for codes in states))
        values = model.getAttr("X", self._columns), model.getAttr("Pi", self._rows)
        return LpSolution(model.ObjVal, np.array(values[0]), np.array(values[1]))

    def probe(self, rows: Sparse, trials: Sequence[Sides], pivots: int, cutoff: float) -> Generator[float]:
        """Gurobi gives no value at an iteration limit, so each trial runs to its end."""
        model, before, count = self._model, self._basis, len(rows.starts) - 1
        self.add_rows(rows, trials[0])
        model.Params.Method, model.Params.WorkLimit = 1, _SLICE_WORK
        try:
            for sides in trials:
                for attribute, values in zip(("Sense", "RHS"), _senses(sides), strict=True):
                    model.setAttr(attribute, self._rows[-count:], values)
                self.set_basis(Basis(before.columns, np.append(before.rows, np.ones(count, np.bool_))))
                status = self._optimise()
                yield model.ObjVal if status == GRB.OPTIMAL else -math.inf if status == GRB.WORK_LIMIT else math.inf
        finally:
            self.drop_rows(len(before.rows) + np.arange(count, dtype=np.int32))
            self.set_basis(before)

    def _optimise(self) -> int:
        try:
            self._model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise
            size = f"{len(self._columns):,} columns and {len(self._rows):,} rows"
            raise LicenceRefusal(f"an LP of {size} is too large for this Gurobi licence; use --solver scip") from None
        model = self._model
        SimplexWork(model.NumVars + model.NumConstrs, model.NumNZs).charge(self._meter, model.IterCount)
        if model.Status == GRB.INTERRUPTED:  # Gurobi takes Ctrl-C for itself, so pass it on
            signal.raise_signal(signal.SIGINT)
            raise Stopped
        return int(model.Status)

    def _without(self, handles: list[Any], dropped: Indices) -> list[Any]:
        kept = np.ones(len(handles), np.bool_)
        kept[dropped] = False
        self._model.remove(list(compress(handles, ~kept)))
        self._model.update()
        return list(compress(handles, kept))


def _lines(matrix: Sparse, handles: list[Any]) -> Iterator[tuple[list[float], list[Any]]]:
    values, places = matrix.values.tolist(), [handles[at] for at in matrix.indices.tolist()]
    return ((values[first:end], places[first:end]) for first, end in pairwise(matrix.starts.tolist()))


def _senses(sides: Sides) -> tuple[list[str], list[float]]:
    has_upper = np.isfinite(sides.upper)
    senses = np.where(sides.lower == sides.upper, "=", np.where(has_upper, "<", ">"))
    return senses.tolist(), np.where(has_upper, sides.upper, np.maximum(sides.lower, -GRB.INFINITY)).tolist()
