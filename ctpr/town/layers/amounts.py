"""What each row has to collect, and in which unit."""

import re
from typing import NamedTuple

import numpy as np

from ctpr.errors import InputError
from ctpr.town.geometry import Floats
from ctpr.town.layers.columns import Fit, Match, find, plain
from ctpr.town.layers.figures import Figure
from ctpr.town.layers.layer import GeoLayer, no_position, refuse_rows
from ctpr.town.layers.numbers import amount, has_decimal_comma
from ctpr.town.operation.service import KG, UNKNOWN_UNIT, Service

_NAMES = {
    "amount": ("amount", "waste", "menge", "quantite"),
    "inhabitants": ("inhabitants", "residents", "people", "persons", "population", "einwohner", "habitants"),
}
_UNITS = {
    **dict.fromkeys(("kg", "kilograms", "kilogramm"), "kg"),
    **dict.fromkeys(("t", "tonnes", "tonnen"), "t"),
    **dict.fromkeys(("l", "litres", "liters", "liter"), "litres"),
    "m3": "m³",
}
_CELL_UNITS = _UNITS | dict.fromkeys((*_NAMES["inhabitants"], "person", "personen"), "inhabitants")
_CONVERTIBLE = {"kg", "t"}, {"litres", "m³"}


class Amounts(NamedTuple):
    sizes: Floats  # by row
    unit: str
    column: str


def amount_column(header: list[str], surely: bool = False) -> tuple[str, Match] | None:
    """An amount counts before inhabitants, unless its name fits only in part and theirs fully.

    With `surely`, a name that fits only in part needs a unit, so that `waste type` is none.
    """
    found = [(kind, match) for kind, names in _NAMES.items() if (match := find(header, names))]
    if surely:
        found = [(kind, m) for kind, m in found if m.fit != Fit.PARTIAL or _named_unit(header[m.places[0]])]
    return min(found, key=lambda pair: pair[1].fit == Fit.PARTIAL, default=None)


def read_amounts(layer: GeoLayer, kind: str, match: Match, empty: str = "") -> Amounts:
    """A cell may name its unit, as in `40 kg`. An empty cell is read as `empty`."""
    column = match.only(layer.header, kind)
    cells = [_split(row[column] or empty) for row in layer.rows]
    named = kind if kind == "inhabitants" else _named_unit(layer.header[column])
    units = list(dict.fromkeys(filter(None, [named, *(own for _, own in cells)]))) or [UNKNOWN_UNIT]
    comma = has_decimal_comma((figure for figure, _ in cells), layer.decimal_comma)
    # A row without a position is a note, unless it has something to collect, or a formula's error in its place.
    faults = [(label, no_position(row)) for label, row in layer.placeless if re.match(r"\W?\d|#[A-Z]", row[column])]
    sizes = []
    for label, (figure, own) in zip(layer.labels, cells, strict=True):
        try:
            if not own and not named and len(units) > 1 and figure != empty:
                raise InputError(f"{figure!r:.40} has no unit, and other cells have {' and '.join(units)}")
            sizes.append(amount(figure, kind, comma) * _factor(own or units[0], units[0]))
        except InputError as error:
            faults.append((label, str(error)))
    refuse_rows(faults)
    return Amounts(np.array(sizes), units[0], layer.header[column])


def capacity_figure(unit: str, service: Service) -> Figure:
    """It is converted to `unit`, that of the homes."""
    counted_in = "kg" if unit == UNKNOWN_UNIT else unit
    units = {word: service.worth(own, counted_in) for word, own in _CELL_UNITS.items()} | {plain(unit): 1}
    names = "capacity", "kapazitat", "kapazitaet", "fassungsvermogen", "nutzlast", "capacite", "capacita"
    return Figure(names, units, "kg, t, l, m3 or inhabitants")


def _named_unit(name: str) -> str:
    return next((_UNITS[word] for word in re.findall("[a-z]+3?", plain(name)) if word in _UNITS), "")


def _split(cell: str) -> tuple[str, str]:
    """The figure, and its unit if it has one."""
    match = re.fullmatch(r"(.*?\d)\s*([^\W\d].*)", cell)
    return (match[1], unit) if match and (unit := _CELL_UNITS.get(plain(match[2]))) else (cell, "")


def _factor(own: str, unit: str) -> float:
    if own != unit and {own, unit} not in _CONVERTIBLE:
        raise InputError(f"the cell counts {own}, but the column {unit}")
    return KG[own] / KG[unit]
