"""Bounds that need no model. `ctpr.problem.reductions.round_trips` says why they hold."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from ctpr.network import DEPOT, Network


def round_trip_bound(network: Network) -> float:
    """Some tour reaches each list; and a tour is no shorter than the round trips to its loads, weighted by share."""
    trips = _round_trips(network)
    nearest = np.array([trips[list(listed)].min() for listed in network.lists])
    first_costs = network.points.offer_costs[network.flat_lists.first[:-1]].sum()
    return float(max(nearest.max(), nearest @ network.amounts / network.load_limit) + first_costs)


def cost_ceiling(network: Network, tours: int) -> float:
    """More than any plan of so many `tours` costs, since no tour is longer than the round trips to its stops."""
    of_points = network.points.costs.sum() + network.points.offer_costs[network.flat_lists.first[1:] - 1].sum()
    return 2 * float(tours * _round_trips(network)[network.stops].sum() + of_points) or 1.0


def _round_trips(network: Network) -> NDArray[np.float64]:
    return dijkstra(network.graph, indices=DEPOT) + dijkstra(network.graph.T, indices=DEPOT) + network.stop_cost
