"""What OpenStreetMap's tags say about who may use a way, how fast, and where a truck may stop."""

import re
from typing import NamedTuple

from ctpr.town.operation.truck import PURPOSES, Truck
from ctpr.town.rules.conditions import Tags, applying_values, possible_values
from ctpr.town.rules.limits import too_tight, unfit
from ctpr.town.rules.measures import leading_number, measure

# The roads that are open unless a tag closes them: their rank, most important first, and a truck's speed in km/h.
_ROADS = {
    **{"trunk": (0, 70), "primary": (0, 50), "motorway": (1, 80), "secondary": (1, 50), "tertiary": (2, 40)},
    **dict.fromkeys(("motorway_link", "trunk_link", "primary_link", "secondary_link"), (1, 40)),
    **{"tertiary_link": (2, 30), "unclassified": (3, 30), "road": (3, 30)},
    **{"residential": (4, 25), "living_street": (4, 10), "service": (5, 15)},
}
_OPEN_BY_TAG_ONLY = {"track": (5, 15), "pedestrian": (5, 10)}
ROAD_KINDS = _ROADS | _OPEN_BY_TAG_ONLY
MAIN_ROAD_RANK, _LAST_THROUGH_ROAD = 2, 3
_FAST = 80  # km/h: no stops from this limit on
_WIDE = 4  # lanes: residents cross only at junctions
SETBACK, RAIL_SETBACK = 10, 15  # metres that a stop keeps from a junction or signals, and from a level crossing
RAILS = {"rail", "light_rail", "subway", "narrow_gauge", "funicular", "preserved"}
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
_ZONE_KEYS = "maxspeed:type", "zone:maxspeed", "source:maxspeed", "zone:traffic"
_IMPLIED_FAST = re.compile("none|rural|motorway|motorroad|trunk|expressway|national|nsl_single|nsl_dual")

_PERMITS = {"yes", "designated", "permissive", "official", "discouraged"}
_BANS = {
    *("no", "private", "permit", "customers", "agricultural", "forestry", "military", "emergency"),
    *("psv", "bus", "residents", "employees", *PURPOSES),
}
_DIRECTIONS = ":forward", ":backward"


class Road(NamedTuple):
    """A way that the truck may drive, along its nodes (`forward`), against them, or both."""

    name: str
    rank: int
    forward: bool
    backward: bool
    may_stop: bool
    is_expressway: bool
    is_wide: bool
    is_local: bool  # open only to those whose destination it is
    speed: float  # m/s


def road(tags: Tags, truck: Truck) -> Road | None:
    """How the truck may use the way, or None if it may not."""
    kind = tags.get("highway", "")
    if kind not in ROAD_KINDS or tags.get("area") == "yes" or unfit(tags, truck):
        return None
    forward, backward = _open_directions(tags, truck)
    if not (forward or backward):
        return None
    rank, usual = ROAD_KINDS[kind]
    claims = any(purpose in key + value for key, value in tags.items() for purpose in PURPOSES)
    is_local = claims and _open_directions(tags, truck._replace(purposes=())) != (forward, backward)
    limits, expressway = _general_limits(tags), _is_expressway(tags)
    may_stop = not expressway and max(limits, default=0) < _FAST and _has_a_kerb(tags)
    speed = max(_SLOWEST, min([usual, *limits, *_speed_limits(tags, f"maxspeed:{truck.modes[0]}")])) / 3.6
    name = tags.get("name") or tags.get("ref", "")
    return Road(name, rank, forward, backward, may_stop, expressway, _is_wide(tags), is_local, speed)


def opened(tags: Tags) -> Tags:
    """The way as if a sign admitted trucks that collect there. Its limits on weight and size remain."""
    kept = {key: value for key, value in tags.items() if not key.startswith(("hgv", "goods"))}
    return kept | dict.fromkeys(("hgv", "goods"), "destination")


def setback(node: Tags) -> float:
    """The metres that a stop keeps from this node."""
    if node.get("railway", "").endswith("level_crossing"):
        return RAIL_SETBACK
    return SETBACK * (node.get("highway") in ("mini_roundabout", "traffic_signals"))


def parts_walkers(way: Tags) -> bool:
    """Whether people cross this road, railway or river only where another way does."""
    if any(way.get(key, "no") != "no" for key in ("bridge", "tunnel", "covered")):
        return False
    if way.get("highway") in ROAD_KINDS:
        return _is_expressway(way) or _is_wide(way)
    return way.get("railway") in RAILS or way.get("waterway") in ("river", "canal")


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


def _open_directions(tags: Tags, truck: Truck) -> tuple[bool, ...]:
    default = tags["highway"] in _ROADS and tags.get("service") not in _PRIVATE_SERVICES
    return tuple(
        is_open and _admits(tags, truck, default, direction) and not too_tight(tags, truck, direction)
        for is_open, direction in zip(_directions(tags, truck), _DIRECTIONS, strict=True)
    )


def _verdict(value: str, purposes: tuple[str, ...] = PURPOSES) -> bool | None:
    words = set(re.split(r"[;,\s]+", value))
    return bool(words & {*_PERMITS, *purposes}) if words & (_PERMITS | _BANS) else None


def _admits(tags: Tags, truck: Truck, default: bool, direction: str = "") -> bool:
    # A general `access=yes` does not make a driveway or a pedestrian zone a road for trucks.
    modes = (*truck.modes, "access") if default else truck.modes
    for value, certain in possible_values(tags, (key for mode in modes for key in (mode + direction, mode)), truck):
        if (verdict := _verdict(value, truck.purposes)) is False or (verdict and certain):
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


def _general_limits(tags: Tags) -> list[float]:
    """Without a sign, the zone sets the limit. A farm's lane is slow even in a rural zone."""
    zones = [
        key for key in _ZONE_KEYS if ":" in tags.get(key, "") and ROAD_KINDS[tags["highway"]][0] <= _LAST_THROUGH_ROAD
    ]
    return next(filter(None, (_speed_limits(tags, key) for key in ("maxspeed", *zones))), [])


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


def _is_wide(tags: Tags) -> bool:
    return (leading_number(tags.get("lanes", "")) or 0) >= _WIDE


def _is_expressway(tags: Tags) -> bool:
    if tags["highway"] == "trunk" and max(_general_limits(tags), default=_FAST) >= _FAST:
        return True
    return _is_motorway(tags) or tags.get("expressway") == "yes" or tags["highway"] == "trunk_link"


def _is_motorway(tags: Tags) -> bool:
    return tags.get("highway") in ("motorway", "motorway_link") or tags.get("motorroad") == "yes"
