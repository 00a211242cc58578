"""Cuts for a limit of p stops on a tour."""

import math

import numpy as np

from ctpr.cuts import Cut, Point
from ctpr.cuts.families import capacity
from ctpr.cuts.point import MIN_VIOLATION
from ctpr.problem.lists import Lists


def stop_count_cuts(point: Point, most: int) -> list[Cut]:
    """The `most` most violated. They see the point's own lists, which may be a node's shortened ones."""
    network = point.network
    limit = math.inf if network.max_stops is None else network.max_stops
    if network.stop_duration > 0:
        limit = min(limit, float(np.floor(network.duration_limit / network.stop_duration * (1 + 1e-12))))
    if limit >= network.num_stops:
        return []
    cuts = [*_on_packed_lists(point, limit), _on_open_stops(point, limit)]
    violations = {cut: point.violation(cut) for cut in cuts}
    return sorted((cut for cut, by in violations.items() if by > MIN_VIOLATION), key=lambda cut: -violations[cut])[
        :most
    ]


def _on_packed_lists(point: Point, limit: float) -> list[Cut]:
    """Lists that share no stop need a stop each. That is a load of 1, in vehicles of capacity p."""
    lists = point.network.flat_lists
    taken, packed = np.zeros(lists.size, np.bool_), []
    for listed in sorted(lists.minimal, key=lambda listed: (round(point.opened[listed].sum(), 3), len(listed))):
        if not taken[listed].any():
            taken[listed] = True
            packed.append(listed.tolist())
    counting = point.network.with_lists(Lists.of(packed, lists.size))
    counting.amounts, counting.total_amount = np.ones(len(packed)), len(packed)
    counting.capacity = counting.load_limit = limit
    return list(
        capacity.separate(Point(counting, point.tails, point.heads, point.flow, point.opened, clock=point.clock))
    )


def _on_open_stops(point: Point, limit: float) -> Cut:
    """p out(S) >= the sum of s_j over S."""
    inside = point.min_cut({stop: point.opened[stop] / limit for stop in np.flatnonzero(point.opened).tolist()})
    return Cut(inside, {stop: -1 / limit for stop in inside if stop < len(point.opened)}, at_least=0)
