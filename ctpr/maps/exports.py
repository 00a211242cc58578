"""A plan for other programs: GeoJSON for a GIS, GPX for the driver, and CSV for a spreadsheet."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ctpr.errors import InputError
from ctpr.maps.canvas import colour
from ctpr.maps.drives import Drive
from ctpr.maps.scene import Position, Scene
from ctpr.report.table import csv_text
from ctpr.support.terminal import printable


def geojson(scene: Scene) -> str:
    _require_earth(scene, "GeoJSON")
    head = json.dumps(
        {"type": "FeatureCollection", "name": scene.name, "attribution": scene.credit, "unit": scene.unit}
    )
    return f'{head[:-1]}, "features": [\n' + ",\n".join(map(json.dumps, _features(scene))) + "\n]}\n"


def gpx(scene: Scene) -> str:
    """A waypoint for each stop, named tour.stop, a route for each truck-day, and a track for each tour."""
    _require_earth(scene, "GPX")
    root = Element("gpx", version="1.1", creator="ctpr", xmlns="http://www.topografix.com/GPX/1/1")
    _element(root, "metadata", name=scene.name, desc=scene.credit)
    if scene.depot:
        _element(root, "wpt", scene.depot, name=scene.depot_title)
    for site in (site for site in scene.sites.values() if site.position):
        _element(root, "wpt", site.position, name=site.title)
    for drive in scene.drives:
        _add_stops(root, "wpt", scene, drive)
    for day, own in _days(scene):
        route = _element(root, "rte", name=f"Truck-day {day}" + f" ({own[0].kind.name})" * bool(own[0].kind.name))
        _add_depot(route, scene)
        for drive in own:  # a day's tours are driven in the order of their numbers
            _add_stops(route, "rtept", scene, drive)
            _add_depot(route, scene)
    for drive in scene.drives:
        segment = SubElement(_element(root, "trk", name=drive.title, desc=scene.tour_label(drive)), "trkseg")
        for position in drive.line:
            _element(segment, "trkpt", position)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def stop_list(scene: Scene) -> str:
    axes = ("latitude", "longitude") if scene.ground.on_earth else ("x", "y")
    header: tuple[str, ...] = "tour", "stop", "node", "street", *axes, "quantity", "homes", "arrival"
    header += ("unit", "name", "house", "side", "truck_day", "time", "containers") * bool(scene.work)
    header += ("vehicle",) * bool(scene.ground.instance.fleet) + ("trip", "unload_at") * bool(scene.sites)
    rows: list[Sequence[Any]] = [header]
    for drive in scene.drives:
        for place, stop in enumerate(drive.stops, 1):
            point = scene.points[stop.node]
            figures: list[Any] = [f"{stop.quantity:.12g}", len(point.residents), round(stop.arrival, 2)]
            if scene.work:
                figures += scene.unit, point.name, point.house, point.side, *scene.day_and_time(drive.number, place)
                figures.append(point.containers)
            figures += _of_the_fleet(scene, drive, place).values()
            rows.append((drive.number, place, stop.node, point.street, *_in_a_table(scene, point.position), *figures))
    return spreadsheet(rows)


def point_list(scene: Scene) -> str:
    """A row for each collection point. It can be read again as a file of sites."""
    scene.town_for("--points")
    header = ["point", "name", "street", "house", "side", "latitude", "longitude", "households", "amount", "unit"]
    rows: list[Sequence[Any]] = [[*header, "containers", "capacity", "cost", "longest_walk", "stops"]]
    for number, (node, point) in enumerate(scene.points.items(), 1):
        cost, capacity, _ = scene.ground.instance.point(node)
        where = point.name, point.street, point.house, point.side, *_in_a_table(scene, point.position)
        held = len(point.residents), f"{point.load:.12g}", scene.unit, point.containers
        terms = f"{capacity:.12g}" if capacity < math.inf else None, f"{cost:.12g}"
        walk = max((resident.whole_walk or 0 for resident in point.residents), default=None)
        stops = "; ".join(f"tour {tour} stop {place}" for tour, place in point.visits)
        rows.append((number, *where, *held, *terms, walk, stops))
    return spreadsheet(rows)


def spreadsheet(rows: Iterable[Sequence[Any]]) -> str:
    table = csv_text(rows)
    # Without the mark, Excel takes UTF-8 for a legacy code page.
    return "\ufeff" * (not table.isascii()) + table


def _features(scene: Scene) -> Iterator[dict[str, Any]]:
    for drive in scene.drives:
        figures: dict[str, Any] = {"stops": len(drive.stops), "load": drive.load, "cost": round(drive.cost, 2)}
        figures |= {"vehicle": drive.kind.name} if drive.kind.name else {}
        figures |= {"trips": len(drive.unloadings)} if scene.sites else {}
        if scene.work:
            figures |= {"seconds": round(drive.seconds, 2), "truck_day": scene.departures[drive.number - 1].day}
        line = drive.line * (2 if len(drive.line) == 1 else 1)
        yield _feature("tour", "LineString", line, tour=drive.number, **figures, stroke=colour(drive.number))
        for place, stop in enumerate(drive.stops, 1):
            point = scene.points[stop.node]
            about: dict[str, Any] = {"node": stop.node, "street": point.street, "quantity": stop.quantity}
            about |= {"containers": point.containers} if scene.work else {}
            about |= _of_the_fleet(scene, drive, place)
            yield _feature("stop", "Point", point.position, tour=drive.number, stop=place, **about)
    for position, amount, walk, whole in scene.residents:
        if walk and walk.stop in scene.points:
            line = [position, scene.points[walk.stop].position]
            metres = {"metres": walk.metres, "whole_metres": whole}
            yield _feature("walk", "LineString", line, amount=amount, node=walk.stop, **metres)
        else:
            yield _feature("home", "Point", position, amount=amount)
    for home in scene.unserved:
        yield _feature("unserved", "Point", home[:2], amount=home.amount, reason=home.reason)
    if scene.depot:
        yield _feature("depot", "Point", scene.depot)
    for node, site in ((node, site) for node, site in scene.sites.items() if site.position):
        loads = [load for *_, load in scene.unloadings_at(node)]
        yield _feature("disposal", "Point", site.position, site=site.key, unloadings=len(loads), load=sum(loads))


def _of_the_fleet(scene: Scene, drive: Drive, place: int) -> dict[str, Any]:
    """What a stop has further, where there are kinds of vehicle or disposal sites."""
    about: dict[str, Any] = {"vehicle": drive.kind.name} if drive.kind.name else {}
    if scene.sites:
        end = drive.unloading_after(place)
        about |= {"trip": drive.stops[place - 1].trip, "unload_at": scene.sites[end.node].key if end else None}
    return about


def _in_a_table(scene: Scene, position: Position) -> Position:
    return position[::-1] if scene.ground.on_earth else position


def _days(scene: Scene) -> list[tuple[int, list[Drive]]]:
    """Without a town's hours, only a tour with disposal sites is known to be a day."""
    days = [day for day, _ in scene.departures] or [drive.number for drive in scene.drives if scene.sites]
    return [(day, [scene.drives[at] for at, own in enumerate(days) if own == day]) for day in sorted(set(days))]


