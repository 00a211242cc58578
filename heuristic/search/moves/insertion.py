"""Putting a stop on one tour or several."""

import math

from ctpr.support.kernels import inner_kernel
from heuristic.search.moves.insertion_costs import MOST_PARTS, price, price_insertions
from heuristic.search.plan.splits import relieve
from heuristic.search.plan.tours import add_visit
from heuristic.search.state.arrays import NONE, State
from heuristic.search.state.random_numbers import uniform


@inner_kernel
def _cheapest_taker(s: State, first: int, amount: float) -> tuple[int, float]:
    """The place in `takers`, from `first` on, of the tour that takes all of `amount` at the least cost."""
    best, least = first, math.inf
    for at in range(first, s.takers[0] + 1):
        cost = price(s, s.takers[at], s.insertions[s.takers[at]].detour, amount)
        if cost < least:
            best, least = at, cost
    return best, least


@inner_kernel
def _plan_split(s: State, amount: float) -> int:
    """How many tours to fill up before one takes the rest. They come first in `takers`, cheapest per unit first."""
    # Whether a split pays depends on the stops still to be placed, so the cost to beat is blurred.
    parts, spent, least = 0, 0.0, _cheapest_taker(s, 1, amount)[1] * (0.5 + uniform(s))
    for first in range(1, min(s.takers[0], s.problem.most_extra - s.plan.extra, MOST_PARTS)):
        best, best_rate = NONE, math.inf
        for at in range(first, s.takers[0] + 1):
            insertion = s.insertions[s.takers[at]]
            cost = price(s, s.takers[at], insertion.detour, 0.0) + s.problem.stop_cost
            if 0 < insertion.spare < amount and spent + cost < least:
                rate = (cost + 0.1 * least) / insertion.spare * (1 + uniform(s))
                if rate < best_rate:
                    best, best_rate = at, rate
        if best == NONE:
            break
        s.takers[first], s.takers[best] = s.takers[best], s.takers[first]
        insertion = s.insertions[s.takers[first]]
        spent += price(s, s.takers[first], insertion.detour, 0.0) + s.problem.stop_cost
        amount -= insertion.spare
        cost = spent + _cheapest_taker(s, first + 1, amount)[1]
        if cost < least:
            parts, least = first, cost
    return parts


@inner_kernel
def _fill_empty_tours(s: State, stop: int, amount: float) -> float:
    """A load above the capacity may need several empty tours, and `takers` holds only one. Returns what is left."""
    for tour in range(s.run.fleet):
        if amount <= s.problem.load_limit or s.plan.extra + 2 > s.problem.most_extra:
            break
        if s.tours[tour].size == 0:
            if amount < 2 * s.problem.capacity and uniform(s) < 0.1:
                break
            add_visit(s, stop, tour, s.problem.capacity)
            amount -= s.problem.capacity
    return amount


@inner_kernel
def place(s: State, stop: int) -> None:
    """Add visits that collect the load of an open stop that has none."""
    amount = s.stops[stop].load
    if s.problem.splits and amount > s.problem.load_limit:
        amount = _fill_empty_tours(s, stop, amount)
    price_insertions(s, stop, amount, 0.0)
    parts = 0
    if s.problem.splits and s.insertion.split and s.plan.extra + 1 < s.problem.most_extra:
        parts = _plan_split(s, amount)
    for at in range(1, parts + 1):
        insertion = s.insertions[s.takers[at]]
        add_visit(s, stop, insertion.after, insertion.spare)
        amount -= insertion.spare
    last = s.takers[_cheapest_taker(s, parts + 1, amount)[0]]
    add_visit(s, stop, s.insertions[last].after, amount)
    for at in range(1, parts + 1):
        relieve(s, s.takers[at])
    relieve(s, last)
