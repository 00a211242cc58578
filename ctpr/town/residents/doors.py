"""Where each home puts out its waste under door-to-door collection: the nearest point that the truck can reach."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ctpr.town.geometry import Flags, Floats, Ints, lengths
from ctpr.town.network.streets import SPACING, Streets, by_point
from ctpr.town.network.walking import Footpaths

UNSERVED = 0


class Doors(NamedTuple):
    nodes: Ints  # by home, or UNSERVED
    approach: Floats  # by home: the metres from the building to its node
    cut_off: Flags  # by home: its own street is out of the truck's reach
    divided: Flags  # by home: a railway, a river or a large road lies between it and all stops nearby
    reachable: Flags  # by node
    usable: Flags  # by point: the truck can reach it, and may stop


def find_doors(
    homes: Floats,
    points: Ints,
    streets: Streets,
    reachable: Flags,
    may_stop: Flags,
    footpaths: Footpaths,
    farthest: float,
) -> Doors:
    """`points` are the nearest at which a stop is allowed, or -1. No home is sent more than `farthest` metres.

    The result does not depend on the walking distance.
    """
    divided = (points < 0) & (nearest_point(homes, streets, may_stop, farthest) >= 0)
    usable = may_stop & by_point(reachable)
    cut_off = (points >= 0) & ~usable[points]
    # A home on a cut-off street uses another street beside it, or else walks out, as past a bollard.
    beside = footpaths.divides.nearest(homes, streets.xy, usable, min(SPACING, farthest))
    points = np.where(cut_off & (beside >= 0), beside, points)
    points[divided] = footpaths.nearest_node(homes[divided], farthest)  # a path may lead over or under
    approach, walks_out = lengths(homes - footpaths.xy[points]), (cut_off & (beside < 0)) | (divided & (points >= 0))
    ways_out = footpaths.within(np.unique(points[walks_out]), usable, farthest)
    exits = {start: (found[metres.argmin()], metres.min()) for start, found, metres in ways_out if len(found)}
    for home in np.flatnonzero(walks_out):
        points[home], metres = exits.get(points[home], (-1, 0))
        approach[home] += metres
    nodes = np.where(points >= 0, own_side(homes, points, streets, reachable), UNSERVED)
    return Doors(nodes, approach, cut_off, divided, reachable, usable)


def nearest_point(places: Floats, streets: Streets, among: Flags, farthest: float) -> Ints:
    """The nearest point to each place, or -1."""
    found = KDTree(streets.xy[among]).query(places, distance_upper_bound=farthest)[1]
    return np.append(np.flatnonzero(among), -1)[found]


def own_side(places: Floats, points: Ints, streets: Streets, reachable: Flags) -> Ints:
    """The node of each point that faces its place, or the other if turn restrictions keep the truck from that."""
    opposite = streets.two_sided[points] & (streets.to_the_kerb(places, points) < 0)
    return 2 * points + 1 + np.where(reachable[2 * points + 1 + opposite], opposite, ~opposite)
