"""The table of stops that `ctpr map` writes, read again after a planner has edited it."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from scipy.sparse.csgraph import dijkstra

from ctpr.errors import InputError, did_you_mean, located
from ctpr.instance import Instance, NodeId
from ctpr.network import Network
from ctpr.plan import Plan, Tour, Visit
from ctpr.problem.route import NO_SITE, Route
from ctpr.problem.routes import is_feasible, to_plan
from ctpr.town.details import town_details
from ctpr.town.layers import read_table
from ctpr.town.layers.figures import Figure, is_empty, named_column
from ctpr.town.layers.layer import refuse_rows
from ctpr.town.layers.numbers import coordinate, has_decimal_comma
from ctpr.town.plans.positions import Kerbs, position_of

_FIGURES = [Figure((name,)) for name in ("tour", "stop", "node", "quantity", "unload_at")]
_TEXTS = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "lng"), "vehicle": ("vehicle",)}
_ROUNDED, _NEAR = 12, 30  # metres: by which four decimals may miss a place; from a new position to its candidate

logger = logging.getLogger(__name__)


class Row(NamedTuple):
    label: str
    tour: float
    place: float | None
    node: NodeId
    quantity: float | None
    site: int
    vehicle: str


def read_stop_table(path: str, instance: Instance) -> Plan:
    """The plan may break rules. Its loads and roads are worked out afresh."""
    with located(path):
        if town_details(instance) is None:
            raise InputError("a table of stops is read only for an instance from ctpr build")
        by_tour: dict[float, list[Row]] = defaultdict(list)
        for row in _rows(path, instance):
            by_tour[row.tour].append(row)
        tours = [_in_order(by_tour[number], path) for number in sorted(by_tour)]
        refuse_rows([fault for rows in tours for fault in _repeats(rows)])
        kinds = [_kind(rows, instance) for rows in tours]
    if sorted(by_tour) != list(range(1, len(tours) + 1)):
        logger.warning("%s: its tours are numbered again, from 1 to %d", path, len(tours))
    for rows, kind in zip(tours, kinds, strict=True):
        if instance.disposal and rows[-1].site == NO_SITE:
            rows[-1] = rows[-1]._replace(site=_last_site(instance, kind, rows[-1].node))
    return _feasible_plan(instance, tours, kinds) or _plan_as_written(instance, tours, kinds)


def _is_header(cells: list[str]) -> bool:
    names = ("tour",), ("node",), _TEXTS["latitude"], _TEXTS["longitude"]
    tour, node, latitude, longitude = (named_column(cells, own) is not None for own in names)
    return tour and (node or (latitude and longitude))


def _rows(path: str, instance: Instance) -> list[Row]:
    header, lines = read_table(path, _is_header, "tour, and node or latitude and longitude")
    if "walk_metres" in header:
        raise InputError(
            "this is a list of addresses; give the table of stops, which ctpr map --output FILE.csv writes"
        )
    if not lines:
        raise InputError("it lists no stop")
    places = [named_column(header, names) for names in _TEXTS.values()]
    texts = [["" if at is None else cells[at] for at in places] for _, cells in lines]
    faults, comma = list[tuple[str, str]](), has_decimal_comma((cell for own in texts for cell in own[:2]), None)
    figures = zip(*(figure.read(header, lines, faults, comma) for figure in _FIGURES), strict=True)
    refuse_rows(faults)
    candidates = dict.fromkeys(node for demand in instance.demands for node in demand.prefers)
    kerbs, rows = Kerbs(instance, candidates), []
    for (label, _), (tour, place, node, quantity, site), (*position, vehicle) in zip(
        lines, figures, texts, strict=True
    ):
        try:
            if tour is None:
                raise InputError("the cell for tour is empty; to drop a stop, delete its row")
            if node is not None and node not in candidates:
                raise InputError(f"node {node:.12g} is no candidate; if the town was built anew, use ctpr revise")
            stop = _stop(None if node is None else int(node), position, instance, kerbs)
            rows.append(Row(label, tour, place, stop, quantity, _site(site, instance), vehicle))
        except InputError as error:
            faults.append((label, str(error)))
    refuse_rows(faults)
    return rows


def _stop(node: int | None, cells: list[str], instance: Instance, kerbs: Kerbs) -> NodeId:
    if all(map(is_empty, cells)):
        if node is None:
            raise InputError("it has neither a node nor a position")
        return node
    latitude, longitude = map(coordinate, cells, ("latitude", "longitude"))
    if node is not None:
        if not kerbs.metres((longitude, latitude), position_of(instance, node)) <= _ROUNDED:
            raise InputError(f"node {node} is not at {latitude},{longitude}; to move a stop, empty its cell for node")
        return node
    if (nearest := kerbs.nearest((longitude, latitude), _NEAR)) is None:
        is_swapped = kerbs.nearest((latitude, longitude), _NEAR) is not None
        cause = "are latitude and longitude swapped?" if is_swapped else "ctpr build --require makes one"
        raise InputError(f"no candidate is within {_NEAR} m of {latitude},{longitude}; {cause}")
    return nearest


def _site(number: float | None, instance: Instance) -> int:
    if not number:
        return NO_SITE
    if number not in range(1, len(instance.disposal) + 1):
        raise InputError(f"unload_at is {number:g}, but the town has {len(instance.disposal) or 'no'} disposal sites")
    return int(number) - 1


def _in_order(rows: list[Row], path: str) -> list[Row]:
    """By their numbers. A row without one follows the row above it."""
    places = [0.0]
    for row in rows:
        places.append(places[-1] if row.place is None else row.place)
    ordered = [rows[at] for at in sorted(range(len(rows)), key=places[1:].__getitem__)]
    if ordered != rows:
        logger.warning("%s: tour %g is driven in the order of the column stop, not of its rows", path, rows[0].tour)
    return ordered


def _repeats(rows: list[Row]) -> Iterator[tuple[str, str]]:
    seen: dict[NodeId, str] = {}
    for row in rows:
        if (first := seen.setdefault(row.node, row.label)) != row.label:
            yield row.label, f"the same stop as {first}, with no unloading between them"
        if row.site != NO_SITE:
            seen.clear()


def _kind(rows: list[Row], instance: Instance) -> int:
    """One row is enough to name it."""
    names = [kind.name for kind in instance.fleet]
    # A name that begins like a formula was written with an apostrophe before it.
    number = {form: at for at, name in enumerate(names) for form in (name.casefold(), f"'{name.casefold()}")}
    named: dict[int, str] = {}
    for row in (row for row in rows if row.vehicle):
        if (kind := number.get(row.vehicle.casefold())) is None:
            raise InputError(f"{row.label}: unknown vehicle {row.vehicle!r:.60}{did_you_mean(row.vehicle, names)}")
        named.setdefault(kind, row.label)
    if len(named) > 1:
        both = " and ".join(f"{names[kind]!r} in {label}" for kind, label in named.items())
        raise InputError(f"tour {rows[0].tour:g} has several vehicles: {both}")
    if not named and len(names) > 1:
        raise InputError(f"tour {rows[0].tour:g} names no vehicle; the kinds are {', '.join(map(repr, names))}")
    return next(iter(named), 0)


def _last_site(instance: Instance, kind: int, last: NodeId) -> int:
    """The best on the way back to the garage."""
    graph, sites = instance.graph(instance.kinds[kind]), [instance.position[site.node] for site in instance.disposal]
    there = dijkstra(graph, indices=instance.position[last])
    return int((there + dijkstra(graph.T, indices=instance.position[instance.depot]))[sites].argmin())


def _feasible_plan(instance: Instance, tours: list[list[Row]], kinds: list[int]) -> Plan | None:
    network = Network(instance)
    if any(row.node not in network.stop_of for rows in tours for row in rows):
        return None
    routes = [
        Route((network.stop_of[row.node] for row in rows), kind, (row.site for row in rows if instance.disposal))
        for rows, kind in zip(tours, kinds, strict=True)
    ]
    return to_plan(network, routes) if is_feasible(network, routes, splits=True) else None


def _plan_as_written(instance: Instance, tours: list[list[Row]], kinds: list[int]) -> Plan:
    """For the checker to find its faults. The visits to a shared stop keep the proportions of their quantities."""
    visits: dict[NodeId, list[Row]] = defaultdict(list)
    for row in (row for rows in tours for row in rows):
        visits[row.node].append(row)
    loads: dict[NodeId | None, float] = defaultdict(float)
    for demand in instance.demands:
        loads[next((node for node in demand.prefers if node in visits), None)] += demand.amount

    def visit(row: Row) -> Visit:
        stated = math.fsum(other.quantity or 0 for other in visits[row.node])
        share = (row.quantity or 0) / stated if stated else 1 / len(visits[row.node])
        return Visit(
            row.node, share * loads[row.node], None if row.site == NO_SITE else instance.disposal[row.site].node
        )

    names = (instance.kinds[kind].name or None for kind in kinds)
    return Plan(tuple(Tour(tuple(map(visit, rows)), (), name) for rows, name in zip(tours, names, strict=True)))
