"""Each direction of each street, joined so that no path makes a forbidden turn, and turning round shows.

A truck that has begun a forbidden sequence of streets must remember so. It is then at a copy of the junction, which
lacks the lane that would complete the sequence. Likewise it remembers the street it came by, where it could turn round.
A *state* is a junction or such a copy.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress, pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ctpr.town.geometry import Flags, Floats, sparse_graph
from ctpr.town.network.streets import Streets
from ctpr.town.network.turning import Direction, Turns, forbidden_reversals, reversals
from ctpr.town.rules.restrictions import Run

State = tuple[int, Turns]  # a junction, and the streets that the truck remembers


class Lane(NamedTuple):
    street: int
    forward: bool
    tails: list[int]  # the states from which it may be entered
    turning: list[int]  # those of them from which the truck turns round into it
    head: int
    is_copy: bool  # it lies inside a forbidden sequence; a stop would forget that, so it has none


class Lanes:
    """Those of one kind of truck. States are numbered with the junctions first, and `junction_of` gives their places.

    Unless `careful`, the truck turns round as in the paper: at any junction, and unnoticed. All kinds share `copies`,
    so that equal states are one node of the instance; `nodes` has that of each state.
    """

    def __init__(self, streets: Streets, kind: int, banned: set[Run], careful: bool, copies: dict[State, int]) -> None:
        self.kind = kind
        arriving: dict[int, list[Direction]] = defaultdict(list)
        leaving: dict[int, list[Direction]] = defaultdict(list)
        for at, street in enumerate(streets.streets):
            for forward in compress((True, False), street.access.of(kind)):
                leaving[street.points[0 if forward else -1]].append((at, forward))
                arriving[street.points[-1 if forward else 0]].append((at, forward))
        bans = set(_as_turns(banned, streets))
        for junction in (junction for junction, kinds in streets.barriers.items() if kind in kinds):
            bans |= {(a, b) for a, b in product(arriving[junction], leaving[junction]) if b != (a[0], not a[1])}
        turning = reversals(streets, arriving, leaving)
        bans |= set(forbidden_reversals(streets, kind, turning, leaving, bans, careful))
        noticed = turning if careful else {}
        beginnings = {ban[:length] for ban in bans for length in range(1, len(ban))}
        beginnings |= {turn[:1] for turn, junction in noticed.items() if len(arriving[junction]) > 1}
        states: list[State] = [(junction, ()) for junction in range(streets.num_junctions)]
        number = {state: at for at, state in enumerate(states)}
        lanes: dict[tuple[Direction, Turns], Lane] = {}
        for tail, (junction, driven) in enumerate(states):  # the list grows
            came_by = driven[-1:] or tuple(arriving[junction])  # several ways share a state only if none can turn
            for direction in leaving[junction]:
                endings = [(*driven[start:], direction) for start in range(len(driven) + 1)]
                if bans.isdisjoint(endings):
                    begun = next((ending for ending in endings if ending in beginnings), ())
                    state = streets.streets[direction[0]].points[-1 if direction[1] else 0], begun
                    if (head := number.setdefault(state, len(states))) == len(states):
                        states.append(state)
                    lane = lanes.setdefault((direction, begun), Lane(*direction, [], [], head, len(begun) > 1))
                    lane.tails.append(tail)
                    if (*came_by, direction) in noticed:
                        lane.turning.append(tail)
        self.all = list(lanes.values())
        self.junction_of = np.array([junction for junction, _ in states])
        first = streets.num_nodes + streets.num_junctions
        self.nodes = [copies.setdefault(s, first + len(copies)) if s[1] else 2 * s[0] + 1 for s in states]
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
