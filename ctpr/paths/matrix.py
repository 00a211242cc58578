"""The distances among the first nodes of a graph."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.clock import Clock


def distance_matrix(graph: csr_array, size: int, clock: Clock | None = None) -> NDArray[np.float64]:
    """Among nodes 0 to `size` - 1. If `clock` expires meanwhile, this raises `Stopped`."""
    nodes = graph.shape[0]
    if size * nodes > 4_000_000 and graph.nnz < 10 * nodes:
        from ctpr.paths.hub_labels import hub_labels

        return hub_labels(graph, size, clock).matrix(clock)
    matrix = np.empty((size, size))
    batch = max(1, 1_000_000 // (graph.nnz + 10 * nodes))
    for first in range(0, size, batch):
        if clock and first:
            clock.check()
        sources = np.arange(first, min(size, first + batch))
        matrix[sources] = dijkstra(graph, indices=sources)[:, :size]
    return matrix
