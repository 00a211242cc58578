"""Kinds of instances, by which tables divide their lines."""

import math
from collections.abc import Callable, Iterable, Sequence

from ctpr.report.lines import Line
from ctpr.report.study import grouped

Kind = tuple[float, str]  # its place in the order, and its name

_TOUR_LENGTHS = {5: "up to 5", 15: "6 to 15", 40: "16 to 40", math.inf: "over 40"}


def tour_length(line: Line) -> Kind:
    if line.tours == 1:
        return math.inf, "one tour"
    most = next(most for most in _TOUR_LENGTHS if round(line.demands / line.tours) <= most)
    return min(most, 1e9), f"several tours, {_TOUR_LENGTHS[most]} demands each"


def tours(line: Line) -> Kind:
    return line.tours, f"{line.tours} tour{'s' * (line.tours > 1)}"


def walking(line: Line) -> Kind:
    return (math.inf, "walk not stated") if line.walk is None else (line.walk, f"walk {line.walk:g}")


def group(line: Line) -> Kind:
    return 0, line.group or "other"


def divided(lines: Iterable[Line], kind_of: Callable[[Line], Kind]) -> dict[str, list[Line]]:
    """The lines by the name of their kind, in the kinds' order."""
    kinds = grouped(lines, kind_of)
    return {name: kinds[place, name] for place, name in sorted(kinds, key=lambda kind: kind[0])}


def main_kinds(lines: Sequence[Line]) -> dict[str, Sequence[Line]]:
    """All instances; those of each length of tour; and each group, if there are several."""
    groups = divided(lines, group)
    by_group = {f"{name}, all": own for name, own in groups.items() if len(groups) > 1}
    return {"all": lines, **divided(lines, tour_length), **by_group}


def walks_by_group(lines: Sequence[Line]) -> dict[str, Sequence[Line]]:
    groups, kinds = divided(lines, group), dict[str, Sequence[Line]]()
    for name, own in groups.items():
        if len(walks := divided(own, walking)) > 1:
            kinds |= {f"{name}, " * (len(groups) > 1) + walk: alike for walk, alike in walks.items()}
    return kinds
