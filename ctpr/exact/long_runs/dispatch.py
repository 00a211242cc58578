"""A tree on several processes.

Jobs are handed out ahead, so that no process waits for another. Their reports are read in the order of the jobs, and
each new job is made right after a report. So what a job holds never depends on which process was faster.
"""

import logging
import math
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker

import cloudpickle
from joblib.externals.loky import ProcessPoolExecutor

from ctpr.clock import Stopped
from ctpr.exact.long_runs import jobs
from ctpr.exact.long_runs.jobs import Briefing, CannotShare, Job, Report
from ctpr.exact.long_runs.portable import Portable, Prepare, Processes, add_to
from ctpr.exact.tree import TreeNode

_POLL_SECONDS = 0.05
_MOST_DEATHS = 3  # without a report between them


@dataclass(eq=False)
class _Errand:
    nodes: list[TreeNode]
    job: Job
    future: "Future[Report]"


class Dispatcher:
    """The nodes of a job stay taken until its report is read, so a process that dies loses none."""

    def __init__(self, portable: Portable, prepare: Prepare, settings: Processes) -> None:
        self._portable, self._prepare, self._settings = portable, prepare, settings
        self._state, self._tree, self._task = portable.state, portable.tree, portable.state.task
        self._clock, self._room = self._task.clock, settings.jobs_ahead * self._task.options.threads
        self._errands: deque[_Errand] = deque()
        self._executor: ProcessPoolExecutor | None = None
        self._jobs, self._first = 0, (self._clock.work, self._tree.nodes)

    def explore(self) -> None:
        """As `Tree.explore`. It leaves nodes waiting only if the processes fail."""
        tree, clock, relaxation = self._tree, self._clock, self._portable.relaxation
        tree.explore(relaxation, lambda: clock.work >= self._settings.start_after)
        try:
            if tree.waiting:
                self._briefing = self._pickled_briefing()
                self._start()
                ready = clock.work + self._settings.head_start
                tree.explore(relaxation, lambda: clock.work >= ready)
                self._share()
        except CannotShare as reason:
            logging.getLogger("ctpr").warning("The tree goes on in one process, since %s.", reason)
            self._state.notes.append(f"The tree went on in one process, since {reason}.")
            nodes = [node for errand in self._errands for node in errand.nodes]
            tree.replace(nodes, nodes)
        finally:
            self._shut_down()

    def _share(self) -> None:
        try:
            while self._tree.waiting or self._errands:
                self._clock.check()
                self._hand_out()
                if self._errands:
                    self._read(self._errands[0], self._next_report())
                    self._portable.between_jobs()
        except Stopped:
            if self._clock.work < self._clock.work_limit:  # the wall clock has decided, so the order no longer matters
                for errand in [one for one in self._errands if one.future.done() and not one.future.exception()]:
                    self._read(errand, errand.future.result())
            raise
        self._tree.announce_bound()

    def _hand_out(self) -> None:
        """While few nodes are open, jobs are short, so that the others soon get some."""
        tree, clock, errands = self._tree, self._clock, self._errands
        a_node = (clock.work - self._first[0]) / max(1, tree.nodes - self._first[1]) or math.inf
        while tree.waiting and len(errands) < self._room:
            if errands and sum(max(errand.job.work, a_node) for errand in errands) >= clock.remaining_work:
                return
            work = self._settings.job_work * min(1, (len(tree.waiting) - 1) / self._room)
            if nodes := tree.take(max(1, min(round(work / a_node), len(tree.waiting) // self._room))):
                job = self._job(nodes, work)
                errands.append(_Errand(nodes, job, self._submit(job)))

    def _job(self, nodes: list[TreeNode], work: float) -> Job:
        portable, state, clock = self._portable, self._state, self._clock
        self._jobs += 1
        return Job(
            self._jobs,
            portable.stored(nodes),
            work,
            clock.remaining_work,
            state.routes,
            state.cost,
            self._task.witnesses.plans(self._task.network),
            state.bound,
            portable.lessons(),
            clock.work,
            dict(state.profile.work),
        )

    def _next_report(self) -> Report:
        for _ in range(_MOST_DEATHS):
            with self._state.timing("waiting"):
                while not wait([self._errands[0].future], _POLL_SECONDS).done:
                    self._clock.check()
            try:
                return self._errands[0].future.result()
            except BrokenExecutor:
                self._clock.check()  # Slurm's SIGTERM ends all processes at once
                self._restart()
        self._clock.mark_unrepeatable()
        raise CannotShare(f"the others died {_MOST_DEATHS} times, perhaps for lack of memory")

    def _read(self, errand: _Errand, report: Report) -> None:
        """The plan comes before the nodes, which may rest on it."""
        portable, state, tree = self._portable, self._state, self._tree
        for guarded, claims in zip(portable.guarded, report.claims, strict=True):
            guarded.guard(claims)
        for plan in report.plans:
            self._task.hold(plan)
        if tracer := self._task.tracer:
            tracer.replay(report.events, self._clock.work, tree.nodes, len(tree.waiting))
        with state.timing("jobs"):
            self._clock.meter.work += report.work
        add_to(state.profile.work, report.work_by_component | {"jobs": -sum(report.work_by_component.values())})
        add_to(state.profile.seconds, report.seconds_by_component)
        if report.best is not None and report.best != errand.job.best:
            state.submit(report.best)
        portable.add_counters(report.counters)
        is_root = any(node.depth == 0 for node in errand.nodes)
        portable.learn(report.lessons if is_root else report.lessons._replace(unit=tree.unit))
        tree.deepest = max(tree.deepest, report.deepest)
        self._errands.remove(errand)
        state.counts["jobs"] += 1
        tree.replace(errand.nodes, portable.restored(report.left), portable.restored(report.given_up))

    def _pickled_briefing(self) -> bytes:
        task, legacy = self._task, self._portable.legacy()
        given = task.method, task.network.instance, task.options, self._state.reductions
        if multiprocessing.current_process().daemon:
            raise CannotShare("a worker of multiprocessing may start no others")
        try:
            return cloudpickle.dumps(Briefing(*given, self._prepare, legacy, bool(task.tracer)))
        except Exception as error:
            raise CannotShare(f"a plug-in cannot be sent to another ({error})") from None

    def _start(self) -> None:
        count, arguments = self._task.options.threads, (self._briefing, os.getpid())
        try:
            self._executor = ProcessPoolExecutor(count, initializer=jobs.begin, initargs=arguments)
            with _deaf_to_ctrl_c():
                self._executor.submit(os.getpid)  # the first call starts them all
        except OSError as error:
            raise CannotShare(f"no other can be started ({error})") from None

    def _submit(self, job: Job) -> "Future[Report]":
        assert self._executor
        try:
            return self._executor.submit(jobs.do, job)
        except BrokenExecutor as error:
            failed: Future[Report] = Future()
            failed.set_exception(error)
            return failed

    def _restart(self) -> None:
        """One death ends all processes. The same jobs give the same reports, so the run still repeats."""
        logging.getLogger("ctpr").warning("A process of the tree died. Its nodes are solved again.")
        self._shut_down()
        self._start()
        for errand in self._errands:
            if not errand.future.done() or errand.future.exception():
                errand.future = self._submit(errand.job)

    def _shut_down(self) -> None:
        if self._executor:
            with suppress(OSError):
                self._executor.shutdown(kill_workers=True)
            self._executor = None


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process that is started meanwhile stays so, also while it imports. This one hears it afterwards."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # its start would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
