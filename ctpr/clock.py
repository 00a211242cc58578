"""Wall-clock limits and interruption."""

import math
import threading
import time


class Stopped(Exception):
    """The time is up, or the user interrupted. `ctpr.solve` catches it, and keeps what was found so far."""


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
    """A time limit of `limit` wall-clock seconds, from now on. It stands still while kernels compile."""

    def __init__(self, limit: float | None = None, interrupt: threading.Event | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupt = interrupt or threading.Event()
        self._start = _now()

    @property
    def elapsed(self) -> float:
        return _now() - self._start

    @property
    def remaining(self) -> float:
        """Seconds left; infinite without a limit."""
        return max(0.0, self.limit - self.elapsed)

    @property
    def interrupted(self) -> bool:
        return self.interrupt.is_set()

    @property
    def expired(self) -> bool:
        """Whether the time is up, or the user has interrupted. Methods poll this several times a second."""
        return self.interrupted or self.elapsed >= self.limit

    def check(self) -> None:
        if self.expired:
            raise Stopped

    def part(self, seconds: float) -> "Clock":
        """A clock that starts now and ends after `seconds`, or with this one."""
        return Clock(min(seconds, self.remaining), self.interrupt)
