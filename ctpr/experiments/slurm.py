"""Submitting runs to Slurm: a job that compiles the kernels, arrays of tasks, and a job for the report.

Arrays are cut to the cluster's `MaxArraySize` and `max_array_tasks`. If `--tasks` leaves no room for the other two
jobs, the tasks compile for themselves, and with `--tasks 1` the only task also writes the report.
"""

import json
import logging
import math
import os
import re
import secrets
import shlex
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ctpr.errors import InputError
from ctpr.experiments.experiment import Experiment, Run, file_name
from ctpr.experiments.slurm_client import USUAL_LIMITS, Jobs, ListedJobs, gigabytes_in, queue_limits, seconds_in
from ctpr.experiments.supervisor import allowed_seconds
from ctpr.report.reference import most_reference_seconds
from ctpr.support.files import write_atomically

_DEFAULT_MEMORY = "4G"
_MEMORY_VARIABLES = ("SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_GPU")
_COMPILE_MINUTES, _REPORT_MINUTES = 10, 20
_SPARE_SECONDS = 300  # a task on another kind of processor compiles again
_USUAL_REASONS = ("", "None", "Dependency", "JobArrayTaskLimit")  # of our own making
# By default Slurm accepts a job that exceeds a limit for single jobs, and lets it pend for ever.
_OVER_A_LIMIT = re.compile(r"Partition(Time|Node)Limit|MaxMemPerLimit|(QOS|Assoc)Max\w+PerJob(Limit)?")
_ADVICE = "cancel, and ask for less with --time or --memory, or choose another --partition"


@dataclass(frozen=True)
class Request:
    """What the user asks for. `tasks` caps the number of jobs, and `at_once` how many tasks run at a time."""

    partition: str | None = None
    account: str | None = None
    memory: str | None = None
    memory_per_cpu: str | None = None
    time: str | None = None
    tasks: int | None = None
    at_once: int | None = None
    by: str = "seconds"  # what the report compares

    def __post_init__(self) -> None:
        if self.memory and self.memory_per_cpu:
            raise InputError("give either --memory or --memory-per-cpu")
        for option, size in (("--memory", self._memory), ("--memory-per-cpu", self.memory_per_cpu)):
            if size and gigabytes_in(size) is None:
                raise InputError(f"{option} takes a whole number with a unit, such as 500M or 8G, not {size!r}")
        if self.time and seconds_in(self.time) is None:
            raise InputError(f"--time takes minutes, or a time such as 2:00:00 or 1-12:00:00, not {self.time!r}")

    @property
    def _memory(self) -> str | None:
        return None if (self.memory or "").lower() == "none" else self.memory

    def shortfall(self, task: Sequence[Run]) -> str | None:
        """Why Slurm may end this task before its runs reach their own limits."""
        seconds = sum(run.planned_seconds for run in task)
        if self.time and (seconds_in(self.time) or math.inf) < seconds:
            runs = f"its run of {task[0].label}" if len(task) == 1 else f"its {len(task)} runs"
            return f"--time {self.time} is too short for a task: {runs} may take {seconds:g} s"
        size, needed = self._memory or self.memory_per_cpu, max(run.memory_limit or 0 for run in task)
        cpus = max(run.threads for run in task) if self.memory_per_cpu else 1
        if size and cpus * (gigabytes_in(size) or math.inf) < needed:
            return f"--memory{'-per-cpu' * (not self._memory)} {size} is below the suite's memory_limit, {needed:g} GB"
        return None

    def memory_options(self, gigabytes: float | None) -> list[str]:
        """For a job whose runs are limited to `gigabytes`. An option of `sbatch` would overrule its variables."""
        if self.memory_per_cpu:
            return [f"--mem-per-cpu={self.memory_per_cpu}"]
        if self.memory:
            return [f"--mem={self.memory}"] if self._memory else []
        if any(map(os.environ.get, _MEMORY_VARIABLES)):
            return []
        return [f"--mem={math.ceil(1100 * gigabytes) + 300}M" if gigabytes else f"--mem={_DEFAULT_MEMORY}"]

    def submit(
        self,
        jobs: Jobs,
        name: str,
        folder: Path,
        log: str,
        minutes: int,
        rest: Sequence[str],
        after: Sequence[str] = (),
        gigabytes: float | None = None,
    ) -> None:
        """One job, whose `log` in `folder` is a pattern of Slurm's. `rest` ends with the script and its arguments."""
        flags = {
            "job-name": name,
            "output": f"{str(folder).replace('%', '%%')}/{log}",
            "partition": self.partition,
            "account": self.account,
            "time": self.time or minutes,
            "dependency": after and "afterany:" + ":".join(after),
        }
        given = [*(f"--{flag}={value}" for flag, value in flags.items() if value), *self.memory_options(gigabytes)]
        try:
            jobs.submit(["--ntasks=1", *given, *rest])
        except InputError as error:
            raise InputError(f"{error}{_remedy(str(error))}") from None


