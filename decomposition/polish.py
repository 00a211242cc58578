"""Better plans from a heuristic, while the tree runs."""

from dataclasses import replace

from ctpr.exact.state import SolveState
from ctpr.running.delegation import delegate
from decomposition.settings import PolishSettings

_MOST_SKIPPED = 100


class Polish:
    """Lets `method` improve the best plan ever more rarely, and for longer."""

    def __init__(self, state: SolveState, method: str, settings: PolishSettings) -> None:
        self.state, self.method, self._settings = state, method, settings
        self._due, self._runs = state.task.clock.work + settings.first_after, 0

    def run_if_due(self) -> None:
        state, task, clock, settings = self.state, self.state.task, self.state.task.clock, self._settings
        earlier = task.checkpoint.earlier.effort.work if task.checkpoint else 0.0
        while self._due < earlier and self._runs < _MOST_SKIPPED:  # the runs of a checkpoint share one schedule
            self._due, self._runs = settings.spacing * self._due, self._runs + 1
        if self.method == "none" or (so_far := earlier + clock.work) < self._due:
            return
        work = min(max(settings.least_work, settings.share * so_far), settings.share * clock.budget)
        options = replace(task.options, seed=(task.options.seed + 1 + self._runs) % 2**31, threads=1)
        with state.timing("primal_heuristic"):
            polished = delegate(task, self.method, clock=clock.share(work), options=options, start=state.routes)
            if polished.routes is not None:
                state.submit(polished.routes)
        self._due, self._runs = settings.spacing * (earlier + clock.work), self._runs + 1
