"""A relaxation's solution on the roads."""

import math
import os
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, PathPatch, Wedge
from matplotlib.path import Path as Outline

from ctpr.errors import InputError, SolverError, did_you_mean
from ctpr.exact.solvers.interface import Floats
from ctpr.instance import NodeId
from ctpr.instruments.asking import Answer
from ctpr.instruments.layout import with_coordinates
from ctpr.instruments.roads import paths_of
from ctpr.instruments.sheet import Sheet
from ctpr.instruments.solution import Arc, RelaxedSolution, TightCut, is_whole
from ctpr.maps.canvas import HOME, INK
from ctpr.report.figures.canvas import Chart, drawing
from ctpr.support.files import write_atomically
from ctpr.support.terminal import printable

_FORMATS = ("png", "svg", "pdf")
_WHOLE, _FRACTIONAL = "#0b5394", "#d55e00"
_SHADES = ("#009e73", "#9b59b6", "#c9a400")
_DASHES = (0, (3, 1.2))
_RADIUS, _LANE, _LINE = 4.0, 2.0, 13  # points
_LONG_ROAD = 70  # points; it gets its own arrow and label, and so does a chain of short roads now and then


def picture_format(path: str | os.PathLike[str]) -> str:
    if (kind := Path(path).suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"{path}: the name of a picture must end in .png, .svg or .pdf")
    return kind


def draw(relaxation: RelaxedSolution, answer: Answer, path: str | os.PathLike[str], shade: str | None) -> None:
    kind, given, lp = picture_format(path), answer.network.instance, answer.required_lp()
    if lp.solution is None:
        raise SolverError(f"there is no solution to draw. {' '.join(lp.notes)}")
    shaded, instance = _chosen(relaxation, shade), with_coordinates(given)
    # More values need more room for their labels.
    labels = len(relaxation.opened) + sum(not is_whole(flow) for flow in relaxation.flows.values())
    width = float(np.clip(85 * math.sqrt(labels), 620, 2400))
    title, *lines = printable(relaxation).splitlines()
    notes = lines[1:] + ["The instance has no coordinates, so nodes are placed by distance."] * (instance is not given)
    if shade is not None:
        notes.append(f"Shaded: {min(len(shaded), len(_SHADES))} of {len(shaded)} tight cuts, by the size of the dual.")
    notes = [line for note in notes for line in textwrap.wrap(note, int(width / 4.6))]
    flows = {arc: flow for arc, flow in relaxation.road_flows.items() if _number(flow) != "0"}
    with drawing():
        sheet = Sheet(instance, {node for arc in flows for node in arc}, width, _LINE * (len(notes) + 4.5))
        links = {arc: flow for arc, flow in flows.items() if (arc[0] in sheet.at) != (arc[1] in sheet.at)}
        on_roads = {arc: flow for arc, flow in flows.items() if arc[0] in sheet.at and arc[1] in sheet.at}
        values = [value for path, flow in _stretches(on_roads) for value in _draw_stretch(sheet, path, flow)]
        _draw_stops(sheet, relaxation.opened, answer)
        for value in values:
            sheet.label(*value)
        _draw_links(sheet, links)
        ids = answer.network.ids
        paths = [[ids[node] for node in path] for path in paths_of(answer.network, lp.solution.flows).values()]
        for number, cut in enumerate(shaded[: len(_SHADES)]):
            for nodes in cut.sets or [_stops_of(cut, answer)]:
                _shade(sheet, nodes, paths, number)
        key = _key(shaded[: len(_SHADES)], bool(links))
        placing: dict[str, Any] = {"xycoords": "figure fraction", "textcoords": "offset points", "color": INK}
        sheet.axes.annotate(title, (0, 1), (12, -18), fontsize=min(11, 1.55 * width / len(title)), **placing)
        sheet.axes.annotate("".join(lines[:1]), (0, 1), (12, -33), fontsize=8.5, **placing)
        sheet.axes.annotate("\n".join(notes), (0, 0), (12, 8), fontsize=8, **placing)
        sheet.axes.legend(handles=key, loc="upper left", bbox_to_anchor=(0, 0), ncols=3, frameon=False, fontsize=8)
        write_atomically(path, Chart("relaxation", title, sheet.figure).render(kind))


