"""Preference cuts: the sum of z_ij over T is at most the sum of z_kj over T, for two demands i and k.

T is B \\ A, for a prefix A of i's list and a prefix B of k's. If i is served in T, all of A is closed and a stop of B
is open. So k is served in B, and not in A.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.cut import Cut, cut_on_shares
from ctpr.cuts.kinds import SHARES, needs
from ctpr.cuts.point import Point
from ctpr.support.kernels import inner_kernel, lean_kernel
from ctpr.tolerance import LP_FEASIBILITY, MIN_VIOLATION

_MOST_CUTS = 100


class _Lists(NamedTuple):
    """The lists without the stops that serve nobody; and for each stop, the demands that it serves."""

    first: NDArray[np.int64]
    stop: NDArray[np.int32]
    share: NDArray[np.float64]
    first_user: NDArray[np.int64]
    user: NDArray[np.int32]


class _Best(NamedTuple):
    """By demand i, its most violated cut: with demand k, where A ends before one stop and B ends at another."""

    violation: NDArray[np.float64]
    other: NDArray[np.int64]
    after_a: NDArray[np.int64]
    last_of_b: NDArray[np.int64]


@needs(SHARES)
def separate(point: Point) -> Iterator[Cut]:
    """Exact: it finds the most violated cut of each demand i."""
    network, lists = point.network, _used_lists(point)
    size = network.num_demands
    best = _Best(np.full(size, MIN_VIOLATION), np.full(size, -1), np.zeros(size, np.int64), np.zeros(size, np.int64))
    _compare_all(lists, np.full(network.num_stops + 1, -1), np.full(size, -1), np.zeros(network.num_stops), best)
    for i in np.argsort(-best.violation, kind="stable")[: min(_MOST_CUTS, (best.other >= 0).sum())].tolist():
        k = int(best.other[i])
        own, other = network.lists[i], network.lists[k]
        between = set(other[: other.index(best.last_of_b[i]) + 1]).difference(own[: own.index(best.after_a[i])])
        stops, counts = np.array([*between, *(common := between.intersection(own))]), (len(between), len(common))
        yield cut_on_shares(stops[:0], np.repeat([k, i], counts), stops, np.repeat([1.0, -1.0], counts), 0)


def _used_lists(point: Point) -> _Lists:
    assert point.shares is not None
    offers, size = point.network.flat_lists, point.network.num_stops + 1
    used = np.flatnonzero(point.shares > LP_FEASIBILITY)
    used = used[np.argsort(offers.stops[used], kind="stable")]
    first_user = np.searchsorted(offers.stops[used], np.arange(size + 1))
    kept = np.flatnonzero((np.diff(first_user) > 0)[offers.stops])
    return _Lists(
        np.searchsorted(kept, offers.first), offers.stops[kept], point.shares[kept], first_user, offers.demands[used]
    )


@lean_kernel
def _compare_all(
    lists: _Lists, place: NDArray[np.int64], compared: NDArray[np.int64], excess: NDArray[np.float64], best: _Best
) -> None:
    """Compare each demand k with those that are served on its list. `place` says where each stop is on that list."""
    for k in range(len(compared)):
        start, end = lists.first[k], lists.first[k + 1]
        for at in range(start, end):
            place[lists.stop[at]] = at - start
        compared[k] = k
        for at in range(start, end):
            stop = lists.stop[at]
            for user in range(lists.first_user[stop], lists.first_user[stop + 1]):
                i = lists.user[user]
                if compared[i] != k:
                    compared[i] = k
                    _compare(lists, i, k, place, excess, best)
        for at in range(start, end):
            place[lists.stop[at]] = -1


@inner_kernel
def _compare(lists: _Lists, i: int, k: int, place: NDArray[np.int64], excess: NDArray[np.float64], best: _Best) -> None:
    """`excess` is z_ij - z_kj along k's list, and 0 on A. A grows stop by stop, and each time all B are tried."""
    start, length = lists.first[k], lists.first[k + 1] - lists.first[k]
    for p in range(length):
        excess[p] = -lists.share[start + p]
    for at in range(lists.first[i], lists.first[i + 1]):
        if place[lists.stop[at]] >= 0:
            excess[place[lists.stop[at]]] += lists.share[at]
    for at in range(lists.first[i], lists.first[i + 1]):
        next_of_a = place[lists.stop[at]]
        if next_of_a < 0:
            continue
        if excess[next_of_a] > LP_FEASIBILITY:  # otherwise a longer A does at least as well
            total = 0.0
            for p in range(length):
                total += excess[p]
                if total > best.violation[i] + LP_FEASIBILITY:
                    best.violation[i], best.other[i] = total, k
                    best.after_a[i], best.last_of_b[i] = lists.stop[at], lists.stop[start + p]
        excess[next_of_a] = 0
