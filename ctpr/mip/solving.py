"""Runs a back end under the clock."""

import atexit
import gc
import importlib
import math
import os
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ctpr import work
from ctpr.clock import Clock, Stopped
from ctpr.errors import InputError, MissingLibraryError
from ctpr.mip.model import Model, Values
from ctpr.mip.run import RootLp, Separator, Solution, SolverRun
from ctpr.support.files import write_atomically

POLL_SECONDS = 0.05
GRACE_SECONDS = 0.25  # for a solver to wind up; after that it ends in the background


def solve(
    model: Model,
    clock: Clock,
    *,
    solver: str = "scip",
    threads: int = 1,
    seed: int = 0,
    stop_at: str | None = None,
    start: Values | None = None,
    cutoff: float | None = None,
    floor: float | None = None,
    separate: Separator | None = None,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    on_progress: Callable[[Solution], None] | None = None,
    on_lp: Callable[..., None] | None = None,
    _on_root_lp: Callable[[RootLp], None] | None = None,
) -> Solution:
    """Minimise `model` until it is solved or `clock` expires. The model is unchanged, and can be solved again.

    `stop_at` is "root", or "lp" for the relaxation, which ignores `start` and `cutoff`. `start` has a value for each
    column, or NaN where the solver is to fill it in; an infeasible one is ignored. `separate` gets fractional and
    integral points, and returns rows that hold everywhere in the tree; an exception in it is raised here, and
    `Stopped` just ends the search. `parameters` maps a solver's name to its own parameters, and to
    "presolving", "heuristics" and "separating", which take "off", "fast", "default" or "aggressive".

    Where no cost is negative, give a lower bound on the optimum as `floor`, even 0. The objective is scaled by it;
    without it, by the median cost, which gives false bounds if most columns are far dearer than the optimum.

    The solver's effort is charged to `clock`, and a solve on one thread that ends on the work limit repeats exactly.
    `on_progress` gets each better point, and the bound several times a second. `on_lp` is for ctpr's own traces.

    SCIP's tree search has one thread, so with more `threads` as many searches race, each with its own seed. With
    `separate` or `stop_at` there is only one.
    """
    back_end = require_solver(solver)
    if stop_at == "lp":
        start = cutoff = None
    own = (parameters or {}).get(solver, {})
    racers = threads if solver == "scip" and separate is None and stop_at is None else 1
    if racers > 1 or (solver == "gurobi" and threads > 1):
        clock.mark_unrepeatable()
    while True:
        first = SolverRun(model.arrays(), clock, threads, seed, stop_at, start, cutoff, separate, own, floor, on_lp)
        first.on_root_lp = _on_root_lp
        clock.charge(work.MODEL_ENTRY, first.model.entries)
        runs = [replace(first, seed=(seed + racer) % 2**31) for racer in range(racers)]
        for other in runs[1:]:
            other.on_lp = None
        _supervise(back_end.optimise, runs, clock, on_progress or (lambda solution: None))
        for run in runs:
            if run.error is not None and not isinstance(run.error, Stopped):
                raise run.error
        solution = _merged(runs)
        if solution.status != "optimal" or solution.values is None or not (solution.values[first.lowered] > 1e-6).any():
            break
        floor = max(solution.bound or 0, 100 * first.size)  # the optimum paid a lowered cost, so it is far larger
    if solution.bound is not None and solution.objective is not None:
        bound = min(solution.bound, solution.objective)
        root_bound = None if solution.root_bound is None else min(solution.root_bound, bound)
        solution = replace(solution, bound=bound, root_bound=root_bound)
    return solution


def require_solver(solver: str) -> ModuleType:
    """The back end of this name, or an InputError if its library is missing."""
    if solver not in ("scip", "gurobi"):
        raise InputError(f"the solver must be scip or gurobi, not {solver!r}")
    if solver == "gurobi":
        try:
            importlib.import_module("gurobipy")
        except ImportError:
            raise MissingLibraryError("Gurobi needs gurobipy: pip install gurobipy, or use --solver scip") from None
    return importlib.import_module(f"ctpr.mip.{solver}")


def export_ending(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".lp", ".mps"):
        raise InputError(f"{path}: a model is exported to a file that ends in .lp or .mps")
    return suffix


def export(model: Model, path: str | os.PathLike[str], clock: Clock | None = None) -> None:
    """Write `model` in the LP or MPS format, as the name of `path` says. Both solvers read both."""
    from ctpr.mip import scip

    suffix = export_ending(path)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"model{suffix}"
        scip.write(model, draft, clock or Clock())
        write_atomically(path, draft.read_bytes())


def _supervise(
    optimise: Callable[[SolverRun], None], runs: list[SolverRun], clock: Clock, on_progress: Callable[[Solution], None]
) -> None:
    """Each run gets a thread, so that this one hears Ctrl-C and need not wait for a step that ignores it."""
    ended = threading.Event()

    def attempt(run: SolverRun) -> None:
        try:
            optimise(run)
        except BaseException as error:
            run.fail(error)
        ended.set()

    def pass_on_points() -> None:
        for run in runs:
            while run.improvements:
                on_progress(run.improvements.popleft())

    # Without the work limit: the moment at which this thread saw it reached would differ from run to run.
    wall = Clock(clock.remaining, clock.interrupt, meter=clock.meter)
    workers = [threading.Thread(target=attempt, args=(run,), name="ctpr-mip", daemon=True) for run in runs]
    for worker in workers:
        worker.start()
    try:
        while not ended.wait(POLL_SECONDS) and not any(run.error for run in runs) and not wall.expired:
            pass_on_points()
            on_progress(_merged(runs))
    finally:
        for run in runs:  # what a solver concludes from an LP that was broken off is not relied on
            run.fail(Stopped())
        deadline = time.monotonic() + GRACE_SECONDS
        while (busy := [worker for worker in workers if worker.is_alive()]) and time.monotonic() < deadline:
            for run in runs:
                run.interrupt()
            busy[0].join(POLL_SECONDS / 5)
        if busy:  # or the interpreter would search the model's objects for garbage, for seconds, before it exits
            atexit.register(gc.freeze)
    pass_on_points()


def _merged(runs: list[SolverRun]) -> Solution:
    """The answer of a run that finished, or else the best point and the best bound of all."""
    solutions = [run.solution for run in runs]
    if finished := [solution for solution in solutions if solution.status != "stopped"]:
        return finished[0]
    best = min(solutions, key=lambda solution: math.inf if solution.objective is None else solution.objective)
    bounds = [solution.bound for solution in solutions if solution.bound is not None]
    return replace(best, bound=max(bounds, default=None), nodes=sum(solution.nodes for solution in solutions))