def _chosen(relaxation: RelaxedSolution, shade: str | None) -> Sequence[TightCut]:
    choices = {cut.name: (cut,) for cuts in relaxation.cuts.values() for cut in cuts} | relaxation.cuts
    if shade is None or (shade not in choices and shade in relaxation.result.statistics.get("cuts", ())):
        return ()
    if shade not in choices:
        raise InputError(
            f"there is no family or tight cut {shade!r:.60} to shade{did_you_mean(str(shade), list(choices))}; "
            f"the families with tight cuts are: {', '.join(relaxation.cuts) or 'none'}"
        )
    return choices[shade]


def _stops_of(cut: TightCut, answer: Answer) -> frozenset[NodeId]:
    """What stands for a cut without sets: the nodes of its terms, or those of its demands."""
    demands = answer.network.instance.demands
    listed = (stop for demand in cut.multipliers for stop in demands[demand].prefers[:1])
    ends = (node for arc in cut.flows for node in arc)
    return frozenset([*cut.opened, *ends, *(stop for _, stop in cut.shares), *listed])


def _number(value: float) -> str:
    """A fraction never reads as a whole number."""
    if is_whole(value):
        return str(round(value))
    return next(text for digits in (2, 3, 4, 5) if not is_whole(float(text := f"{value:.{digits}f}"))).rstrip("0")


def _colour(value: float) -> str:
    return _WHOLE if is_whole(value) else _FRACTIONAL


def _draw_stops(sheet: Sheet, opened: Mapping[NodeId, float], answer: Answer) -> None:
    axes, depot = sheet.axes, answer.network.instance.depot
    closed = [sheet.at[stop] for stop in answer.network.stop_of if stop in sheet.at and stop not in opened]
    axes.plot(*np.reshape(closed, (-1, 2)).T, "o", color=HOME, ms=2, mew=0, zorder=4)
    visible = {stop: value for stop, value in opened.items() if stop in sheet.at and _number(value) != "0"}
    for node in {*visible, depot}.intersection(sheet.at):
        sheet.reserve(sheet.at[node], _RADIUS)
    if depot in sheet.at:
        axes.plot(*sheet.at[depot], "s", color=INK, mec="white", ms=11, zorder=5)
        sheet.label("depot", sheet.at[depot], fontweight="bold")
    for stop, value in visible.items():
        (x, y), colour = sheet.at[stop], _colour(value)
        axes.add_patch(Circle((x, y), _RADIUS, facecolor="white", edgecolor=colour, lw=0.9, zorder=6))
        axes.add_patch(Wedge((x, y), _RADIUS, 90 - 360 * min(value, 1), 90, color=colour, lw=0, zorder=6))
        text = printable(stop)[:20] + f": {_number(value)}" * (not is_whole(value))
        sheet.label(text, sheet.at[stop], fontweight="bold")


def _draw_links(sheet: Sheet, links: Mapping[Arc, float]) -> None:
    """The flows from and to nodes off the roads, as one label at each node."""
    sums: dict[NodeId, dict[str, float]] = defaultdict(lambda: {"in": 0.0, "out": 0.0})
    for (tail, head), flow in links.items():
        node, way = (tail, "out") if tail in sheet.at else (head, "in")
        sums[node][way] += flow
    for node, ways in sums.items():
        colour = _WHOLE if all(map(is_whole, ways.values())) else _FRACTIONAL
        sheet.axes.plot(*sheet.at[node], "s", mec=colour, mfc="none", ms=11, mew=0.8, zorder=5)
        text = ", ".join(f"{way} {_number(flow)}" for way, flow in ways.items() if flow)
        sheet.label(text, sheet.at[node], colour, fontstyle="italic")


def _stretches(flows: Mapping[Arc, float]) -> Iterator[tuple[list[NodeId], float]]:
    """Roads in a row with the same flow need only one label."""
    left, heads = {arc: _number(flow) for arc, flow in flows.items()}, defaultdict(list)
    tails = defaultdict(list)
    for tail, head in flows:
        heads[tail].append(head)
        tails[head].append(tail)
    while left:
        arc, text = left.popitem()
        path = list(arc)
        while onward := [node for node in heads[path[-1]] if node != path[-2] and left.get((path[-1], node)) == text]:
            del left[path[-1], onward[0]]
            path.append(onward[0])
        while back := [node for node in tails[path[0]] if node != path[1] and left.get((node, path[0])) == text]:
            del left[back[0], path[0]]
            path.insert(0, back[0])
        yield path, flows[arc]


