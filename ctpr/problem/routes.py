"""From routes, which are only sequences of stops, to full plans and back."""

import math
from collections.abc import Iterable
from itertools import pairwise

from ctpr.instance import NodeId
from ctpr.network import DEPOT, Network, Routes
from ctpr.paths.legs import Path
from ctpr.plan import Plan, Tour, Visit
from ctpr.problem.route import NO_SITE, Route, as_route
from ctpr.problem.sharing import Day, share_among_trips, share_out


def quantities(network: Network, routes: Routes) -> list[dict[int, float]] | None:
    """What each trip collects at each of its stops, or None if the routes cannot serve every demand.

    Without disposal sites, a tour is one trip.
    """
    loads = network.loads(routes)
    return None if loads is None else _shares(network, loads, routes)


def _shares(network: Network, loads: dict[int, float], routes: Routes) -> list[dict[int, float]] | None:
    if (fleet := network.fleet).is_plain:
        return share_out(loads, routes, network.capacity)
    tours, kinds = [*map(as_route, routes)], network.instance.kinds
    durations = fleet.durations(tours) if fleet.loading_duration else [0.0] * len(tours)
    days = [
        Day(tour.trips or [()], kinds[tour.kind].capacity, duration, kinds[tour.kind].max_duration)
        for tour, duration in zip(tours, durations, strict=True)
    ]
    return share_among_trips(loads, days, fleet.loading_duration)


def without_repeats(routes: Routes) -> Routes:
    """As values, and without the empty ones. A plain route loses its second visits to a stop."""
    return [
        route if isinstance(route, Route) else tuple(dict.fromkeys(map(int, route))) for route in routes if len(route)
    ]


def is_feasible(network: Network, routes: Routes, splits: bool) -> bool:
    visited = list if network.fleet.has_trips else set
    stops = [stop for route in routes for stop in visited(route)]
    if not _fits_fleet(network, routes) or not (splits or len(stops) == len(set(stops))):
        return False
    loads = network.loads(routes)
    if loads is None or not network.points.allow(loads):
        return False
    if not network.fleet.is_plain:  # a tour that cannot be driven has no time left for loading
        return network.within_limits(routes) and _shares(network, loads, routes) is not None
    return _shares(network, loads, routes) is not None and network.within_limits(routes)


def _fits_fleet(network: Network, routes: Routes) -> bool:
    if (fleet := network.fleet).is_plain:
        return sum(1 for route in routes if len(route)) <= network.instance.vehicles
    tours = [as_route(route) for route in routes if len(route)]
    kinds = [tour.kind for tour in tours]
    return all(map(fleet.is_well_formed, tours)) and all(kinds.count(kind) <= fleet.counts[kind] for kind in set(kinds))


def to_plan(network: Network, routes: Routes) -> Plan | None:
    """Add quantities and road paths, in the instance's own ids. None if the routes cannot serve every demand."""
    if not network.fleet.is_plain:
        return _plan_of_a_fleet(network, [as_route(route) for route in routes if len(route)])
    routes = [list(dict.fromkeys(map(int, route))) for route in routes if len(route)]
    shares = quantities(network, routes)
    if shares is None:
        return None
    legs = [list(pairwise([DEPOT, *route, DEPOT])) for route in routes]
    paths = iter(network.shortest_paths([leg for tour in legs for leg in tour]))
    tours = []
    for route, share, tour_legs in zip(routes, shares, legs, strict=True):
        path = _joined(network, (next(paths) for _ in tour_legs))
        tours.append(Tour(tuple(Visit(network.ids[stop], share[stop]) for stop in route), path))
    return Plan(tuple(tours))


def _plan_of_a_fleet(network: Network, routes: list[Route]) -> Plan | None:
    if (shares := quantities(network, routes)) is None:
        return None
    instance, collected, tours = network.instance, (amount for share in shares for amount in share.values()), []
    for route, legs in zip(routes, network.fleet.paths(routes), strict=True):
        sites = [None if at == NO_SITE else instance.disposal[at].node for at in route.unloads] or [None] * len(route)
        visits = (Visit(network.ids[stop], next(collected), site) for stop, site in zip(route, sites, strict=True))
        tours.append(Tour(tuple(visits), _joined(network, legs), instance.kinds[route.kind].name or None))
    return Plan(tuple(tours))


def _joined(network: Network, legs: Iterable[Path]) -> tuple[NodeId, ...]:
    path = [network.ids[DEPOT]]
    for node in (network.ids[node] for _, nodes in legs for node in nodes):
        if node != path[-1]:  # legs share their ends, and the depot's stop is the depot
            path.append(node)
    return tuple(path)


def to_routes(network: Network, plan: Plan) -> Routes:
    """The routes of a valid plan, at no more cost, and within `network.vehicles` unless there is a fleet."""
    if not network.fleet.is_plain:
        return [route for tour in plan.tours if tour.stops and (route := _route_of(network, tour))]
    tours = [(tour.load, [visit.node for visit in tour.stops]) for tour in plan.tours if tour.stops]
    while len(tours) > network.vehicles and not network.is_limited:
        tours.sort(key=lambda tour: tour[0])
        tours[:2] = [(tours[0][0] + tours[1][0], tours[0][1] + tours[1][1])]
    routes = [dict.fromkeys(network.stop_of[node] for node in nodes if node in network.stop_of) for _, nodes in tours]
    return _within_fleet(network, [tuple(route) for route in routes if route])


def _route_of(network: Network, tour: Tour) -> Route:
    instance, stop_of = network.instance, network.stop_of
    kind = [kind.name for kind in instance.fleet].index(tour.vehicle) if instance.fleet and tour.vehicle else 0
    trips = [[*dict.fromkeys(stop_of[node] for node, _ in trip if node in stop_of)] for trip in tour.trips]
    number = {site.node: at for at, site in enumerate(instance.disposal)}
    return Route.of_trips(trips, [number[visit.unload_at] for visit in tour.stops if visit.unload_at is not None], kind)


def _within_fleet(network: Network, routes: list[tuple[int, ...]]) -> Routes:
    """Drop visits and merge tours, as `ctpr.problem.reductions` argues that one can under limits."""
    while len(routes) > network.vehicles:
        before = routes
        routes = _without_idle_visits(network, routes)
        if len(routes) > network.vehicles:
            routes = _merged(network, routes)
        if routes == before:
            break
    return routes


def _without_idle_visits(network: Network, routes: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    for tour, stop in [(tour, stop) for tour, route in enumerate(routes) for stop in route]:
        fewer = [*routes[:tour], tuple(other for other in routes[tour] if other != stop), *routes[tour + 1 :]]
        if quantities(network, fewer) is not None and _is_no_worse(network, fewer, routes):
            routes = fewer
    return [route for route in routes if route]


def _is_no_worse(network: Network, routes: Routes, before: Routes) -> bool:
    """A stop that closes hands its demands on, which may cost more or overfill another."""
    points, loads = network.points, network.loads(routes) or {}
    return points.allow(loads) and points.cost(loads) <= points.cost(network.loads(before) or {})


def _merged(network: Network, routes: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Each route joins the first one before it with which it fits in one tour."""
    tours: list[tuple[float, tuple[int, ...]]] = []
    for route, share in zip(routes, quantities(network, routes) or (), strict=True):
        load = math.fsum(share.values())
        for at, (other_load, other) in enumerate(tours):
            joined = tuple(dict.fromkeys(other + route))
            if load + other_load <= network.load_limit and network.within_limits([joined]):
                tours[at] = (load + other_load, joined)
                break
        else:
            tours.append((load, route))
    return [route for _, route in tours]
