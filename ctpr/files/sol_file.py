"""CVRPLIB's .sol files: the stops of each tour, as positions among the instance's nodes from 0, and a cost."""

import logging
import math
import os
import re
from collections import defaultdict
from decimal import Decimal
from itertools import chain, pairwise
from typing import NamedTuple

from ctpr.checker import Verdict, Violation, check
from ctpr.errors import InputError, located
from ctpr.instance import Instance
from ctpr.plan import Plan, Tour, Visit
from ctpr.problem.sharing import share_out
from ctpr.readers.lines import Line, lines_of
from ctpr.result import Result
from ctpr.support.files import write_atomically
from ctpr.support.text import read_text
from ctpr.tolerance import GAP_TOLERANCE

File = str | os.PathLike[str]

_ROUTE = re.compile(r"route\s*+#?\s*+\d*+\s*+:(.*)", re.IGNORECASE)
_ENTRY = re.compile(r"([a-z]\w*+)\s*+[:=]?\s*+(.*)", re.IGNORECASE)


class SolFile(NamedTuple):
    plan: Plan
    cost: Decimal | None  # with the digits that the file states


def is_sol(path: File) -> bool:
    with located(path):
        return re.search(r"^[^\S\n]*+(route|cost)\b", read_text(path)[:10_000], re.I | re.MULTILINE) is not None


def write_sol(path: File, instance: Instance, result: Result) -> None:
    routes = (" ".join(str(instance.position[visit.node]) for visit in tour.stops) for tour in result.tours)
    lines = [f"Route #{number}: {route}" for number, route in enumerate(routes, 1)]
    write_atomically(path, "\n".join([*lines, f"Cost {result.cost:.15g}\n"]))


def read_sol(path: File, instance: Instance) -> SolFile:
    """The file holds no quantities, so they are worked out. Entries other than routes and the cost are passed over."""
    routes, cost = [], None
    with located(path):
        for line in lines_of(read_text(path)):
            if route := _ROUTE.fullmatch(line.text):
                routes.append([_position(line, word, instance) for word in route[1].split()])
            elif not (entry := _ENTRY.fullmatch(line.text)) or entry[1].lower() == "route":
                raise line.error(f"expected 'Route #1: ...' or 'Cost ...', but found {line.text!r:.60}")
            elif entry[1].lower() == "cost":
                if cost is not None:
                    raise line.error("the cost is given twice")
                line.number(entry[2], "the cost")
                cost = Decimal(entry[2])
        if not routes and instance.demands:
            raise InputError("the file holds no route")
    return SolFile(_plan(instance, routes), cost)


def check_sol(path: File, instance: Instance, splits: bool | None) -> Verdict:
    """Check the plan, and the stated cost to its last digit."""
    plan, stated = read_sol(path, instance)
    verdict = check(instance, plan, splits=splits)
    if stated is None or verdict.cost is None or _agree(stated, verdict.cost):
        return verdict
    besides = verdict.cost - verdict.cost_parts["travel"]
    if stated > verdict.cost and _agree(stated, _travel_without_shortcuts(instance, plan) + besides):
        message = "%s: its cost of %s takes each arc directly; driving through other nodes is shorter"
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


def _plan(instance: Instance, routes: list[list[int]]) -> Plan:
    """Where no quantities fit, a stop's first visit collects all, and the checker names what is wrong."""
    if not any(instance.depot in demand.prefers for demand in instance.demands):
        routes = [_without_ends(route, instance.position[instance.depot]) for route in routes]
    opened, amounts = set(chain.from_iterable(routes)), defaultdict(list)
    for demand in instance.demands:
        choices = (instance.position[node] for node in demand.prefers)
        amounts[next((stop for stop in choices if stop in opened), None)].append(demand.amount)
    loads = {stop: math.fsum(amounts[stop]) for stop in opened}
    shares = share_out(loads, routes, instance.capacity) or [loads] * len(routes)
    visits = (
        tuple(Visit(instance.nodes[stop].id, share.pop(stop, 0.0)) for stop in route)
        for route, share in zip(routes, shares, strict=True)
    )
    return Plan(tuple(map(Tour, visits)))


def _without_ends(route: list[int], depot: int) -> list[int]:
    """Some programs write the depot at the ends of a route."""
    return [stop for at, stop in enumerate(route) if stop != depot or 0 < at < len(route) - 1]


def _agree(stated: Decimal, cost: float) -> bool:
    half_a_digit = 0.5 * 10.0 ** min(0, int(stated.as_tuple().exponent))
    return abs(float(stated) - cost) <= half_a_digit + GAP_TOLERANCE * float(stated)


def _travel_without_shortcuts(instance: Instance, plan: Plan) -> float:
    calls = ([instance.depot, *(visit.node for visit in tour.stops), instance.depot] for tour in plan.tours)
    graph, position = instance.graph(), instance.position
    return math.fsum(graph[position[tail], position[head]] for nodes in calls for tail, head in pairwise(nodes))
