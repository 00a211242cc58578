"""Keeping trucks that only pass out of the streets that are open only to their own traffic.

A graph cannot ask whether a truck has stopped. But it drives from stop to stop by the cheapest path. So each way into
such streets gets a toll, just above the most that passing through could save.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ctpr.town.geometry import Floats, sparse_graph

_MARGIN = 1  # seconds, more than costs are rounded by


class Arc(NamedTuple):
    tail: int
    head: int
    seconds: float
    bends: Floats = np.empty((0, 2))
    is_local: bool = False


def tolls(arcs: Sequence[Arc]) -> dict[tuple[int, int], int]:
    """In seconds, by the ends of an arc. There is none for the sake of places that no other road leads to."""
    through_nodes = {arc.head for arc in arcs if not arc.is_local}
    if not (entries := [arc for arc in arcs if arc.is_local and arc.tail in through_nodes]):
        return {}
    # Each node has a twin for a truck that is still among such streets. Once it has left them, it enters no others.
    size = 1 + max(max(arc[:2]) for arc in arcs)
    twins = [(size + arc.tail, size * arc.is_local + arc.head, arc.seconds) for arc in arcs]
    tails, heads, seconds = np.array(twins + [arc[:3] for arc in arcs if not arc.is_local]).T
    graph, found = sparse_graph(tails, heads, seconds, 2 * size), {}
    for arc in entries:
        around, through = dijkstra(graph, indices=[arc.tail, size + arc.head])[:, :size]
        reached = np.isfinite(around)
        if (saved := (around[reached] - through[reached]).max() - arc.seconds) > -_MARGIN:
            found[arc.tail, arc.head] = int(np.ceil(saved)) + _MARGIN
    return found
