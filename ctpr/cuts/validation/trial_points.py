"""Fractional points that provoke cuts. Each is a mixture of weighted cycles that covers every list.

The cycles are those of plans, overloaded tours, and cycles that miss the depot. Some points hold odd cycles, so that
families of combs or rank-1 cuts find something too.
"""

import random
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ctpr.clock import Clock
from ctpr.cuts.columns import WeightedTour
from ctpr.cuts.point import Point
from ctpr.cuts.validation.plans import served_at, tours_of
from ctpr.network import DEPOT, Network, Routes


class Part(NamedTuple):
    """Tours from the depot and stray cycles, of any load. Each has the weight `weight` / `layers`.

    Demand i is served at `served[i]`, or by default at its first open stop.
    """

    weight: float
    tours: Routes
    strays: Routes = ()
    layers: int = 1
    served: Sequence[int] | None = None


Mixture = list[Part]


def mixtures(network: Network, plans: Sequence[Routes], rng: random.Random) -> Iterator[Mixture]:
    """A few of each shape. A family that cuts off a mixture of `plans` has found its own mistake."""
    # Rare shapes need six stops, and a family may be slow on many.
    for size in (1, 2) * (3 if 6 < network.num_stops <= 25 else 1):
        yield from (loose_plans(network, rng) for _ in range(2))
        yield _overloaded_plans(plans, rng)
        yield [Part(1 / size, rng.choice(plans)) for _ in range(size)]
        yield from _odd_cycle_with_teeth(network, rng)
        yield from _overlapping_tours(network, rng)


def as_point(network: Network, mixture: Mixture, splits: bool, on_roads: bool) -> Point:
    """It has shares; and columns, if it is on legs, splits are off, and no cycle strays."""
    offers, opened = network.flat_lists, np.zeros(network.num_stops + 1)
    shares, flow = np.zeros(len(offers.stops)), dict[tuple[int, int], float]()
    columns: list[WeightedTour] = []
    for weight, tours, strays, layers, chosen in mixture:
        cycles = [*([DEPOT, *tour] for tour in tours), *strays]
        visited = np.isin(np.arange(len(opened)), [stop for cycle in cycles for stop in cycle if stop != DEPOT])
        served = served_at(network, visited) if chosen is None else np.array(chosen, np.int32)
        opened += weight * visited
        shares += weight * (served[offers.demands] == offers.stops)
        columns += tours_of(tours, served, weight / layers)
        legs = [leg for cycle in cycles if len(cycle) > 1 for leg in pairwise([*cycle, cycle[0]])]
        for path in [path for _, path in network.shortest_paths(legs)] if on_roads else legs:
            for tail, head in pairwise(path):
                flow[tail, head] = flow.get((tail, head), 0) + weight / layers
    arcs = list(zip(network.tails.tolist(), network.heads.tolist(), strict=True)) if on_roads else sorted(flow)
    (tails, heads), driven = np.array(arcs, np.int32).T, np.array([flow.get(arc, 0) for arc in arcs])
    has_columns = not (splits or on_roads or any(part.strays for part in mixture))
    make_columns = columns.copy if has_columns else None
    return Point(network, tails, heads, driven, opened, splits, Clock(), not on_roads, shares, make_columns)


def loose_plans(network: Network, rng: random.Random) -> Mixture:
    """Covers in random order, cut into tours and stray cycles. Half of them ignore the order of the lists."""
    weights, mixture = [rng.choice([1, 1, 2, 3]) for _ in range(rng.choice([1, 2, 2, 3]))], []
    straying = rng.choice([0, 0.7, 0.7])
    for weight in weights:
        stops = random_cover(network, rng)
        pieces = _pieces(stops, 1 + sum(rng.random() < min(0.3, 4 / len(stops)) for _ in stops[1:]), rng)
        strays = [piece for piece in pieces if len(piece) > 1 and rng.random() < straying]
        tours, opened = [piece for piece in pieces if piece not in strays], set(stops)
        served = [rng.choice([stop for stop in listed if stop in opened]) for listed in network.lists]
        mixture.append(Part(weight / sum(weights), tours, strays, served=rng.choice([served, None])))
    return mixture


def random_cover(network: Network, rng: random.Random) -> list[int]:
    """Stops in random order, with one of each list: from as few as a greedy choice needs, to one for each demand."""
    thrift, stops = rng.choice([0, 0.5, 1]), set[int]()
    for listed in rng.sample(network.lists, network.num_demands):
        if stops.isdisjoint(listed) or rng.random() >= thrift:
            stops.add(rng.choice(listed))
    return rng.sample(sorted(stops), len(stops))


def _overloaded_plans(plans: Sequence[Routes], rng: random.Random) -> Mixture:
    """A plan with two tours joined, and perhaps another: like an LP's point, it is nearly right."""
    routes = rng.choice(plans)
    first, *others = rng.sample(routes, len(routes))
    joined = [list(dict.fromkeys([*first, *(others[0] if others else ())])), *others[1:]]
    weight = rng.choice([1, 2 / 3, 1 / 2])
    return [Part(weight, joined), Part(1 - weight, rng.choice(plans))][: 1 + (weight < 1)]


def _odd_cycle_with_teeth(network: Network, rng: random.Random) -> Iterator[Mixture]:
    """Half a cycle through an odd number of stops, each tied to a stop outside by a whole edge.

    No set of stops is left less than once, and yet a comb is violated. Mixtures of tours hardly ever have this shape.
    """
    stops = random_cover(network, rng)
    if len(stops) < 6:
        return
    teeth = rng.choice([t for t in (3, 3, 5, 7) if 2 * t <= len(stops)])
    handle, tips, rest = stops[:teeth], stops[teeth : 2 * teeth], stops[2 * teeth :]
    pairs = [list(pair) for pair in zip(handle, tips, strict=True)]
    if not rest:  # then the depot hangs on one tip, and on the cycle through the others
        yield [Part(0.5, [tips[:1], tips[1:]], [handle]), Part(0.5, [], pairs)]
        return
    tours = _pieces(rest, rng.randint(1, min(len(rest), network.vehicles)), rng)
    yield [Part(0.5, [tips + tours[0], *tours[1:]], [handle]), Part(0.5, tours, pairs)]


def _overlapping_tours(network: Network, rng: random.Random) -> Iterator[Mixture]:
    """Groups of stops on a ring, and a tour for each run of some groups. No plan mixes to this, but a master does."""
    stops = random_cover(network, rng)
    if shapes := [shape for shape in ((3, 2), (3, 2), (4, 3), (5, 2), (5, 3), (5, 4)) if shape[0] <= len(stops)]:
        count, run = rng.choice(shapes)
        groups = _pieces(stops, count, rng) * 2
        tours = [[stop for group in groups[at : at + run] for stop in group] for at in range(count)]
        yield [Part(1, tours, layers=run)]


def _pieces(stops: list[int], count: int, rng: random.Random) -> list[list[int]]:
    ends = [0, *sorted(rng.sample(range(1, len(stops)), count - 1)), len(stops)]
    return [stops[start:end] for start, end in pairwise(ends)]
