"""The search with a fleet as a whole. It is the plain one, with set partitioning in place of merging."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ctpr.method import Outcome, Task
from heuristic.search.fleet.partitioning import best_pooled, partition, pooled_routes
from heuristic.search.fleet.runner import FleetRunner
from heuristic.search.population.evolution import Population, evolve
from heuristic.search.population.member import Child
from heuristic.search.settings import SETTINGS

_OFFERED = 500  # tours of the pool, to a method that starts from this one


def search_with_fleet(task: Task) -> Outcome:
    settings = SETTINGS.read(task.options.settings)
    settings = replace(settings, children=replace(settings.children, graft_stretch=False))
    with ThreadPoolExecutor(task.options.threads) as executor:
        runner = FleetRunner(task, settings, executor)
        outcome = evolve(_FleetPopulation(runner), settings)
    return replace(outcome, pool=pooled_routes(best_pooled(runner.pools, _OFFERED)[1], task.network))


class _FleetPopulation(Population):
    _runner: FleetRunner

    def merge(self) -> None:
        clock, settings = self._task.clock, self._settings
        if not settings.partitioning.enabled or not self.members or self.budget.is_out_of_time:
            return
        if self.budget.counts_iterations or self._runner.shared["problem"]["has_choice"]:
            return
        share = settings.merging.share * (clock.limit if self.budget.is_timed else clock.budget)
        own = clock.share(share).part(share if self.budget.is_timed else math.inf)
        if routes := partition(
            self._task.network, self._runner.pools, self.members[0].routes, settings.partitioning, own
        ):
            self._admit([self._annealer_for(Child(routes, np.zeros(0, np.int64), 0.01, 0))])
