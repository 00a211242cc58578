"""One graph for several kinds of truck. Without the arcs that are closed to a kind, it is that kind's own graph."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.sparse.csgraph import connected_components

from ctpr.town.geometry import sparse_graph
from ctpr.town.network.driving import DEPOT, Driving
from ctpr.town.network.tolls import Arc

Ends = tuple[int, int]


def merged(drivings: Sequence[Driving]) -> tuple[Driving, list[list[Ends]]]:
    """The graph, and the arcs that are closed to each kind.

    An instance has one arc between two nodes. Where the kinds differ in its time, toll or course, all versions but the
    first lead by way of a node of their own.
    """
    if len(drivings) == 1:
        return drivings[0], [[]]
    versions: dict[Ends, dict[object, tuple[Arc, int, set[int]]]] = defaultdict(dict)
    for kind, driving in enumerate(drivings):
        for ends, arc in _driven(driving.arcs).items():
            toll = driving.tolls.get(ends, 0)
            versions[ends].setdefault((arc.seconds, toll, arc.bends.tobytes()), (arc, toll, set()))[2].add(kind)
    twins = dict(drivings[0].twins)
    spare = count(1 + max([*twins, *map(max, versions)]))
    arcs, tolls, closed = [], dict[Ends, int](), [list[Ends]() for _ in drivings]
    for (_, head), different in versions.items():
        for at, (arc, toll, kinds) in enumerate(different.values()):
            steps = [arc]
            if at:
                twins[between := next(spare)] = twins.get(head, head)
                steps = [arc._replace(head=between), Arc(between, head, 0)]
            arcs += steps
            tolls |= {steps[0][:2]: toll} if toll else {}
            for kind in set(range(len(drivings))) - kinds:
                closed[kind] += [step[:2] for step in steps]
    return Driving(arcs, sorted({node for driving in drivings for node in driving.entry}), twins, tolls), closed


def _driven(arcs: list[Arc]) -> dict[Ends, Arc]:
    """Those on a way from the depot and back; of parallel ones, the quickest."""
    tails, heads = np.array([arc[:2] for arc in arcs]).T
    graph = sparse_graph(tails, heads, np.ones(len(arcs)), 1 + max(tails.max(), heads.max()))
    part = connected_components(graph, connection="strong")[1].tolist()
    slowest_first = sorted(arcs, key=lambda arc: -arc.seconds)
    return {arc[:2]: arc for arc in slowest_first if part[arc.tail] == part[arc.head] == part[DEPOT]}
