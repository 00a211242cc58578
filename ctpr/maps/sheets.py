"""A printable page for each tour. A long tour goes on over further pages, each with the map of its own stops."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader

from ctpr.maps.drives import Drive
from ctpr.maps.scene import CollectionPoint, Scene
from ctpr.maps.sheet_map import SheetMap, SheetMaps, paper_scale
from ctpr.town.details import Line
from ctpr.town.geometry import Floats, globe_metres, lengths
from ctpr.town.messages.wording import clock, counted, duration, quantity
from ctpr.town.places.depot import DETOUR

_MOST_ROWS = 30
_CROWDED, _WORTH_A_PAGE = 10, 8  # millimetres to the next stop; how many such stops are as bad as one more page
_TIE_BREAK = 1e-6  # for pages of even length, and of small extent


class SheetRow(NamedTuple):
    place: int
    point: CollectionPoint
    load: str
    aboard: str
    kilometres: float
    time: str


class Sheet(NamedTuple):
    drive: Drive
    facts: str
    rows: list[SheetRow]
    map: SheetMap
    departure: str
    end: tuple[float, str, str]  # the kilometres, the time back at the depot, and the time when unloaded


def sheets(scene: Scene) -> str:
    scene.town_for("--sheets")
    maps = SheetMaps(scene)
    template = Environment(loader=PackageLoader("ctpr.maps", "."), autoescape=True).get_template("sheets.html.j2")
    return template.render(scene=scene, tours=[list(_sheets(scene, drive, maps)) for drive in scene.drives])


def _sheets(scene: Scene, drive: Drive, maps: SheetMaps) -> Iterator[Sheet]:
    assert scene.work
    cuts = [0, *(stop.step for stop in drive.stops), len(drive.path) - 1]
    legs = [scene.ground.route(drive.path[start : end + 1]) for start, end in pairwise(cuts)]
    kilometres = list(accumulate(_metres(leg, at == 0, at == len(legs) - 1) / 1000 for at, leg in enumerate(legs)))
    aboard = list(accumulate(stop.quantity for stop in drive.stops))
    rows = [
        SheetRow(
            at + 1,
            scene.points[stop.node],
            quantity(stop.quantity),
            quantity(aboard[at]),
            kilometres[at],
            clock(scene.arrival(drive.number, at + 1)),
        )
        for at, stop in enumerate(drive.stops)
    ]
    day, start = scene.departures[drive.number - 1]
    end = start + drive.seconds
    figures = counted(len(rows), "stop"), scene.amount(drive.load), f"{kilometres[-1]:.1f} km", duration(drive.seconds)
    facts = f"Truck-day {day}, {clock(start)} to {clock(end)}: {', '.join(figures)}"
    for first, last in _pages(maps.plane.metres([row.point.position for row in rows])):
        drawn = maps.of(legs, first, last, [row.point.position for row in rows[first:last]])
        back = kilometres[-1], clock(end - scene.work.unloading), clock(end)
        yield Sheet(drive, facts, rows[first:last], drawn, clock(start), back)


def _pages(xy: Floats) -> list[tuple[int, int]]:
    """Runs of stops, chosen for few pages and few stops whose numbers crowd each other on their map."""
    best: list[tuple[float, list[int]]] = [(0, [0])]  # for the first stops: the cost, and the cuts
    for end in range(1, len(xy) + 1):
        choices = []
        for start in range(max(0, end - _MOST_ROWS), end):
            page = xy[start:end]
            apart = paper_scale(page) * lengths(page[:, None] - page)
            crowded = ((apart < _CROWDED).sum(axis=1) > 1).sum()
            cost = 1 + crowded / _WORTH_A_PAGE + apart.max() / paper_scale(page) * len(page) * _TIE_BREAK
            choices.append((best[start][0] + cost, [*best[start][1], end]))
        best.append(min(choices))
    return list(pairwise(best[-1][1]))


def _metres(leg: Line, starts: bool, ends: bool) -> float:
    """A leg that `starts` or `ends` the tour has a straight step to the depot, which stands for a longer drive."""
    metres = globe_metres(leg[:-1], np.reshape(leg[1:], (-1, 2)))
    return float(metres.sum() + (DETOUR - 1) * (metres[:1].sum() * starts + metres[-1:].sum() * ends))
