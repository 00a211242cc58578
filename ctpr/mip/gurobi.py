"""The Gurobi back end."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from ctpr import work
from ctpr.errors import InputError, SolverError
from ctpr.mip.run import SolverRun, SparseRow

# Gurobi's parameter for each emphasis, with its values for "off", "fast" and "aggressive".
EMPHASES = {
    "heuristics": ("Heuristics", 0, 0.01, 0.2),
    "presolving": ("Presolve", 0, 1, 2),
    "separating": ("Cuts", 0, 1, 2),
}


def optimise(run: SolverRun) -> None:
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.Model(env=environment) as gurobi:
            _solve(gurobi, run)
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            rows, columns = run.model.matrix.shape
            size = f"{columns:,} columns and {rows:,} rows"
            raise InputError(
                f"the model, with {size}, is too large for this Gurobi licence; use --solver scip"
            ) from None
        if error.errno == GRB.Error.NO_LICENSE:
            raise InputError(f"Gurobi has no valid licence ({error}); use --solver scip") from None
        raise


def _solve(gurobi: Any, run: SolverRun) -> None:
    run.charge_up_to(work.GUROBI_ENTRY, run.model.entries)
    variables = _load(gurobi, run)
    _configure(gurobi, run)
    gurobi.update()
    run.record_loaded()
    done = 0.0  # Gurobi counts anew in each call
    while True:
        run.clock.check()
        gurobi.setParam("WorkLimit", run.clock.remaining_work / work.GUROBI_WORK.units)
        gurobi.optimize(partial(_callback, run, variables))
        done += gurobi.Work
        run.charge_up_to(work.GUROBI_WORK, done)
        if gurobi.IsMIP or gurobi.Status != GRB.OPTIMAL:
            break
        # Gurobi has no lazy rows in a linear program.
        run.record_bound(gurobi.ObjVal, 0, at_root=True)
        if not (rows := run.violated_rows(np.array(gurobi.getAttr("X", variables)), at_root=True)):
            break
        for side in _sides(rows, variables):
            gurobi.addLConstr(*side)
    _conclude(gurobi, run, variables)


def _load(gurobi: Any, run: SolverRun) -> list[Any]:
    model = run.model
    kinds = np.where(run.integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = gurobi.addMVar(len(kinds), model.lower, model.upper, run.costs, kinds)
    equal = model.row_lower == model.row_upper
    for sense, sides, chosen in (
        ("=", model.row_lower, equal),
        (">", model.row_lower, ~equal),
        ("<", model.row_upper, ~equal),
    ):
        if len(rows := np.flatnonzero(chosen & np.isfinite(sides))):
            run.clock.check()
            gurobi.addMConstr(model.matrix[rows], columns, sense, sides[rows])
    if model.priority.any():
        columns.BranchPriority = model.priority
    if run.start is not None:
        columns.Start = np.where(np.isnan(run.start), GRB.UNDEFINED, run.start)
    return list(columns.tolist())


def _configure(gurobi: Any, run: SolverRun) -> None:
    parameters = {"Threads": run.threads, "Seed": run.seed % GRB.MAXINT, "MIPGap": 1e-9, "IntFeasTol": 1e-6}
    if run.separator is not None:
        parameters |= {"LazyConstraints": 1, "PreCrush": 1}
    if run.scaled_cutoff is not None:
        parameters["Cutoff"] = run.scaled_cutoff
    for name, value in (parameters | dict(run.parameters)).items():
        if name not in EMPHASES:
            gurobi.setParam(name, value)
        elif value != "default":
            own, *levels = EMPHASES[name]
            gurobi.setParam(own, levels[("off", "fast", "aggressive").index(value)])


def _callback(run: SolverRun, variables: list[Any], gurobi: Any, where: int) -> None:
    """Gurobi calls this many times a second in every phase. Only nodes and points come at fixed amounts of work."""
    try:
        if where in (GRB.Callback.MIPSOL, GRB.Callback.MIPNODE):
            run.charge_up_to(work.GUROBI_WORK, gurobi.cbGet(GRB.Callback.WORK))
            (_at_point if where == GRB.Callback.MIPSOL else _at_node)(gurobi, run, variables)
            run.stop_if_expired()
    except BaseException as error:  # gurobipy would swallow it
        run.fail(error)
    if run.error:
        gurobi.terminate()


def _at_point(gurobi: Any, run: SolverRun, variables: list[Any]) -> None:
    values = np.array(gurobi.cbGetSolution(variables))
    rows = run.violated_rows(values, gurobi.cbGet(GRB.Callback.MIPSOL_NODCNT) == 0, is_candidate=True)
    for side in _sides(rows, variables):
        gurobi.cbLazy(*side)
    if not rows:
        run.record_point(values)


def _at_node(gurobi: Any, run: SolverRun, variables: list[Any]) -> None:
    at = GRB.Callback
    nodes = int(gurobi.cbGet(at.MIPNODE_NODCNT))
    run.record_bound(gurobi.cbGet(at.MIPNODE_OBJBND), max(nodes, 1), at_root=nodes == 0)
    if run.on_lp and gurobi.cbGet(at.MIPNODE_STATUS) == GRB.OPTIMAL:
        run.record_lp(float(run.costs @ gurobi.cbGetNodeRel(variables)), columns=len(variables))
    if run.separator and gurobi.cbGet(at.MIPNODE_STATUS) == GRB.OPTIMAL:
        for side in _sides(run.violated_rows(np.array(gurobi.cbGetNodeRel(variables)), nodes == 0), variables):
            gurobi.cbCut(*side)


def _sides(rows: list[SparseRow], variables: list[Any]) -> Iterator[tuple[Any, str, float]]:
    for row in rows:
        expression = gurobipy.LinExpr(row.coefficients.tolist(), [variables[column] for column in row.columns])
        for sense, side in ((GRB.GREATER_EQUAL, row.lower), (GRB.LESS_EQUAL, row.upper)):
            if math.isfinite(side):
                yield expression, sense, side


def _conclude(gurobi: Any, run: SolverRun, variables: list[Any]) -> None:
    status = gurobi.Status
    if status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD) and not run.is_bounded:
        raise SolverError("the model is unbounded")
    if status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD, GRB.CUTOFF):
        run.record_exhausted()
        return
    if gurobi.SolCount and (gurobi.IsMIP or status == GRB.OPTIMAL):
        run.record_point(np.array(gurobi.getAttr("X", variables)))
    if gurobi.IsMIP and status != GRB.NUMERIC:
        run.record_bound(getattr(gurobi, "ObjBound", -math.inf), int(gurobi.NodeCount), gurobi.NodeCount <= 1)
    if status == GRB.OPTIMAL:
        run.record_optimal()
