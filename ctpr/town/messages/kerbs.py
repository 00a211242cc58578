"""On which side of the street each candidate stands, in words for drivers and residents."""

from collections import defaultdict

import numpy as np

from ctpr.town.messages.wording import compass
from ctpr.town.network.streets import point_of
from ctpr.town.residents.doors import UNSERVED
from ctpr.town.survey import Town


def kerb_names(town: Town, candidates: list[int]) -> list[str]:
    """Right and left are the truck's. On a one-way street, the side is that of the site or of most homes."""
    streets, served = town.streets, town.doors.nodes != UNSERVED
    arms = defaultdict(list)
    for street in streets.streets:
        for end in (0, -1):
            arms[street.points[end]].append(street.edges[end].road.name)
    points = point_of(town.doors.nodes[served])
    votes = np.bincount(points, np.sign(streets.to_the_kerb(town.homes.xy[served], points)), len(streets.points))
    for site in (*town.sites, *town.required):
        at = point_of(np.array([site.node]))
        votes[at] = streets.to_the_kerb(site.xy[None], at)
    names, (near, far) = [], ("right", "left")[:: streets.hand]
    for node, point in zip(candidates, point_of(np.array(candidates)).tolist(), strict=True):
        if point < streets.num_junctions:
            other = next((name for name in arms[point] if name not in ("", streets.points[point].edge.road.name)), "")
            where = f"corner of {other}" if other else "dead end" if len(arms[point]) == 1 else "junction"
            names.append(f"{near}, {where}")
        else:
            two_way = streets.points[point].edge.two_way
            is_near = node % 2 if two_way else votes[point] >= 0
            facing = streets.kerb[point] * (1 if is_near else -1)
            names.append(f"{near if two_way or is_near else far} ({compass(*facing)})")
    return names
