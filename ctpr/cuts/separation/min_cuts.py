"""Many minimum cuts on one flow. Each search starts from the flow of the last, so it stays local."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.cut import Nodes
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists
from ctpr.support.kernels import inner_kernel, kernel, lean_kernel
from ctpr.tolerance import ROUNDING, SLIGHT, ZERO

_HUB_DEGREE = 40
_SEARCHES_AT_ONCE = 2000


class Edges(NamedTuple):
    """An undirected graph. Node v has the edges first[v] to first[v + 1]; `mate` is an edge from its other end."""

    first: NDArray[np.int32]
    head: NDArray[np.int32]
    mate: NDArray[np.int32]
    capacity: NDArray[np.float64]


@kernel
def edges_of(size: int, tails: Nodes, heads: Nodes, flow: NDArray[np.float64]) -> Edges:
    """As much enters a set as leaves it, so out(S) is the capacity around S when an edge gets half of both flows.

    Each node's edges are sorted by their other end.
    """
    last, previous = np.full(size, -1, np.int32), np.empty(2 * len(tails), np.int32)  # the arcs at each node, linked
    for end in range(2 * len(tails)):
        node = tails[end // 2] if end % 2 else heads[end // 2]
        previous[end], last[node] = last[node], end
    first, latest = np.zeros(size + 1, np.int32), np.full(size, -1, np.int32)
    for node in range(size):
        end, degree = last[node], 0
        while end >= 0:
            other = tails[end // 2] + heads[end // 2] - node
            degree += other != node and latest[other] != node
            latest[other], end = node, previous[end]
        first[node + 1] = first[node] + degree
    head, mate, capacity = np.empty(first[size], np.int32), np.empty(first[size], np.int32), np.zeros(first[size])
    filled = first[:size].copy()
    for node in range(size):
        end = last[node]
        while end >= 0:
            other = tails[end // 2] + heads[end // 2] - node
            if other != node:
                if filled[other] == first[other] or head[filled[other] - 1] != node:
                    head[filled[other]] = node
                    filled[other] += 1
                capacity[filled[other] - 1] += flow[end // 2] / 2
            end = previous[end]
    filled = first[:size].copy()
    for edge in range(len(head)):
        mate[edge] = filled[head[edge]]
        filled[head[edge]] += 1
    return Edges(first, head, mate, capacity)


class Work(NamedTuple):
    room: NDArray[np.float64]  # residual capacity of each edge
    earlier: NDArray[np.float64]  # what earlier searches sent from a node; a later one may end there, and take it over
    supply: NDArray[np.float64]  # what a node may still send in this search
    wanted: NDArray[np.float64]  # what a node's subtree can absorb
    inflow: NDArray[np.float64]
    via: NDArray[np.int32]  # the tree's edge into a node; -1 at a source, -2 if not reached
    queue: NDArray[np.int32]


class MinCuts:
    """`creep` is added to the arcs at idle nodes. It favours sets with few arcs around them, which are hard to evade.

    At the depot or another hub it would favour small sets instead, and make every search global.
    """

    def __init__(self, size: int, tails: Nodes, heads: Nodes, flow: NDArray[np.float64], creep: float = 0.0) -> None:
        hub = np.bincount(tails, minlength=size) > _HUB_DEGREE
        hub[DEPOT] = True
        driven = np.bincount(tails, flow, size) > ZERO
        creeps = ~(hub[tails] | hub[heads]) & ~(driven[tails] & driven[heads]) & (creep > 0)
        kept = creeps | (flow > ZERO)
        self.edges = edges_of(
            size, tails[kept].astype(np.int32), heads[kept].astype(np.int32), (flow + creep * creeps)[kept]
        )
        self._creep, self._coarse = creep, max(20 * creep, SLIGHT)
        earlier, supply, wanted, inflow = np.zeros((4, size))
        via, queue = np.full((2, size), -2, np.int32)
        self.work = Work(self.edges.capacity.copy(), earlier, supply, wanted, inflow, via, queue)

    def find(self, nodes: Nodes, supply: NDArray[np.float64], below: float, mend: bool = False) -> Nodes | None:
        """The set S without the depot that minimises out(S) + the supply outside S, if that is less than `below`.

        `nodes` are distinct, and have the finite `supply`. With `mend`, later searches treat a shortfall as made good,
        and so find other sets; but if every search finds nothing, there is nothing.
        """
        size = _least_set(self.edges, self.work, nodes, supply, below, self._coarse, mend)
        return None if size < 0 else self.work.queue[:size].copy()

    def unreached(
        self, lists: Lists, supply: NDArray, needs: NDArray, order: Nodes
    ) -> Iterator[tuple[int, Nodes, Nodes]]:
        """Each list k of `order` with a set S whose out(S), plus the `supply` of k outside S, is below needs[k].

        Gives k, S in rising order, and those stops. The creep on the supply draws closed stops into S where that
        costs little.
        """
        return self.unreached_entries(lists, supply[lists.stops], needs, order)

    def unreached_entries(
        self, lists: Lists, supply: NDArray, needs: NDArray, order: Nodes
    ) -> Iterator[tuple[int, Nodes, Nodes]]:
        """The same, with a `supply` for each entry of the lists."""
        supply, at = supply + 4 * self._creep, 0
        while at < len(order):
            at, found, inside, outside = _next_unreached(
                self.edges, self.work, lists.first, lists.stops, supply, needs, order, at, self._coarse
            )
            if found:
                yield int(order[at - 1]), inside, outside


@kernel
def _next_unreached(
    edges: Edges,
    work: Work,
    first: Nodes,
    stops: Nodes,
    supply: NDArray,
    needs: NDArray,
    order: Nodes,
    at: int,
    coarse: float,
) -> tuple[int, bool, Nodes, Nodes]:
    """Tries the lists from order[at] on, for a limited time. Gives where to go on, and what it found."""
    for number in order[at : at + _SEARCHES_AT_ONCE]:
        at += 1
        listed, own = stops[first[number] : first[number + 1]], supply[first[number] : first[number + 1]]
        size = _least_set(edges, work, listed, own, needs[number], coarse, True)
        if size >= 0:
            is_inside = np.zeros(len(work.queue), np.bool_)
            for node in work.queue[:size]:
                is_inside[node] = True
            inside, outside, count = np.empty(size, np.int32), np.empty_like(listed), 0
            for node in range(len(is_inside)):
                if is_inside[node]:
                    inside[count] = node
                    count += 1
            count = 0
            for stop in listed:
                if not is_inside[stop]:
                    outside[count] = stop
                    count += 1
            return at, True, inside, outside[:count]
    return at, False, stops[:0], stops[:0]


@lean_kernel
def _least_set(edges: Edges, work: Work, nodes: Nodes, supply: NDArray, need: float, coarse: float, mend: bool) -> int:
    """Send `need` from the sources. If that fails, leave the nodes they reach in the queue, and give their number."""
    for at in range(len(nodes)):
        work.supply[nodes[at]] = supply[at]
    size = -1
    least = coarse  # wide edges first: most searches never need the creep
    while need > ZERO:
        size = _grow_tree(edges, work, nodes, need, least)
        sent = _push_along_tree(edges, work, size, need)
        need -= sent
        if sent <= ROUNDING:
            if least < coarse:
                break
            least = ZERO / 10
    found = need > ZERO
    for at in range(len(nodes)):
        # What could not be sent counts as sent. Otherwise one large set would hide every violation inside it.
        missing = min(need, work.supply[nodes[at]]) if found and mend else 0.0
        need -= missing
        work.earlier[nodes[at]] += supply[at] - work.supply[nodes[at]] + missing
    return size if found else -1


@inner_kernel
def least_set_afresh(edges: Edges, work: Work, nodes: Nodes, supply: NDArray) -> int:
    """For a search that owes nothing to earlier ones. The set, which may be empty, is so many nodes of the queue."""
    for edge in range(len(work.room)):
        work.room[edge] = edges.capacity[edge]
    work.earlier[:] = 0
    return _least_set(edges, work, nodes, supply, np.inf, SLIGHT, False)


@inner_kernel
def _grow_tree(edges: Edges, work: Work, nodes: Nodes, need: float, least: float) -> int:
    """Search breadth first over edges with more room than `least`, until sinks for `need` are in sight."""
    first, head, room, via, queue = edges.first, edges.head, work.room, work.via, work.queue
    size = 0
    for node in nodes:
        if work.supply[node] > least:
            via[node], queue[size] = -1, node
            size += 1
    done = 0
    while done < size and need > 0:
        node = queue[done]
        done += 1
        need -= work.earlier[node]
        for edge in range(first[node], first[node + 1]):
            if room[edge] > least:
                if head[edge] == DEPOT:
                    need -= room[edge]
                elif via[head[edge]] == -2:
                    via[head[edge]], queue[size] = edge, head[edge]
                    size += 1
    return size


@inner_kernel
def _push_along_tree(edges: Edges, work: Work, size: int, need: float) -> float:
    """A maximum flow within the tree: ask upwards what each subtree absorbs, then hand it down."""
    head, mate, room, via, wanted, inflow = edges.head, edges.mate, work.room, work.via, work.wanted, work.inflow
    for at in range(size - 1, -1, -1):
        node = work.queue[at]
        edge = edges.first[node]  # an edge to the depot comes first
        wanted[node] += work.earlier[node]
        if edge < edges.first[node + 1] and head[edge] == DEPOT:
            wanted[node] += room[edge]
        if via[node] >= 0:
            wanted[node] = min(wanted[node], room[via[node]])
            wanted[head[mate[via[node]]]] += wanted[node]
    sent = 0.0
    for at in range(size):
        node = work.queue[at]
        if via[node] < 0:
            amount = min(wanted[node], work.supply[node], need - sent)
            work.supply[node] -= amount
            sent += amount
        else:
            parent = head[mate[via[node]]]
            amount = min(wanted[node], inflow[parent])
            inflow[parent] -= amount
            room[via[node]] -= amount
            room[mate[via[node]]] += amount
        absorbed = min(amount, work.earlier[node])
        work.earlier[node] -= absorbed
        amount -= absorbed
        edge = edges.first[node]
        if edge < edges.first[node + 1] and head[edge] == DEPOT:
            absorbed = min(amount, room[edge])
            room[edge] -= absorbed
            amount -= absorbed
        inflow[node], wanted[node], via[node] = amount, 0.0, -2
    return sent
