"""What every format is read into."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ctpr.errors import InputError
from ctpr.town.geometry import Floats

_WGS84 = "EPSG:4326"
_MOST_NAMED = 200

Rows = list[tuple[str, list[str]]]  # with their labels


@dataclass(frozen=True)
class GeoLayer:
    """Rows of text under a header, each with a label for messages, such as `line 7`, and with a shape."""

    header: list[str]
    rows: list[list[str]]
    labels: list[str]
    drawn: np.ndarray  # the shapes in the file's own coordinates
    stated_crs: str | None  # by the file
    given_crs: str | None  # by --crs
    placeless: Rows  # the other rows: notes, or things whose position is missing
    position_columns: tuple[str, ...] = ()
    decimal_comma: bool | None = None  # if the positions are text that tells
    totals: int = 0  # rows of sums, and repeated headers

    @cached_property
    def shapes(self) -> np.ndarray:
        """In longitude and latitude."""
        return shapely.transform(self.drawn, self.degrees)

    @cached_property
    def crs(self) -> CRS:
        """Degrees are never taken for metres, so one --crs serves a mix of files."""
        xy = shapely.get_coordinates(self.drawn)
        fit = (np.abs(xy) <= 180).all(axis=1)
        system = reference_system(self.stated_crs or self.given_crs or _WGS84)
        if not system.is_geographic:
            return CRS(_WGS84) if fit.all() and not self.stated_crs else system
        if fit.all():
            return system
        if self.given_crs and self.stated_crs and not (given := reference_system(self.given_crs)).is_geographic:
            return given
        x, y = xy[first := fit.argmin()]
        label = self.labels[shapely.get_coordinates(self.drawn, return_index=True)[1][first]]
        cure = "" if fit.any() else "; name the reference system with --crs, as in --crs EPSG:2056"
        raise InputError(f"{label}: the position {x:.12g}, {y:.12g} is not in degrees{cure}")

    def degrees(self, xy: Floats) -> Floats:
        return np.column_stack(Transformer.from_crs(self.crs, _WGS84, always_xy=True).transform(*xy.T.tolist()))

    @property
    def description(self) -> str:
        columns = " and ".join(map(repr, self.position_columns)) or "the geometry"
        return f"positions from {columns}, in {self.crs.name}"


def reference_system(code: str) -> CRS:
    try:
        system = CRS(code)
    except ProjError:
        raise InputError(f"unknown reference system {code!r:.60}; write it as in EPSG:2056") from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"the reference system {system.name} gives no places on a map")
    return system


def no_position(row: list[str]) -> str:
    return f"no position for {', '.join(filter(None, row))[:60]!r}"


def refuse_rows(faults: Sequence[tuple[str, str]]) -> None:
    """Name all faulty rows at once, so that they can be mended in one go. Each fault is a label and a cause."""
    if faults:
        lines = [f"{label}: {cause}" for label, cause in faults[:_MOST_NAMED]]
        more = [f"and {len(faults) - _MOST_NAMED:,} more"] * (len(faults) > _MOST_NAMED)
        raise InputError("\n  ".join([f"{len(faults):,} rows cannot be used:"] * (len(faults) > 1) + lines + more))
