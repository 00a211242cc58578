"""How a move begins: it may change a kind or move a trip, and then closes strings of stops near a centre."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.moves.centres import random_visit
from heuristic.search.fleet.moves.kinds import choose_kinds, force_kind
from heuristic.search.fleet.moves.shared import close_stop, close_string, for_fleets
from heuristic.search.fleet.moves.unloadings import choose_unloadings
from heuristic.search.fleet.moves.whole_trips import move_trip_at_random
from heuristic.search.fleet.plan.trips import drop_empty_trips, free_vehicle, has_free_slot, is_available, open_trip
from heuristic.search.fleet.plan.visits import relocate
from heuristic.search.fleet.state import FleetState
from heuristic.search.moves import point_ruin
from heuristic.search.moves import ruin as plain
from heuristic.search.plan.tours import tour_at
from heuristic.search.state.arrays import NONE
from heuristic.search.state.points import has_points, point_kernel
from heuristic.search.state.random_numbers import below, uniform

_MOST_CLOSED = 30  # visits of a trip that is closed whole


@inner_kernel
def _close_strings(s: FleetState, centre: int) -> None:
    """A trip loses one string, unless it is long enough to pass the centre again."""
    mean = min(s.fleet.most_stops, max(s.ruin.least_stops, s.ruin.demands * s.plan.visits / s.problem.demands))
    mean *= 0.5 + uniform(s)
    longest = min(mean, s.plan.visits / s.totals.trips)
    strings = 1 + below(s, max(1.5, 4 * mean / (1 + longest) - 1))
    if uniform(s) < s.ruin.long_string_rate:
        longest *= 3
    s.run.mark += 1
    stop, at = centre, centre * s.problem.width
    while strings:
        visit = s.stops[stop].first
        if visit != NONE:
            trip = s.visits[visit].tour
            if s.ruined[trip] != s.run.mark or uniform(s) * 60 < s.tours[trip].size or s.totals.trips <= 2:
                s.ruined[trip] = s.run.mark
                close_string(s, visit, longest)
                strings -= 1
        if at == (centre + 1) * s.problem.width:
            break
        stop, at = s.neighbours[at], at + 1
    s.counts.neighbours += at - centre * s.problem.width


for_fleets.replace(plain.ruin, _close_strings)
_ruin_points = point_kernel(None)(for_fleets.function(point_ruin.ruin_points))


@inner_kernel
def _close_trip(s: FleetState, trip: int) -> None:
    while 0 < s.tours[trip].size <= _MOST_CLOSED:
        close_stop(s, s.visits[s.visits[trip].next].stop)


@inline_kernel
def _near_visit(s: FleetState, centre: int, trip: int) -> int:
    """A visit near `centre` on another trip than `trip`; or NONE."""
    for at in range(centre * s.problem.width, (centre + 1) * s.problem.width):
        visit = s.stops[s.neighbours[at]].first
        if visit != NONE and s.visits[visit].tour != trip and uniform(s) < 0.5:
            return visit
    return NONE


@inline_kernel
def _hand_over(s: FleetState, visit: int, near: int) -> None:
    """Move the head, the tail or all of the trip of `visit` to that of `near`, or for NONE to a new vehicle."""
    trip, choice = s.visits[visit].tour, uniform(s)
    first = visit if choice < 0.3 else s.visits[trip].next
    last = visit if choice > 0.7 else s.visits[trip].prev
    if near == NONE:
        kind = below(s, s.terms.kinds)
        if is_available(s, kind) and has_free_slot(s):
            relocate(s, first, last, open_trip(s, free_vehicle(s, kind), NONE, s.tours[trip].site))
    else:
        other, choice = s.visits[near].tour, uniform(s)
        relocate(s, first, last, near if choice < 0.4 else other if choice < 0.7 else s.visits[other].prev)


@inline_kernel
def _shed(s: FleetState) -> None:
    """Close strings on the trips that a change of kind has overloaded."""
    for at in range(1, s.changed_tours[0] + 1):
        trip = s.tours[s.changed_tours[at]]
        for _ in range(4):
            if trip.size and trip.load > trip.load_limit and not s.terms.has_trips:
                close_string(s, random_visit(s, s.changed_tours[at]), s.fleet.most_stops)


@inner_kernel
def ruin(s: FleetState, centre: int) -> None:
    trip = tour_at(s, centre)
    vehicle, near = s.tours[trip].vehicle, NONE
    changes_kind = s.terms.kinds > 1 and uniform(s) < s.fleet.kind_rate
    if changes_kind:
        before = s.tours[trip].capacity
        force_kind(s, vehicle)
        s.bias.pinned = vehicle
        if s.terms.has_trips:
            choose_unloadings(s, vehicle)
        elif s.tours[trip].capacity > before and uniform(s) < 0.5:
            near = _near_visit(s, centre, trip)
    elif uniform(s) < s.fleet.hand_over_rate:
        _hand_over(s, s.stops[centre].first, _near_visit(s, centre, trip) if uniform(s) < 0.6 else NONE)
        drop_empty_trips(s)
        choose_kinds(s, True)
    elif s.terms.has_trips and uniform(s) < s.fleet.trip_rate:
        move_trip_at_random(s, trip)
    elif uniform(s) < s.fleet.close_trip_rate:
        near = s.stops[centre].first
    closed = NONE if near == NONE else s.visits[near].tour
    if has_points(s):
        _ruin_points(s, centre)
    else:
        _close_strings(s, centre)
    if closed != NONE:
        _close_trip(s, closed)
    if changes_kind:
        _shed(s)
    # What is left empty or too large is paid for already, and so draws the stops back.
    if closed != NONE or uniform(s) < s.fleet.drop_rate:
        drop_empty_trips(s)
    if s.bias.upgrades and uniform(s) < s.fleet.downgrade_rate:
        choose_kinds(s, False)
    s.bias.pinned = vehicle if changes_kind else NONE
