"""Numbering, moving and reversing stretches of visits."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.plan.alternatives import choose_alternatives, from_any_option, to_any_option
from heuristic.search.plan.limits import extend
from heuristic.search.plan.points import extra_duration
from heuristic.search.plan.tours import add_load, is_split, link
from heuristic.search.plan.undo_log import edit_tour, edit_visit, push
from heuristic.search.state.arrays import State
from heuristic.search.state.distances import distance


@inner_kernel
def number_visits(s: State) -> None:
    """Fill `order` with all visits, and `places` with their positions and the load and length up to each."""
    s.order[0] = 0
    s.counts.walked += s.plan.visits + s.problem.vehicles
    for tour in range(s.problem.vehicles):
        visit, load, length = tour, 0.0, 0.0
        for position in range(s.tours[tour].size + 1):
            load += s.visits[visit].quantity
            length += extra_duration(s, s.visits[visit].stop)
            place = s.places[visit]
            place.position, place.load, place.length = position, load, length
            length += s.visits[visit].leg
            if position:
                push(s.order, visit)
            visit = s.visits[visit].next


@inner_kernel
def relocate(s: State, first: int, last: int, after: int) -> None:
    link(s, s.visits[first].prev, s.visits[last].next)
    following, source, target = s.visits[after].next, s.visits[first].tour, s.visits[after].tour
    link(s, after, first)
    link(s, last, following)
    while source != target and first != following:
        visit = edit_visit(s, first)
        visit.tour, shared = target, int(is_split(s, visit.stop))
        for tour, sign in ((source, -1), (target, 1)):
            edit_tour(s, tour).shared += sign * shared
            extend(s, tour, sign * (visit.leg + extra_duration(s, visit.stop)), sign)
            add_load(s, tour, sign * visit.quantity)
        first = visit.next


@inner_kernel
def reverse(s: State, start: int, end: int) -> None:
    """Reverse the visits between `start` and `end`."""
    visit, following = s.visits[start].next, end
    while visit != end:
        upcoming = s.visits[visit].next
        link(s, visit, following)
        visit, following = upcoming, visit
    link(s, start, following)


@inner_kernel
def turn(s: State, start: int, end: int) -> None:
    """Reverse the visits between `start` and `end`, and give them the alternatives that suit the new direction."""
    reverse(s, start, end)
    if s.problem.has_choice:
        choose_alternatives(s, start, end, 0.0)


@inline_kernel
def joining(s: State, start: int, first: int, last: int, end: int) -> float:
    """The two legs that put the visits from `first` to `last` between two stops."""
    return distance(s, start, s.visits[first].stop) + distance(s, s.visits[last].stop, end)


@inner_kernel
def joining_reversed(s: State, start: int, first: int, last: int, end: int) -> float:
    return to_any_option(s, start, s.visits[last].stop) + from_any_option(s, s.visits[first].stop, end)
