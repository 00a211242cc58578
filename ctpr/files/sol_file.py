"""CVRPLIB's .sol files: the stops of each tour, as positions among the instance's nodes from 0, and a cost.

With a `fleet`, `Route #k` is the tour of vehicle k, and may be empty.
"""

import logging
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from itertools import chain, pairwise
from typing import NamedTuple

from scipy.sparse.csgraph import dijkstra

from ctpr.checker import Verdict, Violation, check
from ctpr.errors import InputError, located
from ctpr.instance import Instance
from ctpr.plan import Plan, Tour, Visit
from ctpr.problem.fleet import MOST_TOURS, VehicleKind
from ctpr.problem.sharing import Day, share_among_trips
from ctpr.readers.lines import Line, lines_of
from ctpr.readers.vehicles import VehicleNumbers
from ctpr.result import Result
from ctpr.support.files import write_atomically
from ctpr.support.text import read_text
from ctpr.tolerance import GAP_TOLERANCE

File = str | os.PathLike[str]

_ROUTE = re.compile(r"route\s*+#?\s*+(\d{0,20}+)\s*+:(.*)", re.IGNORECASE)
_ENTRY = re.compile(r"([a-z]\w*+)\s*+[:=]?\s*+(.*)", re.IGNORECASE)
_PYVRP_LENGTH, _PYVRP_COST = 1000, 100  # its whole numbers for a unit of distance, and of a vehicle's cost


class SolFile(NamedTuple):
    plan: Plan
    cost: Decimal | None  # with the digits that the file states


def is_sol(path: File) -> bool:
    with located(path):
        return re.search(r"^[^\S\n]*+(route|cost)\b", read_text(path)[:10_000], re.I | re.MULTILINE) is not None


def require_sol_can_hold(instance: Instance) -> None:
    if instance.disposal:
        raise InputError("a .sol file cannot say where a tour unloads, which disposal needs; use a result in JSON")


def write_sol(path: File, instance: Instance, result: Result) -> None:
    with located(path):
        require_sol_can_hold(instance)
    routes = _numbered(instance, result.tours)
    # Other programs tell a route's vehicle by its line, so the unused ones have lines too.
    numbers = sorted({*routes, *range(1, min(max(routes, default=0), MOST_TOURS))})
    lines = [" ".join([f"Route #{number}:", *map(str, routes.get(number, ()))]) for number in numbers]
    write_atomically(path, "\n".join([*lines, f"Cost {result.cost:.15g}\n"]))


def _numbered(instance: Instance, tours: tuple[Tour, ...]) -> dict[int, list[int]]:
    routes = [[instance.position[visit.node] for visit in tour.stops] for tour in tours]
    if len(instance.fleet) < 2:
        return dict(enumerate(routes, 1))
    vehicles = VehicleNumbers(instance)
    free = {kind.name: vehicles.of_kind(kind.name) for kind in instance.fleet}
    return {next(free[str(tour.vehicle)]): route for tour, route in zip(tours, routes, strict=True) if route}


def read_sol(path: File, instance: Instance) -> SolFile:
    """The file holds no quantities, so they are worked out. Entries other than routes and the cost are passed over."""
    routes: list[tuple[Line, str, list[int]]] = []
    cost = None
    with located(path):
        require_sol_can_hold(instance)
        for line in lines_of(read_text(path)):
            if route := _ROUTE.fullmatch(line.text):
                routes.append((line, route[1], [_position(line, word, instance) for word in route[2].split()]))
            elif not (entry := _ENTRY.fullmatch(line.text)) or entry[1].lower() == "route":
                raise line.error(f"expected 'Route #1: ...' or 'Cost ...', but found {line.text!r:.60}")
            elif entry[1].lower() == "cost":
                if cost is not None:
                    raise line.error("the cost is given twice")
                line.number(entry[2], "the cost")
                cost = Decimal(entry[2])
        if not routes and instance.demands:
            raise InputError("the file holds no route")
        if instance.fleet:
            routes = [route for route in routes if route[2]]
        kinds = _kinds(instance, [(line, number) for line, number, _ in routes])
    return SolFile(_plan(instance, [stops for *_, stops in routes], kinds), cost)


def _kinds(instance: Instance, numbers: list[tuple[Line, str]]) -> list[VehicleKind]:
    """Of each route. With a single kind, the numbers say nothing."""
    if len(instance.fleet) < 2:
        return [instance.kinds[0]] * len(numbers)
    vehicles, by_name = VehicleNumbers(instance), {kind.name: kind for kind in instance.kinds}
    kinds: dict[int, VehicleKind] = {}
    for line, number in numbers:
        if not number:
            raise line.error("with a mixed fleet, a route needs the number of its vehicle, as in 'Route #1: ...'")
        if (name := vehicles.kind_of(int(number))) is None:
            raise line.error(f"there is no vehicle {number}: they count from 1, and {vehicles.counted} have a number")
        if int(number) in kinds:
            raise line.error(f"vehicle {number} has two routes")
        kinds[int(number)] = by_name[name]
    return list(kinds.values())


