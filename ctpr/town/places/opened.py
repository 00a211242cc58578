"""The tracks and private roads that the planner opens to the truck."""

from collections.abc import Sequence

from ctpr.errors import InputError, did_you_mean
from ctpr.town.operation.truck import Truck
from ctpr.town.osm.extract import Way
from ctpr.town.rules.tags import ROAD_KINDS, opened, road


def with_opened(highways: list[Way], names: Sequence[str], trucks: Sequence[Truck]) -> list[Way]:
    """Each name is that of a road, or a way's id as in `w123`."""
    ways = list(highways)
    roads = [(at, way) for at, way in enumerate(ways) if way.tags["highway"] in ROAD_KINDS]
    for name in names:
        named = [(at, way) for at, way in roads if name.casefold() in (way_name(way).casefold(), f"w{way.id}")]
        if not named:
            hint = did_you_mean(name, {way_name(way) for _, way in roads})
            raise InputError(f"--open: no road or track is called {name!r}{hint}")
        for at, way in named:
            if not all(road(way.tags, truck) for truck in trucks):
                ways[at] = way._replace(tags=opened(way.tags))
        if not any(road(ways[at].tags, truck) for at, _ in named for truck in trucks):
            raise InputError(f"--open: {name!r} stays closed, since the truck is too heavy or too large for it")
    return ways


def way_name(way: Way) -> str:
    return way.tags.get("name") or way.tags.get("ref") or f"w{way.id}"
