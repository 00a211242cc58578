"""Stops that are unsafe."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from audit.road_map import RoadMap, Step
from audit.signs import MAIN, number, through_steps
from audit.terms import Terms


def bad_stops(roads: RoadMap, steps: list[Step], stops: np.ndarray) -> Iterator[str]:
    """A stop is 2.5 m from the middle of its road, or on it."""
    lines = [roads.line([step]) for step in steps]
    for stop in shapely.points(stops):
        metres = shapely.distance(lines, stop)
        misfit = np.minimum(metres, np.abs(metres - 2.5))
        for way in {steps[at].way for at in np.flatnonzero(misfit <= misfit.min() + 0.1)}:
            tags = roads.way_tags[way]
            fast = tags["highway"].startswith("motorway") or tags.get("motorroad") == "yes"
            fast |= 80 <= number(tags.get("maxspeed", "0")) < math.inf
            zones = (tags.get(key, "") for key in ("maxspeed:type", "source:maxspeed", "zone:traffic"))
            fast |= "rural" in tags.get("maxspeed", "".join(zones) * (tags["highway"] in MAIN))
            if fast or tags.get("junction") == "roundabout" or tags.get("foot") == "no":
                yield f"way {way}: a stop on a roundabout, a fast road or where nobody may walk"


def stops_in_the_way(roads: RoadMap, steps: list[Step], stops: np.ndarray, terms: Terms) -> Iterator[str]:
    for node in {step.head for step in steps}:
        metres = np.hypot(*(stops - roads.xy[node]).T).min()
        if metres < 12 and roads.node_tags.get(node, {}).get("railway") == "level_crossing":
            yield f"node {node}: a stop on a level crossing"
        if metres < 7 and len({step.head for step in through_steps(roads, node, terms)}) > 2:
            yield f"node {node}: a stop in a junction"


def far_sides(roads: RoadMap, steps: list[Step], stops: np.ndarray, line: np.ndarray, terms: Terms) -> Iterator[str]:
    """A stop at a kerb must lie on the truck's own side, as its drawn `line` passes it."""
    lines = [roads.line([step]) for step in steps]
    tails, heads = (np.array([roads.xy[step[end]] for step in steps]) for end in (0, 1))
    for stop in stops:
        metres, ahead, aside = shapely.distance(lines, shapely.Point(stop)), heads - tails, stop - tails
        on_the_left = ahead[:, 0] * aside[:, 1] > ahead[:, 1] * aside[:, 0]
        at = 1 + np.hypot(*(line[1:-1] - stop).T).argmin()
        onward = ahead @ (line[at + 1] - line[at - 1]) > 0
        if metres.min() > 1 and not (on_the_left == terms.left)[onward & (metres < 3)].any():
            yield f"way {steps[metres.argmin()].way}: a stop on the far side of the street"
