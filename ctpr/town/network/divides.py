"""Railways, rivers and large roads: the lines that nobody crosses on the way from the door to the street."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from ctpr.town.geometry import Flags, Floats, Ints, Plane, lengths
from ctpr.town.osm.extract import Extract
from ctpr.town.rules.tags import parts_walkers

_SHORT_OF = 1  # metres; a walk to the middle of a wide road does not cross it


class Divides:
    def __init__(self, extract: Extract, plane: Plane) -> None:
        ways = (way for way in (*extract.highways, *extract.rails_and_rivers) if parts_walkers(way.tags))
        self._tree = shapely.STRtree([shapely.linestrings(plane.metres(way.positions)) for way in ways])

    def between(self, starts: Floats, ends: Floats) -> Flags:
        """Whether one lies across each straight line."""
        steps = ends - starts
        ends = ends - _SHORT_OF * steps / np.maximum(lengths(steps), _SHORT_OF)[:, None]
        lines = shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=1))
        return np.isin(range(len(lines)), self._tree.query(lines, "intersects")[0])

    def nearest(self, places: Floats, xy: Floats, among: Flags, farthest: float) -> Ints:
        """For each place, the nearest row of `xy` that none divides it from, or -1."""
        rows = np.append(np.flatnonzero(among), -1)
        tree = KDTree(xy[among])
        found = rows[tree.query(places, distance_upper_bound=farthest)[1]]
        for at in np.flatnonzero((found >= 0) & self.between(places, xy[found])):
            near = rows[tree.query_ball_point(places[at], farthest)]
            near = near[~self.between(places[at], xy[near])]
            found[at] = near[lengths(xy[near] - places[at]).argmin()] if len(near) else -1
        return found
