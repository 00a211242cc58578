#!/usr/bin/env python3
"""Do a suite's runs one after another in this process, into a folder that `ctpr run` can share.

On hundreds of short runs, starting a process for each takes longer than solving. Nothing here guards against a crash
or a hang, and memory is not measured.
"""

import argparse
import logging
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

from ctpr.clock import paused_cpu_seconds
from ctpr.errors import InputError
from ctpr.experiments import records
from ctpr.experiments.archive import arguments_in
from ctpr.experiments.experiment import Run, read_instance
from ctpr.experiments.locks import try_lock
from ctpr.experiments.planning import Planner, check_options, select
from ctpr.experiments.session import pending
from ctpr.experiments.suite import read_suite
from ctpr.experiments.worker import hardware, import_methods
from ctpr.progress import Progress
from ctpr.result import Result
from ctpr.running.registry import load_method
from ctpr.solving import solve
from ctpr.support.terminal import INTERRUPTED, printable

HALF_A_DIGIT, MOST_ABOVE = 0.005, 1e-4  # known costs have two decimals; the second is a share, for small ones


class Target:
    """Listens to a run, and ends it from outside once its plan is as good as the known one."""

    def __init__(self, known: float | None) -> None:
        self._known, self.is_reached = known, False

    def __call__(self, progress: Progress) -> None:
        if self.is_reached or self._known is None or progress.cost is None:
            return
        if progress.cost <= self._known + min(HALF_A_DIGIT, MOST_ABOVE * self._known):
            self.is_reached = True
            signal.raise_signal(signal.SIGTERM)


def do(folder: Path, run: Run, target: Target) -> Result:
    import_methods(run)
    instance, before = read_instance(folder, run), time.process_time() - paused_cpu_seconds()
    result = solve(instance, run.method, on_progress=target, **arguments_in(folder, run))
    if target.is_reached:
        result = replace(result, interrupted=False, message="ended on reaching the known cost")
    cpu_seconds = round(time.process_time() - paused_cpu_seconds() - before, 3)
    usage = {"cpu_seconds": cpu_seconds, "hardware": hardware(), "exact": load_method(run.method).exact}
    state = records.INTERRUPTED if result.interrupted else records.DONE
    records.set_aside(folder, run)
    records.write_record(folder, run, state, replace(result, options=result.options | run.overrides), usage)
    return result


def main(given: argparse.Namespace) -> int:
    planner = Planner(read_suite(given.suite), given.suite, given.output, given.time_limit)
    experiment = planner.experiment
    todo = pending(experiment, select(experiment, given.instance, given.method), given.force)
    check_options(todo, given.output)
    planner.save(forget=todo if given.force else ())
    for run in todo:
        known = experiment.cases[run.instance].known.cost
        with try_lock(run.lock_file(given.output)) as is_held:
            if not is_held or records.read_record(given.output, run).state == records.DONE:
                continue
            result = do(given.output, run, Target(known if given.until_known else None))
        print(printable(f"{run}: {result.status} {result.cost}, known {known}, {result.seconds} s"), flush=True)
        if result.interrupted:
            return INTERRUPTED
    return 0


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", type=Path)
    parser.add_argument("--output", type=Path, required=True, metavar="FOLDER")
    for option in ("--instance", "--method"):
        parser.add_argument(option, action="append", default=[], metavar="PATTERN", help="as for `ctpr run`")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="as for `ctpr run`")
    parser.add_argument("--force", action="store_true", help="as for `ctpr run`")
    parser.add_argument("--until-known", action="store_true", help="end each run when it reaches the known cost")
    try:
        sys.exit(main(parser.parse_args()))
    except InputError as error:
        parser.error(str(error))
