"""The labelling pricer: bidirectional ng-labelling, with completion bounds from a coarser search."""

import math
from contextlib import suppress

import numpy as np

from ctpr.exact.lp import Flags, Floats
from decomposition.column import Column
from decomposition.master.columns import Columns
from decomposition.pricing.enumeration import enumerate_tours
from decomposition.pricing.graph import PricingGraph, build_graph, nodes_of
from decomposition.pricing.joins import best_paths, completion_bounds, useful_legs
from decomposition.pricing.local_search import best_columns
from decomposition.pricing.memory import Memory
from decomposition.pricing.prices import Priced, Prices
from decomposition.pricing.search import Capped, Effort, Searched, search
from decomposition.problem import Integers, Problem

_MOST_COLUMNS = 60
_HASTY_SUCCESSORS = 15
_CHEAP = 3000  # labels; below this, completion bounds cost more than they save
_QUICK, _QUICK_WORK = 20_000, 1_000_000  # with optional offers, even a few labels can take much work
_COARSE_DEPTH, _FIRST_RATES, _PATHS_FOR_RATES = 4, 12, 12


class Labelling:
    """`most_labels` caps each search. `labels` is the size of the last exact one."""

    def __init__(self, problem: Problem, most_labels: int, accuracy: float = 0.02) -> None:
        self.problem, self.most_labels, self.memory = problem, most_labels, Memory(problem)
        self.times_capped = self.peak_labels = self.labels = self._work = 0
        self._wants_bounds, self._accuracy = False, accuracy

    def __call__(self, prices: Prices) -> Priced:
        """Exact. With optional offers, it remembers more and adds rates until a column reaches `accuracy` of the
        bound, or the bound is within the `slack` of the prices."""
        nodes, rates = nodes_of(prices), _first_rates(prices)
        while len(nodes) > 1:
            try:
                least, paths = self._best_paths(prices, nodes, rates, hasty=False)
            except Capped:
                self.times_capped += 1
                return Priced()
            filled = _filled(prices, paths)
            columns = prices.improving(filled, _MOST_COLUMNS)
            if (
                not paths
                or least >= -prices.slack
                or (columns and prices.reduced_cost(columns[0]) <= self._accuracy * least + prices.tolerance)
            ):
                return Priced(columns, least)
            critical = np.setdiff1d(_critical_rates(prices, filled[:_PATHS_FOR_RATES]), rates)
            more_rates = np.union1d(rates, critical)
            if not self.memory.forbid_cycles(paths, prices) and len(more_rates) == len(rates):
                return Priced(columns, least)
            rates = more_rates
        return Priced((), -prices.tolerance)

    @property
    def is_quick(self) -> bool:
        return self.labels < _QUICK and self._work < _QUICK_WORK and not self.times_capped

    def hasty(self, prices: Prices) -> Priced:
        """A heuristic."""
        if len(nodes := nodes_of(prices)) > 1:
            with suppress(Capped):
                paths = self._best_paths(prices, nodes, _first_rates(prices), hasty=True)[1]
                return Priced(prices.improving(_filled(prices, paths), _MOST_COLUMNS))
        return Priced()

    def tighten(
        self, prices: Prices, threshold: float, most_labels: int, most_tours: int
    ) -> tuple[Flags, Columns | None] | None:
        """At least the legs of every tour with a reduced cost below `threshold`; None if that takes too many labels.

        Also those tours themselves, if their stops decide what they collect, and they are at most `most_tours`.
        """
        nodes, rates, legs = nodes_of(prices), _first_rates(prices), np.zeros(prices.legs.shape, np.bool_)
        if len(nodes) == 1:
            return legs, None
        graph = build_graph(prices, nodes, self.memory.recall(prices), rates)
        try:
            rest = self._coarse_bounds(prices, nodes, rates, backward=False)
            behind = self._complete(
                prices, nodes, graph.reversed(), _effort(graph.reversed(), threshold, rest), most_labels
            )
            rest = completion_bounds(graph, behind, self.problem.on_grid)
            effort = _effort(graph, threshold, rest)
            ahead = behind if graph.is_symmetric else self._complete(prices, nodes, graph, effort, most_labels)
        except (Capped, _Looping):
            return None
        useful = useful_legs(graph, effort, ahead, behind, prices.clock)
        legs[np.ix_(nodes, nodes)] = useful = useful | useful.T if graph.is_symmetric else useful
        if not most_tours:
            return legs, None
        whole = build_graph(prices, nodes, np.ones(self.memory.recall(prices).shape, np.bool_), rates, every_stop=True)
        whole = whole._replace(legs=np.where(useful, whole.legs, np.inf))
        return legs, enumerate_tours(prices, nodes, whole, _effort(whole, threshold, rest), most_tours)

    def _best_paths(self, prices: Prices, nodes: Integers, rates: Floats, hasty: bool) -> tuple[float, list[list[int]]]:
        while True:
            graph = build_graph(prices, nodes, self.memory.recall(prices), rates)
            with suppress(_Looping):
                effort, ahead = self._half(prices, nodes, graph, hasty, backward=False)
                behind = ahead
                if effort.halfway < math.inf and not graph.is_symmetric:
                    behind = self._half(prices, nodes, graph.reversed(), hasty, backward=True)[1]
                least, paths = best_paths(graph, effort, ahead, behind, 2 * _MOST_COLUMNS, prices.clock)
                if graph.is_symmetric:  # one direction of each tour is enough
                    paths = [min(path, path[::-1]) for path in paths]
                names = nodes.tolist()
                return least, [[names[node] for node in path] for path in dict.fromkeys(map(tuple, paths))]

    def _half(
        self, prices: Prices, nodes: Integers, graph: PricingGraph, hasty: bool, backward: bool
    ) -> tuple[Effort, Searched]:
        """A search up to the halfway point. Without a resource that every visit uses, it goes all the way."""
        rest = (
            self._coarse_bounds(prices, nodes, graph.rates, not backward) if self._wants_bounds and not hasty else None
        )
        effort = _effort(graph, -prices.tolerance, rest, hasty)._replace(wants_the_best=True)
        if effort.by_load or effort.by_visits:
            effort = effort._replace(
                halfway=(effort.by_load * graph.capacity + effort.by_visits * graph.most_visits) / 2
            )
        if hasty:
            return effort, search(graph, effort, self.most_labels, prices.clock)
        try:
            found = self._complete(prices, nodes, graph, effort, self.most_labels if self._wants_bounds else _QUICK)
        except Capped:
            if self._wants_bounds:
                raise
            self._wants_bounds = True
            return self._half(prices, nodes, graph, hasty, backward)
        self._work = int(found.counts["work"][0]) * bool(len(prices.optional))
        self.labels, self._wants_bounds = found.num_labels, found.num_labels > _CHEAP / (8 if self._wants_bounds else 1)
        return effort, found

    def _coarse_bounds(self, prices: Prices, nodes: Integers, rates: Floats, backward: bool) -> Floats | None:
        """From a whole search with a short memory, few rates and no rank-1 cuts."""
        if len(rates) > 1:
            rates = rates[np.unique([0, len(rates) // 2, len(rates) - 1])]
        graph = build_graph(prices, nodes, self.memory.recall(prices, _COARSE_DEPTH), rates, with_cuts=False)
        graph = graph.reversed() if backward else graph
        if graph.is_bounded_by_load:
            with suppress(Capped):
                found = search(graph, _effort(graph, math.inf, None), self.most_labels, prices.clock)
                return completion_bounds(graph, found, self.problem.on_grid)
        return _knapsack_bounds(prices, graph)

    def _complete(
        self, prices: Prices, nodes: Integers, graph: PricingGraph, effort: Effort, most_labels: int
    ) -> Searched:
        found = search(graph, effort, min(most_labels, self.most_labels), prices.clock)
        self.peak_labels = max(self.peak_labels, found.num_labels)
        if found.loops.any():
            self.memory.forbid_loops(found.loops, nodes)
            raise _Looping
        return found


class _Looping(Exception):
    """A search met gainful loops. They are now forbidden, so the next one will get further."""


def _knapsack_bounds(prices: Prices, graph: PricingGraph) -> Floats | None:
    """The cheapest way home, less the best filling of the room that is left from all demands.

    `graph` runs against the search. None if its legs have a cycle of negative cost, so that no way is cheapest.
    """
    problem, legs, home = prices.problem, graph.legs[1:, 1:], graph.legs[0, 1:]
    for _ in range(40):
        if np.array_equal(home, home := np.minimum(home, (home[:, None] + legs).min(axis=0))):
            break
    else:
        return None
    prizes = np.maximum(np.maximum.reduceat(prices.prizes, problem.first_offer[:-1]), 0)
    order = np.argsort(problem.loads / np.maximum(prizes, 1e-300), kind="stable")
    room = problem.capacity - np.arange(int(problem.capacity) + 1) + (not problem.on_grid)
    filling = np.interp(
        room + 1e-9,
        np.cumsum(np.append(0, problem.loads[order] + 1e-12 / len(order))),
        np.cumsum(np.append(0, prizes[order])),
    )
    return np.append(0, home)[:, None] - filling


def _effort(graph: PricingGraph, threshold: float, completion: Floats | None, hasty: bool = False) -> Effort:
    """Labels are settled in order of their resource, and then of their cost."""
    legs = graph.legs[:, 1:] + graph.entry[1:, 0]
    chosen = np.isfinite(legs)
    if hasty and legs.shape[1] > _HASTY_SUCCESSORS and len(graph.rates) == 1 and graph.first_gain == graph.first_cut:
        chosen[1:] &= legs[1:] <= np.partition(legs[1:], _HASTY_SUCCESSORS, axis=1)[:, _HASTY_SUCCESSORS, None]
    first = np.append(0, np.cumsum(chosen.sum(axis=1))).astype(np.int32)
    if completion is None:
        completion = np.full((len(legs), int(graph.capacity) + 1), -np.inf)
    weight = 1e15 * graph.tie  # some multiples of a tour's cost
    by_load, by_visits = (weight, 0.0) if graph.is_bounded_by_load else (0.0, weight * (graph.most_visits > 0))
    return Effort(
        first,
        (np.nonzero(chosen)[1] + 1).astype(np.int32),
        completion,
        float(threshold),
        by_load,
        by_visits,
        math.inf,
        hasty,
        False,
    )


def _filled(prices: Prices, paths: list[list[int]]) -> list[Column]:
    """Without optional offers, a column may keep its cycles."""
    if not len(prices.optional):
        return [prices.forced_column(path) for path in paths]
    return best_columns(prices, [tuple(dict.fromkeys(path)) for path in paths])


def _first_rates(prices: Prices) -> Floats:
    """0, the rate at which nothing is worth its load, and some that are critical for the master's tours."""
    loads = prices.problem.loads[prices.problem.offer_demand[prices.optional]]
    if not (loads > 0).any():
        return np.zeros(1)
    ratios = prices.prizes[prices.optional][loads > 0] / loads[loads > 0]
    critical = _critical_rates(prices, best_columns(prices, [tuple(dict.fromkeys(tour)) for tour in prices.tours[:50]]))
    return np.unique(
        [0, ratios.max(), *np.quantile(critical or ratios, np.linspace(0, 1, _FIRST_RATES), method="nearest")]
    )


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
