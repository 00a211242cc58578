"""From loads that may be split to a plain vehicle routing problem, and back (section 5.2.1)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctpr.network import DEPOT, Network, Routes

PERCENTAGES = (20, 10, 5, 1)
ROUNDING = 1e-12  # of the capacity: less is no load, only an error of floating point
MOST_PIECES = 5000  # their distance matrix has 200 MB, and a solver holds several copies


@dataclass(frozen=True)
class Cvrp:
    """Customer 0 is the depot, and customer c is a piece of the load at `stops[c]`."""

    distances: NDArray[np.float64]
    demands: NDArray[np.float64]
    capacity: float
    vehicles: int
    stops: Sequence[int]

    def merged(self, tours: Sequence[Sequence[int]]) -> Routes:
        """Tours of customers as routes. The pieces that a tour takes at one stop become one visit."""
        return [tuple(dict.fromkeys(self.stops[customer] for customer in tour)) for tour in tours if len(tour)]


def split_load(load: float, capacity: float) -> list[float]:
    """Pieces of 20, 10, 5 and 1% of the capacity, and a rest. A load under 10% stays whole."""
    if load < (0.1 - ROUNDING) * capacity:
        return [load]
    pieces: list[float] = []
    for percentage in PERCENTAGES:
        size = capacity * percentage / 100
        pieces += [size] * math.floor((load - math.fsum(pieces) + ROUNDING * capacity) / size)
    rest = load - math.fsum(pieces)
    return [*pieces, rest] if rest > ROUNDING * capacity else pieces


def count_pieces(network: Network, loads: Mapping[int, float], splits: bool) -> int:
    """The customers of `as_cvrp`, without its matrix."""
    if not splits or network.vehicles == 1:
        return len(loads)
    return sum(len(split_load(load, network.capacity)) for load in loads.values())


def as_cvrp(network: Network, loads: Mapping[int, float], splits: bool) -> Cvrp | None:
    """The problem of routing the open stops with these `loads`, or None if they make too many pieces.

    The stop cost is on each leg into another stop, so that pieces taken together pay it once.
    """
    stops, demands = [DEPOT], [0.0]
    in_pieces = splits and network.vehicles > 1
    for stop, load in loads.items():
        pieces = split_load(load, network.capacity) if in_pieces else [load]
        stops += [stop] * len(pieces)
        demands += pieces
        if len(stops) > max(MOST_PIECES, len(loads) + 1):
            return None
    at = np.array(stops)
    distances = network.distances()[np.ix_(at, at)] + network.stop_cost * ((at[:, None] != at) & (at != DEPOT))
    return Cvrp(distances, np.array(demands), network.load_limit, network.vehicles, stops)


def cut_with_splits(network: Network, giant_tour: Sequence[int], loads: Mapping[int, float]) -> Routes:
    """Fill one vehicle after another along the giant tour, splitting the stop at which each runs full."""
    capacity = max(network.capacity, network.total_amount / network.vehicles)
    routes: list[list[int]] = [[]]
    room, slack = capacity, ROUNDING * capacity
    for stop in giant_tour:
        left = loads[stop]
        while left > room + slack and len(routes) < network.vehicles:
            if room > slack:
                routes[-1].append(stop)
                left -= room
            routes.append([])
            room = capacity
        routes[-1].append(stop)
        room -= left
    return routes
