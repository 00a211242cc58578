"""An instance in PyVRP's whole numbers, and PyVRP's solutions as routes.

A disposal site is a depot at which to reload. PyVRP lets a tour end with a load, so the way from a stop back to the
depot leads through the cheapest site. What a visit or an unloading costs and takes is on the legs that lead there.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctpr.errors import InputError
from ctpr.method import Task
from ctpr.network import DEPOT
from ctpr.problem.route import NO_SITE, Route
from heuristic.peers.routing import customers_of

Matrix = NDArray[np.float64]

LARGEST_DISTANCE, LARGEST_LOAD, LARGEST_FACTOR = 1e7, 1e10, 1e4  # after scaling
_NO_WAY = 10**12  # the length of a leg that a kind cannot drive
_LARGEST_AMOUNT = 1e15  # of load or time, after scaling; sums of these stay within 64 bits


def whole_scale(values: NDArray[np.float64], largest: float) -> float:
    """The least power of ten that makes `values` whole, or else the greatest that keeps them within `largest`."""
    most = math.floor(math.log10(largest / max(values.max(), 1e-100)))
    for power in range(most):
        scaled = values * 10.0**power
        if np.allclose(scaled, np.round(scaled), rtol=1e-13, atol=0):
            return 10.0**power
    return 10.0**most


def _times(factor: float, travel: Matrix) -> Matrix:
    """Where there is no way, there is none at a factor of 0 either."""
    return np.multiply(factor, travel, out=np.full_like(travel, np.inf), where=np.isfinite(travel))


class PyvrpModel:
    """PyVRP's locations are the depot, the customers and the sites. A customer is a stop, or a piece of its load.

    Loads and durations round up and their limits down, so that what fits there fits here.
    """

    def __init__(self, task: Task) -> None:
        self._network, self._fleet = network, fleet = task.network, task.network.fleet
        self.stops, self._loads = customers_of(task)
        self._counts = np.minimum(fleet.most_tours(task.options.splits), min(network.vehicles, len(self.stops)))
        self.kinds = [kind for kind, count in enumerate(self._counts) if count]
        self._counts_stops = "max_stops" in network.instance.limits
        if self._counts_stops and (fleet.has_trips or len(set(self.stops)) < len(self.stops)):
            raise InputError(f"{task.method} takes max_stops only without disposal, and with --no-splits")
        self._sites = np.arange(len(fleet.site_costs))
        self._places = np.concatenate([[DEPOT], self.stops, fleet.first_site + self._sites]).astype(int)
        self._first_site = len(self.stops) + 1
        self._travel = {kind: fleet.distances(kind, task.clock) for kind in self.kinds}
        self._last_sites = {kind: self._cheapest_last_sites(kind) for kind in self.kinds if fleet.has_trips}
        self._is_timed = "max_duration" in network.instance.limits
        self._choose_scales()

    def _choose_scales(self) -> None:
        """PyVRP has one range of penalties, so time and load have one scale."""
        fleet, network = self._fleet, self._network
        tables = {id(table): table[np.isfinite(table)] for table in self._travel.values()}
        self._factor_scale = whole_scale(np.append(fleet.cost_factors, 1.0), LARGEST_FACTOR)
        self._unit_costs = np.maximum(1, np.round(fleet.cost_factors * self._factor_scale))
        standing = np.outer(self._factor_scale / self._unit_costs, [network.stop_cost, *fleet.site_costs]).ravel()
        costs = np.concatenate([*tables.values(), fleet.fixed_costs, standing])
        self.distance_scale = whole_scale(costs, LARGEST_DISTANCE)
        self.cost_scale = self.distance_scale * self._factor_scale
        loads = np.concatenate([self._loads, fleet.capacities])
        self.load_scale = whole_scale(loads, LARGEST_LOAD)
        if self._is_timed:
            limits = fleet.duration_limits[np.isfinite(fleet.duration_limits)]
            handling = [network.points.durations, fleet.site_durations, fleet.loading_duration * self._loads]
            times = np.concatenate([*tables.values(), *handling])
            finest = max(self.load_scale, whole_scale(np.append(times, 1.0), LARGEST_DISTANCE))
            self.load_scale = min(finest, _LARGEST_AMOUNT / max(loads.max(), times.max(), limits.max()))

    def problem_data(self) -> Any:
        import pyvrp

        profiles: dict[tuple[bytes, bytes], int] = {}  # kinds that share their matrices keep the cache warm
        distances: list[Any] = []
        durations: list[Any] = []
        vehicle_types = []
        for kind in self.kinds:
            unit_cost, lengths, times = self._matrices(kind)
            if (profile := profiles.setdefault((lengths.tobytes(), times.tobytes()), len(profiles))) == len(distances):
                distances.append(lengths)
                durations.append(times)
            vehicle_types.append(self._vehicle_type(kind, unit_cost, profile))
        loads, loading = self._up(self._loads), self._up(self._is_timed * self._fleet.loading_duration * self._loads)
        stop = [math.ceil(self.load_scale)] * self._counts_stops
        return pyvrp.ProblemData(
            locations=[pyvrp.Location(0, 0) for _ in self._places],  # its search uses only the matrices
            clients=[
                pyvrp.Client(at, delivery=[load, *stop], service_duration=time)
                for at, (load, time) in enumerate(zip(loads.tolist(), loading.tolist(), strict=True), 1)
            ],
            depots=[pyvrp.Depot(at) for at in (0, *range(self._first_site, len(self._places)))],
            vehicle_types=vehicle_types,
            distance_matrices=distances,
            duration_matrices=durations,
        )

    def routes(self, solution: Any) -> list[Route]:
        return [self._route(route) for route in solution.routes()]

    def _route(self, route: Any) -> Route:
        """Pieces that a trip takes at one stop become one visit, and an unloading without a trip is left out."""
        kind = self.kinds[route.vehicle_type()]
        stops: list[int] = []
        unloads: list[int] = []
        trip: list[int] = []
        for step in route:
            if step.is_client():
                trip.append(self.stops[step.idx])
            elif trip:
                stops += (visits := list(dict.fromkeys(trip)))
                if self._fleet.has_trips:
                    site = step.idx - 1 if step.idx else int(self._last_sites[kind][trip[-1]])
                    unloads += [NO_SITE] * (len(visits) - 1) + [site]
                trip = []
        return Route(stops, kind, unloads)

    def _vehicle_type(self, kind: int, unit_cost: int, profile: int) -> Any:
        import pyvrp

        fleet, most = self._fleet, self._fleet.duration_limits[kind]
        stops = [int(min(fleet.max_stops[kind], len(self.stops))) * math.ceil(self.load_scale)] * self._counts_stops
        shift: dict[str, Any] = {"shift_duration": self._down(most)} if math.isfinite(most) else {}
        return pyvrp.VehicleType(
            int(self._counts[kind]),
            capacity=[self._down(fleet.load_limits[kind]), *stops],
            fixed_cost=round(fleet.fixed_costs[kind] * self.cost_scale),
            unit_distance_cost=unit_cost,
            profile=profile,
            reload_depots=(self._sites + 1).tolist(),
            **shift,
        )

    def _cheapest_last_sites(self, kind: int) -> NDArray[np.intp]:
        """By stop. PyVRP can still choose another site, by reloading there."""
        travel, sites = self._travel[kind], self._fleet.first_site + self._sites
        home = _times(self._fleet.cost_factors[kind], travel[:, sites] + travel[sites, DEPOT])
        return (home + self._fleet.site_costs).argmin(axis=1)

    def _matrices(self, kind: int) -> tuple[int, NDArray[np.int64], NDArray[np.int64]]:
        """The cost of a unit of distance, the distances and the durations. Only travel has the kind's factor."""
        fleet, network = self._fleet, self._network
        factor = fleet.cost_factors[kind] * self._factor_scale
        unit_cost = int(self._unit_costs[kind])
        share = self._factor_scale / unit_cost
        visits = np.full(network.num_stops + 1, share * network.stop_cost)
        costs = self._legs(kind, round(factor / unit_cost, 12), visits, share * fleet.site_costs)
        lengths = np.where(np.isfinite(costs), np.round(costs * self.distance_scale), _NO_WAY).astype(np.int64)
        if not self._is_timed:
            return unit_cost, lengths, np.zeros_like(lengths)
        times = self._legs(kind, 1.0, network.points.durations, fleet.site_durations)
        return unit_cost, lengths, self._up(np.where(np.isfinite(times), times, 0))

    def _legs(self, kind: int, factor: float, at_stops: Matrix, at_sites: Matrix) -> Matrix:
        """Between locations: `factor` times the travel, and what arriving at another stop or at a site adds."""
        legs = _times(factor, self._travel[kind]) + np.concatenate([[0], at_stops[1:], at_sites])
        np.fill_diagonal(legs, 0)
        if self._fleet.has_trips:
            stops = np.array(self._network.stops)
            last = self._fleet.first_site + self._last_sites[kind][stops]
            legs[stops, DEPOT] = legs[stops, last] + legs[last, DEPOT]
        return legs[np.ix_(self._places, self._places)]

    def _up(self, values: Matrix) -> NDArray[np.int64]:
        return np.ceil(values * self.load_scale * (1 - 1e-12)).astype(np.int64)

    def _down(self, limit: float) -> int:
        """A limit includes its tolerance, so this is still above the plain one."""
        return math.floor(limit * self.load_scale * (1 - 1e-11))
