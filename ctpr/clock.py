"""Limits on time and on work, and interruption."""

import math
import threading
import time

from ctpr.work import Meter, Step


class Stopped(Exception):
    """A limit is reached, or the user interrupted. `ctpr.solve` catches it, and keeps what was found so far."""


class _Pauses:
    """The seconds that no clock counts, and since when the present pause lasts. One tuple, so that threads agree."""

    state: tuple[float, float | None] = (0.0, None)
    cpu_seconds = cpu_at_start = 0.0  # of the thread that pauses and resumes


def _now() -> float:
    uncounted, since = _Pauses.state
    return (time.monotonic() if since is None else since) - uncounted


def pause_clocks() -> None:
    _Pauses.state = (_Pauses.state[0], time.monotonic())
    _Pauses.cpu_at_start = time.thread_time()


def resume_clocks() -> None:
    _Pauses.state = (time.monotonic() - _now(), None)
    _Pauses.cpu_seconds += time.thread_time() - _Pauses.cpu_at_start


def paused_cpu_seconds() -> float:
    """The CPU time that this process has spent compiling."""
    return _Pauses.cpu_seconds


class Clock:
    """Limits of `limit` wall-clock seconds and `work_limit` units of work, from now on.

    The seconds stand still while kernels compile. They may end a run, but a method that is to repeat decides by work.
    """

    def __init__(
        self,
        limit: float | None = None,
        interrupt: threading.Event | None = None,
        work_limit: float | None = None,
        meter: Meter | None = None,
    ) -> None:
        self.limit = math.inf if limit is None else limit
        self.work_limit = math.inf if work_limit is None else work_limit
        self.interrupt, self.meter = interrupt or threading.Event(), meter or Meter()
        self._start, self._work_at_start = _now(), self.meter.work
        self._whole_budget: float | None = None  # of the clock that this is a share of

    @property
    def elapsed(self) -> float:
        return _now() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a limit."""
        return max(0.0, self.limit - self.elapsed)

    @property
    def work(self) -> float:
        return self.meter.work - self._work_at_start

    @property
    def remaining_work(self) -> float:
        return max(0.0, self.work_limit - self.work)

    @property
    def budget(self) -> float:
        """The units to plan with: the work limit, or the stated time limit taken as so many units."""
        return min(self.work_limit, self.limit if self._whole_budget is None else self._whole_budget)

    @property
    def interrupted(self) -> bool:
        return self.interrupt.is_set()

    @property
    def expired(self) -> bool:
        """Whether a limit is reached, or the user has interrupted. Methods poll this several times a second."""
        if self.work >= self.work_limit:
            return True
        if is_late := self.interrupted or self.elapsed >= self.limit:
            self.mark_unrepeatable()
        return is_late

    def check(self) -> None:
        if self.expired:
            raise Stopped

    def charge(self, step: Step, times: float = 1) -> None:
        self.meter.charge(step, times)

    def mark_unrepeatable(self) -> None:
        """For whoever lets the wall clock, or a race between threads, decide something."""
        self.meter.is_repeatable = False

    def share(self, work: float) -> "Clock":
        """A clock that starts now and ends after so much `work`, or with this one."""
        clock = Clock(self.remaining, self.interrupt, min(work, self.remaining_work), self.meter)
        clock._whole_budget = self.budget
        return clock

    def part(self, seconds: float) -> "Clock":
        """A clock that starts now and ends after `seconds`, or with this one."""
        clock = self.share(math.inf)
        clock.limit = min(seconds, clock.limit)
        return clock


def effort_of(clock: Clock, prefix: str = "") -> dict[str, float]:
    """The seconds and the work so far, as statistics hold them."""
    return {f"{prefix}seconds": round(clock.elapsed, 3), f"{prefix}work": round(clock.work, 4)}
