"""An instance as solvers see it: numbered, and cleared of what no tour can use."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ctpr.clock import Clock
from ctpr.instance import Instance, NodeId
from ctpr.paths.legs import leg_paths
from ctpr.paths.matrix import distance_matrix
from ctpr.problem.fleet_terms import FleetTerms
from ctpr.problem.lists import Lists
from ctpr.problem.point_terms import PointTerms
from ctpr.problem.reach import served_alone
from ctpr.problem.reductions import most_useful_tours
from ctpr.problem.route import as_route
from ctpr.tolerance import duration_limit, load_limit

DEPOT = 0

Routes = Sequence[Sequence[int]]
"""A plan as solvers give it: the stops of each tour in order, without the depot. Quantities and paths follow.

With kinds of vehicle or disposal sites, each is a `Route`.
"""


Limit = TypeVar("Limit", int, float)


def _loosest(limits: Sequence[Limit | None]) -> Limit | None:
    return None if None in limits else max(limit for limit in limits if limit is not None)


class Network:
    """An instance as methods and cut families see it. Treat all attributes as read-only.

    Node 0 is the depot, nodes 1 to `num_stops` are the candidate stops, and other road nodes follow. `ids[v]` is the id
    of node v in the instance. Every node can be reached from every other. A depot that is a candidate has a second node
    for that stop, joined to node 0 both ways at cost 0.

    Demand i has the amount `amounts[i]`, and the stops `lists[i]`, best first. `total_amount` is the sum of all
    amounts. `load_limit` is the largest load that fits: `capacity` x (1 + 1e-9). `vehicles` is the fleet, or fewer if
    some best plan needs no more.

    `max_stops`, `max_duration` and `stop_duration` are the limits on a tour; the first two may be None. A node too far
    away for `max_duration` is no candidate; `solve` runs no method if that empties a list. `points` holds the costs,
    capacities and quotas of the stops, and the demands' costs. Where `points.durations` differ, `stop_duration` is the
    least of them.

    `fleet` holds the kinds of vehicle and the disposal sites. With several kinds, `capacity` and the limits above are
    the loosest, and `graph` and `distances` know no closed arcs.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.capacity = instance.capacity
        self.load_limit = load_limit(instance.capacity)
        self.stop_cost = instance.stop_cost
        self.amounts: NDArray[np.float64] = np.array([demand.amount for demand in instance.demands], np.float64)
        self.total_amount = instance.total_amount
        self.is_limited = instance.is_limited
        self.max_stops = _loosest([kind.max_stops for kind in instance.kinds])
        self.max_duration = _loosest([kind.max_duration for kind in instance.kinds])
        self.duration_limit = duration_limit(self.max_duration)

        position, reachable = instance.position, instance.reachable
        usable = np.logical_or.reduce(serves := served_alone(instance))
        lists = [[position[j] for j in demand.prefers if usable[position[j]]] for demand in instance.demands]
        depot, stops = position[instance.depot], sorted(set(chain.from_iterable(lists)))
        others = sorted(set(np.flatnonzero(reachable).tolist()) - {depot, *stops})
        order = [depot, *stops, *others]
        self.num_stops, self.num_nodes = len(stops), len(order)
        self.ids: tuple[NodeId, ...] = tuple(instance.nodes[at].id for at in order)
        self.stop_of: dict[NodeId, int] = {self.ids[stop]: stop for stop in self.stops}
        stop_at = dict(zip(stops, self.stops, strict=True))
        self.lists: tuple[tuple[int, ...], ...] = tuple(tuple(stop_at[at] for at in listed) for listed in lists)
        self.depot_stop: int | None = stop_at.get(depot)
        self.points = PointTerms(instance, self.stop_of, self.lists)
        self.stop_duration = float(min(self.points.durations[1:], default=instance.duration_per_stop))

        number = np.full(len(instance.nodes), -1, np.int32)
        number[order] = np.arange(len(order))
        number[depot] = DEPOT
        tails, heads, costs = number[instance.arcs.tails], number[instance.arcs.heads], instance.arcs.costs
        if self.depot_stop is not None:
            link = np.array([DEPOT, self.depot_stop], np.int32)
            tails, heads, costs = np.append(tails, link), np.append(heads, link[::-1]), np.append(costs, [0, 0])
        kept = (tails >= 0) & (heads >= 0)
        self.graph = csr_array((costs[kept], (tails[kept], heads[kept])), shape=(len(order),) * 2)
        # The arcs in the graph's own order: by tail, then by head.
        self.tails: NDArray[np.int32] = np.repeat(np.arange(len(order), dtype=np.int32), np.diff(self.graph.indptr))
        self.heads: NDArray[np.int32] = self.graph.indices.astype(np.int32)
        self.costs: NDArray[np.float64] = self.graph.data
        by_stop = np.pad(serves[:, stops], ((0, 0), (1, 0)))
        self.fleet = FleetTerms(instance, self.graph, self.ids, by_stop, self.points.durations)
        if self.fleet.is_plain:
            self.vehicles = min(instance.vehicles, most_useful_tours(instance, self.capacity, self.num_stops))
        else:
            self.vehicles = max(1, min(instance.vehicles, int(self.fleet.most_tours(splits=True).sum())))
        self._distances: NDArray[np.float64] | None = None
        self._last_paths: dict[tuple[int, int], tuple[float, list[int]]] = {}  # a plan is costed, then drawn

    @property
    def stops(self) -> range:
        """The numbers of the candidate stops."""
        return range(1, self.num_stops + 1)

    @property
    def num_demands(self) -> int:
        """Demands are numbered from 0, in the instance's order."""
        return len(self.lists)

    @cached_property
    def listed_by(self) -> tuple[tuple[int, ...], ...]:
        """For the depot and each stop, the demands that have it on their list."""
        demands: list[list[int]] = [[] for _ in range(self.num_stops + 1)]
        for demand, listed in enumerate(self.lists):
            for stop in listed:
                demands[stop].append(demand)
        return tuple(map(tuple, demands))

    @cached_property
    def flat_lists(self) -> Lists:
        """`lists` as arrays."""
        return self.points.lists

    @property
    def least_positive_cost(self) -> float | None:
        """No plan costs more than 0 and less than this."""
        fleet, points = self.fleet, self.points
        driving = fleet.cost_factors * self.costs[self.costs > 0].min() if self.costs.any() else []
        of_tours = [driving, [self.stop_cost], fleet.fixed_costs, fleet.site_costs]
        costs = np.concatenate([*of_tours, points.costs, points.offer_costs])
        return float(costs[costs > 0].min()) if costs.any() else None

    def with_lists(self, lists: Lists) -> "Network":
        """A stand-in with other lists, such as those that a node of a tree has shortened."""
        stand_in = copy.copy(self)
        vars(stand_in).update(lists=lists, flat_lists=lists)
        vars(stand_in).pop("listed_by", None)
        return stand_in

    def distances(self, clock: Clock | None = None) -> NDArray[np.float64]:
        """The matrix of shortest-path costs between the depot and all stops, computed once.

        If `clock` expires meanwhile, this raises `Stopped`, which ends the run with what it has found.
        """
        if self._distances is None:
            self._distances = distance_matrix(self.graph, self.num_stops + 1, clock)
        return self._distances

    def loads(self, routes: Routes) -> dict[int, float] | None:
        """What each open stop receives under the preference rule, or None if a demand has no open stop."""
        amounts: dict[int, list[float]] = {int(stop): [] for route in routes for stop in route}
        for listed, amount in zip(self.lists, self.amounts.tolist(), strict=True):
            first_open = next((stop for stop in listed if stop in amounts), None)
            if first_open is None:
                return None
            amounts[first_open].append(amount)
        return {stop: math.fsum(parts) for stop, parts in amounts.items()}

    def cost(self, routes: Routes) -> float:
        """Of a whole plan: its tours, its open stops and its demands."""
        return self.cost_of_tours(routes) + self.points.cost(set(chain.from_iterable(routes)))

    def cost_of_tours(self, routes: Routes) -> float:
        """Travel along shortest paths plus the stop costs, and those of vehicles and unloadings."""
        if not self.fleet.is_plain:
            return math.fsum(self.fleet.costs([*map(as_route, routes)]))
        return math.fsum(chain.from_iterable(self._leg_lengths(routes))) + self.stop_cost * sum(map(len, routes))

    def durations(self, routes: Routes) -> list[float]:
        """What each route counts towards `max_duration`, without the time of loading."""
        if not self.fleet.is_plain:
            return self.fleet.durations([*map(as_route, routes)])
        lengths = self._leg_lengths(routes)
        visits = (self.points.durations[list(route)].tolist() for route in routes)
        return [math.fsum(legs) + math.fsum(own) for legs, own in zip(lengths, visits, strict=True)]

    def within_limits(self, routes: Routes) -> bool:
        """Whether every route keeps to `max_stops` and `max_duration`, without the time of loading."""
        if not self.fleet.is_plain:
            return self.fleet.within_limits([*map(as_route, routes)])
        if self.max_stops is not None and any(len(route) > self.max_stops for route in routes):
            return False
        return self.max_duration is None or max(self.durations(routes), default=0) <= self.duration_limit

    def _leg_lengths(self, routes: Routes) -> list[list[float]]:
        legs = [list(pairwise([DEPOT, *route, DEPOT])) if len(route) else [] for route in routes]
        if self._distances is not None:
            return [[self._distances[leg] for leg in tour] for tour in legs]
        paths = iter(self.shortest_paths(list(chain.from_iterable(legs))))
        return [[next(paths)[0] for _ in tour] for tour in legs]

    def shortest_paths(self, legs: Sequence[tuple[int, int]]) -> list[tuple[float, list[int]]]:
        """The length and the nodes of each leg."""
        last = self._last_paths  # another thread may replace it meanwhile
        known = {leg: last[leg] for leg in legs if leg in last}
        self._last_paths = paths = known | leg_paths(self.graph, sorted(set(legs) - set(known)))
        return [paths[leg] for leg in legs]
