"""Blossom cuts (Edmonds 1965), on legs with splits off: out(H) - x(T) >= (1 - |T|) / 2.

H is a set of stops, and T an odd number of edges from H to other stops, each counted both ways. An edge between two
stops is driven at most once. Tours cross the border of H an even number of times, so if they drive all of T, they
cross it once more. Nothing here asks for a stop to be open.

The best H is among the cuts of a Gomory-Hu tree, where an edge weighs its distance from 0 or 1 (Letchford, Reinelt
and Theis 2008).
"""

from collections.abc import Iterator

import numpy as np

from ctpr import work
from ctpr.cuts.cut import Cut
from ctpr.cuts.kinds import LEGS, needs
from ctpr.cuts.point import Point
from ctpr.cuts.separation.cut_tree import light_cuts
from ctpr.network import DEPOT
from ctpr.tolerance import NOISE

_VIOLATED = 0.02


@needs(LEGS)
def separate(point: Point) -> Iterator[Cut]:
    if point.splits:
        return
    size, (tails, heads, flow) = len(point.opened), point.support
    keys, edge = np.unique(np.minimum(tails, heads) * np.int64(size) + np.maximum(tails, heads), return_inverse=True)
    (one, other), driven = np.divmod(keys, size), np.bincount(edge, flow)
    as_tooth = np.where(one == DEPOT, np.inf, np.maximum(1 - driven, 0))
    weights = np.minimum(driven, as_tooth)
    is_fractional = weights > NOISE
    point.clock.charge(work.SET_SEARCH, 5 * int(is_fractional.sum()))
    for side in light_cuts(size, one[is_fractional], other[is_fractional], weights[is_fractional], 1 - _VIOLATED):
        if len(crossing := np.flatnonzero(side[one] != side[other])) < 3:
            continue
        is_tooth, changes = as_tooth[crossing] < driven[crossing], np.abs(as_tooth - driven)[crossing]
        slack = weights[crossing].sum()
        if is_tooth.sum() % 2 == 0:
            is_tooth[changes.argmin()] ^= True
            slack += changes.min()
        if slack < 1 - _VIOLATED and (teeth := crossing[is_tooth]).size > 1:
            ends = list(zip(one[teeth].tolist(), other[teeth].tolist(), strict=True))
            legs = dict.fromkeys([*ends, *((head, tail) for tail, head in ends)], -1.0)
            yield Cut(np.flatnonzero(side != side[DEPOT]), legs=legs, at_least=(1 - len(teeth)) / 2)
