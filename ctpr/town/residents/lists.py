"""Each home's list of candidates, and its walks to them."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ctpr.errors import InputError
from ctpr.problem.walking import MOST_LIST_ENTRIES
from ctpr.town.geometry import Flags, Floats, Ints
from ctpr.town.network.streets import SPACING, Streets, by_point, point_of
from ctpr.town.residents.doors import UNSERVED
from ctpr.town.survey import Town

_TRACED = 500  # metres beyond --walk to which whole walks to the planner's sites are traced from the building

Lists = dict[int, dict[int, int]]  # for each door, the metres to each node on its list, nearest first


class HomeList(NamedTuple):
    """A home's candidates, best first. Homes with the same door and nodes form a demand."""

    door: int
    nodes: tuple[int, ...]
    from_kerb: list[int]  # metres, by node
    from_door: list[int]


def home_lists(town: Town, walk: float, from_door: bool) -> list[HomeList]:
    """For each served home. Counted `from_door`, one that has no candidate within `walk` keeps its nearest."""
    # The way from the building may join the street some way from its node.
    reach = walk + SPACING * from_door
    lists, doors = _door_lists(town, reach), town.doors.nodes[town.doors.nodes != UNSERVED].tolist()
    found = []
    for door, whole in zip(doors, _whole_walks(town, lists, reach), strict=True):
        entries = [(*entry, metres) for entry, metres in zip(lists[door].items(), whole, strict=True)]
        if from_door:
            limit = max(walk, min(whole))
            entries = sorted((entry for entry in entries if entry[2] <= limit), key=lambda entry: entry[2])
        nodes, kerb_metres, door_metres = zip(*entries, strict=True)
        found.append(HomeList(door, nodes, list(kerb_metres), list(door_metres)))
    return found


def _door_lists(town: Town, walk: float) -> Lists:
    """Crossing the street is free, so both sides of a point follow each other. A door comes first on its own list.

    A wide street is crossed only on the way through a junction, so its other side is not on the lists of its own homes.
    """
    streets, doors, candidates = town.streets, set(town.doors.nodes.tolist()) - {UNSERVED}, _candidates(town)
    starts, targets = np.unique(point_of(np.array([*doors]))), by_point(candidates)
    # A home with none of the planner's sites within the walk goes to the nearest.
    fallback = town.footpaths.nearest(starts, np.flatnonzero(targets)) if town.sites else None
    lists, entries, across = {}, 0, _across_wide_streets(streets)
    for start, points, metres in town.footpaths.within(starts, targets, walk):
        most: float = math.floor(walk)
        if fallback and not len(points):
            points, metres = (column[starts == start] for column in fallback)
            most = math.inf
        nearest_first = sorted(zip(metres.tolist(), (points != start).tolist(), points.tolist(), strict=True))
        for door in doors.intersection(streets.sides(start)):
            own_side_first = 1 if door % 2 else -1
            listed = {
                node: round(min(distance, most))
                for distance, _, point in nearest_first
                for node in streets.sides(point)[::own_side_first]
                if candidates[node]
            }
            barred = across.get(door, ())
            lists[door] = {node: metres for node, metres in listed.items() if node not in barred} or listed
            if (entries := entries + len(lists[door])) > MOST_LIST_ENTRIES:
                raise InputError(f"this --walk gives lists of more than {MOST_LIST_ENTRIES:,} entries in all")
    return dict(sorted(lists.items()))


def _whole_walks(town: Town, lists: Lists, walk: float) -> list[list[int]]:
    """For each served home, the metres from the building to each node on its list.

    The walk goes straight to the nearest road that is open to walkers, and then along roads and paths. It goes straight
    to the home's own node instead if that is near and the walk shorter, or if the roads are a very long way round.
    """
    served = town.doors.nodes != UNSERVED
    doors, approach = town.doors.nodes[served].tolist(), town.doors.approach[served]
    points = {door: point_of(np.array([*listed])) for door, listed in lists.items()}
    traced = [np.full(len(points[door]), np.inf) for door in doors]
    ends, metres = town.footpaths.ways_in(town.homes.xy[served])
    reach, is_near = walk + _TRACED * bool(town.sites), approach <= SPACING
    for homes, limit in ((is_near, reach + 2 * SPACING), (~is_near, reach + 2 * town.choices.farthest)):
        entering = _by_end(np.flatnonzero(homes), ends, metres)
        to_point = np.full(len(town.streets.points), np.inf)
        for start, found, distances in town.footpaths.within(np.array([*entering], int), town.doors.usable, limit):
            to_point[found] = distances
            for home, way_in in entering[start]:
                np.minimum(traced[home], way_in + to_point[points[doors[home]]], out=traced[home])
            to_point[found] = np.inf
    walks = []
    for door, row, to_door, near in zip(doors, traced, approach, is_near, strict=True):
        by_door = to_door + np.array([*lists[door].values()])
        walks.append(np.where(np.isinf(row) | (near & (by_door < row)), by_door, row).round().astype(int).tolist())
    return walks


def _candidates(town: Town) -> Flags:
    """By node."""
    if town.sites:
        return np.isin(np.arange(town.streets.num_nodes), [site.node for site in (*town.sites, *town.required)])
    return town.doors.reachable & np.append(False, np.repeat(town.inside & town.doors.usable, 2))


def _across_wide_streets(streets: Streets) -> dict[int, set[int]]:
    """For each node of a street that is wide anywhere, the nodes on its other side."""
    across: dict[int, set[int]] = {}
    for street in streets.streets:
        if street.two_way and any(edge.road.is_wide for edge in street.edges):
            one, other = ({2 * point + side for point in street.points[1:-1]} for side in (1, 2))
            across |= dict.fromkeys(one, other) | dict.fromkeys(other, one)
    return across


def _by_end(homes: Ints, ends: Ints, metres: Floats) -> dict[int, list[tuple[int, float]]]:
    entering = defaultdict(list)
    for home in homes.tolist():
        for end, way_in in zip(ends[home].tolist(), metres[home].tolist(), strict=True):
            entering[end].append((home, way_in))
    return entering
