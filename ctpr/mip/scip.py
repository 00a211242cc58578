"""The SCIP back end."""

import ctypes
import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise, repeat
from pathlib import Path
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE

from ctpr import work
from ctpr.clock import Clock
from ctpr.errors import SolverError
from ctpr.mip.model import Model, Values
from ctpr.mip.run import SolverRun
from ctpr.mip.scip_plugins import Observer, Separation, add_constraint, set_time_limit

# Reductions that reason from the rows in sight are wrong when a separator holds further rows.
WITH_HIDDEN_ROWS = {
    "misc/allowstrongdualreds": False,
    "misc/usesymmetry": 0,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}
# Beside SCIP's own parameters, these take "off", "fast", "default" or "aggressive".
EMPHASES = {"heuristics": "setHeuristics", "presolving": "setPresolve", "separating": "setSeparating"}


def optimise(run: SolverRun) -> None:
    scip, in_use = pyscipopt.Model(), threading.Lock()

    def interrupt() -> None:
        with in_use:
            if run.interrupt is interrupt:
                _interrupt(scip)

    try:
        variables = _load(scip, run)
        observer = Observer(run, variables)
        _configure(scip, run, variables, observer)
        if run.start is not None:
            _add_start(scip, variables, run.start)
        scip.includeEventhdlr(observer, "observer", "records points and bounds")
        run.interrupt = interrupt
        run.record_loaded()
        run.clock.check()
        set_time_limit(scip, run.clock)
        scip.optimizeNogil()
        _conclude(scip, run, observer)
    finally:
        with in_use:
            run.interrupt = lambda: None
        _call_directly("SCIPfreeProb", scip)  # takes seconds for a large model, during which Ctrl-C must be heard
        scip.free()


def write(model: Model, path: Path, clock: Clock) -> None:
    run, scip = SolverRun(model.arrays(), clock), pyscipopt.Model("ctpr")
    run.costs = run.model.cost
    _load(scip, run, *model.names())
    if model.offset:  # as a fixed column, since solvers disagree on constants in an LP file
        scip.addVar("constant", lb=1, ub=1, obj=model.offset)
    scip.writeProblem(str(path), verbose=False)


def _load(scip: Any, run: SolverRun, column_names: Sequence[str] = (), row_names: Sequence[str] = ()) -> list[Any]:
    scip.hideOutput()
    model = run.model
    variables: list[Any] = []
    kinds = np.where(run.integer, np.where((model.lower >= 0) & (model.upper <= 1), "B", "I"), "C")
    bounds = np.clip([model.lower, model.upper], -scip.infinity(), scip.infinity()).tolist()
    for attributes in zip(column_names or repeat(""), kinds.tolist(), *bounds, run.costs, strict=False):
        if len(variables) % 1024 == 0:
            run.charge_up_to(work.SCIP_ENTRY, len(variables))
            run.clock.check()
        variables.append(scip.addVar(*attributes))
    for column in np.flatnonzero(model.priority):
        scip.chgVarBranchPriority(variables[column], int(model.priority[column]))
    columns, coefficients = model.matrix.indices, model.matrix.data
    for row, (first, end) in enumerate(pairwise(model.matrix.indptr.tolist())):
        if row % 256 == 0:
            run.charge_up_to(work.SCIP_ENTRY, len(variables) + row + first)
            run.clock.check()
        terms = (columns[first:end], coefficients[first:end], model.row_lower[row], model.row_upper[row])
        add_constraint(scip, variables, *terms, name=row_names[row] if row_names else "")
    run.charge_up_to(work.SCIP_ENTRY, model.entries)
    return variables


def _configure(scip: Any, run: SolverRun, variables: list[Any], observer: Observer) -> None:
    relaxed = {"heuristics": "off", "separating": "off"} if run.stop_at == "lp" else {}
    parameters = {"misc/catchctrlc": False, "randomization/randomseedshift": run.seed, **relaxed, **run.parameters}
    for name in EMPHASES.keys() & parameters.keys():
        getattr(scip, EMPHASES[name])(getattr(SCIP_PARAMSETTING, str(parameters.pop(name)).upper()))
    if run.separator is not None:
        Separation(run, variables, observer).include_in(scip)
        parameters |= WITH_HIDDEN_ROWS
    if parameters.get("numerics/feastol", 1) < 1e-7:
        # After a failed check SCIP asks for a tolerance 1,000 times tighter, which its LP solver refuses in print.
        # A bound rests on the check of the duals, which stays.
        parameters.setdefault("lp/checkprimfeas", False)
    scip.setParams(parameters)
    if run.scaled_cutoff is not None:
        scip.setObjlimit(run.scaled_cutoff)


def _add_start(scip: Any, variables: list[Any], start: Values) -> None:
    point = scip.createPartialSol() if np.isnan(start).any() else scip.createSol()
    for variable, value in zip(variables, start.tolist(), strict=True):
        if not math.isnan(value):
            scip.setSolVal(point, variable, value)
    scip.addSol(point)


def _conclude(scip: Any, run: SolverRun, observer: Observer) -> None:
    status = scip.getStatus()
    if status in ("unbounded", "inforunbd") and not run.is_bounded:
        raise SolverError("the model is unbounded")
    if status == "timelimit":
        run.clock.mark_unrepeatable()
    observer.charge_pivots()
    if scip.getStage() >= SCIP_STAGE.TRANSFORMED and scip.getNSols():
        observer.record_best_point()
    if scip.getStage() in (SCIP_STAGE.SOLVING, SCIP_STAGE.SOLVED):
        observer.record_bound()
    if status in ("infeasible", "inforunbd"):
        run.record_exhausted()
    elif status == "optimal":
        run.record_optimal()


def _interrupt(scip: Any) -> None:
    scip.interruptSolve()
    if scip.getStage() == SCIP_STAGE.SOLVING:
        _call_directly("SCIPinterruptLP", scip, 1)  # otherwise SCIP stops only when the running LP ends


def _call_directly(function: str, scip: Any, *arguments: int) -> None:
    """Call SCIP's C interface, with the interpreter free meanwhile. It only saves time, so it may be unavailable."""
    with suppress(OSError, AttributeError):
        signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        address = signature(("PyCapsule_GetPointer", ctypes.pythonapi))(scip.to_ptr(False), b"scip")
        getattr(_library(), function)(ctypes.c_void_p(address), *arguments)


@cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(pyscipopt.scip.__file__)
