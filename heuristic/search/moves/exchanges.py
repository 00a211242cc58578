"""Moves between two tours: of their tails, or of a stretch of each. They work as those of `segments` do."""

from ctpr.support.kernels import inner_kernel
from heuristic.search.plan.alternatives import from_any_option, to_any_option
from heuristic.search.plan.limits import overrun_charge
from heuristic.search.plan.stretches import joining_reversed, relocate, turn
from heuristic.search.plan.tours import charge
from heuristic.search.state.arrays import NONE, State
from heuristic.search.state.distances import distance
from heuristic.search.state.random_numbers import uniform

_ENDS_TRIED = 8  # of the other stretch, from the first whose load might fit


@inner_kernel
def _overrun_of_exchange(s: State, one: int, other: int, change: float, length: float, stops: int) -> float:
    """The change in penalty if the tour of `one` gets this length and size, and that of `other` the rest."""
    tour = s.visits[one].tour
    length, stops = length - s.tours[tour].length, stops - s.tours[tour].size
    return overrun_charge(s, tour, length, stops) + overrun_charge(s, s.visits[other].tour, change - length, -stops)


@inner_kernel
def _exchange_tails(s: State, one: int, other: int, allowed: float) -> int:
    """After visit `one`, drive on with what follows `other`, and the other way round."""
    a, b = s.visits[one], s.visits[other]
    moved = s.tours[b.tour].load - s.places[other].load - (s.tours[a.tour].load - s.places[one].load)
    onwards = distance(s, a.stop, s.visits[b.next].stop)
    change = onwards + distance(s, b.stop, s.visits[a.next].stop) - a.leg - b.leg
    if s.problem.is_limited:
        length = s.places[one].length + onwards + s.tours[b.tour].length - s.places[other].length - b.leg
        stops = s.places[one].position + s.tours[b.tour].size - s.places[other].position
        change += _overrun_of_exchange(s, one, other, change, length, stops)
    if change + charge(s, a.tour, moved) + charge(s, b.tour, -moved) >= allowed:
        return 0
    a_first, a_last, b_first, b_last = a.next, s.visits[a.tour].prev, b.next, s.visits[b.tour].prev
    if a_first != a.tour:
        relocate(s, a_first, a_last, other)
    if b_first != b.tour:
        relocate(s, b_first, b_last, one)
    return s.tours[a.tour].size + s.tours[b.tour].size


@inner_kernel
def _exchange_reversed(s: State, one: int, other: int, allowed: float) -> int:
    """Join the heads of two tours at `one` and `other` into one tour, and their tails into another."""
    a, b = s.visits[one], s.visits[other]
    a_tour, b_tour, a_next, b_next = a.tour, b.tour, a.next, b.next
    if a_next == a_tour or other == b_tour:
        return 0
    a_last, b_first = s.visits[a_tour].prev, s.visits[b_tour].next
    moved = s.places[other].load - (s.tours[a_tour].load - s.places[one].load)
    heads = joining_reversed(s, a.stop, b_first, other, 0)
    change = heads - a.leg - s.visits[a_last].leg
    change += joining_reversed(s, 0, a_next, a_last, s.visits[b_next].stop) - b.leg - s.visits[b_tour].leg
    if s.problem.is_limited:
        length = s.places[one].length + heads + s.places[other].length - s.visits[b_tour].leg
        change += _overrun_of_exchange(s, one, other, change, length, s.places[one].position + s.places[other].position)
    if change + charge(s, a_tour, moved) + charge(s, b_tour, -moved) >= allowed:
        return 0
    relocate(s, a_next, a_last, other)
    relocate(s, b_first, other, one)
    turn(s, one, a_tour)
    turn(s, b_tour, b_next)
    return s.tours[a_tour].size + s.tours[b_tour].size


@inner_kernel
def _second_junction(s: State, one: int, other: int, turned: bool, allowed: float) -> tuple[int, int]:
    """Where the stretch after `one`, and that from `other` on or back, end if they swap tours for under `allowed`."""
    a_tour, b_tour = s.visits[one].tour, s.visits[other].tour
    best_a, best_b, least = NONE, NONE, allowed
    a, a_load, start, start_load = one, 0.0, other, s.visits[other].quantity
    for _ in range(s.segments.longest_exchange):
        a = s.visits[a].next
        if a == a_tour:
            break
        s.counts.detours += 2
        a_visit = s.visits[a]
        a_load, a_beyond = a_load + a_visit.quantity, s.visits[a_visit.next].stop
        b, b_load = start, start_load
        for _ in range(_ENDS_TRIED):
            if b == b_tour:
                break
            b_visit = s.visits[b]
            following = b_visit.prev if turned else b_visit.next
            b_beyond = s.visits[following].stop
            cost = charge(s, a_tour, b_load - a_load) + charge(s, b_tour, a_load - b_load)
            if cost < least + a_visit.leg:
                if turned:
                    cost += from_any_option(s, b_visit.stop, a_beyond) + to_any_option(s, b_beyond, a_visit.stop)
                    cost -= a_visit.leg + s.visits[following].leg
                else:
                    cost += distance(s, b_visit.stop, a_beyond) + distance(s, a_visit.stop, b_beyond)
                    cost -= a_visit.leg + b_visit.leg
                if cost < least:
                    best_a, best_b, least = a, b, cost
            elif b_load > a_load:
                break
            elif b == start:  # too light for this stretch, and so for all longer ones
                start, start_load = following, b_load + s.visits[following].quantity
            b, b_load = following, b_load + s.visits[following].quantity
    return best_a, best_b


@inner_kernel
def _exchange_stretches(s: State, one: int, other: int, turned: bool, allowed: float) -> int:
    """The cross exchange of Taillard et al. (1997): `other` comes to follow `one`, and the loads decide the rest."""
    a, b = s.visits[one], s.visits[other]
    a_first, outside = a.next, b.next if turned else b.prev
    if a_first == a.tour or other == b.tour:
        return 0
    if turned:
        change = joining_reversed(s, a.stop, a_first, other, s.visits[outside].stop) - a.leg - b.leg
    else:
        change = distance(s, a.stop, b.stop) + distance(s, s.visits[outside].stop, s.visits[a_first].stop)
        change -= a.leg + s.visits[outside].leg
    # Of two junctions that pay together, one nearly pays alone.
    if change >= allowed + s.problem.leg:
        return 0
    a_last, b_end = _second_junction(s, one, other, turned, allowed - change)
    if a_last == NONE:
        return 0
    b_first, b_last = (b_end, other) if turned else (other, b_end)
    a_beyond, b_before, b_beyond = s.visits[a_last].next, s.visits[b_first].prev, s.visits[b_last].next
    relocate(s, a_first, a_last, b_last)
    relocate(s, b_first, b_last, one)
    if turned:
        turn(s, one, a_beyond)
        turn(s, b_before, b_beyond)
    return 1 + abs(s.places[b_last].position - s.places[b_first].position)


@inner_kernel
def exchange(s: State, one: int, other: int, allowed: float) -> int:
    """Try a move that joins two tours at or before these visits."""
    if uniform(s) < 0.5:
        one, other = s.visits[one].prev, s.visits[other].prev
    turned = uniform(s) < 0.5
    if uniform(s) < 0.6:
        return _exchange_stretches(s, one, other, turned, allowed) if s.segments.cross_exchange else 0
    if turned:
        return _exchange_reversed(s, one, other, allowed) if s.segments.reversed_tails else 0
    if not s.segments.tails:
        return 0
    return _exchange_tails(s, one, s.visits[other].prev if other != s.visits[other].tour else other, allowed)
