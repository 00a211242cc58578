"""The formats of a GIS: GeoJSON and GeoPackage."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from ctpr.errors import InputError
from ctpr.support.json_text import parse_json
from ctpr.town.layers.cells import cell_text
from ctpr.town.layers.layer import GeoLayer

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)  # by bits 1 to 3 of a geometry's flags; GeoPackage 1.3, clause 2.1.3

Feature = tuple[dict[str, Any], shapely.Geometry | None]


def from_geojson(text: str, crs: str | None) -> GeoLayer:
    document = parse_json(text)
    try:
        stated = document["crs"]["properties"]["name"] if document.get("crs") else None
        features = list(_features(document))
    except (ValueError, TypeError, LookupError, AttributeError, ShapelyError) as error:
        raise InputError(f"not valid GeoJSON: {error}") from None
    return _layer(features, stated and str(stated), crs)


def from_geopackage(path: str, crs: str | None) -> GeoLayer:
    """SQLite and Shapely do the work, which spares users the installation of GDAL."""
    query = "SELECT * FROM gpkg_geometry_columns JOIN gpkg_spatial_ref_sys USING (srs_id)"
    try:
        with closing(sqlite3.connect(f"{Path(path).absolute().as_uri()}?mode=ro", uri=True)) as database:
            database.row_factory = sqlite3.Row
            if len(layers := [dict(row) for row in database.execute(query)]) != 1:
                names = ", ".join(repr(layer["table_name"]) for layer in layers)
                raise InputError(f"it holds {len(layers)} layers ({names}); export the right one to a file of its own")
            table = layers[0]["table_name"].replace('"', '""')
            rows = [dict(row) for row in database.execute(f'SELECT * FROM "{table}"')]
        features = [(row, _unpacked(row.pop(layers[0]["column_name"]))) for row in rows]
        stated = _stated(layers[0])
    except (sqlite3.Error, LookupError, TypeError, AttributeError, ShapelyError, NotImplementedError) as error:
        raise InputError(f"not a GeoPackage that can be read: {error}") from None
    return _layer(features, stated, crs)


def _stated(system: dict[str, Any]) -> str | None:
    """By its code, or else by its definition. That in WKT 2 has a column of its own, and may be the only one."""
    if system["organization"].upper() == "EPSG":
        return f"EPSG:{system['organization_coordsys_id']}"
    definitions = filter(None, map(system.get, ("definition_12_063", "definition") if system["srs_id"] > 0 else ()))
    return next((text for text in definitions if not text.startswith(("undefined", "LOCAL_CS", "ENGCRS"))), None)


def _features(entry: dict[str, Any]) -> Iterator[Feature]:
    if entry["type"] == "FeatureCollection":
        for feature in entry["features"]:
            yield from _features(feature)
    elif entry["type"] == "Feature":
        named = {"id": entry["id"]} if "id" in entry else {}
        yield named | (entry.get("properties") or {}), shape(entry["geometry"]) if entry.get("geometry") else None
    else:
        yield {}, shape(entry)


def _unpacked(blob: bytes | None) -> shapely.Geometry | None:
    return shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :]) if blob else None


def _layer(features: list[Feature], stated: str | None, given: str | None) -> GeoLayer:
    header = list(dict.fromkeys(name for properties, _ in features for name in properties))
    rows = [[cell_text(properties.get(name)) for name in header] for properties, _ in features]
    labels = [f"feature {number}" for number in range(1, len(rows) + 1)]
    shapes = shapely.force_2d(np.array([geometry for _, geometry in features], object))
    if not (placed := np.isfinite(shapely.bounds(shapes)).all(axis=1)).any():
        raise InputError("it holds no feature with a position")
    placeless = list(compress(zip(labels, rows, strict=True), ~placed))
    kept = list(compress(rows, placed)), list(compress(labels, placed)), shapes[placed]
    return GeoLayer(header, *kept, stated, given, placeless)
