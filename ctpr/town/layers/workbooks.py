"""The cells of an .xlsx workbook."""

import io
import warnings
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

from ctpr.errors import InputError
from ctpr.town.layers.cells import UNCOMPUTED, cell_text
from ctpr.town.layers.layer import Rows

# Strict Open XML differs from the usual kind in its namespaces, and openpyxl knows only the usual ones.
_STRICT = b"http://purl.oclc.org/ooxml/%b/"
_USUAL = b"http://schemas.openxmlformats.org/%b/2006/"
_FAMILIES = b"spreadsheetml", b"officeDocument", b"drawingml"


def sheets(path: str) -> dict[str, Rows]:
    """The rows of each sheet, by its title."""
    from openpyxl import load_workbook

    try:
        data = _in_the_usual_namespaces(path)
        with warnings.catch_warnings(action="ignore"):  # about styles that it does not know
            books = (load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False))
            pairs = zip(*(book.worksheets for book in books), strict=True)
            return {values.title: list(_rows(values, formulas)) for values, formulas in pairs}
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"a zip archive, but no .xlsx workbook that can be read: {error}") from None


def _rows(values: Any, formulas: Any) -> Iterator[tuple[str, list[str]]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state too few rows
    for number, rows in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        yield f"row {number}", list(map(_text, *rows))


def _text(stored: Any, written: Any) -> str:
    # A formula that gave empty text has no value either, but it has the type of text.
    is_uncomputed = written.data_type == "f" and stored.value is None and stored.data_type == "n"
    return UNCOMPUTED if is_uncomputed else cell_text(stored.value)


def _in_the_usual_namespaces(path: str) -> bytes:
    with ZipFile(path) as source, ZipFile(copy := io.BytesIO(), "w") as target:
        for name in source.namelist():
            part = source.read(name)
            for family in _FAMILIES:
                part = part.replace(_STRICT % family, _USUAL % family)
            target.writestr(name, part)
    return copy.getvalue()
