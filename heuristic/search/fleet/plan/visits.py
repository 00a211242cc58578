"""Linking and loading visits, with the sums of their trips and vehicles kept up to date."""

from typing import Any

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.plan.legs import exactly_between
from heuristic.search.fleet.plan.penalties import excess, overrun
from heuristic.search.fleet.plan.undo_log import edit_vehicle
from heuristic.search.fleet.state import FleetState
from heuristic.search.plan.points import extra_duration
from heuristic.search.plan.tours import count_shared, is_split
from heuristic.search.plan.undo_log import edit_stop, edit_tour, edit_visit
from heuristic.search.state.arrays import NONE


@inline_kernel
def book_overrun(s: FleetState, vehicle: Any) -> None:
    if s.problem.is_limited:
        before, after = vehicle.overrun, overrun(s, vehicle.kind, vehicle.duration, vehicle.size, vehicle.barred)
        vehicle.overrun = after
        s.plan.overlong += int(after > 0) - int(before > 0)
        s.plan.overrun = s.plan.overrun + after - before if s.plan.overlong else 0.0


@inline_kernel
def book_excess(s: FleetState, before: float, after: float) -> None:
    s.plan.overloaded += int(after > 0) - int(before > 0)
    s.plan.excess = s.plan.excess + after - before if s.plan.overloaded else 0.0


@inline_kernel
def leg_length(s: FleetState, trip: Any, start: int, end: int) -> float:
    return exactly_between(s, trip.table, start or trip.origin, end or trip.end)


@inner_kernel
def link(s: FleetState, visit: int, following: int) -> None:
    start, end = edit_visit(s, visit), edit_visit(s, following)
    trip = edit_tour(s, start.tour)
    vehicle = edit_vehicle(s, trip.vehicle)
    length = leg_length(s, trip, start.stop, end.stop)
    more, barred = length - start.leg, int(length >= s.terms.far) - int(start.leg >= s.terms.far)
    start.next, start.leg, end.prev = following, length, visit
    trip.length, trip.barred = trip.length + more, trip.barred + barred
    vehicle.travel, vehicle.barred = vehicle.travel + more, vehicle.barred + barred
    vehicle.duration += more
    s.plan.cost += vehicle.factor * more
    book_overrun(s, vehicle)


@inline_kernel
def count_visit(s: FleetState, trip: int, stay: float, change: int) -> None:
    """A visit with the extra duration `stay` joins the trip or leaves it: `change` is 1 or -1."""
    record = edit_tour(s, trip)
    vehicle = edit_vehicle(s, record.vehicle)
    record.size, record.stay = record.size + change, record.stay + change * stay
    vehicle.size += change
    vehicle.duration += change * (stay + s.problem.stop_duration)
    s.plan.cost += change * s.problem.stop_cost
    s.plan.visits += change
    book_overrun(s, vehicle)


@inner_kernel
def add_load(s: FleetState, trip: int, amount: float) -> None:
    record = edit_tour(s, trip)
    book_excess(s, excess(record, record.load), excess(record, record.load + amount))
    record.load += amount
    if s.terms.loading:
        vehicle = edit_vehicle(s, record.vehicle)
        vehicle.duration += s.terms.loading * amount
        book_overrun(s, vehicle)


@inline_kernel
def add_quantity(s: FleetState, visit: int, amount: float) -> None:
    record = edit_visit(s, visit)
    record.quantity += amount
    add_load(s, record.tour, amount)


@inner_kernel
def enter(s: FleetState, visit: int, after: int) -> None:
    """Put a visit that is on no trip behind `after`, with its quantity."""
    record, following = edit_visit(s, visit), s.visits[after].next
    record.tour, record.leg = s.visits[after].tour, 0.0
    link(s, visit, following)
    link(s, after, visit)
    add_load(s, record.tour, record.quantity)
    count_visit(s, record.tour, extra_duration(s, record.stop), 1)


@inner_kernel
def leave(s: FleetState, visit: int) -> None:
    """Take a visit and its quantity off its trip."""
    record = edit_visit(s, visit)
    trip = edit_tour(s, record.tour)
    vehicle, barred = edit_vehicle(s, trip.vehicle), int(record.leg >= s.terms.far)
    trip.length, trip.barred = trip.length - record.leg, trip.barred - barred
    vehicle.travel, vehicle.barred = vehicle.travel - record.leg, vehicle.barred - barred
    vehicle.duration -= record.leg
    s.plan.cost -= vehicle.factor * record.leg
    link(s, record.prev, record.next)
    add_load(s, record.tour, -record.quantity)
    count_visit(s, record.tour, extra_duration(s, record.stop), -1)


@inner_kernel
def add_visit(s: FleetState, stop: int, after: int, quantity: float) -> int:
    visit = s.plan.free
    record, at = edit_visit(s, visit), edit_stop(s, stop)
    s.plan.free = record.next
    record.stop, record.quantity, record.sibling, at.first = stop, quantity, at.first, visit
    enter(s, visit, after)
    if record.sibling != NONE:
        count_shared(s, record.tour, record.sibling, 1)
    return visit


@inner_kernel
def remove_visit(s: FleetState, visit: int) -> None:
    """What the visit collected is no longer on any trip."""
    record = edit_visit(s, visit)
    at = edit_stop(s, record.stop)
    if at.first == visit:
        at.first = record.sibling
    else:
        earlier = at.first
        while s.visits[earlier].sibling != visit:
            earlier = s.visits[earlier].sibling
        edit_visit(s, earlier).sibling = record.sibling
    if at.first != NONE:
        count_shared(s, record.tour, at.first, -1)
    leave(s, visit)
    record.tour, record.next, s.plan.free = NONE, s.plan.free, visit


@inner_kernel
def relocate(s: FleetState, first: int, last: int, after: int) -> None:
    """Move the visits from `first` to `last` behind `after`."""
    source, target, beyond = s.visits[first].tour, s.visits[after].tour, s.visits[last].next
    if source == target:
        link(s, s.visits[first].prev, beyond)
        link(s, last, s.visits[after].next)
        link(s, after, first)
        return
    while first != beyond:
        following = s.visits[first].next
        leave(s, first)
        enter(s, first, after)
        if is_split(s, s.visits[first].stop):
            edit_tour(s, source).shared -= 1
            edit_tour(s, target).shared += 1
        after, first = first, following
