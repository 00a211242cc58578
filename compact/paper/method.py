"""Builds one of the models, solves it, and reads the plan from it."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from compact.paper.formulation import Formulation
from compact.paper.last_lp import LpRecord
from compact.paper.plugins import Plugins, kinds_of_cuts
from compact.paper.rows import build
from compact.paper.settings import SETTINGS
from compact.paper.size import require_room
from compact.paper.start import point_of
from compact.paper.tours import routes_of, rows_against
from ctpr import mip
from ctpr.clock import Stopped
from ctpr.cuts.loading import load_plugins, require_kinds
from ctpr.exact.round_trips import round_trip_bound
from ctpr.exact.state import CUT_SHORT
from ctpr.method import Outcome, Task
from ctpr.mip.solving import export_ending
from ctpr.network import Routes
from ctpr.options import Options
from ctpr.support.files import require_writable


@dataclass
class Keeper:
    """Reports the solver's progress, and keeps the best plan: dropping stray cycles can reorder the solver's points."""

    task: Task
    m: Formulation
    routes: Routes | None = None
    cost: float = math.inf
    is_plan: bool = True  # whether the solver's latest point is one
    _latest: mip.Values | None = None

    def update(self, solution: mip.Solution) -> None:
        if solution.values is not None and solution.values is not self._latest and self.task.options.stop_at != "lp":
            self._latest, routes = solution.values, routes_of(self.m, solution.values)
            self.is_plan = routes is not None
            if routes is not None:
                self.task.hold(routes)
                if (cost := self.task.network.cost(routes)) < self.cost:
                    self.routes, self.cost = routes, cost
        self.task.report(cost=self.cost, bound=solution.bound, nodes=solution.nodes)


def validate(options: Options, on_roads: bool) -> None:
    mip.require_solver(options.solver)
    require_kinds(load_plugins(options.cuts), kinds_of_cuts(on_roads), "rn" if on_roads else "cg", options.splits)
    if path := options.settings["export"]:
        export_ending(path)
        require_writable(path)


def solve(task: Task, on_roads: bool) -> Outcome:
    try:
        outcome = _solve(task, on_roads)
    except Stopped:  # while the model was built
        outcome = Outcome(statistics={"lp_converged": False, "root_converged": False})
    if (step := task.options.stop_at) and not outcome.statistics[f"{step}_converged"]:
        return replace(outcome, message=outcome.message or CUT_SHORT)
    return outcome


def _solve(task: Task, on_roads: bool) -> Outcome:
    network, options, clock, settings = task.network, task.options, task.clock, SETTINGS.read(task.options.settings)
    loaded = load_plugins(options.cuts)
    copies = options.threads if options.solver == "scip" else 1
    require_room(network, on_roads, options.splits, settings.memory, copies)
    began = clock.elapsed
    m = build(
        network,
        clock,
        on_roads=on_roads,
        splits=options.splits,
        split_count=settings.split_count,
        for_lp=options.stop_at == "lp",
        stops_first=settings.branch_on_stops_first,
    )
    own_columns = m.model.num_columns
    plugins = Plugins(loaded, m, task, settings)
    if settings.export:
        mip.export(m.model, settings.export, clock)
    lp = LpRecord(task, m) if task.recorder else None
    if lp and not options.stop_at:  # only the model was asked for
        return Outcome()
    built, record = clock.elapsed - began, Keeper(task, m)
    emphases = {name: level for name, level in vars(settings.solver).items() if level != "default"}
    while True:
        solution = mip.solve(
            m.model,
            clock,
            solver=options.solver,
            threads=options.threads,
            seed=options.seed,
            stop_at=options.stop_at,
            start=None if task.start is None else point_of(m, task.start, own_columns),
            floor=round_trip_bound(network),
            separate=plugins.separate,
            parameters={options.solver: emphases},
            on_progress=record.update,
            on_lp=partial(_trace, task, plugins) if task.tracer and options.stop_at != "lp" else None,
            _on_root_lp=lp.take_root if lp and options.stop_at == "root" else None,
        )
        record.update(solution)
        if options.stop_at == "lp" and solution.status == "optimal":
            _trace(task, plugins, solution, value=solution.bound, rows=m.model.num_rows, columns=m.model.num_columns)
        if solution.status != "optimal" or solution.values is None or record.is_plan:
            break
        # The solver's tolerance on loads is far wider than ours, so its optimum may be no plan.
        m.model.add("no_leak", rows_against(m, solution.values))

    if lp and options.stop_at == "root" and solution.status == "optimal":
        lp.optimum = solution.values
    statistics = _statistics(m, solution, built, options.stop_at) | _convergence(solution, options.stop_at)
    statistics |= {"cuts": plugins.statistics()} if loaded else {}
    return plugins.vouched(
        Outcome(record.routes, solution.bound, solution.status == "infeasible", statistics=statistics)
    )


def _trace(task: Task, plugins: Plugins, solution: mip.Solution, **fields: Any) -> None:
    if task.tracer:
        phase = "tree" if solution.has_branched else "lp" if task.options.stop_at == "lp" else "root"
        place = {
            "method": task.method,
            "model": "compact",
            "phase": phase,
            "node": solution.nodes * solution.has_branched,
        }
        task.tracer.solved(plugins.totals, bound=solution.bound, **place, **fields)


def _statistics(m: Formulation, solution: mip.Solution, built: float, stop_at: str | None) -> dict[str, Any]:
    statistics: dict[str, Any] = {
        "model": f"{'RN' if m.on_roads else 'CG'}-{'wS' if m.splits else 'noS'}",
        "columns": m.model.num_columns,
        "rows": m.model.num_rows,
        "build_seconds": None if solution.load_seconds is None else round(built + solution.load_seconds, 3),
        "nodes": solution.nodes,
    }
    if stop_at == "lp":
        return statistics | {"lp_bound": solution.bound if solution.status == "optimal" else None}
    if solution.root_bound is None:
        return statistics
    return statistics | {
        "root_bound": solution.root_bound,
        "root_seconds": round(solution.root_seconds, 3),
        "root_work": round(solution.root_work, 4),
    }


def _convergence(solution: mip.Solution, stop_at: str | None) -> dict[str, bool]:
    """The root's end implies that of its LP."""
    has_ended = solution.status != "stopped" or solution.has_branched
    return {"lp_converged": has_ended, "root_converged": has_ended and stop_at != "lp"}
