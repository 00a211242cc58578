"""Each direction of each street, joined so that no path makes a forbidden turn.

A truck that has begun a forbidden sequence of streets must remember so. It is then at a copy of the junction, which
lacks the lane that would complete the sequence. A *state* is a junction or such a copy.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ctpr.town.geometry import Flags, Floats, sparse_graph
from ctpr.town.network.streets import Streets
from ctpr.town.rules.restrictions import Run

Direction = tuple[int, bool]  # a street, and whether it is driven from its start
Turns = tuple[Direction, ...]


class Lane(NamedTuple):
    street: int
    forward: bool
    tails: list[int]  # the states from which it may be entered
    head: int
    is_copy: bool  # it lies inside a forbidden sequence; a stop would forget that, so it has none


class Lanes:
    """States are numbered with the junctions first, and `junction_of` gives the place of each."""

    def __init__(self, streets: Streets, banned: set[Run]) -> None:
        leaving: dict[int, list[Direction]] = defaultdict(list)
        for at, street in enumerate(streets.streets):
            for forward in (True, False)[: 1 + street.two_way]:
                leaving[street.points[0 if forward else -1]].append((at, forward))
        bans = set(_as_turns(banned, streets))
        bans |= set(_u_turns(streets, leaving, bans))
        beginnings = {ban[:length] for ban in bans for length in range(1, len(ban))}
        states: list[tuple[int, Turns]] = [(junction, ()) for junction in range(streets.num_junctions)]
        number = {state: at for at, state in enumerate(states)}
        lanes: dict[tuple[Direction, Turns], Lane] = {}
        for tail, (junction, driven) in enumerate(states):  # the list grows
            for direction in leaving[junction]:
                endings = [(*driven[start:], direction) for start in range(len(driven) + 1)]
                if bans.isdisjoint(endings):
                    begun = next((ending for ending in endings if ending in beginnings), ())
                    state = streets.streets[direction[0]].points[-1 if direction[1] else 0], begun
                    if (head := number.setdefault(state, len(states))) == len(states):
                        states.append(state)
                    lanes.setdefault((direction, begun), Lane(*direction, [], head, len(begun) > 1)).tails.append(tail)
        self.all = list(lanes.values())
        self.junction_of = np.array([junction for junction, _ in states])
        self.restricted: Flags = np.zeros(len(streets.points), bool)  # by point: what may follow depends on the way in
        self.restricted[self.junction_of[streets.num_junctions :]] = True

    def graph(self, costs: Floats) -> csr_array:
        """From state to state, given a cost for each street."""
        arcs = [(tail, lane.head, costs[lane.street]) for lane in self.all for tail in lane.tails]
        tails, heads, weights = np.array(arcs).T
        return sparse_graph(tails, heads, weights, len(self.junction_of))


def ends_of_streets(banned: set[Run]) -> set[int]:
    """The nodes at which streets must end, for each run to be a sequence of whole streets."""
    return {node for run in banned for node in (run[1], run[-2])}


def _as_turns(banned: set[Run], streets: Streets) -> Iterator[Turns]:
    first, last = {}, {}
    for at, street in enumerate(streets.streets):
        start, end = street.edges[0][:2], street.edges[-1][:2]
        first[start] = last[end] = at, True
        if street.two_way:
            first[end[::-1]] = last[start[::-1]] = at, False
    for run in banned:
        yield last[run[0], run[1]], *(first[step] for step in pairwise(run[1:]) if step in first)


def _u_turns(streets: Streets, leaving: dict[int, list[Direction]], signed: set[Turns]) -> Iterator[Turns]:
    """No sign forbids these: turning round on an expressway, or where a street merely goes on, and the truck may."""
    for junction, directions in leaving.items():
        for at, forward in directions:
            edge, arrival = streets.streets[at].edges[0 if forward else -1], (at, not forward)
            goes_on = any(way != (at, forward) and (arrival, way) not in signed for way in directions)
            if edge.two_way and goes_on and (junction in streets.joints or not edge.road.may_turn):
                yield arrival, (at, forward)
