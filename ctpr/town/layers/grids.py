"""Finding the header and the rows of a table, in CSV as spreadsheets save it, and in workbooks."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from ctpr.errors import InputError
from ctpr.town.layers.layer import Rows, refuse_rows
from ctpr.town.layers.workbooks import sheets

TOTAL = re.compile(r"(grand |sub)?total|sum(me)?\b|gesamt", re.IGNORECASE)
TOO_MANY_CELLS = "more cells than the header has; quote decimal commas, or use semicolons"
_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 200

IsHeader = Callable[[list[str]], bool]


class Grid(NamedTuple):
    """No row is empty, or shorter than the header."""

    header: list[str]
    rows: Rows


def csv_grid(text: str, is_header: IsHeader, missing: str) -> Grid:
    """Below the first row that is a header, under whichever delimiter. Without one, the error says `missing`."""
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # the outline of an area is one long cell
    problem = missing
    for delimiter in sorted(_DELIMITERS, key=lambda mark: -text.count(mark, 0, text.find("\n"))):
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            if grid := _grid(((f"line {reader.line_num}", [c.strip() for c in row]) for row in reader), is_header):
                return grid
        except csv.Error as error:
            problem = f"line {reader.line_num}: not a table: {error}"
    raise InputError(problem)


def workbook_grid(path: str, is_header: IsHeader, missing: str, content: str) -> Grid:
    grids = {title: grid for title, rows in sheets(path).items() if (grid := _grid(rows, is_header))}
    if len(grids) > 1:
        raise InputError(f"several sheets hold {content}: {', '.join(map(repr, grids))}. Keep only one")
    if not grids:
        raise InputError(missing)
    return grids.popitem()[1]


def without_totals(grid: Grid) -> Grid:
    """Nor repeated headers, nor notes that begin with #."""
    width, kept = len(grid.header), []
    for label, row in grid.rows:
        first = next(filter(None, row))
        if row[:width] != grid.header and not TOTAL.fullmatch(first.rstrip("s: ")) and not re.match(r"#\s", first):
            kept.append((label, row))
    refuse_rows([(label, TOO_MANY_CELLS) for label, row in kept if any(row[width:])])
    return Grid(grid.header, kept)


def _grid(lines: Iterable[tuple[str, list[str]]], is_header: IsHeader) -> Grid | None:
    rows = iter(lines)
    for _, header in islice(rows, _MOST_TITLE_ROWS):
        if is_header(header):
            return Grid(header, [(label, row + [""] * (len(header) - len(row))) for label, row in rows if any(row)])
    return None
