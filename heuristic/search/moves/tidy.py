"""Improving the stops that a move touched: dropping, shifting and unloading them."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.moves.insertion import place
from heuristic.search.moves.point_costs import closing_charge
from heuristic.search.moves.point_shift import shift_point
from heuristic.search.moves.recreate import add_stop, relieving_stop
from heuristic.search.plan.limits import overrun_charge
from heuristic.search.plan.points import extra_duration
from heuristic.search.plan.splits import rebalance
from heuristic.search.plan.stops import close_stop, next_open_rank, replace_stop
from heuristic.search.plan.tours import charge, is_split, remove_visit, remove_visits, tour_at
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NONE, State
from heuristic.search.state.distances import distance, distance_back
from heuristic.search.state.points import has_points
from heuristic.search.state.random_numbers import below, uniform


@inner_kernel
def gain_of_closing(s: State, stop: int) -> float:
    visit = s.visits[s.stops[stop].first]
    before = s.visits[visit.prev]
    gain = before.leg + visit.leg - distance(s, before.stop, s.visits[visit.next].stop)
    gain += s.problem.stop_cost - overrun_charge(s, visit.tour, -gain - extra_duration(s, stop), -1)
    if s.problem.vehicles > 1:
        leaving = 0.0
        for at in range(s.offer_start[stop], s.offer_start[stop + 1]):
            index = s.offers[at].demand
            if s.demands[index].stop == stop:
                tour = tour_at(s, s.lists[s.list_start[index] + next_open_rank(s, index)])
                if tour != visit.tour:
                    leaving += s.demands[index].amount
                    gain -= charge(s, tour, s.demands[index].amount)
        gain -= charge(s, visit.tour, -leaving)
    return gain - closing_charge(s, stop)


@inner_kernel
def close_redundant(s: State) -> None:
    """Close stops that no demand depends on, if the penalised cost allows it; the dearest first."""
    while s.tidy.close:
        best, most = NONE, -1e-9 * s.run.temperature
        for at in range(1, s.changed_stops[0] + 1):
            stop = s.changed_stops[at]
            if s.stops[stop].is_open and not s.stops[stop].sole:
                gain = gain_of_closing(s, stop) * (1 + 0.2 * uniform(s))
                if gain >= most:
                    best, most = stop, gain
        if best == NONE:
            return
        close_stop(s, best)


@inline_kernel
def _takes_over(s: State, stop: int, other: int) -> bool:
    """Whether every demand that depends on `stop` accepts `other`."""
    accepted = 0
    s.counts.offers += s.offer_start[other + 1] - s.offer_start[other]
    for at in range(s.offer_start[other], s.offer_start[other + 1]):
        demand = s.demands[s.offers[at].demand]
        accepted += demand.stop == stop and demand.covers == 1
    return accepted == s.stops[stop].sole


@inner_kernel
def shift_stop(s: State, visit: int) -> None:
    """Move a stop to the node, among those its dependent demands accept, with the shortest detour."""
    record = s.visits[visit]
    stop, start, end = record.stop, s.visits[record.prev].stop, s.visits[record.next].stop
    best, least = NONE, (s.visits[record.prev].leg + record.leg) * (1 - 1e-6)
    if least <= distance(s, start, end):
        return
    first, last = 0, 1 << 30
    for at in range(s.offer_start[stop], s.offer_start[stop + 1]):
        demand = s.offers[at].demand
        if s.demands[demand].covers == 1 and s.list_start[demand + 1] - s.list_start[demand] < last - first:
            first, last = s.list_start[demand], s.list_start[demand + 1]
    s.counts.detours += last - first
    for at in range(first, last):
        other = s.lists[at]
        length = distance(s, start, other) + distance_back(s, end, other)
        if length < least and _takes_over(s, stop, other):
            best, least = other, length
    if best != NONE:
        replace_stop(s, visit, best)


@inner_kernel
def shift_stops(s: State) -> None:
    s.string[0] = 0
    for at in range(1, s.changed_visits[0] + 1):
        visit = s.visits[s.changed_visits[at]]
        if visit.tour != NONE and visit.stop and not is_split(s, visit.stop):
            push(s.string, visit.stop)
    for at in range(1, s.string[0] + 1):
        if has_points(s):
            shift_point(s, s.string[at])
        elif s.stops[s.string[at]].sole:
            shift_stop(s, s.stops[s.string[at]].first)


@inner_kernel
def _unload(s: State) -> None:
    """Draw a demand away from an overloaded tour with a stop that it prefers, or else place its stop anew."""
    for _ in range(4):
        demand = s.changed_demands[1 + below(s, s.changed_demands[0])]
        stop = s.demands[demand].stop
        if s.tours[tour_at(s, stop)].load > s.problem.load_limit:
            preferred = relieving_stop(s, demand) if s.demands[demand].rank else NONE
            if preferred != NONE:
                add_stop(s, preferred)
            else:
                remove_visits(s, stop)
                place(s, stop)
            return


@inner_kernel
def drop_empty_visits(s: State) -> None:
    for at in range(1, s.changed_visits[0] + 1):
        visit = s.visits[s.changed_visits[at]]
        if visit.tour != NONE and visit.stop and visit.quantity <= 1e-13 * s.problem.capacity:
            if is_split(s, visit.stop):
                remove_visit(s, s.changed_visits[at])


@inner_kernel
def tidy(s: State) -> None:
    # Estimates of the penalty ignore splits, so a few moves are judged as they are.
    if s.problem.has_choice and uniform(s) < s.tidy.rate:
        close_redundant(s)
        if s.tidy.shift:
            shift_stops(s)
        close_redundant(s)
        rebalance(s)
        if s.tidy.unload and s.plan.overloaded and s.changed_demands[0]:
            _unload(s)
    if s.plan.extra:
        rebalance(s)
        drop_empty_visits(s)
