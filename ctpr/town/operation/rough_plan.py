"""A quick, rough plan, which shows how many tours are enough for a shift."""

import heapq
from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.instance import Demand
from ctpr.tolerance import tours_needed
from ctpr.town.geometry import Floats, sparse_graph
from ctpr.town.network.driving import DEPOT
from ctpr.town.network.tolls import Arc

_MARGIN = 0.01  # seconds, against rounding in a sum of many arcs


class RoughPlan:
    """Few stops that cover all demands, in one sequence that always goes on to the nearest."""

    def __init__(self, arcs: list[Arc], demands: list[Demand], stop_cost: float) -> None:
        ids, ends = np.unique([DEPOT, *(end for arc in arcs for end in arc[:2])], return_inverse=True)
        graph = sparse_graph(ends[1::2], ends[2::2], [arc.seconds for arc in arcs], len(ids))
        lists = [np.searchsorted(ids, demand.prefers).tolist() for demand in demands]
        out, back = dijkstra(graph, indices=DEPOT) + stop_cost, dijkstra(graph.T, indices=DEPOT) + _MARGIN
        alone = (out + back).tolist()
        self.shortest_shift = max(min(alone[stop] for stop in listed) for listed in lists)
        loads = dict.fromkeys(_cover([[j for j in listed if alone[j] <= self.shortest_shift] for listed in lists]), 0.0)
        for listed, demand in zip(lists, demands, strict=True):
            loads[next(stop for stop in listed if stop in loads)] += demand.amount
        order = _nearest_first(graph, list(loads), out)
        self._visits = [(loads[stop], leg + stop_cost, float(out[stop]), float(back[stop])) for stop, leg in order]

    @property
    def seconds(self) -> float:
        """From the first stop to the last, without loading or unloading."""
        return sum(leg for _, leg, _, _ in self._visits)

    def tours(self, capacity: float, max_duration: float) -> int:
        """Cut the sequence wherever the truck is full or its time is up. 0 if some stop fits in no tour."""
        if max_duration < self.shortest_shift:
            return 0
        count, room, seconds = 0, 0.0, np.inf
        for load, leg, out, back in self._visits:
            seconds += leg
            if seconds + back > max_duration:
                count, room, seconds = count + 1, capacity, out
            if load > room:
                more = tours_needed(load - room, capacity)
                count, room, seconds = count + more, room + more * capacity, out
            room -= load
        return count


def _cover(lists: list[list[int]]) -> list[int]:
    """Greedily, the stop that is on the most lists not yet covered."""
    listed_by: dict[int, set[int]] = defaultdict(set)
    for demand, listed in enumerate(lists):
        for stop in listed:
            listed_by[stop].add(demand)
    queue = sorted((-len(demands), stop) for stop, demands in listed_by.items())
    stops, uncovered = [], set(range(len(lists)))
    while uncovered:
        promised, stop = heapq.heappop(queue)
        if len(gained := listed_by[stop] & uncovered) == -promised:
            stops.append(stop)
            uncovered -= gained
        elif gained:
            heapq.heappush(queue, (-len(gained), stop))
    return stops


def _nearest_first(graph: csr_array, stops: list[int], from_depot: Floats) -> list[tuple[int, float]]:
    """Each stop with the drive from the one before. The remotest comes first."""
    left = np.array(stops)
    order = [(int(left[from_depot[left].argmax()]), 0.0)]
    while len(left := left[left != order[-1][0]]):
        for limit in (120, 600, np.inf):
            if np.isfinite((seconds := dijkstra(graph, indices=order[-1][0], limit=limit)[left]).min()):
                break
        order.append((int(left[seconds.argmin()]), float(seconds.min())))
    return order
