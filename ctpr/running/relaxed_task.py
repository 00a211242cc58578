"""Bounding an instance with kinds or trips by methods that take neither."""

from dataclasses import replace

from ctpr.method import Task
from ctpr.network import Network
from ctpr.problem.plain_relaxation import plain_relaxation
from ctpr.progress import Progress, Tracker


def relaxed_task(task: Task) -> Task:
    """A task on the plain relaxation. Its bounds reach the tracker of `task`; its plans are none of that instance."""
    plain, offset = plain_relaxation(task.network.instance)

    def hear(event: Progress) -> None:
        task.tracker.report(event.method, None, None if event.bound is None else event.bound + offset, event.details)

    options = replace(task.options, cuts=None)
    return Task(task.method, Network(plain), options, task.clock, Tracker(task.clock, hear, counts_work=True))
