"""Opening, dropping and moving trips, and giving vehicles their kinds."""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.plan.legs import exactly_between
from heuristic.search.fleet.plan.penalties import excess
from heuristic.search.fleet.plan.undo_log import edit_kind, edit_vehicle
from heuristic.search.fleet.plan.visits import book_excess, book_overrun, leg_length
from heuristic.search.fleet.state import FleetState
from heuristic.search.plan.undo_log import edit_tour, edit_visit
from heuristic.search.state.arrays import NONE


@inline_kernel
def is_available(s: FleetState, kind: int) -> bool:
    return s.kinds[kind].used < s.kinds[kind].count


@inline_kernel
def has_free_slot(s: FleetState) -> bool:
    return s.totals.trips < s.problem.vehicles


@inline_kernel
def following_trip(s: FleetState, vehicle: int, before: int) -> int:
    """The trip after `before`, or the vehicle's first if that is NONE."""
    return s.vehicles[vehicle].first if before == NONE else s.tours[before].after


@inline_kernel
def first_place(s: FleetState, trip: int) -> int:
    """Where a vehicle drives for `trip`; for NONE, home."""
    return 0 if trip == NONE else s.visits[s.visits[trip].next].stop or s.tours[trip].end


@inner_kernel
def _measure(s: FleetState, visit: int) -> None:
    """The leg after `visit` may have changed. This leaves the vehicle's sums to `_recount`."""
    start = edit_visit(s, visit)
    trip = edit_tour(s, start.tour)
    length = leg_length(s, trip, start.stop, s.visits[start.next].stop)
    trip.barred += int(length >= s.terms.far) - int(start.leg >= s.terms.far)
    trip.length, start.leg = trip.length + length - start.leg, length


@inline_kernel
def _equip(s: FleetState, trip: int, kind: int) -> None:
    record, terms = edit_tour(s, trip), s.kinds[kind]
    book_excess(s, excess(record, record.load), excess(terms, record.load))
    record.kind, record.factor = kind, terms.factor
    record.capacity, record.load_limit = terms.capacity, terms.load_limit
    if record.table != terms.table:
        record.table, visit = terms.table, trip
        for _ in range(record.size + 1):
            _measure(s, visit)
            visit = s.visits[visit].next


@inner_kernel
def _recount(s: FleetState, vehicle: int) -> None:
    """After a change to a vehicle's kind, or to its trips or their sites."""
    record = edit_vehicle(s, vehicle)
    kind, index, origin = s.kinds[record.kind], record.first, 0
    s.plan.cost -= record.fees + record.factor * record.travel
    travel, stay, size, barred, fees = 0.0, 0.0, 0, 0, kind.fixed_cost if index != NONE else 0.0
    while index != NONE:
        s.counts.tours += 4
        trip = s.tours[index]
        if trip.origin != origin:
            edit_tour(s, index).origin = origin
            _measure(s, index)
        if trip.kind != record.kind:
            _equip(s, index, record.kind)
        travel, size, barred = travel + trip.length, size + trip.size, barred + trip.barred
        stay += trip.stay + s.terms.loading * trip.load + s.disposal[trip.site].duration
        fees += s.disposal[trip.site].cost
        origin, index = trip.end, trip.after
    home = exactly_between(s, kind.table, origin, 0)
    record.factor, record.travel, record.fees = kind.factor, travel + home, fees
    record.size, record.barred = size, barred + (home >= s.terms.far)
    record.duration = record.travel + stay + s.problem.stop_duration * size
    s.plan.cost += record.fees + record.factor * record.travel
    book_overrun(s, record)


@inner_kernel
def set_kind(s: FleetState, vehicle: int, kind: int) -> None:
    record = edit_vehicle(s, vehicle)
    edit_kind(s, record.kind).used -= 1
    edit_kind(s, kind).used += 1
    record.kind = kind
    _recount(s, vehicle)


@inner_kernel
def set_site(s: FleetState, trip: int, site: int) -> None:
    record = edit_tour(s, trip)
    record.site, record.end = site, s.disposal[site].place
    _measure(s, s.visits[trip].prev)
    _recount(s, record.vehicle)


@inner_kernel
def _join(s: FleetState, vehicle: int, before: int, after: int) -> None:
    """Make two trips follow each other. NONE stands for an end of the vehicle's day."""
    if before == NONE:
        edit_vehicle(s, vehicle).first = after
    else:
        edit_tour(s, before).after = after
    if after == NONE:
        edit_vehicle(s, vehicle).last = before
    else:
        edit_tour(s, after).before = before


@inner_kernel
def attach(s: FleetState, trip: int, vehicle: int, before: int) -> None:
    """Give a trip that no vehicle drives to `vehicle`, behind its trip `before`."""
    if s.vehicles[vehicle].first == NONE:
        edit_kind(s, s.vehicles[vehicle].kind).used += 1
    edit_tour(s, trip).vehicle = vehicle
    _join(s, vehicle, trip, following_trip(s, vehicle, before))
    _join(s, vehicle, before, trip)
    _recount(s, vehicle)


@inner_kernel
def detach(s: FleetState, trip: int) -> None:
    """A vehicle that loses its last trip is free, but remembers its kind."""
    record = s.tours[trip]
    _join(s, record.vehicle, record.before, record.after)
    if s.vehicles[record.vehicle].first == NONE:
        edit_kind(s, s.vehicles[record.vehicle].kind).used -= 1
    _recount(s, record.vehicle)


@inner_kernel
def free_vehicle(s: FleetState, kind: int) -> int:
    """A vehicle of this kind without a trip. Some trip's slot must be free, or that trip detached."""
    vehicle = 0
    while s.vehicles[vehicle].first != NONE:
        vehicle += 1
    s.counts.tours += vehicle // 4
    s.run.span = max(s.run.span, vehicle + 1)
    edit_vehicle(s, vehicle).kind = kind
    return vehicle


@inner_kernel
def open_trip(s: FleetState, vehicle: int, before: int, site: int) -> int:
    """A new trip without visits. There must be a free slot."""
    trip = 0
    while s.tours[trip].vehicle != NONE:
        trip += 1
    s.counts.tours += trip // 4
    s.run.span = max(s.run.span, trip + 1)
    record = edit_tour(s, trip)
    record.site, record.end, record.origin, record.kind = site, s.disposal[site].place, NONE, NONE
    record.load_limit = math.inf
    s.totals.trips += 1
    attach(s, trip, vehicle, before)
    return trip


@inner_kernel
def drop_empty_trips(s: FleetState) -> None:
    """Of those that this move has touched. A plan without visits keeps its trips, so that there is a leg to price."""
    at = 0
    while at < s.changed_tours[0] and s.plan.visits:
        at += 1
        record = s.tours[s.changed_tours[at]]
        if record.size == 0 and record.vehicle != NONE:
            detach(s, s.changed_tours[at])
            book_excess(s, excess(record, record.load), 0.0)
            record.vehicle, record.load, record.stay, record.load_limit = NONE, 0.0, 0.0, -math.inf
            s.totals.trips -= 1


@inline_kernel
def shrink_span(s: FleetState) -> None:
    """Trips and vehicles from `span` on are free. Only between moves, since undoing one may fill slots again."""
    while s.run.span > 1 and s.tours[s.run.span - 1].vehicle == NONE and s.vehicles[s.run.span - 1].first == NONE:
        s.run.span -= 1
