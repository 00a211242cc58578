"""Triple cuts: three loads, of which no two fit one vehicle, need three tours unless one of them is divided.

They are framed capacity inequalities (Augerat 1995) for demands that can move between stops. An *item* is a set H of
demands with a node set S. Its `tours` are out(S); or, on roads, the visits within S, which are at most s(S) plus the
further visits. With a frame T that holds all three sets, and e the least excess of two items over Q:

    out(T) + the sum over the items of (tours - 1 + away_h + min(1, d(H) away / e)) >= 3

h is one demand of H, which keeps `tours - 1 + away_h` from falling below 0. The last term charges the load that is
served outside S, literal by literal as in `capacity.py`. An item that adds less than 1 is collected by one vehicle,
all but less than e of it. A vehicle that takes c such items must lose (c - 1) e of their load, so each item adds 1 to
out(T) or to the charges.

Two items also need a tour each if both are entered from the depot alone, whatever their loads. They then add the arcs
into S from elsewhere to their terms, which is out(S) less the arcs from the depot. The same holds for leaving.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.cut import Nodes
from ctpr.cuts.families.capacity import charge_literals, in_vehicle_loads, least_away, open_part, seed_of
from ctpr.cuts.point import Point
from ctpr.cuts.separation.capacity_search import SURE
from ctpr.cuts.separation.shrunk_support import ShrunkSupport
from ctpr.cuts.separation.triple_search import BOTH_FIRST, BOTH_LAST, BY_LOAD, loaded_sets, violated_triples
from ctpr.support.kernels import kernel


class TripleCut(NamedTuple):
    """out(S) over `sets` + `opened` @ s + `further` x the further visits - the depot's arcs named here >= `at_least`.

    Those lead from the depot to the nodes `first`, and from the nodes `last` to the depot.
    """

    sets: list[Nodes]
    opened: NDArray[np.float64]
    further: float
    first: NDArray[np.bool_]
    last: NDArray[np.bool_]
    at_least: float


def triple_cuts(point: Point, further: float) -> Iterator[TripleCut]:
    """`further` is the point's number of further visits; infinite if the model does not count them."""
    lists, opened, amounts = point.network.flat_lists, np.minimum(point.opened, 1), in_vehicle_loads(point.network)
    support = ShrunkSupport(point)
    service, visits = (
        open_part(lists, opened, amounts, support),
        np.bincount(support.group[: len(opened)], opened, support.size),
    )
    for triple in violated_triples(support, service, visits, further, seed_of(point)):
        items = np.ascontiguousarray(triple.items[:, support.group])
        served = [_served_inside(lists.first, lists.stops, opened, inside) for inside in items]
        a, b, c = (amounts[demands].sum() for demands in served)
        if (excess := min(a, b, c, a + b - 1, a + c - 1, b + c - 1 if triple.conflict == BY_LOAD else 1)) <= 0:
            continue
        weights = (items[triple.by_visits, : len(opened)].any(axis=0) & lists.is_listed).astype(np.float64)
        at_least = 6.0
        for inside, demands in zip(items, served, strict=True):
            at_least -= _charge(lists.first, lists.stops, opened, demands, amounts / excess, inside, weights)
        sets = [
            triple.frame[support.group],
            *items[~triple.by_visits],
            *(items[1:] if triple.conflict != BY_LOAD else ()),
        ]
        first, last = ((items[1] | items[2]) & (triple.conflict == conflict) for conflict in (BOTH_FIRST, BOTH_LAST))
        nodes = [np.flatnonzero(inside).astype(np.int32) for inside in sets]
        yield TripleCut(nodes, weights, float(triple.by_visits.any()), first, last, at_least)


def heavy_sets(point: Point, most: int) -> list[Nodes]:
    """Node sets that are worth a branching: with one tour fewer they could be an item, or exceed the capacity."""
    support, network = ShrunkSupport(point), point.network
    service = open_part(network.flat_lists, np.minimum(point.opened, 1), in_vehicle_loads(network), support)
    sets = loaded_sets(support, service, seed_of(point))[:most]
    return [np.flatnonzero(members[support.group]).astype(np.int32) for members in sets]


@kernel
def _served_inside(first: Nodes, stops: Nodes, opened: NDArray, inside: NDArray) -> NDArray[np.bool_]:
    served = np.empty(len(first) - 1, np.bool_)
    for demand in range(len(served)):
        served[demand] = least_away(stops[first[demand] : first[demand + 1]], opened, inside)[0] <= SURE
    return served


@kernel
def _charge(
    first: Nodes, stops: Nodes, opened: NDArray, served: NDArray, amounts: NDArray, inside: NDArray, weights: NDArray
) -> float:
    """Add to `weights` an item's terms in away, with `amounts` in multiples of e. Gives their constant."""
    charged, firmest, fewest = np.zeros(len(opened)), 0, len(opened) + 2
    for demand in range(len(amounts)):
        if served[demand]:
            listed = stops[first[demand] : first[demand + 1]]
            literals = charge_literals(listed, least_away(listed, opened, inside)[1], inside, amounts[demand], charged)
            if literals < fewest:
                firmest, fewest = demand, literals
    for stop in range(len(opened)):
        charged[stop] = max(1e-6, min(1.0, charged[stop])) if charged[stop] > 0 else 0.0
    listed = stops[first[firmest] : first[firmest + 1]]
    charge_literals(listed, least_away(listed, opened, inside)[1], inside, 1.0, charged)
    constant = 0.0
    for stop in range(len(opened)):
        weights[stop] += -charged[stop] if inside[stop] else charged[stop]
        constant += charged[stop] * inside[stop]
    return constant
