"""One run of annealing, from Python: it lowers the temperature, counts the work and watches the clock."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from ctpr.network import Routes
from ctpr.work import TEMPERATURE
from heuristic.search.annealing.budget import Budget, Effort
from heuristic.search.annealing.effort import take_work
from heuristic.search.annealing.loop import anneal
from heuristic.search.annealing.start import current_routes
from heuristic.search.settings import Cooling
from heuristic.search.state.arrays import Cells, PointState, State

_BATCH_SECONDS = 0.02
_WEIGHTED_UNTIL = 0.6  # by then, the shape of a tour seldom changes


@dataclass
class Annealer:
    """Cools from `hot` to `cold` as `fraction`, a function of the effort so far, goes from 0 to 1.

    The temperature changes every `period` iterations. Half way, the fleet grows to `late_fleet`. At first, the demands'
    costs count `walk_weight` times; the plans of that stage are not remembered, since their costs are not true.
    """

    state: State
    hot: float
    cold: float
    fraction: Callable[[Effort], float]
    period: int
    late_fleet: int
    cooling: Cooling
    walk_weight: float = 1.0
    done: int = 0
    work: float = 0.0

    @property
    def best_cost(self) -> float:
        return abs(float(self.state.run["best_cost"]))  # minus infinity bars all plans

    def best_routes(self) -> Routes | None:
        if math.isinf(self.best_cost):
            return None
        calls = self.state.best[: self.state.run["best_size"]].tolist()
        ends = [at for at, stop in enumerate(calls) if stop == 0]
        routes = (calls[start + 1 : end] for start, end in zip([-1, *ends], ends, strict=False))
        return [list(dict.fromkeys(route)) for route in routes if route]

    def current_routes(self) -> Routes:
        return current_routes(self.state)

    def run(self, budget: Budget, watch: Callable[[], None] | None = None) -> Effort:
        """The kernel runs in batches that are short enough to watch the clock. Their size changes no move."""
        if self.walk_weight != 1 and isinstance(state := self.state, PointState):
            true_costs, best_cost = state.list_costs.copy(), self.best_cost
            _set_list_costs(state, self.walk_weight * true_costs)
            state.run["best_cost"] = -math.inf
            self._cool_until(_WEIGHTED_UNTIL, budget, watch)
            _set_list_costs(state, true_costs)
            state.run["best_cost"] = best_cost
        self._cool_until(1, budget, watch)
        return self._effort()

    def _cool_until(self, end: float, budget: Budget, watch: Callable[[], None] | None) -> None:
        batch, effort = 1, self._effort()
        while (fraction := self.fraction(effort)) < end and not budget.is_out_of_time:
            if fraction > 0.5:
                self.state.run["fleet"] = self.late_fleet
            steps, began = min(batch, self.period - self.done % self.period), time.monotonic()
            self._move(steps, self._temperature(max(0.0, fraction)))
            self.done += steps
            batch = max(1, min(8 * steps, int(steps * _BATCH_SECONDS / (time.monotonic() - began + 1e-6))))
            if self.done % self.period == 0:
                effort = self._effort()
            if watch:
                watch()

    def _move(self, steps: int, temperature: float) -> None:
        anneal(self.state, steps, temperature)

    def _effort(self) -> Effort:
        self.work += take_work(self.state) + TEMPERATURE.units
        return Effort(self.done, self.work)

    def _temperature(self, fraction: float) -> float:
        start = self.cooling.quench_from
        quench = self.cooling.quench ** max(0.0, (fraction - start) / (1 - start))
        return float(self.hot * (self.cold / self.hot) ** fraction * quench)


def _set_list_costs(state: PointState, costs: Cells) -> None:
    served = state.list_start[:-1] + state.demands["rank"]
    for plan in (state.plan, state.saved_plan):
        plan["cost"] += (costs[served] - state.list_costs[served]).sum()
    state.list_costs[:] = costs
