"""Slurm's commands, for one set of jobs on one cluster.

With `SBATCH_CLUSTERS`, waiting and cancelling address the cluster that took the jobs. `SQUEUE_*` filters are ignored.
"""

import math
import os
import re
import shlex
import subprocess
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ctpr.errors import InputError

# Filters of the user's would hide our jobs, and the memory of an allocation that we submit from is not a task's.
_UNWANTED_VARIABLES = ("SQUEUE_", "SCANCEL_", "SLURM_MEM_PER_")
_QUEUED_FORMAT = "--format=%i|%T|%r|%P|%l"
USUAL_LIMITS = 1000, 10000  # the tasks in an array, and the jobs in the queue


class Queued(NamedTuple):
    job: str
    state: str = ""
    reason: str = ""
    partitions: str = ""
    time_limit: str = ""


class Jobs:
    """All go to the cluster that took the first, since a job cannot depend on one elsewhere."""

    def __init__(self) -> None:
        self.ids: list[str] = []
        self.where: list[str] = []

    def submit(self, arguments: Sequence[str]) -> None:
        answer = _call("sbatch", "--parsable", *self.where, *arguments)
        # A site's wrapper may print lines of its own.
        if not (found := re.findall(r"\b(\d+)(?:;(\S+))?[ \t]*$", answer, re.MULTILINE)):
            raise InputError(f"sbatch named no job, but said {answer.strip()!r:.200}")
        job, cluster = found[-1]
        self.ids.append(job)
        if cluster:
            self.where = [f"--clusters={cluster}"]

    def queued(self) -> list[Queued]:
        """Those that have not ended."""
        try:
            listing = _call("squeue", *self.where, "--noheader", _QUEUED_FORMAT, f"--jobs={','.join(self.ids)}")
        except InputError as error:
            if "Invalid job id" in str(error):  # ended, and forgotten
                return []
            raise
        # With --clusters, a line with the cluster's name comes first.
        return [Queued(*line.split("|", 4)) for line in map(str.strip, listing.splitlines()) if line[:1].isdigit()]

    def too_long(self) -> Iterator[tuple[Queued, str]]:
        """Those that ask for more time than their partitions allow, with what these allow.

        Slurm itself says so only once a job's dependencies have ended. A site may have chosen the partition.
        """
        listing = _call("scontrol", *self.where, "--oneliner", "show", "partition")
        allowed = dict(re.findall(r"PartitionName=(\S+).* MaxTime=(\S+)", listing))
        for entry in self.queued():
            most = max((allowed.get(name, "") for name in entry.partitions.split(",")), key=_seconds)
            if entry.state == "PENDING" and _seconds(most) < _seconds(entry.time_limit) < math.inf:
                yield entry, most

    def cancel(self) -> None:
        _call("scancel", *self.where, *self.ids)

    @property
    def cancel_command(self) -> str:
        return shlex.join(["scancel", *self.where, *self.ids])


class ListedJobs(Jobs):
    """Keeps the commands, and submits nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.commands: list[str] = []

    def submit(self, arguments: Sequence[str]) -> None:
        self.ids.append(f"JOB{len(self.ids) + 1}")
        self.commands.append(f"{self.ids[-1]}: {shlex.join(['sbatch', *arguments])}")


def queue_limits() -> tuple[int, int]:
    """The most tasks in an array, and the most jobs in the queue, on any cluster that `sbatch` may choose."""
    named = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS") or ""
    places = [[f"--clusters={name}"] for name in named.split(",") if name not in ("", "all")] or [[]]
    configuration = "\n".join(_call("scontrol", *where, "show", "config") for where in places)

    def least(pattern: str, default: int) -> int:
        return min(map(int, re.findall(rf"(?:{pattern})\s*=\s*(\d+)", configuration)), default=default)

    if (array_size := least("MaxArraySize|max_array_tasks", USUAL_LIMITS[0])) == 0:
        raise InputError("this cluster has job arrays turned off (MaxArraySize is 0)")
    return array_size, least("MaxJobCount", USUAL_LIMITS[1])


def seconds_in(time: str) -> float | None:
    """A time as `sbatch` reads it, or None. No limit is infinite."""
    if time.upper() in ("INFINITE", "UNLIMITED", "-1"):
        return math.inf
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", time, re.ASCII)):
        return None
    parts = [float(part) for part in found[2].split(":")]
    units = (3600, 60, 1) if found[1] or len(parts) == 3 else (60, 1)
    return 86400 * float(found[1] or 0) + sum(part * unit for part, unit in zip(parts, units, strict=False)) or math.inf


def gigabytes_in(size: str) -> float | None:
    """A size as `sbatch` reads it, or None. Its 0 is all of a node's memory."""
    if not (found := re.fullmatch(r"(\d+)(?:([KMGT])I?B?)?", size.upper(), re.ASCII)):
        return None
    return float(found[1]) * 1024 ** (1 + "KMGT".index(found[2] or "M")) / 1e9 or math.inf


def _seconds(time: str) -> float:
    """Slurm may print a word in place of a limit."""
    return seconds_in(time) or math.inf


def _call(*command: str) -> str:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_UNWANTED_VARIABLES)}
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, stdin=subprocess.DEVNULL, env=environment, check=False
        )
    except FileNotFoundError:
        raise InputError(f"this needs Slurm's {command[0]}, which is not on the PATH") from None
    if done.returncode:
        raise InputError(f"Slurm refused: {done.stderr.strip() or done.stdout.strip()}")
    return done.stdout
