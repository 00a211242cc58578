"""Finding a town's candidates and homes by position, which outlasts their ids."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import KDTree

from ctpr.instance import Instance, NodeId
from ctpr.town.geometry import Plane, lengths

Position = tuple[float, float]  # longitude and latitude

_SAME_PLACE = 2  # metres, less than from one side of a street to the other


def position_of(instance: Instance, node: NodeId) -> Position:
    _, longitude, latitude = instance.nodes[instance.position[node]]
    return longitude or 0, latitude or 0


def matches(positions: Sequence[Position], among: Sequence[Position]) -> list[int | None]:
    """For each position, the place in `among` of the same one, if rounding is forgiven."""
    plane = Plane(among[0])
    metres, found = KDTree(plane.metres(among)).query(np.nan_to_num(plane.metres(positions), posinf=1e9, neginf=1e9))
    return [at if apart <= _SAME_PLACE else None for at, apart in zip(found.tolist(), metres, strict=True)]


class Kerbs:
    def __init__(self, instance: Instance, nodes: Iterable[NodeId]) -> None:
        self._nodes, self._plane = list(nodes), Plane(position_of(instance, instance.depot))
        self._tree = KDTree(self._plane.metres([position_of(instance, node) for node in self._nodes]))

    def nearest(self, position: Position, farthest: float) -> NodeId | None:
        if not np.isfinite(xy := self._plane.metres([position])[0]).all():
            return None
        metres, at = self._tree.query(xy)
        return self._nodes[at] if metres <= farthest else None

    def metres(self, one: Position, other: Position) -> float:
        return float(lengths(np.subtract(*self._plane.metres([one, other]))))
