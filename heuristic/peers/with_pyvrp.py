"""PyVRP, with its default parameters."""

import warnings
from typing import Any

from ctpr.method import Outcome, Task
from ctpr.network import Routes
from ctpr.options import Options
from ctpr.problem.routes import is_feasible
from ctpr.support.system import require_library
from heuristic.peers.pyvrp_model import PyvrpModel
from heuristic.peers.routing import limited_clock

REPORT_SECONDS = 0.5


def validate_pyvrp(options: Options) -> None:
    require_library("pyvrp", "the method pyvrp", "pip install pyvrp")


def solve_with_pyvrp(task: Task) -> Outcome:
    import pyvrp

    model, clock = PyvrpModel(task), limited_clock(task)
    # The penalties are cost for each unit of load or time. These are the defaults, in the units of the instance.
    usual, ratio = pyvrp.PenaltyParams(), model.cost_scale / model.load_scale
    penalty = pyvrp.PenaltyParams(min_penalty=ratio * usual.min_penalty, max_penalty=ratio * usual.max_penalty)
    search = pyvrp.IteratedLocalSearchParams(callbacks=_reporter(task, model))
    with warnings.catch_warnings(action="ignore", category=pyvrp.exceptions.PenaltyBoundWarning):
        result = pyvrp.solve(
            model.problem_data(),
            stop=lambda best_cost: clock.expired,
            seed=task.options.seed,
            collect_stats=False,
            params=pyvrp.SolveParams(ils=search, penalty=penalty),
        )
    statistics = {"customers": len(model.stops), "iterations": result.num_iterations}
    if (routes := _plan(task, model, result.best)) is None:
        return Outcome(message="PyVRP found no plan", statistics=statistics)
    return Outcome(routes=routes, statistics=statistics)


def _plan(task: Task, model: PyvrpModel, solution: Any) -> Routes | None:
    """PyVRP sees a leg that a kind cannot drive only as a long one, and no point's capacity."""
    if not solution.is_feasible():
        return None
    routes = model.routes(solution)
    return routes if is_feasible(task.network, routes, task.options.splits) else None


def _reporter(task: Task, model: PyvrpModel) -> Any:
    import pyvrp

    class Reporter(pyvrp.IteratedLocalSearchCallbacks):
        due, unreported = 0.0, None

        def on_start(self, search: Any) -> None:
            self.unreported = search.initial_solution

        def on_best(self, best: Any) -> None:
            self.unreported = best

        def on_iteration(self, *state: Any) -> None:
            if self.unreported is not None and task.clock.elapsed >= self.due:
                if (routes := _plan(task, model, self.unreported)) is not None:
                    self.due = task.clock.elapsed + REPORT_SECONDS
                    task.report(cost=task.network.cost(routes))
                self.unreported = None

    return Reporter()
