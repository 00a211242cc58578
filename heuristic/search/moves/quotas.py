"""Mending quotas: opening stops where too few are open, and closing some, anywhere, where too many are."""

from typing import Any

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.moves.point_costs import opening
from heuristic.search.moves.recreate import add_stop, shortlist_legs
from heuristic.search.moves.tidy import gain_of_closing
from heuristic.search.plan.stops import close_stop
from heuristic.search.state.arrays import NONE, PointState
from heuristic.search.state.points import point_kernel
from heuristic.search.state.random_numbers import below, uniform

_SAMPLE, _MOST_SCANNED = 8, 1000  # stops of a quota that are priced, and that are looked at, for one change


@inline_kernel
def _member(s: PointState, quota: Any, place: int) -> int:
    return s.members[quota.first + place % (quota.last - quota.first)]


@inner_kernel
def _cost_of_adding(s: PointState, stop: int) -> float:
    shortlist_legs(s, stop, 0.0)
    return opening(s, stop)[0] + s.problem.stop_cost + s.shortlist[0].detour + s.run.blur * (uniform(s) - 0.5)


@inner_kernel
def _best_change(s: PointState, quota: Any, closes: bool) -> int:
    """The stop of a sample whose closing, or opening, pays best; or NONE."""
    size = quota.last - quota.first
    best, least, priced, offset = NONE, 0.0, 0, below(s, size)
    for place in range(min(size, _MOST_SCANNED)):
        stop = _member(s, quota, offset + place)
        s.counts.walked += 1
        if (s.stops[stop].is_open != 0) == closes and not (closes and s.stops[stop].sole):
            cost = -gain_of_closing(s, stop) if closes else _cost_of_adding(s, stop)
            if cost < least:
                best, least = stop, cost
            priced += 1
            if priced == _SAMPLE:
                break
    return best


@inner_kernel
def _reopen(s: PointState, index: int) -> None:
    """The stops that this move closed are likely to be cheaper than a sample's."""
    quota = s.quotas[index]
    for at in range(1, s.changed_stops[0] + 1):
        stop = s.changed_stops[at]
        for entry in range(s.membership_start[stop], s.membership_start[stop + 1]):
            if s.memberships[entry] == index and quota.opened < quota.at_least and not s.stops[stop].is_open:
                if uniform(s) < 0.8 and _cost_of_adding(s, stop) < 0:
                    add_stop(s, stop)


@point_kernel(None)
def mend_quotas(s: PointState) -> None:
    """As far as the penalised cost falls."""
    if not s.plan.breaches:
        return
    s.counts.tours += s.problem.quotas
    offset = below(s, s.problem.quotas)
    for step in range(s.problem.quotas):
        index = (offset + step) % s.problem.quotas
        quota = s.quotas[index]
        if quota.opened < quota.at_least and uniform(s) < 0.5:
            _reopen(s, index)
        while not quota.at_least <= quota.opened <= quota.at_most:
            stop = _best_change(s, quota, quota.opened > quota.at_most)
            if stop == NONE:
                break
            if s.stops[stop].is_open:
                close_stop(s, stop)
            else:
                add_stop(s, stop)
