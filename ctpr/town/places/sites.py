"""The planner's own places: where no stop may be, where one must be, and where alone one may be."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ctpr.errors import InputError, located
from ctpr.town.geometry import Flags, Floats, Plane
from ctpr.town.layers import read_layer
from ctpr.town.layers.amounts import amount_column, read_amounts
from ctpr.town.layers.columns import find
from ctpr.town.layers.layer import no_position, refuse_rows
from ctpr.town.network.streets import KERB, Streets
from ctpr.town.places.nearness import require_near
from ctpr.town.residents.doors import Doors, nearest_point, own_side

# Metres around a point, a line and an area. Any spot on a street has a candidate within the first.
_CLEARANCE = np.array([30, 10, KERB])
_FARTHEST = 100  # metres from a site to its stop
_NAMES = ("name", "site", "bezeichnung", "standort", "nom"), ("id",)


class Place(NamedTuple):
    label: str  # its file and row
    name: str
    shape: shapely.Geometry  # in metres
    amount: float = 0  # its own waste, in the unit of the homes


class Site(NamedTuple):
    node: int
    name: str
    xy: Floats  # as given
    amount: float


def read_places(
    paths: Sequence[str], crs: str | None, plane: Plane, roads: Floats, worth: Callable[[str], float] | None = None
) -> tuple[list[Place], list[str]]:
    """The places, and a line on each file that says how it was read.

    Amounts are read only with `worth`, which says what one of a unit counts among the homes' amounts.
    """
    places, lines = [], []
    for path in paths:
        with located(path):
            layer = read_layer(path, crs)
            refuse_rows([(label, no_position(row)) for label, row in layer.placeless])
            require_near(layer, plane, roads, every_row=False)
            sizes, about = np.zeros(len(layer.rows)), ""
            if (column := amount_column(layer.header, surely=True)) and worth:
                sizes, unit, name = read_amounts(layer, *column, empty="0")
                sizes, about = sizes * worth(unit), f"; {unit} from {name!r}"
                about += f", each counted as {worth(unit):.3g}" * (worth(unit) != 1)
            elif column:
                about = "; its amounts count only with --require"
        named = next((match.places[0] for names in _NAMES if (match := find(layer.header, names))), None)
        shapes = shapely.transform(layer.shapes, plane.metres)
        for label, row, parts, size in zip(layer.labels, layer.rows, map(_parts, shapes), sizes.tolist(), strict=True):
            name = "" if named is None else row[named]
            places += [Place(f"{path}: {label}", name, part, size / len(parts)) for part in parts]
        lines.append(f"{path}: {layer.description}{about}")
    return places, lines


def centres(places: Sequence[Place]) -> Floats:
    return shapely.get_coordinates(shapely.centroid(_shapes(places)))


def forbidden(places: Sequence[Place], xy: Floats) -> tuple[Flags, list[Place]]:
    """Which of the positions the places rule out, and the places that rule out none."""
    shapes = shapely.make_valid(_shapes(places))
    clearances = _CLEARANCE[shapely.get_dimensions(shapes)]
    by, found = shapely.STRtree(shapely.points(xy)).query(shapes, "dwithin", distance=clearances)
    return np.isin(range(len(xy)), found), [places[at] for at in sorted(set(range(len(places))) - set(by))]


def at_the_kerb(places: Sequence[Place], vetoes: Sequence[Place], streets: Streets, doors: Doors) -> list[Site]:
    """Each place is served from its own side of the nearest street on which the truck can stop."""
    xy = centres(places)
    points, vetoed = nearest_point(xy, streets, doors.usable, _FARTHEST), forbidden(vetoes, xy)[0]
    far = f"more than {_FARTHEST} m from any place that the truck can reach and stop at"
    faulty = np.flatnonzero(vetoed | (points < 0)).tolist()
    refuse_rows([(places[at].label, "it lies where --forbid allows no stop" if vetoed[at] else far) for at in faulty])
    nodes = own_side(xy, points, streets, doors.reachable)
    return [
        Site(node, place.name, at, place.amount) for node, place, at in zip(nodes.tolist(), places, xy, strict=True)
    ]


def within(places: Sequence[Place], outline: shapely.Geometry | None) -> list[Place]:
    """A list of sites may cover a whole district."""
    inside = [place for place in places if outline is None or shapely.dwithin(outline, place.shape, _FARTHEST)]
    if places and not inside:
        raise InputError("none of the --sites lies within the chosen area")
    return inside


def _shapes(places: Sequence[Place]) -> np.ndarray:
    return np.array([place.shape for place in places], object)


def _parts(shape: shapely.Geometry) -> list[shapely.Geometry]:
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if np.isfinite(part.bounds).all()]
