"""Progress of a suite: a line for each run, and on a terminal a bar beneath them."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ctpr.experiments.experiment import Run
from ctpr.experiments.records import Record
from ctpr.report.stages import reached
from ctpr.support.terminal import printable

_MOST_OVERHEAD = 3.0  # seconds; more is a first run's compiling, which the others will not repeat


class Forecast:
    """Expects each method to use the same share of its limits as it has so far."""

    def __init__(self, runs: Sequence[Run], workers: int) -> None:
        self._workers = workers
        self._open: dict[str, float] = defaultdict(float)
        self._allowed: dict[str, float] = defaultdict(float)
        self._used: dict[str, float] = defaultdict(float)
        self._running: dict[str, tuple[Run, float]] = {}
        for run in runs:
            self._open[run.label] += run.planned_seconds

    def started(self, run: Run, now: float) -> None:
        self._open[run.label] -= run.planned_seconds
        self._running[run.key] = run, now

    def finished(self, run: Run, now: float) -> None:
        if run.key not in self._running:  # another runner did it
            self._open[run.label] -= run.planned_seconds
            return
        self._used[run.label] += min(now - self._running.pop(run.key)[1], run.planned_seconds + _MOST_OVERHEAD)
        self._allowed[run.label] += run.planned_seconds

    def seconds_left(self, now: float) -> float:
        running = [
            max(0, self._share(r.label) * r.planned_seconds - (now - start)) for r, start in self._running.values()
        ]
        waiting = sum(self._share(label) * seconds for label, seconds in self._open.items())
        return max(0, (waiting + sum(running)) / self._workers, *running)

    def _share(self, label: str) -> float:
        return self._used[label] / self._allowed[label] if self._allowed[label] else 1.0


class Display:
    def __init__(self, runs: Sequence[Run], workers: int, bar: Progress) -> None:
        self._forecast, self._bar, self._lock = Forecast(runs, workers), bar, threading.Lock()
        self._total, self._done = len(runs), 0
        self._task = bar.add_task(self._left(), total=self._total)

    def started(self, run: Run) -> None:
        with self._lock:
            self._forecast.started(run, time.monotonic())

    def finished(self, record: Record) -> None:
        with self._lock:
            self._forecast.finished(record.run, time.monotonic())
            self._done += 1
            left = f" ({self._left()})" if self._done < self._total else ""
            line = f"[{self._done}/{self._total}] {record.run}: {_outcome(record)}{left}"
            self._bar.console.out(printable(line), highlight=False)
            self._bar.update(self._task, completed=self._done, description=self._left())

    def _left(self) -> str:
        return f"about {duration(self._forecast.seconds_left(time.monotonic()))} left"


@contextmanager
def display(runs: Sequence[Run], workers: int) -> Iterator[Display]:
    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=console, transient=True, refresh_per_second=1)
    if console.is_terminal:
        bar.start()
    try:
        yield Display(runs, workers, bar)
    finally:
        if console.is_terminal:
            bar.stop()


def _outcome(record: Record) -> str:
    result = record.result
    values = [f"{name} {v:.2f}" for name, v in (("cost", result.cost), ("bound", result.lower_bound)) if v is not None]
    return ", ".join([reached(record), *values, f"{result.seconds:.1f} s", *[result.message] * record.failed])


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
