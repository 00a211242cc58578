"""Leading given tours through another set of points, with as little change as will do."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ctpr.network import Network
from ctpr.problem.route import NO_SITE, Route
from ctpr.problem.routes import is_feasible
from ctpr.problem.sharing import Day, share_among_trips

_MOST_NEW = 200  # stops; with more, little is left of the tours
_MOST_TRIED = 8  # trips for one stop


def mended(
    network: Network, routes: Sequence[Route], points: Collection[int], loose: Collection[int]
) -> list[Route] | None:
    """Each new point goes where it adds least. If the old ones alone do not fit, the `loose` ones are placed anew.

    None if that gives no plan.
    """
    loads = network.loads([list(points)]) or {}
    tours = _keeping(network, routes, points)
    if not _fit(network, tours, loads):
        tours = _keeping(network, routes, set(points) - set(loose))
    missing = sorted(set(points).difference(*tours), key=lambda stop: -loads[stop])
    if len(missing) > _MOST_NEW:
        return None
    for stop in missing:
        if not (fitting := next((own for own in _insertions(network, tours, stop) if _fit(network, own, loads)), None)):
            return None
        tours = fitting
    return tours if is_feasible(network, tours, splits=True) else None


def _keeping(network: Network, routes: Sequence[Route], points: Collection[int]) -> list[Route]:
    kept = []
    for route in routes:
        serves = network.fleet.serves[route.kind]
        trips = [[stop for stop in dict.fromkeys(trip) if stop in points and serves[stop]] for trip in route.trips]
        kept.append(Route.of_trips(trips, route.sites, route.kind))
    return list(filter(None, kept))


def _fit(network: Network, tours: Sequence[Route], loads: dict[int, float]) -> bool:
    """Whether they can collect all at the stops that they make so far."""
    fleet, kinds = network.fleet, network.instance.kinds
    days = [
        Day(tour.trips, kinds[tour.kind].capacity, duration, kinds[tour.kind].max_duration)
        for tour, duration in zip(tours, fleet.durations(tours), strict=True)
    ]
    return fleet.within_limits(tours) and share_among_trips(loads, days, fleet.loading_duration) is not None


def _insertions(network: Network, tours: list[Route], stop: int) -> Iterator[list[Route]]:
    """At the best place of each trip, the cheapest first; then on a trip of its own, and on a tour of its own."""
    fleet, kinds = network.fleet, np.flatnonzero(network.fleet.serves[:, stop]).tolist()
    there, onward = (
        {k: dijkstra(fleet.graph(k).T if back else fleet.graph(k), indices=stop) for k in kinds}
        for back in (True, False)
    )
    options = []
    for at, (tour, legs) in enumerate(zip(tours, fleet.paths(tours), strict=True)):
        first = 0
        for number, trip in enumerate(tour.trips if tour.kind in kinds else ()):
            own, first = legs[first : first + len(trip) + 1], first + len(trip) + 1
            detours = [there[tour.kind][path[0]] + onward[tour.kind][path[-1]] - length for length, path in own]
            trips, place = [list(each) for each in tour.trips], int(np.argmin(detours))
            trips[number].insert(place, stop)
            options.append(
                (fleet.cost_factors[tour.kind] * detours[place], at, Route.of_trips(trips, tour.sites, tour.kind))
            )
    for _, at, changed in islice(sorted(options), _MOST_TRIED):
        yield [*tours[:at], changed, *tours[at + 1 :]]
    sites = {kind: int(onward[kind][fleet.site_nodes].argmin()) if fleet.has_trips else NO_SITE for kind in kinds}
    for at, tour in enumerate(tours if fleet.has_trips else ()):
        if tour.kind in kinds:
            yield [*tours[:at], Route([*tour, stop], tour.kind, [*tour.unloads, sites[tour.kind]]), *tours[at + 1 :]]
    for kind in sorted(kinds, key=lambda kind: fleet.fixed_costs[kind]):
        if sum(tour.kind == kind for tour in tours) < (network.instance.kinds[kind].count or math.inf):
            yield [*tours, Route([stop], kind, [sites[kind]] * fleet.has_trips)]
