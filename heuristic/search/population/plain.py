"""The search without a fleet. With splits and many short tours, it also combines plans by their clusters."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle

import numpy as np

from ctpr.clock import Stopped
from ctpr.method import Outcome, Task
from heuristic.search.annealing.annealer import Annealer
from heuristic.search.annealing.runner import Runner
from heuristic.search.population.cluster_pool import ClusterPool
from heuristic.search.population.evolution import Population, evolve
from heuristic.search.population.member import Child
from heuristic.search.settings import SETTINGS

# Beyond these, few plans share a cluster, or the LP takes too much of the budget.
_LEAST_TOURS, _MOST_STOPS_A_TOUR, _MOST_STOPS = 9, 8, 600
_LEAST_BUDGET, _BUDGET_A_PAIR = 0.5, 1.2e-4
_MOST_GROWTH = 5  # times the clusters that the pool keeps, before it is cut back
_FEW_STOPS_A_TOUR = 4
_LEAST_WIDTH = 500
_LAST_AT = 0.92  # of the budget


def search(task: Task) -> Outcome:
    settings = SETTINGS.read(task.options.settings)
    with ThreadPoolExecutor(task.options.threads) as executor:
        runner = Runner(task, settings, executor)
        return evolve((_ClusterPopulation if _clusters_pay(runner) else Population)(runner), settings)


def _clusters_pay(runner: Runner) -> bool:
    """They are independent only if no demand has a choice, and points add no rule."""
    problem, stops, tours = runner.shared["problem"], runner.task.network.num_stops, len(runner.first_routes)
    apply = problem["splits"] and problem["is_dense"] and not problem["has_choice"] and "points" not in runner.shared
    is_wanted = runner.settings.clusters.enabled and runner.settings.children.enabled
    has_budget = runner.task.clock.budget >= max(_LEAST_BUDGET, _BUDGET_A_PAIR * stops**2)
    suit = tours >= _LEAST_TOURS and stops <= min(_MOST_STOPS, _MOST_STOPS_A_TOUR * tours)
    return bool(is_wanted and apply and suit and has_budget) and not runner.budget.counts_iterations


class _ClusterPopulation(Population):
    """Several short founders give a richer pool than a few long ones."""

    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        own = self._settings.clusters
        self._pool = ClusterPool(self._task.network, self._threads, own.kept)
        self._width = max(_LEAST_WIDTH, int(own.beam * self._task.clock.budget))
        self._due = np.linspace(_LAST_AT, self._settings.founders.share, own.rounds).tolist()
        runner.cluster_tables, shared = cycle(self._pool.tables), runner.shared
        if self._task.network.num_stops <= _FEW_STOPS_A_TOUR * len(self._origin):  # splits make each insertion dear
            shared["ruin"]["most_stops"], shared["penalties"]["feasible_share"] = own.most_stops, own.feasible_share
            shared["insertion"]["near_stops"], shared["insertion"]["noise"] = own.near_stops, own.noise

    def breed_until(self, progress: float) -> bool:
        while self._due and self._due[-1] < progress:
            if super().breed_until(self._due.pop()) or not self._due or self.budget.progress() < self._due[-1]:
                self._partition()
        return super().breed_until(progress)

    def _partition(self) -> None:
        if self.members and self.budget.progress() < 1:
            with suppress(Stopped):
                if routes := self._pool.partition(self.members[0], self._width, self._runner.rng, self._task.clock):
                    super()._admit([self._annealer_for(Child(routes, np.zeros(0, np.int64), 0.01, 0))])

    def _moves_a_visit(self, visits: int, tours: int) -> float:
        return self._settings.clusters.founder_moves

    def _founding_span(self, usual: float) -> float:
        return super()._founding_span(min(usual, self._settings.founders.share))

    def _admit(self, annealers: Sequence[Annealer]) -> None:
        super()._admit(annealers)
        self._pool.collect(self._task.clock)
        if len(self._pool) > _MOST_GROWTH * self._settings.clusters.kept:
            self._partition()
