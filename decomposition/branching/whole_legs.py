"""A point whose legs are whole. With splits its tours need not be, so it may or may not be a plan."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ctpr import work
from ctpr.clock import Clock
from ctpr.network import DEPOT, Routes
from ctpr.plugins import row
from ctpr.problem.routes import is_feasible
from ctpr.tolerance import ROUNDING
from decomposition.branching.rules import Branching
from decomposition.master.point import MasterPoint

Legs = Counter[tuple[int, int]]


def plan_on_legs(point: MasterPoint, clock: Clock) -> Routes | None:
    """A plan that drives exactly the point's legs, if there is one. It tries every way to join them into tours."""
    network, left = point.problem.network, _legs(point)
    loads = network.loads([[head for _, head in left if head != DEPOT]])
    if loads is None:
        return None
    unshared = {stop: load for stop, load in loads.items() if round(point.visits[stop]) == 1}
    tours: list[tuple[int, ...]] = []
    choices = [_next_tours(left.copy(), unshared, network.load_limit, (), clock)]
    while choices:
        if len(tours) == len(choices):
            left.update(pairwise([DEPOT, *tours.pop(), DEPOT]))
        if (tour := next(choices[-1], None)) is None:
            choices.pop()
            continue
        tours.append(tour)
        left.subtract(pairwise([DEPOT, *tour, DEPOT]))
        if left.total():
            choices.append(_next_tours(+left, unshared, network.load_limit, tour, clock))
        elif is_feasible(network, tours, point.problem.splits):
            return tours
    return None


def other_legs(point: MasterPoint) -> Branching:
    """Every plan with other legs than the point's drives one of them less often, or else makes more visits."""
    children: list[tuple[row.Requirement, ...]] = []
    kept: list[row.Requirement] = []
    legs = _legs(point)
    for (tail, head), count in legs.items():
        children.append((*kept, row.leg(tail, head).at_most(count - 1)))
        kept.append(row.leg(tail, head).at_least(count))
    visits = sum(count for (tail, _), count in legs.items() if tail != DEPOT)
    children.append((*kept, row.visits(range(1, point.problem.size)).at_least(visits + 1)))
    return Branching("other legs", tuple(children), 0.5)


def _legs(point: MasterPoint) -> Legs:
    counts = np.rint(point.flow).astype(np.int64)
    return Counter({(tail, head): int(counts[tail, head]) for tail, head in np.argwhere(counts).tolist()})


def _next_tours(
    legs: Legs, unshared: dict[int, float], limit: float, previous: tuple[int, ...], clock: Clock
) -> Iterator[tuple[int, ...]]:
    """The tours on `legs` that can carry their unshared stops, and come next when a plan's tours are sorted."""
    following: dict[int, list[int]] = {}
    for tail, head in legs:
        following.setdefault(tail, []).append(head)
    paths: list[tuple[tuple[int, ...], float]] = [((min(following[DEPOT]),), 0.0)] if DEPOT in following else []
    while paths:
        clock.charge(work.PATH_JOINED)
        clock.check()
        path, load = paths.pop()
        load += unshared.get(path[-1], 0)
        for head in following.get(path[-1], ()) if load <= limit * (1 + ROUNDING) else ():
            if head == DEPOT and path >= previous:
                yield path
            elif head != DEPOT and head not in path:
                paths.append(((*path, head), load))
