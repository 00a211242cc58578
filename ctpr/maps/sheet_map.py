"""The map on a driver's sheet, laid out in millimetres of paper. It reads in black and white."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ctpr.maps.canvas import STREET_METRES, scale_bar
from ctpr.maps.scene import Position, Scene
from ctpr.town.details import Line
from ctpr.town.geometry import Floats, Plane, lengths

SIZE = np.array([186, 118])
_MARGIN, _BADGE, _LETTER = 9, 2.3, 1.25  # around the route; the radius of a stop's number; the width of a letter
_APART = 0.55  # from the middle of a street to the line for each direction
_ARROW_SPACING = 16
_SPOTS_TRIED = 16  # for a street's name
_FEW = 3  # stops
_CLOSEST = 0.6  # millimetres a metre

Mark = tuple[float, float, float]  # a position, and an angle in degrees


class SheetMap(NamedTuple):
    """Lines are SVG paths."""

    streets: str
    street_width: float
    homes: list[list[float]]
    route: str
    ends: str  # the drives to this page's first stop, and on from its last
    arrows: list[Mark]
    stops: list[tuple[list[float], list[float]]]  # where it is, and where its number is written
    names: list[tuple[str, Mark]]
    yards: list[tuple[str, list[float]]]  # the depot and the disposal sites
    scale: tuple[float, str]


def paper_scale(xy: Floats) -> float:
    """The millimetres a metre at which these positions fit on a map."""
    return min(_CLOSEST, *((SIZE - 2 * _MARGIN) / np.maximum(np.ptp(xy, axis=0), 1)))


class SheetMaps:
    def __init__(self, scene: Scene) -> None:
        assert scene.ground.town
        self.plane = plane = Plane(scene.residents[0].position)
        self._streets = np.array([shapely.linestrings(plane.metres(line)) for line in scene.ground.streets()], object)
        self._hand = -1 if scene.ground.town.keeps_left else 1
        self._homes = plane.metres([resident.position for resident in scene.residents])
        yards: dict[Position, list[str]] = defaultdict(list)
        for title, at in [(scene.depot_title, scene.depot), *((s.title, s.position) for s in scene.sites.values())]:
            yards[at or (0, 0)].append(title)
        self._yards = {", ".join(titles): plane.metres([at]) for at, titles in yards.items()}
        position, named = scene.ground.position, scene.ground.town.streets
        self._named = {
            name: plane.metres([position[j] for j in nodes if j in position]) for name, nodes in named.items()
        }

    def of(self, legs: Sequence[Line], first: int, last: int, stops: Sequence[Position]) -> SheetMap:
        """The stops from `first` to before `last`. Leg i leads to stop i."""
        # A map of very few stops has room for the way to them, but for the depot's, which may be long.
        in_view = legs[first + (not first or len(stops) > _FEW) : last]
        shown = self.plane.metres([*stops, *(position for leg in in_view for position in leg)])
        centre = (shown.min(axis=0) + shown.max(axis=0)) / 2
        scale = paper_scale(shown)

        def on_paper(xy: Floats) -> Floats:
            return (xy - centre) * [scale, -scale] + SIZE / 2

        def driven(part: Sequence[Line]) -> Floats:
            return _kept_aside(on_paper(self.plane.metres([position for leg in part for position in leg])), self._hand)

        route, ends = driven(legs[first + 1 : last]), [driven(legs[at : at + 1]) for at in (first, last)]
        streets = shapely.clip_by_rect(shapely.transform(self._streets, on_paper), -5, -5, *(SIZE + 5))
        dots = on_paper(self.plane.metres(stops))
        lines = shapely.GeometryCollection([shapely.linestrings(line) for line in (route, *ends) if len(line) > 1])
        badges = _badges(dots, lines)
        named = {name: _within(on_paper(xy)) for name, xy in self._named.items()}
        metres, label = scale_bar(35 / scale)
        return SheetMap(
            streets="".join(_path(shapely.get_coordinates(line)) for line in shapely.get_parts(streets)),
            street_width=max(1.3, STREET_METRES * scale),
            homes=_within(on_paper(self._homes)).round(1).tolist(),
            route=_path(route),
            ends="".join(map(_path, ends)),
            arrows=[mark for line in (route, *ends) for mark in _arrows(line)],
            stops=list(zip(dots.round(2).tolist(), badges.round(2).tolist(), strict=True)),
            names=list(_street_names(named, dots, badges, lines)),
            yards=[(title, at) for title, xy in self._yards.items() for at in _within(on_paper(xy)).round(1).tolist()],
            scale=(metres * scale, label),
        )


def _within(xy: Floats) -> Floats:
    return xy[((xy > 0) & (xy < SIZE)).all(axis=1)]


def _path(xy: Floats) -> str:
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in xy.tolist()) if len(xy) > 1 else ""


def _kept_aside(xy: Floats, hand: int) -> Floats:
    """Moves a line to the driver's side, so that the way into a street and the way back both show."""
    steps = np.diff(xy, axis=0)
    moves = lengths(steps) > 1e-6
    right = hand * _APART * steps[moves, ::-1] * [-1, 1] / lengths(steps[moves])[:, None]  # on paper, y runs down
    return np.stack([xy[:-1][moves] + right, xy[1:][moves] + right], axis=1).reshape(-1, 2)


