"""constructSet (section 5.1.1): a random greedy cover, its alternatives, and the giant tour through them.

A group is a stop with its alternatives. Between its end u and the depot 0, the giant tour takes the group G, and the
stop j in it, with the least l(u, j) + l(j, 0) less the cheapest round trip from the depot to a stop of G. This is the
savings rule of the journal version.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.clock import Clock
from ctpr.network import DEPOT, Network
from ctpr.support.kernels import kernel
from ctpr.work import COVER, COVER_OFFER, SAVING
from heuristic.effort import in_seconds
from heuristic.two_phase.settings import Settings

Numbers = NDArray[np.int64]
Matrix = NDArray[np.float64]


class Ragged(NamedTuple):
    """Row r is items[first[r] : first[r + 1]]."""

    first: Numbers
    items: Numbers


class Cover(NamedTuple):
    """Stops that cover every demand, in the order of their giant tour, and what that tour costs."""

    cost: float
    giant_tour: tuple[int, ...]

    @property
    def stops(self) -> frozenset[int]:
        return frozenset(self.giant_tour)


class CoverMaker:
    def __init__(self, network: Network, settings: Settings, clock: Clock, random: np.random.Generator) -> None:
        self._network, self._settings, self._clock, self._random = network, settings, clock, random
        self._distances = network.distances(in_seconds(clock))
        lists = network.flat_lists
        first_entry, entries = lists.by_stop
        self._lists, self._listed_by = _ragged(lists.first, lists.stops), _ragged(first_entry, lists.demands[entries])
        # The offers that the greedy choice reads for one demand, on average.
        self._offers_a_choice = float(np.square(np.diff(self._listed_by.first)).sum()) / network.num_demands

    def construct(self) -> Cover:
        random, lists, listed_by = self._random, self._lists, self._listed_by
        num_demands, size = self._network.num_demands, len(self._distances)
        times_covered = np.zeros(num_demands, np.int64)
        chosen = np.zeros(size, np.bool_)
        cover_greedily(lists, listed_by, random.permutation(num_demands), random.random(size), chosen, times_covered)
        if self._settings.remove_redundant:
            remove_redundant(listed_by, random.permutation(np.flatnonzero(chosen)), chosen, times_covered)
        stops = np.flatnonzero(chosen)
        groups = Ragged(np.arange(len(stops) + 1), stops)
        if self._settings.alternatives:
            groups = Ragged(*with_alternatives(lists, listed_by, stops, chosen))
        at_end = random.random(len(stops)) < 0.5
        tour = savings_tour(self._distances, listed_by, groups, int(random.choice(stops)), at_end, num_demands)
        travel = self._distances[np.append(DEPOT, tour), np.append(tour, DEPOT)].sum()
        self._charge(len(stops), groups.first[-1])
        return Cover(float(travel) + self._network.stop_cost * len(tour), tuple(tour.tolist()))

    def _charge(self, stops: int, group_members: int) -> None:
        self._clock.charge(COVER)
        self._clock.charge(COVER_OFFER, len(self._lists.items) + stops * self._offers_a_choice)
        self._clock.charge(SAVING, stops * group_members)


def _ragged(first: NDArray[np.int32], items: NDArray[np.int32]) -> Ragged:
    return Ragged(first.astype(np.int64), items.astype(np.int64))


@kernel
def _row(rows: Ragged, number: int) -> Numbers:
    return rows.items[rows.first[number] : rows.first[number + 1]]


@kernel
def cover_greedily(
    lists: Ragged, listed_by: Ragged, order: Numbers, tie_break: Matrix, chosen: NDArray[np.bool_], covered: Numbers
) -> None:
    """For each demand in `order` that is not yet covered, choose the stop on its list that covers most new demands."""
    for demand in order:
        if covered[demand]:
            continue
        best, most = 0, 0.0
        for stop in _row(lists, demand):
            gain = tie_break[stop]
            for other in _row(listed_by, stop):
                gain += covered[other] == 0
            if gain > most:
                best, most = stop, gain
        chosen[best] = True
        for other in _row(listed_by, best):
            covered[other] += 1


@kernel
def remove_redundant(listed_by: Ragged, order: Numbers, chosen: NDArray[np.bool_], covered: Numbers) -> None:
    for stop in order:
        needed = False
        for demand in _row(listed_by, stop):
            needed |= covered[demand] == 1
        if not needed:
            chosen[stop] = False
            for demand in _row(listed_by, stop):
                covered[demand] -= 1


@kernel
def with_alternatives(
    lists: Ragged, listed_by: Ragged, stops: Numbers, chosen: NDArray[np.bool_]
) -> tuple[Numbers, Numbers]:
    """For each stop of a cover, its group: the stops listed by all demands that it serves, if it serves any."""
    first, items = np.zeros(len(stops) + 1, np.int64), np.zeros(len(lists.items), np.int64)
    listings, size = np.zeros(len(chosen), np.int64), 0
    for group in range(len(stops)):
        served = 0
        for demand in _row(listed_by, stops[group]):
            if _first_chosen(_row(lists, demand), chosen) == stops[group]:
                served += 1
                for stop in _row(lists, demand):
                    listings[stop] += 1
        for demand in _row(listed_by, stops[group]):
            for stop in _row(lists, demand):
                if served and listings[stop] == served:
                    items[size] = stop
                    size += 1
                listings[stop] = 0
        first[group + 1] = size
    return first, items


@kernel
def _first_chosen(listed: Numbers, chosen: NDArray[np.bool_]) -> int:
    for stop in listed:
        if chosen[stop]:
            return stop
    return DEPOT


@kernel
def savings_tour(
    distances: Matrix, listed_by: Ragged, groups: Ragged, start: int, at_end: NDArray[np.bool_], uncovered: int
) -> Numbers:
    """Grow a tour from `start`, at the ends that `at_end` names, by one stop of a group until all are covered."""
    count = len(at_end)
    tour, head, tail = np.zeros(2 * count + 1, np.int64), count, count
    waiting, covered = np.zeros(count, np.int64), np.zeros(uncovered, np.int64)
    for group in range(count):
        waiting[group] = 1
    tour[head] = stop = start
    for step in range(count):
        for demand in _row(listed_by, stop):
            uncovered -= covered[demand] == 0
            covered[demand] = 1
        if uncovered == 0:
            break
        if at_end[step]:
            stop = _best_saving(distances, groups, waiting, stop, tour[tail], DEPOT)
            tail += 1
            tour[tail] = stop
        else:
            stop = _best_saving(distances, groups, waiting, stop, DEPOT, tour[head])
            head -= 1
            tour[head] = stop
    return tour[head : tail + 1]


@kernel
def _best_saving(distances: Matrix, groups: Ragged, waiting: Numbers, newest: int, before: int, after: int) -> int:
    """The stop whose detour between `before` and `after` is least, less the shortest round trip to its group.

    Groups that hold the `newest` stop of the tour stop waiting.
    """
    best, least = DEPOT, np.inf
    for group in range(len(waiting)):
        if not waiting[group]:
            continue
        nearest, detour, round_trip = DEPOT, np.inf, np.inf
        for stop in _row(groups, group):
            if stop == newest:
                waiting[group] = 0
            round_trip = min(round_trip, distances[DEPOT, stop] + distances[stop, DEPOT])
            through = distances[before, stop] + distances[stop, after]
            if through < detour:
                nearest, detour = stop, through
        if waiting[group] and detour - round_trip < least:
            best, least = nearest, detour - round_trip
    return best
