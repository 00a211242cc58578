"""Streets from junction to junction, and the points along them where a truck might stop."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ctpr.town.geometry import Flags, Floats, Ints, lengths
from ctpr.town.network.ways import Access, Edge, Ways
from ctpr.town.rules.tags import SETBACK, Road

SPACING = 50  # metres between points, at most
KERB = 2.5  # metres from the middle of a two-way street to each of its sides
_SAME_PLACE = 3  # metres
_CLEAR = SETBACK + 1  # metres from a junction, with some to spare for a bend


@dataclass(frozen=True)
class Street:
    """A run of edges with no junction inside. Its `points` include both ends."""

    edges: list[Edge]
    xy: Floats
    along: Floats  # metres from the start to each row of `xy`
    points: list[int]
    marks: Floats  # metres from the start to each point
    seconds: Floats  # at road speed, from the start to each point

    @property
    def two_way(self) -> bool:
        return self.edges[0].two_way

    @property
    def access(self) -> Access:
        return self.edges[0].access

    @property
    def roads(self) -> list[Road]:
        """The road from each point to the next."""
        halfway = np.searchsorted(self.along[1:], (self.marks[:-1] + self.marks[1:]) / 2)
        return [self.edges[at].road for at in halfway]


class StreetPoint(NamedTuple):
    """A junction at the tail of `edge`, or a place along it."""

    x: float
    y: float
    kerb: tuple[
        float, float
    ]  # a metre towards the kerb of one who drives in the street's direction; zero at a junction
    edge: Edge
    may_stop: bool


class Streets:
    """Points are numbered with the junctions first. Only there can a truck turn.

    Streets also end at the nodes in `breaks`, and wherever the rules change for some kind of truck. Points divide a
    street equally, and there is one more beside each row of `sites`. `hand` is 1 where traffic keeps right,
    and -1 where it keeps left.
    """

    def __init__(self, ways: Ways, breaks: set[int], sites: Floats, hand: int) -> None:
        self.hand = hand
        touching: dict[int, list[int]] = defaultdict(list)
        for at, edge in enumerate(ways.driven):
            touching[edge.tail].append(at)
            touching[edge.head].append(at)
        through = {node for node, edges in touching.items() if _leads_through(node, [ways.driven[at] for at in edges])}
        through -= breaks | ways.barriers.keys()
        chains = list(_chains(ways.driven, touching, through))
        ending: dict[int, list[Edge]] = defaultdict(list)
        for chain in chains:
            ending[chain[0].tail].append(chain[0])
            ending[chain[-1].head].append(chain[-1].reversed())
        self._junction = {node: number for number, node in enumerate(ending)}
        self._sites = _sites_by_edge(sites, ways)
        self.num_junctions = len(ending)
        self._meeting = {self._junction[node]: edges for node, edges in ending.items() if node not in through}
        self.barriers = {self._junction[node]: kinds for node, kinds in ways.barriers.items() if node in ending}
        self.arms = [len(meeting) for meeting in ending.values()]  # by junction
        self.points = [_junction(meeting, ways.xy) for meeting in ending.values()]
        self.streets = [self._street(chain, ways.xy) for chain in chains]
        self.xy: Floats = np.array([point[:2] for point in self.points])
        self.kerb: Floats = np.array([point.kerb for point in self.points])
        self.two_sided: Flags = np.array([any(point.kerb) and point.edge.two_way for point in self.points])
        self.may_stop: Flags = np.array([point.may_stop for point in self.points])
        setbacks = {node: float(SETBACK) for node, meeting in ending.items() if len(meeting) > 2} | ways.setbacks
        for near in KDTree(self.xy).query_ball_point(ways.xy[list(setbacks)], list(setbacks.values())):
            self.may_stop[near] = False
        self.ends: Ints = np.array([(street.points[0], street.points[-1]) for street in self.streets])

    @property
    def num_nodes(self) -> int:
        return 2 * len(self.points) + 1

    def joints(self, kind: int) -> set[int]:
        """The junctions at which, for this kind of truck, a street merely goes on."""
        found = set()
        for junction, edges in self._meeting.items():
            own = [edge for edge in edges if any(edge.access.of(kind))]
            if len(own) == 2 and own[0].reversed().access.of(kind) == own[1].access.of(kind):
                found.add(junction)
        return found

    def sides(self, point: int) -> list[int]:
        """The ids of a point's nodes: for the street's direction, and for the other if it has one. The depot is 0."""
        return [2 * point + 1, 2 * point + 2] if self.two_sided[point] else [2 * point + 1]

    def node_xy(self, nodes: Ints) -> Floats:
        points = point_of(nodes)
        return (
            self.xy[points] + self.kerb[points] * (np.where(nodes % 2, KERB, -KERB) * self.two_sided[points])[:, None]
        )

    def to_the_kerb(self, places: Floats, points: Ints) -> Floats:
        """The metres by which each place lies from its point, towards `kerb`."""
        return np.einsum("ij,ij->i", places - self.xy[points], self.kerb[points])

    def _street(self, chain: list[Edge], all_xy: Floats) -> Street:
        xy = all_xy[[chain[0].tail, *(edge.head for edge in chain)]]
        steps = np.diff(xy, axis=0)
        along = np.append(0, np.cumsum(lengths(steps)))
        marks, first = self._marks(chain, xy, along), len(self.points)
        for metres in marks[1:-1]:
            at = int(np.searchsorted(along, metres)) - 1
            edge, offset = chain[at], metres - along[at]
            east, north = steps[at] / (along[at + 1] - along[at])
            x, y = xy[at, 0] + offset * east, xy[at, 1] + offset * north
            self.points.append(StreetPoint(x, y, (self.hand * north, -self.hand * east), edge, edge.road.may_stop))
        points = [self._junction[chain[0].tail], *range(first, len(self.points)), self._junction[chain[-1].head]]
        seconds = np.append(0, np.cumsum(lengths(steps) / [edge.road.speed for edge in chain]))
        return Street(chain, xy, along, points, marks, np.interp(marks, along, seconds))

    def _marks(self, chain: list[Edge], xy: Floats, along: Floats) -> Floats:
        first, last = (_CLEAR * (self.arms[self._junction[node]] > 2) for node in (chain[0].tail, chain[-1].head))
        # A short street cannot be served from a junction, so it gets a point if it has room for one.
        parts = max(1 + (min(first, last) > 0 and along[-1] > 2 * _CLEAR), math.ceil(along[-1] / SPACING))
        marks = np.arange(parts + 1) / parts * along[-1]
        for at, edge in enumerate(chain if self._sites else ()):
            for site in self._sites.get(frozenset(edge[:2]), ()):
                metres = along[at] + shapely.linestrings(xy[at : at + 2]).project(site)
                metres = min(max(metres, first), along[-1] - last)
                if metres >= first and np.abs(marks - metres).min() > _SAME_PLACE:
                    marks = np.sort(np.append(marks, metres))
        return marks


def point_of(nodes: Ints) -> Ints:
    return (nodes - 1) // 2


def by_point(by_node: Flags) -> Flags:
    return by_node[1::2] | by_node[2::2]


def _sites_by_edge(sites: Floats, ways: Ways) -> dict[frozenset[int], list[shapely.Point]]:
    found = defaultdict(list)
    if len(sites) and (ends := [edge[:2] for edge in ways.driven if edge.road.may_stop]):
        places = shapely.points(sites)
        for place, at in zip(places, shapely.STRtree(shapely.linestrings(ways.xy[ends])).nearest(places), strict=True):
            found[frozenset(ends[at])].append(place)
    return found


def _junction(leaving: list[Edge], xy: Floats) -> StreetPoint:
    """A junction takes the name of its most important street, and a stop there stands in the middle of all."""
    edge = min(leaving, key=lambda edge: (not edge.road.name, edge.road.rank))
    may_stop = all(arm.road.may_stop and not arm.road.is_wide for arm in leaving)
    return StreetPoint(xy[edge.tail, 0], xy[edge.tail, 1], (0.0, 0.0), edge, may_stop)


def _leads_through(node: int, edges: list[Edge]) -> bool:
    """Whether the node is no junction, but at most a place where the name or the surface changes."""
    if len(edges) != 2:
        return False
    one, other = (edge if edge.tail == node else edge.reversed() for edge in edges)
    return one.reversed().access == other.access


def _chains(edges: list[Edge], touching: dict[int, list[int]], through: set[int]) -> Iterator[list[Edge]]:
    used = [False] * len(edges)
    # What is left after the junctions is rings without any.
    for start in [*(node for node in touching if node not in through), *sorted(through)]:
        for at in touching[start]:
            chain, node = [], start
            while not used[at] and (edges[at].tail == node or edges[at].two_way):
                used[at], edge = True, edges[at]
                chain.append(edge if edge.tail == node else edge.reversed())
                if (node := chain[-1].head) in through:
                    at = sum(touching[node]) - at
            if chain:
                yield chain