def _arrows(xy: Floats) -> Iterator[Mark]:
    if len(xy) > 1:
        line = shapely.linestrings(xy)
        marks = np.arange(_ARROW_SPACING / 2, line.length - 1, _ARROW_SPACING)
        behind, ahead = (shapely.get_coordinates(shapely.line_interpolate_point(line, marks + d)) for d in (-1, 1))
        for at, step in zip((behind + ahead) / 2, ahead - behind, strict=True):
            if lengths(step) > 1.7 and len(_within(at[None])):  # not where the line doubles back
                yield _mark(at, step)


def _mark(at: Floats, direction: Floats) -> Mark:
    return round(float(at[0]), 1), round(float(at[1]), 1), round(math.degrees(math.atan2(direction[1], direction[0])))


def _badges(dots: Floats, route: shapely.Geometry) -> Floats:
    """Each number goes to the nearest spot that is clear of the other numbers, and if possible of the route."""
    turns = np.exp(2j * np.pi * np.arange(16) / 16)
    offsets = np.concatenate([reach * np.column_stack([turns.real, turns.imag]) for reach in (4, 6, 8.5, 11, 14)])
    placed = np.empty((0, 2))
    for dot in dots:
        spots = dot + offsets
        taken = (lengths(spots[:, None] - placed) < 2.2 * _BADGE).any(axis=1)
        taken |= (lengths(spots[:, None] - dots) < 1.4 * _BADGE).any(axis=1)
        taken |= (np.abs(spots - SIZE / 2) > SIZE / 2 - _BADGE).any(axis=1)
        on_route = shapely.dwithin(route, shapely.points(spots), 1.2 * _BADGE)
        placed = np.vstack([placed, spots[(100 * taken + 5 * on_route + lengths(offsets)).argmin()]])
    return placed


def _street_names(
    named: dict[str, Floats], dots: Floats, badges: Floats, route: shapely.Geometry
) -> Iterator[tuple[str, Mark]]:
    """Each name runs beside its street, where it covers nothing. The streets with stops choose first."""
    in_view = {name: xy for name, xy in named.items() if len(xy) > 1}
    taken = [*shapely.buffer(shapely.points(badges), _BADGE), *shapely.buffer(shapely.points(dots), 1)]
    taken.append(shapely.box(0, SIZE[1] - 7, 40, SIZE[1]))  # the scale bar
    frame = shapely.box(1, 1, *(SIZE - 1))
    for name, xy in sorted(in_view.items(), key=lambda entry: lengths(entry[1][:, None] - dots).min()):
        half, middles, axes = _LETTER * len(name) / 2, [], []
        for at in xy[np.argsort(lengths(xy - xy.mean(axis=0)))[:_SPOTS_TRIED]]:
            near = xy[lengths(xy - at) <= max(half, 60 * _CLOSEST if len(xy) < 7 else 8)]
            if np.ptp(near, axis=0).max() > 3.2:  # more than the two sides of one place
                axis = np.linalg.svd(near - near.mean(axis=0))[2][0]
                middles += [near.mean(axis=0) + side * axis[::-1] * [-1, 1] for side in (3, -3)]
                axes += [axis if axis[0] > 0 else -axis] * 2
        if not middles:
            continue
        ends = np.array(middles)[:, None] + half * np.array(axes)[:, None] * [[-1], [1]]
        boxes = shapely.buffer(shapely.linestrings(ends), 1.2, cap_style="flat")
        free = shapely.contains(frame, boxes) & ~shapely.intersects(boxes[:, None], taken).any(axis=1)
        if free.any():
            best = int((2 * free + ~shapely.intersects(route, boxes)).argmax())
            taken.append(boxes[best])
            yield name, _mark(middles[best], axes[best])
