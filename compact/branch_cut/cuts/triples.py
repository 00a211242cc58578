"""Triple cuts: three loads, of which no two fit one vehicle, need three tours unless one of them is divided.

They are framed capacity inequalities (Augerat 1995) for demands that can move between stops. An *item* is a set H of
demands with a node set S. Its `tours` are out(S); or, on roads, the visits within S, which are at most s(S) plus the
further visits. With a frame T that holds all three sets, and e the least excess of two items over Q:

    out(T) + the sum over the items of (tours - 1 + away_h + min(1, d(H) away / e)) >= 3

h is one demand of H, which keeps `tours - 1 + away_h` from falling below 0. The last term charges the load that is
served outside S, literal by literal as in the capacity cuts. An item that adds less than 1 is collected by one vehicle,
all but less than e of it. A vehicle that takes c such items must lose (c - 1) e of their load, so each item adds 1 to
out(T) or to the charges.

Two items also need a tour each if both are entered from the depot alone, whatever their loads. They then add the arcs
into S from elsewhere to their terms, which is out(S) less the arcs from the depot. The same holds for leaving.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from compact.branch_cut.cuts.point import CompactPoint
from ctpr import work
from ctpr.cuts.cut import Nodes
from ctpr.cuts.families.capacity import charge_literals, in_vehicle_loads, least_away, open_part, seed_of
from ctpr.cuts.kinds import COMPACT_LP, marked
from ctpr.cuts.separation.capacity_search import SURE
from ctpr.cuts.separation.shrunk_support import ShrunkSupport
from ctpr.cuts.separation.triple_search import BOTH_FIRST, BOTH_LAST, BY_LOAD, violated_triples
from ctpr.exact.lp.inequality import Inequality
from ctpr.support.kernels import kernel
from ctpr.tolerance import NOISE


@marked(COMPACT_LP)
def separate(point: CompactPoint) -> Iterator[Inequality]:
    model = point.model
    further = math.inf if model.graph.legs else point.lp.values[0, model.further]  # on legs, F counts nothing
    lists, opened, amounts = point.network.flat_lists, np.minimum(point.opened, 1), in_vehicle_loads(point.network)
    support = ShrunkSupport(point)
    service, visits = (
        open_part(lists, opened, amounts, support),
        np.bincount(support.group[: len(opened)], opened, support.size),
    )
    point.clock.charge(work.TRIPLE_SEARCH, service.search_size)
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
        weights = np.append(weights[1:], triple.by_visits.any())
        terms = [Inequality.out(np.flatnonzero(inside)) for inside in sets]
        terms.append(model.arcs(model.graph.depot_arcs(first, last), -1))
        yield Inequality.of(model.all_visits[weights != 0], weights[weights != 0]).plus(*terms).at_least(at_least)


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
        charged[stop] = max(NOISE, min(1.0, charged[stop])) if charged[stop] > 0 else 0.0
    listed = stops[first[firmest] : first[firmest + 1]]
    charge_literals(listed, least_away(listed, opened, inside)[1], inside, 1.0, charged)
    constant = 0.0
    for stop in range(len(opened)):
        weights[stop] += -charged[stop] if inside[stop] else charged[stop]
        constant += charged[stop] * inside[stop]
    return constant
