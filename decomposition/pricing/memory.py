"""What labels remember: the ng-neighbourhoods. They grow around the cycles that turn up (Righini and Salani 2008).

An optional demand is also remembered as far away as its prize would pay for coming back.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Flags, Floats
from decomposition.pricing.graph import PricingGraph
from decomposition.pricing.prices import Prices
from decomposition.pricing.search import Effort, Searched, search
from decomposition.problem import Integers, Problem

MOST_DEPTH = 24  # by default, how many stops remember a forced demand
_LONG_REACH = 16  # times a demand's surplus


class Looping(Exception):
    """A search met gainful loops. They are now forbidden, so the next one will get further."""


class Memory:
    """An *element*, a stop or a demand, is remembered at the stops within its radius. Demand i is element size + i."""

    def __init__(self, problem: Problem, first_depth: int = 8) -> None:
        self.problem, round_trips = problem, problem.travel + problem.travel.T
        to_lists = np.minimum.reduceat(round_trips[:, problem.offer_stop], problem.first_offer[:-1], axis=1)
        self._distance = np.hstack([round_trips, to_lists])
        self._sorted = np.sort(self._distance[1:], axis=0)
        self._grown = np.append(np.full(problem.size, -1.0), np.quantile(to_lists[1:], 0.2, axis=0))
        self._reach, self._first_depth = 1, first_depth

    def lengthen(self) -> None:
        """For searches that the capacity does not end. They would drive laps, each paid for by many small surpluses."""
        self._reach = _LONG_REACH

    def lessons(self) -> tuple[Floats, int]:
        return self._grown.copy(), self._reach

    def learn(self, grown: Floats, reach: int) -> None:
        """Remember all that another memory does."""
        self._grown, self._reach = np.maximum(self._grown, grown), max(self._reach, reach)

    def recall(self, prices: Prices, depth: int | None = None) -> Flags:
        """[stop, element]. A `depth` gives a coarse memory for forced demands, whatever has grown."""
        problem, radius = self.problem, self._grown.copy()
        forced = np.append(problem.offer_stop[prices.forced], problem.size + problem.offer_demand[prices.forced])
        if len(prices.optional):
            radius[forced] = np.maximum(radius[forced], self._radius_of(self._first_depth)[forced])
            # A detour shorter than a demand's surplus would pay for collecting it again.
            surpluses = best_prizes(prices) - prices.problem.loads * paid_rates(prices, [0.25])
            radius[problem.size :] = np.maximum(radius[problem.size :], self._reach * surpluses)
        else:
            stops = self._grown[: problem.size] if depth is None else np.full(problem.size, -1.0)
            grown = np.append(stops, np.maximum.reduceat(stops[problem.offer_stop], problem.first_offer[:-1]))
            radius = np.maximum(grown, self._radius_of(depth or self._first_depth))
        return self._distance <= radius

    def forbid_cycles(self, paths: Iterable[Sequence[int]], prices: Prices, depth: int | None = None) -> bool:
        """Remember, all the way round, whatever a path meets twice; at most at `depth` stops. True if that is new."""
        problem, before = self.problem, self.recall(prices)
        met = np.zeros(self._distance.shape, np.bool_)
        offers = np.append(prices.optional, np.flatnonzero(prices.forced))
        met[problem.offer_stop[offers], problem.size + problem.offer_demand[offers]] = True
        np.fill_diagonal(met, True)
        most = np.inf if depth is None else self._radius_of(depth)
        for path in map(list, paths):
            so_far = np.cumsum(met[path], axis=0)
            between = (so_far > 0) & (so_far < so_far[-1])
            reach = np.where(between, self._distance[path], -1).max(axis=0)
            reach[reach > most] = -1
            self._grown = np.maximum(self._grown, reach)
            if not len(prices.optional):  # a forced demand has the radius of its stops
                np.maximum.at(self._grown, problem.offer_stop, reach[problem.size + problem.offer_demand])
        return not np.array_equal(before, self.recall(prices))

    def forbids(self, stops: Sequence[int], prices: Prices, recall: Flags) -> bool:
        """Whether a path meets a stop or forced demand again while it still remembers it."""
        problem, last = self.problem, dict[int, int]()
        for at, stop in enumerate(stops):
            for element in (stop, *(problem.size + problem.offer_demand[offer] for offer in prices.forced_at[stop])):
                if element in last and all(recall[between, element] for between in stops[last[element] + 1 : at]):
                    return True
                last[element] = at
        return False

    def search(self, graph: PricingGraph, nodes: Integers, effort: Effort, most_labels: int, clock: Clock) -> Searched:
        """A complete search, or `Capped` or `Looping`."""
        found = search(graph, effort, most_labels, clock)
        if found.loops.any():
            self._forbid_loops(found.loops, nodes)
            raise Looping
        return found

    def _forbid_loops(self, loops: Flags, nodes: Integers) -> None:
        """`loops` [j, k] asks node j to remember node k, and the demands that are forced there."""
        problem, reach = self.problem, np.full(self.problem.size, -1.0)
        reach[nodes] = np.where(loops, self._distance[np.ix_(nodes, nodes)], -1).max(axis=0)
        of_demands = (
            np.maximum.reduceat(reach[problem.offer_stop], problem.first_offer[:-1]) if not problem.splits else -1
        )
        self._grown = np.maximum(self._grown, np.append(reach, np.broadcast_to(of_demands, len(problem.loads))))

    def _radius_of(self, depth: int) -> np.ndarray:
        return self._sorted[min(depth, len(self._sorted)) - 1]


def best_prizes(prices: Prices) -> Floats:
    """By demand."""
    return np.maximum(np.maximum.reduceat(prices.prizes, prices.problem.first_offer[:-1]), 0)


def paid_rates(prices: Prices, shares: Sequence[float]) -> Floats:
    """Quantiles of what the demands pay at best for a unit of load."""
    loads = prices.problem.loads
    ratios = best_prizes(prices)[loads > 0] / loads[loads > 0]
    return np.quantile(ratios, shares, method="lower") if len(ratios) else np.zeros(len(shares))
