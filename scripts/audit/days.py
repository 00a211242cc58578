"""Each truck's day: its loads, its unloadings and its hours, and whether the map and the GPX file show them."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from audit.terms import Place, Terms

_SLACK = 1 + 1e-8


class Town:
    """An instance's file."""

    def __init__(self, instance: dict) -> None:
        self.instance, self.details = instance, instance["meta"]["town"]
        self.seconds = {(tail, head): cost for tail, head, cost in instance["arcs"]}
        self.tolls = {(tail, head): toll for tail, head, toll in self.details.get("tolls", ())}
        self.place: dict[int, Place] = {node["id"]: (node["y"], node["x"]) for node in instance["nodes"]}


def is_at(one: Place, other: Place) -> bool:
    return math.dist(one, other) < 2e-6


def bad_fleet(tours: list[dict], fleet: dict[str, Terms]) -> Iterator[str]:
    for name, count in Counter(tour.get("vehicle", "") for tour in tours).items():
        if name not in fleet:
            yield f"the truck {name!r} is not in the fleet"
        elif count > fleet[name].tours:
            yield f"{count} tours of the truck {name!r}, which may make {fleet[name].tours:g}"


def bad_trips(town: Town, tour: dict, terms: Terms) -> Iterator[str]:
    if town.instance["depot"] in tour["path"][1:-1]:
        yield "passes the depot"
    if terms.garage and not all(is_at(town.place[tour["path"][end]], terms.garage) for end in (0, -1)):
        yield "does not start and end at the garage"
    aboard, ahead = 0.0, iter(tour["path"])
    for stop in tour["stops"]:
        if (aboard := aboard + stop["quantity"]) > terms.capacity * _SLACK:
            yield "is overloaded"
        if stop["node"] not in ahead:
            yield "does not drive to one of its stops"
        if (site := stop.get("unload_at")) is not None:
            aboard = 0
            if site not in ahead or not any(is_at(town.place[site], given) for given in terms.disposal):
                yield "unloads where it is at no disposal site"
    if terms.disposal and tour["stops"][-1].get("unload_at") is None:
        yield "comes home loaded"


def bad_hours(town: Town, tour: dict, drawn: dict, terms: Terms) -> Iterator[str]:
    """`drawn` has the properties of the tour on the map."""
    unloadings = sum(stop.get("unload_at") is not None for stop in tour["stops"])
    seconds = sum(town.seconds[arc] - town.tolls.get(arc, 0) for arc in pairwise(tour["path"]))
    seconds += sum(town.instance["stop_cost"] + terms.loading * stop["quantity"] for stop in tour["stops"])
    seconds += terms.unloading * unloadings
    if seconds > 60 * terms.shift + 0.01:
        yield f"outlasts the shift: {seconds / 60:.0f} min"
    if abs(drawn["seconds"] - seconds) > 0.1:
        yield f"is said to take {drawn['seconds']:.0f} s, but takes {seconds:.0f} s"
    if (drawn.get("vehicle"), drawn.get("trips", 0)) != (tour.get("vehicle"), unloadings):
        yield "is drawn with another truck, or other trips"


def bad_routes(town: Town, tours: list[dict], days: list[int], gpx: Path) -> Iterator[str]:
    """Each day's route leads from the depot through its stops and unloadings, and back."""
    routes, depot = ElementTree.parse(gpx).findall("{*}rte"), town.instance["depot"]
    if len(routes) != max(days):
        yield f"the GPX file has {len(routes)} routes for {max(days)} truck-days"
    for day, route in enumerate(routes, 1):
        calls = [depot]
        for tour in (tour for tour, own in zip(tours, days, strict=True) if own == day):
            calls += [j for stop in tour["stops"] for j in (stop["node"], stop.get("unload_at")) if j is not None]
            calls.append(depot)
        places = [(float(at.attrib["lat"]), float(at.attrib["lon"])) for at in route.findall("{*}rtept")]
        if len(places) != len(calls) or not all(map(is_at, places, map(town.place.get, calls))):
            yield f"truck-day {day}: its GPX route does not follow the plan"
