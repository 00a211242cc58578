"""The planner's own places: where no stop may be, where one must be, and where alone one may be."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ctpr.errors import InputError, located
from ctpr.town.geometry import Flags, Floats, Plane
from ctpr.town.layers import GeoLayer, read_layer
from ctpr.town.layers.amounts import amount_column, read_amounts
from ctpr.town.layers.columns import find
from ctpr.town.layers.figures import SECONDS, Figure
from ctpr.town.layers.layer import no_position, refuse_rows
from ctpr.town.network.streets import KERB, Streets
from ctpr.town.places.nearness import require_near
from ctpr.town.residents.doors import Doors, nearest_point, own_side

# Metres around a point, a line and an area. Any spot on a street has a candidate within the first.
_CLEARANCE = np.array([30, 10, KERB])
_FARTHEST = 100  # metres from a site to its stop
_NAMES = ("name", "site", "bezeichnung", "standort", "nom"), ("id",)
_COST = Figure(("cost", "point_cost", "kosten", "cout", "costo"), SECONDS, "seconds")


class Place(NamedTuple):
    label: str  # its file and row
    name: str
    shape: shapely.Geometry  # in metres
    amount: float = 0  # its own waste, in the unit of the homes
    cost: float | None = None
    capacity: float | None = None


class Site(NamedTuple):
    node: int
    name: str
    xy: Floats  # as given
    amount: float
    cost: float | None
    capacity: float | None


def read_places(
    paths: Sequence[str],
    crs: str | None,
    plane: Plane,
    roads: Floats,
    worth: Callable[[str], float] | None = None,
    capacity: Figure | None = None,
) -> tuple[list[Place], list[str]]:
    """The places, and a line on each file that says how it was read.

    Amounts are read only with `worth`, which says what one of a unit counts among the homes' amounts. Costs and
    capacities are read only with `capacity`.
    """
    places, lines = [], []
    for path in paths:
        with located(path):
            layer = read_layer(path, crs)
            refuse_rows([(label, no_position(row)) for label, row in layer.placeless])
            require_near(layer, plane, roads, every_row=False)
            sizes, about = np.zeros(len(layer.rows)), ""
            # In the list of points that `ctpr map` writes, the amount is what the homes bring.
            is_ours = {"households", "containers"} <= set(layer.header)
            if (column := None if is_ours else amount_column(layer.header, surely=True)) and worth:
                sizes, unit, name = read_amounts(layer, *column, empty="0")
                sizes, about = sizes * worth(unit), f"; {unit} from {name!r}"
                about += f", each counted as {worth(unit):.3g}" * (worth(unit) != 1)
            elif column:
                about = "; its amounts count only with --require"
            terms, notes = _terms(layer, capacity) if capacity else ([(None, None)] * len(sizes), "")
        named = next((match.places[0] for names in _NAMES if (match := find(layer.header, names))), None)
        for at, parts in enumerate(map(_parts, shapely.transform(layer.shapes, plane.metres))):
            label, name = f"{path}: {layer.labels[at]}", "" if named is None else layer.rows[at][named]
            places += [Place(label, name, part, float(sizes[at]) / len(parts), *terms[at]) for part in parts]
        lines.append(f"{path}: {layer.description}{about}{notes}")
    return places, lines


def _terms(layer: GeoLayer, capacity: Figure) -> tuple[list[tuple[float | None, float | None]], str]:
    """Each row's cost and capacity, and how they were read. A register may have such columns for its own ends."""
    rows, faults = list(zip(layer.labels, layer.rows, strict=True)), list[tuple[str, str]]()
    columns, notes = list[list[float | None]](), ""
    for figure in (_COST, capacity):
        if fault := figure.foreign_unit(layer.header):
            notes += f"; {fault} to be used"
        elif (at := figure.column(layer.header)) is not None:
            notes += f"; {figure.names[0]} from {layer.header[at]!r}"
        columns.append([None] * len(rows) if fault else figure.read(layer.header, rows, faults, layer.decimal_comma))
    refuse_rows(faults)
    return list(zip(*columns, strict=True)), notes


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
    placed = zip(nodes.tolist(), places, xy, strict=True)
    return [Site(node, place.name, at, place.amount, place.cost, place.capacity) for node, place, at in placed]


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
