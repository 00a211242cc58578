"""Watching the process of one run, so that a crash, a hang or a flood of memory costs that run only."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import psutil

from ctpr.experiments import records
from ctpr.experiments.experiment import Run
from ctpr.experiments.records import Record

START_SECONDS = 20.0  # for starting Python, and checking and writing the plan, on a busy machine
SECONDS_PER_MEGABYTE = 2.0  # for reading the instance
COMPILE_SECONDS = 600.0
SECONDS_PER_UNIT, SPARE_SECONDS = (
    5.0,
    60.0,
)  # for a run with only a work limit, which a slow or shared core must not end
SAVE_SECONDS = 20.0  # between SIGTERM and SIGKILL; Slurm's own default is 30
_POLL_SECONDS = 0.1
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA")


@dataclass(frozen=True)
class StopRequest:
    """Once `asked`, runs save their best plan and end. Once `forced`, they are killed."""

    asked: threading.Event = field(default_factory=threading.Event)
    forced: threading.Event = field(default_factory=threading.Event)


def supervise(folder: Path, run: Run, memory_limit: float, stop: StopRequest) -> Record:
    """Do `run` within `memory_limit` gigabytes, and leave a result file whatever happens."""
    records.set_aside(folder, run)
    log = run.log_file(folder)
    log.parent.mkdir(parents=True, exist_ok=True)
    process = _start(folder, run, log)
    watch = _Watch(process, log, allowed_seconds(folder, run), memory_limit, stop)
    try:
        watch.until_exit()
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)  # with whatever it started
        process.wait()
        with suppress(BrokenPipeError):
            process.stdin.close()  # type: ignore[union-attr]
    record = _concluded(folder, run, watch)
    with suppress(OSError):
        if not log.stat().st_size:
            log.unlink()
    return record


def _start(folder: Path, run: Run, log: Path) -> "subprocess.Popen[bytes]":
    threads = {f"{library}_NUM_THREADS": str(run.threads) for library in _THREAD_VARIABLES}
    # -P keeps a user's own `heuristic` folder or `random.py` off the path.
    command = [sys.executable, "-P", "-X", "faulthandler", "-m", "ctpr.experiments.worker"]
    command += [str(folder.absolute()), str(time.time())]
    with log.open("wb") as output:
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=os.environ | threads, process_group=0
        )
    assert process.stdin
    with suppress(BrokenPipeError):
        process.stdin.write(json.dumps(vars(run)).encode() + b"\n")
        process.stdin.flush()
    return process


def allowed_seconds(folder: Path, run: Run) -> float:
    source = folder / run.file
    megabytes = source.stat().st_size / 1e6 if source.exists() else 0
    seconds = 1.1 * run.time_limit if run.time_limit else SECONDS_PER_UNIT * run.planned_seconds + SPARE_SECONDS
    return seconds + START_SECONDS + SECONDS_PER_MEGABYTE * megabytes


class _Watch:
    """Polls resident memory: a limit on address space would break solvers that reserve much and use little."""

    def __init__(
        self, process: "subprocess.Popen[bytes]", log: Path, seconds: float, gigabytes: float, stop: StopRequest
    ):
        self.process, self.log, self._seconds, self._gigabytes, self._stop = process, log, seconds, gigabytes, stop
        self.peak = self.cpu_seconds = 0.0
        self.verdict: tuple[str, str] | None = None
        self._started = time.monotonic()
        self._family = [psutil.Process(process.pid)]

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def until_exit(self) -> None:
        """Returns early if the process must be killed."""
        kill_at, polls = float("inf"), 0
        while self.process.poll() is None:
            polls += 1
            self._measure(find_children=polls % 10 == 0)
            if self.verdict is None and (verdict := self._reason_to_end()):
                self.verdict, kill_at = verdict, self.elapsed + SAVE_SECONDS
                self.process.terminate()
            if self.elapsed > kill_at or self._stop.forced.is_set() or self.peak > 1.1e9 * self._gigabytes:
                return
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_POLL_SECONDS)

    def _measure(self, find_children: bool) -> None:
        resident = 0
        with suppress(psutil.Error):
            self.cpu_seconds = sum(self._family[0].cpu_times()[:4])
            if find_children:
                self._family[1:] = self._family[0].children(recursive=True)
        for member in self._family:
            with suppress(psutil.Error):
                resident += member.memory_info().rss
        self.peak = max(self.peak, resident)

    def _reason_to_end(self) -> tuple[str, str] | None:
        if self._stop.asked.is_set():
            return records.INTERRUPTED, "stopped before its time was up"
        if self.peak > 1e9 * self._gigabytes:
            return records.OUT_OF_MEMORY, f"stopped at {self.peak / 1e9:.2f} GB; the limit is {self._gigabytes:.3g} GB"
        if self.elapsed > self._seconds:
            if self.elapsed > self._seconds + COMPILE_SECONDS or "Compiling kernels" not in _head(self.log):
                return records.HUNG, f"still running after {self.elapsed:.0f} s, well past its limit"
        return None


def _concluded(folder: Path, run: Run, watch: _Watch) -> Record:
    """The worker's own record, unless it wrote none or was stopped from here."""
    record = records.read_record(folder, run, with_tours=True)
    if record.state != records.MISSING and not (watch.verdict and record.state == records.INTERRUPTED):
        return record
    state, message = watch.verdict or _cause_of_death(watch)
    seen = {"cpu_seconds": watch.cpu_seconds, "peak_memory_mb": watch.peak / 1e6, "wall_seconds": watch.elapsed}
    result = records.empty_result(run, seconds=round(watch.elapsed, 3)) if not record.usage else record.result
    usage = {name: round(value, 3) for name, value in seen.items()} | record.usage
    records.write_record(folder, run, state, replace(result, message=message), usage)
    return records.read_record(folder, run)


def _cause_of_death(watch: _Watch) -> tuple[str, str]:
    code = watch.process.returncode
    if code < 0:
        state = records.INTERRUPTED if -code in (signal.SIGTERM, signal.SIGINT) else records.CRASHED
        return state, f"ended by signal {-code} ({signal.strsignal(-code)})"
    last_line = _head(watch.log).strip().rpartition("\n")[2]
    return records.CRASHED, f"ended with exit status {code} and no result" + f": {last_line:.200}" * bool(last_line)


def _head(log: Path) -> str:
    with suppress(OSError), log.open(errors="replace") as file:
        return file.read(1_000_000)
    return ""
