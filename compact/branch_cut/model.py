"""The summed model: how often each arc is driven, and which stops are open. It does not tell vehicles apart."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from compact.branch_cut.graph import Graph
from ctpr.cuts import Cut
from ctpr.cuts.families.triples import TripleCut
from ctpr.exact.lp.inequality import ENTERING, Inequality
from ctpr.exact.lp.subgraph import Variables
from ctpr.exact.solvers.interface import Flags, Indices
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists

DEPARTURES = Inequality.out([DEPOT])


class SummedModel:
    """Exact for one tour, and for legs with splits off. Otherwise a bound: tours that meet can swap loads in it.

    Variable j is s_j, and `further` counts the visits to stops beyond the first. Each layer has the `arcs`, and the
    `visits`, `collects` and `shares` that `vehicles.py` uses.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, network = graph, graph.network
        self.further = width = network.num_stops + 1
        numbers = np.arange(2 * width + 1 + 2 * network.num_demands, dtype=np.int32)
        self.visits, self.collects, shares = np.split(numbers[width + 1 :], [width, width + network.num_demands])
        self.shares = shares if graph.splits else self.collects
        self.variables = Variables(width + 1, len(numbers), graph.tails, graph.heads, network.num_nodes)
        self.lists = network.flat_lists.shortened(~graph.may_open)
        self.costs = np.append(np.zeros(len(numbers)), graph.costs)
        if graph.legs:  # the arcs into a stop pay for it, which counts every visit
            self.costs[len(numbers) :] += network.stop_cost * (graph.heads != DEPOT)
        else:
            self.costs[: width + 1] = network.stop_cost
        self.balance, self._passing = cache(self._balance), cache(self._rows_of_stop)

    @property
    def passages(self) -> int:
        """Through one node, by all tours. Each leg is a path that repeats no node."""
        return self.graph.most_tours * (1 if self.graph.legs else int(self.graph.may_open.sum()) + 2)

    def rows(self, lists: Lists, nodes: Indices, may_open: Flags) -> Iterator[Inequality]:
        """For a subproblem whose arcs touch `nodes`. A list of one stop is a bound on s, and needs no row."""
        yield from map(self.balance, nodes[nodes != DEPOT].tolist())
        for stop in np.flatnonzero(may_open).tolist():
            yield from self._passing(stop)
        yield from (Inequality.of(listed).at_least(1) for listed in lists.minimal if len(listed) > 1)
        yield from self._fleet_rows

    def row_of(self, cut: Cut) -> Inequality:
        terms = [Inequality.out(nodes, weight) for nodes, weight in cut.sets]
        if len(cut.leg_weights):
            proper = cut.leg_tails != cut.leg_heads
            legs = self.graph.leg_numbers(cut.leg_tails[proper], cut.leg_heads[proper])
            terms.append(self.arcs(legs, cut.leg_weights[proper]))
        return Inequality.of(cut.stops, cut.weights).plus(*terms).at_least(cut.at_least)

    def row_of_triple(self, cut: TripleCut) -> Inequality:
        weights = np.append(cut.opened, cut.further)
        terms = [*map(Inequality.out, cut.sets), self.arcs(self.graph.depot_arcs(cut.first, cut.last), -1)]
        return Inequality.of(np.flatnonzero(weights), weights[weights != 0]).plus(*terms).at_least(cut.at_least)

    def arcs(self, numbers: np.ndarray, weights: np.ndarray | float = 1.0) -> Inequality:
        return Inequality.of(self.variables.first_arc + numbers, weights)

    def duration(self, visits: Indices, unit: float) -> Inequality:
        """Of all tours, whose stops are the sum of the variables `visits`."""
        graph = self.graph
        travel = self.arcs(np.arange(len(graph.costs)), graph.costs / unit)
        return travel.plus(Inequality.of(visits, graph.network.stop_duration / unit))

    def _balance(self, node: int) -> Inequality:
        """As much leaves a node as enters it."""
        return Inequality.out([node]).plus(Inequality.out([node], -1, ENTERING)).equal_to(0)

    def _rows_of_stop(self, stop: int) -> tuple[Inequality, ...]:
        """An open stop is passed. With legs, a stop that is passed is open, and has a limit of visits."""
        graph, passes = self.graph, Inequality.out([stop])
        beyond_first = passes.plus(Inequality.of([stop], -1))
        if not graph.legs:
            return (beyond_first.at_least(0),)
        if graph.most_visits == 1:
            return (beyond_first.equal_to(0),)
        return beyond_first.at_least(0), passes.plus(Inequality.of([stop], -graph.most_visits)).at_most(0)

    @cached_property
    def _fleet_rows(self) -> list[Inequality]:
        """Enough tours depart. On roads a tour may pass the depot, so only legs have an upper limit."""
        graph, network = self.graph, self.graph.network
        rows, visits = [DEPARTURES.at_least(graph.least_tours)], np.arange(1, self.further + 1, dtype=np.int32)
        if graph.legs:
            rows.append(DEPARTURES.at_most(graph.most_tours))
        if network.max_stops is not None:
            rows += self._within_fleet(Inequality.of(visits, 1 / network.max_stops), 1)
        if network.max_duration is not None:
            unit = network.duration_limit or 1
            rows += self._within_fleet(self.duration(visits, unit), network.duration_limit / unit)
        return rows

    def _within_fleet(self, total: Inequality, each: float) -> list[Inequality]:
        return [total.plus(Inequality.out([DEPOT], -each)).at_most(0), total.at_most(each * self.graph.most_tours)]
