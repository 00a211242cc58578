"""An exact pricer for `branch-price`, with splits and up to six stops: it tries every tour. Elsewhere it is silent."""

from itertools import permutations

import numpy as np

from decomposition import Column, Priced


def _best_column(prices, stops):
    """Filling the vehicle at these stops is a fractional knapsack. An offer is a demand at one stop of its list."""
    problem = prices.problem
    offers = np.flatnonzero(np.isin(problem.offer_stop, stops) & (prices.prizes > 0))
    loads = problem.loads[problem.offer_demand]
    room, served, shares = problem.capacity, set(), {}
    for offer in sorted(offers.tolist(), key=lambda offer: loads[offer] / prices.prizes[offer]):
        if problem.offer_demand[offer] not in served and (room > 0 or loads[offer] == 0):
            served.add(problem.offer_demand[offer])
            shares[offer] = 1.0 if loads[offer] <= room else room / loads[offer]
            room = max(0, room - loads[offer])
    return Column(stops, tuple(sorted(shares)), tuple(shares[offer] for offer in sorted(shares)))


def price(prices):
    stops = prices.problem.network.stops
    if len(stops) > 6 or prices.forced.any():
        return Priced()
    columns = [_best_column(prices, tour) for size in stops for tour in permutations(stops, size)]
    costs = [prices.reduced_cost(column) for column in columns]
    return Priced([columns[np.argmin(costs)]], bound=min(costs))
