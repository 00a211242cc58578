"""The two models of driving time. Each turns the roads into the arcs of an instance, in seconds.

To tell the collecting speed from road speed, the road model has a second node at each candidate, for a truck that
drives past.
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ctpr.town.geometry import sparse_graph
from ctpr.town.network.segments import Segment
from ctpr.town.network.tolls import Arc, tolls
from ctpr.town.operation.service import Service

DEPOT = 0
PULLING_UP = 15  # seconds for the crew to get on and the truck to gather speed, and again for the reverse
_MOST_JUNCTIONS = 5  # on a drive at the collecting speed, which bounds the search if that speed is high
_QUICKER = 0.1  # seconds, more than costs are rounded by


class Driving(NamedTuple):
    arcs: list[Arc]
    entry: list[int]  # the nodes at which the depot joins the roads
    twins: dict[int, int]  # for each node that is no point of a street, the node at the same place
    tolls: dict[tuple[int, int], int]  # the part of some arcs' seconds that is no time


class Gate(NamedTuple):
    """Where the depot or a disposal site joins the roads."""

    yard: int  # its own node
    sides: list[int]
    drive: float  # seconds between the yard and the roads
    stay: float  # seconds for each time that the truck drives in


def passing_nodes(roads: Sequence[Segment], candidates: list[int], entry: list[int]) -> dict[int, int]:
    """By candidate, the node at the same place for a truck that drives past."""
    first = 1 + max([*entry, *candidates, *(end for road in roads for end in road[:2])])
    return {node: first + at for at, node in enumerate(candidates)}


def at_road_speed(roads: list[Segment], passing: dict[int, int], gates: list[Gate], service: Service) -> Driving:
    """A leg takes the lesser of two times: at the collecting speed, or at road speed plus pulling away and up.

    So each candidate has a second node for passing traffic. A yard joins only the roads at its gate, and a path by way
    of it gains nothing. The first gate is the depot's.
    """
    entry = {side for gate in gates for side in gate.sides}
    arcs, timed = [], defaultdict(list)
    for road in roads:
        fast = road.metres / service.depot_speed if service.depot_speed else road.seconds
        lag = max(0, road.metres / service.collecting_speed - fast)
        fast += service.turning_time * (road.turns_round and road.tail not in entry)  # a yard has room
        arcs.append(
            Arc(passing.get(road.tail, road.tail), passing.get(road.head, road.head), fast, road.bends, road.is_local)
        )
        timed[road.tail].append((road, fast + lag, lag))
    through = {end for road in roads if not road.is_local for end in road[:2]}
    for pair in passing.items():
        arcs += [Arc(*ends, PULLING_UP, is_local=pair[0] not in through) for ends in (pair, pair[::-1])]
        arcs += _collecting(pair[0], timed, passing)
    added = tolls(arcs)
    arcs = [arc._replace(seconds=arc.seconds + added.get(arc[:2], 0)) for arc in arcs]
    gates = [gate._replace(sides=[passing.get(node, node) for node in gate.sides]) for gate in gates]
    arcs += [arc for gate in gates for arc in _links(gate)]
    return Driving(arcs, gates[0].sides, {twin: node for node, twin in passing.items()}, added)


def _collecting(start: int, timed: dict[int, list[tuple[Segment, float, float]]], stops: Container[int]) -> list[Arc]:
    """To the next candidates, across any junctions, as far as the collecting speed beats pulling away and up.

    `timed` has the segments from each node, with their seconds at that speed and how many more those are.
    """
    found: dict[int, Arc] = {}
    paths = [([road], seconds, lag) for road, seconds, lag in timed[start]]
    while paths:
        path, seconds, lag = paths.pop()
        if lag >= 2 * PULLING_UP or (last := path[-1]).head in [road.tail for road in path]:
            continue
        if last.head not in stops and len(path) <= _MOST_JUNCTIONS:
            onward = (entry for entry in timed[last.head] if entry[0].is_local == last.is_local)
            paths += [([*path, road], seconds + more, lag + behind) for road, more, behind in onward]
        elif last.head in stops and (last.head not in found or seconds < found[last.head].seconds):
            bends = np.vstack([part for road in path for part in (road.bends, road.end)][:-1])
            found[last.head] = Arc(start, last.head, seconds, bends, last.is_local)
    return list(found.values())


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
    return Driving(arcs + [Arc(node, DEPOT, back[node] + service.unloading_time) for node in candidates], entry, {}, {})


def _links(gate: Gate) -> Iterator[Arc]:
    """By way of the yard, a truck could change sides without unloading. Turning at the gate is always quicker."""
    yard, sides, drive, stay = gate
    back = max(drive + stay, _QUICKER)
    for side in sides:
        yield from (Arc(yard, side, drive), Arc(side, yard, back))
        yield from (Arc(side, other, drive + back - _QUICKER) for other in sides if other != side)
