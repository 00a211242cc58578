"""Covering cuts: out(S) + the sum of s_j over a demand's list outside S >= 1, and out(S) >= s_j for j in S.

Some stop on each list is open. If none is outside S, a tour stops in S, and must leave it to reach the depot.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ctpr.cuts.cut import Cut
from ctpr.cuts.point import Point
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.problem.lists import Lists
from ctpr.tolerance import MIN_VIOLATION

CREEP = 1e-4
_MOST_NODES = 2_000_000  # in the sets of one round; this bounds the memory


def separate(point: Point) -> Iterator[Cut]:
    """Exact: the creep can hide a slight violation, so a round that finds nothing is repeated without it."""
    for creep in (CREEP, 0.0):
        cuts = MinCuts(point.network.num_nodes, point.tails, point.heads, point.flow, creep)
        size = 0
        for cut in _uncovered_lists(point, cuts) if creep else _every_violation(point, cuts):
            yield cut
            size += 1 + sum(len(nodes) for nodes, _ in cut.sets)
            if size > _MOST_NODES or point.clock.expired:
                break
        if size:
            return


def _uncovered_lists(point: Point, cuts: MinCuts) -> Iterator[Cut]:
    lists = point.network.flat_lists
    needs = np.full(len(lists), 1 - 2 * MIN_VIOLATION)
    for _, inside, outside in cuts.unreached(lists, point.opened, needs, lists.minimal_demands):
        yield Cut(inside, dict.fromkeys(outside.tolist(), 1.0), at_least=1)


def _every_violation(point: Point, cuts: MinCuts) -> Iterator[Cut]:
    yield from _uncovered_lists(point, cuts)
    stops, opened = Lists.of_each_stop(len(point.opened)), np.flatnonzero(point.opened > MIN_VIOLATION).astype(np.int32)
    for stop, inside, _ in cuts.unreached(stops, point.opened, point.opened - 2 * MIN_VIOLATION, opened):
        yield Cut(inside, {stop: -1.0}, at_least=0)


def minimal_sets(sets: Iterable[Iterable[int]]) -> list[frozenset[int]]:
    """Those of some non-empty sets that contain no other, once each, in the order of their least members."""
    by_least: dict[int, list[frozenset[int]]] = defaultdict(list)
    for members in sorted(dict.fromkeys(map(frozenset, sets)), key=len):
        if not any(kept <= members for member in members for kept in by_least.get(member, ())):
            by_least[min(members)].append(members)
    return [members for least in sorted(by_least) for members in by_least[least]]
