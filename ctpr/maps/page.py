"""A map as one HTML page that needs no network. Plotly draws it as SVG, so it needs no graphics card either."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from plotly.offline import get_plotlyjs

from ctpr.maps.canvas import BOUNDARY, EARTH_RADIUS, HOME, INK, STREET, STREET_METRES, UNSERVED, Canvas, colour
from ctpr.maps.drives import Drive
from ctpr.maps.scene import CollectionPoint, Resident, Scene
from ctpr.town.details import CREDIT
from ctpr.town.geometry import Floats
from ctpr.town.messages.wording import counted, quantity

_VEIL = "rgba(255,255,255,0.88)"
_MOST_LISTED = 20  # unloadings at a site
_SYMBOLS = "legend2"  # a key of their own, so that they stay when one tour is shown alone

Trace = dict[str, Any]


def page(scene: Scene, tiles: str | None, library: str | None = None) -> str:
    """`library` is the address of a copy of Plotly that several pages share; by default the page holds its own."""
    canvas = Canvas(scene)
    tiles = tiles if canvas.on_earth else None
    layers = zip(*(_tour(canvas, drive) for drive in scene.drives), strict=True)  # no tour's walks cover a route
    traces = [*_ground(canvas), *(trace for layer in layers for own in layer for trace in own), *_homes(canvas)]
    traces += [_points(canvas, drive) for drive in scene.drives]
    traces += [*(_badge(canvas, drive) for drive in scene.drives), *_landmarks(canvas)]
    (west, south), (east, north) = canvas.low.tolist(), canvas.high.tolist()
    layout = {
        "xaxis": {"range": [west, east], "visible": False},
        "yaxis": {"range": [south, north], "visible": False, "scaleanchor": "x"},
        "margin": dict.fromkeys("lrtb", 0),
        "legend": {"x": 0.005, "y": 0.995, "bgcolor": _VEIL, "tracegroupgap": 0, "maxheight": 0.85},
        _SYMBOLS: {"x": 0.995, "xanchor": "right", "y": 0.005, "yanchor": "bottom", "bgcolor": _VEIL},
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
        "dragmode": "pan",
        "showlegend": True,
    }
    earth = {"radius": EARTH_RADIUS, "streetWidth": STREET_METRES * canvas.units_per_metre} if canvas.on_earth else {}
    data = {"traces": traces, "layout": layout, "tiles": tiles, **earth}
    template = Environment(loader=PackageLoader("ctpr.maps", "."), autoescape=True).get_template("page.html.j2")
    credit = CREDIT if tiles else scene.credit
    return template.render(scene=scene, data=data, credit=credit, library=library, plotly=library or get_plotlyjs())


def _trace(xy: Floats, **style: Any) -> Trace:
    rounded = xy.round(1 if np.nanmax(np.abs(xy), initial=0) > 1e5 else 9).astype(object)
    rounded[np.isnan(xy)] = None
    x, y = rounded.T.tolist()
    shown = {"hoverinfo": "text" if "hovertext" in style else "skip", "showlegend": "name" in style}
    return {"type": "scatter", "x": x, "y": y, "mode": "markers" if "marker" in style else "lines", **shown, **style}


def _lines(*lines: str) -> str:
    """Plotly reads tags in its labels, and street names come from strangers."""
    return "<br>".join(html.escape(line, quote=False) for line in lines if line)


def _ground(canvas: Canvas) -> Iterator[Trace]:
    yield _trace(canvas.joined(canvas.scene.ground.streets()), line={"color": STREET, "width": 3}, meta="streets")
    if canvas.scene.boundary:
        line = {"color": BOUNDARY, "width": 1.5, "dash": "dashdot"}
        yield _trace(canvas.joined(canvas.scene.boundary), line=line, name="Boundary", legend=_SYMBOLS)


def _tour(canvas: Canvas, drive: Drive) -> Iterator[list[Trace]]:
    """By layer."""
    paint, group = colour(drive.number), {"legendgroup": f"tour {drive.number}"}
    yield [_trace(canvas.walks(drive), line={"color": paint, "width": 0.8}, opacity=0.6, meta="walks", **group)]
    yield [_trace(canvas.route(drive, links=True), line={"color": paint, "width": 1.5, "dash": "5px,4px"}, **group)]
    routes = []
    for trip in drive.trips:
        xy, line = canvas.route(drive, False, trip), {"color": canvas.shade(drive.number, trip), "width": 2.5}
        name = {"name": _lines(canvas.scene.tour_label(drive))} if trip == 1 else {}
        routes.append(_trace(xy if len(xy) else canvas.joined([[]]), line=line, meta="route", **name, **group))
    yield routes
    xy, headings = canvas.arrows(drive, min(canvas.span / 12, 60) if canvas.on_earth else canvas.span / 12)
    marker = {"symbol": "arrow", "angle": headings.round().tolist(), "size": 15, "color": paint}
    outline = {"line": {"color": "white", "width": 0.7}, "maxdisplayed": max(8, 90 // len(canvas.scene.drives))}
    yield [_trace(xy, marker=marker | outline, meta="arrows", **group)]


def _homes(canvas: Canvas) -> Iterator[Trace]:
    scene = canvas.scene
    yield _trace(
        canvas.xy([resident.position for resident in scene.residents]),
        marker={"symbol": "square", "size": 5, "color": HOME},
        hovertext=[_about_home(scene, resident) for resident in scene.residents],
        name=scene.home_noun.capitalize(),
        legend=_SYMBOLS,
        meta="homes",
    )


def _points(canvas: Canvas, drive: Drive) -> Trace:
    points = [canvas.scene.points[stop.node] for stop in drive.stops]
    sizes = canvas.diameters((point.load for point in points), 19).round(1).tolist()
    outline, paints = {"color": "white", "width": 1}, [canvas.shade(drive.number, stop.trip) for stop in drive.stops]
    return _trace(
        canvas.xy([point.position for point in points]),
        marker={"size": sizes, "color": paints, "opacity": 1, "line": outline},
        hovertext=[_about_point(canvas.scene, point) for point in points],
        text=[quantity(point.load) for point in points],
        textposition="top right",
        textfont={"color": INK, "size": 11, "shadow": "auto"},
        legendgroup=f"tour {drive.number}",
        meta="points",
    )


def _badge(canvas: Canvas, drive: Drive) -> Trace:
    font = {
        "color": colour(drive.number),
        "size": 13,
        "weight": "bold",
        "shadow": "0 0 3px white, " * 5 + "0 0 3px white",
    }
    badges = list(canvas.badges(drive))
    texts = [f"Tour {drive.number}" + f", trip {trip}" * bool(trip) + " " for _, trip in badges]
    style = {"text": texts, "textfont": font, "textposition": "bottom left", "legendgroup": f"tour {drive.number}"}
    return _trace(np.reshape([xy for xy, _ in badges], (-1, 2)), mode="text", **style)


def _landmarks(canvas: Canvas) -> Iterator[Trace]:
    scene = canvas.scene
    if scene.unserved:
        yield _trace(
            canvas.xy([home[:2] for home in scene.unserved]),
            marker={"symbol": "x", "size": 9, "color": UNSERVED},
            hovertext=[_lines(f"Not served: {home.reason}", scene.amount(home.amount)) for home in scene.unserved],
            name="Home that is not served",
            legend=_SYMBOLS,
        )
    if scene.depot:
        marker = {"symbol": "square", "size": 14, "color": INK, "line": {"color": "white", "width": 1}}
        yield _trace(
            canvas.xy(scene.depot),
            marker=marker,
            hovertext=[scene.depot_title],
            name=canvas.depot_label(),
            legend=_SYMBOLS,
        )
    for node, site in ((node, site) for node, site in scene.sites.items() if site.position):
        trips = [f"Tour {tour}, trip {trip}: {scene.amount(load)}" for tour, trip, load in scene.unloadings_at(node)]
        yield _trace(
            canvas.xy(site.position or ()),
            marker={"symbol": "triangle-up", "size": 18, "color": INK, "line": {"color": "white", "width": 1}},
            hovertext=[_lines(site.title, *trips[:_MOST_LISTED], "..." * (len(trips) > _MOST_LISTED))],
            name=_lines(canvas.site_label(node)),
            legend=_SYMBOLS,
        )


def _about_home(scene: Scene, resident: Resident) -> str:
    about, walk = f"{scene.home_noun.capitalize()}: {scene.amount(resident.amount)}", resident.walk
    if walk is None or walk.stop not in scene.points:
        return _lines(about)
    point = scene.points[walk.stop]
    verb = "Goes" if walk.metres is None else f"Walks {walk.metres:.0f} m"
    if resident.whole_walk is not None:
        verb = f"Walks {resident.whole_walk:,} m from the door"
    return _lines(about, "{} to tour {}, stop {}".format(verb, *point.visits[0]), point.street)


def _about_point(scene: Scene, point: CollectionPoint) -> str:
    visits = []
    for tour, place in point.visits:
        drive = scene.drives[tour - 1]
        trip = f", trip {drive.stops[place - 1].trip}" * bool(scene.sites)
        then = f", then to disposal site {scene.sites[end.node].key}" if (end := drive.unloading_after(place)) else ""
        visits.append(f"{drive.title}{trip}, stop {place}{then}")
    load = f"Load: {scene.amount(point.load)}, from {counted(len(point.residents), scene.home_noun)}"
    containers = "" if point.containers is None else counted(point.containers, "container")
    house = point.house and f"Nearest house: {point.house}"
    return _lines("; ".join(visits), point.name, point.street, house, load, containers)
