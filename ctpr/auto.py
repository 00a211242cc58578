"""`auto`: `search`, then the exact method that suits the instance. docs/comparison.md gives the rules."""

import math
from dataclasses import replace
from typing import Any

from ctpr import mip
from ctpr.cuts.kinds import COLUMNS, LEGS, SHARES
from ctpr.cuts.loading import load_plugins, require_kinds
from ctpr.errors import InputError
from ctpr.method import Method, Outcome, Task
from ctpr.network import Network
from ctpr.options import Options
from ctpr.problem.features import LIMITS
from ctpr.running.delegation import delegate
from ctpr.tolerance import proves, tours_needed

SHORT_TOUR, VERY_SHORT_TOUR = 10, 4  # demands; up to here the decomposition bounds better, and then proves faster too
FEW_TOURS = 3  # with splits, `branch-cut` is the better method up to here
MOST_PRICED_STOPS = 400  # pricing works on all pairs of stops
_SECONDS = 55  # with starting and writing, under a minute
MOST_STOPS = 8000  # beyond this, no exact method gives a useful bound
_SEARCH_SECONDS_A_DEMAND = (0.02, 0.1)  # with one tour, and with several; later seconds rarely improve a plan
_MOST_SEARCH = 2 / 3  # of the time limit


def suited_method(network: Network, splits: bool) -> str | None:
    if network.num_stops > MOST_STOPS:
        return None
    tours = tours_needed(network.total_amount, network.capacity)
    are_many = tours > (FEW_TOURS if splits else 1)
    short_tours = network.is_limited or (are_many and network.num_demands <= SHORT_TOUR * tours)
    return "branch-price" if short_tours and network.num_stops <= MOST_PRICED_STOPS else "branch-cut"


def search_seconds(network: Network, limit: float) -> float:
    """What `search` gets in all, unless a proof ends the run."""
    has_several_tours = network.is_limited or network.total_amount > network.load_limit
    return min(max(1.0, network.num_demands * _SEARCH_SECONDS_A_DEMAND[has_several_tours]), _MOST_SEARCH * limit)


def compact_seconds(network: Network, splits: bool, proving: float) -> float:
    """The turn that `branch-cut` gets before `branch-price`. With splits, it is often faster where the gap is small."""
    tours = tours_needed(network.total_amount, network.capacity)
    if not splits or network.is_limited or network.num_demands <= VERY_SHORT_TOUR * tours:
        return 0.0
    return min(0.3 * proving, 20.0)


def validate(options: Options) -> None:
    mip.require_solver(options.solver)
    require_kinds(load_plugins(options.cuts), {LEGS, SHARES, COLUMNS}, "auto", options.splits)


def solve(task: Task) -> Outcome:
    needs_master = any(plugin.kinds & {SHARES, COLUMNS} for plugin in load_plugins(task.options.cuts))
    exact = "branch-price" if needs_master else suited_method(task.network, task.options.splits)
    if exact is None:
        return _search_alone(task)
    stages, searching = _Stages(task), search_seconds(task.network, task.clock.limit)
    stages.run("search", min(searching / 2, 0.15 * task.clock.limit), is_warm_start=True)
    if task.options.stop_at:
        return stages.concluded(stages.run(exact, math.inf))
    proving = task.clock.limit - searching
    first = (
        0.0 if exact == "branch-cut" or needs_master else compact_seconds(task.network, task.options.splits, proving)
    )
    turns = {"branch-cut": first, exact: proving - first} if first else {exact: proving}
    for method, seconds in turns.items():
        proof = stages.run(method, seconds)
        if proof.infeasible or stages.is_proven:
            return stages.concluded(proof)
    stages.run("search", math.inf)
    return stages.concluded(proof)


def _search_alone(task: Task) -> Outcome:
    reason = f"{task.network.num_stops:,} candidate stops are too many for an exact method"
    if task.options.stop_at:
        raise InputError(f"auto has no bound to stop at: {reason}")
    found = delegate(task, "search")
    return replace(found, message=f"no bound: {reason}, so search ran alone")


class _Stages:
    """Runs methods in turn, each from the best plan so far."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.log: list[dict[str, Any]] = []

    def run(self, method: str, seconds: float, is_warm_start: bool = False) -> Outcome:
        task = self.task
        clock = task.clock.part(seconds)
        outcome = delegate(task, method, clock=clock, is_warm_start=is_warm_start)
        task.report(bound=outcome.bound)
        self.task = replace(task, start=outcome.routes, pool=outcome.pool)
        self.log.append({"method": method, "seconds": round(clock.elapsed, 3), "cost": task.tracker.cost})
        return outcome

    def concluded(self, proof: Outcome) -> Outcome:
        return replace(proof, routes=self.task.start, statistics={**proof.statistics, "stages": self.log})

    @property
    def is_proven(self) -> bool:
        tracker = self.task.tracker
        return tracker.cost is not None and proves(tracker.bound or 0.0, tracker.cost)


METHOD = Method(solve, exact=True, default_time_limit=_SECONDS, supports=LIMITS, validate=validate)
