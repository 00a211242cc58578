"""A point whose legs are whole. With splits its tours need not be, so it may or may not be a plan."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ctpr import work
from ctpr.clock import Clock
from ctpr.network import DEPOT, Routes
from ctpr.plugins import row
from ctpr.problem.fleet_terms import FleetTerms
from ctpr.problem.route import Route
from ctpr.problem.routes import is_feasible
from ctpr.tolerance import ROUNDING
from decomposition.branching.rules import Branching, leg_of
from decomposition.fleet.days import Legs, next_days
from decomposition.master.point import MasterPoint


def plan_on_legs(point: MasterPoint, clock: Clock) -> Routes | None:
    """A plan that drives exactly the point's legs, if there is one. It tries every way to join them into tours."""
    problem, network, fleet, left = point.problem, point.network, point.network.fleet, _legs(point)
    loads = network.loads([[head for _, _, head in left if DEPOT < head < problem.size]])
    if loads is None:
        return None
    unshared = {stop: load for stop, load in loads.items() if round(point.visits[stop]) == 1}
    tried = set[frozenset]()

    def next_tours(previous: Route) -> Iterator[Route]:
        if problem.layers is None or not fleet.has_trips:
            return _next_tours(+left, unshared, fleet, previous, clock)
        if len(unshared) == len(loads):  # whether the other legs make days then owes nothing to the days so far
            if (key := frozenset((+left).items())) in tried:
                return iter(())
            tried.add(key)
        return next_days(+left, unshared, problem.layers, clock)

    def legs_of(tour: Route) -> Iterator[tuple[int, int, int]]:
        return ((tour.kind, *leg) for leg in pairwise(fleet.calls(tour)))

    tours: list[Route] = []
    choices = [next_tours(Route())]
    while choices:
        if len(tours) == len(choices):
            left.update(legs_of(tours.pop()))
        if (tour := next(choices[-1], None)) is None:
            choices.pop()
            continue
        tours.append(tour)
        left.subtract(legs_of(tour))
        if left.total():
            choices.append(next_tours(tour))
        elif is_feasible(network, tours, problem.splits):
            return tours
    return None


def other_legs(point: MasterPoint) -> Branching:
    """Every plan with other legs than the point's drives one of them less often, or else makes more visits."""
    children: list[tuple[row.Requirement, ...]] = []
    kept: list[row.Requirement] = []
    problem, legs = point.problem, _legs(point)
    for leg, count in legs.items():
        children.append((*kept, leg_of(problem, *leg).at_most(count - 1)))
        kept.append(leg_of(problem, *leg).at_least(count))
    visits = sum(count for (_, tail, _), count in legs.items() if DEPOT < tail < problem.size)
    children.append((*kept, row.visits(range(1, problem.size)).at_least(visits + 1)))
    return Branching("other legs", tuple(children), 0.5)


def _legs(point: MasterPoint) -> Legs:
    counts = np.rint(point.kind_flows).astype(np.int64)
    return Counter(
        {(kind, tail, head): int(counts[kind, tail, head]) for kind, tail, head in np.argwhere(counts).tolist()}
    )


def _next_tours(
    legs: Legs, unshared: dict[int, float], fleet: FleetTerms, previous: Route, clock: Clock
) -> Iterator[Route]:
    """The tours on `legs` that can carry their unshared stops, and come next when a plan's tours are sorted."""
    if (first := min((leg for leg in legs if leg[1] == DEPOT), default=None)) is None:
        return
    kind, following = first[0], dict[int, list[int]]()
    for _, tail, head in (leg for leg in legs if leg[0] == kind):
        following.setdefault(tail, []).append(head)
    paths: list[tuple[tuple[int, ...], float]] = [((first[2],), 0.0)]
    while paths:
        clock.charge(work.PATH_JOINED)
        clock.check()
        path, load = paths.pop()
        load += unshared.get(path[-1], 0)
        for head in following.get(path[-1], ()) if load <= fleet.load_limits[kind] * (1 + ROUNDING) else ():
            if head == DEPOT and (kind, path) >= (previous.kind, tuple(previous)):
                yield Route(path, kind)
            elif head != DEPOT and head not in path:
                paths.append(((*path, head), load))
