"""The planner's own files: plain tables, and rows with a place each, which may also be GeoJSON or a GeoPackage."""

from collections.abc import Callable

from ctpr.errors import InputError
from ctpr.support.text import read_text
from ctpr.town.layers.features import from_geojson, from_geopackage
from ctpr.town.layers.grids import Grid, csv_grid, without_totals, workbook_grid
from ctpr.town.layers.layer import GeoLayer
from ctpr.town.layers.tables import from_csv, from_workbook

__all__ = ["GeoLayer", "read_layer", "read_table"]

_ZIP = b"PK\x03\x04"


def read_layer(path: str, crs: str | None) -> GeoLayer:
    """The content decides the format, not the name. `crs` applies if the file states no reference system itself."""
    if (magic := _magic(path)).startswith(b"SQLite format 3"):
        return from_geopackage(path, crs)
    if magic.startswith(_ZIP):
        return from_workbook(path, crs)
    if magic.startswith(b"\0\0\x27\x0a"):
        raise InputError("a shapefile; export it as GeoPackage or GeoJSON")
    text = read_text(path)
    return from_geojson(text, crs) if text.lstrip().startswith("{") else from_csv(text, crs)


def read_table(path: str, is_header: Callable[[list[str]], bool], columns: str) -> Grid:
    """CSV or a workbook, without rows of sums. `columns` says in words which ones make a header."""
    missing = f"no header row names the columns {columns}"
    if _magic(path).startswith(_ZIP):
        return without_totals(workbook_grid(path, is_header, missing, columns))
    return without_totals(csv_grid(read_text(path), is_header, missing))


def _magic(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            magic = file.read(16)
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}") from None
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old or encrypted Excel file; save it as .xlsx or CSV, without a password")
    return magic
