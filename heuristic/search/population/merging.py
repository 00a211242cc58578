"""Solving exactly on the roads that the population drives, after the tour merging of Cook and Seymour (2003)."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from ctpr.clock import Clock
from ctpr.instance import Arcs
from ctpr.method import Task
from ctpr.network import DEPOT, Network, Routes
from ctpr.problem.routes import to_plan, to_routes
from ctpr.progress import Tracker
from ctpr.running.delegation import delegate
from ctpr.work import MERGING_ARC

_LEAST_WORK = 0.75  # with less, `branch-cut` hardly gets past its root


def can_merge(network: Network, plans: list[Routes], work: float) -> bool:
    """Finding the plans' paths does not watch the clock, so it must fit as well."""
    return work >= max(_LEAST_WORK, MERGING_ARC.units * _arcs_searched(network, plans))


def merge(task: Task, plans: list[Routes], clock: Clock) -> Routes:
    """The best plan that `branch-cut` finds within `clock` on the roads of `plans`, starting from the first."""
    network = task.network
    clock.charge(MERGING_ARC, _arcs_searched(network, plans))
    union = Network(network.instance.replace(arcs=_driven_arcs(network, chain.from_iterable(plans))))
    first = to_plan(union, _translated(plans[0], network, union))
    start = None if first is None else to_routes(union, first)
    own = Task(task.method, union, replace(task.options, solver="scip"), clock, Tracker(clock), start)
    routes = delegate(own, "branch-cut").routes
    return plans[0] if routes is None else _translated(routes, union, network)


def _arcs_searched(network: Network, plans: list[Routes]) -> int:
    return len(network.costs) * sum(map(len, plans[0]))


def _driven_arcs(network: Network, routes: Iterable[Iterable[int]]) -> Arcs:
    """Both ways, where the instance has both."""
    instance, size = network.instance, len(network.instance.nodes)
    position = np.array([instance.position[node] for node in network.ids], np.int64)
    legs = sorted({leg for route in routes for leg in pairwise([DEPOT, *route, DEPOT])})
    tails, heads = position[np.array([arc for _, path in network.shortest_paths(legs) for arc in pairwise(path)]).T]
    arcs = instance.arcs
    kept = np.isin(arcs.tails.astype(np.int64) * size + arcs.heads, [tails * size + heads, heads * size + tails])
    return Arcs(arcs.tails[kept], arcs.heads[kept], arcs.costs[kept])


def _translated(routes: Routes, source: Network, target: Network) -> Routes:
    return [[target.stop_of[source.ids[stop]] for stop in route] for route in routes]
