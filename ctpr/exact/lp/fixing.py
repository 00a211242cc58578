"""What reduced costs rule out, given the room between the bound and the cutoff."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.exact.lp.arc_lp import ReducedCosts
from ctpr.exact.solvers.interface import Flags, Indices
from ctpr.network import DEPOT
from ctpr.tolerance import ZERO


class Fixing(NamedTuple):
    """A solution below the cutoff drives only `arcs`. Of its whole variables [layer, variable], those that are
    `too_dear` are 0, and those that are `too_cheap` lie at their upper bound."""

    arcs: Indices
    too_dear: Flags
    too_cheap: Flags


def fixing(reduced: ReducedCosts, cutoff: float, stops: int) -> Fixing:
    """Variable j below `stops` says that stop j is open.

    A tour that drives an arc or makes a stop also drives there and back, and pays the reduced costs on its way.
    """
    subgraph, domain, prices = reduced.subgraph, reduced.domain, reduced.of_arcs
    room, size = cutoff + ZERO * abs(cutoff) - reduced.bound, len(subgraph.first_out) - 1
    kept = np.flatnonzero(prices <= room)
    tails, heads, prices = subgraph.tails[kept], subgraph.heads[kept], np.maximum(prices[kept], 0)
    graph = csr_array((prices, heads, np.searchsorted(tails, np.arange(size + 1)).astype(np.int32)), shape=(size, size))
    there, back = dijkstra(graph, indices=DEPOT), dijkstra(graph.T, indices=DEPOT)
    early, is_free = reduced.values[:, : subgraph.first_arc], domain.lower < domain.upper
    dearness = np.maximum(early, 0)
    dearness[0, :stops] += (there + back)[:stops]
    too_dear = is_free & (domain.lower == 0) & (dearness > room)
    return Fixing(subgraph.arcs[kept[there[tails] + prices + back[heads] <= room]], too_dear, is_free & (-early > room))
