"""Cuts for the capacities of points, on open stops alone.

*Relief*: if stop j is open, and demands H that list it exceed its capacity by e, then at least e of them must go to
stops that they prefer. With d_k for the amount in H that prefers k to j: s_j <= the sum of min(1, d_k / e) s_k.

*Room*: any demands H need room. With a_j the amount in H that lists j, or its capacity if that is less, the sum of
a_j s_j is at least d(H). The cut is the mixed-integer rounding of this, in units of a capacity.
"""

from collections.abc import Iterator

import numpy as np

from ctpr import work
from ctpr.cuts.cut import Cut
from ctpr.cuts.point import Point
from ctpr.cuts.separation.overflow_search import OpenLists, crowded_demands, overflowing_demands
from ctpr.problem.lists import Lists
from ctpr.tolerance import NOISE, ROUNDING, TINY


def separate(point: Point) -> Iterator[Cut]:
    """Heuristic, but exact at whole points."""
    network, opened = point.network, np.minimum(point.opened, 1)
    if not network.points.has_capacities:
        return
    # The factor keeps the rounding of a sum from taking a load that just fits for too much.
    lists, limits = network.flat_lists, network.points.load_limits * (1 + ROUNDING)
    used = lists.keeping(opened[lists.stops] > NOISE)
    seen = OpenLists(used.first, used.stops, used.demands, *used.by_stop, opened, network.amounts, limits)
    point.clock.charge(work.SET_SEARCH, len(used.stops))
    for stop in np.flatnonzero((opened > NOISE) & np.isfinite(limits)).tolist():
        if len(demands := overflowing_demands(seen, stop)):
            yield _relief(lists, network.amounts, demands, stop, limits[stop])
    unit = float(max(limits[np.isfinite(limits)].max(), network.amounts.max()))
    for chosen in np.unique(crowded_demands(seen, unit), axis=0):
        yield _room(lists, network.amounts * chosen / unit, limits / unit)


def _relief(lists: Lists, amounts: np.ndarray, demands: np.ndarray, stop: int, limit: float) -> Cut:
    ends = np.zeros(len(lists), np.intp)
    ends[demands] = lists.find(demands, np.full(len(demands), stop))
    before = np.arange(len(lists.stops)) < ends[lists.demands]
    leaving = np.bincount(lists.stops[before], amounts[lists.demands[before]], lists.size)
    return _cut(np.minimum(leaving / max(amounts[demands].sum() - limit, TINY), 1), 0, stop)


def _room(lists: Lists, amounts: np.ndarray, limits: np.ndarray) -> Cut:
    room, total = np.minimum(np.bincount(lists.stops, amounts[lists.demands], lists.size), limits), amounts.sum()
    needed = np.ceil(total := total * (1 - ROUNDING))
    return _cut(np.minimum(np.floor(room) + np.minimum(1, room % 1 / (total - needed + 1)), needed), needed)


def _cut(weights: np.ndarray, at_least: float, relieved: int | None = None) -> Cut:
    """Raising a coefficient keeps the cut valid, and keeps solvers from taking it for 0."""
    stops = np.flatnonzero(weights)
    terms = dict(zip(stops.tolist(), np.maximum(weights[stops], NOISE).tolist(), strict=True))
    return Cut((), terms | ({} if relieved is None else {relieved: -1.0}), at_least=at_least)
