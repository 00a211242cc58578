"""The searches for the sets of demands in the cuts on points' capacities."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.problem.lists import Flags, Nodes
from ctpr.support.kernels import inner_kernel, kernel
from ctpr.tolerance import SLIGHT, TINY

Floats = NDArray[np.float64]

_MOST_SEEDS = 200


class OpenLists(NamedTuple):
    """The lists without the stops that a point leaves closed, as in `Lists`; and that point's s."""

    first: Nodes
    stops: Nodes
    demands: Nodes
    first_entry: Nodes
    by_stop: Nodes
    opened: Floats
    amounts: Floats
    limits: Floats


@kernel
def overflowing_demands(lists: OpenLists, stop: int) -> Nodes:
    """Those with the most violated cut of relief, or a tight one. They join in the order of how little keeps them."""
    entries = lists.by_stop[lists.first_entry[stop] : lists.first_entry[stop + 1]]
    away, order = np.zeros(len(entries)), np.empty(len(entries), np.int32)
    for at in range(len(entries)):
        for entry in range(lists.first[lists.demands[entries[at]]], entries[at]):
            away[at] += lists.opened[lists.stops[entry]]
    leaving, rivals = np.zeros(len(lists.opened)), np.empty(len(lists.opened), np.int32)
    excess, num_rivals, best, best_count = -lists.limits[stop], 0, lists.opened[stop] + SLIGHT, 0
    for count in range(len(entries)):
        nearest = _least(away)
        away[nearest], order[count] = np.inf, lists.demands[entries[nearest]]
        amount, preferred = lists.amounts[order[count]], lists.stops[lists.first[order[count]] : entries[nearest]]
        excess, num_rivals = excess + amount, _add_at(preferred, amount, leaving, rivals, num_rivals)
        relief = _relief(lists, rivals[:num_rivals], leaving, excess)
        if relief < best:
            best, best_count = relief, count + 1
    return order[:best_count]


@inner_kernel
def _add_at(stops: Nodes, amount: float, sums: Floats, touched: Nodes, count: int) -> int:
    """The first `count` of `touched` are the stops with a sum above 0. Gives their new number."""
    for stop in stops:
        if sums[stop] == 0 and amount > 0:
            touched[count] = stop
            count += 1
        sums[stop] += amount
    return count


@inner_kernel
def _relief(lists: OpenLists, stops: Nodes, leaving: Floats, excess: float) -> float:
    if excess <= 0:
        return np.inf
    relief = 0.0
    for stop in stops:
        relief += min(1.0, leaving[stop] / excess) * lists.opened[stop]
    return relief


@kernel
def crowded_demands(lists: OpenLists, unit: float) -> Flags:
    """[set, demand], for violated or tight cuts of room. A set grows by the demand that adds least room."""
    count = len(lists.amounts)
    found, sets = np.zeros((_MOST_SEEDS + 1, count), np.bool_), 0
    order, rivals = np.empty(count, np.int32), np.empty(len(lists.opened), np.int32)
    for seed in range(0, count, count // _MOST_SEEDS + 1):
        if lists.amounts[seed] == 0:
            continue
        listing, added = np.zeros(len(lists.opened)), np.full(count, np.inf)
        is_taken, num_rivals, total, best, best_count = np.zeros(count, np.bool_), 0, 0.0, -SLIGHT, 0
        added[seed] = 0
        for size in range(count):
            demand = _least(added)
            if added[demand] == np.inf:
                break
            order[size], added[demand], is_taken[demand] = demand, np.inf, True
            total += lists.amounts[demand] / unit
            own = lists.stops[lists.first[demand] : lists.first[demand + 1]]
            num_rivals = _add_at(own, lists.amounts[demand], listing, rivals, num_rivals)
            for stop in own:
                if listing[stop] - lists.amounts[demand] < lists.limits[stop]:
                    _price_neighbours(lists, stop, listing, is_taken, added)
            violation = _violation(lists, rivals[:num_rivals], listing, total, unit)
            if violation > best and total > 1:
                best, best_count = violation, size + 1
        for demand in order[:best_count]:
            found[sets, demand] = True
        sets += best_count > 0
    return found[:sets]


@inner_kernel
def _price_neighbours(lists: OpenLists, stop: int, listing: Floats, is_taken: Flags, added: Floats) -> None:
    for entry in lists.by_stop[lists.first_entry[stop] : lists.first_entry[stop + 1]]:
        demand = lists.demands[entry]
        if not is_taken[demand] and lists.amounts[demand] > 0:
            room = 0.0
            for other in lists.stops[lists.first[demand] : lists.first[demand + 1]]:
                room += lists.opened[other] * max(0.0, 1 - listing[other] / max(lists.limits[other], TINY))
            added[demand] = room


@inner_kernel
def _violation(lists: OpenLists, stops: Nodes, listing: Floats, total: float, unit: float) -> float:
    violation = needed = np.ceil(total)
    for stop in stops:
        room = min(listing[stop], lists.limits[stop]) / unit
        whole = np.floor(room)
        violation -= lists.opened[stop] * min(needed, whole + min(1.0, (room - whole) / (total - needed + 1)))
    return violation


@inner_kernel
def _least(values: Floats) -> int:
    least = 0
    for at in range(len(values)):
        if values[at] < values[least]:
            least = at
    return least


@kernel
def amounts_listing(stops: Nodes, starts: Nodes, ends: NDArray[np.intp], amounts: Floats, size: int) -> Floats:
    """By stop, the sum of the `amounts` whose range of `stops` holds it."""
    sums = np.zeros(size)
    for at in range(len(amounts)):
        for stop in stops[starts[at] : ends[at]]:
            sums[stop] += amounts[at]
    return sums
