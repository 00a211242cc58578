"""Shrinks the road graph. Distances between the depot and the remaining stops stay as they are."""

import math
from collections import defaultdict
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ctpr import work
from ctpr.clock import Clock
from ctpr.cuts.cut import Nodes
from ctpr.cuts.families.covering import minimal_sets
from ctpr.network import DEPOT, Network
from ctpr.problem.reductions import Reductions

_MOST_PAIRS = 64  # of arcs in and out; a busier node is left alone


def shrink_roads(
    network: Network, reductions: Reductions, clock: Clock
) -> tuple[Nodes, Nodes, NDArray[np.float64], NDArray[np.bool_]]:
    """Tails, heads, costs, and which stops remain."""
    roads, stops = _Roads(network, clock), set(network.stops)
    lists = [frozenset(listed) for listed in network.lists]
    while True:
        before = len(stops)
        clock.charge(work.ROAD_SHRUNK, sum(map(len, roads.out)) + sum(map(len, lists)) / 10)
        if reductions.shortest_paths:
            roads.bypass_all_but(stops)
        if reductions.dominated_stops:
            lists = minimal_sets(listed & stops for listed in lists)
            stops = _undominated(roads, lists)
        if len(stops) == before:
            break
    arcs = np.array([(u, v, cost) for u, leaving in enumerate(roads.out) for v, cost in sorted(leaving.items())])
    may_open = np.isin(np.arange(network.num_stops + 1), list(stops))
    return arcs[:, 0].astype(np.int32), arcs[:, 1].astype(np.int32), arcs[:, 2].copy(), may_open


class _Roads:
    def __init__(self, network: Network, clock: Clock) -> None:
        self.clock = clock
        self.out: list[dict[int, float]] = [{} for _ in range(network.num_nodes)]
        self.into: list[dict[int, float]] = [{} for _ in range(network.num_nodes)]
        for arc in zip(network.tails.tolist(), network.heads.tolist(), network.costs.tolist(), strict=True):
            self._link(*arc)
            if len(self.out[arc[0]]) == 1:
                clock.check()

    def bypass_all_but(self, stops: set[int]) -> None:
        """Replace each other node by shortcuts, where that adds no arcs."""
        pending = dict.fromkeys(node for node, leaving in enumerate(self.out) if leaving)
        while pending:
            self.clock.check()
            node = pending.popitem()[0]
            if node == DEPOT or not self.is_quiet(node):
                continue
            self._drop_detours(node)
            if node in stops:
                continue
            shortcuts = [(u, v, cost) for u, v, cost in self.passages(node) if u != v and self.way(u, v, node) > cost]
            if sum(v not in self.out[u] for u, v, _ in shortcuts) <= len(self.into[node]) + len(self.out[node]):
                pending |= dict.fromkeys([*self.into[node], *self.out[node]])
                for tail, head in [*product(self.into[node], [node]), *product([node], self.out[node])]:
                    self._unlink(tail, head)
                for shortcut in shortcuts:
                    self._link(*shortcut)

    def is_quiet(self, node: int) -> bool:
        return len(self.into[node]) * len(self.out[node]) <= _MOST_PAIRS

    def passages(self, node: int) -> list[tuple[int, int, float]]:
        """Each way through `node`: from, to, and the cost of the two arcs."""
        return [(u, v, a + b) for (u, a), (v, b) in product(self.into[node].items(), self.out[node].items())]

    def way(self, tail: int, head: int, avoided: int = -1) -> float:
        """The cost of the best way of at most two arcs; an upper bound on the distance."""
        if tail == head:
            return 0.0
        return min(self.out[tail].get(head, math.inf), self._two_arcs(tail, head, avoided))

    def _two_arcs(self, tail: int, head: int, avoided: int = -1) -> float:
        few, many = sorted((self.out[tail], self.into[head]), key=len)
        if len(few) > _MOST_PAIRS:
            return math.inf
        return min((cost + many[via] for via, cost in few.items() if via in many and via != avoided), default=math.inf)

    def _drop_detours(self, node: int) -> None:
        """One arc at a time, so that of two equal ways one stays."""
        for tail, head in [*product(self.into[node], [node]), *product([node], self.out[node])]:
            if self._two_arcs(tail, head) <= self.out[tail][head]:
                self._unlink(tail, head)

    def _link(self, tail: int, head: int, cost: float) -> None:
        self.out[tail][head] = self.into[head][tail] = cost

    def _unlink(self, tail: int, head: int) -> None:
        del self.out[tail][head], self.into[head][tail]


def _undominated(roads: _Roads, lists: list[frozenset[int]]) -> set[int]:
    """Drop a stop if each way through it can, at no more cost, pass a remaining stop that is on all of its lists."""
    covers: dict[int, set[int]] = defaultdict(set)
    for number, listed in enumerate(lists):
        for stop in listed:
            covers[stop].add(number)
    stops = set(covers)
    for stop in sorted(covers):
        roads.clock.check()
        if not roads.is_quiet(stop):
            continue
        near = (roads.into[stop].keys() | roads.out[stop].keys()) & stops
        rivals = [other for other in near if covers[stop] <= covers[other]]
        if rivals and all(
            u in rivals or v in rivals or any(roads.way(u, other) + roads.way(other, v) <= cost for other in rivals)
            for u, v, cost in roads.passages(stop)
        ):
            stops.remove(stop)
    return stops
