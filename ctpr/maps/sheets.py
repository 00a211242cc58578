"""A printable page for each trip of each tour. A long one goes on over pages with maps of their own."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from jinja2 import Environment, PackageLoader

from ctpr.maps.drives import Drive
from ctpr.maps.scene import CollectionPoint, Scene
from ctpr.maps.sheet_map import SheetMap, SheetMaps, paper_scale
from ctpr.town.geometry import Floats, lengths
from ctpr.town.messages.wording import clock, counted, duration, quantity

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


class Call(NamedTuple):
    """A row for the depot or a disposal site."""

    text: str
    kilometres: float
    time: str


class Sheet(NamedTuple):
    drive: Drive
    trip: int
    facts: str
    before: list[Call]
    rows: list[SheetRow]
    after: list[Call]
    map: SheetMap


def sheets(scene: Scene) -> str:
    scene.town_for("--sheets")
    maps = SheetMaps(scene)
    template = Environment(loader=PackageLoader("ctpr.maps", "."), autoescape=True).get_template("sheets.html.j2")
    return template.render(scene=scene, tours=[list(_sheets(scene, drive, maps)) for drive in scene.drives])


def _sheets(scene: Scene, drive: Drive, maps: SheetMaps) -> Iterator[Sheet]:
    day, start = scene.departures[drive.number - 1]
    steps = sorted(
        {0, len(drive.path) - 1, *(call.step for calls in (drive.stops, drive.unloadings) for call in calls)}
    )
    parts = (scene.ground.metres(drive.path[first : last + 1]) / 1000 for first, last in pairwise(steps))
    kilometres = dict(zip(steps, accumulate(parts, initial=0.0), strict=True))
    figures = [counted(len(drive.unloadings), "trip")] * bool(scene.sites) + [counted(len(drive.stops), "stop")]
    figures += scene.amount(drive.load), f"{kilometres[steps[-1]]:.1f} km", duration(drive.seconds)
    facts = f"Truck-day {day}, {clock(start)} to {clock(start + drive.seconds)}: {', '.join(figures)}"
    ends = [0, *(unloading.step for unloading in drive.unloadings[:-1]), steps[-1]]
    for trip, (leaves, returns) in enumerate(pairwise(ends), 1):
        stops = {place: stop for place, stop in enumerate(drive.stops, 1) if stop.trip == trip}
        cuts = [leaves, *(stop.step for stop in stops.values()), returns]
        legs = [scene.ground.route(drive.path[first : last + 1]) for first, last in pairwise(cuts)]
        rows, aboard = [], 0.0
        for place, stop in stops.items():
            loads = quantity(stop.quantity), quantity(aboard := aboard + stop.quantity)
            time = clock(start + stop.arrival)
            rows.append(SheetRow(place, scene.points[stop.node], *loads, kilometres[stop.step], time))
        before, *after = _calls(scene, drive, trip, kilometres)
        for first, last in _pages(maps.plane.metres([row.point.position for row in rows])):
            drawn = maps.of(legs, first, last, [row.point.position for row in rows[first:last]])
            yield Sheet(
                drive, trip, facts, [before] * (not first), rows[first:last], after * (last == len(rows)), drawn
            )


def _calls(scene: Scene, drive: Drive, trip: int, kilometres: dict[int, float]) -> Iterator[Call]:
    """Where a trip starts, and where it goes after its stops. `kilometres` are by step of the path."""
    assert scene.work
    start, whole = scene.departures[drive.number - 1].time, max(kilometres.values())
    if trip == 1:
        yield Call(f"Leave the {scene.depot_title.lower()}", 0, clock(start))
    else:
        node, _, done, step, _ = drive.unloadings[trip - 2]
        yield Call(f"Leave disposal site {scene.sites[node].key}", kilometres[step], clock(start + done))
    end = start + drive.seconds
    if not scene.sites:
        yield Call(f"Back at the depot; unloaded by {clock(end)}", whole, clock(end - scene.work.unloading))
        return
    node, arrival, done, step, _ = drive.unloadings[trip - 1]
    text = f"Unload at disposal site {scene.sites[node].key}; done by {clock(start + done)}"
    yield Call(text, kilometres[step], clock(start + arrival))
    if trip == len(drive.unloadings):
        yield Call("Back at the garage", whole, clock(end))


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
