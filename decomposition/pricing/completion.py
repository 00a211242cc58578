"""Completion bounds: the least that the rest of a tour can add, by stop and by the load so far.

They come from coarser searches in the other direction. With forced loads, those have a short memory. With optional
offers they leave out the rates below a *floor*, as if any room left were filled for free at that rate. Few offers then
gain anything, so the search is small, and its bounds keep the next one small, which has a lower floor.
"""

import math
from contextlib import suppress

import numpy as np

from ctpr.exact.solvers.interface import Floats
from ctpr.tolerance import ROUNDING, TINY, ZERO
from decomposition.pricing.graph import PricingGraph, build_graph
from decomposition.pricing.joins import completion_bounds
from decomposition.pricing.memory import Memory, best_prizes, paid_rates
from decomposition.pricing.prices import Prices
from decomposition.pricing.search import Capped, Effort, Searched, effort_for, search
from decomposition.problem import Integers

_COARSE_DEPTH = 4
_QUANTILES = 0.25, 0.5, 0.7, 0.85, 1  # of the rates that demands pay; the first gives the highest floor
_ABOVE_TIES = 1.001  # many demands pay the same rate
_USUAL_ROOM = 0.8  # the share of the capacity that a floor fills in the best path


class Completions:
    """For the tours below `threshold` at one set of prices. `labels` and `steps` count its searches with a floor."""

    def __init__(self, prices: Prices, nodes: Integers, memory: Memory, threshold: float, most_labels: int) -> None:
        self.prices, self.nodes, self.threshold, self._memory = prices, nodes, threshold, memory
        self.labels, self.steps, self.favour_backward = 0, 0, False
        self._most_labels, self._floors = most_labels, 0
        self._bounds: dict[bool, Floats | None] = {}

    def of(self, graph: PricingGraph, backward: bool, floors: int = 0) -> Floats | None:
        """For a search on `graph`, after at least so many searches with a floor. Raises `Capped` and `Looping`."""
        if floors > self._floors:
            self._lower_the_floor(backward, floors)
            self._floors = floors
        if backward not in self._bounds:
            self._bounds[backward] = self._first_bounds(graph, backward)
        return self._bounds[backward]

    def learn(self, graph: PricingGraph, effort: Effort, found: Searched, backward: bool) -> None:
        """From a search that went all the way. A longer memory or more rates cannot make a path cheaper."""
        new = completion_bounds(graph, found, self.prices.problem.on_grid, effort.wants_the_best)
        old = self._bounds.get(not backward) if graph.is_bounded_by_load else self.of(graph.reversed(), not backward)
        self._bounds[not backward] = new if old is None else np.maximum(old, new)
        self.favour_backward = not backward

    def _first_bounds(self, graph: PricingGraph, backward: bool) -> Floats | None:
        if graph.is_bounded_by_load:
            rates = graph.rates[np.unique([0, len(graph.rates) // 2, len(graph.rates) - 1])]
            coarse = self._graph(rates, not backward, _COARSE_DEPTH)
            with suppress(Capped):
                found = search(coarse, effort_for(coarse, math.inf, None), self._most_labels, self.prices.clock)
                return completion_bounds(coarse, found, self.prices.problem.on_grid, False)
        return _knapsack_bounds(self.prices, graph.legs.T)

    def _lower_the_floor(self, backward: bool, floors: int) -> None:
        """In even steps, towards the rate at which the first search's best path would no longer pay."""
        higher, span = _ABOVE_TIES * paid_rates(self.prices, _QUANTILES), 0.0
        first = higher[0]
        for step in range(floors):
            floor, is_backward = first - span * step / floors, backward != bool((floors - step) % 2)
            graph = self._graph(np.unique([floor, *higher]), is_backward)
            effort = effort_for(graph, self.threshold, self.of(graph, is_backward))._replace(wants_the_best=True)
            found = self._memory.search(graph, self.nodes, effort, self._most_labels, self.prices.clock)
            self.learn(graph, effort, found, is_backward)
            self.labels, self.steps = self.labels + found.num_labels, self.steps + found.steps
            if not step:
                heads = found.labels.heads[1 : found.num_labels]
                lack = self.threshold - (heads["value"] + graph.legs[heads["stop"], 0]).min(initial=self.threshold)
                span = min(first, lack / (_USUAL_ROOM * graph.capacity))

    def _graph(self, rates: Floats, backward: bool, depth: int | None = None) -> PricingGraph:
        graph = build_graph(self.prices, self.nodes, self._memory.recall(self.prices, depth), rates, with_cuts=False)
        return graph.reversed() if backward else graph


def _knapsack_bounds(prices: Prices, legs_back: Floats) -> Floats | None:
    """The cheapest way home, less the best filling of the room that is left from all demands.

    `legs_back` run against the search. None if they have a cycle of negative cost, so that no way is cheapest.
    """
    problem, legs, home = prices.problem, legs_back[1:, 1:], legs_back[0, 1:]
    for _ in range(40):
        if np.array_equal(home, home := np.minimum(home, (home[:, None] + legs).min(axis=0))):
            break
    else:
        return None
    prizes = best_prizes(prices)
    order = np.argsort(problem.loads / np.maximum(prizes, TINY), kind="stable")
    room = problem.capacity - np.arange(int(problem.capacity) + 1) + (not problem.on_grid)
    filling = np.interp(
        room + ZERO,
        np.cumsum(np.append(0, problem.loads[order] + ROUNDING / len(order))),
        np.cumsum(np.append(0, prizes[order])),
    )
    return np.append(0, home)[:, None] - filling
