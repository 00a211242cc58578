"""The paper's two rules for turning a routing instance into one of ours: lists by distance, capacity by tours."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ctpr.errors import InputError
from ctpr.instance import Demand, Instance

MOST_LIST_ENTRIES = 10_000_000


def capacity_for(total_amount: float, vehicles: int) -> int:
    """ceil(1.05 x total / vehicles), and at least 1."""
    return max(1, math.ceil(105 * total_amount / (100 * vehicles)))


def with_walking_lists(instance: Instance, walk: float) -> Instance:
    """Give each demand the nodes within `walk` of its own along the arcs: its own first, then nearest first."""
    demands, entries = [], 0
    for demand, near in zip(instance.demands, _nodes_within(instance, walk), strict=True):
        entries += len(near)
        if entries > MOST_LIST_ENTRIES:
            raise InputError(f"a walk of {walk:g} gives lists of more than {MOST_LIST_ENTRIES:,} entries in all")
        demands.append(Demand(demand.node, demand.amount, (demand.node, *(instance.nodes[at].id for at in near))))
    return instance.replace(demands=demands, meta={**instance.meta, "walk": float(walk)})


def _nodes_within(instance: Instance, walk: float) -> Iterator[list[int]]:
    graph, homes = instance.graph(), [instance.position[demand.node] for demand in instance.demands]
    batch = max(1, 1_000_000 // len(instance.nodes))
    for first in range(0, len(homes), batch):
        for lengths in dijkstra(graph, indices=homes[first : first + batch], limit=walk * (1 + 1e-12)):
            near = np.flatnonzero(np.isfinite(lengths))
            yield near[np.argsort(lengths[near], kind="stable")].tolist()
