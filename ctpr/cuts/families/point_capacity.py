"""Cuts for the capacities of points, on open stops alone.

*Relief*: if stop j is open, and demands H that list it exceed its capacity by e, then at least e of them must go to
stops that they prefer. With d_k for the amount in H that prefers k to j: s_j <= the sum of min(1, d_k / e) s_k.

*Room*: any demands H need room. With a_j the amount in H that lists j, or its capacity if that is less, the sum of
a_j s_j is at least d(H). The cut is the mixed-integer rounding of this, in units of a capacity.

Either asks for at most 1 in all. So the terms of the stops in a set S may give way to out(S), which is at least 1 if
any of them is open.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ctpr import work
from ctpr.cuts.cut import Cut
from ctpr.cuts.families.covering import CREEP
from ctpr.cuts.point import Point
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.cuts.separation.overflow_search import OpenLists, amounts_listing, crowded_demands, overflowing_demands
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists
from ctpr.tolerance import MIN_VIOLATION, NOISE, ROUNDING, TINY, WHOLE

_WORTH_A_SET = 0.02


class _Need(NamedTuple):
    """The sum of `weights` x s is at least 1; or at least s of the `relieved` stop, if that is not the depot."""

    weights: np.ndarray
    relieved: int = DEPOT


def separate(point: Point) -> Iterator[Cut]:
    """Heuristic, but exact at whole points."""
    network, opened = point.network, np.minimum(point.opened, 1)
    if not network.points.has_capacities:
        return
    # The factor keeps the rounding of a sum from taking a load that just fits for too much.
    lists, limits = network.flat_lists, network.points.load_limits * (1 + ROUNDING)
    needs = [*_reliefs(lists, network.amounts, opened, limits), *_rooms(lists, network.amounts, opened, limits)]
    if lists is not network.points.lists and np.all(np.minimum(opened, 1 - opened) <= WHOLE):
        # A node's lists lack the offers that overfill a stop, so they may pass a point that the true ones refuse.
        needs += _reliefs(network.points.lists, network.amounts, opened, limits)
    point.clock.charge(work.SET_SEARCH, int(np.count_nonzero(opened[lists.stops])))
    cuts = MinCuts(network.num_nodes, point.tails, point.heads, point.flow, CREEP)
    for weights, relieved in needs:
        stops = np.flatnonzero(weights).astype(np.int32)
        wanted, supply = opened[relieved] if relieved else 1.0, weights[stops] * opened[stops]
        if supply.sum() < wanted - MIN_VIOLATION:
            yield _cut((), stops, weights, relieved)
        inside = cuts.find(stops, supply + 4 * CREEP, min(wanted, supply.sum()) - _WORTH_A_SET)
        if inside is not None:
            yield _cut(inside, stops[~np.isin(stops, inside, kind="table")], weights, relieved)


def _seen(lists: Lists, amounts: np.ndarray, opened: np.ndarray, limits: np.ndarray) -> OpenLists:
    used = lists.keeping(opened[lists.stops] > NOISE)
    return OpenLists(used.first, used.stops, used.demands, *used.by_stop, opened, amounts, limits)


def _reliefs(lists: Lists, amounts: np.ndarray, opened: np.ndarray, limits: np.ndarray) -> Iterator[_Need]:
    seen = _seen(lists, amounts, opened, limits)
    for stop in np.flatnonzero((opened > NOISE) & np.isfinite(limits)).tolist():
        if len(demands := overflowing_demands(seen, stop)):
            ends = lists.find(demands, np.full(len(demands), stop))
            leaving = amounts_listing(lists.stops, lists.first[demands], ends, amounts[demands], lists.size)
            yield _Need(np.minimum(leaving / max(amounts[demands].sum() - limits[stop], TINY), 1), stop)


def _rooms(lists: Lists, amounts: np.ndarray, opened: np.ndarray, limits: np.ndarray) -> Iterator[_Need]:
    unit = float(max(limits[np.isfinite(limits)].max(), amounts.max()))
    found = crowded_demands(_seen(lists, amounts, opened, limits), unit)
    for chosen in {chosen.tobytes(): np.flatnonzero(chosen) for chosen in found}.values():
        ends = lists.first[chosen + 1].astype(np.intp)
        listing = amounts_listing(lists.stops, lists.first[chosen], ends, amounts[chosen], lists.size)
        room, total = np.minimum(listing, limits) / unit, amounts[chosen].sum() / unit * (1 - ROUNDING)
        needed = np.ceil(total)
        yield _Need(np.minimum((np.floor(room) + np.minimum(1, room % 1 / (total - needed + 1))) / needed, 1))


def _cut(inside: Iterable[int], stops: np.ndarray, weights: np.ndarray, relieved: int) -> Cut:
    """Raising a coefficient keeps the cut valid, and keeps solvers from taking it for 0."""
    terms = dict(zip(stops.tolist(), np.maximum(weights[stops], NOISE).tolist(), strict=True))
    return Cut(inside, terms | {relieved: -1.0}, at_least=0) if relieved else Cut(inside, terms, at_least=1)
