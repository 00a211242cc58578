"""The summed model: how often each arc is driven, and which stops are open. It does not tell vehicles apart."""

from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from compact.branch_cut.bands import BAND_GROWTH, Bands
from compact.branch_cut.graph import Graph
from ctpr.cuts import Cut
from ctpr.exact.lp.inequality import ENTERING, Inequality
from ctpr.exact.lp.quotas import quota_rows
from ctpr.exact.lp.subgraph import Variables
from ctpr.exact.solvers.interface import Flags, Indices
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists

DEPARTURES = Inequality.out([DEPOT])


class SummedModel:
    """Exact for one tour, and for legs with splits off. Otherwise a bound: tours that meet can swap loads in it.

    Variable j below `width` is s_j. A model `with_shares` has z by offer next. `further` counts the visits to stops
    beyond the first. Where demands have costs and no shares, `paid` holds what they pay in each of the `bands`; of
    the sum, only these need not be whole in a plan.

    Each layer has the `arcs`, and the `visits`, `collects` and `carries` that `vehicles.py` uses.
    """

    def __init__(self, graph: Graph, with_shares: bool = False, band_growth: float = BAND_GROWTH) -> None:
        self.graph, network = graph, graph.network
        self.width = width = network.num_stops + 1
        self.further = width + with_shares * len(network.flat_lists.stops)
        self.bands = Bands(network, band_growth) if network.points.has_offer_costs and not with_shares else None
        shared = self.further + 1 + len(self.bands or ())
        numbers = np.arange(shared + width + 2 * network.num_demands, dtype=np.int32)
        self.shares, self.paid = numbers[width : self.further], numbers[self.further + 1 : shared]
        in_layers = numbers[shared:]
        self.all_visits = np.append(numbers[1:width], numbers[self.further])  # their sum is the number of visits
        self.visits, self.collects, carries = np.split(in_layers, [width, width + network.num_demands])
        self.carries = carries if graph.splits else self.collects
        self.anchors = np.append(self.collects, self.visits)  # a vehicle is named by a demand, or else by a stop
        self.variables = Variables(shared, len(numbers), graph.tails, graph.heads, network.num_nodes)
        self.lists = network.flat_lists.shortened(~graph.may_open)
        self.costs = np.append(np.zeros(len(numbers)), graph.costs)
        if graph.legs:  # the arcs into a stop pay for it, which counts every visit
            self.costs[len(numbers) :] += network.stop_cost * (graph.heads != DEPOT)
        else:
            self.costs[self.all_visits] = network.stop_cost
        self.costs[:width] += network.points.costs
        self.costs[self.shares] = network.points.offer_costs[: len(self.shares)]
        self.costs[self.paid] = self.bands.unit * self.bands.scales if self.bands else 0
        self._quota_rows = list(quota_rows(network).values())
        self.balance, self.rows_of_stop = cache(self._balance), cache(self._rows_of_stop)

    @property
    def passages(self) -> int:
        """Through one node, by all tours. Each leg is a path that repeats no node."""
        return self.graph.most_tours * (1 if self.graph.legs else int(self.graph.may_open.sum()) + 2)

    def rows(self, lists: Lists, nodes: Indices, may_open: Flags) -> Iterator[Inequality]:
        """For a subproblem whose arcs touch `nodes`. A list of one stop is a bound on s, and needs no row."""
        yield from map(self.balance, nodes[nodes != DEPOT].tolist())
        for stop in np.flatnonzero(may_open).tolist():
            yield from self.rows_of_stop(stop)
        yield from (Inequality.of(listed).at_least(1) for listed in lists.minimal if len(listed) > 1)
        yield from self._fleet_rows
        yield from self._quota_rows
        if len(self.shares):
            by_demand = np.split(self.shares, self.graph.network.flat_lists.first[1:-1])
            yield from (Inequality.of(shares).equal_to(1) for shares in by_demand)

    def row_of(self, cut: Cut | Inequality) -> Inequality:
        if isinstance(cut, Inequality):
            return cut
        graph, first_arc = self.graph, self.variables.first_arc
        return Inequality.of_cut(cut, graph.network.flat_lists, lambda *legs: first_arc + graph.leg_numbers(*legs))

    def arcs(self, numbers: np.ndarray, weights: np.ndarray | float = 1.0) -> Inequality:
        return Inequality.of(self.variables.first_arc + numbers, weights)

    def duration(self, unit: float, in_layer: bool = False) -> Inequality:
        """Of a layer's tours; or of all, where a further visit counts as the shortest."""
        graph, durations = self.graph, self.graph.network.points.durations
        travel = self.arcs(np.arange(len(graph.costs)), graph.costs / unit)
        if in_layer:
            return travel.plus(Inequality.of(self.visits, durations / unit))
        return travel.plus(Inequality.of(self.all_visits, np.append(durations[1:], graph.network.stop_duration) / unit))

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
        rows, visits = [DEPARTURES.at_least(graph.least_tours)], self.all_visits
        if graph.legs:
            rows.append(DEPARTURES.at_most(graph.most_tours))
        if network.max_stops is not None:
            rows += self._within_fleet(Inequality.of(visits, 1 / network.max_stops), 1)
        if network.max_duration is not None:
            unit = network.duration_limit or 1
            rows += self._within_fleet(self.duration(unit), network.duration_limit / unit)
        return rows

    def _within_fleet(self, total: Inequality, each: float) -> list[Inequality]:
        return [total.plus(Inequality.out([DEPOT], -each)).at_most(0), total.at_most(each * self.graph.most_tours)]
