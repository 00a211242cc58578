"""The roads of an instance: each lane, through the points that are on a list."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from ctpr.town.geometry import Flags, Floats, Ints, lengths
from ctpr.town.network.lanes import Lane, Lanes
from ctpr.town.network.streets import KERB, Streets

_STRAIGHT_ENOUGH = 1.0  # metres
_LAST_RESORT = 1e5  # seconds or metres, added for a street that is open only to its own traffic


class Segment(NamedTuple):
    """A part of a lane between two nodes. The copies of junctions have the ids from `Streets.num_nodes` on."""

    tail: int
    head: int
    metres: float
    seconds: float  # at road speed
    bends: Floats  # for drawing only
    end: Floats  # in the middle of the street
    turns_round: bool  # at its start
    is_local: bool


def segments(streets: Streets, lanes: Lanes, inside: Flags, kept: Flags, by_time: bool) -> list[Segment]:
    """Points that are not `kept` are driven past. Of segments with the same ends, only the best remains."""
    costs = np.array([(street.seconds if by_time else street.marks)[-1] for street in streets.streets])
    is_local = [lanes.kind in street.access.local for street in streets.streets]
    useful = _useful(streets, lanes, inside | kept, costs + _LAST_RESORT * np.array(is_local))
    found = [part for lane in lanes.all if useful[lane.street] for part in _lane_segments(lane, lanes, streets, kept)]
    found.sort(key=lambda segment: (not segment.is_local, -(segment.seconds if by_time else segment.metres)))
    entered = {segment.head for segment in found}  # no lane leads to a junction itself if all lead to its copies
    return list({s[:2]: s for s in found if s.tail != s.head and s.tail in entered}.values())


def node_xy(nodes: Ints, streets: Streets, lanes: Sequence[Lanes]) -> Floats:
    original = {node: 2 * at + 1 for own in lanes for node, at in zip(own.nodes, own.junction_of.tolist(), strict=True)}
    return streets.node_xy(np.array([original.get(node, node) for node in nodes.tolist()]))


def _useful(streets: Streets, lanes: Lanes, needed: Flags, costs: Floats) -> Flags:
    """The streets that touch a needed point, and those outside that lie on a best path between them."""
    useful = np.array([needed[street.points].any() for street in streets.streets])
    junctions = np.intersect1d(streets.ends[useful], streets.ends[~useful])
    border = np.flatnonzero(np.isin(lanes.junction_of, junctions)).tolist()
    graph, steps = lanes.graph(costs), set()
    for start in border:
        before = dijkstra(graph, indices=start, return_predecessors=True)[1].tolist()
        for state in border:
            while (previous := before[state]) >= 0:
                steps.add((previous, state))
                before[state], state = -1, previous
    useful[[lane.street for lane in lanes.all if any((tail, lane.head) in steps for tail in lane.tails)]] = True
    return useful


def _lane_segments(lane: Lane, lanes: Lanes, streets: Streets, kept: Flags) -> Iterator[Segment]:
    street, order = streets.streets[lane.street], 1 if lane.forward else -1
    between = [at for at in range(1, len(street.points) - 1) if kept[street.points[at]] and not lane.is_copy]
    heads = [2 * street.points[at] + 2 - lane.forward for at in between[::order]] + [lanes.nodes[lane.head]]
    tails = {lanes.nodes[state]: state in lane.turning for state in lane.tails}
    for (start, end), head in zip(pairwise([0, *between, len(street.points) - 1][::order]), heads, strict=True):
        low, high = sorted(street.marks[[start, end]])
        corners = street.xy[(street.along > low) & (street.along < high)][::order]
        bends, right = _bends(streets.xy[street.points[start]], corners, streets.xy[street.points[end]])
        seconds = abs(street.seconds[end] - street.seconds[start])
        course = high - low, seconds, bends + right * streets.hand * street.two_way, streets.xy[street.points[end]]
        yield from (
            Segment(tail, head, *course, turns, lanes.kind in street.access.local) for tail, turns in tails.items()
        )
        tails = {head: False}


def _bends(start: Floats, between: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The corners that show on a map, and the step from each to the right side of the street."""
    if not len(between):
        return between, between
    line = shapely.get_coordinates(shapely.simplify(shapely.linestrings([start, *between, end]), _STRAIGHT_ENOUGH))
    ahead = line[2:] - line[:-2]
    return line[1:-1], KERB * ahead[:, ::-1] * [1, -1] / np.maximum(lengths(ahead), 1e-9)[:, None]
