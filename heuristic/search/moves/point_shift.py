"""Shifting a stop on a problem with points, where another node also changes costs, loads and quotas."""

import math

from ctpr.support.kernels import inline_kernel
from heuristic.search.moves.point_costs import breach_rate, opening, overflow_rate
from heuristic.search.moves.recreate import detour_at
from heuristic.search.plan.stops import close_stop, open_stop
from heuristic.search.plan.tours import add_visit
from heuristic.search.state.arrays import PointState
from heuristic.search.state.distances import distance, distance_back
from heuristic.search.state.points import point_kernel
from heuristic.search.state.random_numbers import uniform

_MOST_RANKS = 6  # either way along a list, where demands have costs and so no detour rules a stop out


@inline_kernel
def _rivals(s: PointState, stop: int) -> tuple[int, int]:
    """A part of `lists`: the shortest list that depends on `stop`, or else the one that ranks it best."""
    chosen, shortest = s.offer_start[stop], 1 << 30
    for at in range(s.offer_start[stop], s.offer_start[stop + 1] if s.stops[stop].sole else 0):
        demand = s.offers[at].demand
        if s.demands[demand].covers == 1 and s.list_start[demand + 1] - s.list_start[demand] < shortest:
            chosen, shortest = at, s.list_start[demand + 1] - s.list_start[demand]
    offer = s.offers[chosen]
    first, last = s.list_start[offer.demand], s.list_start[offer.demand + 1]
    if s.problem.has_list_costs:
        return max(first, first + offer.rank - _MOST_RANKS), min(last, first + offer.rank + _MOST_RANKS + 1)
    return first, last


@point_kernel(None)
def shift_point(s: PointState, stop: int) -> None:
    """Give the one visit to `stop` the node with the least penalised cost that leaves no demand uncovered."""
    visit = s.visits[s.stops[stop].first]
    after, start, end = visit.prev, s.visits[visit.prev].stop, s.visits[visit.next].stop
    # A rival is priced only if its detour and its own cost are below `worth`.
    worth = (s.visits[after].leg + visit.leg + s.point_terms[stop].cost) * (1 - 1e-6)
    if uniform(s) < s.points.shift_rate:
        worth += overflow_rate(s) * s.plan.overflow + breach_rate(s) * s.plan.breaches
        if s.problem.has_list_costs or s.plan.overlong:
            worth = math.inf
    elif s.problem.has_list_costs:
        return
    first, last = _rivals(s, stop)
    s.counts.detours += (last - first) // 2
    best, least = stop, math.inf
    for at in range(first, last):
        other = s.lists[at]
        if other == stop or s.stops[other].is_open:
            continue
        if distance(s, start, other) + distance_back(s, end, other) + s.point_terms[other].cost >= worth:
            continue
        if s.stops[stop].is_open:
            close_stop(s, stop)
            least = opening(s, stop)[0] + detour_at(s, stop, after)
        charge, newly = opening(s, other)
        if newly == s.uncovered[0]:
            cost = charge + detour_at(s, other, after)
            if cost < least:
                best, least, worth = other, cost, worth - (least - cost)
    if not s.stops[stop].is_open:
        s.uncovered[0] = 0
        open_stop(s, best)
        add_visit(s, best, after, s.stops[best].load)
