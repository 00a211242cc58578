"""From routes to a point of a model."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from compact.paper.formulation import Commodity, Formulation
from ctpr import mip
from ctpr.network import DEPOT, Network, Routes
from ctpr.problem.routes import quantities, to_plan, to_routes

Shares = list[dict[int, float]]  # for each tour, its stops in order, with what it collects


def point_of(m: Formulation, routes: Routes, own_columns: int) -> mip.Values:
    """The values of a feasible plan. Columns from `own_columns` on, but for s, are a plug-in's, and stay NaN."""
    network, values = m.network, np.full(m.model.num_columns, np.nan)
    values[:own_columns] = 0
    shares = cancel_split_cycles(_shares(network, routes))
    opened = {stop for share in shares for stop in share}
    served_at = [next(stop for stop in listed if stop in opened) for listed in network.lists]
    values[m.z_flat] = m.z_stop == np.array(served_at)[m.z_demand]
    if m.has_s:
        values[m.s] = [stop in opened for stop in range(len(m.s))]
    tokens = [np.bincount(served_at, commodity.amounts, m.y.shape[1]) for commodity in m.commodities[1:]]
    for commodity, waiting in zip(m.commodities[1:], tokens, strict=True):
        waiting[commodity.own_stops] += 1
    for tour, share in enumerate(shares):
        k, legs = 0 if m.two_index else tour, _legs(m, list(share))
        values[m.y[k, list(share)]] = 1
        np.add.at(values, m.x[k, np.concatenate(legs)], 1)
        _carry(m, m.waste, k, legs, {stop: amount / m.unit for stop, amount in share.items()}, values)
        for commodity, waiting in zip(m.commodities[1:], tokens, strict=True):
            _carry(m, commodity, k, legs, {stop: waiting[stop] for stop in share}, values)
            waiting[list(share)] = 0
        for resource in m.resources:
            if resource.used is not None:
                arcs = np.concatenate(legs)
                values[resource.used[arcs]] = np.cumsum(resource.per_arc[arcs] + resource.per_stop[m.tails[arcs]])
    return values


def cancel_split_cycles(shares: Shares) -> Shares:
    """Shift load around each cycle of tours and stops until a visit is empty, and drop that visit.

    No stop closes and no tour's load changes. What remains is a forest, which has fewer splits than tours.
    """
    shares = [dict(share) for share in shares]
    forest = nx.Graph()  # tour t is node -1 - t, beside the stops
    for tour, stop in [(tour, stop) for tour, share in enumerate(shares) for stop in share]:
        if not (-1 - tour in forest and stop in forest and nx.has_path(forest, stop, -1 - tour)):
            forest.add_edge(-1 - tour, stop)
            continue
        cycle = [
            (-1 - min(edge), max(edge)) for edge in pairwise([-1 - tour, *nx.shortest_path(forest, stop, -1 - tour)])
        ]
        amount, giver, emptied = min((shares[t][j], t, j) for t, j in cycle[::2])
        for position, (t, j) in enumerate(cycle):
            shares[t][j] += amount if position % 2 else -amount
        del shares[giver][emptied]
        forest.add_edge(-1 - tour, stop)
        forest.remove_edge(-1 - giver, emptied)
    return shares


def _shares(network: Network, routes: Routes) -> Shares:
    routes = [route for route in routes if len(route)]
    if len(routes) > network.vehicles and (plan := to_plan(network, routes)):
        routes = to_routes(network, plan)
    shares = quantities(network, routes)
    assert shares is not None
    return shares


def _legs(m: Formulation, route: Sequence[int]) -> list[np.ndarray]:
    """The arcs of each leg. Both graphs list their arcs by tail, then by head."""
    legs = list(pairwise([DEPOT, *route, DEPOT]))
    paths = [np.array(path) for path in ([path for _, path in m.network.shortest_paths(legs)] if m.on_roads else legs)]
    keys = m.tails.astype(np.int64) * m.num_nodes + m.heads
    return [np.searchsorted(keys, path[:-1] * m.num_nodes + path[1:]) for path in paths]


def _carry(
    m: Formulation,
    commodity: Commodity,
    k: int,
    legs: list[np.ndarray],
    collected: Mapping[int, float],
    values: mip.Values,
) -> None:
    load = 0.0
    for (stop, amount), leg in zip(collected.items(), legs[1:], strict=True):
        values[commodity.q[k, stop]] = amount
        load += amount
        for arc in leg:
            values[commodity.f[k, arc]] += load
            if m.heads[arc] == DEPOT:  # (1i) lets no flow leave the depot
                load = 0.0
