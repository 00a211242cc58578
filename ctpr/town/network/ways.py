"""The file's roads and paths, as edges between numbered nodes."""

from collections.abc import Iterator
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


class Edge(NamedTuple):
    """Two consecutive OpenStreetMap nodes, as numbers in `Ways`. A one-way edge leads from `tail` to `head`."""

    tail: int
    head: int
    road: Road

    @property
    def two_way(self) -> bool:
        return self.road.forward and self.road.backward


class Ways:
    """`number` maps OpenStreetMap's ids to rows of `xy`, which are in metres.

    `setbacks` has the metres that stops keep from some nodes.
    """

    def __init__(self, extract: Extract, plane: Plane, truck: Truck) -> None:
        positions = {node: at for way in extract.highways for node, at in zip(way.nodes, way.positions, strict=True)}
        self.number = {node: number for number, node in enumerate(positions)}
        self._originals: list[int] = []  # of each copy of a node
        obstacles = [(node, tags) for node, tags in extract.obstacles.items() if node in positions]
        rails = {node for way in extract.rails_and_rivers if way.tags.get("railway") in RAILS for node in way.nodes}
        self.setbacks = {self.number[node]: metres for node, tags in obstacles if (metres := setback(tags))}
        self.setbacks |= {self.number[node]: RAIL_SETBACK for node in rails & positions.keys()}
        closed = {node for node, tags in obstacles if blocks_trucks(tags, truck)}
        walled = {node for node, tags in obstacles if blocks_walkers(tags)}
        self._walled = {self.number[node] for node in walled}
        driven: list[Edge] = []
        self.walked_roads: list[tuple[int, int]] = []
        self.walked_paths: list[tuple[int, int]] = []
        for way in extract.highways:
            if use := road(way.tags, truck):
                nodes = way.nodes if use.forward else way.nodes[::-1]
                driven += [Edge(tail, head, use) for tail, head in self._edges(nodes, closed)]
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
