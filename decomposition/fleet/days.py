"""Joining whole legs into the days of vehicles that unload at sites."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from ctpr import work
from ctpr.clock import Clock
from ctpr.network import DEPOT
from ctpr.problem.route import Route
from ctpr.tolerance import ROUNDING
from decomposition.fleet.layers import Layers

Legs = Counter[tuple[int, int, int]]  # by kind, tail and head


class _Day(NamedTuple):
    """So far. Each of `trips` has its start, its stops and its site, and `trip` is the one under way."""

    trips: tuple[tuple[int, ...], ...]
    trip: tuple[int, ...]
    load: float
    duration: float
    visits: int


def next_days(legs: Legs, unshared: Mapping[int, float], layers: Layers, clock: Clock) -> Iterator[Route]:
    """The days on `legs` that take the first leg out of the garage, and leave the kind's other days enough time.

    They keep to the limits with the loads of their `unshared` stops. Of days with the same trips, it gives one.
    """
    if (first := min((leg for leg in legs if leg[1] == DEPOT), default=None)) is None:
        return
    fleet, kind = layers.fleet, first[0]
    times, following = layers.times[layers.of_kind(kind)[0]], dict[int, list[int]]()
    own = {(tail, head): count for (driver, tail, head), count in legs.items() if driver == kind}
    lasts = {leg: times[leg] + fleet.loading_duration * unshared.get(leg[1], 0) for leg in own}
    for tail, head in own:
        following.setdefault(tail, []).append(head)
    capacity, longest = (limits[kind] * (1 + ROUNDING) for limits in (fleet.load_limits, fleet.duration_limits))
    others = sum(count for (tail, _), count in own.items() if tail == DEPOT) - 1
    shortest = sum(lasts[leg] * count for leg, count in own.items()) * (1 - ROUNDING) - (others and others * longest)

    def extended(day: _Day, head: int) -> _Day:
        duration, trip = day.duration + lasts[day.trip[-1], head], (*day.trip, head)
        if head >= layers.size:
            return _Day((*day.trips, trip), (head,), 0.0, duration, day.visits)
        return _Day(day.trips, trip, day.load + unshared.get(head, 0), duration, day.visits + (head != DEPOT))

    days, seen = [extended(_Day((), (DEPOT,), 0.0, 0.0, 0), first[2])], set()
    while days:
        day = days.pop()
        clock.charge(work.PATH_JOINED, 1 + day.visits / 4)
        clock.check()
        if day.load > capacity or day.duration > longest or day.visits > fleet.max_stops[kind]:
            continue
        if (key := (tuple(sorted(day.trips)), day.trip)) in seen:
            continue
        seen.add(key)
        if (tail := day.trip[-1]) != DEPOT:
            driven = Counter(leg for trip in day.trips for leg in pairwise(trip))
            heads = (head for head in following.get(tail, ()) if driven[tail, head] < own[tail, head])
            days += (extended(day, head) for head in heads if head not in day.trip[1:])
        elif day.duration >= shortest:
            yield Route.of_trips(
                [trip[1:-1] for trip in day.trips], [trip[-1] - layers.size for trip in day.trips], kind
            )
