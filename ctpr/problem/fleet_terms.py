"""The kinds of vehicle and the disposal sites as solvers see them."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.clock import Clock
from ctpr.instance import Instance, NodeId
from ctpr.paths.legs import Leg, Path, leg_paths
from ctpr.paths.matrix import distance_matrix
from ctpr.problem.arcs import find_arcs
from ctpr.problem.fleet import MOST_TOURS
from ctpr.problem.reductions import most_tours_of_a_kind, most_trips_of_a_kind
from ctpr.problem.route import NO_SITE, Route
from ctpr.tolerance import duration_limit, load_limit

Floats = NDArray[np.float64]
NO_LIMIT = 2**30  # of `max_stops`


class FleetTerms:
    """By kind: `capacities`, `load_limits`, `counts`, `fixed_costs`, `cost_factors`, `max_stops` and `duration_limits`.
    `serves[kind, stop]` says that a tour of that kind can make that stop. An instance without `fleet` has one kind.

    By site: `site_costs`, `site_durations`, and `site_nodes`, their numbers in the network. Kinds with the same closed
    arcs have the same `table_of`, and share their distances.
    """

    def __init__(
        self,
        instance: Instance,
        graph: csr_array,
        ids: Sequence[NodeId],
        serves: NDArray[np.bool_],
        visit_durations: Floats,
    ) -> None:
        self._instance, self._graph, self._ids, self._visit_durations = instance, graph, ids, visit_durations
        kinds, sites = instance.kinds, instance.disposal
        self.is_plain, self.has_trips = not instance.fleet_keys, bool(sites)
        self.loading_duration, self.serves = instance.loading_duration, serves
        self.num_kinds, self.num_sites, self.first_site = len(kinds), len(sites), serves.shape[1]
        self.capacities: Floats = np.array([kind.capacity for kind in kinds])
        self.load_limits = load_limit(self.capacities)
        self.counts = np.array([kind.count or MOST_TOURS for kind in kinds], np.int64)
        self.fixed_costs: Floats = np.array([kind.fixed_cost for kind in kinds])
        self.cost_factors: Floats = np.array([kind.cost_factor for kind in kinds])
        self.max_stops = np.array([min(kind.max_stops or NO_LIMIT, NO_LIMIT) for kind in kinds], np.int64)
        self.duration_limits: Floats = np.array([duration_limit(kind.max_duration) for kind in kinds])
        self.site_costs: Floats = np.array([site.cost for site in sites], np.float64)
        self.site_durations: Floats = np.array([site.time for site in sites], np.float64)
        self.site_nodes = np.array([self._number[site.node] for site in sites], np.int64)
        tables: dict[frozenset[tuple[NodeId, NodeId]], int] = {}
        self.table_of = np.array([tables.setdefault(frozenset(kind.closed_arcs), len(tables)) for kind in kinds])
        self._graphs: dict[int, csr_array] = {}
        self._distances: dict[int, Floats] = {}
        self._last_paths: dict[int, dict[Leg, Path]] = {}  # a plan is checked, costed, then drawn

    @cached_property
    def _number(self) -> Mapping[NodeId, int]:
        """The depot's id gives 0, and not the depot's stop."""
        return {node: at for at, node in reversed(list(enumerate(self._ids)))}

    def most_tours(self, splits: bool) -> NDArray[np.int64]:
        """By kind, a number of tours that the leanest plan keeps to."""
        useful = [
            most_tours_of_a_kind(self._instance, kind, int(serves.sum()), splits)
            for kind, serves in zip(self._instance.kinds, self.serves, strict=True)
        ]
        return np.minimum(self.counts, useful)

    def most_trips(self, splits: bool) -> NDArray[np.int64]:
        """The same for its trips."""
        kinds = zip(
            self._instance.kinds, self.serves.sum(axis=1).tolist(), self.most_tours(splits).tolist(), strict=True
        )
        return np.array(
            [most_trips_of_a_kind(self._instance, kind, stops, splits, tours) for kind, stops, tours in kinds]
        )

    def graph(self, kind: int) -> csr_array:
        """The network's graph without the arcs that are closed to this kind."""
        if (table := int(self.table_of[kind])) not in self._graphs:
            graph, number = self._graph, self._number
            tails = np.repeat(np.arange(graph.shape[0], dtype=np.int32), np.diff(graph.indptr))
            closed = self._instance.kinds[kind].closed_arcs
            pairs = [(number[tail], number[head]) for tail, head in closed if tail in number and head in number]
            is_open = np.ones(graph.nnz, np.bool_)
            is_open[find_arcs(tails, graph.indices, graph.shape[0], pairs)] = False
            ends = tails[is_open], graph.indices[is_open]
            self._graphs[table] = csr_array((graph.data[is_open], ends), shape=graph.shape)
        return self._graphs[table]

    def distances(self, kind: int, clock: Clock | None = None) -> Floats:
        """Travel among the depot, the stops, and from `first_site` on the sites; infinite where there is no way.

        It is computed once. If `clock` expires meanwhile, this raises `Stopped`.
        """
        if (table := int(self.table_of[kind])) not in self._distances:
            graph, first = self.graph(kind), self.first_site
            matrix = distance_matrix(graph, first, clock)
            if self.has_trips:
                matrix, places = np.pad(matrix, (0, self.num_sites)), np.append(np.arange(first), self.site_nodes)
                matrix[first:] = dijkstra(graph, indices=self.site_nodes)[:, places]
                matrix[:first, first:] = dijkstra(graph.T, indices=self.site_nodes)[:, :first].T
            self._distances[table] = matrix
        return self._distances[table]

    def is_well_formed(self, route: Route) -> bool:
        """Whether its kind can make its stops, no trip has a stop twice, and it ends empty."""
        if not 0 <= route.kind < self.num_kinds or len(route.unloads) != len(route) * self.has_trips:
            return False
        if route.unloads and (route.unloads[-1] == NO_SITE or not all(0 <= s < self.num_sites for s in route.sites)):
            return False
        serves = self.serves[route.kind]
        return all(0 < stop < len(serves) and serves[stop] for stop in route) and all(
            len(set(trip)) == len(trip) for trip in route.trips
        )

    def calls(self, route: Route) -> list[int]:
        """The depot, the stops and the sites in the order of the tour, as rows of `distances`."""
        calls = [0]
        for stop, site in zip(route, route.unloads or [NO_SITE] * len(route), strict=True):
            calls += [stop] if site == NO_SITE else [stop, self.first_site + site]
        return [*calls, 0]

    def paths(self, routes: Sequence[Route]) -> list[list[Path]]:
        """For each route, the length and the nodes of each leg."""
        nodes = [*range(self.first_site), *self.site_nodes.tolist()]
        legs = [list(pairwise(nodes[call] for call in self.calls(route))) for route in routes]
        tables, found = [int(self.table_of[route.kind]) for route in routes], {}
        for table, kind in {table: route.kind for table, route in zip(tables, routes, strict=True)}.items():
            wanted = {leg for own, tour in zip(tables, legs, strict=True) if own == table for leg in tour}
            last = self._last_paths.get(table, {})
            known = {leg: last[leg] for leg in wanted if leg in last}
            found[table] = known | leg_paths(self.graph(kind), sorted(wanted - set(known)))
        self._last_paths = found
        return [[found[table][leg] for leg in tour] for table, tour in zip(tables, legs, strict=True)]

    def travel(self, routes: Sequence[Route]) -> list[float]:
        """Of each route, without its kind's factor."""
        if not all(self.table_of[route.kind] in self._distances for route in routes):
            return [math.fsum(length for length, _ in legs) for legs in self.paths(routes)]
        tours = ((self.distances(route.kind), self.calls(route)) for route in routes)
        return [math.fsum(matrix[calls[:-1], calls[1:]].tolist()) for matrix, calls in tours]

    def costs(self, routes: Sequence[Route]) -> list[float]:
        """Of each route. One without a stop stays at home, and costs nothing."""

        def cost(route: Route, travel: float) -> float:
            driving = self.cost_factors[route.kind] * travel if math.isfinite(travel) else math.inf
            standing = self._instance.stop_cost * len(route)
            return math.fsum([self.fixed_costs[route.kind], driving, standing, *self.site_costs[route.sites]])

        return [cost(*pair) if pair[0] else 0.0 for pair in zip(routes, self.travel(routes), strict=True)]

    def durations(self, routes: Sequence[Route]) -> list[float]:
        """Of each route, without the time of loading."""
        return [
            math.fsum([travel, *self._visit_durations[list(route)], *self.site_durations[route.sites]])
            for route, travel in zip(routes, self.travel(routes), strict=True)
        ]

    def within_limits(self, routes: Sequence[Route]) -> bool:
        """Whether each can be driven within its kind's limits, if it loads nothing."""
        return all(
            len(route) <= self.max_stops[route.kind] and math.inf > duration <= self.duration_limits[route.kind]
            for route, duration in zip(routes, self.durations(routes), strict=True)
        )
