"""Running one method on a task, as `solve` and methods that call on others do."""

import copy
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ctpr.clock import Clock, Stopped
from ctpr.errors import SolverError
from ctpr.method import Method, Outcome, Task
from ctpr.network import Routes
from ctpr.options import Options
from ctpr.problem.route import frozen
from ctpr.problem.routes import is_feasible
from ctpr.progress import Tracker
from ctpr.running.registry import named_method
from ctpr.settings import settings_of_part

_SHARE, _MOST_WORK = 0.05, 1.0  # of the limit, and in all, for the searches of `find_witnesses`
_PARTS = (0.7, 0.2, 0.1)  # one good plan, and two others
_FEW_STOPS = 8  # up to here, all three would find the same


def delegate(task: Task, method: str | Method, **changes: Any) -> Outcome:
    """Run another method, on a copy of `task` with `changes`."""
    name, chosen = named_method(method)
    changes.setdefault("tracer", None)  # the LPs of a warm start, or within a heuristic, are not the run's
    changes.setdefault("checkpoint", None)  # nor is their tree
    task = replace(task, method=name, fetch_start=None, recorder=None, **changes)
    if not chosen.counts_work:  # its share of work would never end
        task.clock.mark_unrepeatable()
        task = replace(task, clock=task.clock.part(task.clock.budget))
    return run_method(chosen, replace(task, options=options_for(method, task.options)))


def options_for(method: str | Method, options: Options) -> Options:
    """For a method that runs within another. It gets the settings that begin with its name."""
    name, chosen = named_method(method)
    options = replace(options, settings={**chosen.settings, **settings_of_part(name, options.settings)})
    return options if chosen.exact else replace(options, cuts=None, stop_at=None)


def run_method(method: Method, task: Task) -> Outcome:
    """Run `method`; its outcome holds the better of its own plan and the start."""
    outcome = Outcome()
    if task.start is not None:
        task.hold(task.start)
    if not task.clock.interrupted:
        with suppress(Stopped):
            outcome = method.solve(task)
    if task.tracer:
        task.tracer.finish()
    if outcome.routes is not None and not is_feasible(task.network, outcome.routes, task.options.splits):
        raise SolverError(f"{task.method} returned tours that break the rules: {outcome.routes!s:.200}")
    if outcome.routes is not None:
        task.hold(outcome.routes)
    return with_best_plan(task, outcome)


def find_witnesses(task: Task) -> None:
    """Once a run, let a few short searches find plans to hold users' cuts against.

    This comes before the first such cut, so no bound ever rests on an unchecked one: not a bound shown as progress,
    nor that of a run that is cut short. The method sees neither these plans nor their work, so it runs as it would
    without them.
    """
    if task.witnesses.searched:
        return
    task.witnesses.searched = True
    work = min(_MOST_WORK, _SHARE * task.clock.budget)
    network = copy.copy(task.network)  # what it caches could change the last digit of a cost
    for number, part in enumerate(_PARTS if network.num_stops > _FEW_STOPS else (1.0,), 1):
        clock = Clock(task.clock.remaining, task.clock.interrupt).share(part * work)
        options = replace(task.options, seed=(task.options.seed + number) % 2**31, threads=1, settings={})
        alone = Task("search", network, options, clock, Tracker(clock), is_warm_start=True)
        if routes := delegate(alone, "search").routes:
            task.hold(routes)


def with_best_plan(task: Task, outcome: Outcome) -> Outcome:
    plans: list[Routes] = [routes for routes in (outcome.routes, task.start) if routes is not None]
    if not plans:
        return outcome
    if outcome.infeasible:
        raise SolverError(f"{task.method} claims that no plan exists, but one is known")
    cost, best = min((task.network.cost(routes), at) for at, routes in enumerate(plans))
    task.report(cost=cost)
    return replace(outcome, routes=tuple(frozen(route) for route in plans[best] if len(route)))
