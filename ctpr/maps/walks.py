"""Who walks where under a plan, and how far."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ctpr.instance import NodeId
from ctpr.maps.ground import Ground
from ctpr.readers.swiss import COLLECTING_SPEED
from ctpr.town.geometry import lengths, sparse_graph

_STREET_WIDTH = 8.5  # metres between the two sides of a Swiss street, at most


class Walk(NamedTuple):
    """`metres` count from the demand's own node, so they are 0 door to door. None if the instance has no lengths."""

    stop: NodeId
    metres: float | None


def walks(ground: Ground, open_nodes: Collection[NodeId]) -> dict[int, Walk]:
    """By demand, without the garage."""
    demands = {at: demand for at, demand in enumerate(ground.instance.demands) if demand.node not in ground.off_road}
    stops = {at: next(node for node in demand.prefers if node in open_nodes) for at, demand in demands.items()}
    if (listed := metres_along_lists(ground)) is None:
        return {at: Walk(stop, None) for at, stop in stops.items()}
    metres = {at: listed[at][demands[at].prefers.index(stop)] for at, stop in stops.items()}
    return {at: Walk(stop, metres[at] if np.isfinite(metres[at]) else None) for at, stop in stops.items()}


def metres_along_lists(ground: Ground) -> Sequence[Sequence[float]] | None:
    """By demand, from its node to each node on its list. Only a built town and a Swiss file have lengths."""
    if ground.town:
        return ground.town.walks
    if "garage" in ground.instance.meta and len(ground.position) == len(ground.instance.nodes):
        return list(_swiss_metres(ground))
    return None


def _swiss_metres(ground: Ground) -> Iterator[list[float]]:
    """The files give no distances. The two sides of a street are consecutive nodes, and crossing is free."""
    instance, arcs = ground.instance, ground.roads.tocoo()
    one_lane = np.diff(ground.roads.indptr) == 1
    close = lengths(np.diff(np.array([node[1:] for node in instance.nodes]), axis=0)) < _STREET_WIDTH
    sides = np.flatnonzero(close & one_lane[:-1] & one_lane[1:])
    metres = np.append(COLLECTING_SPEED * arcs.data, np.zeros(len(sides)))
    graph = sparse_graph(np.append(arcs.row, sides), np.append(arcs.col, sides + 1), metres, len(instance.nodes))
    for demand in instance.demands:
        row = dijkstra(graph, directed=False, indices=instance.position[demand.node])
        yield row[[instance.position[stop] for stop in demand.prefers]].tolist()
