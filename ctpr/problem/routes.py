"""From routes, which are only sequences of stops, to full plans and back."""

import math
from collections import defaultdict, deque
from itertools import pairwise

from ctpr.network import DEPOT, Network, Routes
from ctpr.plan import Plan, Tour, Visit
from ctpr.tolerance import load_limit


def quantities(network: Network, routes: Routes) -> list[dict[int, float]] | None:
    """What each tour collects at each of its stops, or None if the routes cannot serve every demand."""
    loads = network.loads(routes)
    return None if loads is None else share_out(loads, routes, network.capacity)


def share_out(loads: dict[int, float], routes: Routes, capacity: float) -> list[dict[int, float]] | None:
    """Divide each stop's load among the tours that stop there, or return None if they cannot carry it."""
    # The tolerance is used only where it is needed, so that ordinary plans show round quantities.
    for limit in (capacity, load_limit(capacity)):
        if (shares := _flow(loads, routes, limit)) is not None:
            return shares
    return None


def is_feasible(network: Network, routes: Routes, splits: bool) -> bool:
    stops = [stop for route in routes for stop in set(route)]
    fits_fleet = sum(1 for route in routes if len(route)) <= network.instance.vehicles
    if not fits_fleet or not (splits or len(stops) == len(set(stops))):
        return False
    loads = network.loads(routes)
    if loads is None or not network.points.allow(loads):
        return False
    return share_out(loads, routes, network.capacity) is not None and network.within_limits(routes)


def to_plan(network: Network, routes: Routes) -> Plan | None:
    """Add quantities and road paths, in the instance's own ids. None if the routes cannot serve every demand."""
    routes = [list(dict.fromkeys(map(int, route))) for route in routes if len(route)]
    shares = quantities(network, routes)
    if shares is None:
        return None
    legs = [list(pairwise([DEPOT, *route, DEPOT])) for route in routes]
    paths = iter(network.shortest_paths([leg for tour in legs for leg in tour]))
    tours = []
    for route, share, tour_legs in zip(routes, shares, legs, strict=True):
        path = [network.ids[DEPOT]]
        for _ in tour_legs:
            for node in next(paths)[1]:
                if network.ids[node] != path[-1]:  # legs share their ends, and the depot's stop is the depot
                    path.append(network.ids[node])
        tours.append(Tour(tuple(Visit(network.ids[stop], share[stop]) for stop in route), tuple(path)))
    return Plan(tuple(tours))


def to_routes(network: Network, plan: Plan) -> Routes:
    """The routes of a valid plan, at no more cost, and within `network.vehicles`."""
    tours = [(tour.load, [visit.node for visit in tour.stops]) for tour in plan.tours if tour.stops]
    while len(tours) > network.vehicles and not network.is_limited:
        tours.sort(key=lambda tour: tour[0])
        tours[:2] = [(tours[0][0] + tours[1][0], tours[0][1] + tours[1][1])]
    routes = [dict.fromkeys(network.stop_of[node] for node in nodes if node in network.stop_of) for _, nodes in tours]
    return _within_fleet(network, [tuple(route) for route in routes if route])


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


def _flow(loads: dict[int, float], routes: Routes, limit: float) -> list[dict[int, float]] | None:
    """A maximum flow from stops to tours, by shortest augmenting paths through the split stops."""
    shares = [dict.fromkeys(map(int, route), 0.0) for route in routes]
    tours_at: dict[int, list[int]] = defaultdict(list)
    for tour, share in enumerate(shares):
        for stop in share:
            tours_at[stop].append(tour)
    for stop, tours in tours_at.items():
        if len(tours) == 1:
            shares[tours[0]][stop] = loads[stop]
    room = [limit - math.fsum(share.values()) for share in shares]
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
