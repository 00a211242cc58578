"""Tables whose columns give the positions: CSV as spreadsheets save it, and workbooks."""

import re
from collections.abc import Iterator

import shapely

from ctpr.errors import InputError
from ctpr.town.layers.cells import COMPUTE_IT, UNCOMPUTED, StoredNumber
from ctpr.town.layers.columns import Fit, Match, find
from ctpr.town.layers.grids import TOO_MANY_CELLS, TOTAL, csv_grid, workbook_grid
from ctpr.town.layers.layer import GeoLayer, Rows, reference_system, refuse_rows
from ctpr.town.layers.numbers import coordinate

# The names of each pair of columns: across, and up.
_AXES = (
    (
        ("longitude", "lon", "lng", "long", "langengrad", "laengengrad", "lange", "laenge", "longitudine"),
        ("latitude", "lat", "breitengrad", "breite", "latitudine"),
    ),
    (("x",), ("y",)),
    (("east", "easting", "ost", "ostwert", "rechtswert"), ("north", "northing", "nord", "nordwert", "hochwert")),
    (("e", "gkode"), ("n", "gkodn")),
    (("home_longitude",), ("home_latitude",)),  # as in the list of addresses
)
_SHAPE = ("wkt", "geometry", "geom")
_NO_HEADER = "no header row names the columns latitude and longitude (or lat and lon, x and y, or WKT)"
_DEGREES, _METRES = r"\W?(?:1[0-7]\d|\d\d?)[.,]", r"\W?[\d\s'\u2019]{5}"  # how such a cell begins
_WKT, _WKB = r"(?:(?i:srid)=(\d{1,9});)?\s*([A-Za-z ]+\(.*)", r"0[01][\dA-Fa-f]{40,}$"  # also as PostGIS writes them


def from_csv(text: str, crs: str | None) -> GeoLayer:
    return _layer(*csv_grid(text, _names_positions, _NO_HEADER), crs)


def from_workbook(path: str, crs: str | None) -> GeoLayer:
    return _layer(*workbook_grid(path, _names_positions, _NO_HEADER, "positions"), crs)


def _names_positions(header: list[str]) -> bool:
    return bool(any(_pairs(header)) or _shape_column(header))


def _pairs(header: list[str]) -> Iterator[tuple[Match, Match]]:
    for names in _AXES:
        if (across := find(header, names[0])) and (up := find(header, names[1])):
            yield across, up


def _shape_column(header: list[str]) -> Match | None:
    return match if (match := find(header, _SHAPE)) and match.fit != Fit.PARTIAL else None


def _position_columns(header: list[str], rows: Rows, crs: str | None) -> list[int]:
    """Of several pairs, the one whose values suit: degrees, or metres if --crs asks for them. Then names decide."""

    def holds(pattern: str, match: Match) -> bool:
        return any(re.match(pattern, row[match.places[0]]) for _, row in rows)

    def misfit(pair: tuple[Match, Match]) -> list[bool]:
        patterns = (_METRES, _DEGREES) if crs and reference_system(crs).is_projected else (_DEGREES, _METRES)
        return [*(not holds(pattern, pair[0]) for pattern in patterns), pair[0].fit == Fit.PARTIAL]

    if (shape := _shape_column(header)) and not any(_pairs(header)):
        return [shape.only(header, "geometry")]
    if shape and holds(r"(?i)(srid=\d+;)?\s*(multi)?(line|polygon)", shape):  # the pair would be only a centre
        return [shape.only(header, "geometry")]
    across, up = min(_pairs(header), key=misfit)
    return [across.only(header, "longitude"), up.only(header, "latitude")]


def _layer(header: list[str], rows: Rows, crs: str | None) -> GeoLayer:
    columns = _position_columns(header, rows, crs)
    cells, labels, shapes, placeless, faults = [], [], [], [], []
    for label, row in rows:
        given = [row[at] for at in columns]
        is_placed = all(re.match(rf"{_DEGREES}|{_METRES}|{_WKT}|{_WKB}", cell) for cell in given)
        if row[: len(header)] == header or (not is_placed and any(map(TOTAL.match, row))):
            continue
        if UNCOMPUTED in given:
            faults.append((label, COMPUTE_IT))
            continue
        if not any(re.match(r"[NSEW]?\W{0,2}\d|(?i:srid=)|[A-Za-z ]+\([( ]*[\d-]", cell) for cell in given):
            placeless.append((label, row))
            continue
        try:
            if any(row[len(header) :]):
                raise InputError(TOO_MANY_CELLS)
            shapes.append(_shape(given, [header[at] for at in columns]))
        except InputError as error:
            faults.append((label, str(error)))
        cells.append(row[: len(header)])
        labels.append(label)
    refuse_rows(faults)
    if not cells:
        raise InputError("no row below the header holds a position")
    # The decimals of the positions settle whether 1.234 is a thousand.
    texts = [row[columns[0]] for row in cells if len(columns) == 2 and not isinstance(row[columns[0]], StoredNumber)]
    marks = {mark for text in texts for mark in re.findall(r"\d([.,])\d", text)}
    names, totals = tuple(header[at] for at in columns), len(rows) - len(cells) - len(placeless)
    comma = "," in marks if marks else None
    return GeoLayer(
        header, cells, labels, shapely.force_2d(shapes), _stated(shapes), crs, placeless, names, comma, totals
    )


def _stated(shapes: list[shapely.Geometry]) -> str | None:
    codes = sorted(set(shapely.get_srid(shapes).tolist()) - {0})
    if len(codes) > 1:
        raise InputError(f"its shapes are in several reference systems: SRID {' and '.join(map(str, codes))}")
    return f"EPSG:{codes[0]}" if codes else None


def _shape(cells: list[str], names: list[str]) -> shapely.Geometry:
    if len(cells) == 2:
        return shapely.Point(list(map(coordinate, cells, names)))
    if text := re.match(_WKT, cells[0], re.DOTALL):
        shape = shapely.set_srid(shapely.from_wkt(text[2], on_invalid="ignore"), int(text[1] or 0))
    else:
        shape = shapely.from_wkb(cells[0], on_invalid="ignore")
    if shape is None or shape.is_empty:
        raise InputError(f"{cells[0]!r:.40} is no shape in WKT, such as POINT (9.5 47.1)")
    return shape
