"""A plan for a town that was built anew, as close to the old plan as is worth while."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ctpr.checker import check
from ctpr.instance import Instance, NodeId
from ctpr.network import Network
from ctpr.plan import Plan, Tour
from ctpr.problem.points import CollectionPoint
from ctpr.problem.route import Route
from ctpr.problem.routes import to_plan
from ctpr.result import Result
from ctpr.solving import solve
from ctpr.tolerance import load_limit
from ctpr.town.network.streets import SPACING
from ctpr.town.plans.mending import mended
from ctpr.town.plans.moves import Edition, required_details, same_homes
from ctpr.town.plans.positions import Kerbs, position_of

_HEIR = SPACING / 2  # metres; where a street is divided anew, a candidate shifts by up to this much
_WORTH_NEW_TOURS = 0.02  # the share of the cost that they must save


def revise(old: Edition, instance: Instance, move_cost: float, **options: Any) -> Result:
    """Each home that gets another point costs `move_cost` in the search, but not in the result.

    `options` are those of `solve`.
    """
    kerbs = Kerbs(instance, Network(instance).stop_of)
    near = {node: kerbs.nearest(position_of(old.instance, node), _HEIR) for node in old.tour_of}
    heirs = {node: heir for node, heir in near.items() if heir is not None}
    network = Network(priced := _with_moves_priced(old, instance, heirs, move_cost))
    routes, before = _old_routes(old, network, heirs), defaultdict[int, float](float)
    for node, quantity in (visit for tour in old.plan.tours for visit in tour.stops if visit.node in heirs):
        before[network.stop_of[heirs[node]]] += quantity

    def old_tours_through(points: set[int]) -> Plan | None:
        grown = [
            stop
            for stop, load in (network.loads([list(points)]) or {}).items()
            if load > load_limit(before.get(stop, 0))
        ]
        tours = mended(network, routes, points, grown) if all(network.lists) else None
        return None if tours is None else to_plan(network, tours)

    found = solve(priced, "search", warm_start=old_tours_through(_covering(network, set(before))), **options)
    if found.plan is None:
        return found
    plan = Plan(tuple(sorted(found.tours, key=lambda tour: _likest(tour, old, heirs))))
    verdict = check(instance, plan)
    if kept := old_tours_through({network.stop_of[node] for tour in found.tours for node, _ in tour.stops}):
        if (own := check(instance, kept)) and (own.cost or 0) <= (1 + _WORTH_NEW_TOURS) * (verdict.cost or 0):
            plan, verdict = kept, own
    figures: dict[str, Any] = {
        "cost": verdict.cost,
        "cost_parts": verdict.cost_parts,
        "lower_bound": None,
        "history": (),
    }
    return replace(
        found,
        method="revise",
        status="feasible",
        tours=plan.tours,
        **figures,
        options=found.options | {"move_cost": move_cost},
    )


def _with_moves_priced(old: Edition, instance: Instance, heirs: Mapping[NodeId, NodeId], move_cost: float) -> Instance:
    """Homes move if their point closes, which their demand pays, or if one opens that they prefer, which that pays.

    A home that must move anyway costs nothing. A new one counts as settled at the first old point on its list.
    """
    kept = set(heirs.values())
    settled = [next((node for node in demand.prefers if node in kept), None) for demand in instance.demands]
    town = required_details(instance)
    homes = Counter(
        home.demand
        for home, same in zip(town.homes, same_homes(town, old.town), strict=True)
        if same is None or heirs.get(old.served[same] or "") == settled[home.demand]
    )
    demands, surcharges = list(instance.demands), defaultdict[NodeId, float](float)
    for at, (demand, point) in enumerate(zip(instance.demands, settled, strict=True)):
        if point is not None and (price := move_cost * homes[at]):
            place, usual = demand.prefers.index(point), demand.costs or [0.0] * len(demand.prefers)
            demands[at] = demand._replace(costs=tuple(cost + price * (k > place) for k, cost in enumerate(usual)))
            for node in demand.prefers[:place]:
                surcharges[node] += price
    points = {point.node: point for point in instance.points}
    for node, surcharge in surcharges.items():
        points[node] = points.get(node, CollectionPoint(node))._replace(cost=instance.point(node)[0] + surcharge)
    return instance.replace(demands=demands, points=list(points.values()))


def _old_routes(old: Edition, network: Network, heirs: Mapping[NodeId, NodeId]) -> list[Route]:
    """Without the points and the kinds of truck that are gone. A trip unloads at the site nearest to its old one."""
    instance, routes = network.instance, []
    names, sites = [kind.name for kind in instance.kinds], [site.node for site in instance.disposal]
    plants = Kerbs(instance, sites) if sites else None
    for tour in old.plan.tours:
        if len(names) > 1 and tour.vehicle not in names:
            continue
        kind = names.index(tour.vehicle or "") if len(names) > 1 else 0
        trips = [[network.stop_of[heirs[node]] for node, _ in trip if node in heirs] for trip in tour.trips]
        if plants:
            ends = (position_of(old.instance, trip[-1].unload_at or old.instance.depot) for trip in tour.trips)
            routes.append(
                Route.of_trips(trips, [sites.index(plants.nearest(end, 1e9) or sites[0]) for end in ends], kind)
            )
        else:
            routes += [Route(trip, kind) for trip in trips]
    return routes


def _covering(network: Network, points: set[int]) -> set[int]:
    """The points, and for the demands without one, greedily those that cost least for each."""
    points, costs = set(points), network.points.costs
    left = {demand for demand, listed in enumerate(network.lists) if listed and points.isdisjoint(listed)}
    while left:
        gains = Counter(stop for demand in left for stop in network.lists[demand])
        points.add(best := min(gains, key=lambda stop: (1 + costs[stop]) / gains[stop]))
        left -= set(network.listed_by[best])
    return points


def _likest(tour: Tour, old: Edition, heirs: Mapping[NodeId, NodeId]) -> float:
    """The number of the old tour with which it shares the most points."""
    nodes = {node for node, _ in tour.stops}
    shared = Counter(old.tour_of[node] for node, heir in heirs.items() if heir in nodes)
    return shared.most_common(1)[0][0] if shared else float("inf")
