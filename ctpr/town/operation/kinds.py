"""The planner's table of trucks."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

from ctpr.errors import InputError, did_you_mean, located
from ctpr.problem.fleet import MOST_TOURS
from ctpr.town.layers import read_table
from ctpr.town.layers.amounts import capacity_figure
from ctpr.town.layers.figures import METRES, MINUTES, SECONDS, TONNES, Figure, named_column
from ctpr.town.layers.layer import refuse_rows
from ctpr.town.layers.numbers import has_decimal_comma
from ctpr.town.operation.fleet import full_load, usual_capacity
from ctpr.town.operation.service import Service
from ctpr.town.operation.truck import Truck, truck_for

_NAMES = "name", "bezeichnung", "fahrzeug", "nom", "nome"
_SIZES = {
    "height": ("hohe", "hoehe", "hauteur"),
    "width": ("breite", "largeur"),
    "length": ("lange", "laenge", "longueur"),
}
_FIGURES = (
    Figure(("count", "number", "anzahl", "nombre"), most=MOST_TOURS),
    Figure(("fixed_cost", "fixkosten"), SECONDS, "seconds"),
    Figure(("cost_factor", "kostenfaktor"), least=0.001, most=1000),
    Figure(("shift", "schicht"), MINUTES, "minutes", 1, 24 * 60),
    Figure(("weight", "gewicht", "poids"), TONNES, "tonnes", 0.1, 1000),
    *(Figure((name, *others), METRES, "metres", 0.5, 30) for name, others in _SIZES.items()),
)
_MOST_KINDS = 20  # each has a graph of its own


class TruckKind(NamedTuple):
    name: str
    truck: Truck
    capacity: float  # in the unit of the homes
    count: int | None = None  # type: ignore[assignment]  # it hides tuple.count
    fixed_cost: float = 0
    cost_factor: float = 1
    shift: float | None = None  # minutes


def read_fleet(path: str, unit: str, service: Service) -> tuple[list[TruckKind], str]:
    """The kinds whose count is not 0, and a line that says how the file was read."""
    figures = capacity_figure(unit, service), *_FIGURES

    def is_header(row: list[str]) -> bool:
        return named_column(row, _NAMES) is not None and figures[0].column(row) is not None

    with located(path):
        header, rows = read_table(path, is_header, "name and capacity")
        named = named_column(header, _NAMES) or 0
        used = {named, *(figure.column(header) for figure in figures)}
        unused = _unused([cell for at, cell in enumerate(header) if cell and at not in used], figures)
        faults, comma = list[tuple[str, str]](), has_decimal_comma((cell for _, row in rows for cell in row), None)
        columns = {figure.names[0]: figure.read(header, rows, faults, comma) for figure in figures}
        refuse_rows(faults)
        kinds, names = [], Counter(row[named].casefold() for _, row in rows)
        for at, (label, row) in enumerate(rows):
            try:
                if row[named] and names[row[named].casefold()] > 1:
                    raise InputError(f"several rows have the name {row[named]!r:.60}")
                kinds.append(_kind(str(row[named]), {key: cells[at] for key, cells in columns.items()}, unit, service))
            except InputError as error:
                faults.append((label, str(error)))
        refuse_rows(faults)
        if not 0 < len(kinds := [kind for kind in kinds if kind.count != 0]) <= _MOST_KINDS:
            raise InputError(f"it lists {len(kinds)} kinds of truck with a count above 0; give 1 to {_MOST_KINDS}")
    read = ", ".join(repr(header[at]) for at in sorted(at for at in used if at is not None))
    return kinds, f"{path}: the columns {read}" + f", but not {', '.join(map(repr, unused))}" * bool(unused)


def sole_kind(total: float, unit: str, service: Service) -> TruckKind:
    """The truck of the options, where it makes several trips a day."""
    load = full_load(total, unit, replace(service, vehicles=None, shift=service.hours.length))
    truck = truck_for(load, service.truck_weight, service.truck_size, service.hours)
    capacity = service.usable_capacity or usual_capacity(total, unit, service)
    return TruckKind("truck", truck, capacity, service.vehicles, shift=service.shift)


def _unused(columns: list[str], figures: tuple[Figure, ...]) -> list[str]:
    """A limit that is lost to a slip of the pen would send the truck under a low bridge."""
    known = [figure.names[0] for figure in figures]
    for column in columns:
        within = [name for name in known if re.search(rf"(?<![a-z])(max)?{name}(?![a-z])", column.lower())]
        as_long = [name for name in known if abs(len(name) - len(column)) < 2]
        if hint := did_you_mean(within[0], known) if within else did_you_mean(column, as_long):
            raise InputError(f"unknown column {column!r:.60}{hint}; rename it, or remove it")
    return columns


def _kind(name: str, cells: dict[str, Any], unit: str, service: Service) -> TruckKind:
    if not name:
        raise InputError("the cell for name is empty")
    if not cells["capacity"]:
        raise InputError(f"{name!r:.60} needs a capacity above 0")
    if (count := cells["count"]) is not None and not count.is_integer():
        raise InputError(f"count must be a whole number, not {count:g}")
    own = replace(
        service, capacity=cells["capacity"], truck_weight=cells["weight"], shift=cells["shift"] or service.shift
    )
    truck = truck_for(full_load(0, unit, own), own.truck_weight, None, own.hours, "the weight")
    truck = truck._replace(**{size: cells[size] for size in _SIZES if cells[size]})
    costs = cells["fixed_cost"] or 0, cells["cost_factor"] or 1
    return TruckKind(name, truck, own.usable_capacity, None if count is None else int(count), *costs, own.shift)
