"""One profitable tour as a model for the shared tree: its rows, cuts and branchings."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from compact.euler import euler_walk
from ctpr import work
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.exact.branching import Candidate
from ctpr.exact.cut_loop import Stage, Stalling, cut_loop
from ctpr.exact.lp.arc_lp import ArcLp, ArcLpSettings, Start, VariableBounds
from ctpr.exact.lp.fixing import fixing
from ctpr.exact.lp.inequality import ENTERING, Block, Inequality
from ctpr.exact.lp.subgraph import Variables, activities
from ctpr.exact.solvers.interface import (
    Flags,
    Indices,
    LinearProgram,
    are_whole,
    distance_to_whole,
    most_fractional,
    trials_of,
)
from ctpr.exact.tree import RaiseBound
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists
from ctpr.tolerance import WHOLE
from decomposition.column import Column
from decomposition.pricing.local_search import best_columns
from decomposition.pricing.prices import Prices
from decomposition.pricing.settings import TourTreeSettings

_NEAREST, _PIVOTS = 5, 30
_VIOLATED = 0.01


class BestTours:
    """The goal of the search: the columns found, and a bound on those that are still to find."""

    def __init__(self, prices: Prices) -> None:
        self.prices = prices
        self.costs: dict[Column, float] = {}
        self.least, self.bound = -prices.tolerance, -math.inf

    @property
    def cutoff(self) -> float:
        return self.least - self.prices.tolerance / 100

    def submit(self, stops: Sequence[int], steps: int = 0) -> None:
        for column in best_columns(self.prices, [tuple(stops)], steps) if stops else ():
            self.costs[column] = self.prices.reduced_cost(column)
            self.least = min(self.least, self.costs[column])

    def raise_bound(self, bound: float, **details: Any) -> None:
        self.bound = max(self.bound, min(bound, self.cutoff))


class TourNode(NamedTuple):
    arcs: Indices
    closed: Flags
    decisions: tuple[Inequality, ...]
    start: Start


class TourRelaxation:
    """Variable j is y_j, the visit to stop j. The shares z of the `offers` follow, and then the legs.

    Rank-1 penalties are left out. A whole tour is costed exactly, and excluded if the model thought it cheaper.
    """

    def __init__(self, prices: Prices, best: BestTours, solver: LinearProgram, settings: TourTreeSettings) -> None:
        self._settings = settings
        self.prices, self.best, problem = prices, best, prices.problem
        self.size, self.offers = (
            problem.size,
            np.union1d(prices.optional, np.flatnonzero(prices.forced & np.isfinite(prices.prizes))),
        )
        self.stops, self.demands = problem.offer_stop[self.offers], problem.offer_demand[self.offers]
        self.shares, self.loads = (
            self.size + np.arange(len(self.offers)),
            problem.loads[self.demands] / problem.capacity,
        )
        self.tails, self.heads = (ends.astype(np.int32) for ends in np.nonzero(np.isfinite(prices.entry_legs)))
        variables = Variables(self.size, self.size + len(self.offers), self.tails, self.heads, self.size)
        costs = np.concatenate([np.zeros(self.size), -prices.prizes[self.offers], prices.legs[self.tails, self.heads]])
        self.lp = ArcLp(variables, costs, solver, prices.clock, ArcLpSettings())
        self._shared_rows = list(self._rows_of_the_tour())
        self._rows_at = {
            stop: list(self._rows_of_stop(stop)) for stop in np.unique(self.heads[self.heads > 0]).tolist()
        }
        # Each demand's offers are a list of nodes, which the tour must reach.
        self._lists = Lists(
            np.searchsorted(self.demands, np.arange(len(problem.loads) + 1)).astype(np.int32),
            self.stops.astype(np.int32),
            self.size,
        )

    def root(self) -> TourNode:
        lengths = np.where(np.isfinite(self.prices.legs), self.prices.problem.travel, np.inf)
        near = np.sort(lengths, axis=1)[:, min(_NEAREST, self.size - 1)]
        core = (lengths[self.tails, self.heads] <= near[self.tails]) | (self.tails == DEPOT) | (self.heads == DEPOT)
        closed = ~np.isin(np.arange(self.size), list(self._rows_at))
        return TourNode(
            np.arange(len(self.tails), dtype=np.int32), closed, (), Start(np.flatnonzero(core).astype(np.int32))
        )

    def _rows_of_the_tour(self) -> Iterator[Inequality]:
        problem, network = self.prices.problem, self.prices.problem.network
        yield Inequality.out([DEPOT]).equal_to(1)
        yield Inequality.of(self.shares, self.loads).at_most(1)
        yield Inequality.of(np.arange(1, self.size)).at_most(problem.most_visits)
        yield from (Inequality.of(self.shares[self.demands == demand]).at_most(1) for demand in np.unique(self.demands))
        for at in np.flatnonzero(self.prices.forced[self.offers]):
            yield Inequality.of([self.shares[at], self.stops[at]], [1, -1]).equal_to(0)
        if problem.duration_limit < math.inf:
            durations = problem.travel[self.tails, self.heads] + network.points.durations[self.heads]
            lasts = self._legs(np.arange(len(self.tails)), durations / (unit := problem.duration_limit or 1))
            if problem.loading:
                lasts = lasts.plus(Inequality.of(self.shares, problem.loading * problem.loads[self.demands] / unit))
            yield lasts.at_most(problem.duration_limit / unit)

    def _rows_of_stop(self, stop: int) -> Iterator[Inequality]:
        yield Inequality.out([stop]).plus(Inequality.of([stop], -1)).equal_to(0)
        yield Inequality.out([stop], side=ENTERING).plus(Inequality.of([stop], -1)).equal_to(0)

    def _legs(self, arcs: np.ndarray, weights: Any = 1.0) -> Inequality:
        return Inequality.of(self.lp.variables.first_arc + arcs, weights)

    def solve(self, node: TourNode, bound: float, raise_bound: RaiseBound) -> None:
        lp, is_open, self._node = self.lp, ~node.closed, node
        is_open[DEPOT] = True
        arcs = node.arcs[is_open[self.tails[node.arcs]] & is_open[self.heads[node.arcs]]]
        upper = np.append(~node.closed, is_open[self.stops])[None].astype(np.float64)
        rows = [row for stop in np.flatnonzero(~node.closed).tolist() for row in self._rows_at[stop]]
        size = self.prices.tolerance * 5e7
        lp.load(
            VariableBounds(np.zeros(upper.shape), upper, arcs, 1),
            [*self._shared_rows, *rows, *node.decisions],
            node.start,
            size,
        )
        cuts = Stage(lambda: lp.add(self._cuts()), Stalling(self._settings.patience), insists=self._is_whole)
        cut_loop(self._solutions(raise_bound), cuts, Stage(self._exclude_whole_tour))

    def _solutions(self, raise_bound: RaiseBound) -> Iterator[tuple[float, float]]:
        while True:
            for bound in self.lp.solve(self.best.cutoff):
                raise_bound(bound)
            if bound >= self.best.cutoff:
                return
            self._flow = self.lp.values[0, self.lp.core.first_arc :]
            yield bound, self.best.cutoff

    def _is_whole(self) -> bool:
        return are_whole(self._flow)

    def _exclude_whole_tour(self) -> int:
        if not self._is_whole():
            return 0
        self.best.submit(self._walk())
        driven = self.lp.core.arcs[self._flow > 0.5]
        is_open = self.lp.reduced.bound < self.best.cutoff
        return is_open and self.lp.add([self._legs(driven).at_most(len(driven) - 1)])

    def _cuts(self) -> Iterator[Inequality]:
        """z_ij <= y_j; out(S) >= z_i(S); out(S) >= y_j for j in S; and Q out(S) >= the load collected in S."""
        core, values = self.lp.core, np.maximum(self.lp.values[0], 0)
        visits, shares, most = values[: self.size], values[self.shares], self._settings.cuts_a_round
        self.prices.clock.charge(work.TOUR_CUT_ROUND)
        for at in np.argsort(visits[self.stops] - shares)[
            : min(3 * most, (shares > visits[self.stops] + _VIOLATED).sum())
        ]:
            yield Inequality.of([self.stops[at], self.shares[at]], [1, -1]).at_least(0)
        cuts, taken = (
            MinCuts(self.size, core.tails, core.heads, self._flow),
            np.bincount(self.demands, shares, len(self._lists)),
        )
        order = np.argsort(-taken)[: (taken > _VIOLATED).sum()].astype(np.int32)
        for demand, inside, _ in islice(cuts.unreached_entries(self._lists, shares, taken - _VIOLATED, order), most):
            yield self._leaves(inside, self.shares[(self.demands == demand) & np.isin(self.stops, inside)], 1.0)
        cuts, visited = (
            MinCuts(self.size, core.tails, core.heads, self._flow),
            np.flatnonzero(visits > _VIOLATED).astype(np.int32),
        )
        for stop, inside, _ in islice(
            cuts.unreached(Lists.of_each_stop(self.size), visits, visits - _VIOLATED, visited), most
        ):
            yield self._leaves(inside, np.array([stop]), 1.0)
        loads = np.bincount(self.stops, shares * self.loads, self.size).astype(np.float64)
        loaded = np.flatnonzero(loads > 0).astype(np.int32)
        if (
            heavy := MinCuts(self.size, core.tails, core.heads, self._flow).find(
                loaded, loads[loaded], loads.sum() - _VIOLATED
            )
        ) is not None:
            within = np.isin(self.stops, heavy)
            yield self._leaves(np.sort(heavy), self.shares[within], self.loads[within])

    @staticmethod
    def _leaves(nodes: Indices, variables: np.ndarray, weights: Any) -> Inequality:
        return Inequality.out(nodes).plus(Inequality.of(variables, -weights)).at_least(0)

    def _walk(self) -> list[int]:
        return euler_walk(self.lp.core.tails, self.lp.core.heads, self._flow)[1:-1]

    def settle(self) -> None:
        """Round the point: follow its heaviest legs from the depot, and improve that tour."""
        core, tour = self.lp.core, [DEPOT]
        while (weights := self._flow * (core.tails == tour[-1]) * ~np.isin(core.heads, tour)).max(initial=0) > 0.2:
            tour.append(int(core.heads[weights.argmax()]))
        self.best.submit(tour[1:], 1_000_000)

    def candidates(self) -> Sequence[Candidate]:
        """Whether the tour meets a demand's list, how often it leaves the set of a cut, a visit, or a leg."""
        lp, visits = self.lp, self.lp.values[0, : self.size]
        sums = [
            ("list", Inequality.of(listed))
            for listed in map(self._lists.listed, range(len(self._lists)))
            if len(listed) > 1
        ]
        sums += [("cut set", Inequality.out(nodes)) for row in lp.cuts[-40:] for nodes in row.node_sets()]
        sums += [("visit", Inequality.of([stop])) for stop in most_fractional(visits, 4)]
        values = activities(Block.of([terms for _, terms in sums]), lp.core, lp.values)
        if distance_to_whole(values).max(initial=0) <= 0.05:
            arcs = most_fractional(self._flow, 4)
            sums, values = (
                sums + [("leg", self._legs(lp.core.arcs[[arc]])) for arc in arcs],
                np.append(values, self._flow[arcs]),
            )
        return [
            Candidate(sums[at][0], sums[at][1], distance_to_whole(values)[at], values[at])
            for at in most_fractional(values, 40)
        ]

    def probe(self, candidates: Sequence[Candidate]) -> Generator[tuple[float, float]]:
        sums: list[Any] = [candidate.key for candidate in candidates]
        with closing(
            self.lp.probe(sums, trials_of([one.decision for one in candidates]), _PIVOTS, self.best.cutoff)
        ) as rises:
            yield from zip(rises, rises, strict=True)

    def children(self, candidate: Candidate) -> Sequence[TourNode]:
        terms: Any = candidate.key
        node, fixed = self._node, fixing(self.lp.reduced, self.best.cutoff, self.size)
        start = self.lp.start(6 * int((~node.closed).sum()) + 100)
        rows = terms.at_most(math.floor(candidate.decision + WHOLE)), terms.at_least(math.ceil(candidate.decision))
        return [
            TourNode(fixed.arcs, node.closed | fixed.too_dear[0, : self.size], (*node.decisions, row), start)
            for row in rows
        ]
