"""The search as a whole: anneal some plans from scratch, then breed them and merge them."""

import math
from collections.abc import Sequence

import numpy as np

from ctpr.method import Outcome
from ctpr.work import CHILD, CHILD_DEMAND
from heuristic.search.annealing.annealer import Annealer
from heuristic.search.annealing.budget import Effort
from heuristic.search.annealing.runner import Runner
from heuristic.search.population.children import exchange_tours, graft_stretch, reheat_region
from heuristic.search.population.member import Child, Member
from heuristic.search.population.merging import can_merge, merge
from heuristic.search.settings import Settings

_MOST_BARREN_ROUNDS = 100  # in a row without a child, after which the parents are taken to have none


def evolve(population: "Population", settings: Settings) -> Outcome:
    population.found()
    if settings.children.enabled:
        for progress in sorted([settings.merging.first_at, settings.merging.second_at]):
            if population.breed_until(progress):
                population.merge()
        population.breed_until(1)
    else:
        population.merge()
    statistics = {"iterations": population.budget.done, "annealers": population.founders}
    if not population.members:
        message = "no feasible plan was found; an exact method can tell whether there is one"
        return Outcome(message=message, statistics=statistics)
    return Outcome(population.members[0].routes, statistics=statistics)


class Population:
    """`members` are feasible plans of different costs, the cheapest first. Threads work in rounds, one run each."""

    def __init__(self, runner: Runner) -> None:
        self._runner, self._task, self.budget = runner, runner.task, runner.budget
        self._threads, self._origin = runner.task.options.threads, runner.first_routes
        # With splits the best plans often fill every tour, and a spare tour, once in use, is hard to empty.
        self._spares_tours = self._task.options.splits and not self._task.network.is_limited
        # An exact method can have no share in a number of iterations.
        self._merges = runner.settings.merging.enabled and not self.budget.counts_iterations
        self._weighs_walks = bool(runner.shared["problem"]["has_list_costs"])
        self.members: list[Member] = []
        self.founders, self._settings = 0, runner.settings

    def found(self) -> None:
        """A short trial tells the speed. Then come as many founders as can be cooled slowly enough, or only one."""
        runner, visits, tours = self._runner, self._runner.visits, len(self._origin)
        founders, cold = self._settings.founders, self._settings.cooling.cold
        trials = [runner.annealer(self._origin, (cold, cold), self._trial_fraction, 10) for _ in range(self._threads)]
        for trial in trials if self._spares_tours else ():
            trial.state.run["fleet"] = trial.late_fleet = tours
        self._admit(trials)
        affordable = self.budget.estimate() / self._threads
        needed = max(founders.least_iterations, visits * self._moves_a_visit(visits, tours))
        span = self._founding_span(founders.share)
        rounds = int(min(span * affordable / needed, math.ceil(founders.most / self._threads)))
        if rounds >= 3:
            self._origin = runner.constructed_routes
        else:
            rounds, self._origin = 1, trials[0].current_routes()
            span = self._founding_span(founders.lone_share) if affordable > 100 * visits else 1
        effort = span * affordable / rounds
        # Large plans and long tours take more heat to change. A short run could not repair what the heat undoes.
        hot = self._settings.cooling.hot * max(1, min(2.2, math.sqrt(visits / 200)), min(3.5, visits / tours / 30))
        hot = max(cold, hot * math.sqrt(min(1, effort / visits / 300)))
        for number in range(1, rounds + 1):
            self._add_founders(hot, span * number / rounds, effort)
        del self.members[max(1, self.founders) :]
        if not self.members:
            self.budget.extend_for_a_plan()
            self._add_founders(hot, 1, (1 - span) * affordable)

    def breed_until(self, progress: float) -> bool:
        """A child takes the place of its parent if it is cheaper. Returns whether any budget was left for that."""
        had_budget, barren = self.budget.progress() < progress, 0
        while self.members and (now := self.budget.progress()) < progress and not self.budget.is_out_of_time:
            # Ever fewer of the best members become parents.
            eligible = len(self.members) * min(1, 1.3 * (1 - now) / (1 - self._settings.founders.share))
            parents = [self.members[int(self._runner.rng.random() * eligible)] for _ in range(self._threads)]
            bred = [(parent, self._annealer_for(child)) for parent in parents if (child := self._child(parent))]
            if bred:
                self._runner.run([annealer for _, annealer in bred])
            if (barren := 0 if bred else barren + 1) == _MOST_BARREN_ROUNDS:
                break
            for parent, annealer in bred:
                if parent in self.members and annealer.best_cost < parent.cost and self._add(annealer):
                    self.members.remove(parent)
        return had_budget

    def merge(self) -> None:
        clock, plans, settings = self._task.clock, [member.routes for member in self.members], self._settings.merging
        if not self._merges or not plans or len(plans[0]) > settings.most_tours or self.budget.is_out_of_time:
            return
        share = settings.share * (clock.limit if self.budget.is_timed else clock.budget)
        if can_merge(self._task.network, plans, share) and clock.remaining_work:
            routes = merge(self._task, plans, clock.share(share).part(share if self.budget.is_timed else math.inf))
            self._admit([self._annealer_for(Child(routes, np.zeros(0, np.int64), 0.01, 0))])

    def _moves_a_visit(self, visits: int, tours: int) -> float:
        """That a founder needs. Where demands have costs, plans settle sooner, and few founders meet the best shape."""
        return (40 if self._weighs_walks else 300) + visits * tours / 6

    def _founding_span(self, usual: float) -> float:
        return usual if self._settings.children.enabled else 1 - self._merges * self._settings.merging.share

    def _trial_fraction(self, done: Effort) -> float:
        return max(self.budget.progress(done), self.budget.spent(done) / 2.5) / self._settings.founders.trial_share

    def _add_founders(self, hot: float, until: float, effort: float) -> None:
        if self.budget.is_out_of_time or (since := self.budget.progress()) >= until:
            return

        def fraction(done: Effort) -> float:
            return (self.budget.progress(done) - since) / (until - since)

        period, heat, annealers = int(np.clip(effort / 50, 1, 200)), (hot, self._settings.cooling.cold), []
        for _ in range(self._threads):
            weight = self._settings.founders.walk_weight ** (self.founders % 3 / 2) if self._weighs_walks else 1
            annealers.append(self._runner.annealer(self._origin, heat, fraction, period, walk_weight=weight))
            if self._spares_tours and self.founders % 2 == 0:
                annealers[-1].state.run["fleet"] = len(self._origin)
            self.founders += 1
        self._admit(annealers)

    def _child(self, parent: Member) -> Child | None:
        rng, shared, settings, child = self._runner.rng, self._runner.shared, self._settings.children, None
        self._task.clock.charge(CHILD)
        self._task.clock.charge(CHILD_DEMAND, self._task.network.num_demands)
        donors, choice = [member for member in self.members if member is not parent], rng.random()
        if donors and choice < 1 - settings.reheat_share:
            if settings.exchange_tours and choice < settings.exchange_share and len(parent.routes) > 1:
                child = exchange_tours(parent, donors[rng.integers(len(donors))], settings.most_tours, rng)
            elif settings.graft_stretch and shared["problem"]["is_dense"]:
                donor = donors[rng.integers(len(donors))]
                child = graft_stretch(parent, donor, shared["lengths"], settings.most_stops, rng)
        if child and len(child.routes) <= self._runner.fleet:
            return child
        return reheat_region(parent, self._task.network, shared, rng) if settings.reheat_region else None

    def _annealer_for(self, child: Child) -> Annealer:
        stops = len(child.focus) * self._runner.visits / self._task.network.num_demands
        iterations = int(30 + self._settings.children.effort * child.effort * stops)

        def fraction(done: Effort) -> float:
            return done.iterations / iterations if self.budget.progress(done) < 1 or not done.iterations else 1

        hot = self._settings.children.heat * child.heat
        heat = (hot, min(hot, self._settings.cooling.cold / 2))
        return self._runner.annealer(child.routes, heat, fraction, 1 + iterations // 12, child.focus)

    def _admit(self, annealers: Sequence[Annealer]) -> None:
        self._runner.run(annealers)
        for annealer in annealers:
            self._add(annealer)

    def _add(self, annealer: Annealer) -> bool:
        cost = annealer.best_cost
        if any(math.isclose(cost, member.cost, rel_tol=1e-8) for member in self.members):
            return False
        if routes := annealer.best_routes():
            self.members.append(Member.of(routes, cost, self._runner.shared))
            self.members.sort(key=lambda member: member.cost)
        return bool(routes)
