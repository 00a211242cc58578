"""Algorithm 2: tours for each cover."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple, Self

from ctpr.method import Task
from ctpr.network import Routes
from ctpr.problem.routes import is_feasible
from heuristic.two_phase.covers import Cover
from heuristic.two_phase.hgs import Hgs
from heuristic.two_phase.pieces import as_cvrp, cut_with_splits


class Routed(NamedTuple):
    routes: Routes
    is_fallback: bool  # cut from the giant tour, for want of tours from HGS


class Router:
    """Routes covers side by side: each of its threads drives one HGS process."""

    def __init__(self, task: Task) -> None:
        self.solvers: list[Hgs] = []
        self._task, self._own = task, threading.local()
        self._threads, self._cleanup = ThreadPoolExecutor(task.options.threads), ExitStack()
        self._clock = task.clock.part(task.clock.remaining)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._clock.limit = 0  # after an exception, runs may still be under way
        self._threads.shutdown(cancel_futures=True)
        self._cleanup.close()

    def route(self, covers: Sequence[Cover], seeds: Sequence[int], iterations: int) -> Iterator[Routed | None]:
        """The tours of each cover, in order. Once the time is up, covers after the first are left out."""
        runs = [
            self._threads.submit(self._route, cover, seed, iterations)
            for cover, seed in zip(covers, seeds, strict=True)
        ]
        for run in runs:
            if run is runs[0] or not (self._clock.expired and run.cancel()):
                yield run.result()

    def _route(self, cover: Cover, seed: int, iterations: int) -> Routed | None:
        network, splits = self._task.network, self._task.options.splits
        loads = network.loads([cover.giant_tour])
        assert loads is not None
        if not self._clock.expired and (cvrp := as_cvrp(network, loads, splits)):
            tours = self._hgs().solve(cvrp, self._clock, seed, iterations)
            if tours and is_feasible(network, routes := cvrp.merged(tours), splits):
                return Routed(routes, False)
        if splits and is_feasible(network, routes := cut_with_splits(network, cover.giant_tour, loads), splits):
            return Routed(routes, True)
        return None

    def _hgs(self) -> Hgs:
        if not hasattr(self._own, "hgs"):
            self._own.hgs = self._cleanup.enter_context(Hgs())
            self.solvers.append(self._own.hgs)
        return self._own.hgs
