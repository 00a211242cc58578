"""Rules that turn a routing instance into one of ours: the paper's lists and capacity, and those for points."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from ctpr.errors import InputError
from ctpr.instance import Demand, Instance, NodeId

MOST_LIST_ENTRIES = 10_000_000


def capacity_for(total_amount: float, vehicles: int) -> int:
    """ceil(1.05 x total / vehicles), and at least 1."""
    return max(1, math.ceil(105 * total_amount / (100 * vehicles)))


def point_capacity_for(instance: Instance, share: float) -> float:
    """`share` of all demand, or else the least capacity at which every demand can have its first choice."""
    amounts: dict[NodeId, list[float]] = defaultdict(list)
    for demand in instance.demands:
        amounts[demand.prefers[0]].append(demand.amount)
    return max([share * instance.total_amount, *map(math.fsum, amounts.values())])


def with_walking_lists(instance: Instance, walk: float, rate: float = 0) -> Instance:
    """Give each demand the nodes within `walk` of its own along the arcs: its own first, then nearest first.

    It costs `rate` x its amount x the distance at each.
    """
    demands, entries = [], 0
    for demand, lengths in zip(instance.demands, lengths_from_demands(instance, walk), strict=True):
        near = np.flatnonzero(np.isfinite(lengths))
        near = near[np.argsort(lengths[near], kind="stable")]
        entries += len(near)
        if entries > MOST_LIST_ENTRIES:
            raise InputError(f"a walk of {walk:g} gives lists of more than {MOST_LIST_ENTRIES:,} entries in all")
        listed = (demand.node, *(instance.nodes[at].id for at in near.tolist()))
        costs = (0, *(rate * demand.amount * lengths[near]).round(9).tolist()) if rate else None
        demands.append(Demand(demand.node, demand.amount, listed, costs))
    meta = {**instance.meta, "walk": float(walk)} | ({"walk_cost": rate} if rate else {})
    return instance.replace(demands=demands, meta=meta)


def lengths_from_demands(instance: Instance, walk: float = math.inf) -> Iterator[NDArray[np.float64]]:
    """For each demand, the distances along the arcs from its node, by position. Those above `walk` are infinite."""
    graph, homes = instance.graph(), [instance.position[demand.node] for demand in instance.demands]
    batch = max(1, 1_000_000 // len(instance.nodes))
    for first in range(0, len(homes), batch):
        yield from dijkstra(graph, indices=homes[first : first + batch], limit=walk * (1 + 1e-12))
