"""The places for one more visit: on a trip, with another kind of vehicle, on a new trip, or on a new vehicle."""

import math
from typing import Any

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.moves.insertion_costs import driving_cost, price_insertions
from heuristic.search.fleet.moves.kinds import cost_as
from heuristic.search.fleet.moves.unloadings import best_site
from heuristic.search.fleet.plan.legs import between
from heuristic.search.fleet.plan.penalties import delay_charge, overrun
from heuristic.search.fleet.plan.trips import first_place, following_trip, has_free_slot, is_available
from heuristic.search.fleet.state import FleetState
from heuristic.search.state.arrays import NONE
from heuristic.search.state.random_numbers import below, uniform

_MOST_GAPS = 24  # trips beside which a new one is tried


@inline_kernel
def load_charge(s: FleetState, option: Any, amount: float) -> float:
    """The penalties for taking `amount` there."""
    lacking, late = amount - option.room, s.terms.loading * amount - option.time
    cost = s.run.penalty * lacking if lacking > 1e-9 * amount else 0.0
    return cost + s.run.overrun_penalty * late if late > 1e-9 * option.time else cost


@inline_kernel
def _describe(option: Any, trip: int, after: int, vehicle: int, kind: int, site: int) -> None:
    option.trip, option.after, option.vehicle, option.kind, option.site = trip, after, vehicle, kind, site


@inline_kernel
def _on_trip(s: FleetState, option: Any, trip: int) -> None:
    record, insertion = s.tours[trip], s.insertions[trip]
    _describe(option, trip, insertion.after, record.vehicle, record.kind, record.site)
    option.cost, option.room = driving_cost(s, trip, insertion.detour, s.run.stay), insertion.spare
    busy = s.vehicles[record.vehicle].duration + insertion.detour + s.run.stay + s.problem.stop_duration
    option.time = max(0.0, s.kinds[record.kind].duration - busy)


@inner_kernel
def _upgrade(s: FleetState, count: int, trip: int, amount: float, least: float) -> float:
    """Fill option `count` if the trip takes the stop for less than `least` with another kind. Returns that cost."""
    record, insertion, option = s.tours[trip], s.insertions[trip], s.options[count]
    vehicle, present = s.vehicles[record.vehicle], math.nan
    busy = vehicle.duration + insertion.detour + s.run.stay + s.problem.stop_duration
    for kind in range(record.kind + 1, s.terms.kinds):
        terms = s.kinds[kind]
        if record.load + amount <= terms.load_limit and terms.table == record.table and is_available(s, kind):
            if math.isnan(present):
                present = cost_as(s, record.vehicle, record.kind, False)
            cost = s.bias.share * (cost_as(s, record.vehicle, kind, False) - present) + terms.factor * insertion.detour
            if s.problem.is_limited:
                before = overrun(s, kind, vehicle.duration, vehicle.size, 0)
                cost += s.run.overrun_penalty * (overrun(s, kind, busy, vehicle.size + 1, 0) - before)
            if cost < least:
                _describe(option, trip, insertion.after, record.vehicle, kind, record.site)
                option.cost, option.room = cost, terms.capacity - record.load
                option.time, least = max(0.0, terms.duration - busy), cost
    return least


@inner_kernel
def _on_new_trip(s: FleetState, count: int, stop: int, vehicle: int, kind: int, before: int) -> None:
    """Fill option `count` with a trip to `stop` alone. For a new vehicle, `vehicle` is NONE."""
    option, terms = s.options[count], s.kinds[kind]
    origin = 0 if before == NONE else s.tours[before].end
    end = 0 if vehicle == NONE else first_place(s, following_trip(s, vehicle, before))
    site, cost, duration = best_site(s, kind, stop, end, s.run.overrun_penalty * (s.plan.overlong > 0))
    inward = between(s, terms.table, origin, stop)
    more = inward - between(s, terms.table, origin, end)
    duration += more + s.run.stay + s.problem.stop_duration
    cost += terms.factor * more + s.run.blur * uniform(s) + s.run.overrun_penalty * inward * (inward >= s.terms.far)
    if vehicle == NONE:
        cost += s.bias.share * terms.fixed_cost + s.run.overrun_penalty * overrun(s, kind, duration, 1, 0)
    else:
        cost += delay_charge(s, vehicle, duration, 1)
        duration += s.vehicles[vehicle].duration
    _describe(option, NONE, before, vehicle, kind, site)
    option.cost, option.room, option.time = cost, terms.capacity, max(0.0, terms.duration - duration)


@inner_kernel
def list_options(s: FleetState, stop: int, amount: float) -> int:
    """Fill `options`, and return their number."""
    price_insertions(s, stop, amount, 0.0)
    count, least, is_clean = 0, math.inf, False
    for at in range(1, s.takers[0] + 1):
        option = s.options[count]
        _on_trip(s, option, s.takers[at])
        cost = option.cost + load_charge(s, option, amount)
        if cost < least:
            least, is_clean = cost, cost <= s.tours[option.trip].factor * s.insertions[option.trip].detour
        count += 1
    for at in range(count if s.bias.upgrades else 0):
        option = s.options[at]
        if option.room < amount and option.vehicle != s.bias.pinned:
            cost = _upgrade(s, count, option.trip, amount, least)
            count, least = count + (cost < least), cost
    if not has_free_slot(s):
        return count
    is_choosy = s.bias.favoured != NONE and is_available(s, s.bias.favoured)
    is_choosy = is_choosy and between(s, s.kinds[s.bias.favoured].table, 0, stop) < s.terms.far
    for kind in range(s.terms.kinds):
        terms = s.kinds[kind]
        if is_available(s, kind) and (kind == s.bias.favoured or not is_choosy):
            if s.bias.share * terms.fixed_cost + terms.factor * between(s, terms.table, 0, stop) < least:
                _on_new_trip(s, count, stop, NONE, kind, NONE)
                count += 1
    if s.terms.has_trips and (not is_clean or uniform(s) < 0.1):
        first, tried = below(s, s.run.span), 0
        for step in range(first, first + s.run.span):
            trip = step - s.run.span if step >= s.run.span else step
            record = s.tours[trip]
            if record.vehicle != NONE and tried < _MOST_GAPS:
                before = NONE if record.before == NONE and uniform(s) < 0.3 else trip
                _on_new_trip(s, count, stop, record.vehicle, record.kind, before)
                count, tried = count + 1, tried + 1
    return count
