"""Algorithm 2: tours for each cover."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple, Self

from ctpr.method import Task
from ctpr.network import Routes
from ctpr.problem.routes import is_feasible
from ctpr.work import HGS_PROCESS, UNIT
from heuristic.effort import has_only_a_time_limit, in_seconds, threads_charged
from heuristic.two_phase.covers import Cover
from heuristic.two_phase.hgs import Hgs, iterations_within, work_of
from heuristic.two_phase.pieces import as_cvrp, count_pieces, cut_with_splits
from heuristic.two_phase.settings import Settings


class Routed(NamedTuple):
    routes: Routes
    is_fallback: bool  # cut from the giant tour, for want of tours from HGS


class _Job(NamedTuple):
    cover: Cover
    loads: dict[int, float]
    seed: int
    iterations: int  # with 0, HGS does not run
    work: float


class Router:
    """Routes covers side by side: each of its threads drives one HGS process."""

    def __init__(self, task: Task, settings: Settings) -> None:
        self.solvers: list[Hgs] = []
        self.cut_short = 0  # runs for whose iterations the work did not suffice
        self._task, self._settings, self._own = task, settings, threading.local()
        self._is_timed, self._has_started, self._lacks_work = has_only_a_time_limit(task), False, False
        self._in_pieces = task.options.splits and settings.pieces
        self._may_fall_back = task.options.splits and settings.fallback
        self._threads, self._cleanup = ThreadPoolExecutor(task.options.threads), ExitStack()
        self._clock = in_seconds(task.clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._clock.limit = 0  # after an exception, runs may still be under way
        self._threads.shutdown(cancel_futures=True)
        self._cleanup.close()

    @property
    def is_spent(self) -> bool:
        return self._lacks_work or self._task.clock.expired

    def route(self, covers: Sequence[Cover], seeds: Sequence[int], iterations: int) -> Iterator[Routed | None]:
        """The tours of each cover, in order. Once the time or the work is up, covers after the first are left out."""
        jobs = list(self._planned(covers, seeds, iterations))
        runs = [self._threads.submit(self._route, job) for job in jobs]
        for job, run in zip(jobs, runs, strict=True):
            if run is runs[0] or not (self._clock.expired and run.cancel()):
                result = run.result()
                self._task.clock.charge(UNIT, job.work)
                yield result

    def _planned(self, covers: Sequence[Cover], seeds: Sequence[int], wanted: int) -> Iterator[_Job]:
        """The work is divided before any run starts, so that the threads' speeds decide nothing."""
        task, left = self._task, self._task.clock.remaining_work
        side_by_side = max(1, min(task.options.threads, len(covers)))
        rate = threads_charged(task, side_by_side) / side_by_side
        for cover, seed in zip(covers, seeds, strict=True):
            loads = task.network.loads([cover.giant_tour])
            assert loads is not None
            customers = count_pieces(task.network, loads, self._in_pieces)
            starting = 0.0 if self._has_started else HGS_PROCESS.units
            iterations = iterations_within((left - starting) / rate, customers, wanted)
            if iterations < wanted:
                self._lacks_work = True
                if not iterations and self._has_started:
                    return
                self.cut_short += 1
                iterations = max(iterations, int(not self._may_fall_back))  # or there would be no plan at all
            work = starting + rate * work_of(customers, iterations) if iterations else 0.0
            left, self._has_started = left - work, True
            yield _Job(cover, loads, seed, iterations, work)
            if self._lacks_work:
                return

    def _route(self, job: _Job) -> Routed | None:
        network, splits = self._task.network, self._task.options.splits
        if job.iterations and not self._clock.expired and (cvrp := as_cvrp(network, job.loads, self._in_pieces)):
            solve = self._hgs().solve_in_time if self._is_timed else self._hgs().solve
            tours = solve(cvrp, self._clock, job.seed, job.iterations)
            if tours and is_feasible(network, routes := cvrp.merged(tours), splits):
                return Routed(routes, False)
        if self._may_fall_back:
            routes = cut_with_splits(network, job.cover.giant_tour, job.loads)
            return Routed(routes, True) if is_feasible(network, routes, splits) else None
        return None

    def _hgs(self) -> Hgs:
        if not hasattr(self._own, "hgs"):
            self._own.hgs = self._cleanup.enter_context(Hgs())
            self.solvers.append(self._own.hgs)
        return self._own.hgs
