"""Choosing the kinds of vehicles, and swapping them where kinds are scarce."""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.plan.legs import between
from heuristic.search.fleet.plan.penalties import excess, overrun
from heuristic.search.fleet.plan.trips import is_available, set_kind
from heuristic.search.fleet.state import FleetState
from heuristic.search.state.arrays import NONE
from heuristic.search.state.random_numbers import below, uniform

_MEASURED = 20  # the visits that a move measures on another kind's roads, on average
_MOST_PARTNERS = 64


@inner_kernel
def _travel_on(s: FleetState, vehicle: int, table: int) -> tuple[float, int]:
    """The vehicle's travel and barred legs on other roads."""
    s.counts.legs += s.vehicles[vehicle].size
    trip, here, travel, barred = s.vehicles[vehicle].first, 0, 0.0, 0
    while trip != NONE:
        visit = trip
        for _ in range(s.tours[trip].size + 1):
            visit = s.visits[visit].next
            there = s.visits[visit].stop or s.tours[trip].end
            leg = between(s, table, here, there)
            here, travel, barred = there, travel + leg, barred + (leg >= s.terms.far)
        trip = s.tours[trip].after
    return travel + between(s, table, here, 0), barred


@inner_kernel
def cost_as(s: FleetState, vehicle: int, kind: int, measures: bool) -> float:
    """The penalised cost that depends on the kind. That of a kind with other roads is infinite unless it `measures`."""
    record, terms = s.vehicles[vehicle], s.kinds[kind]
    travel, barred = record.travel, record.barred
    if terms.table != s.kinds[record.kind].table:
        if not measures:
            return math.inf
        travel, barred = _travel_on(s, vehicle, terms.table)
    cost, trip = terms.fixed_cost + terms.factor * travel, record.first
    while trip != NONE:
        s.counts.tours += 1
        cost += s.run.penalty * excess(terms, s.tours[trip].load)
        trip = s.tours[trip].after
    if s.problem.is_limited:
        cost += s.run.overrun_penalty * overrun(s, kind, record.duration + travel - record.travel, record.size, barred)
    return cost


@inline_kernel
def _successor(s: FleetState, vehicle: int, freed: int, measures: bool) -> tuple[int, float]:
    """The best other kind for a vehicle that gives its own away and may have `freed`, and what that adds."""
    own, best, least = s.vehicles[vehicle].kind, NONE, math.inf
    for kind in range(s.terms.kinds):
        if kind != own and (kind == freed or is_available(s, kind)):
            cost = cost_as(s, vehicle, kind, measures)
            if cost < least:
                best, least = kind, cost
    return best, least - cost_as(s, vehicle, own, False)


@inner_kernel
def choose_kind(s: FleetState, vehicle: int, swaps: bool) -> None:
    """Give the vehicle its cheapest kind. If it `swaps`, it may take that from another vehicle."""
    record = s.vehicles[vehicle]
    measures = s.terms.tables > 1 and uniform(s) * record.size < _MEASURED
    present = cost_as(s, vehicle, record.kind, False)
    best, least, partner, replacement = record.kind, present * (1 - 1e-12), NONE, NONE
    for kind in range(s.terms.kinds):
        if kind == record.kind or not (swaps or is_available(s, kind)):
            continue
        cost = cost_as(s, vehicle, kind, measures)
        if cost < least and is_available(s, kind):
            best, least, partner = kind, cost, NONE
        elif cost < least:
            first = below(s, s.run.span)
            s.counts.tours += min(s.run.span, _MOST_PARTNERS)
            for step in range(first, first + min(s.run.span, _MOST_PARTNERS)):
                other = step - s.run.span if step >= s.run.span else step
                if s.vehicles[other].kind == kind and s.vehicles[other].first != NONE and other != s.bias.pinned:
                    successor, more = _successor(s, other, record.kind, measures)
                    if cost + more < least:
                        best, least, partner, replacement = kind, cost + more, other, successor
    if partner != NONE:
        set_kind(s, partner, replacement)
    if best != record.kind:
        set_kind(s, vehicle, best)


@inner_kernel
def choose_kinds(s: FleetState, swaps: bool) -> None:
    """For the vehicles that this move has touched."""
    for at in range(1, s.changed_vehicles[0] + 1 if s.terms.kinds > 1 else 0):
        vehicle = s.changed_vehicles[at]
        if s.vehicles[vehicle].first != NONE and vehicle != s.bias.pinned:
            choose_kind(s, vehicle, swaps)


@inner_kernel
def force_kind(s: FleetState, vehicle: int) -> None:
    """Give the vehicle another kind at random, if need be in exchange for its own."""
    own = s.vehicles[vehicle].kind
    kind = (own + 1 + below(s, s.terms.kinds - 1)) % s.terms.kinds
    if uniform(s) < 0.5:  # kinds are sorted by capacity
        kind = own - 1 if own and (own == s.terms.kinds - 1 or uniform(s) < 0.5) else own + 1
    if not is_available(s, kind):
        partner, seen = NONE, 0
        s.counts.tours += s.run.span
        for other in range(s.run.span):
            if s.vehicles[other].kind == kind and s.vehicles[other].first != NONE:
                seen += 1
                partner = other if uniform(s) * seen < 1 else partner
        if partner == NONE:
            return
        set_kind(s, partner, own)
    set_kind(s, vehicle, kind)
