"""Where the time and the work of a run go."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from ctpr.clock import Clock


class Profile:
    """Nested components are not counted twice. The seconds of several processes add up."""

    def __init__(self, clock: Clock) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.work: dict[str, float] = defaultdict(float)
        self._clock = clock
        self._running: tuple[str | None, float, float] = None, 0.0, 0.0  # and the seconds and work at its start

    @contextmanager
    def timing(self, component: str) -> Iterator[None]:
        outer = self._switch_to(component)
        try:
            yield
        finally:
            self._switch_to(outer)

    def _switch_to(self, component: str | None) -> str | None:
        seconds, work = self._clock.elapsed, self._clock.work
        previous, since, work_since = self._running
        if previous:
            self.seconds[previous] += seconds - since
            self.work[previous] += work - work_since
        self._running = component, seconds, work
        return previous

    def statistics(self) -> dict[str, dict[str, float]]:
        return {
            "seconds": {component: round(spent, 3) for component, spent in self.seconds.items()},
            "work_by_component": {component: round(spent, 4) for component, spent in self.work.items()},
        }
