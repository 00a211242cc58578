"""Stop-count cuts, for a limit of p stops on a tour: p out(S) >= s(S), and capacity cuts that count stops as load.

Each open stop in S is visited by a tour that leaves S, and one tour visits at most p of them. A limit on the duration
gives such a p too, if a stop takes time.
"""

import math

import numpy as np

from ctpr.cuts import Cut, Point
from ctpr.cuts.families import capacity
from ctpr.problem.lists import Lists
from ctpr.tolerance import ROUNDING


def separate(point: Point) -> list[Cut]:
    network = point.network
    limit = math.inf if network.max_stops is None else network.max_stops
    if network.stop_duration > 0:
        limit = min(limit, float(np.floor(network.duration_limit / network.stop_duration * (1 + ROUNDING))))
    if limit >= network.num_stops:
        return []
    return [*_on_packed_lists(point, limit), _on_open_stops(point, limit)]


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
