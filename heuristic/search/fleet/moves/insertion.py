"""Putting a stop on one trip or several."""

import math
from typing import Any

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.moves.insertion_costs import detour_at
from heuristic.search.fleet.moves.options import list_options, load_charge
from heuristic.search.fleet.plan.flow import relieve
from heuristic.search.fleet.plan.legs import detour
from heuristic.search.fleet.plan.penalties import overrun_charge
from heuristic.search.fleet.plan.trips import free_vehicle, open_trip, set_kind
from heuristic.search.fleet.plan.visits import add_quantity, add_visit
from heuristic.search.fleet.state import FleetState
from heuristic.search.plan.points import extra_duration
from heuristic.search.state.arrays import NONE
from heuristic.search.state.random_numbers import uniform


@inner_kernel
def _cheapest(s: FleetState, count: int, amount: float, other_than: int) -> tuple[int, float]:
    """The option that takes all of `amount` at the least cost."""
    best, least = NONE, math.inf
    for at in range(count):
        cost = s.options[at].cost + load_charge(s, s.options[at], amount)
        if cost < least and at != other_than:
            best, least = at, cost
    return best, least


@inline_kernel
def _spare(s: FleetState, option: Any) -> float:
    return min(option.room, option.time / s.terms.loading) if s.terms.loading else option.room


@inner_kernel
def _first_part(s: FleetState, count: int, amount: float, whole: int, whole_cost: float) -> int:
    """An option to fill up before others take the rest, if that looks cheaper than the option `whole`; or NONE."""
    best, best_rate = NONE, math.inf
    for at in range(count):
        cost, spare = s.options[at].cost + s.problem.stop_cost, _spare(s, s.options[at])
        if 1e-9 * amount < spare < amount * (1 - 1e-9) and cost < whole_cost:
            rate = (cost + 0.1 * s.terms.leg_cost) / spare * (1 + uniform(s))
            if rate < best_rate:
                best, best_rate = at, rate
    if best == NONE:
        return NONE
    option = s.options[best]
    rest = amount - _spare(s, option)
    rest_cost = _cheapest(s, count, rest, best if option.trip != NONE else NONE)[1]
    if amount > _spare(s, s.options[whole]):  # the rest may be split again
        rest_cost = min(rest_cost, best_rate * max(rest, amount - rest))
    # Whether a split pays depends on the stops still to be placed, so the cost to beat is blurred.
    return best if option.cost + s.problem.stop_cost + rest_cost < whole_cost * (0.5 + uniform(s)) else NONE


@inline_kernel
def _take(s: FleetState, option: Any, stop: int, amount: float) -> None:
    after = option.after
    if option.trip == NONE:
        vehicle = free_vehicle(s, option.kind) if option.vehicle == NONE else option.vehicle
        after = open_trip(s, vehicle, after, option.site)
    elif option.kind != s.tours[option.trip].kind:
        set_kind(s, option.vehicle, option.kind)
    add_visit(s, stop, after, amount)
    if s.tours[s.visits[after].tour].shared:
        relieve(s, s.visits[after].tour)


@inner_kernel
def place(s: FleetState, stop: int) -> None:
    """Add visits that collect the load of an open stop that has none."""
    left, is_last = s.stops[stop].load, False
    while not is_last:
        count = list_options(s, stop, left)
        if not count:
            add_quantity(s, s.stops[stop].first, left)
            return
        chosen, cost = _cheapest(s, count, left, NONE)
        part = NONE
        if s.problem.splits and s.insertion.split and s.plan.extra + 2 < s.problem.most_extra:
            part = _first_part(s, count, left, chosen, cost)
        is_last = part == NONE
        amount = left if is_last else _spare(s, s.options[part])
        _take(s, s.options[chosen if is_last else part], stop, amount)
        left -= amount


@inner_kernel
def fits_shortlist(s: FleetState, stop: int, legs: int) -> bool:
    """Put the open `stop` on the best shortlisted leg, if that breaks no rule. It saves pricing the trips again."""
    amount, best, least = s.stops[stop].load, s.shortlist[0].after, math.inf
    for at in range(legs):
        cost = detour_at(s, stop, s.shortlist[at].after) + s.run.blur * uniform(s)
        if cost < least:
            best, least = s.shortlist[at].after, cost
    trip, more = s.visits[best].tour, detour(s, stop, best)
    if s.tours[trip].load + amount > s.tours[trip].load_limit or 2 * more >= s.terms.far:
        return False
    if overrun_charge(s, trip, more + extra_duration(s, stop) + s.terms.loading * amount, 1) > 0:
        return False
    add_visit(s, stop, best, amount)
    return True
