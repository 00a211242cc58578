"""The closed roads that may be why homes are not served."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from ctpr.town.geometry import Flags, Floats, Plane
from ctpr.town.operation.truck import Truck
from ctpr.town.osm.extract import Extract
from ctpr.town.places.opened import way_name
from ctpr.town.rules.limits import unfit
from ctpr.town.rules.tags import ROAD_KINDS, opened, road

_NEAR, _BESIDE = 500, 60  # metres
_MOST_NAMED = 3


class Closures(NamedTuple):
    """Those near the most homes come first."""

    signed: list[str]  # closed by a limit, their state or a ban for some hours; with those tags
    private: list[str]  # tracks and private roads, which --open would open
    beside: Flags  # by home: it stands at a closed road of either kind


def closures_near(homes: Floats, extract: Extract, plane: Plane, truck: Truck) -> Closures:
    tree, beside = shapely.STRtree(shapely.points(homes)), np.zeros(len(homes), bool)
    signed: dict[str, set[int]] = defaultdict(set)
    private: dict[str, set[int]] = defaultdict(set)
    roads = [way for way in extract.highways if way.tags["highway"] in ROAD_KINDS]
    xy = plane.metres([position for way in roads for position in way.positions])
    lines = shapely.linestrings(xy, indices=np.repeat(range(len(roads)), [len(way.nodes) for way in roads]))
    for at in np.unique(tree.query(lines, "dwithin", distance=_NEAR)[0]):
        if road((way := roads[at]).tags, truck):
            continue
        near, at_it = (tree.query(lines[at], "dwithin", distance=metres) for metres in (_NEAR, _BESIDE))
        beside[at_it] = True
        faults = unfit(way.tags, truck)
        signs = {key: value for key, value in way.tags.items() if _is_sign(key) or key in faults}
        if signs and road({key: value for key, value in way.tags.items() if key not in signs}, truck):
            signed[f"{way_name(way)} ({', '.join(map('='.join, signs.items()))})"].update(near)
        elif road(opened(way.tags), truck):
            private[way_name(way)].update(at_it)
    return Closures(_foremost(signed), _foremost(private), beside)


def _foremost(homes: dict[str, set[int]]) -> list[str]:
    return sorted(filter(homes.get, homes), key=lambda label: -len(homes[label]))[:_MOST_NAMED]


def _is_sign(key: str) -> bool:
    return (key.startswith("max") or key.endswith(":conditional")) and not key.startswith("maxspeed")
