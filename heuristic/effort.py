"""How both heuristics read their clock."""

import math

from ctpr.clock import Clock
from ctpr.method import Task
from ctpr.work import DENSE_ARC, DISTANCE, ROAD_ARC

_DENSE_DEGREE = 10  # arcs a node, from which `Network.distances` never uses hub labels


def has_only_a_time_limit(task: Task) -> bool:
    """Only then may a heuristic decide by the seconds, so as to use all of them on any machine."""
    return math.isinf(task.clock.work_limit) and math.isfinite(task.clock.limit) and not task.is_warm_start


def in_seconds(clock: Clock) -> Clock:
    """The same clock without its limit on work, for a step that must be completed to have a plan at all."""
    return Clock(clock.remaining, clock.interrupt, meter=clock.meter)


def threads_charged(task: Task, threads: int) -> int:
    """The user's work limit holds for all threads together. A share of a time limit holds for each, as seconds do."""
    return 1 if task.options.work_limit is None and math.isfinite(task.clock.budget) else threads


def charge_distance_matrix(task: Task) -> None:
    """Also if the network holds it already, so that work does not depend on who asked first."""
    size, arcs = task.network.num_stops + 1, len(task.network.costs)
    task.clock.charge(DISTANCE, size**2)
    if arcs < _DENSE_DEGREE * task.network.num_nodes:
        task.clock.charge(ROAD_ARC, arcs)
    else:
        task.clock.charge(DENSE_ARC, size * arcs)
