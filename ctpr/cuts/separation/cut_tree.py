"""The light cuts of an undirected graph: its components, and the cuts of a Gomory-Hu tree of each (Gusfield 1990)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ctpr.problem.lists import Flags
from ctpr.support.kernels import inner_kernel, kernel
from ctpr.tolerance import ZERO

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_MOST_NODES = 150  # of a component that gets a tree, which takes a matrix


def light_cuts(size: int, one: Integers, other: Integers, weights: Floats, below: float) -> Iterator[Flags]:
    """One side of each cut that weighs less than `below`. Each edge is given once."""
    graph = csr_array((weights, (one, other)), (size, size))
    labels = connected_components(graph, directed=False)[1]
    for label in np.flatnonzero(np.bincount(labels) > 2).tolist():
        yield labels == label
        if len(nodes := np.flatnonzero(labels == label)) <= _MOST_NODES:
            matrix = graph[nodes][:, nodes].toarray()
            for inside in _tree_cuts(matrix + matrix.T, below):
                side = np.zeros(size, np.bool_)
                side[nodes[inside]] = True
                yield side


@kernel
def _tree_cuts(weights: Floats, below: float) -> Flags:
    size, count = len(weights), 0
    sides, parent = np.zeros((size, size), np.bool_), np.zeros(size, np.int64)
    room, via, queue = np.empty((size, size)), np.empty(size, np.int64), np.empty(size, np.int64)
    for node in range(1, size):
        for tail in range(size):
            for head in range(size):
                room[tail, head] = weights[tail, head]
        is_light = _most_flow(room, node, parent[node], via, queue) < below
        for later in range(size):
            sides[count, later] = via[later] >= 0
            if later > node and via[later] >= 0 and parent[later] == parent[node]:
                parent[later] = node
        count += is_light
    return sides[:count]


@inner_kernel
def _most_flow(room: Floats, source: int, sink: int, via: Integers, queue: Integers) -> float:
    """By shortest augmenting paths. `via` is then not negative on the source's side of a minimum cut."""
    total = 0.0
    while True:
        via[:] = -1
        via[source], queue[0], done, size = source, source, 0, 1
        while done < size and via[sink] < 0:
            for head in range(len(via)):
                if via[head] < 0 and room[queue[done], head] > ZERO:
                    via[head], queue[size] = queue[done], head
                    size += 1
            done += 1
        if via[sink] < 0:
            return total
        amount, node = np.inf, sink
        while node != source:
            amount, node = min(amount, room[via[node], node]), via[node]
        total, node = total + amount, sink
        while node != source:
            room[via[node], node] -= amount
            room[node, via[node]] += amount
            node = via[node]
