"""Passing load on, along the augmenting paths of the flow from stops through trips to vehicles."""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.plan.penalties import excess
from heuristic.search.fleet.plan.visits import add_quantity
from heuristic.search.fleet.state import FleetState
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NONE

_MOST_REACHED, _MOST_PATHS = 128, 16  # trips in one search, and searches for one trip


@inline_kernel
def room(s: FleetState, trip: int) -> float:
    record = s.tours[trip]
    return record.capacity - record.load if record.load < record.capacity * (1 - 1e-12) else 0.0


@inline_kernel
def _loadable(s: FleetState, vehicle: int) -> float:
    """The load for which the vehicle has time; negative if it is late."""
    record = s.vehicles[vehicle]
    kind = s.kinds[record.kind]
    if not s.terms.loading:
        return math.inf
    if kind.duration * (1 - 1e-12) <= record.duration <= kind.duration_limit:
        return 0.0
    return (kind.duration - record.duration) / s.terms.loading


@inline_kernel
def _reach(s: FleetState, trip: int, parent: int, giver: int, taker: int, amount: float) -> None:
    step = s.paths[trip]
    if step.reached != s.run.mark and s.reached[0] < _MOST_REACHED:
        step.reached, step.parent, step.giver, step.taker, step.reach = s.run.mark, parent, giver, taker, amount
        push(s.reached, trip)


@inner_kernel
def find_room(s: FleetState, root: int, home: int) -> int:
    """A trip that can take some of the load of `root`, or NONE. The vehicle `home` needs no time for that."""
    s.run.mark += 1
    s.reached[0], done = 0, 0
    _reach(s, root, NONE, NONE, NONE, math.inf)
    while done < s.reached[0]:
        done += 1
        trip = s.reached[done]
        record, step = s.tours[trip], s.paths[trip]
        if step.giver != NONE and room(s, trip):
            amount = min(step.reach, room(s, trip))
            time = math.inf if record.vehicle == home else _loadable(s, record.vehicle)
            if time > 0:
                step.reach = min(amount, time)
                return trip
            other = s.vehicles[record.vehicle].first  # the vehicle wins the time if another of its trips loads less
            while other != NONE:
                _reach(s, other, trip, NONE, NONE, amount)
                other = s.tours[other].after
        giver = s.visits[trip].next if record.shared else trip
        s.counts.walked += 4 + (record.size if record.shared else 0)
        while giver != trip:
            visit = s.visits[giver]
            is_new = step.giver == NONE or giver != step.taker
            taker = s.stops[visit.stop].first if is_new and visit.quantity > 1e-13 * record.capacity else NONE
            while taker != NONE and s.reached[0] < _MOST_REACHED:
                _reach(s, s.visits[taker].tour, trip, giver, taker, min(step.reach, visit.quantity))
                taker = s.visits[taker].sibling
            giver = visit.next
    return NONE


@inner_kernel
def relieve(s: FleetState, root: int) -> None:
    """Pass on the load for which `root` has no room, or its vehicle no time, as far as others can take it."""
    record = s.tours[root]
    for _ in range(_MOST_PATHS if record.shared and s.insertion.pass_load else 0):
        surplus, late = excess(record, record.load), -_loadable(s, record.vehicle)
        trip = find_room(s, root, record.vehicle if surplus else NONE) if surplus or late > 0 else NONE
        if trip == NONE:
            return
        amount = min(surplus or late, s.paths[trip].reach)
        while trip != root:
            step = s.paths[trip]
            if step.giver != NONE:
                add_quantity(s, step.giver, -amount)
                add_quantity(s, step.taker, amount)
            trip = step.parent


@inner_kernel
def rebalance(s: FleetState) -> None:
    if s.plan.extra and (s.plan.overloaded or (s.plan.overlong and s.terms.loading)):
        s.counts.tours += s.run.span
        for trip in range(s.run.span):
            if s.tours[trip].shared:
                relieve(s, trip)
