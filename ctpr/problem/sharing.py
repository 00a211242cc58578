"""Dividing the stops' loads among the tours and trips that visit them."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ctpr.tolerance import duration_limit, load_limit

Routes = Sequence[Sequence[int]]


class Day(NamedTuple):
    """A tour's `trips`, and the `capacity` of each. It lasts `duration` if it loads nothing."""

    trips: Routes
    capacity: float
    duration: float = 0.0
    max_duration: float | None = None


def share_out(loads: dict[int, float], routes: Routes, capacity: float) -> list[dict[int, float]] | None:
    """Divide each stop's load among the tours that stop there, or return None if they cannot carry it."""
    # The tolerance is used only where it is needed, so that ordinary plans show round quantities.
    for limit in (capacity, load_limit(capacity)):
        if (shares := _flow(loads, routes, [limit] * len(routes))) is not None:
            return shares
    return None


def share_among_trips(
    loads: dict[int, float], days: Sequence[Day], loading_duration: float
) -> list[dict[int, float]] | None:
    """What each trip of each day collects, in their order, or None if they cannot carry the loads in time.

    Where time caps a day's total, a stand-in stop on all of its trips takes up the room that may not be used.
    """
    for is_tolerant in (False, True):
        all_loads, trips, limits = dict(loads), [], []
        for stand_in, day in enumerate(days, 1):
            most = _most_loaded(day, loading_duration, is_tolerant)
            limit = min(most, load_limit(day.capacity) if is_tolerant else day.capacity)
            if is_capped := (unusable := limit * len(day.trips) - most) > 0:
                all_loads[-stand_in] = unusable
            trips += [[*trip, *[-stand_in] * is_capped] for trip in day.trips]
            limits += [limit] * len(day.trips)
        if (shares := _flow(all_loads, trips, limits)) is not None:
            return [{stop: amount for stop, amount in share.items() if stop >= 0} for share in shares]
    return None


def _most_loaded(day: Day, loading_duration: float, is_tolerant: bool) -> float:
    if day.max_duration is None or not loading_duration:
        return math.inf
    return ((duration_limit(day.max_duration) if is_tolerant else day.max_duration) - day.duration) / loading_duration


def _flow(loads: dict[int, float], routes: Routes, limits: Sequence[float]) -> list[dict[int, float]] | None:
    """A maximum flow from stops to tours, by shortest augmenting paths through the split stops."""
    shares = [dict.fromkeys(map(int, route), 0.0) for route in routes]
    tours_at: dict[int, list[int]] = defaultdict(list)
    for tour, share in enumerate(shares):
        for stop in share:
            tours_at[stop].append(tour)
    for stop, tours in tours_at.items():
        if len(tours) == 1:
            shares[tours[0]][stop] = loads[stop]
    room = [limit - math.fsum(share.values()) for limit, share in zip(limits, shares, strict=True)]
    if min(room, default=0) < 0:
        return None
    for stop in (stop for stop, tours in tours_at.items() if len(tours) > 1):
        left = loads[stop]
        for tour in tours_at[stop]:
            amount = min(left, room[tour])
            shares[tour][stop] += amount
            room[tour] -= amount
            left -= amount
        while left > 1e-14 * loads[stop]:
            steps = _path_to_room(stop, shares, tours_at, room)
            if steps is None:
                return None
            handed = [shares[giver][at] for (at, _), (_, giver) in pairwise(steps)]
            amount = min(left, room[steps[0][1]], *handed)
            for at, taker in steps:
                shares[taker][at] += amount
            for (at, _), (_, giver) in pairwise(steps):
                shares[giver][at] -= amount
            room[steps[0][1]] -= amount
            left -= amount
    return shares


def _path_to_room(
    start: int, shares: list[dict[int, float]], tours_at: dict[int, list[int]], room: list[float]
) -> list[tuple[int, int]] | None:
    """(stop, tour) pairs from a tour with room back to `start`: each tour takes over from the next at that stop."""
    reached: dict[int, tuple[int, int | None]] = {tour: (start, None) for tour in tours_at[start]}
    queue, seen = deque(reached), {start}
    while queue:
        tour = queue.popleft()
        if room[tour] > 0:
            steps = []
            taker: int | None = tour
            while taker is not None:
                steps.append((reached[taker][0], taker))
                taker = reached[taker][1]
            return steps
        for stop, share in shares[tour].items():
            if share > 0 and stop not in seen:
                seen.add(stop)
                for other in tours_at[stop]:
                    if other not in reached:
                        reached[other] = (stop, tour)
                        queue.append(other)
    return None
