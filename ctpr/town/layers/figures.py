"""Columns of figures that may be left empty, and may name their unit in the header or in the cell."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ctpr.errors import InputError
from ctpr.town.layers.cells import StoredNumber
from ctpr.town.layers.columns import Fit, Match, plain
from ctpr.town.layers.layer import Rows
from ctpr.town.layers.numbers import amount, has_decimal_comma

Units = Mapping[str, float]  # what one of each is in the column's own unit

SECONDS = {
    **dict.fromkeys(("s", "sec", "seconds", "sekunden"), 1.0),
    **dict.fromkeys(("min", "minutes", "minuten"), 60.0),
    **dict.fromkeys(("h", "hours", "std", "stunden"), 3600.0),
}
MINUTES = {name: seconds / 60 for name, seconds in SECONDS.items()}
TONNES = {"t": 1, "tonnes": 1, "tonnen": 1, "kg": 1e-3}
METRES = {"m": 1, "metres": 1, "meters": 1, "meter": 1, "cm": 0.01, "mm": 1e-3}
_NO_UNITS: Units = {}
_EMPTY = {"", "-", "\u2013", "\u2014", "n/a", "na", "none", "null", "unlimited"}


class Figure(NamedTuple):
    """A kind of column. The first of its `names` is the one in the manual."""

    names: tuple[str, ...]
    units: Units = _NO_UNITS
    counts: str = ""  # its own unit, in words
    least: float = 0
    most: float = 1e9

    def column(self, header: list[str]) -> int | None:
        return named_column(header, self.names, self.units)

    def foreign_unit(self, header: list[str]) -> str:
        """What is wrong if the header names a unit that cannot be converted, or else nothing."""
        if (at := self.column(header)) is None or not self.units:
            return ""
        stated = _remark(header[at], self.names, self.units)
        return f"the column {header[at]!r:.60} must count {self.counts}" * bool(
            stated and not _is_unit(stated, self.units)
        )

    def read(
        self, header: list[str], rows: Rows, faults: list[tuple[str, str]], comma: bool | None
    ) -> list[float | None]:
        """By row; None for an empty cell, or for a faulty one, which is added to `faults`."""
        if (at := self.column(header)) is None:
            return [None] * len(rows)
        if fault := self.foreign_unit(header):
            raise InputError(fault)
        usual = self.units.get(plain(_remark(header[at], self.names, self.units) or ""), 1)
        cells = [self._split(row[at], usual) for _, row in rows]
        comma, values = has_decimal_comma((figure for figure, _ in cells), comma), list[float | None]()
        for (label, _), (figure, factor) in zip(rows, cells, strict=True):
            try:
                values.append(None if is_empty(figure) else self._value(figure, factor, comma))
            except InputError as error:
                values.append(None)
                faults.append((label, str(error)))
        return values

    def _split(self, cell: str, usual: float) -> tuple[str, float]:
        """The figure, and the factor of its unit."""
        if "h" in self.units and (match := re.fullmatch(r"(\d\d?):([0-5]\d)(?::00)?", cell)):
            return StoredNumber(60 * int(match[1]) + int(match[2])), self.units["min"]
        if (match := re.fullmatch(r"(.*?\d)\s*([^\W\d].*)", cell)) and _is_unit(match[2], self.units):
            return match[1], self.units[plain(match[2])]
        return cell, usual

    def _value(self, figure: str, factor: float, comma: bool | None) -> float:
        value = float(f"{amount(figure, self.names[0], comma) * factor:.12g}")
        if not self.least <= value <= self.most:
            span = f"from {self.least:g} to {self.most:,.0f}" + f" {self.counts}" * (
                self.most < 1e9 and bool(self.counts)
            )
            raise InputError(f"{self.names[0]} must be {span}, not {value:,.12g}")
        return value


def is_empty(cell: str) -> bool:
    return cell.lower() in _EMPTY


def named_column(header: list[str], names: Collection[str], units: Units = _NO_UNITS) -> int | None:
    """The one with such a name, which only a unit or a remark in brackets may follow."""
    places = [at for at, cell in enumerate(header) if _remark(cell, names, units) is not None]
    return Match(Fit.EXACT, places).only(header, next(iter(names))) if places else None


def _remark(cell: str, names: Collection[str], units: Units) -> str | None:
    """What follows the name, or None if the cell has none of these."""
    cell = unicodedata.normalize("NFKC", cell)
    if match := re.fullmatch(r"(.*?)\s*[(\[](?:in )?([^()\[\]]*)[)\]]\W*", cell):
        return match[2].strip() if _letters(match[1]) in map(_letters, names) else None
    if _letters(cell) in map(_letters, names):
        return "".join(re.findall("[$€£¥]", cell))
    match = re.fullmatch(r"(.*?)(?:[\s_]in)?[\s_/-]+(\w+)", cell)
    return match[2] if match and _letters(match[1]) in map(_letters, names) and _is_unit(match[2], units) else None


def _letters(name: str) -> str:
    return re.sub("[^a-z0-9]", "", plain(name))


def _is_unit(word: str, units: Units) -> bool:
    return plain(word) in units
