"""Which buildings are homes, and how many people live in each: an estimate from footprints and tags.

A `building=yes` is a home if it has a home's size, has no tag of another use, and does not stand on land without homes.
Where most homes have a house number, it needs one too. Without `building:levels`, its kind gives the levels.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely

from ctpr.errors import InputError
from ctpr.town.geometry import Floats, Plane
from ctpr.town.osm.extract import Extract, Shape
from ctpr.town.residents.addresses import Address, address
from ctpr.town.rules.conditions import Tags
from ctpr.town.rules.measures import leading_number

_DEFAULT_LEVELS = {
    **dict.fromkeys(("bungalow", "static_caravan", "houseboat", "stilt_house", "ger"), 1),
    **dict.fromkeys(("house", "detached", "semidetached_house", "semi", "terrace", "residential", "farm", "yes"), 2),
    **dict.fromkeys(("apartments", "dormitory"), 3),
}
_OTHER_USES = {"amenity", "man_made", "power", "leisure", "tourism", "industrial", "aeroway", "railway"}
_DERELICT = "ruins", "ruined", "abandoned", "disused", "demolished", "razed", "destroyed"
_LAND_WITHOUT_HOMES = {"industrial", "commercial", "retail", "allotments", "cemetery", "military", "garages", "quarry"}
_SMALLEST_HOME, _SMALLEST_WITH_ADDRESS, _LARGEST_HOME = 50, 25, 1500  # square metres of a `building=yes`
_BLOCK_LEVELS = 4  # from here on, a larger building with an address is a block of flats, and no hall
# Square metres, with walls, stairs and attached garages. Fitted to the populations of Liechtenstein's municipalities.
_FLOOR_PER_PERSON = 125
_PEOPLE_PER_FLAT = 2.2
_WELL_ADDRESSED_SHARE, _WELL_ADDRESSED_COUNT = 2 / 3, 50
_COLUMNS = ["osm_id", "street", "housenumber", "postcode", "city"]


class Homes(NamedTuple):
    """Each home has a size in `unit`, and a record under `columns` that names it. `left_out` counts the rest."""

    xy: Floats
    sizes: Floats
    unit: str
    columns: list[str]
    records: list[list[str]]
    left_out: Counter[str]
    source: str = "estimated from the buildings"


def estimate_homes(extract: Extract, plane: Plane, outline: shapely.Geometry | None) -> Homes:
    """The homes whose centre lies within `outline`, which is in metres."""
    buildings = [b for b in extract.buildings if b.outline is not None and b.tags["building"] not in ("no", "entrance")]
    footprints = _in_metres(buildings, plane)
    centres = shapely.centroid(footprints)
    if outline is not None:
        inside = shapely.intersects(outline, centres)
        buildings = [building for building, within in zip(buildings, inside, strict=True) if within]
        footprints, centres = footprints[inside], centres[inside]
    if not buildings:
        where = "the file holds" if outline is None else "the chosen area holds"
        raise InputError(f"{where} no buildings; use an extract that has them, or list the homes with --households")

    tags, areas = [building.tags for building in buildings], shapely.area(footprints)
    addresses = _addresses(tags, footprints, extract, plane)
    addressed = np.array([bool(entry.number) for entry in addresses])
    plots = [plot for plot in extract.land if plot.outline and plot.tags["landuse"] in _LAND_WITHOUT_HOMES]
    on_other_land = np.isin(range(len(tags)), shapely.STRtree(centres).query(_in_metres(plots, plane), "intersects")[1])
    reasons = [_why_no_home(*facts) for facts in zip(tags, areas, addressed, on_other_land, strict=True)]
    is_home = np.array([not reason for reason in reasons])
    left_out = Counter(filter(None, reasons))

    # Where nearly every house has its number, an untyped building without one is a barn or a workshop.
    if (addressed & is_home).sum() >= max(_WELL_ADDRESSED_COUNT, _WELL_ADDRESSED_SHARE * is_home.sum()):
        outbuildings = is_home & ~addressed & np.array([entry["building"] == "yes" for entry in tags])
        left_out["without an address"] = int(outbuildings.sum())
        is_home &= ~outbuildings
    if not is_home.any():
        raise InputError(f"none of the {len(tags):,} buildings looks like a home; list the homes with --households")
    sizes = np.array([_inhabitants(tags[at], areas[at]) for at in np.flatnonzero(is_home)], float)
    records = [[buildings[at].id, *addresses[at]] for at in np.flatnonzero(is_home)]
    return Homes(shapely.get_coordinates(centres[is_home]), sizes, "inhabitants", _COLUMNS, records, +left_out)


def _addresses(tags: list[Tags], footprints: np.ndarray, extract: Extract, plane: Plane) -> list[Address]:
    """A building's own address, or else that of the nodes in it, such as its entrances."""
    inside: list[list[Address]] = [[] for _ in tags]
    nodes = shapely.points(plane.metres([position for position, _ in extract.addresses]))
    for node, building in shapely.STRtree(footprints).query(nodes, "dwithin", distance=1).T.tolist():
        inside[building].append(address(extract.addresses[node][1]))
    addresses = list(map(address, tags))
    for at, found in enumerate(inside):
        if found and not addresses[at].number:
            numbers = dict.fromkeys(entry.number for entry in found if entry.street == found[0].street)
            addresses[at] = found[0]._replace(number=", ".join(numbers))
    return addresses


def _why_no_home(tags: Tags, area: float, addressed: bool, on_other_land: bool) -> str:
    if tags["building"] not in _DEFAULT_LEVELS:
        return "of other kinds"
    if _is_derelict(tags):
        return "derelict"
    if (
        tags["building"] != "yes"
        or "building:flats" in tags
        or tags.get("building:use") in ("residential", "apartments")
    ):
        return ""
    if _OTHER_USES & tags.keys() or on_other_land:
        return "in other use"
    if 0 < area < (_SMALLEST_WITH_ADDRESS if addressed else _SMALLEST_HOME):
        return "too small"
    levels = leading_number(tags.get("building:levels", "")) or 0
    is_block = addressed and levels >= _BLOCK_LEVELS and not {"office", "shop", "parking"} & tags.keys()
    return "too large" if area > _LARGEST_HOME and not is_block else ""


def _is_derelict(tags: Tags) -> bool:
    """A prefix, as in `disused:shop`, says that only that use has ended."""
    if any(tags.get(key, "no") != "no" for word in _DERELICT for key in (word, f"{word}:building")):
        return True
    return any(tags.get(key) in _DERELICT for key in ("historic", "building:condition"))


def _inhabitants(tags: Tags, area: float) -> int:
    if flats := leading_number(tags.get("building:flats", "")) or not area:  # a building drawn as a point is one flat
        return max(1, round(_PEOPLE_PER_FLAT * flats))
    levels = leading_number(tags.get("building:levels", "")) or _DEFAULT_LEVELS[tags["building"]]
    return max(1, round(area * levels / _FLOOR_PER_PERSON))


def _in_metres(shapes: list[Shape], plane: Plane) -> np.ndarray:
    return shapely.transform(np.array([shape.outline for shape in shapes], object), plane.metres)
