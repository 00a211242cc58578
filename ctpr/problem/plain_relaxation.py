"""An instance without kinds and trips, whose bounds also hold for one that has them.

Each trip of a plan becomes a tour of one kind of vehicle. That kind has the largest capacity and no limits, and drives
each arc for the least that any kind pays. A day runs from the garage to its last site and home, so it is also a round
of trips from site to site, of which one passes the garage. A new depot stands for all sites at once. The points stay as
they are, so every plan has an image that costs no more, and fixed costs are bounded apart.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ctpr.instance import Arcs, Demand, Instance, Node, NodeId
from ctpr.problem.arcs import find_arcs
from ctpr.problem.fleet import MOST_TOURS, VehicleKind
from ctpr.problem.points import CollectionPoint
from ctpr.support.arguments import LARGEST_NUMBER
from ctpr.tolerance import NOISE, duration_limit, load_limit

_PLAIN: dict[str, Any] = {"fleet": (), "disposal": (), "loading_duration": 0, "max_stops": None, "max_duration": None}


class PlainRelaxation(NamedTuple):
    """With the same choice of splits, no plan costs less than a bound of `instance` plus `offset`."""

    instance: Instance
    offset: float


def plain_relaxation(wide: Instance) -> PlainRelaxation:
    """Some kind must be able to serve each demand."""
    vehicles = 2 * MOST_TOURS if wide.disposal else wide.vehicles  # more would merge
    plain = wide.replace(arcs=_cheapest_arcs(wide), vehicles=vehicles, capacity=wide.capacity, **_PLAIN)
    if not wide.disposal:
        return PlainRelaxation(plain, least_fixed_cost(wide))
    is_elsewhere = [site.node for site in wide.disposal] != [wide.depot]
    return PlainRelaxation(
        _from_site_to_site(plain, wide, is_elsewhere), least_fixed_cost(wide) - is_elsewhere * wide.stop_cost
    )


def _cheapest_arcs(wide: Instance) -> Arcs:
    arcs, factors = wide.arcs, np.full(len(wide.arcs), math.inf)
    for kind in wide.kinds:
        own = np.full(len(arcs), kind.cost_factor)
        closed = [(wide.position[tail], wide.position[head]) for tail, head in kind.closed_arcs]
        own[find_arcs(arcs.tails, arcs.heads, len(wide.nodes), closed)] = math.inf
        factors = np.minimum(factors, own)
    is_open = np.isfinite(factors)
    return Arcs(
        arcs.tails[is_open], arcs.heads[is_open], np.minimum(arcs.costs[is_open] * factors[is_open], LARGEST_NUMBER)
    )


def _from_site_to_site(plain: Instance, wide: Instance, visits_garage: bool) -> Instance:
    """Some trip passes the garage, which a demand of amount 0 beside it says. Its visit is refunded in the offset."""
    names = _unused_ids(wide)
    sites, garage = next(names), next(names)
    changes: dict[str, Any] = {
        "nodes": [*plain.nodes, Node(sites)],
        "arcs": list(_arcs_with_hub(plain, wide, sites)),
        "depot": sites,
    }
    if visits_garage:
        changes["nodes"].append(Node(garage))
        changes["arcs"] += [(wide.depot, garage, 0.0), (garage, wide.depot, 0.0)]
        changes["demands"] = [*plain.demands, Demand(garage, 0.0, (garage,))]
        changes["points"] = [*plain.points, *[CollectionPoint(garage, cost=0.0)] * bool(plain.point_cost)]
        changes["max_points"] = plain.max_points and plain.max_points + 1
    return plain.replace(**changes)


def _arcs_with_hub(plain: Instance, wide: Instance, hub: int) -> Iterator[tuple[NodeId, NodeId, float]]:
    """The hub gets the arcs of each site, and replaces a free site at which no tour can stop. It is linked to a site
    only if a tour can stop there, since that round trip would let an LP count tours that go nowhere."""
    costs = {site.node: site.cost for site in wide.disposal}
    stops = {wide.depot, *(node for demand in wide.demands for node in demand.prefers)}
    replaced = {site for site in costs if not costs[site] and site not in stops}
    for tail, head, cost in plain.arc_list():
        tail, head = (hub if end in replaced else end for end in (tail, head))
        yield tail, head, cost
        if tail in costs:
            yield hub, head, cost
        if head in costs:
            yield tail, hub, min(cost + costs[head], LARGEST_NUMBER)
    for site in (site for site in costs if site in stops):
        yield from ((hub, site, 0.0), (site, hub, costs[site]))


def _unused_ids(instance: Instance) -> Iterator[int]:
    return (node for node in count(-1, -1) if node not in instance.position)


def least_fixed_cost(instance: Instance) -> float:
    """Of one tour or more, that together have the room and the time to collect everything."""
    kinds, total = instance.kinds, instance.total_amount
    costs = np.array([kind.fixed_cost for kind in kinds])
    if not total or not costs.any():
        return float(costs.min())
    from scipy.optimize import Bounds, LinearConstraint, milp  # it is slow to import

    # A larger share only weakens the bound, and a solver would take a tiny one for 0.
    shares = np.clip([_most_collected(instance, kind) / total for kind in kinds], NOISE, 1)
    counts = Bounds(0, [kind.count or np.inf for kind in kinds])
    unit = costs[costs > 0].min()  # its tolerances are absolute; and lower costs keep the bound valid
    found = milp(
        np.minimum(costs / unit, 1 / NOISE),
        constraints=LinearConstraint(shares[None], lb=1 - NOISE),
        integrality=1,
        bounds=counts,
    )
    return float(max(costs.min(), unit * found.mip_dual_bound if found.success else 0))


def _most_collected(instance: Instance, kind: VehicleKind) -> float:
    """By one tour. Each unit takes its time to load, and its share of an unloading."""
    room, longest = load_limit(kind.capacity), duration_limit(kind.max_duration)
    a_unit = instance.loading_duration + min((site.time for site in instance.disposal), default=0) / room
    trips = (kind.max_stops or math.inf) if instance.disposal else 1
    return min(trips * room, longest / a_unit if a_unit else math.inf)
