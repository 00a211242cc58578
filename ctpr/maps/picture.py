"""A map as PNG."""

import io
import logging
import math
import textwrap
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from ctpr.maps.canvas import BOUNDARY, HOME, INK, STREET, STREET_METRES, UNSERVED, Canvas, colour, scale_bar
from ctpr.maps.drives import Drive
from ctpr.maps.scene import CollectionPoint, Scene
from ctpr.town.messages.wording import quantity

_WIDTH, _MARGIN, _LINE = 10, 0.25, 0.19  # inches
_MOST_LABELS = 90
_DASHED = (0, (3, 2))
_SITE = {"marker": "^", "color": INK, "ms": 9}


def picture(scene: Scene) -> bytes:
    canvas = Canvas(scene)
    count = max(len(scene.points), len(scene.residents) / 5, 1)
    weight = float(np.clip(9 / math.sqrt(count), 0.25, 1))  # finer strokes for a larger town
    key = _key(canvas)
    notes = [line for note in scene.notes() for line in textwrap.wrap(note, 150)]
    columns = 2 if len(key) <= 16 else 3
    summary = textwrap.wrap(scene.summary(), 125)
    below, above = math.ceil(len(key) / columns) + len(notes) + 1, len(summary) + 3
    figure, axes = _frame(canvas, _LINE * below, _LINE * above)
    _draw_ground(axes, canvas, weight)
    for drive in scene.drives:
        _draw_tour(axes, canvas, drive, weight)
    _draw_points(axes, canvas, weight)
    axes.annotate(
        scene.name[:80],
        (0, 1),
        (0, 13 + 13 * len(summary)),
        "axes fraction",
        "offset points",
        **_text(15, weight="bold"),
    )
    axes.annotate("\n".join(summary), (0, 1), (0, 9), "axes fraction", "offset points", **_text(10))
    size = 9 if columns == 2 else 7.5
    legend = axes.legend(
        handles=key, loc="upper left", bbox_to_anchor=(0, 0), ncols=columns, frameon=False, fontsize=size
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # the kinds of vehicle have the user's names
    figure.text(_MARGIN / _WIDTH, 0.008, "\n".join(notes), va="bottom", **_text(8))
    backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 2}
    axes.text(0.994, 0.006, scene.credit, transform=axes.transAxes, ha="right", va="bottom", bbox=backing, **_text(8))
    if canvas.on_earth:
        _scale_bar(axes, canvas)
    return as_png(figure, dpi=150 if weight > 0.5 else 220)


def as_png(figure: Figure, dpi: int) -> bytes:
    content = io.BytesIO()
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(content, format="png", dpi=dpi)
    return content.getvalue()


def _text(size: float, **style: Any) -> dict[str, Any]:
    return {"fontsize": size, "color": INK, "parse_math": False, "zorder": 9, **style}


def _frame(canvas: Canvas, below: float, above: float) -> tuple[Figure, Axes]:
    across, up = canvas.high - canvas.low
    width = _WIDTH - 2 * _MARGIN
    height = float(np.clip(width * up / across, 3.5, 12))
    figure = Figure(figsize=(_WIDTH, total := below + height + above))
    axes = figure.add_axes((_MARGIN / _WIDTH, below / total, width / _WIDTH, height / total), xticks=[], yticks=[])
    half = np.array([width, height]) * max(across / width, up / height) / 2
    (west, south), (east, north) = (canvas.low + canvas.high) / 2 + [-half, half]
    axes.set(xlim=(west, east), ylim=(south, north))
    axes.spines[:].set_color(STREET)
    return figure, axes


def _draw_ground(axes: Axes, canvas: Canvas, weight: float) -> None:
    scene = canvas.scene
    axes.plot(*canvas.joined(scene.boundary).T, color=BOUNDARY, lw=1, ls="-.", zorder=1)
    points_per_metre = 72 * _WIDTH * canvas.units_per_metre / np.ptp(axes.get_xlim()) if canvas.on_earth else 0
    width = max(2.4 * weight, STREET_METRES * points_per_metre)
    axes.plot(*canvas.joined(scene.ground.streets()).T, color=STREET, lw=width, solid_capstyle="round", zorder=1)
    axes.plot(*canvas.xy([r.position for r in scene.residents]).T, "s", color=HOME, ms=3.2 * weight, mew=0, zorder=3)
    axes.plot(*canvas.xy([home[:2] for home in scene.unserved]).T, "x", color=UNSERVED, ms=3 + 3 * weight, zorder=7)
    if scene.depot:
        axes.plot(*canvas.xy(scene.depot).T, "s", color=INK, mec="white", ms=11, zorder=8)
    for site in (site for site in scene.sites.values() if site.position):
        [xy] = canvas.xy(site.position or ())
        axes.plot(*xy, "^", color=INK, mec="white", ms=14, zorder=8)
        if len(scene.sites) > 1:
            axes.annotate(str(site.key)[:20], xy, (8, 2), textcoords="offset points", **_text(9, weight="bold"))


