"""The kernels of the local search: a descent by exchanging stops, and the best filling of a tour."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.support.kernels import inner_kernel, lean_kernel
from ctpr.tolerance import ROUNDING
from decomposition.pricing.primitives import lowest_bit
from decomposition.problem import Integers


class Market(NamedTuple):
    """The optional offers are ranked by prize per load. `ranks` has a line of bits for each stop, and `ranks_at` the
    same as lists that start at `first_rank`."""

    legs: Floats
    legs_into: Floats  # transposed, so that both directions are read in order
    entry_load: Floats
    capacity: float
    ranks: NDArray[np.uint64]
    first_rank: Integers
    ranks_at: Integers
    demand: Integers
    load: Floats
    prize: Floats
    forced_stop: Integers  # by rank: where its demand is forced, or 0
    most_visits: int
    tolerance: float


class Descents(NamedTuple):
    """A line for each tour, which holds its start at first. `shares` go with `ranks`, and end at the first 0."""

    stops: Integers  # from the depot, and back to it
    lengths: Integers
    costs: Floats
    ranks: Integers
    shares: Floats


class Workspace(NamedTuple):
    rest: Integers  # the tour with one stop taken out
    is_on: Flags  # by stop
    ranks: NDArray[np.uint64]  # of `rest`
    seen: Integers  # by demand: the last knapsack that met it; the last entry counts the knapsacks
    surplus: Floats  # by demand: its best prize on `rest`, less the worth of its load
    detours: Floats  # by stop
    taken: Integers  # the ranks in the last knapsack
    shares: Floats  # of `taken`, and then 0
    rate: Floats  # one entry: that knapsack's price of capacity


def new_workspace(size: int, demands: int, words: int) -> Workspace:
    return Workspace(
        rest=np.zeros(size + 2, np.int64),
        is_on=np.zeros(size, np.bool_),
        ranks=np.zeros(words, np.uint64),
        seen=np.zeros(demands + 1, np.int64),
        surplus=np.zeros(demands),
        detours=np.zeros(size),
        taken=np.zeros(demands + 1, np.int64),
        shares=np.zeros(demands + 1),
        rate=np.zeros(1),
    )


@lean_kernel
def descend_all(market: Market, space: Workspace, tours: Descents, steps: Integers) -> int:
    """Improve each tour for about its `steps`, and fill it. Gives the steps that it made."""
    made = 0
    for at in range(len(steps)):
        stops = tours.stops[at]
        tours.costs[at], tours.lengths[at], left = _descend(market, space, stops, tours.lengths[at], steps[at])
        made += steps[at] - left
        if tours.costs[at] < math.inf:
            _fill(market, space, stops, tours.lengths[at])
            for place in range(len(space.shares)):
                if not space.shares[place]:
                    break
                tours.ranks[at, place], tours.shares[at, place] = space.taken[place], space.shares[place]
    return made


@inner_kernel
def _descend(market: Market, space: Workspace, stops: Integers, length: int, steps: int) -> tuple[float, int, int]:
    """The reduced cost and the length of the improved tour, and the steps that are left."""
    for stop in range(len(space.is_on)):
        space.is_on[stop] = False
    for at in range(1, length + 1):
        space.is_on[stops[at]] = True
    cost, position, failures = _fill(market, space, stops, length), length + 1, 0
    rate = space.rate[0]
    while failures <= length and steps > 0 and cost < math.inf:
        steps -= len(space.is_on) * (length + 10)
        better, length = _best_exchange(market, space, stops, length, position, rate, cost - market.tolerance)
        failures, position = failures + 1, position + 1 if position <= length else 1
        if better < cost - market.tolerance:
            cost, failures = _fill(market, space, stops, length), 0
            rate = space.rate[0]
    return cost, length, steps


@inner_kernel
def _fill(market: Market, space: Workspace, stops: Integers, length: int) -> float:
    """The reduced cost of the whole tour."""
    travel, room, _ = _take_out(market, space, stops, length, length + 1)
    return travel - _knapsack(market, space, 0, room) if room >= 0 else math.inf


@inner_kernel
def _best_exchange(
    market: Market, space: Workspace, stops: Integers, length: int, position: int, rate: float, best: float
) -> tuple[float, int]:
    """Take out the stop at `position`, if any, and put in the best stop or none, if that beats `best`.

    At any `rate`, the capacity's worth plus the demands' surpluses bounds a filling. That spares most knapsacks.
    """
    rest, removed = space.rest, stops[position]
    kept, gap = length - (removed > 0), position - 1 if removed else -1
    space.is_on[removed] = False
    travel, room, shortcut = _take_out(market, space, stops, length, position)
    chosen, without = -1, travel + shortcut - _knapsack(market, space, 0, room)
    if kept and without < best:
        best, chosen = without, 0
    hope = travel - rate * room - _note_surpluses(market, space, kept, rate)
    _note_detours(market, space, kept, gap, shortcut)
    for stop in range(1, len(space.is_on) if kept < market.most_visits else 0):
        if space.is_on[stop] or market.entry_load[stop] > room:
            continue
        least = hope + space.detours[stop] + rate * market.entry_load[stop]
        for rank in market.ranks_at[market.first_rank[stop] : market.first_rank[stop + 1]]:
            least -= max(0.0, market.prize[rank] - rate * market.load[rank] - space.surplus[market.demand[rank]])
        if least < best:
            space.is_on[stop] = True
            cost = travel + space.detours[stop] - _knapsack(market, space, stop, room - market.entry_load[stop])
            space.is_on[stop] = False
            if cost < best:
                best, chosen = cost, stop
    if chosen < 0:
        space.is_on[removed] = removed > 0
        return best, length
    place = _best_place(market, rest, kept, gap, shortcut, chosen)
    for at in range(1, kept + 2):
        stops[at + (chosen > 0 and at > place)] = rest[at]
    if chosen:
        stops[place + 1], space.is_on[chosen] = chosen, True
    return best, kept + (chosen > 0)


@inner_kernel
def _note_surpluses(market: Market, space: Workspace, kept: int, rate: float) -> float:
    """Gives their sum."""
    total = 0.0
    for demand in range(len(space.surplus)):
        space.surplus[demand] = 0
    for stop in space.rest[1 : kept + 1]:
        for rank in market.ranks_at[market.first_rank[stop] : market.first_rank[stop + 1]]:
            rise = max(0.0, market.prize[rank] - rate * market.load[rank] - space.surplus[market.demand[rank]])
            space.surplus[market.demand[rank]] += rise
            total += rise
    return total


@inner_kernel
def _note_detours(market: Market, space: Workspace, kept: int, gap: int, shortcut: float) -> None:
    """The cheapest insertion of each stop. Unless it fills the `gap`, the `shortcut` is driven there."""
    detours = space.detours
    for stop in range(len(detours)):
        detours[stop] = math.inf
    for at in range(kept + 1):
        forth, back = market.legs[space.rest[at]], market.legs_into[space.rest[at + 1]]
        besides = 0.0 if at == gap else shortcut - forth[space.rest[at + 1]]
        for stop in range(len(detours)):
            extra = forth[stop] + back[stop] + besides
            detours[stop] = extra if extra < detours[stop] else detours[stop]


@inner_kernel
def _best_place(market: Market, rest: Integers, kept: int, gap: int, shortcut: float, stop: int) -> int:
    least, place = math.inf, 0
    for at in range(kept + 1):
        besides = 0.0 if at == gap else shortcut - market.legs[rest[at], rest[at + 1]]
        extra = market.legs[rest[at], stop] + market.legs[stop, rest[at + 1]] + besides
        if extra < least:
            least, place = extra, at
    return place


@inner_kernel
def _take_out(
    market: Market, space: Workspace, stops: Integers, length: int, position: int
) -> tuple[float, float, float]:
    """Fill `rest` and `ranks`. Returns the cost of the other legs, the room left, and the leg that closes the gap."""
    travel, room, shortcut, kept = 0.0, market.capacity, 0.0, 0
    for word in range(len(space.ranks)):
        space.ranks[word] = 0
    for at in range(1, length + 2):
        stop = stops[at]
        if at == position and stop:
            continue
        if at == position + 1:
            shortcut = market.legs[space.rest[kept], stop]
        else:
            travel += market.legs[space.rest[kept], stop]
        kept += 1
        space.rest[kept], room = stop, room - market.entry_load[stop]
        for word in range(len(space.ranks)):
            space.ranks[word] |= market.ranks[stop, word]
    return travel, room, shortcut


@inner_kernel
def _knapsack(market: Market, space: Workspace, added: int, room: float) -> float:
    """The greedy gain at the stops of `rest` and at `added`. A demand's best offer comes first."""
    gain, count, turn = 0.0, 0, space.seen[-1] + 1
    space.seen[-1], space.shares[0], space.rate[0] = turn, 0, 0
    for word in range(len(space.ranks)):
        bits = space.ranks[word] | market.ranks[added, word]
        while bits:
            rank = lowest_bit(word, bits)
            bits &= bits - np.uint64(1)
            if space.seen[market.demand[rank]] == turn or space.is_on[market.forced_stop[rank]]:
                continue
            space.seen[market.demand[rank]] = turn
            share = 1.0 if market.load[rank] <= room else room / market.load[rank]
            gain, room = gain + share * market.prize[rank], room - share * market.load[rank]
            if share > 10 * ROUNDING:
                space.taken[count], space.shares[count], space.shares[count + 1] = rank, share, 0
                count += 1
            if share < 1:
                space.rate[0] = market.prize[rank] / market.load[rank]
                return gain
    return gain
