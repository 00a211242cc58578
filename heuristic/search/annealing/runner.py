"""Setting up annealers for one task, and running them on its threads."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import repeat

import numpy as np

from ctpr import work
from ctpr.method import Task
from ctpr.network import Routes
from heuristic.effort import charge_distance_matrix, in_seconds
from heuristic.search.annealing.annealer import Annealer
from heuristic.search.annealing.budget import Budget, Effort
from heuristic.search.annealing.loop import anneal
from heuristic.search.annealing.start import cut_into_tours, fill_tours, giant_tour, load_routes, typical_leg
from heuristic.search.settings import Settings
from heuristic.search.state.arrays import Cells, State, new_state
from heuristic.search.state.problem import describe

_REPORT_SECONDS = 0.01
PENALTIES = ("penalty", "overrun_penalty", "overflow_penalty", "breach_penalty")


class Runner:
    """`visits` is about the number of stops in a plan, and `fleet` the most tours that an annealer uses."""

    def __init__(self, task: Task, settings: Settings, executor: ThreadPoolExecutor) -> None:
        self.task, self.settings, self._executor = task, settings, executor
        self.shared = describe(task.network, task.options.splits, settings, in_seconds(task.clock))
        self._charge_description()
        self.rng = np.random.default_rng(task.options.seed)
        self._giant = giant_tour(self.shared, task.network.amounts, self._seed(), task.clock)
        self._leg, self.visits = typical_leg(self._giant), int(self._giant.plan["visits"])
        problem = self.shared["problem"]
        problem["leg"], problem["base_penalty"] = self._leg, settings.penalties.first * self._leg / problem["amount"]
        self._penalties = penalties_of(self._new_state())
        self.first_routes = task.start or self.constructed_routes
        # Under limits the fleet may have a vehicle for each demand, which would slow every move.
        self.fleet = min(task.network.vehicles, 2 * len(self.first_routes) + 4)
        self.cluster_tables: Iterator[dict[str, Cells]] = repeat({})  # the annealers of a round take one each
        self._reported_at, self._reported_cost = -math.inf, math.inf
        anneal(self._giant, 0, 0.0)  # so that the budget does not spend its time on loading the kernel
        self.budget = Budget(task, settings.iterations)

    @cached_property
    def constructed_routes(self) -> Routes:
        if self.task.network.is_limited:
            return fill_tours(self._new_state(), self._giant, self.task.clock)
        return cut_into_tours(self.task.network, self._giant, self.task.options.splits)

    def annealer(
        self,
        routes: Routes,
        heat: tuple[float, float],
        fraction: Callable[[Effort], float],
        period: int,
        focus: Cells | None = None,
        walk_weight: float = 1.0,
    ) -> Annealer:
        """`heat` holds the first and the last temperature, in typical legs."""
        own = {"list_costs": self.shared["list_costs"].copy()} if walk_weight != 1 else {}
        state = self._new_state(own | next(self.cluster_tables))
        state.run["fleet"] = self.fleet = max(self.fleet, len(routes))
        for name, penalty in zip(PENALTIES, self._penalties, strict=True):
            state.run[name] = penalty
        load_routes(state, self.task.network, routes, None if focus is None else self.rng.permutation(focus))
        hot, cold = heat[0] * self._leg, heat[1] * self._leg
        return Annealer(state, hot, cold, fraction, period, self.fleet, self.settings.cooling, walk_weight)

    def run(self, annealers: Sequence[Annealer]) -> None:
        """The first runs in this thread, which reports for all. Later annealers start near its penalties."""
        self.budget.begin_round()
        others = [self._executor.submit(annealer.run, self.budget) for annealer in annealers[1:]]
        try:
            first = annealers[0].run(self.budget, lambda: self._watch(annealers))
        except BaseException:  # from a listener; the other threads must not keep it waiting
            self.budget.is_abandoned = True
            raise
        efforts = [first, *(other.result() for other in others)]
        self.budget.end_round(efforts)
        self._report(min(annealer.best_cost for annealer in annealers))
        self._penalties = self._penalties**0.9 * penalties_of(annealers[0].state) ** 0.1

    def _watch(self, annealers: Sequence[Annealer]) -> None:
        """A cost is reported only where the temperature changes, so that the record of costs by work repeats."""
        first, cost = annealers[0], math.inf
        if first.done % first.period == 0:
            self.budget.charge_so_far(first.work, len(annealers))
            cost = first.best_cost
        if cost < self._reported_cost or self.task.clock.elapsed >= self._reported_at + _REPORT_SECONDS:
            self._report(cost, running=sum(annealer.done for annealer in annealers))

    def _report(self, cost: float, running: int = 0) -> None:
        self._reported_at, self._reported_cost = self.task.clock.elapsed, min(cost, self._reported_cost)
        self.task.report(cost=cost, iterations=self.budget.done + running)

    def _charge_description(self) -> None:
        clock, network = self.task.clock, self.task.network
        clock.charge(work.LISTED_STOP, len(self.shared["lists"]))
        clock.charge(work.NEIGHBOUR, self.shared["neighbours"].size)
        if self.shared["problem"]["is_dense"]:
            charge_distance_matrix(self.task)
        else:
            clock.charge(work.ROAD_ARC, len(network.costs))

    def _new_state(self, own: dict[str, Cells] | None = None) -> State:
        self.task.clock.charge(work.STATE)
        self.task.clock.charge(work.STATE_ENTRY, self.task.network.num_stops + self.task.network.num_demands)
        return new_state(self.shared | (own or {}), self.task.network.amounts, self._seed())

    def _seed(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(int(self.rng.integers(1 << 62)))


def penalties_of(state: State) -> Cells:
    return np.array([state.run[name] for name in PENALTIES])
