"""An exact pricer for `branch-price`, for tours of at most two stops and with splits: it tries every tour."""

from itertools import permutations

import numpy as np

import ctpr
from decomposition import Column, Priced


def best_column(prices, stops):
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


def every_short_tour(prices):
    """Since it gives a bound on the reduced cost of all tours, `branch-price` needs no exact pricer of its own."""
    stops = prices.problem.network.stops
    columns = [best_column(prices, tour) for size in (1, 2) for tour in permutations(stops, size)]
    costs = [prices.reduced_cost(column) for column in columns]
    return Priced([column for column, cost in zip(columns, costs, strict=True) if cost < 0], bound=min(costs))


instance = ctpr.generators.sparse(nodes=12, share=0.6, walk=40, vehicles=4, seed=1).replace(max_stops=2)
own, built_in = (
    ctpr.solve(instance, "branch-price", settings={"pricer": pricer}, stop_at="lp", warm_start="none", time_limit=60)
    for pricer in (every_short_tour, "labelling")
)
print(
    f"The master's relaxation is {own.lower_bound:.2f} with this pricer, and {built_in.lower_bound:.2f} with labelling."
)
