"""How much the search may do, and how far it has come."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ctpr.method import Task
from ctpr.work import UNIT
from heuristic.effort import has_only_a_time_limit, threads_charged

_LEAST_SECONDS = 0.1  # loading the kernels can use up a very short limit
_LEAST_WORK, _WORK_FOR_A_PLAN = 0.001, 0.1  # and so can the set-up


class Effort(NamedTuple):
    """What one annealer has done."""

    iterations: int = 0
    work: float = 0.0


_NOTHING = Effort()


class Budget:
    """A number of iterations, a number of units of work, or both. Seconds stand in for the work if it `is_timed`.

    Otherwise the seconds can only end the search. Annealers run in rounds, one on each thread. Within a round, each
    takes the others to have done as much as itself, so that their speeds decide nothing.
    """

    def __init__(self, task: Task, iterations: int) -> None:
        clock = task.clock
        self._task, self._clock, self._threads = task, clock, task.options.threads
        self._start, self._seconds = clock.elapsed, max(clock.remaining, _LEAST_SECONDS)
        self._work_before, self._work = clock.work, max(clock.budget - clock.work, _LEAST_WORK)
        self._iterations: float = iterations or math.inf
        if not iterations and (task.is_warm_start or math.isinf(min(clock.limit, clock.work_limit))):
            demands = task.network.num_demands
            self._iterations = 3000 + min(100 * demands**2, 1000 * demands, 1_000_000)
        self.counts_iterations = math.isfinite(self._iterations)
        self.is_timed = not iterations and has_only_a_time_limit(task)
        if self.is_timed:
            clock.mark_unrepeatable()
        # This share of the work is no progress, so that a limit that the iterations fit into changes nothing.
        self._head_start = 0.2 if self.counts_iterations else 0.0
        self.done, self.is_abandoned = 0, False
        self._work_at_round: float | None = None  # while a round runs
        self._advance = 0.0  # work that the clock was charged, and that no ended round accounts for

    def spent(self, running: Effort = _NOTHING) -> float:
        """The share of the work or the time that has gone, if each thread has done `running` in the present round."""
        if self.is_timed:
            return (self._clock.elapsed - self._start) / self._seconds
        settled = self._clock.work if self._work_at_round is None else self._work_at_round
        return (settled + running.work * threads_charged(self._task, self._threads) - self._work_before) / self._work

    def progress(self, running: Effort = _NOTHING) -> float:
        """From 0 to 1, by whichever of the limits is nearer."""
        by_work = (self.spent(running) - self._head_start) / (1 - self._head_start)
        return max((self.done + running.iterations * self._threads) / self._iterations, by_work)

    def begin_round(self) -> None:
        self._work_at_round = self._clock.work

    def charge_so_far(self, work: float, threads: int) -> None:
        """For a round in which each thread has done `work`, so that a new plan is recorded with the work it took."""
        if (more := work * threads_charged(self._task, threads) - self._advance) > 0:
            self._clock.charge(UNIT, more)
            self._advance += more

    def end_round(self, efforts: Sequence[Effort]) -> None:
        mean = sum(effort.work for effort in efforts) / len(efforts)
        self.charge_so_far(mean, len(efforts))
        self._advance -= mean * threads_charged(self._task, len(efforts))
        self._work_at_round = None
        self.done += sum(effort.iterations for effort in efforts)

    @property
    def is_out_of_time(self) -> bool:
        is_late = self._clock.interrupted or self.is_abandoned or self._clock.elapsed >= self._start + self._seconds
        if is_late:
            self._clock.mark_unrepeatable()
        return is_late

    def estimate(self) -> float:
        """The iterations of the whole run, from the speed so far. If work will end it, all work counts from now on."""
        affordable = max(1, self.done) / spent if (spent := self.spent()) else math.inf
        if affordable < self._iterations:
            self._head_start = 0.0
        return min(affordable, self._iterations)

    def extend_for_a_plan(self) -> None:
        """A tiny limit on work is exceeded, rather than that the search ends without a plan."""
        self._work = max(self._work, _WORK_FOR_A_PLAN)