def _draw_stretch(sheet: Sheet, path: list[NodeId], flow: float) -> Iterator[tuple[str, Floats, str, Floats]]:
    """On the right-hand side of the road, so that both directions show. Yields its labels, which are placed last."""
    points = sheet.line(path) @ [1, 1j]
    points = points[np.append(True, np.diff(points) != 0)]
    if len(points) < 2:
        return
    steps, colour = np.diff(points), _colour(flow)
    headings = steps / np.abs(steps)
    lane = (np.column_stack([points[:-1], points[1:]]) - 1j * _LANE * headings[:, None]).ravel()
    style: dict[str, Any] = {"ls": "-" if is_whole(flow) else _DASHES, "lw": 0.7 + 1.1 * min(flow, 2), "zorder": 3}
    sheet.axes.plot(lane.real, lane.imag, color=colour, **style)
    sheet.reserve_line(np.column_stack([lane.real, lane.imag]))
    lengths = np.abs(steps)
    is_due = np.diff(np.cumsum(lengths) // (3 * _LONG_ROAD), prepend=0) > 0
    for at in np.flatnonzero(is_due | (lengths >= min(lengths.max(), _LONG_ROAD))):
        spot, heading = lane[2 * at] + 0.6 * steps[at], headings[at]
        if lengths.sum() > 4 * _RADIUS:
            dart = spot + heading * np.array([4, -3 + 2.6j, -3 - 2.6j])
            sheet.axes.fill(dart.real, dart.imag, color=colour, lw=0, zorder=4)
        if _number(flow) != "1":
            yield _number(flow), np.array([spot.real, spot.imag]), colour, np.array([heading.imag, -heading.real])


def _shade(sheet: Sheet, nodes: frozenset[NodeId], paths: Sequence[list[NodeId]], number: int) -> None:
    """Its nodes, and the roads and flows between them. Each cut has its own width, so that nested sets stand apart."""
    outside = {path[end] for path in paths for end in (0, -1)} - nodes
    passed = {node for path in paths if path[0] in nodes and path[-1] in nodes for node in path} - outside
    inside = [node for node in nodes | passed if node in sheet.at]
    parts = [*(shapely.Point(sheet.at[node]) for node in inside), *map(shapely.LineString, sheet.roads_among(inside))]
    if not parts:
        return
    area = shapely.union_all(shapely.buffer(parts, 9 + 4 * number))
    rings = (Outline(np.array(ring.coords), closed=True) for ring in shapely.get_rings(shapely.get_parts(area)))
    sheet.axes.add_patch(PathPatch(Outline.make_compound_path(*rings), zorder=2, **_shading(number)))


def _shading(number: int) -> dict[str, Any]:
    return {"facecolor": (_SHADES[number], 0.09), "edgecolor": _SHADES[number], "lw": 0.9}


def _key(shaded: Sequence[TightCut], has_links: bool) -> list[Any]:
    dot: dict[str, Any] = {"marker": "o", "ls": "", "ms": 7}
    box = Line2D([], [], color=_FRACTIONAL, marker="s", mfc="none", ls="", label="Flow in from the depot, or out to it")
    return [
        Line2D([], [], color=_WHOLE, lw=1.8, label="Whole flow, 1 unless labelled"),
        Line2D([], [], color=_FRACTIONAL, lw=1.3, ls=_DASHES, label="Fractional flow"),
        Line2D([], [], color=_WHOLE, label="Open stop, with its id", **dot),
        Line2D([], [], color=_FRACTIONAL, fillstyle="right", label="Partly open stop, as id: value", **dot),
        Line2D([], [], color=HOME, label="Closed stop", marker="o", ls="", ms=2),
        *[box] * has_links,
        *(Patch(label=f"{cut.name}, dual {cut.dual:.4g}", **_shading(at)) for at, cut in enumerate(shaded)),
    ]
