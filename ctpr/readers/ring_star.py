"""The ring-star problem, as Labbé, Laporte, Rodríguez Martín and Salazar González (2004) make it from a TSP."""

import numpy as np

from ctpr.errors import InputError
from ctpr.instance import Arcs, Demand, Instance
from ctpr.problem.walking import MOST_LIST_ENTRIES


def as_ring_star(instance: Instance, alpha: float) -> Instance:
    """An arc costs `alpha` times its length. Each node is a demand of amount 0 that lists all nodes, nearest first,
    at 10 - `alpha` times the length. The depot lists only itself, so it is always open."""
    ids, arcs = [node.id for node in instance.nodes], instance.arcs
    if len(arcs) != len(ids) * (len(ids) - 1):
        raise InputError("a ring-star problem needs a distance between every two nodes, as a TSPLIB file has")
    if len(arcs) > MOST_LIST_ENTRIES:
        raise InputError(f"a ring-star problem of {len(ids):,} nodes has more than {MOST_LIST_ENTRIES:,} list entries")
    demands = []
    for at, lengths in enumerate(instance.graph().toarray()):
        order = [at] if ids[at] == instance.depot else np.lexsort((np.arange(len(ids)) != at, lengths)).tolist()
        costs = (10 - alpha) * lengths[order]
        demands.append(Demand(ids[at], 0, tuple(ids[other] for other in order), tuple(costs.tolist())))
    return instance.replace(arcs=Arcs(arcs.tails, arcs.heads, alpha * arcs.costs), demands=demands)