def _add_depot(route: Element, scene: Scene) -> None:
    if scene.depot:
        _element(route, "rtept", scene.depot, name=scene.depot_title)


def _feature(kind: str, shape: str, coordinates: object, **properties: object) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _add_stops(parent: Element, tag: str, scene: Scene, drive: Drive) -> None:
    for place, stop in enumerate(drive.stops, 1):
        point = scene.points[stop.node]
        name = f"{drive.number}.{place} {point.street}".strip()
        _element(parent, tag, point.position, name=name, desc=f"Load: {scene.amount(stop.quantity)}")
        if tag == "rtept" and (end := drive.unloading_after(place)) and (site := scene.sites[end.node]).position:
            _element(parent, tag, site.position, name=site.title, desc=f"Unload: end of trip {stop.trip}")


def _element(parent: Element, tag: str, position: Position | None = None, **texts: str) -> Element:
    element = SubElement(parent, tag, {"lat": f"{position[1]:.7f}", "lon": f"{position[0]:.7f}"} if position else {})
    for child, text in texts.items():
        SubElement(element, child).text = printable(text)
    return element


def _require_earth(scene: Scene, kind: str) -> None:
    if not scene.ground.on_earth:
        raise InputError(f'{kind} needs places on the earth, but the instance has no "crs"; use .html, .png or .csv')
