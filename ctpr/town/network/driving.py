"""The two models of driving time. Each turns the roads into the arcs of an instance, in seconds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ctpr.town.geometry import Floats, sparse_graph
from ctpr.town.network.segments import Segment
from ctpr.town.operation.service import Service

DEPOT = 0
PULLING_UP = 15  # seconds for the crew to get on and the truck to gather speed, and again for the reverse
_QUICKER = 0.1  # seconds, more than costs are rounded by
_STRAIGHT = np.empty((0, 2))


class Arc(NamedTuple):
    tail: int
    head: int
    seconds: float
    bends: Floats = _STRAIGHT


class Driving(NamedTuple):
    arcs: list[Arc]
    entry: list[int]  # the nodes at which the depot joins the roads
    passing: dict[int, int]  # by candidate: the node at the same place for a truck that drives past


def at_road_speed(
    roads: list[Segment], candidates: list[int], entry: list[int], approach: float, service: Service
) -> Driving:
    """A leg takes the lesser of two times: at the collecting speed, or at road speed plus pulling away and up.

    So each candidate has a second node for passing traffic. The depot joins only the roads at its gate, and a path
    by way of it gains nothing.
    """
    first = 1 + max([*entry, *(end for road in roads for end in road[:2])])
    passing = {node: first + at for at, node in enumerate(candidates)}
    arcs = [Arc(*ends, PULLING_UP) for pair in passing.items() for ends in (pair, pair[::-1])]
    for tail, head, metres, seconds, bends in roads:
        fast = metres / service.depot_speed if service.depot_speed else seconds
        slow = max(fast, metres / service.collecting_speed)
        arcs.append(Arc(passing.get(tail, tail), passing.get(head, head), fast, bends))
        if tail in passing and head in passing and slow < fast + 2 * PULLING_UP:
            arcs.append(Arc(tail, head, slow, bends))
    gate = [passing.get(node, node) for node in entry]
    return Driving([*arcs, *_gate(gate, approach / service.open_road_speed, service.unloading_time)], gate, passing)


def as_in_the_paper(
    roads: list[Segment], candidates: list[int], entry: list[int], approach: float, service: Service
) -> Driving:
    """Section 3.2: only the drive to a tour's first stop, and from its last, is at the higher speed."""
    tails, heads, metres = np.array([road[:3] for road in roads]).reshape(-1, 3).T
    graph = sparse_graph(tails, heads, metres, 1 + int(max([*entry, *tails, *heads])))
    out, back = (
        ((approach + dijkstra(directed, indices=entry, min_only=True)) / service.open_road_speed).tolist()
        for directed in (graph, graph.T)
    )
    arcs = [Arc(road.tail, road.head, road.metres / service.collecting_speed, road.bends) for road in roads]
    arcs += [Arc(DEPOT, node, out[node]) for node in candidates]
    return Driving(arcs + [Arc(node, DEPOT, back[node] + service.unloading_time) for node in candidates], entry, {})


def _gate(sides: list[int], drive: float, unloading: float) -> Iterator[Arc]:
    """By way of the depot, a truck could change sides without unloading. Turning at the gate is always quicker."""
    back = max(drive + unloading, _QUICKER)
    for side in sides:
        yield from (Arc(DEPOT, side, drive), Arc(side, DEPOT, back))
        yield from (Arc(side, other, drive + back - _QUICKER) for other in sides if other != side)
