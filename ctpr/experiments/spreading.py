"""One instance over a Slurm array, in rounds: split the checkpoint, let a task go on with each part, and merge them.

Only a merge changes the checkpoint, so whatever happens to a task or to this process, its nodes are still there.
"""

import json
import logging
import math
import shlex
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ctpr.checkpointing import with_checkpoint, with_totals
from ctpr.clock import Clock
from ctpr.errors import InputError
from ctpr.exact.checkpoint import Checkpoint, has_other_nodes, summary_of
from ctpr.exact.long_runs.parts import is_sequel, merged, split
from ctpr.experiments.experiment import digest, file_name
from ctpr.experiments.locks import describe_lock, try_lock
from ctpr.experiments.slurm import Request, wait_for, warn_of_limits
from ctpr.experiments.slurm_client import Jobs, queue_limits
from ctpr.experiments.supervisor import SECONDS_PER_UNIT
from ctpr.files.tree_file import TreeFile, read_tree, write_tree
from ctpr.instance import Instance
from ctpr.method import Task
from ctpr.network import Network
from ctpr.problem.features import features_of
from ctpr.progress import Tracker
from ctpr.result import Result
from ctpr.running.admission import admit
from ctpr.running.registry import load_method
from ctpr.solving import checked_result
from ctpr.support.files import write_atomically

_SPARE_MINUTES = 15  # for compiling, reading and saving
_MOST_IDLE_ROUNDS = 2

_say = logging.getLogger("ctpr").warning


@dataclass(frozen=True)
class Spread:
    """`arguments` are those of `ctpr solve` for a task, less its checkpoint. `options` says the same in Python."""

    instance: Instance
    method: str
    options: dict[str, Any]
    arguments: Sequence[str]
    path: Path
    parts: int
    request: Request

    def run(self, rounds: float = math.inf) -> Result:
        """Until a proof, or for so many `rounds`. One that an earlier command left under way is the first."""
        if self._opened()[1].part:
            raise InputError(f"{self.path}: this is a part of a checkpoint; name the whole one")
        with try_lock(lock := self._home / "lock") as is_held:
            if not is_held:
                raise InputError(f"{self.path} is being spread already: {describe_lock(lock)}")
            done = idle = 0
            while not (checkpoint := self._opened()[1]).is_settled and done < rounds and idle < _MOST_IDLE_ROUNDS:
                done += 1
                idle = 0 if self._round(checkpoint, done) else idle + 1
        task, checkpoint = self._opened()
        result = with_totals(
            checked_result(load_method(self.method), task, checkpoint.outcome(), "none"), checkpoint.earlier
        )
        stalled = f"{idle} rounds in a row solved no node. Give a longer limit, or see the logs in {self._home}."
        is_stalled = idle >= _MOST_IDLE_ROUNDS and not checkpoint.is_settled
        statistics = result.statistics | {"checkpoint": summary_of(checkpoint.earlier)}
        return replace(result, message=stalled if is_stalled else result.message, statistics=statistics)

    @property
    def _home(self) -> Path:
        return Path(f"{self.path}.parts").absolute()

    def _opened(self) -> tuple[Task, Checkpoint]:
        """This refuses all that a task would."""
        method, clock = load_method(self.method), Clock()
        options = admit(self.method, method, features_of(self.instance), **self.options)[0]
        task = Task(self.method, Network(self.instance), options, clock, Tracker(clock))
        task = with_checkpoint(task, method, self.path)
        assert task.checkpoint
        return task, task.checkpoint

    def _round(self, checkpoint: Checkpoint, number: int) -> bool:
        """Whether it got further."""
        whole = checkpoint.earlier
        name = digest([vars(replace(whole, tree=None)), [node.bound for node in whole.tree.nodes] if whole.tree else 0])
        folder = self._home / name
        if (record := folder / "jobs.json").exists():
            count, jobs = _recorded(record)
            parts = split(whole, count, name)
            _say("Round %d: waiting for job %s, which an earlier command submitted.", number, jobs.ids[0])
        else:
            parts = split(whole, min(self.parts, *queue_limits()), name)
            jobs = self._submitted(parts, folder)
            write_atomically(record, json.dumps([len(parts), jobs.ids, jobs.where]))
            _say("Round %d: job %s solves %s.", number, jobs.ids[0], _described(whole, len(parts)))
            warn_of_limits(jobs)
        try:
            wait_for(jobs)
        except KeyboardInterrupt:
            _say("The tasks go on, and the same command merges them. To end them sooner: %s", jobs.cancel_command)
            raise
        after = merged(whole, self._returned(parts, folder, jobs), len(parts))
        checkpoint.write(after)
        shutil.rmtree(folder, ignore_errors=True)
        _say("Round %d: %s.", number, _standing(after))
        return has_other_nodes(whole.tree, after.tree)

    def _submitted(self, parts: Sequence[TreeFile], folder: Path) -> Jobs:
        for number, part in enumerate(parts):
            write_tree(folder / f"{number}.tree", part)
        command = shlex.join([sys.executable, "-P", "-m", "ctpr", "solve", *self.arguments, "--checkpoint"])
        script = f'#!/bin/sh\nexec {command} {shlex.quote(str(folder))}/"$SLURM_ARRAY_TASK_ID".tree\n'
        write_atomically(folder / "job.sh", script)
        seconds = 1.1 * (self.options["time_limit"] or 0) or SECONDS_PER_UNIT * self.options["work_limit"]
        array = [f"--array=0-{len(parts) - 1}", f"--cpus-per-task={self.options['threads']}", str(folder / "job.sh")]
        jobs, name = Jobs(), f"ctpr-parts-{file_name(self.instance.name)}"
        try:
            self.request.submit(jobs, name, self._home, "%A_%a.log", math.ceil(seconds / 60) + _SPARE_MINUTES, array)
        except InputError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return jobs

    def _returned(self, parts: Sequence[TreeFile], folder: Path, jobs: Jobs) -> Iterator[TreeFile]:
        """One at a time, since all together may not fit in memory."""
        for number, given in enumerate(parts):
            returned = given
            with suppress(InputError):
                returned = read_tree(folder / f"{number}.tree")
            if not is_sequel(given, returned) and not returned.doubt:
                log = self._home / f"{jobs.ids[0]}_{number}.log"
                _say("Task %d saved nothing, so its nodes stay open. See %s", number, log)
                returned = given
            yield returned


def _recorded(path: Path) -> tuple[int, Jobs]:
    jobs = Jobs()
    try:
        count, jobs.ids, jobs.where = json.loads(path.read_bytes())
    except (OSError, ValueError, TypeError):
        raise InputError(f"{path}: damaged; delete its folder, and the round is done again") from None
    return count, jobs


def _described(whole: TreeFile, count: int) -> str:
    if not whole.tree:
        return "the root, and begins the tree"
    nodes = len(whole.tree.nodes)
    return f"{nodes:,} open node{'s' * (nodes != 1)} in {count} part{'s' * (count != 1)}"


def _standing(file: TreeFile) -> str:
    figures = [f"{name} {value:.2f}" for name, value in (("cost", file.cost), ("bound", file.bound)) if value]
    return ", ".join([*figures, f"open nodes: {len(file.tree.nodes):,}" if file.tree else "no tree"])
