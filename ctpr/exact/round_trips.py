"""Bounds that need no model. `ctpr.problem.reductions.round_trips` says why they hold."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.network import DEPOT, Network


def round_trip_bound(network: Network) -> float:
    """Some tour reaches each list; and a tour is no shorter than the round trips to its loads, weighted by share."""
    fleet, lists = network.fleet, network.flat_lists
    trips = np.where(fleet.serves, _round_trips(network)[:, : fleet.first_site], np.inf)
    nearest = np.minimum.reduceat((trips + fleet.fixed_costs[:, None])[:, lists.stops], lists.first[:-1], axis=1)
    if fleet.is_plain:
        by_load = nearest[0] @ network.amounts / network.load_limit
    else:
        by_load = 0.0 if fleet.has_trips else (nearest / fleet.load_limits[:, None]).min(axis=0) @ network.amounts
    return float(max(nearest.min(axis=0).max(), by_load) + network.points.offer_costs[lists.first[:-1]].sum())


def cost_ceiling(network: Network, tours: int) -> float:
    """More than any plan of so many `tours` costs, since no tour is longer than the round trips to its stops.

    With kinds or sites, it is more than the leanest plan costs.
    """
    fleet, trips = network.fleet, _round_trips(network)
    of_points = network.points.costs.sum() + network.points.offer_costs[network.flat_lists.first[1:] - 1].sum()
    if fleet.is_plain:
        return 2 * float(tours * trips[0, network.stops].sum() + of_points) or 1.0
    unloading = (trips[:, fleet.site_nodes] + fleet.site_costs).max(axis=1, initial=0)
    dearest = fleet.fixed_costs + (trips[:, : fleet.first_site] * fleet.serves).sum(axis=1) + unloading
    return 2 * float(fleet.most_trips(splits=True) @ dearest + of_points) or 1.0


def _round_trips(network: Network) -> NDArray[np.float64]:
    """By kind and node, with the cost of a visit. One that the kind cannot drive counts as free."""

    def lengths(graph: csr_array) -> NDArray[np.float64]:
        return np.nan_to_num(dijkstra(graph, indices=DEPOT) + dijkstra(graph.T, indices=DEPOT), posinf=0)

    if (fleet := network.fleet).is_plain:
        return lengths(network.graph)[None] + network.stop_cost
    tables = [lengths(fleet.graph(kind)) for kind in np.unique(fleet.table_of, return_index=True)[1]]
    return fleet.cost_factors[:, None] * np.array(tables)[fleet.table_of] + network.stop_cost
