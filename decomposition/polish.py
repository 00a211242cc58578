"""Better plans from a heuristic, while the tree runs."""

import threading
from dataclasses import replace

from ctpr.exact.state import SolveState
from ctpr.running.delegation import delegate

_FIRST_AFTER = 0.5  # seconds; an easy instance is done by then
_SHARE_OF_TIME = 0.08


class Polish:
    """Lets `method` improve the best plan ever more rarely, and for longer."""

    def __init__(self, state: SolveState, method: str | None) -> None:
        self.state, self.method, task = state, method, state.task
        self._due, self._runs, self._turn = task.clock.elapsed + _FIRST_AFTER, 0, threading.Lock()

    def run_if_due(self) -> None:
        state, task, clock = self.state, self.state.task, self.state.task.clock
        if (
            not self.method
            or clock.elapsed < self._due
            or task.options.stop_at
            or not self._turn.acquire(blocking=False)
        ):
            return
        try:
            seconds = min(max(0.3, _SHARE_OF_TIME * clock.elapsed), _SHARE_OF_TIME * clock.limit)
            options = replace(task.options, seed=(task.options.seed + 1 + self._runs) % 2**31, threads=1)
            with state.exclusively(), state.timing("primal_heuristic"):
                polished = delegate(task, self.method, clock=clock.part(seconds), options=options, start=state.routes)
                if polished.routes is not None:
                    state.submit(polished.routes)
            self._due, self._runs = 3 * clock.elapsed, self._runs + 1
        finally:
            self._turn.release()
