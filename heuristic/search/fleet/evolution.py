"""The search with a fleet as a whole. Its founders try several fleets, and set partitioning replaces merging."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ctpr.clock import Stopped
from ctpr.method import Outcome, Task
from heuristic.search.fleet.compositions import other_composition, without_some_tours
from heuristic.search.fleet.partitioning import best_pooled, partition, pooled_routes
from heuristic.search.fleet.runner import FleetRunner
from heuristic.search.population.children import reheat_region
from heuristic.search.population.evolution import Population, evolve
from heuristic.search.population.member import Child, Member
from heuristic.search.settings import SETTINGS

_OFFERED = 500  # tours of the pool, to a method that starts from this one
_MOST_STOPS, _BUDGET_A_PAIR = 700, 5e-5  # beyond these, set partitioning takes too much of the budget
_FAVOURED_KINDS = 3  # so many founders start with one kind each
_HEATS = (1.3, 0.8, 2.0)  # factors on the first temperature, in turn
_LONGER = 1.3  # a founder's moves for each visit grow by this with each further visit


def search_with_fleet(task: Task) -> Outcome:
    settings = SETTINGS.read(task.options.settings)
    settings = replace(settings, children=replace(settings.children, graft_stretch=False))
    with ThreadPoolExecutor(task.options.threads) as executor:
        runner = FleetRunner(task, settings, executor)
        outcome = evolve(_FleetPopulation(runner), settings)
    return replace(outcome, pool=pooled_routes(best_pooled(runner.pools, _OFFERED)[1], task.network))


class _FleetPopulation(Population):
    _runner: FleetRunner

    def found(self) -> None:
        super().found()
        if self.founders >= _FAVOURED_KINDS:
            self.merge()

    def merge(self) -> None:
        task, runner, settings = self._task, self._runner, self._settings.partitioning
        stops, budget = task.network.num_stops, task.clock.work if self.budget.counts_iterations else task.clock.budget
        is_affordable = stops <= _MOST_STOPS and budget >= _BUDGET_A_PAIR * stops**2
        if not (settings.enabled and is_affordable and self.members) or runner.shared["problem"]["has_choice"]:
            return
        with suppress(Stopped):
            clock = task.clock.share(settings.share * budget)
            if routes := partition(task.network, runner.pools, self.members[0].routes, settings, runner.rng, clock):
                self._admit([self._annealer_for(Child(routes, np.zeros(0, np.int64), 0.01, 0))])

    def _moves_a_visit(self, visits: int, tours: int) -> float:
        """Which vehicles to use is settled early, so it takes several founders to find out."""
        usual = super()._moves_a_visit(visits, tours)
        most = max(self._settings.fleet.founder_moves, _LONGER * visits)
        return min(usual, most) if self._task.network.fleet.num_kinds > 1 else usual

    def _add_founders(self, hot: float, until: float, effort: float) -> None:
        runner, number = self._runner, self.founders // self._threads
        is_fresh = self._origin is runner.constructed_routes or number > 0
        if is_fresh and len(runner.first_plans) > 1:
            favoured = min(_FAVOURED_KINDS, len(runner.first_plans))
            if number < favoured:
                runner.next_fleet = runner.first_plans[number].counts
                self._origin = runner.first_plans[number].routes
            elif self.members and runner.rng.random() < self._settings.fleet.composition_rate:
                runner.next_fleet = other_composition(self._task.network, self.members[0].routes, runner.rng)
                self._origin = runner.fill_trips(runner.next_fleet).routes
            else:
                self._origin = runner.first_plans[number % favoured].routes
        super()._add_founders(hot * _HEATS[number % len(_HEATS)], until, effort)
        runner.next_fleet = None

    def _child(self, parent: Member) -> Child | None:
        runner, network = self._runner, self._task.network
        if network.fleet.num_kinds > 1 and runner.rng.random() < self._settings.fleet.rebuild_rate:
            region = reheat_region(parent, network, runner.shared, runner.rng)
            if child := without_some_tours(parent, region, runner.rng):
                return child
        return super()._child(parent)
