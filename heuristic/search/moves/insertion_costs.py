"""What it would cost to insert a stop, on each tour that might take it."""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.plan.limits import overrun_charge
from heuristic.search.plan.points import extra_duration
from heuristic.search.plan.splits import passable, room
from heuristic.search.plan.tours import charge
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NOISES, NONE, State
from heuristic.search.state.distances import distance, distance_back
from heuristic.search.state.random_numbers import below

MOST_PARTS = 16  # tours that are tried at one stop, and that one placing tops up


@inline_kernel
def overload_charge(s: State, tour: int, amount: float) -> float:
    """The penalty for what a tour of `takers` cannot take of `amount`."""
    spare = s.insertions[tour].spare
    if spare > 0:
        return s.run.penalty * (amount - spare) if amount - spare > s.problem.load_limit - s.problem.capacity else 0.0
    return charge(s, tour, amount)


@inline_kernel
def price(s: State, tour: int, detour: float, amount: float) -> float:
    """A detour on a tour of `takers`, with the penalties for it and for `amount`."""
    return detour + overrun_charge(s, tour, detour + s.run.stay, 1) + overload_charge(s, tour, amount)


@inline_kernel
def _noise(s: State, after: int) -> float:
    return s.run.blur * s.noises[(s.run.noise + after) & (NOISES - 1)]


@inline_kernel
def _try_leg(s: State, stop: int, after: int, count: int) -> int:
    start = s.visits[after]
    detour = distance_back(s, stop, start.stop) + distance(s, stop, s.visits[start.next].stop) - start.leg
    leg, insertion = s.legs[count], s.insertions[start.tour]
    leg.after, leg.detour = after, detour
    detour += _noise(s, after)
    insertion.after, insertion.detour = (
        after if detour < insertion.detour else insertion.after,
        min(detour, insertion.detour),
    )
    return count + 1


@inner_kernel
def _try_every_leg(s: State, stop: int, tour: int, count: int) -> int:
    """The search's hottest loop, written so that it has no branch to mispredict."""
    # Where few stops are open, their rows of the matrices stay in the cache. Otherwise the row of `stop` does.
    inward, outward, first, step = s.lengths_back, s.lengths, stop * s.problem.size, 1
    if 8 * s.plan.visits < s.problem.size:
        inward, outward, first, step = s.lengths, s.lengths_back, stop, s.problem.size
    blur, noise = s.run.blur, s.run.noise
    after, here, best, least = tour, first, tour, math.inf
    while True:
        start = s.visits[after]
        following = start.next
        there = first + step * s.visits[following].stop
        detour = inward[here] + outward[there] - start.leg
        s.legs[count].after, s.legs[count].detour = after, detour
        detour += blur * s.noises[(noise + after) & (NOISES - 1)]
        best, least = after if detour < least else best, min(detour, least)
        after, here, count = following, there, count + 1
        if after == tour:
            s.insertions[tour].after, s.insertions[tour].detour = best, least
            return count


@inline_kernel
def _try_tour(s: State, stop: int, tour: int, mark: int, count: int, whole: bool) -> int:
    insertion = s.insertions[tour]
    insertion.tried, insertion.whole = mark, whole
    if whole:
        return _try_every_leg(s, stop, tour, count)
    insertion.after, insertion.detour = tour, math.inf
    return _try_leg(s, stop, s.visits[tour].prev, _try_leg(s, stop, tour, count))


@inline_kernel
def _measure_spare(s: State, tour: int, amount: float, mark: int) -> None:
    spare = room(s, tour)
    if s.tours[tour].shared and spare < amount and s.flows[tour].is_full != mark:
        passed = passable(s, tour)
        spare += passed
        for at in range(1, s.reached[0] + 1 if spare == 0 else 0):
            s.flows[s.reached[at]].is_full = mark  # they reach no room either
    s.insertions[tour].spare = spare


