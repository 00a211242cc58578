"""The two phases in turn, until routing further covers stops paying."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ctpr.method import Outcome, Task
from ctpr.network import Routes
from ctpr.options import Options
from ctpr.work import LOAD_DEMAND
from heuristic.effort import charge_distance_matrix, has_only_a_time_limit
from heuristic.two_phase.covers import Cover, CoverMaker
from heuristic.two_phase.first_phase import best_covers
from heuristic.two_phase.hgs import require_hygese
from heuristic.two_phase.second_phase import Routed, Router
from heuristic.two_phase.settings import SETTINGS, Settings


@dataclass
class Alternation:
    """The best plan so far, and the account of the work."""

    task: Task
    settings: Settings
    best: Routed | None = None
    cost: float = math.inf
    idle: int = 0
    made: int = 0
    routed: int = 0
    fallbacks: int = 0
    first_phase_seconds: float = 0.0
    treated: set[frozenset[int]] = field(default_factory=set)
    pool: dict[tuple[int, ...], None] = field(default_factory=dict)

    def first_phase(self, maker: CoverMaker) -> list[Cover]:
        whole, share = self.task.clock, self.settings.first_phase_share
        left = whole.remaining if has_only_a_time_limit(self.task) else whole.remaining_work
        portion = share * left if share else 0.0  # of a limit that may be infinite
        clock = whole.part(portion) if has_only_a_time_limit(self.task) else whole.share(portion)
        covers = best_covers(lambda: self._usable(maker.construct()), self.treated, self.settings, clock)
        self.first_phase_seconds += clock.elapsed
        return covers

    def take(self, results: Iterable[Routed | None]) -> None:
        for result in results:
            self.routed += 1
            self.idle += 1
            if result is not None:
                self.fallbacks += result.is_fallback
                self.pool |= dict.fromkeys(map(tuple, result.routes))
                if (cost := self.task.network.cost(result.routes)) < self.cost * (1 - 1e-12):
                    self.best, self.cost, self.idle = result, cost, 0
            self.task.report(cost=self.cost, covers=self.made, routed=self.routed)

    def _usable(self, cover: Cover) -> Cover | None:
        """With splits off, a cover that overloads one of its stops has no plan."""
        self.made += 1
        network = self.task.network
        if self.task.options.splits or network.vehicles == 1:
            return cover
        self.task.clock.charge(LOAD_DEMAND, network.num_demands)
        loads = network.loads([cover.giant_tour]) or {}
        return cover if max(loads.values()) <= network.load_limit else None


def validate(options: Options) -> None:
    require_hygese("two-phase")


def solve(task: Task) -> Outcome:
    if not has_only_a_time_limit(task):
        task = replace(task, clock=task.clock.share(task.clock.budget - task.clock.work))
    settings, random = SETTINGS.read(task.options.settings), np.random.default_rng(task.options.seed)
    search, maker = Alternation(task, settings), CoverMaker(task.network, settings, task.clock, random)
    charge_distance_matrix(task)
    maker.construct()  # compiles, outside the share of the first phase
    with Router(task, settings) as router:

        def second_phase(covers: list[Cover], iterations: int) -> None:
            search.treated.update(cover.stops for cover in covers)
            search.take(router.route(covers, random.integers(2**31, size=len(covers)).tolist(), iterations))

        brief = min(settings.brief_iterations, settings.hgs_iterations)
        covers = search.first_phase(maker)
        # HGS gives nothing until it ends, so a brief run comes first, in case the full one is interrupted.
        second_phase(covers if task.is_warm_start else covers[:1], brief)
        search.idle = 0
        while covers and not task.is_warm_start and not router.is_spent:
            second_phase(covers[: settings.patience - search.idle], settings.hgs_iterations)
            if search.idle >= settings.patience or router.is_spent:
                break
            covers = search.first_phase(maker)
            if all(cover.stops in search.treated for cover in covers):
                break
    return _outcome(search, router)


def _outcome(search: Alternation, router: Router) -> Outcome:
    routes: Routes | None = search.best.routes if search.best else None
    is_fallback = bool(search.best and search.best.is_fallback)
    statistics = {
        "covers_made": search.made,
        "covers_routed": search.routed,
        "first_phase_seconds": round(search.first_phase_seconds, 3),
        "fallbacks": search.fallbacks,
        "plan_is_fallback": is_fallback,
        "hgs_cut_short": router.cut_short + sum(hgs.cut_short for hgs in router.solvers),
        "hgs_crashes": sum(hgs.crashes for hgs in router.solvers),
    }
    message = "the plan is a giant tour cut with splits, the fallback when HGS packs no pieces" if is_fallback else ""
    if routes is None:
        message = "no cover that was tried could be packed into the fleet; a plan may still exist"
    return Outcome(routes, message=message, statistics=statistics, pool=tuple(search.pool))
