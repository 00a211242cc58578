"""A plan for other programs: GeoJSON for a GIS, GPX for the driver, and CSV for a spreadsheet."""

import json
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
        _element(root, "wpt", scene.depot, name="Depot")
    for drive in scene.drives:
        _add_stops(root, "wpt", scene, drive)
    for day in range(1, 1 + (scene.truck_days or 0)):
        route = _element(root, "rte", name=f"Truck-day {day}")
        _element(route, "rtept", scene.depot, name="Depot")
        for drive, departure in zip(scene.drives, scene.departures, strict=True):
            if departure.day == day:  # a day's tours are driven in the order of their numbers
                _add_stops(route, "rtept", scene, drive)
                _element(route, "rtept", scene.depot, name="Depot")
    for drive in scene.drives:
        segment = SubElement(_element(root, "trk", name=f"Tour {drive.number}", desc=scene.tour_label(drive)), "trkseg")
        for position in drive.line:
            _element(segment, "trkpt", position)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def stop_list(scene: Scene) -> str:
    axes = ("latitude", "longitude") if scene.ground.on_earth else ("x", "y")
    header = "tour", "stop", "node", "street", *axes, "quantity", "homes", "arrival"
    rows: list[Sequence[Any]] = [header + ("unit", "name", "house", "side", "truck_day", "time") * bool(scene.work)]
    for drive in scene.drives:
        for place, stop in enumerate(drive.stops, 1):
            point = scene.points[stop.node]
            position = point.position[::-1] if scene.ground.on_earth else point.position
            figures = [f"{stop.quantity:.12g}", len(point.residents), round(stop.arrival, 2)]
            if scene.work:
                figures += scene.unit, point.name, point.house, point.side, *scene.day_and_time(drive.number, place)
            rows.append((drive.number, place, stop.node, point.street, *position, *figures))
    return spreadsheet(rows)


def spreadsheet(rows: Iterable[Sequence[Any]]) -> str:
    table = csv_text(rows)
    # Without the mark, Excel takes UTF-8 for a legacy code page.
    return "\ufeff" * (not table.isascii()) + table


def _features(scene: Scene) -> Iterator[dict[str, Any]]:
    for drive in scene.drives:
        figures = {"stops": len(drive.stops), "load": drive.load, "cost": round(drive.cost, 2)}
        if scene.work:
            figures |= {"seconds": round(drive.seconds, 2), "truck_day": scene.departures[drive.number - 1].day}
        line = drive.line * (2 if len(drive.line) == 1 else 1)
        yield _feature("tour", "LineString", line, tour=drive.number, **figures, stroke=colour(drive.number))
        for place, stop in enumerate(drive.stops, 1):
            point = scene.points[stop.node]
            about = {"node": stop.node, "street": point.street, "quantity": stop.quantity}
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


def _feature(kind: str, shape: str, coordinates: object, **properties: object) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}


def _add_stops(parent: Element, tag: str, scene: Scene, drive: Drive) -> None:
    for place, stop in enumerate(drive.stops, 1):
        point = scene.points[stop.node]
        name = f"{drive.number}.{place} {point.street}".strip()
        _element(parent, tag, point.position, name=name, desc=f"Load: {scene.amount(stop.quantity)}")


def _element(parent: Element, tag: str, position: Position | None = None, **texts: str) -> Element:
    element = SubElement(parent, tag, {"lat": f"{position[1]:.7f}", "lon": f"{position[0]:.7f}"} if position else {})
    for child, text in texts.items():
        SubElement(element, child).text = printable(text)
    return element


def _require_earth(scene: Scene, kind: str) -> None:
    if not scene.ground.on_earth:
        raise InputError(f'{kind} needs places on the earth, but the instance has no "crs"; use .html, .png or .csv')
