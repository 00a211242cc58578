"""What it would cost to insert a stop, on each trip that might take it."""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.fleet.plan.flow import find_room, room
from heuristic.search.fleet.plan.legs import detour
from heuristic.search.fleet.plan.penalties import overrun_charge
from heuristic.search.fleet.state import FleetState
from heuristic.search.plan.points import extra_duration
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NOISES, NONE
from heuristic.search.state.random_numbers import below, uniform

_MOST_SHARERS = 16  # trips that are tried at one stop


@inline_kernel
def overload_charge(s: FleetState, trip: int, amount: float) -> float:
    """The penalty for what a trip of `takers` cannot take of `amount`."""
    lacking = amount - s.insertions[trip].spare
    return s.run.penalty * lacking if lacking > 1e-9 * amount else 0.0


@inline_kernel
def driving_cost(s: FleetState, trip: int, more: float, stay: float) -> float:
    """Of `more` travel for one more visit, with the penalty on limits."""
    cost = s.tours[trip].factor * more
    if s.problem.is_limited:
        cost += overrun_charge(s, trip, more + stay, 1) + s.run.overrun_penalty * more * (more >= s.terms.far)
    return cost


@inline_kernel
def price(s: FleetState, trip: int, more: float, amount: float) -> float:
    return driving_cost(s, trip, more, s.run.stay + s.terms.loading * amount) + overload_charge(s, trip, amount)


@inner_kernel
def detour_at(s: FleetState, stop: int, after: int) -> float:
    return driving_cost(s, s.visits[after].tour, detour(s, stop, after), extra_duration(s, stop))


@inner_kernel
def _try_leg(s: FleetState, stop: int, after: int, count: int) -> int:
    leg, insertion = s.legs[count], s.insertions[s.visits[after].tour]
    leg.after, leg.detour = after, detour(s, stop, after)
    blurred = leg.detour + s.run.blur * s.noises[(s.run.noise + after) & (NOISES - 1)]
    if blurred < insertion.detour:
        insertion.after, insertion.detour = after, blurred
    return count + 1


@inline_kernel
def _try_every_leg(s: FleetState, stop: int, trip: int, count: int) -> int:
    """The hottest loop, written so that it has no branch to mispredict."""
    record, blur, noise = s.tours[trip], s.run.blur, s.run.noise
    row = (record.table + stop) * s.problem.size
    after, here, best, least = trip, record.origin, trip, math.inf
    for _ in range(record.size + 1):
        start = s.visits[after]
        there = s.visits[start.next].stop
        more = s.lengths_back[row + here] + s.lengths[row + (there if there else record.end)] - start.leg
        s.legs[count].after, s.legs[count].detour = after, more
        more += blur * s.noises[(noise + after) & (NOISES - 1)]
        best, least = after if more < least else best, min(more, least)
        after, here, count = start.next, there, count + 1
    s.insertions[trip].after, s.insertions[trip].detour = best, least
    return count


@inner_kernel
def _try_trip(s: FleetState, stop: int, trip: int, mark: int, count: int) -> int:
    insertion = s.insertions[trip]
    insertion.tried, insertion.whole = mark, s.tours[trip].size <= s.run.walked
    push(s.takers, trip)
    if insertion.whole:
        return _try_every_leg(s, stop, trip, count)
    insertion.after, insertion.detour = trip, math.inf
    return _try_leg(s, stop, s.visits[trip].prev, _try_leg(s, stop, trip, count))


@inline_kernel
def _measure_spare(s: FleetState, trip: int, amount: float) -> None:
    spare = room(s, trip)
    if s.tours[trip].shared and spare < amount and s.insertion.pass_load:
        taker = find_room(s, trip, s.tours[trip].vehicle)
        spare += 0.0 if taker == NONE else s.paths[taker].reach
    s.insertions[trip].spare = spare


@inline_kernel
def _try_near_trips(s: FleetState, stop: int, amount: float, margin: float, mark: int) -> tuple[int, float]:
    """Returns the number of legs tried, and the best price."""
    wanted, count, best, at = s.insertion.near_stops, 0, math.inf, stop * s.problem.width
    while wanted and at < (stop + 1) * s.problem.width:
        visit, at = s.stops[s.neighbours[at]].first, at + 1
        wanted -= visit != NONE
        for _ in range(_MOST_SHARERS):
            if visit == NONE:
                break
            trip = s.visits[visit].tour
            insertion = s.insertions[trip]
            if abs(insertion.tried) != mark:
                insertion.tried = -mark
                _measure_spare(s, trip, amount)
                is_part = s.problem.splits and insertion.spare > 0
                if is_part or s.bias.upgrades or overload_charge(s, trip, amount) < best + margin:
                    count = _try_trip(s, stop, trip, mark, count)
                    best = min(best, price(s, trip, insertion.detour, amount))
            if insertion.tried == mark and not insertion.whole:
                count = _try_leg(s, stop, s.visits[visit].prev, _try_leg(s, stop, visit, count))
                best = min(best, price(s, trip, insertion.detour, amount))
            visit = s.visits[visit].sibling
    s.counts.neighbours += at - stop * s.problem.width
    return count, best


@inline_kernel
def _try_gaps(s: FleetState, stop: int, mark: int, count: int) -> int:
    """A leg may pass the stop although both its ends are far away; the gaps that this move left often do."""
    for at in range(1, s.changed_visits[0] + 1):
        visit = s.changed_visits[at]
        record = s.visits[visit]
        if record.tour != NONE and record.leg > s.saved_visits[visit].leg:
            if s.insertions[record.tour].tried == mark and not s.insertions[record.tour].whole:
                count = _try_leg(s, stop, visit, count)
    return count


@inner_kernel
def price_insertions(s: FleetState, stop: int, amount: float, margin: float) -> int:
    """Price `stop` on nearby trips whose penalty is within `margin` of the best price, and on others with room.

    Of a trip with more than `run.walked` stops, only the legs near `stop` and at its ends are tried. Trips that visit
    `stop` already are left out. Fills `insertions` for the trips in `takers`, and `legs` with every leg tried.
    Returns the number of legs.
    """
    s.run.mark += 1
    s.run.noise, s.run.stay, s.takers[0] = below(s, NOISES), extra_duration(s, stop), 0
    mark, visit = s.run.mark, s.stops[stop].first
    while visit != NONE:
        s.insertions[s.visits[visit].tour].tried, visit = -mark, s.visits[visit].sibling
    count, best = _try_near_trips(s, stop, amount, margin, mark)
    if best > s.fleet.far_price * s.terms.leg_cost * uniform(s):
        least = amount * (0.2 if s.problem.splits else 1.0)
        s.counts.tours += s.run.span
        for trip in range(s.run.span):
            if s.tours[trip].load + least <= s.tours[trip].load_limit and abs(s.insertions[trip].tried) != mark:
                _measure_spare(s, trip, amount)
                count = _try_trip(s, stop, trip, mark, count)
    first = below(s, s.run.span)
    for step in range(0 if count else s.run.span):
        trip = (first + step) % s.run.span
        if not count and s.tours[trip].vehicle != NONE and s.insertions[trip].tried != -mark:
            _measure_spare(s, trip, amount)
            count = _try_trip(s, stop, trip, mark, count)
    has_long = False
    for at in range(1, s.takers[0] + 1):
        has_long |= not s.insertions[s.takers[at]].whole
    if has_long:
        count = _try_gaps(s, stop, mark, count)
    s.counts.insertions += 1
    s.counts.legs += count
    return count
