"""Exact distances from short labels: pruned landmark labelling (Akiba, Iwata and Yoshida).

Every node keeps its distances to and from a few hubs, such that a shortest path between any two nodes passes a hub
that they share. On roads that takes tens of hubs a node, where a matrix takes a row.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ctpr.clock import Clock
from ctpr.paths.heap import heap_pop, heap_push
from ctpr.support.kernels import lean_kernel

_MOST_ELIMINATED_DEGREE = 48
_ROWS = 64  # of the matrix, between two looks at the clock


class HubLabels(NamedTuple):
    """The first `size` nodes' labels, sorted by hub: outward at `start[node]`, inward at `start[size + node]`."""

    start: NDArray[np.int64]
    hubs: NDArray[np.int32]
    lengths: NDArray[np.float64]

    def matrix(self, clock: Clock | None = None) -> NDArray[np.float64]:
        """Raises `Stopped` if `clock` expires."""
        size = len(self.start) // 2
        matrix, via = np.empty((size, size)), np.full((self.hubs.max() + 1, _ROWS), np.inf)
        for first in range(0, size, _ROWS):
            if clock and first:
                clock.check()
            _fill_rows(self, via, np.empty((2, _ROWS)), matrix[first : first + _ROWS], first)
        return matrix


class _Growing(NamedTuple):
    """Labels by direction (outward, inward) and node."""

    sizes: NDArray[np.int32]
    hubs: NDArray[np.int32]
    lengths: NDArray[np.float64]


class _Scratch(NamedTuple):
    via: NDArray[np.float64]  # by hub: the root's own label
    reached: NDArray[np.float64]
    seen_by: NDArray[np.int32]
    keys: NDArray[np.float64]
    nodes: NDArray[np.int32]


def hub_labels(graph: csr_array, size: int, clock: Clock | None = None) -> HubLabels:
    """Raises `Stopped` if `clock` expires."""
    count = graph.shape[0]
    directions = [(g.indptr.astype(np.int32), g.indices.astype(np.int32), g.data) for g in (graph.T.tocsr(), graph)]
    labels = _Growing(np.zeros((2, count), np.int32), np.zeros((2, count, 0), np.int32), np.zeros((2, count, 0)))
    heap = np.zeros(graph.nnz + 1), np.zeros(graph.nnz + 1, np.int32)
    scratch = _Scratch(np.full(count, np.inf), np.zeros(count), np.full(count, -1, np.int32), *heap)
    longest = 0
    for hub, root in enumerate(_most_central_first(graph)):
        if clock and (hub < 256 or hub % 256 == 0):
            clock.check()
        if longest == labels.hubs.shape[2]:
            wider = ((0, 0), (0, 0), (0, max(32, longest // 2)))
            labels = _Growing(labels.sizes, np.pad(labels.hubs, wider), np.pad(labels.lengths, wider))
        for side, arcs in enumerate(directions):
            longest = max(longest, _add_hub(*arcs, labels, scratch, side, hub, root))
    sizes = labels.sizes[:, :size]
    used = np.arange(labels.hubs.shape[2]) < sizes[:, :, None]
    return HubLabels(np.cumsum(np.append(0, sizes)), labels.hubs[:, :size][used], labels.lengths[:, :size][used])


def _most_central_first(graph: csr_array) -> list[int]:
    """The reverse of an elimination by least degree, which leaves the nodes that separate the graph to the end."""
    around: list[set[int]] = [set() for _ in range(graph.shape[0])]
    for tail, head in zip(*(ends.tolist() for ends in graph.tocoo().coords), strict=True):
        around[tail].add(head)
        around[head].add(tail)
    depth = [0] * len(around)  # counting it spreads eliminations evenly, so that a long street is halved, not peeled
    queue = [(2 * len(others), node) for node, others in enumerate(around)]
    heapq.heapify(queue)
    order = []
    while queue:
        key, node = heapq.heappop(queue)
        others = around[node]
        if (present := 2 * len(others) + depth[node]) > key:
            heapq.heappush(queue, (present, node))
            continue
        order.append(node)
        for other in others:
            around[other].discard(node)
            if len(others) <= _MOST_ELIMINATED_DEGREE:
                around[other] |= others
                around[other].discard(other)
            depth[other] = max(depth[other], depth[node] + 1)
    return order[::-1]


@lean_kernel
def _add_hub(
    first_arc: NDArray[np.int32],
    ends: NDArray[np.int32],
    costs: NDArray[np.float64],
    labels: _Growing,
    scratch: _Scratch,
    side: int,
    hub: int,
    root: int,
) -> int:
    """Search from `root`, and label the nodes whose distance no earlier hub gives. Returns the longest such label."""
    sizes, hubs, lengths = labels
    via, reached, seen_by, keys, nodes = scratch
    for at in range(sizes[1 - side, root]):
        via[hubs[1 - side, root, at]] = lengths[1 - side, root, at]
    search, longest = 2 * hub + side, 0
    reached[root], seen_by[root] = 0.0, search
    waiting = heap_push(keys, nodes, 0, 0.0, root)
    while waiting:
        length, node = keys[0], nodes[0]
        waiting = heap_pop(keys, nodes, waiting)
        size, at = sizes[side, node], 0
        # The factor keeps equal paths from looking different through rounding.
        while at < size and via[hubs[side, node, at]] + lengths[side, node, at] > length * (1 + 1e-14):
            at += 1
        if at < size or length > reached[node]:
            continue
        hubs[side, node, size], lengths[side, node, size], sizes[side, node] = hub, length, size + 1
        longest = max(longest, size + 1)
        for arc in range(first_arc[node], first_arc[node + 1]):
            end = ends[arc]
            if seen_by[end] != search or length + costs[arc] < reached[end]:
                reached[end], seen_by[end] = length + costs[arc], search
                waiting = heap_push(keys, nodes, waiting, reached[end], end)
    for at in range(sizes[1 - side, root]):
        via[hubs[1 - side, root, at]] = math.inf
    return longest


@lean_kernel
def _fill_rows(
    labels: HubLabels, via: NDArray[np.float64], scratch: NDArray[np.float64], rows: NDArray[np.float64], first: int
) -> None:
    """The rows from `first` on. `via` holds their labels by hub, so that the processor can take several at a time."""
    start, hubs, lengths = labels
    (count, size), least, spare = rows.shape, scratch[0], scratch[1]
    for row in range(count):
        for at in range(start[first + row], start[first + row + 1]):
            via[hubs[at], row] = lengths[at]
    for target in range(size):
        for row in range(count):
            least[row] = math.inf
        for at in range(start[size + target], start[size + target + 1]):
            to_hub, onward = via[hubs[at]], lengths[at]
            for row in range(count):
                spare[row] = min(least[row], to_hub[row] + onward)
            least, spare = spare, least  # updating in place would compile to a slow conditional store
        for row in range(count):
            rows[row, target] = least[row]
    for row in range(count):
        for at in range(start[first + row], start[first + row + 1]):
            via[hubs[at], row] = math.inf
