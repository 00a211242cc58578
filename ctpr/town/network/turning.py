"""Where a truck would turn round, and where it must not although no sign says so.

It does not turn from one carriageway of a main road sharply into the other. A main road that ends for the truck, or
leaves the file, is a dead end.
"""

from collections.abc import Iterator
from itertools import product

from ctpr.town.geometry import Floats, lengths
from ctpr.town.network.streets import Streets
from ctpr.town.rules.tags import MAIN_ROAD_RANK, Road

Direction = tuple[int, bool]  # a street, and whether it is driven from its start
Turns = tuple[Direction, ...]
Directions = dict[int, list[Direction]]  # by junction

_SHARP = -0.5  # the cosine of 120 degrees
_SHORTEST_DEAD_END = 25  # metres; to turn in a shorter one, the truck needs the road that it branches from


def reversals(streets: Streets, arriving: Directions, leaving: Directions) -> dict[Turns, int]:
    """With their junctions: back along the same street, or sharply from one carriageway into the other."""
    found: dict[Turns, int] = {}
    for junction, directions in leaving.items():
        for arrival, departure in product(arriving[junction], directions):
            one, other = streets.streets[arrival[0]], streets.streets[departure[0]]
            if one.two_way or other.two_way:
                if departure == (arrival[0], not arrival[1]):
                    found[arrival, departure] = junction
            elif _heading(one.xy[-2:]) @ _heading(other.xy[:2]) < _SHARP:
                found[arrival, departure] = junction
    return found


def forbidden_reversals(
    streets: Streets, kind: int, turning: dict[Turns, int], leaving: Directions, signed: set[Turns], careful: bool
) -> Iterator[Turns]:
    """On an expressway, or where a street merely goes on. If `careful`, also wherever a main road meets the junction.

    A truck that has no other way on turns all the same: the road ends there for it, or leaves the file.
    """
    ends = ((street.points[end], street.edges[end].road) for street in streets.streets for end in (0, -1))
    on_main_road = {junction for junction, road in ends if careful and _is_main(road)}
    joints, is_local = streets.joints(kind), [kind in street.access.local for street in streets.streets]
    for (arrival, departure), junction in turning.items():
        street = streets.streets[arrival[0]]
        road, start = street.edges[-1 if arrival[1] else 0].road, street.points[0 if arrival[1] else -1]
        ways_on = (way for way in leaving[junction] if (arrival, way) not in turning and (arrival, way) not in signed)
        if any(is_local[arrival[0]] or not is_local[at] for at, _ in ways_on):
            is_forbidden = junction in joints or junction in on_main_road or road.is_expressway
        else:
            is_forbidden = start in on_main_road and street.along[-1] < _SHORTEST_DEAD_END and not _is_main(road)
        if is_forbidden:
            yield arrival, departure


def _is_main(road: Road) -> bool:
    return road.rank <= MAIN_ROAD_RANK


def _heading(ends: Floats) -> Floats:
    return (step := ends[1] - ends[0]) / max(float(lengths(step)), 1e-9)
