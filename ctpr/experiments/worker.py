"""The process of one run. It reads the run as a line of JSON, and writes the result into the folder."""

import json
import logging
import os
import platform
import resource
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ctpr.clock import paused_cpu_seconds
from ctpr.errors import InputError, SolverError
from ctpr.experiments import records
from ctpr.experiments.experiment import Run, read_instance
from ctpr.experiments.resuming import solve_run
from ctpr.result import Result
from ctpr.running.registry import load_method, method_names

_ORPHAN_SECONDS = 30


def main() -> None:
    folder, launched = Path(sys.argv[1]), float(sys.argv[2])
    run = Run(**json.loads(sys.stdin.readline()))
    threading.Thread(target=_end_with_the_runner, daemon=True).start()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("ctpr").setLevel(logging.INFO)
    state, result = _attempt(folder, run)
    usage = _usage() | {"wall_seconds": round(time.time() - launched, 3)}
    if state == records.DONE:
        usage["exact"] = load_method(run.method).exact
    records.write_record(folder, run, state, result, usage)
    if state == records.DONE:
        run.checkpoint_file(folder).unlink(missing_ok=True)
    sys.stdout.flush()
    os._exit(0)  # freeing a large model takes seconds, and a method may have left threads behind


def _attempt(folder: Path, run: Run) -> tuple[str, Result]:
    try:
        import_methods(run)
        instance = read_instance(folder, run)
        result = solve_run(folder, run, instance)
    except (InputError, SolverError) as error:
        return records.ERROR, records.empty_result(run, str(error))
    except Exception as error:
        traceback.print_exc()
        state = records.OUT_OF_MEMORY if isinstance(error, MemoryError) else records.CRASHED
        return state, records.empty_result(run, f"{type(error).__name__}: {error}")
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Slurm and the runner both send one; it must not cost the result
    state = records.INTERRUPTED if result.interrupted else records.DONE
    return state, replace(result, options=result.options | run.overrides)


def import_methods(run: Run) -> None:
    """Before the clock starts: on a short run, importing Numba or a solver would pass for the method's time."""
    warm_start = run.options.get("warm_start", load_method(run.method).warm_start)
    if warm_start in method_names():
        load_method(warm_start)


def _end_with_the_runner() -> None:
    """Standard input closes when the runner dies. Then save the best plan, and leave nothing running."""
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_ORPHAN_SECONDS)
    os.killpg(os.getpid(), signal.SIGKILL)


def _usage() -> dict[str, Any]:
    own, children = resource.getrusage(resource.RUSAGE_SELF), resource.getrusage(resource.RUSAGE_CHILDREN)
    unit = 1 if sys.platform == "darwin" else 1024
    # On Linux, ru_maxrss starts from the parent's peak; VmHWM does not.
    high_water = _system_entry("/proc/self/status", "VmHWM")
    peak = int(high_water.split()[0]) * 1024 if high_water else own.ru_maxrss * unit
    cpu_seconds = own.ru_utime + own.ru_stime + children.ru_utime + children.ru_stime
    return {
        "cpu_seconds": round(cpu_seconds - paused_cpu_seconds(), 3),
        "peak_memory_mb": round(max(peak, children.ru_maxrss * unit) / 1e6, 1),
        "hardware": hardware(),
    }


def hardware() -> str:
    processor = _system_entry("/proc/cpuinfo", "model name") or platform.machine()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}"


def _system_entry(path: str, key: str) -> str:
    with suppress(OSError), open(path) as lines:
        return next((line.partition(":")[2].strip() for line in lines if line.startswith(key)), "")
    return ""


if __name__ == "__main__":
    main()
