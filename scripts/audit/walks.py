"""Walks that cannot be made, that break a promise, or that a revision changed without need."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from audit.road_map import BESIDE, RoadMap
from audit.terms import Place


def impossible_walks(roads: RoadMap, features: list[dict]) -> Iterator[str]:
    """No walk is shorter than the straight line, or than the way by a crossing or an end of what lies across it."""
    divides = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(roads.divides)))
    divide_tree, path_tree = shapely.STRtree(divides), shapely.STRtree(roads.paths)
    gaps = {}
    for walk in (feature for feature in features if feature["properties"]["kind"] == "walk"):
        home, stop = ends = roads.scale * walk["geometry"]["coordinates"]
        least = math.dist(home, stop)
        for at in divide_tree.query(line := shapely.linestrings(ends), "intersects"):
            if at not in gaps:
                crossed = shapely.intersection(divides[at], path_tree.geometries[path_tree.query(divides[at])])
                gaps[at] = shapely.get_coordinates([*crossed, divides[at].boundary])
            if len(gaps[at]) and shapely.get_num_geometries(line.intersection(divides[at])) % 2:
                least = max(least, (np.hypot(*(gaps[at] - home).T) + np.hypot(*(gaps[at] - stop).T)).min())
        if (metres := walk["properties"]["whole_metres"]) < 0.99 * least - BESIDE:
            lon, lat = walk["geometry"]["coordinates"][0]
            yield f"home at {lat},{lon}: said to walk {metres} m, but must walk at least {least:.0f} m"


def broken_promises(town: dict, features: list[dict]) -> Iterator[str]:
    """Under a limit from the door, only a home that has no candidate within it may walk farther."""
    walks = (feature["properties"]["whole_metres"] for feature in features if feature["properties"]["kind"] == "walk")
    if town.get("walk_from") == "door" and town["walk"]:
        for (lon, lat, *_), listed, metres in zip(town["homes"], town["whole_walks"], walks, strict=True):
            if metres > max(town["walk"], min(listed)):
                yield f"home at {lat},{lon}: walks {metres} m from the door"


def moved_homes(before: list[dict], after: list[dict]) -> list[tuple[float, float]]:
    """The longitude and latitude of each home whose walk ends elsewhere."""
    old, new = (
        dict(map(tuple, f["geometry"]["coordinates"]) for f in features if f["properties"]["kind"] == "walk")
        for features in (before, after)
    )
    return [home for home, point in new.items() if old.get(home, point) != point]


def needless_moves(roads: RoadMap, before: list[dict], after: list[dict], banned: Place, near: float) -> Iterator[str]:
    """After a point was forbidden, no stop is left there, and only homes `near` it have moved."""
    place = roads.scale * banned[::-1]
    stops = (f["geometry"]["coordinates"] for f in after if f["properties"]["kind"] == "stop")
    if any(math.dist(roads.scale * stop, place) < 25 for stop in stops):
        yield "a stop is at the forbidden point"
    for lon, lat in moved_homes(before, after):
        if (metres := math.dist(roads.scale * (lon, lat), place)) > near:
            yield f"home at {lat},{lon}: has another point, although {metres:.0f} m from the forbidden one"
