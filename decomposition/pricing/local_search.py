"""The heuristic pricer: from each tour in use, add, drop, swap and move stops while the reduced cost falls."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from ctpr import work
from ctpr.exact.solvers.interface import Floats
from ctpr.network import DEPOT
from ctpr.tolerance import ROUNDING
from decomposition.column import Column
from decomposition.pricing.descent import Descents, Market, descend_all, new_workspace
from decomposition.pricing.prices import Priced, Prices
from decomposition.pricing.settings import LocalSearchSettings
from decomposition.problem import Integers


class LocalSearch:
    """Descents end at a few tours. The master needs many fillings too, so each tour in use is also filled as it is."""

    def __init__(self, seed: int, settings: LocalSearchSettings = LocalSearchSettings()) -> None:
        self._random, self._settings = np.random.default_rng(seed), settings

    def __call__(self, prices: Prices) -> Priced:
        prices.clock.check()
        settings = self._settings
        tours = list(dict.fromkeys(tuple(dict.fromkeys(stops)) for stops in prices.tours))
        starts = [tours[at] for at in self._random.permutation(len(tours))[: settings.starts]]
        starts += [(stop,) for stop in self._random.integers(1, prices.problem.size, settings.fresh_starts).tolist()]
        steps = [settings.steps] * len(starts) + [0] * len(tours)
        found = best_columns(prices, starts + tours, steps, -prices.tolerance, settings.columns)
        return Priced(prices.improving(found, len(found)) if len(prices.penalties) else found)


def best_columns(
    prices: Prices,
    starts: Sequence[tuple[int, ...]],
    steps: int | Sequence[int] = 0,
    below: float = math.inf,
    most: int | None = None,
) -> list[Column]:
    """Each start, improved for some `steps` and given its best filling; of those `below` a cost, the `most` best.

    Tours that are forbidden, overloaded, too long or meet a forced demand twice are left out. Costs ignore rank-1 cuts.
    """
    problem, (offers, market) = prices.problem, _market(prices)
    lengths = np.fromiter(map(len, starts), np.int64, len(starts))
    width, demands = max(problem.most_visits, lengths.max(initial=0)) + 2, len(problem.loads)
    stops, ranks = np.zeros((len(starts), width), np.int64), np.zeros((len(starts), demands), np.int64)
    stops[:, 1:][np.arange(width - 1) < lengths[:, None]] = list(chain.from_iterable(starts))
    tours = Descents(stops, lengths, np.empty(len(starts)), ranks, np.zeros(ranks.shape))
    space = new_workspace(problem.size, demands, market.ranks.shape[1])
    prices.clock.charge(work.DESCENT_STEP, descend_all(market, space, tours, np.full(len(starts), steps, np.int64)))
    prices.clock.charge(work.MASTER_CALLED)
    prices.clock.charge(work.TOUR_FILLED, len(starts))
    lines: dict[tuple[int, ...], int] = {}
    for at in np.argsort(tours.costs, kind="stable")[: np.count_nonzero(tours.costs < below)].tolist():
        lines.setdefault(tuple(stops[at, 1 : lengths[at] + 1].tolist()), at)
    columns = []
    for path, at in list(lines.items())[:most]:
        if (time_left := _time_left(prices, path)) >= 0 and _is_proper(prices, path):
            count = np.count_nonzero(tours.shares[at])
            if problem.loading:
                _keep_within(tours.shares[at, :count], market.load[ranks[at, :count]], time_left / problem.loading)
            taken = [(offer, 1.0) for stop in path for offer in prices.forced_at[stop]]
            taken += zip(offers[ranks[at, :count]].tolist(), tours.shares[at, :count].tolist(), strict=True)
            columns.append(Column.of(path, taken))
    return columns


def _time_left(prices: Prices, stops: tuple[int, ...]) -> float:
    """For loading optional offers."""
    if (problem := prices.problem).duration_limit == math.inf:
        return math.inf
    travel, visits = problem.travel[(DEPOT, *stops), (*stops, DEPOT)].sum(), list(stops)
    standing = problem.network.points.durations[visits].sum() + problem.loading * prices.entry_loads[visits].sum()
    return problem.duration_limit - (travel + standing)


def _keep_within(shares: Floats, loads: Floats, room: float) -> None:
    """The best come first, so the last give way."""
    taken, has_load = shares * loads, loads > 0
    fitting = (room - (np.cumsum(taken) - taken))[has_load] / loads[has_load]
    shares[has_load] = np.minimum(shares[has_load], fitting) * (fitting > 10 * ROUNDING)


def _is_proper(prices: Prices, stops: tuple[int, ...]) -> bool:
    problem = prices.problem
    demands = [problem.offer_demand[offer] for stop in stops for offer in prices.forced_at[stop]]
    return len(set(demands)) == len(demands) and len(stops) <= (problem.max_stops or len(stops))


def _market(prices: Prices) -> tuple[Integers, Market]:
    problem, offers = prices.problem, prices.optional
    prizes = prices.prizes[offers]
    offers = offers[np.lexsort((-prizes, problem.loads[problem.offer_demand[offers]] / prizes))]
    stop, demand, prize = problem.offer_stop[offers], problem.offer_demand[offers], prices.prizes[offers]
    rank = np.arange(len(offers))
    ranks = np.zeros((problem.size, len(offers) // 64 + 1), np.uint64)
    np.bitwise_or.at(ranks, (stop, rank >> 6), np.uint64(1) << (rank & 63).astype(np.uint64))
    forced_stop = np.zeros(len(problem.loads), np.int64)
    forced_stop[problem.offer_demand[prices.forced]] = problem.offer_stop[prices.forced]
    ranks_at = np.argsort(stop, kind="stable")
    return offers, Market(
        legs=prices.entry_legs,
        legs_into=np.ascontiguousarray(prices.entry_legs.T),
        entry_load=prices.entry_loads,
        capacity=problem.capacity,
        ranks=ranks,
        first_rank=np.searchsorted(stop[ranks_at], np.arange(problem.size + 1)),
        ranks_at=ranks_at,
        demand=demand.astype(np.int64),
        load=problem.loads[demand],
        prize=prize,
        forced_stop=forced_stop[demand],
        most_visits=problem.most_visits,
        tolerance=prices.tolerance,
    )
