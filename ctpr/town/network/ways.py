"""The file's roads and paths, as edges between numbered nodes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ctpr.town.geometry import Floats, Plane
from ctpr.town.operation.truck import Truck
from ctpr.town.osm.extract import Extract
from ctpr.town.rules.tags import (
    RAIL_SETBACK,
    RAILS,
    ROAD_KINDS,
    Road,
    blocks_trucks,
    blocks_walkers,
    road,
    setback,
    walkable,
)

Kinds = frozenset[int]  # of truck, by their place in the fleet


class Access(NamedTuple):
    """Who may drive along an edge, who against it, and who only on the way to a stop there."""

    along: Kinds
    against: Kinds
    local: Kinds

    def of(self, kind: int) -> tuple[bool, bool, bool]:
        return kind in self.along, kind in self.against, kind in self.local


class Edge(NamedTuple):
    """Two consecutive OpenStreetMap nodes, as numbers in `Ways`. A one-way edge leads from `tail` to `head`."""

    tail: int
    head: int
    road: Road  # as the slowest kind of truck finds it
    access: Access

    @property
    def two_way(self) -> bool:
        return bool(self.access.along and self.access.against)

    def reversed(self) -> "Edge":
        along, against, local = self.access
        return Edge(self.head, self.tail, self.road, Access(against, along, local))


class Ways:
    """`number` maps OpenStreetMap's ids to rows of `xy`, which are in metres.

    `driven` has the edges that any of the trucks may drive, and `barriers` the nodes that stop only some of them.
    `setbacks` has the metres that stops keep from some nodes.
    """

    def __init__(self, extract: Extract, plane: Plane, trucks: Sequence[Truck]) -> None:
        positions = {node: at for way in extract.highways for node, at in zip(way.nodes, way.positions, strict=True)}
        self.number = {node: number for number, node in enumerate(positions)}
        self._originals: list[int] = []  # of each copy of a node
        obstacles = [(node, tags) for node, tags in extract.obstacles.items() if node in positions]
        rails = {node for way in extract.rails_and_rivers if way.tags.get("railway") in RAILS for node in way.nodes}
        self.setbacks = {self.number[node]: metres for node, tags in obstacles if (metres := setback(tags))}
        self.setbacks |= {self.number[node]: RAIL_SETBACK for node in rails & positions.keys()}
        stopped = {node: _kinds(blocks_trucks(tags, truck) for truck in trucks) for node, tags in obstacles}
        closed = {node for node, kinds in stopped.items() if len(kinds) == len(trucks)}
        self.barriers = {self.number[node]: kinds for node, kinds in stopped.items() if 0 < len(kinds) < len(trucks)}
        walled = {node for node, tags in obstacles if blocks_walkers(tags)}
        self._walled = {self.number[node] for node in walled}
        driven: list[Edge] = []
        self.walked_roads: list[tuple[int, int]] = []
        self.walked_paths: list[tuple[int, int]] = []
        for way in extract.highways:
            uses = [road(way.tags, truck) for truck in trucks]
            if use := min(filter(None, uses), key=lambda own: own.speed, default=None):
                nodes, access = _directed(way.nodes, uses)
                driven += [Edge(tail, head, use, access) for tail, head in self._edges(nodes, closed)]
            if walkable(way.tags, use):
                walked = self.walked_roads if way.tags["highway"] in ROAD_KINDS else self.walked_paths
                walked += self._edges(way.nodes, walled)
        # Ways that are mapped twice would make a junction of every node.
        self.driven = list({(*sorted(e[:2]), True) if e.two_way else (*e[:2], False): e for e in driven}.values())
        xy = plane.metres(list(positions.values()))
        self.xy: Floats = np.concatenate([xy, xy[self._originals]])

    def for_walkers(self, number: int) -> int:
        """The node itself for a copy at a bollard or the like, which stops only the truck."""
        original = number if number < len(self.number) else self._originals[number - len(self.number)]
        return number if original in self._walled else original

    def _edges(self, nodes: list[int], blocked: set[int]) -> Iterator[tuple[int, int]]:
        """Each edge at a blocked node ends in its own copy of that node, so nothing leads through."""
        for ends in pairwise(nodes):
            if ends[0] != ends[1]:
                tail, head = (self._copy(node) if node in blocked else self.number[node] for node in ends)
                yield tail, head

    def _copy(self, node: int) -> int:
        self._originals.append(self.number[node])
        return len(self.number) + len(self._originals) - 1


def _kinds(flags: Iterable[object]) -> Kinds:
    return frozenset(kind for kind, flag in enumerate(flags) if flag)


def _directed(nodes: list[int], uses: list[Road | None]) -> tuple[list[int], Access]:
    """A way's nodes in an order in which some truck may drive them."""
    forward, backward = _kinds(use and use.forward for use in uses), _kinds(use and use.backward for use in uses)
    local = _kinds(use and use.is_local for use in uses)
    return (nodes, Access(forward, backward, local)) if forward else (nodes[::-1], Access(backward, forward, local))
