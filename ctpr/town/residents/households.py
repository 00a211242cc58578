"""The user's own list of homes."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from ctpr.errors import InputError, located
from ctpr.town.geometry import Floats, Plane
from ctpr.town.layers import GeoLayer, read_layer
from ctpr.town.layers.amounts import amount_column, read_amounts
from ctpr.town.places.nearness import require_near
from ctpr.town.residents.homes import Homes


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
        if not (column := amount_column(layer.header)):
            raise InputError(
                f"no column is called inhabitants or amount; the header has {', '.join(layer.header):.200}"
            )
        amounts = read_amounts(layer, *column)
        degrees = layer.degrees(shapely.get_coordinates(shapely.centroid(layer.drawn)))
    return Households(path, layer, degrees, *amounts)