Task = list[Run]


def arrays(runs: Sequence[Run], most_tasks: int, array_size: int) -> Iterator[list[Task]]:
    """One array holds runs of equal width and similar length, so that none asks for far more than it needs."""
    by_kind = defaultdict(list)
    for run in runs:
        by_kind[run.threads, math.ceil(math.log(max(run.planned_seconds / 300, 1), 4))].append(run)
    kinds = list(by_kind.values()) if len(by_kind) <= most_tasks else [list(runs)]
    spare = most_tasks - len(kinds)
    for alike in kinds:
        count = len(alike) if len(runs) <= most_tasks else 1 + spare * len(alike) // len(runs)
        tasks = [alike[first::count] for first in range(count)]
        yield from (tasks[first : first + array_size] for first in range(0, count, array_size))


class Submission:
    """Its scripts, task lists and logs go into a folder of its own under `slurm/`."""

    def __init__(self, experiment: Experiment, request: Request) -> None:
        self._experiment, self._request = experiment, request
        self.home = experiment.folder.absolute() / "slurm" / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"
        self.jobs = Jobs()
        self.tasks = 0

    def submit(self, runs: Sequence[Run]) -> None:
        """All or nothing: if Slurm refuses a job, the earlier ones are cancelled."""
        planned, room = self._plan(runs, *queue_limits())
        if shortfall := self._shortfall(planned):  # runs that end early still finish, so this may be meant
            logging.getLogger("ctpr").warning("Warning: %s. Slurm may end runs early.", shortfall)
        write_atomically(self.home / "measure", self._request.by)
        listed = [[[[run.key, run.fingerprint] for run in task] for task in array] for array in planned]
        write_atomically(self.home / "tasks.json", json.dumps(listed))
        write_atomically(self.home / "job.sh", self._script)
        try:
            self._submit_jobs(planned, room)
        except BaseException:
            if self.jobs.ids:
                with suppress(InputError):
                    self.jobs.cancel()
            raise

    def preview(self, runs: Sequence[Run]) -> str:
        """What `submit` would do. It asks Slurm nothing, and so works on any machine."""
        planned, room = self._plan(runs, *USUAL_LIMITS)
        if shortfall := self._shortfall(planned):
            raise InputError(shortfall)
        self.jobs = listed = ListedJobs()
        self._submit_jobs(planned, room)
        lines = [f"The script, {self.home / 'job.sh'}:", self._script]
        lines.append("The arrays, if the cluster allows {} tasks in one and {} jobs in all:".format(*USUAL_LIMITS))
        for number, array in enumerate(planned):
            labels = ", ".join(dict.fromkeys(run.label for task in array for run in task))
            lines.append(f"runs {number}: tasks 0-{len(array) - 1}, for {sum(map(len, array))} of the runs ({labels})")
        return "\n".join([*lines, "", "The jobs:", *listed.commands, ""])

    def _plan(self, runs: Sequence[Run], array_size: int, queue_size: int) -> tuple[list[list[Task]], int]:
        """The arrays, and the number of jobs that are allowed beside their tasks."""
        most_jobs = self._request.tasks or max(1, queue_size // 2)
        planned = list(arrays(runs, max(1, most_jobs - 1), array_size))
        self.tasks = sum(map(len, planned))
        return planned, most_jobs - self.tasks

    def _shortfall(self, planned: list[list[Task]]) -> str | None:
        return next(filter(None, (self._request.shortfall(task) for array in planned for task in array)), None)

    @property
    def _script(self) -> str:
        command = shlex.join([sys.executable, "-P", "-m", "ctpr.experiments.slurm_job", str(self.home)])
        return f'#!/bin/sh\nexec {command} "$@"\n'

    def _submit_jobs(self, planned: list[list[Task]], room: int) -> None:
        """`room` counts the jobs allowed beside the tasks. Without it, the tasks compile, and the only one reports."""
        ids = self.jobs.ids
        if room >= 2:
            self._sbatch(["compile"], [], _COMPILE_MINUTES)
        compiled = ids.copy()
        report_minutes = _REPORT_MINUTES + int(most_reference_seconds(self._experiment) / 60)
        further_minutes = _COMPILE_MINUTES * (room < 2) + report_minutes * (room < 1)
        for number, array in enumerate(planned):
            # Slurm throttles each array on its own, so a limit on all of them needs a chain.
            after = ids[-1:] if self._request.at_once else compiled
            self._submit_array(["runs", str(number), *["report"] * (room < 1)], array, after, further_minutes)
        if room >= 1:
            self._sbatch(["report"], ids, report_minutes)

    def _submit_array(self, arguments: list[str], array: list[Task], after: list[str], further_minutes: int) -> None:
        folder, at_once = self._experiment.folder, self._request.at_once
        seconds = max(sum(allowed_seconds(folder, run) for run in task) for task in array) + _SPARE_SECONDS
        threads = max(run.threads for task in array for run in task)
        options = [f"--array=0-{len(array) - 1}{f'%{at_once}' if at_once else ''}", f"--cpus-per-task={threads}"]
        self._sbatch(arguments, after, math.ceil(seconds / 60) + further_minutes, array[0][0].memory_limit, options)

    def _sbatch(
        self,
        arguments: list[str],
        after: Sequence[str],
        minutes: int,
        gigabytes: float | None = None,
        options: Sequence[str] = (),
    ) -> None:
        role = arguments[0]
        name = f"ctpr-{role}-{file_name(self._experiment.name)}"
        log = f"{'-'.join(arguments)}{'-%a' * (role == 'runs')}.log"
        rest = [*options, str(self.home / "job.sh"), *arguments]
        self._request.submit(self.jobs, name, self.home, log, minutes, rest, after, gigabytes)


def warn_of_limits(jobs: Jobs) -> None:
    with suppress(InputError):  # the jobs are in, whether or not the controller answers now
        for entry, most in jobs.too_long():
            notice = (
                f"Job {entry.job} asks for {entry.time_limit}, but the partition {entry.partitions} allows {most}. "
                f"Unless your QOS lifts that limit, it will pend for ever: {_ADVICE}"
            )
            logging.getLogger("ctpr").warning(notice)
            return


def wait_for(jobs: Jobs) -> None:
    """Says each reason for pending once."""
    pause, failures, told = 1.0, 0, set(_USUAL_REASONS)
    while True:
        try:
            if not (queued := jobs.queued()):
                return
            failures = 0
        except InputError:
            if (failures := failures + 1) > 20:  # a busy controller is no reason to give up at once
                raise
            queued = []
        for entry in queued:
            if entry.state == "PENDING" and entry.reason not in told:
                told.add(entry.reason)
                advice = f". It will never start: {_ADVICE}" * bool(_OVER_A_LIMIT.fullmatch(entry.reason))
                logging.getLogger("ctpr").warning("Job %s is pending: %s%s", entry.job, entry.reason, advice)
        time.sleep(pause)
        pause = min(30, 1.05 * pause)


def _remedy(refusal: str) -> str:
    if "MaxSubmit" in refusal:
        return "\n--tasks N queues at most N jobs."
    if re.search(r"--mem|\bmemory\b", refusal, re.IGNORECASE):
        return "\nChoose the memory with --memory SIZE or --memory-per-cpu SIZE, or ask for none with --memory none."
    return ""
