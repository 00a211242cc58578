"""What the checker found in a town's plan, with homes and streets in place of demands and nodes."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ctpr.checker import Verdict
from ctpr.instance import Instance
from ctpr.plan import Tour
from ctpr.problem.reach import served_alone
from ctpr.town.details import TownDetails, town_details
from ctpr.town.messages.obstacles import whereabouts
from ctpr.town.messages.wording import counted, duration


def faults(instance: Instance, tours: Sequence[Tour], verdict: Verdict) -> list[str]:
    """For any other instance, the checker's own words."""
    if (town := town_details(instance)) is None:
        return list(map(str, verdict.violations))
    rules = {violation.rule for violation in verdict.violations}
    lines = list(_uncovered(instance, town, tours)) if "cover" in rules else []
    barred = list(_out_of_reach(instance, tours)) if "path" in rules and instance.fleet else []

    def placed(match: re.Match[str]) -> str:
        return f"the point {whereabouts(instance, int(match[1]))}" if int(match[1]) in instance.position else match[0]

    for rule, detail in verdict.violations:
        if rule == "max_duration" and (match := re.fullmatch(r"(.* takes) ([\d.]+), above ([\d.]+)", detail)):
            lines.append(f"{rule}: {match[1]} {duration(float(match[2]) - float(match[3]))} too long for its shift")
        elif rule != "cover" and not (rule == "path" and barred):
            lines.append(re.sub(r"(?<!unknown )node (\d+)", placed, f"{rule}: {detail}"))
    if rules & {"node", "path", "shortest path", "vehicle", "disposal"} and not barred:
        lines[0] += "; if the plan is from an earlier build of the town, use ctpr revise"
    return list(dict.fromkeys(barred + lines))


def _uncovered(instance: Instance, town: TownDetails, tours: Sequence[Tour]) -> Iterator[str]:
    opened, homes = {visit.node for tour in tours for visit in tour.stops}, Counter(home.demand for home in town.homes)
    for at, (node, _, prefers) in enumerate(instance.demands):
        if opened.isdisjoint(prefers) and homes[at]:
            yield f"cover: no stop is within the walk of {counted(homes[at], 'home')} {whereabouts(instance, node)}"
        elif opened.isdisjoint(prefers):
            yield f"cover: no tour stops at the required point {whereabouts(instance, node)}"


def _out_of_reach(instance: Instance, tours: Sequence[Tour]) -> Iterator[str]:
    unlimited = instance.replace(fleet=[kind._replace(max_duration=None) for kind in instance.fleet])
    reached = dict(zip((kind.name for kind in instance.fleet), np.atleast_2d(served_alone(unlimited)), strict=True))
    for number, tour in enumerate(tours, 1):
        for node, _ in tour.stops if tour.vehicle in reached else ():
            if not reached[str(tour.vehicle)][instance.position[node]]:
                where = whereabouts(instance, node)
                yield f"path: the truck {tour.vehicle!r} of tour {number} may not drive to the point {where}"
