"""The extract's own ways, and the steps along them that a drawn line takes."""

import math
from collections import defaultdict
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
import shapely
from osmium.filter import EmptyTagFilter
from scipy.spatial import KDTree

FOOTPATHS = {"footway", "path", "steps", "cycleway", "bridleway", "corridor", "platform", "construction", "proposed"}
AT_A_NODE, BESIDE = 0.15, 5  # metres; tours are drawn along the kerb, and with small bends left out

Tags = dict[str, str]


class Step(NamedTuple):
    tail: int
    head: int
    way: int
    forward: bool


class RoadMap:
    def __init__(self, path: Path, latitude: float) -> None:
        self.scale = np.array([math.cos(math.radians(latitude)), 1]) * 111_200
        self.xy: dict[int, np.ndarray] = {}
        self.steps: dict[int, list[Step]] = defaultdict(list)
        self.way_tags: dict[int, Tags] = {}
        self.node_tags: dict[int, Tags] = {}
        self.restrictions: list[tuple[int, Tags, dict[str, list[int]]]] = []
        self.divides: list[shapely.LineString] = []  # railways, rivers and motorways on the ground
        self.paths: list[shapely.LineString] = []  # all other ways, whoever may use them
        file = osmium.io.File(str(path), "osm") if path.suffix == ".xml" else str(path)
        for entry in osmium.FileProcessor(file).with_locations().with_filter(EmptyTagFilter()):
            if entry.is_way():
                self._add_for_walkers(entry)
            if entry.is_node():
                self.node_tags[entry.id] = dict(entry.tags)
            elif entry.is_way() and entry.tags.get("highway", "path") not in FOOTPATHS:
                self._add(entry)
            elif entry.is_relation() and entry.tags.get("type", "").startswith("restriction"):
                roles = defaultdict(list)
                for member in entry.members:
                    roles[f"{member.role} {member.type}"].append(member.ref)
                self.restrictions.append((entry.id, dict(entry.tags), roles))
        self._nodes, self._tree = list(self.xy), KDTree(list(self.xy.values()))

    def _add(self, way: osmium.osm.Way) -> None:
        self.way_tags[way.id] = dict(way.tags)
        placed = {n.ref: self.scale * (n.lon, n.lat) for n in way.nodes if n.location.valid()}
        self.xy |= placed
        for tail, head in pairwise(node.ref for node in way.nodes):
            if tail != head and tail in placed and head in placed:
                self.steps[tail].append(Step(tail, head, way.id, True))
                self.steps[head].append(Step(head, tail, way.id, False))

    def _add_for_walkers(self, way: osmium.osm.Way) -> None:
        tags = way.tags
        divides = tags.get("railway") == "rail" or tags.get("waterway") == "river" or tags.get("highway") == "motorway"
        on_the_ground = all(tags.get(key, "no") == "no" for key in ("bridge", "tunnel", "covered"))
        for placed, nodes in groupby(way.nodes if divides or "highway" in tags else (), lambda n: n.location.valid()):
            if placed and len(line := [(node.lon, node.lat) for node in nodes]) > 1 and (on_the_ground or not divides):
                (self.divides if divides else self.paths).append(shapely.linestrings(self.scale * line))

    def trace(self, line: np.ndarray) -> list[Step] | None:
        """The steps under a line that starts and ends in a yard, or None if it leaves the roads."""
        metres, nearest = self._tree.query(line)
        marks = np.flatnonzero(metres < AT_A_NODE).tolist()
        node = {at: self._nodes[nearest[at]] for at in marks}
        if not marks:  # it stays between two nodes
            return (
                [] if all(shapely.dwithin(self.paths, at, BESIDE).any() for at in shapely.points(line[1:-1])) else None
            )
        lead_in = self._follow(node[marks[0]], line[1 : marks[0] + 1][::-1], None)
        parts = [lead_in and [Step(head, tail, way, not along) for tail, head, way, along in lead_in[::-1]]]
        parts += [self._follow(node[a], line[a : b + 1], node[b]) for a, b in pairwise(marks)]
        parts.append(self._follow(node[marks[-1]], line[marks[-1] : -1], None))
        return None if None in parts else [step for part in parts for step in part or ()]

    def line(self, steps: list[Step]) -> shapely.LineString:
        return shapely.linestrings([self.xy[steps[0].tail], *(self.xy[step.head] for step in steps)])

    def _follow(self, start: int, xy: np.ndarray, end: int | None) -> list[Step] | None:
        """The walk from `start` that keeps closest to the line. Without `end`, the line ends between two nodes."""
        if len(xy) < 2 or (start == end and len(xy) == 2):
            return []
        line, found = shapely.linestrings(xy), []
        stack = [[step] for step in self.steps[start]]
        while stack:
            last = (walk := stack.pop())[-1]
            if last.head == end or (end is None and shapely.dwithin(self.line([last]), shapely.Point(xy[-1]), BESIDE)):
                found.append(walk)
            if last.head != end and shapely.dwithin(line, shapely.Point(self.xy[last.head]), BESIDE):
                seen = {step.head for step in walk} | ({start} if len(walk) == 1 or start != end else set())
                stack += [[*walk, step] for step in self.steps[last.head] if step.head not in seen]
        fits = []
        for walk in found:
            if (misfit := shapely.distance(traced := self.line(walk), shapely.points(xy)).max()) <= BESIDE:
                # A loop fits as well in both directions, so see where each line is after a quarter of its length.
                early = shapely.distance(*shapely.line_interpolate_point([line, traced], 0.25, normalized=True))
                fits.append((round(misfit, 1), early * (start == end), traced.length, walk))
        return min(fits)[-1] if fits else None
