"""Opening stops until every demand is covered again."""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.moves.insertion import place
from heuristic.search.moves.insertion_costs import overload_charge, price, price_insertions
from heuristic.search.moves.point_costs import opening_charge
from heuristic.search.plan.limits import overrun_charge
from heuristic.search.plan.points import extra_duration
from heuristic.search.plan.stops import open_stop
from heuristic.search.plan.tours import add_visit, charge, tour_at
from heuristic.search.state.arrays import NONE, RATED, SHORTLIST, State
from heuristic.search.state.distances import distance, distance_back
from heuristic.search.state.random_numbers import below, uniform


@inner_kernel
def _order_uncovered(s: State) -> None:
    """At random, largest first, farthest first or nearest first."""
    up_to_largest = s.recreate.random_order + s.recreate.largest_first
    up_to_farthest = up_to_largest + s.recreate.farthest_first
    rule = uniform(s) * (up_to_farthest + s.recreate.nearest_first)
    for count in range(1, s.uncovered[0] + 1):
        demand = s.uncovered[count]
        if rule < s.recreate.random_order:
            key = uniform(s)
        elif rule < up_to_largest:
            key = -s.demands[demand].amount * (1 + 0.1 * uniform(s))
        else:
            key = distance(s, 0, s.lists[s.list_start[demand]]) * (-1 if rule < up_to_farthest else 1)
        at = count
        while at > 1 and s.keys[at - 1] > key:
            s.keys[at], s.uncovered[at] = s.keys[at - 1], s.uncovered[at - 1]
            at -= 1
        s.keys[at], s.uncovered[at] = key, demand


@inner_kernel
def shortlist_legs(s: State, stop: int, amount: float) -> int:
    """The legs that suit `stop` best stand in for those that suit the stops around it."""
    size = 0
    for index in range(price_insertions(s, stop, amount, s.plan.cost / (s.plan.visits + 1))):
        after = s.legs[index].after
        if size == SHORTLIST and s.legs[index].detour >= s.shortlist[size - 1].detour:
            continue
        cost = price(s, s.visits[after].tour, s.legs[index].detour, amount)
        if size == SHORTLIST and cost >= s.shortlist[size - 1].detour:
            continue
        is_new = True
        for at in range(size):
            is_new = is_new and s.shortlist[at].after != after
        if is_new:
            at = size
            while at and s.shortlist[at - 1].detour > cost:
                s.shortlist[at] = s.shortlist[at - 1]
                at -= 1
            s.shortlist[at].after, s.shortlist[at].detour = after, cost
            size = min(size + 1, SHORTLIST)
    return size


@inline_kernel
def detour_at(s: State, stop: int, after: int) -> float:
    start = s.visits[after]
    detour = distance(s, start.stop, stop) + distance_back(s, s.visits[start.next].stop, stop) - start.leg
    return detour + overrun_charge(s, start.tour, detour + extra_duration(s, stop), 1)


@inner_kernel
def cost_with_load(s: State, stop: int, legs: int) -> float:
    """The cheapest shortlisted detour, plus the change in penalty as demands move to `stop`."""
    first, last = s.offer_start[stop], s.offer_start[stop + 1]
    s.counts.offers += 2 * (last - first)
    s.counts.detours += legs
    load, relief = 0.0, 0.0
    for at in range(first, last):
        demand = s.demands[s.offers[at].demand]
        if s.offers[at].rank < demand.rank:
            load += demand.amount
            if demand.covers:
                tour = tour_at(s, demand.stop)
                relief += charge(s, tour, -s.moved[tour] - demand.amount) - charge(s, tour, -s.moved[tour])
                s.moved[tour] += demand.amount
    least = math.inf
    for at in range(legs):
        after = s.shortlist[at].after
        tour = s.visits[after].tour
        gained = load - s.moved[tour]
        penalty = overload_charge(s, tour, gained) - charge(s, tour, -s.moved[tour])
        least = min(least, detour_at(s, stop, after) + penalty)
    for at in range(first, last):
        if s.demands[s.offers[at].demand].covers:
            s.moved[tour_at(s, s.demands[s.offers[at].demand].stop)] = 0.0
    return least + relief


