"""Conditional tags, such as `hgv:conditional=no @ (22:00-06:00 AND weight>3.5)`.

A plan does not fix when the truck passes a sign. So a ban binds if it holds at any time of the working day, and an
exemption counts only if it holds throughout.

That is on any weekday of the coming year. Sunrise and sunset are the town's own, and any day may be a school holiday. A
condition that cannot be read, or has a comment, imposes a ban but lifts none.
"""

import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, time, timedelta
from enum import IntEnum
from functools import cache

from opening_hours import OpeningHours, ParserError, State  # type: ignore[attr-defined]

from ctpr.town.operation.truck import PURPOSES, Truck
from ctpr.town.rules.measures import measure

Tags = Mapping[str, str]

_OTHERS = {
    *("agricultural", "forestry", "psv", "bus", "taxi", "emergency", "military", "customers", "private", "permit"),
    *("residents", "employees", "disabled", "doctor", "hazmat", "trailer", "caravan", "bicycle", "motorcycle", "hov"),
    *("wet", "snow", "ice", "flood", "flooding", "fog"),  # plans are for fair weather
}
_PROPERTIES = {
    **dict.fromkeys(("weight", "weightrating", "gcweight", "gcweightrating"), "weight"),
    **{"axleload": "axle_load", "bogieweight": "bogie_load", "unladenweight": "empty"},
    **{name: name for name in ("height", "width", "length")},
}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
_COMPARISON = re.compile(r"(?:max)?([a-z]+)\s*([<>]=?|=)(.+)")


class Holds(IntEnum):
    NEVER = 0
    SOMETIMES = 1
    ALWAYS = 2


def possible_values(tags: Tags, keys: Iterable[str], truck: Truck) -> Iterator[tuple[str, bool]]:
    """Each value that may apply to the truck, and whether it is certain to, unless an earlier one does.

    `keys` come most specific first. A key's conditions beat its plain value, and a later condition an earlier one.
    """
    for key in keys:
        text = tags.get(f"{key}:conditional")
        for value, condition in reversed(_rules(text)) if text else ():
            if certainty := holds(condition, truck):
                yield value, certainty == Holds.ALWAYS
        if key in tags:
            yield tags[key].strip(), True


def applying_values(tags: Tags, keys: Iterable[str], truck: Truck, default: str) -> list[str]:
    """The values that apply at some time, down to the first that is certain."""
    values = []
    for value, certain in possible_values(tags, keys, truck):
        values.append(value)
        if certain:
            return values
    return [*values, default]


@cache
def holds(condition: str, truck: Truck) -> Holds:
    return min(_term_holds(term.strip("() "), truck) for term in re.split(r"\s+AND\s+", condition, flags=re.I))


def exempt_above(tags: Tags, name: str, truck: Truck) -> set[float]:
    """The limits on the truck's property `name` that a rule such as `destination @ (weight>5.5)` exempts it from."""
    rules = (rule for mode in (*truck.modes, "access") for rule in _rules(tags.get(f"{mode}:conditional", "")))
    matches = (_COMPARISON.fullmatch(condition.strip("() ")) for value, condition in rules if value in truck.purposes)
    return {measure(m[3]) or 0 for m in matches if m and _PROPERTIES.get(m[1]) == name and m[2].startswith(">")}


def _rules(text: str) -> list[tuple[str, str]]:
    """A semicolon starts a new rule only if a value and @ follow it: opening hours hold semicolons too."""
    rules = (rule.partition("@") for rule in re.split(r";(?=[^;@()]*@)", text))
    return [(value.strip(), condition.strip("; ")) for value, at, condition in rules if at]


def _term_holds(term: str, truck: Truck) -> Holds:
    if match := _COMPARISON.fullmatch(term):
        if match[1] not in _PROPERTIES or (bound := measure(match[3])) is None:
            return Holds.SOMETIMES
        name, compare = _PROPERTIES[match[1]], _COMPARISONS[match[2]]
        # The actual weight runs from empty to full in the course of a tour.
        values = (truck.empty, truck.weight) if match[1] == "weight" else (getattr(truck, name),) * 2
        return Holds(sum(compare(value, bound) for value in values))
    if set(re.split(r"\s*[;,]\s*", term.lower())) & {*truck.purposes, *truck.modes}:
        return Holds.ALWAYS
    if set(re.split(r"[;,\s]+", term.lower())) <= {*_OTHERS, *PURPOSES}:
        return Holds.NEVER
    # No calendar has the school holidays, so any day may be one, or none.
    in_holidays = re.sub(r"\bSH\b", "Mo-Su", re.sub(r"\bSH\s+(?=[A-Z][a-z])", "", term))
    verdicts = {_during_work(times, truck) for times in {term, in_holidays}}
    return verdicts.pop() if len(verdicts) == 1 else Holds.SOMETIMES


def _during_work(times: str, truck: Truck) -> Holds:
    """Over the weekdays of the coming year. What cannot be read may hold, and so may what has a comment."""
    by_the_sun = re.search("sunrise|sunset|dawn|dusk", times)
    if by_the_sun and not truck.town:
        return Holds.SOMETIMES
    try:
        # Without a country there are no public holidays, on which nobody collects.
        calendar = OpeningHours(
            times, coords=truck.town[::-1] if by_the_sun and truck.town else None, auto_country=False
        )
    except ParserError:
        return Holds.SOMETIMES
    first = datetime.combine(date.today(), time()) + timedelta(minutes=truck.hours.start)
    starts = (start for day in range(366) if (start := first + timedelta(day)).weekday() < 5)
    days = (calendar.intervals(start, start + timedelta(minutes=truck.hours.length)) for start in starts)
    states = [State.UNKNOWN if comment else state for day in days for _, _, state, comment in day]
    if all(state == State.CLOSED for state in states):
        return Holds.NEVER
    return Holds.ALWAYS if all(state == State.OPEN for state in states) else Holds.SOMETIMES
