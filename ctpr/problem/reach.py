"""Where a tour can go within its limits."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from ctpr.instance import Instance
from ctpr.tolerance import duration_limit


def lone_tour_durations(instance: Instance) -> NDArray[np.float64]:
    """By position, the least duration of a tour that stops only there, and loads nothing."""
    return _by_kind(instance).min(axis=0)


def served_alone(instance: Instance) -> NDArray[np.bool_]:
    """By kind and position, whether a tour can stop there. One that stops elsewhere too takes no less time."""
    if not (instance.fleet_keys or instance.max_duration is not None):
        return instance.reachable[None, :]
    durations, limits = _by_kind(instance), [[duration_limit(kind.max_duration)] for kind in instance.kinds]
    return np.isfinite(durations) & (durations <= limits)


def _by_kind(instance: Instance) -> NDArray[np.float64]:
    visits = np.full(len(instance.nodes), instance.duration_per_stop)
    for point in instance.points:
        visits[instance.position[point.node]] = instance.point(point.node)[2]
    depot, sites = instance.position[instance.depot], [instance.position[site.node] for site in instance.disposal]
    driving = {}
    for closed, kind in {kind.closed_arcs: kind for kind in instance.kinds}.items():
        graph = instance.graph(kind)
        homeward = dijkstra(graph.T, indices=depot)
        if sites:
            rest = homeward[sites] + [site.time for site in instance.disposal]
            homeward = (dijkstra(graph.T, indices=sites) + rest[:, None]).min(axis=0)
        driving[closed] = dijkstra(graph, indices=depot) + homeward
    return np.array([driving[kind.closed_arcs] + visits for kind in instance.kinds])