@inner_kernel
def _rate_choices(s: State, demand: int, legs: int, base: float, noise: float) -> int:
    """Fill `rated` with the stops that look cheapest for each newly covered demand, counting only the load of those."""
    size, offers, detours = 0, 0, 0
    for at in range(s.list_start[demand], s.list_start[demand + 1]):
        stop, newly, load = s.lists[at], 0, 0.0
        for offer in range(s.offer_start[stop], s.offer_start[stop + 1]):
            other = s.demands[s.offers[offer].demand]
            newly, load = newly + (other.covers == 0), load + other.amount * (other.covers == 0)
        offers += s.offer_start[stop + 1] - s.offer_start[stop]
        weight = (1 + noise * uniform(s)) / newly
        if size == RATED and base * weight >= s.rated[size - 1].cost:
            continue
        least, detours = math.inf, detours + legs
        for leg in range(legs):
            after = s.shortlist[leg].after
            detour = detour_at(s, stop, after)
            if detour < least:
                least = min(least, detour + overload_charge(s, s.visits[after].tour, load))
        cost, place = (least + base + opening_charge(s, stop)) * weight, size
        while place and s.rated[place - 1].cost > cost:
            s.rated[place] = s.rated[place - 1]
            place -= 1
        s.rated[place].stop, s.rated[place].cost, s.rated[place].weight = stop, cost, weight
        size = min(size + 1, RATED)
    s.counts.offers += offers
    s.counts.detours += detours
    return size


@inline_kernel
def _base_cost(s: State) -> float:
    return s.problem.stop_cost + 0.01 * s.run.temperature  # above 0, so that covering more always counts


@inner_kernel
def _open_best_stop(s: State, demand: int, noise: float) -> None:
    """Open the stop with the least cost for each newly covered demand."""
    first, last = s.list_start[demand], s.list_start[demand + 1]
    if last - first == 1:
        add_stop(s, s.lists[first])
        return
    proxy = first + below(s, last - first) if uniform(s) < 0.3 else first
    legs = shortlist_legs(s, s.lists[proxy], s.demands[demand].amount)
    rated = _rate_choices(s, demand, legs, _base_cost(s), noise)
    best, least = s.rated[0].stop, math.inf
    for at in range(rated if s.problem.vehicles > 1 else 0):
        if at >= 2 and s.rated[at].cost >= least:  # the load that a stop draws from others seldom makes it cheaper
            break
        stop = s.rated[at].stop
        cost = (cost_with_load(s, stop, legs) + _base_cost(s) + opening_charge(s, stop)) * s.rated[at].weight
        if cost < least:
            best, least = stop, cost
    open_stop(s, best)
    if uniform(s) > 0.9 or not fits_shortlist(s, best, legs):
        place(s, best)


@inner_kernel
def fits_shortlist(s: State, stop: int, legs: int) -> bool:
    """Put the open `stop` on the best shortlisted leg, if that tour has room. It saves pricing the tours again."""
    amount, best, least = s.stops[stop].load, s.shortlist[0].after, math.inf
    for at in range(legs):
        after = s.shortlist[at].after
        cost = detour_at(s, stop, after) + s.run.blur * uniform(s)
        if cost < least:
            best, least = after, cost
    tour, stay = s.visits[best].tour, extra_duration(s, stop)
    if s.tours[tour].load + amount > s.problem.load_limit or overrun_charge(s, tour, least + stay, 1) > 0:
        return False
    add_visit(s, stop, best, amount)
    return True


@inner_kernel
def relieving_stop(s: State, demand: int) -> int:
    """A stop that the demand prefers to its own, and that lowers the penalised cost; or NONE."""
    first = s.list_start[demand]
    legs = shortlist_legs(s, s.lists[first], s.demands[demand].amount)
    best, least = NONE, -_base_cost(s)
    for at in range(first, first + s.demands[demand].rank):
        cost = cost_with_load(s, s.lists[at], legs)
        if cost < least:
            cost += opening_charge(s, s.lists[at])
        if cost < least:
            best, least = s.lists[at], cost
    return best


@inner_kernel
def add_stop(s: State, stop: int) -> None:
    open_stop(s, stop)
    place(s, stop)


@inner_kernel
def open_at_random(s: State) -> None:
    """Open any stop for a demand that this move touched, to try streets and loads that no greedy choice would."""
    if s.changed_demands[0]:
        demand = s.changed_demands[1 + below(s, s.changed_demands[0])]
        stop = s.lists[s.list_start[demand] + below(s, s.list_start[demand + 1] - s.list_start[demand])]
        if not s.stops[stop].is_open:
            add_stop(s, stop)


@inner_kernel
def recreate(s: State) -> None:
    _order_uncovered(s)
    noise = s.recreate.noise * uniform(s)
    for at in range(1, s.uncovered[0] + 1):
        if not s.demands[s.uncovered[at]].covers:
            _open_best_stop(s, s.uncovered[at], noise)
    s.uncovered[0] = 0
