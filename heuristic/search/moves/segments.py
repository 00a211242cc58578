"""Moves of long stretches, which ruin and recreate cannot make: Or-opt of any length, reversal, and `exchanges`.

Each move is estimated from its ends, and made only if it might change the penalised cost by less than `allowed`.
It returns the number of visits that it went through, or 0 if it changed nothing.
"""

import math

from ctpr.support.kernels import inner_kernel
from heuristic.search.moves.exchanges import exchange
from heuristic.search.moves.ruin import random_centre
from heuristic.search.plan.alternatives import choose_alternatives
from heuristic.search.plan.limits import overrun_charge
from heuristic.search.plan.stretches import joining, joining_reversed, relocate, reverse
from heuristic.search.plan.tours import charge, penalised_cost
from heuristic.search.state.arrays import NONE, State
from heuristic.search.state.distances import distance
from heuristic.search.state.random_numbers import below, uniform


@inner_kernel
def _near_visit(s: State, visit: int) -> int:
    stop, width = s.visits[visit].stop, s.problem.width
    for rank in range(below(s, min(width, s.segments.near_stops * s.problem.size / s.plan.visits)), width):
        if s.stops[s.neighbours[stop * width + rank]].first != NONE:
            return s.stops[s.neighbours[stop * width + rank]].first
    return NONE


@inner_kernel
def _overrun_of_moving(s: State, first: int, last: int, target: int, gain: float, detour: float) -> float:
    """The change in penalty if a stretch leaves its tour, which saves `gain`, and joins `target` at a `detour`."""
    tour = s.visits[first].tour
    if target == tour:
        return overrun_charge(s, tour, detour - gain, 0)
    length, stops = s.places[last].length - s.places[first].length, s.places[last].position - s.places[first].position
    return overrun_charge(s, tour, -gain - length, -stops - 1) + overrun_charge(s, target, detour + length, stops + 1)


@inner_kernel
def _or_opt(s: State, first: int, last: int, allowed: float) -> int:
    """Put the visits from `first` to `last` where they fit best, either way round."""
    if not s.segments.or_opt:
        return 0
    s.counts.segments += s.segments.near_stops // 2
    before, tour = s.visits[first].prev, s.visits[first].tour
    low, high = s.places[before].position, s.places[last].position
    load, beyond = s.places[last].load - s.places[before].load, s.visits[s.visits[last].next].stop
    gain = s.visits[before].leg + s.visits[last].leg - distance(s, s.visits[before].stop, beyond)
    best, least, backwards = before, joining_reversed(s, s.visits[before].stop, first, last, beyond), True
    least -= distance(s, s.visits[before].stop, beyond)
    if first == last or uniform(s) < 0.5:
        least = math.inf
    # The first two attempts are at the depot.
    for attempt in range(0 if uniform(s) < 0.3 else 2, 2 + s.segments.near_stops):
        near = tour if attempt < 2 else _near_visit(s, first if uniform(s) < 0.5 else last)
        if near == NONE:
            continue
        after = s.visits[near].prev if uniform(s) < 0.5 else near
        leg = s.visits[after]
        if leg.tour != tour or not low <= s.places[after].position <= high:
            rest = charge(s, leg.tour, load) + charge(s, tour, -load) - leg.leg if leg.tour != tour else -leg.leg
            end = s.visits[leg.next].stop
            forwards = joining(s, leg.stop, first, last, end)
            turned = joining_reversed(s, leg.stop, first, last, end)
            if s.problem.is_limited:
                rest += _overrun_of_moving(s, first, last, leg.tour, gain, min(forwards, turned) - leg.leg)
            cost = rest + forwards
            if cost < least:
                best, least, backwards = after, cost, False
            cost = rest + turned + 0.1 * s.run.temperature
            if cost < least:
                best, least, backwards = after, cost, True
    if least - gain >= allowed:
        return 0
    limit = penalised_cost(s) + allowed
    if best != before:
        relocate(s, first, last, best)
    if backwards:
        following = s.visits[last].next
        reverse(s, best, following)
        if s.problem.has_choice:
            choose_alternatives(s, best, following, penalised_cost(s) - limit)
    return high - low


@inner_kernel
def move_segment(s: State, allowed: float) -> int:
    """Try a move that joins a random visit to one nearby. The visits must be numbered."""
    s.counts.segments += 1
    one = s.stops[random_centre(s)].first if s.focus[0] else s.order[1 + below(s, s.order[0])]
    tour, choice = s.visits[one].tour, uniform(s)
    other = _near_visit(s, one) if uniform(s) < 0.9 else tour
    if other == NONE:
        return 0
    if s.visits[other].tour != tour:
        return exchange(s, one, other, allowed)
    if other == tour:
        first, last = (s.visits[tour].next, one) if choice < 0.5 else (one, s.visits[tour].prev)
        return _or_opt(s, first, last, allowed)
    if s.places[one].position > s.places[other].position:
        one, other = other, one
    first = one if choice < 0.25 else s.visits[one].next
    last = other if choice > 0.75 else s.visits[other].prev
    return _or_opt(s, first, last, allowed) if s.places[first].position <= s.places[last].position else 0
