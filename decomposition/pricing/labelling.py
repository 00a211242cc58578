"""The labelling pricer: bidirectional ng-labelling, with completion bounds from a coarser search.

The two directions meet at half the load, or at half the visits if a tour has at most 12 or a limit on them. Otherwise
one search goes all the way. Rank-1 cuts count only forced offers, which keeps them valid and makes a column's
coefficient follow from its stops.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.tolerance import ZERO
from decomposition.column import Column
from decomposition.master.columns import Columns
from decomposition.pricing.completion import Completions
from decomposition.pricing.enumeration import enumerate_tours
from decomposition.pricing.graph import PricingGraph, build_graph, nodes_of
from decomposition.pricing.joins import best_paths, useful_legs
from decomposition.pricing.local_search import best_columns
from decomposition.pricing.memory import Looping, Memory, paid_rates
from decomposition.pricing.prices import Priced, Prices
from decomposition.pricing.search import Capped, Effort, Searched, effort_for, search
from decomposition.pricing.settings import LabellingSettings
from decomposition.problem import Integers, Problem

_QUICK, _QUICK_STEPS = 20_000, 1_000_000  # with optional offers, even a few labels can take many steps
_HASTE_SAVES = 3  # times the steps, at least
_PATHS_FOR_RATES = 12
_WORTH_A_FLOOR = 3  # one more pays if the search has so many times the labels of its bounds


class Labelling:
    """`most_labels` caps each search. `labels` is the size of the last exact pricing, unless it `is_capped`."""

    def __init__(
        self,
        problem: Problem,
        most_labels: int,
        settings: LabellingSettings = LabellingSettings(),
        memory: Memory | None = None,
    ) -> None:
        self.problem, self.most_labels, self.memory = (
            problem,
            most_labels,
            memory or Memory(problem, settings.first_memory),
        )
        self.times_capped = self.peak_labels = self.labels = self._steps = self._hasty_steps = 0
        self.is_capped, self.labels_made = False, 0
        self._settings, self._searched = settings, list[int]()
        # 0: no completion bounds; 1: the first ones; each step beyond adds a search with a floor
        self._care = self._most_care = 0

    def __call__(self, prices: Prices) -> Priced:
        """Exact. With optional offers, it remembers more and adds rates until a column reaches `accuracy` of the
        bound, or the bound is within the `slack` of the prices."""
        if len(nodes := nodes_of(prices)) == 1:
            return Priced((), -prices.tolerance)
        rests, rates = (
            Completions(prices, nodes, self.memory, -prices.tolerance, self.most_labels),
            _first_rates(prices, self._settings.rates),
        )
        while True:
            try:
                least, paths = self._best_paths(prices, nodes, rates, rests)
            except Capped:
                self.times_capped, self.is_capped = self.times_capped + 1, True
                return Priced()
            filled = _filled(prices, paths)
            columns = prices.improving(filled, self._settings.columns)
            if (
                not paths
                or least >= -prices.slack
                or (columns and prices.reduced_cost(columns[0]) <= self._settings.accuracy * least + prices.tolerance)
            ):
                break
            more_rates = np.union1d(rates, _critical_rates(prices, filled[:_PATHS_FOR_RATES]))
            if not self.memory.forbid_cycles(paths, prices) and len(more_rates) == len(rates):
                break
            rates = more_rates
        self._adapt_care(rests)
        self.is_capped = False
        return Priced(columns, least)

    def lessons(self) -> tuple[Any, ...]:
        sizes = self.labels, self._steps, self._hasty_steps, self.peak_labels, self.times_capped
        return self.memory.lessons(), self._care, self._most_care, *sizes

    def learn(self, lessons: tuple[Any, ...]) -> None:
        memory, self._care, self._most_care, self.labels, self._steps, self._hasty_steps, peak, capped = lessons
        self.peak_labels, self.times_capped = max(self.peak_labels, peak), max(self.times_capped, capped)
        self.memory.learn(*memory)

    @property
    def is_quick(self) -> bool:
        return self.labels < _QUICK and self._steps < _QUICK_STEPS and not self.is_capped

    @property
    def has_no_use_for_haste(self) -> bool:
        """Completion bounds can make an exact search nearly as quick as a hasty one."""
        return self.is_quick or (self._steps < _HASTE_SAVES * self._hasty_steps and not self.is_capped)

    def hasty(self, prices: Prices) -> Priced:
        """A heuristic."""
        if len(nodes := nodes_of(prices)) > 1:
            with suppress(Capped):
                paths = self._best_paths(prices, nodes, _first_rates(prices, self._settings.rates), None)[1]
                return Priced(prices.improving(_filled(prices, paths), self._settings.columns))
        return Priced()

    def tighten(
        self, prices: Prices, threshold: float, most_labels: int, most_tours: int
    ) -> tuple[Flags, Columns | None] | None:
        """At least the legs of every tour with a reduced cost below `threshold`; None if that takes too many labels.

        Also those tours themselves, if their stops decide what they collect, and they are at most `most_tours`.
        """
        nodes, rates, legs = (
            nodes_of(prices),
            _first_rates(prices, self._settings.rates),
            np.zeros(prices.legs.shape, np.bool_),
        )
        if len(nodes) == 1:
            return legs, None
        graph = build_graph(prices, nodes, self.memory.recall(prices), rates)
        rests, back = (
            Completions(prices, nodes, self.memory, threshold, min(most_labels, self.most_labels)),
            graph.reversed(),
        )
        try:
            effort = effort_for(back, threshold, rests.of(back, True, self._floors(graph)))
            behind = self._complete(rests, back, effort, most_labels)
            rests.learn(back, effort, behind, True)
            effort = effort_for(graph, threshold, rest := rests.of(graph, False))
            ahead = behind if graph.is_symmetric else self._complete(rests, graph, effort, most_labels)
        except (Capped, Looping):
            return None
        useful = useful_legs(graph, effort, ahead, behind, prices.clock)
        legs[np.ix_(nodes, nodes)] = useful = useful | useful.T if graph.is_symmetric else useful
        if not most_tours:
            return legs, None
        whole = build_graph(prices, nodes, np.ones(self.memory.recall(prices).shape, np.bool_), rates, every_stop=True)
        whole = whole._replace(legs=np.where(useful, whole.legs, np.inf))
        return legs, enumerate_tours(prices, nodes, whole, effort_for(whole, threshold, rest), most_tours)

    def _best_paths(
        self, prices: Prices, nodes: Integers, rates: Floats, rests: Completions | None
    ) -> tuple[float, list[list[int]]]:
        """Without `rests` the search is hasty."""
        backward = bool(rests and rests.favour_backward)
        while True:
            graph = build_graph(prices, nodes, self.memory.recall(prices), rates)
            graph = graph.reversed() if backward else graph
            with suppress(Looping, _WantsBounds):
                effort, ahead = self._half(prices, graph, rests, backward)
                behind = ahead
                if effort.halfway < math.inf and not graph.is_symmetric:
                    behind = self._half(prices, graph.reversed(), rests, not backward)[1]
                least, paths = best_paths(graph, effort, ahead, behind, 2 * self._settings.columns, prices.clock)
                if graph.is_symmetric:  # one direction of each tour is enough
                    paths = [min(path, path[::-1]) for path in paths]
                names, turn = nodes.tolist(), -1 if backward else 1
                return least, [[names[node] for node in path[::turn]] for path in dict.fromkeys(map(tuple, paths))]

    def _half(
        self, prices: Prices, graph: PricingGraph, rests: Completions | None, backward: bool
    ) -> tuple[Effort, Searched]:
        """A search up to the halfway point. Without a resource that every visit uses, it goes all the way."""
        rest = rests.of(graph, backward, self._floors(graph)) if rests and self._care else None
        effort = effort_for(graph, -prices.tolerance, rest, hasty=not rests)._replace(wants_the_best=True)
        if self._settings.bidirectional and (effort.by_load or effort.by_visits):
            effort = effort._replace(
                halfway=(effort.by_load * graph.capacity + effort.by_visits * graph.most_visits) / 2
            )
        if not rests:
            found = search(graph, effort, self.most_labels, prices.clock)
            self._hasty_steps, self.labels_made = found.steps, self.labels_made + found.num_labels
            return effort, found
        self._most_care = (1 + self._most_floors(graph)) * self._settings.completion_bounds
        may_care_more = self._care < self._most_care
        try:
            most = max(_QUICK, _WORTH_A_FLOOR * rests.labels) if may_care_more else self.most_labels
            found = self._complete(rests, graph, effort, most)
        except Capped:
            if not may_care_more:
                raise
            self._care_more()
            raise _WantsBounds from None
        if self._care and effort.halfway == math.inf:
            rests.learn(graph, effort, found, backward)
        self._steps = (found.steps + rests.steps) * bool(len(prices.optional))
        self._searched.append(found.num_labels)
        return effort, found

    def _floors(self, graph: PricingGraph) -> int:
        return min(max(0, self._care - 1), self._most_floors(graph))

    def _most_floors(self, graph: PricingGraph) -> int:
        return 0 if graph.is_bounded_by_load or len(graph.rates) == 1 else self._settings.floors

    def _complete(self, rests: Completions, graph: PricingGraph, effort: Effort, most_labels: int) -> Searched:
        found = self.memory.search(graph, rests.nodes, effort, min(most_labels, self.most_labels), rests.prices.clock)
        self.peak_labels = max(self.peak_labels, found.num_labels)
        self.labels_made += found.num_labels
        return found

    def _adapt_care(self, rests: Completions) -> None:
        """Bounds should cost about as much as the search that they serve."""
        largest, self._searched = max(self._searched), []
        self.labels = largest + rests.labels
        if largest > max(self._settings.cheap, _WORTH_A_FLOOR * rests.labels):
            self._care_more()
        elif self._care and largest < (self._settings.cheap / 8 if self._care == 1 else rests.labels / _WORTH_A_FLOOR):
            self._care -= 1

    def _care_more(self) -> None:
        self._care = min(self._care + 1, self._most_care)
        if self._care > 1:
            self.memory.lengthen()


class _WantsBounds(Exception):
    """A search grew large, and starts again with better completion bounds."""


def _filled(prices: Prices, paths: list[list[int]]) -> list[Column]:
    """Without optional offers, a column may keep its cycles."""
    if not len(prices.optional):
        return [prices.forced_column(path) for path in paths]
    return best_columns(prices, [tuple(dict.fromkeys(path)) for path in paths])


def _first_rates(prices: Prices, count: int) -> Floats:
    """0, the rate at which nothing is worth its load, and some that are critical for the master's tours."""
    loads = prices.problem.loads[prices.problem.offer_demand[prices.optional]]
    if not (loads > 0).any():
        return np.zeros(1)
    ratios = prices.prizes[prices.optional][loads > 0] / loads[loads > 0]
    critical = _critical_rates(prices, best_columns(prices, [tuple(dict.fromkeys(tour)) for tour in prices.tours[:50]]))
    usual = np.quantile(critical or ratios, np.linspace(0, 1, count), method="nearest")
    rates = np.sort([0, ratios.max(), *usual, *np.minimum(paid_rates(prices, [0.25, 0.5, 0.75]), ratios.max())])
    return rates[np.append(True, np.diff(rates) > ZERO * rates[-1])]


def _critical_rates(prices: Prices, columns: list[Column]) -> list[float]:
    """For each column, the least prize for a unit of load among the optional offers that it takes."""
    problem, rates = prices.problem, []
    for column in columns:
        offers = np.array(column.offers, np.int64)
        offers = offers[~prices.forced[offers] & (problem.loads[problem.offer_demand[offers]] > 0)]
        rates.append((prices.prizes[offers] / problem.loads[problem.offer_demand[offers]]).min(initial=np.inf))
    loads = problem.loads[problem.offer_demand[prices.optional]]
    top = (prices.prizes[prices.optional][loads > 0] / loads[loads > 0]).max(initial=0)
    return np.minimum(rates, top).tolist()