@inline_kernel
def _list_tours_with_room(s: State, amount: float) -> None:
    """Fill `takers` with those tours and one empty tour, or with both tours of a fleet of two."""
    fitting = s.problem.capacity * (1 - 1e-9) if s.problem.splits else s.problem.load_limit - amount
    if s.problem.vehicles <= 2:
        fitting = math.inf
    listed, empty = 0, NONE
    for tour in range(s.run.span - 1, -1, -1):
        record = s.tours[tour]
        s.takers[listed + 1] = tour
        has_room = (record.load <= fitting) & (record.size > 0)
        if s.problem.is_limited and s.problem.vehicles > 2:
            has_room &= overrun_charge(s, tour, 0.0, 1) == 0
        listed, empty = listed + has_room, empty if record.size else tour
    s.takers[0] = listed
    if empty != NONE:
        push(s.takers, empty)


@inner_kernel
def price_insertions(s: State, stop: int, amount: float, margin: float) -> int:
    """Price `stop` on the tours with room, and on nearby ones whose penalty is within `margin` of the best detour.

    Of a tour with more than `run.walked` stops, only the legs near `stop` and at the depot are tried.
    Fills `insertions` for the tours in `takers`, and `legs` with every leg tried. Returns the number of legs.
    """
    s.run.mark += 1
    s.run.noise, s.run.stay = below(s, NOISES), extra_duration(s, stop)
    mark, count, best, has_long = s.run.mark, 0, math.inf, False
    _list_tours_with_room(s, amount)
    for at in range(1, s.takers[0] + 1):
        tour = s.takers[at]
        whole = s.tours[tour].size <= s.run.walked
        has_long |= not whole
        _measure_spare(s, tour, amount, mark)
        count = _try_tour(s, stop, tour, mark, count, whole)
        best = min(best, price(s, tour, s.insertions[tour].detour, amount))
    wanted = s.insertion.near_stops if has_long or s.problem.vehicles > 2 else 0
    scanned = 0
    for at in range(stop * s.problem.width, (stop + 1) * s.problem.width if wanted else 0):
        scanned += 1
        visit = s.stops[s.neighbours[at]].first
        if visit == NONE:
            continue
        for _ in range(MOST_PARTS):
            tour = s.visits[visit].tour
            insertion = s.insertions[tour]
            if insertion.tried != mark and insertion.tried != -mark:
                _measure_spare(s, tour, amount, mark)
                insertion.tried = -mark
                if (s.problem.splits and insertion.spare > 0) or price(s, tour, 0.0, amount) < best + margin:
                    push(s.takers, tour)
                    count = _try_tour(s, stop, tour, mark, count, s.tours[tour].size <= s.run.walked)
                    has_long |= not insertion.whole
                    best = min(best, price(s, tour, insertion.detour, amount))
            if insertion.tried == mark and not insertion.whole:
                count = _try_leg(s, stop, s.visits[visit].prev, _try_leg(s, stop, visit, count))
                best = min(best, price(s, tour, insertion.detour, amount))
            visit = s.visits[visit].sibling
            if visit == NONE:
                break
        wanted -= 1
        if wanted <= 0:
            break
    if has_long:
        # A leg may pass the stop although both its ends are far away; the gaps that this move left often do.
        for at in range(1, s.changed_visits[0] + 1):
            visit = s.changed_visits[at]
            record = s.visits[visit]
            if record.tour != NONE and record.leg > s.saved_visits[visit].leg:
                if s.insertions[record.tour].tried == mark and not s.insertions[record.tour].whole:
                    count = _try_leg(s, stop, visit, count)
    if count == 0:
        tour = below(s, s.run.span)
        push(s.takers, tour)
        _measure_spare(s, tour, amount, mark)
        count = _try_tour(s, stop, tour, mark, count, s.problem.is_dense != 0)
    s.counts.insertions += 1
    s.counts.legs += count
    s.counts.neighbours += scanned
    s.counts.tours += s.run.span
    return count
