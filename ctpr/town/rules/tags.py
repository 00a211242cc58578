"""What OpenStreetMap's tags say about who may use a way, how fast, and where a truck may stop."""

import re
from typing import NamedTuple

from ctpr.town.operation.truck import Truck
from ctpr.town.rules.conditions import Tags, applying_values, possible_values
from ctpr.town.rules.limits import too_tight, unfit
from ctpr.town.rules.measures import measure

# The roads that are open unless a tag closes them: their rank, most important first, and a truck's speed in km/h.
_ROADS = {
    **{"trunk": (0, 70), "primary": (0, 50), "motorway": (1, 80), "secondary": (1, 50), "tertiary": (2, 40)},
    **dict.fromkeys(("motorway_link", "trunk_link", "primary_link", "secondary_link"), (1, 40)),
    **{"tertiary_link": (2, 30), "unclassified": (3, 30), "road": (3, 30)},
    **{"residential": (4, 25), "living_street": (4, 10), "service": (5, 15)},
}
_OPEN_BY_TAG_ONLY = {"track": (5, 15), "pedestrian": (5, 10)}
ROAD_KINDS = _ROADS | _OPEN_BY_TAG_ONLY
MAIN_ROAD_RANK = 2
_FAST = 80  # km/h: no stops from this limit on
_SLOWEST = 5  # km/h
_PRIVATE_SERVICES = {"driveway", "parking_aisle", "drive-through", "emergency_access", "slipway"}
_PATHS = {"footway", "path", "steps", "cycleway", "bridleway", "corridor", "platform"}
_PASSABLE_BARRIERS = {
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "cattle_grid", "toll_booth", "border_control"),
    *("entrance", "sally_port", "kerb", "height_restrictor", "no"),
}
_MOVABLE_BARRIERS = {"bollard", "chain", "rope", "bar", "bump_gate", "hampshire_gate", "wedge", "yes"}
# The words in limits such as `DE:urban` or `GB:nsl_single`.
_IMPLIED_LIMITS = {"urban": 50, "walk": 7, "living_street": 7, "nsl_restricted": 48}
_IMPLIED_FAST = re.compile("none|rural|motorway|motorroad|trunk|expressway|national|nsl_single|nsl_dual")

_PERMITS = {"yes", "designated", "permissive", "destination", "delivery", "official", "discouraged"}
_BANS = {
    *("no", "private", "permit", "customers", "agricultural", "forestry", "military", "emergency"),
    *("psv", "bus", "residents", "employees"),
}
_DIRECTIONS = ":forward", ":backward"


class Road(NamedTuple):
    """A way that the truck may drive, along its nodes (`forward`), against them, or both."""

    name: str
    rank: int
    forward: bool
    backward: bool
    may_stop: bool
    may_turn: bool  # round, at its junctions
    speed: float  # m/s


def road(tags: Tags, truck: Truck) -> Road | None:
    """How the truck may use the way, or None if it may not."""
    kind = tags.get("highway", "")
    if kind not in ROAD_KINDS or tags.get("area") == "yes" or unfit(tags, truck):
        return None
    default = kind in _ROADS and tags.get("service") not in _PRIVATE_SERVICES
    forward, backward = (
        is_open and _admits(tags, truck, default, direction) and not too_tight(tags, truck, direction)
        for is_open, direction in zip(_directions(tags, truck), _DIRECTIONS, strict=True)
    )
    if not (forward or backward):
        return None
    rank, usual = ROAD_KINDS[kind]
    limits = _speed_limits(tags, "maxspeed")
    expressway = _is_motorway(tags) or tags.get("expressway") == "yes" or kind == "trunk_link"
    expressway |= kind == "trunk" and max(limits, default=_FAST) >= _FAST
    may_stop = not expressway and max(limits, default=0) < _FAST and _has_a_kerb(tags)
    speed = max(_SLOWEST, min([usual, *limits, *_speed_limits(tags, f"maxspeed:{truck.modes[0]}")])) / 3.6
    return Road(tags.get("name") or tags.get("ref", ""), rank, forward, backward, may_stop, not expressway, speed)


def walkable(tags: Tags, driven: Road | None) -> bool:
    """Residents may walk wherever the truck may stop, and on any other way that is open to pedestrians."""
    if driven and driven.may_stop:
        return True
    kind = tags.get("highway")
    return (kind in ROAD_KINDS or kind in _PATHS) and _admits_walkers(tags, not _is_motorway(tags))


def blocks_trucks(node: Tags, truck: Truck) -> bool:
    """A node has no direction of its own, so a limit for either one closes it."""
    if any(too_tight(node, truck, direction) for direction in _DIRECTIONS):
        return True
    if "barrier" not in node:
        return False
    opens = node["barrier"] in _PASSABLE_BARRIERS or (node["barrier"] in _MOVABLE_BARRIERS and "access" in node)
    return not _admits(node, truck, opens and node.get("locked") != "yes")


def blocks_walkers(node: Tags) -> bool:
    if "barrier" not in node:
        return False
    return not _admits_walkers(node, node["barrier"] not in ("wall", "fence") and node.get("locked") != "yes")


def _verdict(value: str) -> bool | None:
    words = set(re.split(r"[;,\s]+", value))
    return bool(words & _PERMITS) if words & (_PERMITS | _BANS) else None


def _admits(tags: Tags, truck: Truck, default: bool, direction: str = "") -> bool:
    # A general `access=yes` does not make a driveway or a pedestrian zone a road for trucks.
    modes = (*truck.modes, "access") if default else truck.modes
    for value, certain in possible_values(tags, (key for mode in modes for key in (mode + direction, mode)), truck):
        if (verdict := _verdict(value)) is False or (verdict and certain):
            return verdict
    return default


def _admits_walkers(tags: Tags, default: bool) -> bool:
    verdicts = (_verdict(tags[key]) for key in ("foot", "access") if key in tags)
    return next((verdict for verdict in verdicts if verdict is not None), default)


def _has_a_kerb(tags: Tags) -> bool:
    """Whether residents can bring their waste to the side of the road."""
    if _is_roundabout(tags) or tags.get("tunnel", "no") != "no" or tags.get("bridge", "no") != "no":
        return False
    # Those who live on a private road may walk on it.
    return _verdict(tags["foot"]) is not False if "foot" in tags else tags.get("access") != "no"


def _directions(tags: Tags, truck: Truck) -> tuple[bool, bool]:
    implied = "yes" if _is_roundabout(tags) or tags.get("highway") == "motorway" else "no"
    keys = *(f"oneway:{mode}" for mode in truck.modes), "oneway"
    values = {value.lower() for value in applying_values(tags, keys, truck, implied)}
    # A reversible road is open in each direction only at some hours.
    return not values & {"-1", "reverse", "reversible"}, not values & {"yes", "true", "1", "reversible"}


def _speed_limits(tags: Tags, key: str) -> list[float]:
    stated = [tags[key + direction] for direction in ("", *_DIRECTIONS) if key + direction in tags]
    limits = []
    for value in (value for text in stated for value in text.split(";")):
        word = value.partition(":")[2] or value
        limit = _FAST if _IMPLIED_FAST.match(word) else _IMPLIED_LIMITS.get(word) or measure(word.strip("zone:"))
        if limit:
            limits.append(limit)
    return limits


def _is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def _is_motorway(tags: Tags) -> bool:
    return tags.get("highway") in ("motorway", "motorway_link") or tags.get("motorroad") == "yes"
