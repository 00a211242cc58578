"""Progress events, and the record of cost and bound over time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ctpr.clock import Clock


@dataclass(frozen=True)
class Progress:
    """What `on_progress` gets: the best cost and bound so far, with the running method's own counters in `details`."""

    method: str
    seconds: float
    cost: float | None
    bound: float | None
    details: Mapping[str, Any]


class Tracker:
    """Keeps the best cost and bound that methods report, and passes each report on to a listener.

    `history_work` holds the work at each entry of `history`. In a run that `counts_work`, that decides which are kept.
    """

    def __init__(
        self, clock: Clock, listener: Callable[[Progress], None] | None = None, counts_work: bool = False
    ) -> None:
        self.cost: float | None = None
        self.bound: float | None = None
        self.history: list[tuple[float, float | None, float | None]] = []
        self.history_work: list[float] = []
        self._clock, self._listener, self._counts_work = clock, listener, counts_work

    def without_bounds(self) -> "Tracker":
        """A tracker that passes on costs and counters, and keeps bounds to itself."""
        return Tracker(self._clock, lambda event: self.report(event.method, event.cost, None, event.details))

    def report(self, method: str, cost: float | None, bound: float | None, details: Mapping[str, Any]) -> None:
        before, seconds = (self.cost, self.bound), round(self._clock.elapsed, 3)
        if cost is not None and math.isfinite(cost) and (self.cost is None or cost < self.cost):
            self.cost = float(cost)
        if bound is not None and math.isfinite(bound) and (self.bound is None or bound > self.bound):
            self.bound = max(0.0, float(bound))
        if (self.cost, self.bound) != before:
            if len(self.history) > 2 and self._is_near_last_but_one(seconds):
                del self.history[-1], self.history_work[-1]
            self.history_work.append(round(self._clock.work, 4))
            self.history.append((seconds, self.cost, self.bound))
        if self._listener:
            self._listener(Progress(method, seconds, self.cost, self.bound, details))

    def _is_near_last_but_one(self, seconds: float) -> bool:
        """Entries at least 2% apart keep a long run's record short."""
        if self._counts_work and self._clock.meter.is_repeatable:
            return self._clock.work <= 1.02 * self.history_work[-2]
        return seconds <= 1.02 * self.history[-2][0]