def check_sol(path: File, instance: Instance, splits: bool | None) -> Verdict:
    """Check the plan, and the stated cost to its last digit."""
    plan, stated = read_sol(path, instance)
    verdict = check(instance, plan, splits=splits)
    if stated is None or verdict.cost is None or _agree(stated, verdict.cost):
        return verdict
    besides = verdict.cost - verdict.cost_parts["travel"]
    if stated > verdict.cost and _agree(stated, _direct_travel(instance, plan) + besides):
        message = "%s: its cost of %s takes each arc directly; driving through other nodes is shorter"
        logging.getLogger("ctpr").warning(message, path, stated)
        return verdict
    in_pyvrp = _direct_travel(instance, plan, lambda arc: round(_PYVRP_LENGTH * arc)) + _PYVRP_LENGTH * besides
    if instance.fleet and stated == round(_PYVRP_COST * in_pyvrp):
        message = "%s: its cost of %s is in PyVRP's whole numbers, which are 100,000 times the instance's"
        logging.getLogger("ctpr").warning(message, path, stated)
        return verdict
    detail = f"the file states {stated}, but the plan costs {verdict.cost:.12g}"
    if verdict.cost.is_integer() and stated != int(stated):
        detail += "; if the file's distances are not rounded, give --rounding none"
    return Verdict(verdict.cost, (*verdict.violations, Violation("cost", detail)))


def _position(line: Line, word: str, instance: Instance) -> int:
    if (position := line.whole(word, "a stop")) >= len(instance.nodes):
        raise line.error(f"unknown stop {position}: a .sol file numbers the nodes from 0 to {len(instance.nodes) - 1}")
    return position


def _plan(instance: Instance, routes: list[list[int]], kinds: list[VehicleKind]) -> Plan:
    """Where no quantities fit, a stop's first visit collects all, and the checker names what is wrong."""
    if not any(instance.depot in demand.prefers for demand in instance.demands):
        routes = [_without_ends(route, instance.position[instance.depot]) for route in routes]
    opened, amounts = set(chain.from_iterable(routes)), defaultdict(list)
    for demand in instance.demands:
        choices = (instance.position[node] for node in demand.prefers)
        amounts[next((stop for stop in choices if stop in opened), None)].append(demand.amount)
    loads = {stop: math.fsum(amounts[stop]) for stop in opened}
    days = [_day(instance, route, kind) for route, kind in zip(routes, kinds, strict=True)]
    shares = share_among_trips(loads, days, instance.loading_duration) or [loads] * len(routes)
    visits = (
        tuple(Visit(instance.nodes[stop].id, share.pop(stop, 0.0)) for stop in route)
        for route, share in zip(routes, shares, strict=True)
    )
    return Plan(tuple(Tour(stops, vehicle=kind.name or None) for stops, kind in zip(visits, kinds, strict=True)))


def _day(instance: Instance, route: list[int], kind: VehicleKind) -> Day:
    if not instance.loading_duration or kind.max_duration is None:
        return Day([route], kind.capacity)
    calls = [depot := instance.position[instance.depot], *route, depot]
    legs = dijkstra(instance.graph(kind), indices=calls[:-1])[range(len(calls) - 1), calls[1:]]
    visits = (instance.point(instance.nodes[stop].id)[2] for stop in route)
    return Day([route], kind.capacity, math.fsum([*legs, *visits]), kind.max_duration)


def _without_ends(route: list[int], depot: int) -> list[int]:
    """Some programs write the depot at the ends of a route."""
    return [stop for at, stop in enumerate(route) if stop != depot or 0 < at < len(route) - 1]


def _agree(stated: Decimal, cost: float) -> bool:
    half_a_digit = 0.5 * 10.0 ** min(0, int(stated.as_tuple().exponent))
    return abs(float(stated) - cost) <= half_a_digit + GAP_TOLERANCE * float(stated)


def _direct_travel(instance: Instance, plan: Plan, counted: Callable[[float], float] = float) -> float:
    """Its cost if each leg is one arc, whose length is `counted` so."""
    graph, factors = instance.graph(), {kind.name or None: kind.cost_factor for kind in instance.kinds}
    return math.fsum(
        factors[tour.vehicle] * counted(graph[instance.position[tail], instance.position[head]])
        for tour in plan.tours
        for tail, head in pairwise([instance.depot, *(visit.node for visit in tour.stops), instance.depot])
    )
