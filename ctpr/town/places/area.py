"""The part of the file to serve: a municipality, a bounding box or the polygons in a file."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import shapely

from ctpr.errors import InputError, did_you_mean, located
from ctpr.town.layers import read_layer
from ctpr.town.osm.extract import Box, Shape
from ctpr.town.rules.measures import leading_number

_MUNICIPAL_LEVEL = 8
_MOST_LISTED = 60
_NAME_KEYS = ("name", "official_name", "short_name", "alt_name")


class Area(NamedTuple):
    """`outline` is in degrees. `swap_hint` says what to do if its latitude and longitude prove to be swapped."""

    name: str
    outline: shapely.Geometry
    swap_hint: str = ""
    population: int = 0  # if its boundary states one


def named_place(name: str, boundaries: list[Shape]) -> Area:
    """Of several boundaries with this name, the municipality is meant, not the district or the quarter."""
    matches = [place for place in boundaries if _plain(name) == _plain(place.tags["name"]) or name == place.id]
    matches = matches or [place for place in boundaries if _plain(name) in _other_names(place)]
    if not matches:
        hint = did_you_mean(name, (place.tags["name"] for place in boundaries))
        raise InputError(f"no place is called {name!r}{hint}. {_listing(boundaries)}")
    whole = [place for place in matches if place.outline is not None]
    if not whole:
        raise InputError(
            f"the boundary of {name!r} is cut off at the edge of the file. Use a larger extract, or --bbox or "
            f"--polygon, or leave out --place to serve the whole file. {_listing(boundaries)}"
        )
    best = [place for place in whole if _level_misfit(place) == min(map(_level_misfit, whole))]
    if len(best) > 1:
        centres = shapely.get_coordinates(shapely.centroid([place.outline for place in best]))
        choices = (f"--place {p.id} (at {lat:.3f},{lon:.3f})" for p, (lon, lat) in zip(best, centres, strict=True))
        raise InputError(f"{len(best)} places are called {name!r}; choose {' or '.join(choices)}")
    population = re.match(r"\d{1,10}", re.sub(r"[\s,.']", "", best[0].tags.get("population", "")))
    return Area(best[0].tags["name"], shapely.make_valid(best[0].outline), "", int(population[0]) if population else 0)


def bounding_box(box: Box) -> Area:
    return Area("", shapely.box(*box), "--bbox takes SOUTH,WEST,NORTH,EAST, latitude first")


def polygon_area(path: str, crs: str | None) -> Area:
    """The union of all polygons in the file."""
    with located(path):
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(read_layer(path, crs).shapes)))
        if not (outline := shapely.union_all(parts[shapely.area(parts) > 0])).area:
            raise InputError("it holds no Polygon or MultiPolygon")
    return Area(Path(path).stem, outline, f"GeoJSON puts longitude first, so turn the pairs in {path} round")


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


def _other_names(place: Shape) -> set[str]:
    return {_plain(value) for key, value in place.tags.items() if key.partition(":")[0] in _NAME_KEYS}


def _level_misfit(place: Shape) -> tuple[float, float]:
    level = leading_number(place.tags.get("admin_level", "")) or 0
    return abs(level - _MUNICIPAL_LEVEL), level


def _listing(boundaries: list[Shape]) -> str:
    whole = {place.tags["name"] for place in boundaries if place.outline is not None}
    cut_off = {place.tags["name"] for place in boundaries} - whole
    if whole:
        return f"The places in the file are: {_some(whole)}"
    if cut_off:
        return f"The file holds no whole boundary, only parts of: {_some(cut_off)}"
    return "The file holds no boundaries; use --bbox or --polygon, or leave out --place"


def _some(names: set[str]) -> str:
    more = f", and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(sorted(names)[:_MOST_LISTED]) + more
