"""Where a vehicle unloads: the best site after each trip, and the best trips for a given order of visits."""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.plan.legs import between
from heuristic.search.fleet.plan.penalties import delay_charge, excess
from heuristic.search.fleet.plan.trips import drop_empty_trips, first_place, open_trip, set_site
from heuristic.search.fleet.plan.visits import relocate
from heuristic.search.fleet.state import FleetState
from heuristic.search.state.arrays import NONE
from heuristic.search.state.random_numbers import uniform

_OVERFULL = 1.25  # no trip of several visits is cut to hold more capacities


@inline_kernel
def _via(s: FleetState, table: int, start: int, site: int, end: int) -> float:
    place = s.disposal[site].place
    return between(s, table, start, place) + between(s, table, place, end)


@inner_kernel
def best_site(s: FleetState, kind: int, start: int, end: int, haste: float) -> tuple[int, float, float]:
    """Between two places, if time costs `haste`: the site, and the cost and the duration of the way through it."""
    terms, best, least, best_travel = s.kinds[kind], 0, math.inf, 0.0
    s.counts.legs += s.terms.sites
    for site in range(s.terms.sites):
        travel = _via(s, terms.table, start, site, end)
        cost = (terms.factor + haste) * travel + s.disposal[site].cost + haste * s.disposal[site].duration
        if travel >= s.terms.far:
            cost += 1e30
        if cost < least:
            best, least, best_travel = site, cost, travel
    return best, terms.factor * best_travel + s.disposal[best].cost, best_travel + s.disposal[best].duration


@inner_kernel
def _choose_site(s: FleetState, trip: int) -> None:
    record = s.tours[trip]
    start, end = s.visits[s.visits[trip].prev].stop, first_place(s, record.after)
    now, best, least = _via(s, record.table, start, record.site, end), record.site, 0.0
    s.counts.legs += s.terms.sites
    for site in range(s.terms.sites):
        more = _via(s, record.table, start, site, end) - now
        cost = record.factor * more + s.disposal[site].cost - s.disposal[record.site].cost
        cost += delay_charge(s, record.vehicle, more + s.disposal[site].duration - s.disposal[record.site].duration, 0)
        if 2 * abs(more) >= s.terms.far:
            cost = 1e30 * more
        if cost < least:
            best, least = site, cost
    if best != record.site:
        set_site(s, trip, best)


@inner_kernel
def choose_sites(s: FleetState) -> None:
    """Before and after each trip that this move has touched."""
    for at in range(1, s.changed_tours[0] + 1 if s.terms.sites > 1 else 0):
        record = s.tours[s.changed_tours[at]]
        if record.vehicle != NONE:
            _choose_site(s, s.changed_tours[at])
            if record.before != NONE and not s.tours[record.before].saved:
                _choose_site(s, record.before)


@inline_kernel
def _line_up(s: FleetState, vehicle: int, haste: float) -> float:
    """Fill `cuts` from 1 on with the vehicle's visits. Returns the penalised cost of its unloadings as they are."""
    record = s.vehicles[vehicle]
    trip, count, cost = record.first, 0, 0.0
    while trip != NONE:
        own, visit = s.tours[trip], s.visits[trip].next
        while visit != trip:
            count += 1
            s.cuts[count].visit, s.cuts[count].load = visit, s.cuts[count - 1].load + s.visits[visit].quantity
            visit = s.visits[visit].next
        start, end = s.visits[s.visits[trip].prev].stop, first_place(s, own.after)
        more = _via(s, own.table, start, own.site, end) - between(s, own.table, start, end)
        cost += (own.factor + haste) * more + s.disposal[own.site].cost + haste * s.disposal[own.site].duration
        cost += s.run.penalty * excess(own, own.load)
        trip = own.after
    return cost


@inner_kernel
def choose_unloadings(s: FleetState, vehicle: int) -> None:
    """The shortest path of Beasley's (1983) split, with a penalty on excess load. No trip may be empty."""
    record = s.vehicles[vehicle]
    kind, size = s.kinds[record.kind], record.size
    haste = s.run.overrun_penalty if record.overrun > 0 else 0.0
    present = _line_up(s, vehicle, haste)
    for last in range(1, size + 1):
        cut = s.cuts[last]
        start, end = s.visits[cut.visit].stop, s.visits[s.cuts[last + 1].visit].stop if last < size else 0
        cut.site, cost, duration = best_site(s, record.kind, start, end, haste)
        cut.cost, first = math.inf, last - 1
        while first == last - 1 or (first >= 0 and cut.load - s.cuts[first].load <= _OVERFULL * kind.capacity):
            total = s.cuts[first].cost + s.run.penalty * excess(kind, cut.load - s.cuts[first].load)
            if total < cut.cost:
                cut.cost, cut.start = total, first
            first -= 1
        s.counts.walked += last - first
        cut.cost += cost + haste * duration - (kind.factor + haste) * between(s, kind.table, start, end)
    trips, last = 0, size
    while last:
        trips, last = trips + 1, s.cuts[last].start
    if s.cuts[size].cost >= present - 1e-6 * s.terms.leg_cost or s.totals.trips + trips > s.problem.vehicles:
        return
    last = size
    while last:
        trip = open_trip(s, vehicle, NONE, s.cuts[last].site)
        for at in range(last, s.cuts[last].start, -1):
            relocate(s, s.cuts[at].visit, s.cuts[at].visit, trip)
        last = s.cuts[last].start
    drop_empty_trips(s)


@inner_kernel
def choose_some_unloadings(s: FleetState) -> None:
    """For vehicles that this move has touched; the longer the tour, the more seldom."""
    for at in range(1, s.changed_vehicles[0] + 1):
        record = s.vehicles[s.changed_vehicles[at]]
        if record.first != NONE:
            steps = record.size * (1 + s.tours[record.first].size / 10)
            if uniform(s) * max(1.0, steps / 30) < s.fleet.unloading_rate:
                choose_unloadings(s, s.changed_vehicles[at])
