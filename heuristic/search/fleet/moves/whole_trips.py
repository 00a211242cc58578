"""Moving and swapping whole trips, which packs them into the vehicles' days."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.plan.legs import between
from heuristic.search.fleet.plan.penalties import delay_charge, excess
from heuristic.search.fleet.plan.trips import attach, detach, first_place, following_trip, free_vehicle, is_available
from heuristic.search.fleet.state import FleetState
from heuristic.search.state.arrays import NONE
from heuristic.search.state.random_numbers import below, uniform

_MOST_PARTNERS = 24


@inner_kernel
def _in_gap(s: FleetState, kind: int, origin: int, trip: int, end: int) -> tuple[float, float, int]:
    """The cost, duration and visits from `origin` to `end` with `trip`, or with none. Its own legs are as they were."""
    terms = s.kinds[kind]
    if trip == NONE:
        travel = between(s, terms.table, origin, end)
        return terms.factor * travel, travel, 0
    record = s.tours[trip]
    travel = between(s, terms.table, origin, first_place(s, trip)) + between(s, terms.table, record.end, end)
    travel += record.length - s.visits[trip].leg
    site = s.disposal[record.site]
    stay = record.stay + s.problem.stop_duration * record.size + s.terms.loading * record.load + site.duration
    return terms.factor * travel + site.cost + s.run.penalty * excess(terms, record.load), travel + stay, record.size


@inner_kernel
def _replacing(s: FleetState, vehicle: int, before: int, old: int, new: int) -> float:
    """The change in penalised cost if, behind the trip `before`, `new` takes the place of `old`. Either may be NONE."""
    s.counts.detours += 1
    kind, after = s.vehicles[vehicle].kind, following_trip(s, vehicle, before if old == NONE else old)
    origin, end = 0 if before == NONE else s.tours[before].end, first_place(s, after)
    old_cost, old_duration, old_size = _in_gap(s, kind, origin, old, end)
    cost, duration, size = _in_gap(s, kind, origin, new, end)
    if new == NONE and before == NONE and after == NONE:
        cost -= s.kinds[kind].fixed_cost
    return cost - old_cost + delay_charge(s, vehicle, duration - old_duration, size - old_size)


@inline_kernel
def _swap(s: FleetState, trip: int, other: int) -> None:
    vehicle, before = s.tours[trip].vehicle, s.tours[trip].before
    detach(s, trip)
    attach(s, trip, s.tours[other].vehicle, other)
    detach(s, other)
    attach(s, other, vehicle, before)


@inner_kernel
def _repack(s: FleetState, vehicle: int) -> bool:
    """Make the best move or swap between a trip of `vehicle` and some trips of others, if one pays."""
    best, partner, swaps, least = NONE, NONE, False, -1e-6 * s.terms.leg_cost
    trip, tried = s.vehicles[vehicle].first, 0
    while trip != NONE and tried < 4 * _MOST_PARTNERS:
        before, first = s.tours[trip].before, below(s, s.run.span)
        leaving = _replacing(s, vehicle, before, trip, NONE)
        for step in range(first, first + min(s.run.span, _MOST_PARTNERS)):
            other = step - s.run.span if step >= s.run.span else step
            record = s.tours[other]
            if record.vehicle != NONE and record.vehicle != vehicle:
                tried += 1
                cost = leaving + _replacing(s, record.vehicle, other, NONE, trip) if leaving < least else 0.0
                if cost < least:
                    best, partner, swaps, least = trip, other, False, cost
                cost = _replacing(s, vehicle, before, trip, other)
                if cost < 0:  # a swap that pays only for the other vehicle is found from there
                    cost += _replacing(s, record.vehicle, record.before, other, trip)
                if cost < least:
                    best, partner, swaps, least = trip, other, True, cost
        trip = s.tours[trip].after
    if swaps:
        _swap(s, best, partner)
    elif best != NONE:
        detach(s, best)
        attach(s, best, s.tours[partner].vehicle, partner)
    return best != NONE


@inner_kernel
def repack_trips(s: FleetState) -> None:
    """For the vehicles that this move has touched: if they break a limit, and otherwise now and then."""
    at = 0
    while at < s.changed_vehicles[0]:
        at += 1
        record = s.vehicles[s.changed_vehicles[at]]
        if record.first != NONE and uniform(s) < s.fleet.repack_rate * (1.0 if record.overrun > 0 else 0.1):
            _repack(s, s.changed_vehicles[at])


@inner_kernel
def move_trip_at_random(s: FleetState, trip: int) -> None:
    """To any place in any vehicle's day, in exchange for the trip there or not; or to a vehicle of its own."""
    other, kind = below(s, s.run.span), below(s, s.terms.kinds)
    if other == trip or s.tours[other].vehicle == NONE:
        if is_available(s, kind):
            detach(s, trip)
            attach(s, trip, free_vehicle(s, kind), NONE)
    elif uniform(s) < 0.5 and s.tours[trip].before != other:
        _swap(s, trip, other)
    else:
        detach(s, trip)
        attach(s, trip, s.tours[other].vehicle, other if uniform(s) < 0.5 else s.tours[other].before)
