"""The signs that may be why homes are not served."""

import shapely

from ctpr.town.geometry import Floats, Plane
from ctpr.town.operation.truck import Truck
from ctpr.town.osm.extract import Extract
from ctpr.town.rules.limits import unfit
from ctpr.town.rules.tags import road

_NEAR = 500  # metres
_MOST_NAMED = 3


def closures_near(homes: Floats, extract: Extract, plane: Plane, truck: Truck) -> list[str]:
    """The roads closed by a limit, their state or a ban for some hours, with those tags. The most homes first."""
    tree = shapely.STRtree(shapely.points(homes))
    near: dict[str, int] = {}
    for way in extract.highways if len(homes) else ():
        faults = unfit(way.tags, truck)
        signs = {key: value for key, value in way.tags.items() if _is_sign(key) or key in faults}
        others = {key: value for key, value in way.tags.items() if key not in signs}
        if signs and not road(way.tags, truck) and (otherwise := road(others, truck)):
            label = f"{otherwise.name or f'way {way.id}'} ({', '.join(map('='.join, signs.items()))})"
            found = tree.query(shapely.linestrings(plane.metres(way.positions)), "dwithin", distance=_NEAR)
            near[label] = max(near.get(label, 0), len(found))
    return sorted(filter(near.get, near), key=lambda label: -near[label])[:_MOST_NAMED]


def _is_sign(key: str) -> bool:
    return (key.startswith("max") or key.endswith(":conditional")) and not key.startswith("maxspeed")
