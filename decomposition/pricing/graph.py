"""The pricing problem as the labelling kernels read it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.tolerance import ROUNDING
from decomposition.pricing.prices import Prices
from decomposition.pricing.primitives import as_words
from decomposition.problem import Integers

Words = NDArray[np.uint64]

_MOST_COUNTED_VISITS = 12  # with longer tours, counting visits costs more dominance than meeting halfway saves
_SHORTEST_CYCLE = 5  # stops; the memory usually rules out shorter ones


class PricingGraph(NamedTuple):
    """Nodes are the depot and the stops that can open, numbered afresh. Loads are in cells.

    A label's *memory* is a row of words. Those before `first_gain` hold what a path must not meet again: stops, and
    forced demands. Those before `first_cut` hold *gains*: each is one step up in the prize of an optional demand, and
    is earned once while it is remembered. The others say which rank-1 cuts have a remainder.
    """

    legs: Floats
    durations: Floats  # by leg, with the stop at its head and the loading of its forced offers
    loads: Floats  # by node, of its forced offers
    entry: Floats  # [node, rate]: the cost of its forced offers
    added: Words  # by node: what a visit puts into the memory
    kept: Words  # by node: what a visit leaves there
    first_gain: int
    first_cut: int
    gains: Floats  # [bit, rate]
    gainful: Words  # by rate: the gains that are worth something at it
    rates: Floats  # prices of capacity, rising
    cut_gains: NDArray[np.uint8]  # [node, cut]
    denominators: NDArray[np.uint8]
    penalties: Floats
    capacity: float
    most_visits: int  # 0 if visits are no resource
    most_duration: float
    loading: float  # what a cell of optional load counts towards the duration
    tie: float

    def reversed(self) -> "PricingGraph":
        """A tour's duration counts each stop once, whichever way it is walked."""
        stop_duration = np.diagonal(self.durations)
        durations = (self.durations - stop_duration).T + stop_duration
        return self._replace(legs=np.ascontiguousarray(self.legs.T), durations=np.ascontiguousarray(durations))

    @property
    def is_symmetric(self) -> bool:
        has_own_durations = self.most_duration < np.inf and not np.array_equal(
            self.durations, self.reversed().durations
        )
        return np.array_equal(self.legs, self.legs.T) and not has_own_durations

    @property
    def is_all_forced(self) -> bool:
        return len(self.rates) == 1 and self.first_gain == self.first_cut

    @property
    def is_bounded_by_load(self) -> bool:
        return _bound_a_path(self.loads[1:], self.capacity)


def _bound_a_path(loads: Floats, capacity: float) -> bool:
    """Whether these loads of the stops soon end every path. A few may be light: no cycle is made of them alone."""
    lightest = np.sort(loads)[:_SHORTEST_CYCLE]
    return not len(loads) or bool(lightest[0] * 4096 >= capacity and lightest.mean() * 256 >= capacity)


def nodes_of(prices: Prices) -> Integers:
    """The depot, and the stops that a tour can make."""
    usable = np.isfinite(prices.legs)
    fits = usable.any(axis=0) & usable.any(axis=1) & (prices.entry_loads <= prices.problem.capacity)
    return np.append(0, 1 + np.flatnonzero(fits[1:] & np.isfinite(prices.entry_prizes[1:])))


def build_graph(
    prices: Prices, nodes: Integers, recall: Flags, rates: Floats, with_cuts: bool = True, every_stop: bool = False
) -> PricingGraph:
    """`recall` [stop, element] says where an element is remembered; the elements are the stops and then the demands."""
    problem, network, pairs = prices.problem, prices.problem.network, np.ix_(nodes, nodes)
    recall, loads, forced = recall[nodes], prices.entry_loads[nodes], _forced_demands(prices)[nodes]
    # A stop whose demand is forced elsewhere too is remembered as that demand.
    shared = np.flatnonzero(forced.sum(axis=0) > 1)
    alone = 1 + np.flatnonzero(~forced[1:, shared].any(axis=1) | every_stop)
    own = np.hstack([forced[:, shared], np.eye(len(nodes), dtype=np.bool_)[:, alone]])
    demands, offered, gains = _gains(prices, rates)
    # A forced offer replaces whatever its demand would gain elsewhere: it earns those gains, and pays them back.
    entry = loads[:, None] * rates - prices.entry_prizes[nodes, None] + forced[:, demands] @ gains
    table = prices.rank_one if with_cuts and len(prices.penalties) else None
    cut_gains = table.gained[nodes] if table else np.zeros((len(nodes), 0), np.uint8)
    added = [as_words(part) for part in (own, offered[nodes] | forced[:, demands], cut_gains > 0)]
    remembered = table.remembered[nodes] > 0 if table else cut_gains > 0
    kept = recall[:, np.append(problem.size + shared, nodes[alone])], recall[:, problem.size + demands], remembered
    is_short = problem.most_visits <= _MOST_COUNTED_VISITS and not _bound_a_path(loads[1:], problem.capacity)
    return PricingGraph(
        legs=prices.legs[pairs],
        durations=problem.travel[pairs] + (network.points.durations[nodes] + problem.loading * loads),
        loads=loads,
        entry=entry,
        added=np.hstack(added),
        kept=np.hstack([as_words(part) for part in kept]),
        first_gain=added[0].shape[1],
        first_cut=added[0].shape[1] + added[1].shape[1],
        gains=gains,
        gainful=as_words(gains.T > 0),
        rates=rates,
        cut_gains=cut_gains,
        denominators=table.denominators if table else np.zeros(0, np.uint8),
        penalties=prices.penalties if table else np.zeros(0),
        capacity=problem.capacity,
        most_visits=problem.most_visits if is_short or problem.max_stops is not None else 0,
        most_duration=problem.duration_limit * (1 + ROUNDING),
        loading=problem.loading,
        tie=1e-5 * prices.tolerance,
    )


def _forced_demands(prices: Prices) -> Flags:
    problem = prices.problem
    forced = np.zeros((problem.size, len(problem.loads)), np.bool_)
    forced[problem.offer_stop[prices.forced], problem.offer_demand[prices.forced]] = True
    return forced


def _gains(prices: Prices, rates: Floats) -> tuple[Integers, Flags, Floats]:
    """For each distinct prize of a demand: the demand, the stops that pay at least that, and its gain by rate."""
    problem, offers = prices.problem, prices.optional
    offers = offers[np.lexsort((prices.prizes[offers], problem.offer_demand[offers]))]
    demands, prizes = problem.offer_demand[offers], prices.prizes[offers]
    is_first = np.diff(demands, prepend=-1) != 0
    is_step = is_first | (np.diff(prizes, prepend=0) != 0)
    best = np.zeros((problem.size, len(problem.loads)))
    best[problem.offer_stop[offers], demands] = prizes
    demands, prizes, is_first = demands[is_step], prizes[is_step], is_first[is_step]
    worth = np.maximum(prizes[:, None] - problem.loads[demands, None] * rates, 0)
    return demands, best[:, demands] >= prizes, worth - np.roll(worth, 1, axis=0) * ~is_first[:, None]
