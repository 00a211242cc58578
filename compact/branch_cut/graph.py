"""The graph that the models are built on: shrunk roads, or legs between stops."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from compact.branch_cut.shrinking import shrink_roads
from ctpr.cuts.cut import Nodes
from ctpr.exact.state import SolveState
from ctpr.network import DEPOT, Network
from ctpr.tolerance import ROUNDING, tours_needed


@dataclass(frozen=True, eq=False)
class Graph:
    """Arcs, sorted by tail and head, in the network's node numbers. Some best plan keeps to these and `may_open`.

    With `legs`, a tour stops at every node that it meets, and meets the depot only at its ends.
    """

    network: Network
    splits: bool
    most_tours: int
    most_further_visits: int  # beyond the first to each stop
    legs: bool
    tails: Nodes
    heads: Nodes
    costs: NDArray[np.float64]
    may_open: NDArray[np.bool_]  # by stop; False for the depot

    @cached_property
    def first(self) -> NDArray[np.int64]:
        """Node v has the arcs first[v] to first[v + 1]."""
        return np.searchsorted(self.tails, np.arange(self.network.num_nodes + 1, dtype=np.int32))

    @property
    def least_tours(self) -> int:
        return _tours_for(self.network.total_amount, self.network)

    @property
    def most_visits(self) -> int:
        """Of one stop."""
        return self.most_tours if self.splits else 1

    @cached_property
    def forced_splits(self) -> int:
        """Visits beyond the first to a stop that every plan makes, because a demand exceeds the capacity."""
        return sum(_tours_for(amount, self.network) - 1 for amount in self.network.amounts.tolist())

    def leg_numbers(self, tails: NDArray[np.integer], heads: NDArray[np.integer]) -> NDArray[np.int64]:
        return self.first[tails] + heads - (heads > tails)

    def depot_arcs(self, first: NDArray[np.bool_], last: NDArray[np.bool_]) -> NDArray[np.intp]:
        """From the depot to the nodes marked `first`, and from those marked `last` to the depot."""
        return np.append(np.flatnonzero(first[self.heads[: self.first[1]]]), self._home[last[self.tails[self._home]]])

    @cached_property
    def _home(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.heads == DEPOT)

    def reverse(self, arc: int) -> int:
        """The arc back, or this one if there is none."""
        first, end = self.first[self.heads[arc] : self.heads[arc] + 2]
        back = int(first + np.searchsorted(self.heads[first:end], self.tails[arc]))
        return back if back < end and self.heads[back] == self.tails[arc] else arc


def _tours_for(load: float, network: Network) -> int:
    # The factor keeps the rounding of a sum from asking for a tour too many.
    return max(1, tours_needed(load * (1 - ROUNDING), network.capacity))


def uses_legs(network: Network, form: str) -> bool:
    return form == "legs" or (form == "auto" and (network.num_stops + 1) ** 2 <= 4 * len(network.costs))


def build_graph(state: SolveState, legs: bool) -> Graph:
    network, clock, reductions = state.task.network, state.task.clock, state.reductions
    splits, size = state.task.options.splits and not reductions.unbound_loads, network.num_stops + 1
    further = (state.most_tours - 1) * splits * (1 if reductions.few_further_visits else network.num_stops)
    fleet = splits, state.most_tours, further
    if legs:
        apart = ~np.eye(size, dtype=np.bool_)
        nodes = np.arange(size, dtype=np.int32)
        tails, heads = np.repeat(nodes, size - 1), np.broadcast_to(nodes, apart.shape)[apart]
        return Graph(network, *fleet, True, tails, heads, network.distances(clock)[apart], nodes > 0)
    tails, heads, costs, may_open = shrink_roads(network, reductions, clock)
    return Graph(network, *fleet, False, tails, heads, costs, may_open)
