"""Checks that runs repeat beside a busy process and with a trace, and measures what the trace costs.

    python scripts/repeat_check.py WORK METHOD[,METHOD...] INSTANCE...

It keeps to one core, and should have the machine to itself. A run that differs exits with 1.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ctpr
from ctpr.trace import Tracer


@contextmanager
def busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as rival:
        try:
            yield
        finally:
            rival.kill()


@contextmanager
def timing_the_tracer(spent: list[float]) -> Iterator[None]:
    """Two runs differ by more than a trace costs, so its own calls are timed. They include writing the file."""

    def timed(name: str) -> Any:
        method = getattr(Tracer, name)

        def call(*arguments: Any, **keywords: Any) -> None:
            began = time.perf_counter()
            method(*arguments, **keywords)
            spent.append(time.perf_counter() - began)

        return call

    with patch.multiple(Tracer, **{name: timed(name) for name in ("enter_node", "solved", "priced", "finish")}):
        yield


def essence(result: ctpr.Result) -> tuple[Any, ...]:
    counted = (result.statistics.get(key) for key in ("nodes", "work", "history_work", "repeatable"))
    return result.tours, result.lower_bound, *counted


def repeats(instance: ctpr.Instance, method: str, work: float) -> bool:
    idle = ctpr.solve(instance, method, work_limit=work)
    with busy_core():
        others = [ctpr.solve(instance, method, work_limit=work)]
    line = f"{instance.name} {method}: {idle.status}, {idle.seconds:.1f} s idle, {others[0].seconds:.1f} s busy"
    if method != "search":
        spent: list[float] = []
        with tempfile.TemporaryDirectory() as folder, timing_the_tracer(spent):
            others.append(ctpr.solve(instance, method, work_limit=work, trace=Path(folder) / "trace.csv"))
        line += f", {others[1].seconds:.1f} s traced, of which {sum(spent) / others[1].seconds:.2%} in the trace"
    is_same = all(essence(other) == essence(idle) for other in others)
    print(line, "- the same" if is_same else "- DIFFERENT", flush=True)
    return is_same


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    cases = [(ctpr.read(path), method) for path in sys.argv[3:] for method in sys.argv[2].split(",")]
    sys.exit(not all([repeats(instance, method, float(sys.argv[1])) for instance, method in cases]))
