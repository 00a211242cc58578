"""The user's own list of homes."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from ctpr.errors import InputError, located
from ctpr.town.geometry import Floats, Plane
from ctpr.town.layers import GeoLayer, read_layer
from ctpr.town.layers.columns import Fit, find, plain
from ctpr.town.layers.layer import no_position, refuse_rows
from ctpr.town.layers.numbers import amount
from ctpr.town.operation.service import UNKNOWN_UNIT
from ctpr.town.places.nearness import require_near
from ctpr.town.residents.homes import Homes

_SIZES = {
    "amount": ("amount", "waste", "menge", "quantite"),
    "inhabitants": ("inhabitants", "residents", "people", "persons", "population", "einwohner", "habitants"),
}
_UNITS = {
    **dict.fromkeys(("kg", "kilograms", "kilogramm"), "kg"),
    **dict.fromkeys(("t", "tonnes", "tonnen"), "t"),
    **dict.fromkeys(("l", "litres", "liters", "liter"), "litres"),
    "m3": "m³",
}


@dataclass(frozen=True)
class Households:
    path: str
    layer: GeoLayer
    degrees: Floats
    sizes: Floats
    unit: str
    size_column: str

    def homes(self, plane: Plane, roads: Floats, outline: shapely.Geometry | None) -> Homes:
        """The rows within `outline` that have something to collect."""
        with located(self.path):
            require_near(self.layer, plane, roads, every_row=outline is None)
            xy = plane.metres(self.degrees)
            inside = shapely.intersects_xy(outline, xy) if outline else np.ones(len(xy), bool)
            if not (used := inside & (self.sizes > 0)).any():
                raise InputError("every amount is 0" if inside.any() else "no household lies within the chosen area")
        left_out = Counter({"outside the area": int((~inside).sum()), "empty": int((inside & ~used).sum())})
        left_out["without a position"] = len(self.layer.placeless) + self.layer.totals
        records = [self.layer.rows[at] for at in np.flatnonzero(used)]
        source = f"from {self.path}: {self.unit} from {self.size_column!r}, {self.layer.description}"
        return Homes(xy[used], self.sizes[used], self.unit, self.layer.header, records, +left_out, source)


def read_households(path: str, crs: str | None = None) -> Households:
    with located(path):
        layer = read_layer(path, crs)
        kind, column = _size_column(layer.header)
        # A row without a position is a note, unless it has something to collect.
        faults = [(label, no_position(row)) for label, row in layer.placeless if re.match(r"\W?\d", row[column])]
        sizes = []
        for label, row in zip(layer.labels, layer.rows, strict=True):
            try:
                sizes.append(amount(row[column], kind, layer.decimal_comma))
            except InputError as error:
                faults.append((label, str(error)))
        refuse_rows(faults)
        degrees = layer.degrees(shapely.get_coordinates(shapely.centroid(layer.drawn)))
    words = re.findall("[a-z]+3?", plain(layer.header[column]))
    unit = kind if kind == "inhabitants" else next((_UNITS[word] for word in words if word in _UNITS), UNKNOWN_UNIT)
    return Households(path, layer, degrees, np.array(sizes), unit, layer.header[column])


def _size_column(header: list[str]) -> tuple[str, int]:
    """An amount counts before inhabitants, unless its name fits only in part and theirs fully."""
    matches = {kind: match for kind, names in _SIZES.items() if (match := find(header, names))}
    if not matches:
        raise InputError(f"no column is called inhabitants or amount; the header has {', '.join(header):.200}")
    kind = min(matches, key=lambda kind: matches[kind].fit == Fit.PARTIAL)
    return kind, matches[kind].only(header, kind)
