"""The other processes' side. A report depends on its job alone: not on the process that did it, nor on earlier jobs."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ctpr.clock import Clock, Stopped
from ctpr.exact.long_runs.portable import Lessons, Portable, Prepare
from ctpr.exact.state import SolveState
from ctpr.files.tree_file import Counters, StoredNode
from ctpr.instance import Instance
from ctpr.method import Task
from ctpr.network import Network, Routes
from ctpr.options import Options
from ctpr.problem.reductions import Reductions
from ctpr.progress import Tracker
from ctpr.support.fingerprints import fingerprint
from ctpr.support.runtime import solver_runtime
from ctpr.trace import TraceEvent, Tracer


class Briefing(NamedTuple):
    """What is the same for all jobs of a tree."""

    method: str
    instance: Instance
    options: Options
    reductions: Reductions
    prepare: Prepare
    legacy: Any
    is_traced: bool


class Job(NamedTuple):
    """Search below `nodes` until `work` is spent; or up to the middle of a node, for `most_work`.

    The others are the run's as of now. Its work is among them, since some steps get a share of that.
    """

    number: int
    nodes: Sequence[StoredNode]
    work: float
    most_work: float
    best: Routes | None
    cost: float
    plans: Sequence[Routes]
    bound: float
    lessons: Lessons
    work_so_far: float
    work_by_component: dict[str, float]


class Report(NamedTuple):
    """Each plan of the job's nodes that is below the cutoff of `best` is in one of `left` or `given_up`."""

    left: Sequence[StoredNode]
    given_up: Sequence[StoredNode]
    best: Routes | None
    plans: Sequence[Routes]
    claims: Sequence[Any]
    lessons: Lessons
    counters: Counters
    deepest: int
    work: float
    work_by_component: dict[str, float]
    seconds_by_component: dict[str, float]
    events: Sequence[TraceEvent]


class CannotShare(Exception):
    """Other processes are of no use, for the reason given."""


class Worker:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._network = briefing, Network(briefing.instance)
        self._reopen = briefing.prepare(self._new_state(briefing.options, Clock(), []))

    def do(self, job: Job) -> Report:
        options, events = self._briefing.options, list[TraceEvent]()
        clock = Clock(work_limit=job.work_so_far + job.most_work)
        clock.meter.work = job.work_so_far
        state = self._new_state(replace(options, seed=(options.seed + job.number) % 2**31), clock, events)
        portable = self._portable(state, job)
        tree, known = portable.tree, state.task.witnesses.plans(self._network)
        plugins = fingerprint(*portable.plugins)
        with suppress(Stopped), state.recording(tree):
            tree.explore(portable.relaxation, lambda: tree.nodes > 0 and clock.work >= job.work_so_far + job.work)
        if fingerprint(*portable.plugins) != plugins:
            raise CannotShare("a plug-in changes its own data, and each process would have another copy of that")
        if state.task.tracer:
            state.task.tracer.finish()
        lessons, before = portable.lessons(), job.work_by_component
        return Report(
            portable.stored([*tree.waiting, *tree.taken.values()]),
            portable.stored(tree.given_up),
            state.routes,
            state.task.witnesses.plans(self._network)[len(known) :],
            [one.claims() for one in portable.guarded],
            lessons._replace(scores=dict(lessons.scores.items() - job.lessons.scores.items())),
            portable.counters(),
            tree.deepest,
            clock.work - job.work_so_far,
            {name: work - before.get(name, 0) for name, work in state.profile.work.items()},
            dict(state.profile.seconds),
            [replace(event, work=event.work - job.work_so_far) for event in events],
        )

    def _new_state(self, options: Options, clock: Clock, events: list[TraceEvent]) -> SolveState:
        briefing, tracker = self._briefing, Tracker(clock)
        tracer = Tracer(events.append, clock, tracker) if briefing.is_traced else None
        task = Task(briefing.method, self._network, options, clock, tracker, tracer=tracer)
        task.witnesses.searched = True  # each job brings the plans
        state = SolveState(task, briefing.reductions)
        state.seek_plans()
        return state

    def _portable(self, state: SolveState, job: Job) -> Portable:
        state.routes, state.cost = job.best, job.cost
        for plan in job.plans:
            state.task.hold(plan)
        state.profile.work |= job.work_by_component
        portable = self._reopen(state)
        portable.inherit(self._briefing.legacy)
        portable.learn(job.lessons)
        portable.tree.elsewhere = job.bound
        portable.tree.add(*portable.restored(job.nodes))
        return portable


_worker: Worker | CannotShare = CannotShare("a process has no briefing")


def begin(briefing: bytes, parent: int) -> None:
    """Once in each process. Only the parent hears Ctrl-C, and it ends the others."""
    global _worker
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    try:
        _worker = Worker(pickle.loads(briefing))
    except Exception as error:
        _worker = CannotShare(f"another could not begin ({type(error).__name__}: {error})")


def do(job: Job) -> Report:
    if isinstance(_worker, CannotShare):
        raise _worker
    with solver_runtime():
        return _worker.do(job)


def _end_with(parent: int) -> None:
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
