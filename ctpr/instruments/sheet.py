"""A page with the roads on it, in points, and labels that keep clear of each other."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from scipy.sparse.csgraph import minimum_spanning_tree

from ctpr.exact.solvers.interface import Floats
from ctpr.instance import Instance, NodeId
from ctpr.maps.canvas import INK, STREET, Canvas
from ctpr.maps.scene import Scene

_MARGIN, _HEAD = 60, 46
_GAPS = (3, 6, 13, 22, 33, 46)
_AROUND = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


class Sheet:
    """The view holds the nodes `shown`. `at` places a node; it lacks those off the roads, such as a distant depot."""

    def __init__(self, instance: Instance, shown: Iterable[NodeId], width: float, below: float) -> None:
        self._canvas = canvas = Canvas(Scene(instance, None))
        self.ground = ground = canvas.scene.ground
        placed = [node for node in ground.position if node not in ground.off_road]
        spots = {ground.position[node] for node in set(shown).intersection(placed)}
        seen = canvas.xy(
            list(spots) if len(spots) > 1 else [ground.position[node] for node in placed or ground.position]
        )
        extent, room = np.ptp(seen, axis=0), width - 2 * _MARGIN
        self._scale = room / (max(extent[0], extent[1] / 1.2) or 1)
        height = max(extent[1] * self._scale + 2 * _MARGIN, width / 4)
        self._size = np.array([width, height])
        self._shift = self._size / 2 - (seen.min(axis=0) + extent / 2) * self._scale
        self.at = dict(zip(placed, self.points([ground.position[node] for node in placed]), strict=True))
        self.figure = Figure(figsize=(width / 72, (total := below + height + _HEAD) / 72))
        self.axes = self.figure.add_axes((0, below / total, 1, height / total), xlim=(0, width), ylim=(0, height))
        self.axes.set_axis_off()
        self._has_streets = bool(streets := ground.streets())
        self.axes.plot(*self.joined(map(self.points, streets)).T, color=STREET, lw=1, zorder=1)
        self._taken = np.zeros((0, 4))  # middles and half sizes

    def points(self, positions: Sequence[tuple[float, float]]) -> Floats:
        return np.asarray(self._canvas.xy(positions) * self._scale + self._shift)

    def line(self, path: Sequence[NodeId]) -> Floats:
        return self.points(self.ground.line(path))

    def roads_among(self, nodes: Sequence[NodeId]) -> list[Floats]:
        """Their lines. Where all pairs are joined, as in a table of distances, only those of a spanning tree."""
        places = [self.ground.instance.position[node] for node in nodes]
        roads = self.ground.roads[places][:, places]
        arcs = (roads if self._has_streets else minimum_spanning_tree(roads)).tocoo()
        return [self.line([nodes[tail], nodes[head]]) for tail, head in zip(arcs.row, arcs.col, strict=True)]

    @staticmethod
    def joined(lines: Iterable[Floats]) -> Floats:
        """Many lines as one, with gaps between them."""
        return np.concatenate([np.zeros((0, 2)), *(np.vstack([line, [np.nan, np.nan]]) for line in lines)])

    def reserve(self, middle: Floats, half: Floats | float) -> None:
        self._taken = np.vstack([self._taken, np.append(middle, np.broadcast_to(half, 2))])

    def reserve_line(self, line: Floats) -> None:
        """As a row of dots, so that a label would rather cover a line than another label."""
        along = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
        dots = [np.interp(np.arange(0, along[-1], 6), along, values) for values in line.T]
        self._taken = np.vstack([self._taken, np.column_stack([*dots, np.full((len(dots[0]), 2), 0.5)])])

    def label(self, text: str, near: Floats, colour: str = INK, side: Floats | None = None, **style: Any) -> None:
        """At the first free place around `near`, by preference on that `side`. A line joins one that is far off."""
        size = style.setdefault("fontsize", 7.5)
        half = np.array([0.3 * size * len(text) + 0.5, 0.55 * size])
        ways = _AROUND if side is None else _AROUND[np.argsort(-(_AROUND @ side) / np.hypot(*_AROUND.T))]
        places = np.concatenate([near + ways * (half + gap) for gap in _GAPS])
        taken = self._taken[(np.abs(self._taken[:, :2] - near) < 2 * half + self._taken[:, 2:] + _GAPS[-1]).all(axis=1)]
        overlap = np.clip(half + taken[:, 2:] - np.abs(places[:, None] - taken[:, :2]), 0, 2 * taken[:, 2:])
        distance = np.arange(len(places)) / 5
        is_outside = ((places < half) | (places > self._size - half)).any(axis=1)
        best = int(np.argmin(overlap.prod(axis=2).sum(axis=1) + distance + 1e4 * is_outside))
        self.reserve(place := places[best], half)
        if best >= 2 * len(ways):
            self.axes.plot(*np.array([near, np.clip(near, place - half, place + half)]).T, color=colour, lw=0.35)
        halo = [withStroke(linewidth=2, foreground="white")]
        self.axes.text(
            place[0], place[1], text, color=colour, ha="center", va="center", path_effects=halo, zorder=9, **style
        )
