"""The arcs that a point drives, with the nodes grouped around its open stops and the junctions of its tours."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from ctpr.cuts.cut import Nodes
from ctpr.cuts.point import Point
from ctpr.cuts.separation.min_cuts import Edges, edges_of
from ctpr.network import DEPOT
from ctpr.support.kernels import kernel
from ctpr.tolerance import NOISE, ZERO


class ShrunkSupport:
    """Node v belongs to `group[v]`, and the depot to group 0. `arcs` are the tails, heads and flows between groups.

    A driven road is divided halfway between its two groups, and each other node takes the side of the driven node
    nearest to it. Evading a cut around some groups then takes the longest detour.
    """

    def __init__(self, point: Point) -> None:
        network, (tails, heads, flow) = point.network, point.support
        group = _groups_along_tours(edges_of(network.num_nodes, tails, heads, flow), point.opened)
        if len(driven := np.flatnonzero(group >= 0)) < network.num_nodes:
            group = group[dijkstra(network.graph.T, indices=driven, min_only=True, return_predecessors=True)[2]]
        self.group, self.size, self.arcs = group, int(group.max()) + 1, (group[tails], group[heads], flow)


@kernel
def _groups_along_tours(edges: Edges, opened: NDArray[np.float64]) -> Nodes:
    """-1 for the nodes that the point does not use."""
    size = len(edges.first) - 1
    group, queue, count = np.full(size, -1, np.int32), np.empty(size, np.int32), 0
    for node in range(size):
        edge, degree = edges.first[node], edges.first[node + 1] - edges.first[node]
        is_on_the_way = (
            degree == 2 and edges.head[edge] != DEPOT and abs(edges.capacity[edge] - edges.capacity[edge + 1]) < NOISE
        )
        if node == DEPOT or (node < len(opened) and opened[node] > ZERO) or (degree > 0 and not is_on_the_way):
            group[node], queue[count] = count, node
            count += 1
    done = 1
    while done < count:
        node = queue[done]
        done += 1
        for other in edges.head[edges.first[node] : edges.first[node + 1]]:
            if group[other] < 0:
                group[other], queue[count] = group[node], other
                count += 1
    return group
