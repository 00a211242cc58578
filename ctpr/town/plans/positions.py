"""Finding a town's candidates by position, which outlasts their ids."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree

from ctpr.instance import Instance, NodeId
from ctpr.town.geometry import Plane, lengths

Position = tuple[float, float]  # longitude and latitude


def position_of(instance: Instance, node: NodeId) -> Position:
    _, longitude, latitude = instance.nodes[instance.position[node]]
    return longitude or 0, latitude or 0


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
