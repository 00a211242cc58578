"""Setting up annealers for a task with a fleet."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ctpr import work
from ctpr.method import Task
from ctpr.network import Network, Routes
from heuristic.effort import in_seconds
from heuristic.search.annealing import start as plain
from heuristic.search.annealing.annealer import Annealer
from heuristic.search.annealing.budget import Budget, Effort
from heuristic.search.annealing.runner import PENALTIES, Runner, penalties_of
from heuristic.search.fleet.loop import anneal, reorder
from heuristic.search.fleet.problem import describe_fleet, kinds_by_capacity
from heuristic.search.fleet.start import current_routes, fill_trips, giant_tour, load_routes, read_routes
from heuristic.search.fleet.state import FleetState, new_fleet_state, new_pool
from heuristic.search.settings import Settings
from heuristic.search.state.arrays import NONE, Cells

_LEAST_LEG = 0.03  # of a plan's cost for each visit, so that there is heat where driving is free


class FirstPlan(NamedTuple):
    """`fault` measures the rules that it breaks, and `factor` is the mean cost of its travel.

    `counts` allows the vehicles that it uses, and more of the kind that it favours.
    """

    fault: float
    cost: float
    routes: Routes
    counts: Cells
    factor: float


@dataclass
class FleetAnnealer(Annealer):
    """It may start with fewer vehicles than the `network` has. Half way, it gets them all."""

    state: FleetState
    network: Network = field(kw_only=True)
    is_held: bool = True

    def best_routes(self) -> Routes | None:
        numbers = self.state.best[: self.state.run["best_size"]]
        return None if math.isinf(self.best_cost) else read_routes(numbers, self.network)

    def current_routes(self) -> Routes:
        return current_routes(self.state, self.network)

    def _temperature(self, fraction: float) -> float:
        if fraction > 0.5 and self.is_held:
            self.state.kinds["count"], self.is_held = self.network.fleet.counts[kinds_by_capacity(self.network)], False
        return super()._temperature(fraction)

    def _move(self, steps: int, temperature: float) -> None:
        anneal(self.state, steps, temperature)
        if (self.done + steps) % self.period == 0:
            reorder(self.state, self.period)


class FleetRunner(Runner):
    """Each thread has one of the `pools`. `first_plans` has a plan for each kind, the best first.

    While `next_fleet` is set, new annealers start with only so many vehicles of each kind.
    """

    def __init__(self, task: Task, settings: Settings, executor: ThreadPoolExecutor) -> None:
        self.task, self.settings, self._executor = task, settings, executor
        self.shared = describe_fleet(task.network, task.options.splits, settings, in_seconds(task.clock), task.start)
        for _ in range(self.shared["terms"]["tables"]):
            self._charge_description()
        self.rng, self.fleet = np.random.default_rng(task.options.seed), int(self.shared["problem"]["vehicles"])
        giant = giant_tour(self.shared, task.network.amounts, self._seed(), task.clock)
        self.visits = int(giant.plan["visits"])
        giant.visits["leg"][giant.visits["leg"] >= giant.terms["far"]] = 0  # barred legs tell no scale
        self._set_scales(plain.typical_leg(giant), plain.typical_leg(giant))
        self._giant_stops, self._kinds = plain.current_routes(giant)[0], kinds_by_capacity(task.network)
        self.first_plans = sorted((self.fill_trips(kind=kind) for kind in self._kinds), key=lambda plan: plan[:2])
        first, leg, standing = self.first_plans[0], self._leg, task.network.stop_cost
        leg_cost = max(first.factor * (leg - standing) + standing, _LEAST_LEG * first.cost / self.visits)
        self._set_scales(leg, leg_cost or leg)
        self.constructed_routes = first.routes
        self.next_fleet: Cells | None = None
        self.first_routes = task.start or self.constructed_routes
        self.shared["fleet"]["pool_margin"] *= max(1, self.visits / 100) ** 1.5  # each region gets fewer moves
        self.pools = [new_pool() for _ in range(task.options.threads)]
        self._next_pools, self.shared["terms"]["pools"] = cycle(self.pools), True
        self._penalties = penalties_of(self._new_state())
        self._reported_at, self._reported_cost = -math.inf, math.inf
        anneal(giant, 0, 0.0)  # so that the budget does not spend its time on loading the kernels
        reorder(giant, 0)
        self.budget = Budget(task, settings.iterations)

    def annealer(
        self,
        routes: Routes,
        heat: tuple[float, float],
        fraction: Callable[[Effort], float],
        period: int,
        focus: Cells | None = None,
        walk_weight: float = 1.0,
    ) -> Annealer:
        own = {"list_costs": self.shared["list_costs"].copy()} if walk_weight != 1 else {}
        state = self._new_state(own | next(self._next_pools), self.next_fleet)
        state.bias["favoured"], state.bias["share"] = self.rng.integers(len(self._kinds)), self.rng.random()
        for name, penalty in zip(PENALTIES, self._penalties, strict=True):
            state.run[name] = penalty
        if focus is not None:  # a child's parent has kept the rules
            state.steering["kept"] = self._penalties[:2]
        load_routes(state, self.task.network, routes, None if focus is None else self.rng.permutation(focus))
        hot, cold, cooling = heat[0] * self._leg, heat[1] * self._leg, self.settings.cooling
        return FleetAnnealer(
            state, hot, cold, fraction, period, self.fleet, cooling, walk_weight, network=self.task.network
        )

    def fill_trips(self, counts: Cells | None = None, kind: int = NONE) -> FirstPlan:
        """From the giant tour, with at most `counts` vehicles, and with the kernels' `kind` where there is a choice."""
        state = self._new_state(counts=counts)
        fill_trips(state, self._giant_stops, kind, self.task.clock)
        used, routes = state.vehicles[state.vehicles["size"] > 0], current_routes(state, self.task.network)
        fault = state.plan["excess"] / state.problem["amount"] + state.plan["overrun"] / state.problem["leg"]
        held = np.where(np.arange(len(state.kinds)) == kind, state.kinds["count"], state.kinds["used"])
        factor = np.average(used["factor"], weights=used["travel"] + 1e-300)
        return FirstPlan(fault, float(state.plan["cost"]), routes, held[np.argsort(self._kinds)], factor)

    def _set_scales(self, leg: float, leg_cost: float) -> None:
        problem = self.shared["problem"]
        problem["leg"], problem["base_penalty"] = leg, self.settings.penalties.first * leg_cost / problem["amount"]
        self._leg = self.shared["terms"]["leg_cost"] = leg_cost

    def _new_state(self, own: dict[str, Cells] | None = None, counts: Cells | None = None) -> FleetState:
        self.task.clock.charge(work.STATE)
        self.task.clock.charge(work.STATE_ENTRY, self.task.network.num_stops + self.task.network.num_demands)
        state = new_fleet_state(self.shared | (own or {}), self.task.network.amounts, self._seed())
        if counts is not None:
            state.kinds["count"] = counts[self._kinds]
        return state
