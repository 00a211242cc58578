"""Where an instance's nodes and arcs lie."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ctpr.errors import InputError
from ctpr.instance import Instance, NodeId
from ctpr.town.details import Line, town_details
from ctpr.town.geometry import globe_metres
from ctpr.town.places.depot import DETOUR

_MOST_STREETS_PER_NODE = 8  # a denser graph is a table of distances, not a road network


class Ground:
    """Positions are longitude and latitude if the instance has a `crs`, and else its own x and y."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.town = town_details(instance)
        self.on_earth = instance.crs is not None
        self.position = _positions(instance)
        marked = instance.meta.get("off_road")
        self.off_road = [node.id for node in instance.nodes if node.id in marked] if isinstance(marked, list) else []
        if self.town:
            self.off_road = [instance.depot, *(site.node for site in instance.disposal)]
        self._bends: dict[tuple[NodeId, NodeId], Line] = {
            (tail, head): bends for tail, head, bends in (self.town.bends if self.town else ())
        }

    @cached_property
    def roads(self) -> csr_array:
        """The instance's graph without the links of the depot, the garage and a town's disposal sites."""
        arcs, off_road = self.instance.arcs, [self.instance.position[node] for node in self.off_road]
        kept = ~(np.isin(arcs.tails, off_road) | np.isin(arcs.heads, off_road))
        return csr_array(
            (arcs.costs[kept], (arcs.tails[kept], arcs.heads[kept])), shape=(len(self.instance.nodes),) * 2
        )

    def streets(self) -> list[Line]:
        if self.roads.nnz > _MOST_STREETS_PER_NODE * len(self.instance.nodes):
            return []
        nodes, arcs = self.instance.nodes, self.roads.tocoo()
        lines = (self.line([nodes[tail].id, nodes[head].id]) for tail, head in zip(arcs.row, arcs.col, strict=True))
        return [list(line) for line in dict.fromkeys(map(tuple, lines)) if len(set(line)) > 1]

    def line(self, path: Sequence[NodeId]) -> Line:
        """Along the streets' bends, and straight past nodes that have no position."""
        line = [self.position[node] for node in path[:1] if node in self.position]
        for arc in pairwise(path):
            line += self._bends.get(arc, ())
            if arc[1] in self.position:
                line.append(self.position[arc[1]])
        return line

    def route(self, path: Sequence[NodeId]) -> Line:
        """The line of a path that may use the depot's links."""
        parts = (self._link(*arc) if set(arc) & set(self.off_road) else self.line(arc) for arc in pairwise(path))
        return [position for part in parts for position in part]

    def metres(self, path: Sequence[NodeId]) -> float:
        """Of a path in a town. The straight step to or from a yard stands for a longer drive."""
        line = self.route(path)
        straight = [self._link(*arc)[:2] for arc in pairwise(path) if arc[0] in self.off_road]
        straight += [self._link(*arc)[-2:] for arc in pairwise(path) if arc[1] in self.off_road]
        detours = sum(globe_metres([start], end)[0] for start, end in straight)
        return float(globe_metres(line[:-1], np.reshape(line[1:], (-1, 2))).sum() + (DETOUR - 1) * detours)

    def _link(self, tail: NodeId, head: NodeId) -> Line:
        """The drive that a link of the depot stands for. Only a built town says which roads it takes."""
        outbound = tail == self.instance.depot
        if not self.town or self.instance.disposal:
            return self.line([tail, head])
        before = self._trees[0 if outbound else 1]
        steps = [self.instance.position[head if outbound else tail]]
        while before[steps[-1]] >= 0:
            steps.append(before[steps[-1]])
        path = [*(self.instance.nodes[at].id for at in steps), self.instance.depot]
        return self.line(path[::-1] if outbound else path)

    @cached_property
    def _trees(self) -> list[list[int]]:
        """Shortest paths from the town's entry, and to it."""
        entry = [self.instance.position[node] for node in (self.town.entry if self.town else ())]
        graphs = self.roads, self.roads.T
        return [dijkstra(g, indices=entry, min_only=True, return_predecessors=True)[1].tolist() for g in graphs]


def _positions(instance: Instance) -> dict[NodeId, tuple[float, float]]:
    placed = {node.id: (node.x, node.y) for node in instance.nodes if node.x is not None and node.y is not None}
    if not placed:
        raise InputError("its nodes have no coordinates, so there is nothing to draw")
    if instance.crs is None:
        return placed
    try:
        to_degrees = Transformer.from_crs(instance.crs, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f"unknown crs {instance.crs!r:.60}; write it as in EPSG:4326") from None
    degrees = np.column_stack(to_degrees.transform(*np.array(list(placed.values())).T.tolist()))
    for at in np.flatnonzero(~(np.abs(degrees) <= [180, 86]).all(axis=1))[:1]:
        node = list(placed)[at]
        raise InputError(f"node {node!r}: {placed[node]} is no place on a map in {instance.crs}; are x and y swapped?")
    return {node: (x, y) for node, (x, y) in zip(placed, degrees.round(7).tolist(), strict=True)}
