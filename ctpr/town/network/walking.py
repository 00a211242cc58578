"""Walking distances between points, along streets and paths, in either direction and on either side."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ctpr.town.geometry import Flags, Floats, Ints, lengths, sparse_graph
from ctpr.town.network.divides import Divides
from ctpr.town.network.streets import Streets
from ctpr.town.network.ways import Ways

_TILE = 300  # metres
_SLACK = 1e-6
_FARTHEST_ROAD = 300  # metres, for a home that is divided from the nearest


class Footpaths:
    """A graph of the streets' points, followed by the nodes of all ways."""

    def __init__(self, ways: Ways, streets: Streets, divides: Divides) -> None:
        self.divides = divides
        self._along_roads = np.array(list(_through_points(streets, ways)), np.int64).reshape(-1, 2)
        paths = len(streets.points) + np.array(ways.walked_paths, np.int64).reshape(-1, 2)
        self.xy = np.concatenate([streets.xy, ways.xy])
        junctions = np.flatnonzero(streets.may_stop[: streets.num_junctions])
        nodes = [len(streets.points) + ways.for_walkers(streets.points[at].edge.tail) for at in junctions]
        ends = np.concatenate([self._along_roads, paths, np.column_stack([junctions, nodes]).astype(np.int64)])
        tails, heads = np.concatenate([ends, ends[:, ::-1]]).T
        self._graph = sparse_graph(tails, heads, lengths(self.xy[tails] - self.xy[heads]), len(self.xy))
        self._tree = KDTree(self.xy)

    def ways_in(self, places: Floats) -> tuple[Ints, Floats]:
        """For each place, both ends of the nearest piece of road, and the metres straight to the road and along it."""
        points = shapely.points(places)
        found = self._road_tree.nearest(points)
        stranded = np.zeros(len(places), bool)
        for at in np.flatnonzero(self._divided(points, found)):
            near = self._road_tree.query(points[at], "dwithin", distance=_FARTHEST_ROAD)
            if len(near := near[~self._divided(points[at], near)]):
                found[at] = near[shapely.distance(self._road_tree.geometries[near], points[at]).argmin()]
            stranded[at] = not len(near)
        pieces = self._road_tree.geometries[found]
        along = shapely.line_locate_point(pieces, points)
        metres = shapely.distance(pieces, points) + np.array([along, shapely.length(pieces) - along])
        metres[np.isnan(metres) | stranded] = np.inf
        return self._along_roads[found], metres.T

    def nearest_node(self, places: Floats, farthest: float) -> Ints:
        """Of any road or path, on each place's own side of the divides; or -1."""
        return self.divides.nearest(places, self.xy, np.diff(self._graph.indptr) > 0, farthest)

    def nearest(self, starts: Ints, targets: Ints) -> tuple[Ints, Floats]:
        """The nearest target to each start, however far. Where no path leads to any, the straight line counts."""
        metres, _, found = dijkstra(self._graph, indices=targets, min_only=True, return_predecessors=True)
        straight, closest = KDTree(self.xy[targets]).query(self.xy[starts])
        on_foot = found[starts] >= 0
        return np.where(on_foot, found[starts], targets[closest]), np.where(on_foot, metres[starts], straight)

    def within(self, starts: Ints, targets: Flags, limit: float) -> Iterator[tuple[int, Ints, Floats]]:
        """Each start with the target points at most `limit` metres away on foot, and their distances.

        A walk stays within `limit` of its start, so each tile of starts needs only the graph around it.
        """
        tiles: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for start, tile in zip(starts.tolist(), (self.xy[starts] // _TILE).astype(int).tolist(), strict=True):
            tiles[tuple(tile)].append(start)
        for corner, members in tiles.items():
            centre = (np.array(corner) + 0.5) * _TILE
            near = np.array(self._tree.query_ball_point(centre, _TILE / 2 + limit + 1, p=np.inf, return_sorted=True))
            table = dijkstra(self._graph[near][:, near], indices=np.searchsorted(near, members), limit=limit + _SLACK)
            points = near[near < len(targets)]
            for start, row in zip(members, table[:, : len(points)], strict=True):
                found = np.isfinite(row) & targets[points]
                yield start, points[found], row[found]

    def _divided(self, points: np.ndarray, pieces: Ints) -> Flags:
        ends = shapely.get_coordinates(shapely.shortest_line(points, self._road_tree.geometries[pieces]))
        return self.divides.between(ends[::2], ends[1::2])

    @cached_property
    def _road_tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.xy[self._along_roads]))


def _through_points(streets: Streets, ways: Ways) -> Iterator[tuple[int, int]]:
    """The edges of the roads, with each point between junctions threaded into the one that it lies on."""
    first = len(streets.points)
    on_edge: dict[tuple[int, int], list[int]] = defaultdict(list)
    for number in filter(streets.may_stop.__getitem__, range(streets.num_junctions, first)):  # in order along a street
        edge = streets.points[number].edge
        on_edge[ways.for_walkers(edge.tail), ways.for_walkers(edge.head)].append(number)
    bare = [ends for ends in ways.walked_roads if ends not in on_edge and ends[::-1] not in on_edge]
    for (tail, head), points in (dict.fromkeys(bare, ()) | on_edge).items():
        yield from pairwise([first + tail, *points, first + head])
