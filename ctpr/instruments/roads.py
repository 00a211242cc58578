"""The roads that an LP's arcs stand for."""

from collections.abc import Iterable

from ctpr.network import Network
from ctpr.tolerance import ROUNDING


def paths_of(network: Network, arcs: Iterable[tuple[int, int]]) -> dict[tuple[int, int], list[int]]:
    """A shortest path for each: the road between its ends, where that is one."""
    listed, graph, paths = list(arcs), network.graph, {}
    for (tail, head), (length, path) in zip(listed, network.shortest_paths(listed), strict=True):
        leaving = slice(*graph.indptr[tail : tail + 2])
        is_road = (network.costs[leaving][network.heads[leaving] == head] <= length * (1 + ROUNDING)).any()
        paths[tail, head] = [tail, head] if is_road else path
    return paths
