"""Positions for an instance without coordinates, so that distances on paper resemble those on the roads."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ctpr.exact.solvers.interface import Floats
from ctpr.instance import Instance, Node

_PIVOTS = 40
_MOST_REFINED, _ROUNDS = 600, 150


def with_coordinates(instance: Instance) -> Instance:
    """The instance itself, if most of its nodes have them."""
    if 2 * sum(node.x is not None and node.y is not None for node in instance.nodes) > len(instance.nodes):
        return instance
    kept = np.flatnonzero(instance.reachable)
    graph = instance.graph()[kept][:, kept]
    # Nodes that cost nothing to reach from each other must still lie apart.
    graph.data = np.maximum(graph.data, np.median(graph.data[graph.data > 0]) / 5 if graph.data.any() else 1)
    pivots = np.unique(np.linspace(0, len(kept) - 1, _PIVOTS if len(kept) > _MOST_REFINED else len(kept)).round())
    distances = dijkstra(graph, directed=False, indices=pivots.astype(np.int64))
    distances /= distances.max() or 1
    xy = _scaled(distances)
    placed = dict(
        zip(kept.tolist(), (xy if len(pivots) < len(kept) else _refined(xy, distances)).tolist(), strict=True)
    )
    nodes = [Node(node.id, *placed.get(at, ())) for at, node in enumerate(instance.nodes)]
    return instance.replace(nodes=nodes, crs=None, meta={})


def _scaled(distances: Floats) -> Floats:
    """Multidimensional scaling from the distances [pivot, node] (Brandes and Pich 2006)."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    xy = np.zeros((distances.shape[1], 2))
    xy[:, : len(axes)] = (axes.T * np.sqrt(sizes / 2))[:, :2]
    return xy


def _refined(xy: Floats, distances: Floats) -> Floats:
    """Stress majorisation (Gansner, Koren and North 2004), which unfolds the branches that scaling lays together."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    points = (xy + np.random.default_rng(0).normal(0, 1e-3, xy.shape)) @ [1, 1j]
    for _ in range(_ROUNDS * (len(xy) > 1)):
        wanted = points + distances * np.exp(1j * np.angle(points[:, None] - points))
        points = (points + (weights * wanted).sum(axis=1) / weights.sum(axis=1)) / 2
    return np.column_stack([points.real, points.imag])