def _draw_tour(axes: Axes, canvas: Canvas, drive: Drive, weight: float) -> None:
    paint = colour(drive.number)
    axes.plot(*canvas.walks(drive).T, color=paint, lw=0.6 * weight, alpha=0.55, zorder=2)
    axes.plot(*canvas.route(drive, links=True).T, color=paint, lw=0.3 + 0.8 * weight, ls=_DASHED, zorder=3)
    for trip in drive.trips:
        axes.plot(
            *canvas.route(drive, False, trip).T, color=canvas.shade(drive.number, trip), lw=1.9 * weight, zorder=4
        )
    for (x, y), named in canvas.badges(drive):
        box = {"boxstyle": "round,pad=0.2", "facecolor": paint, "edgecolor": "white", "linewidth": 0.5}
        style = _text(7, color="white", weight="bold", ha="right", va="top", bbox=box, zorder=10)
        axes.annotate(
            str(drive.number) + f", trip {named}" * bool(named), (x, y), (-5, -5), textcoords="offset points", **style
        )
    xy, headings = canvas.arrows(drive, canvas.span / 9 * math.sqrt(weight))
    for (x, y), heading in zip(xy, np.radians(headings), strict=True):
        sine, cosine = math.sin(heading), math.cos(heading)
        dart = np.array([(0, 1), (0.65, -0.8), (0, -0.35), (-0.65, -0.8), (0, 1)]) @ [[cosine, -sine], [sine, cosine]]
        axes.plot(x, y, marker=dart, color=paint, mec="white", mew=0.4 * weight, ms=3 + 9 * weight, zorder=5)


def _draw_points(axes: Axes, canvas: Canvas, weight: float) -> None:
    points = list(canvas.scene.points.values())
    xy, paints = canvas.xy([point.position for point in points]), [_paint(canvas, point) for point in points]
    sizes = canvas.diameters((point.load for point in points), 13 * weight)
    axes.scatter(xy[:, 0], xy[:, 1], s=sizes**2, c=paints, edgecolors="white", linewidths=0.9 * weight, zorder=6)
    if len(points) <= _MOST_LABELS:
        style = _text(7.5, path_effects=[withStroke(linewidth=2, foreground="white")])
        for point, at, size in zip(points, xy, sizes, strict=True):
            axes.annotate(quantity(point.load), at, (0.4 * size, 0.4 * size), textcoords="offset points", **style)


def _paint(canvas: Canvas, point: CollectionPoint) -> str:
    tour, place = point.visits[0]
    return canvas.shade(tour, canvas.scene.drives[tour - 1].stops[place - 1].trip)


def _key(canvas: Canvas) -> list[Line2D]:
    scene, labelled = canvas.scene, len(canvas.scene.points) <= _MOST_LABELS
    homes = scene.home_noun.capitalize() + ", with a line to its collection point" * scene.has_plan
    load = f"with its load{scene.in_unit}" if labelled else "sized by its load"
    links = any(stretch.is_link for drive in scene.drives for stretch in drive.stretches)
    entries: list[tuple[object, str, dict[str, Any]]] = [
        *((True, scene.tour_label(d), {"color": colour(d.number), "ls": "-", "lw": 2.5}) for d in scene.drives),
        (
            links,
            "Drive from or to the " + ("garage or a disposal site" if scene.sites else "depot"),
            {"ls": _DASHED, "lw": 1},
        ),
        (scene.points, f"Collection point, {load}", {"marker": "o", "ms": 7}),
        (scene.residents, homes, {"marker": "s", "ms": 3}),
        (scene.unserved, "Home that is not served", {"marker": "x", "color": UNSERVED}),
        (scene.depot, canvas.depot_label(), {"marker": "s", "color": INK, "ms": 8}),
        *((site.position, canvas.site_label(node), _SITE) for node, site in scene.sites.items()),
        (scene.boundary, "Boundary", {"ls": "-.", "lw": 1, "color": BOUNDARY}),
    ]
    plain: dict[str, Any] = {"color": HOME, "ls": ""}
    return [Line2D([], [], label=label, **(plain | style)) for shown, label, style in entries if shown]


def _scale_bar(axes: Axes, canvas: Canvas) -> None:
    metres, label = scale_bar(np.ptp(axes.get_xlim()) / canvas.units_per_metre / 5)
    length, font = metres * canvas.units_per_metre, FontProperties(size=8)
    axes.add_artist(
        AnchoredSizeBar(axes.transData, length, label, "lower left", 0.6, frameon=False, fontproperties=font)
    )
