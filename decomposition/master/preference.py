"""The rows of the plain master. Those that tie shares to open stops join it only when they are violated."""

from collections.abc import Iterator

import numpy as np

from ctpr.exact.last_lp import Tag
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.lp.quotas import quota_rows
from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.network import DEPOT
from ctpr.problem.lists import Lists
from ctpr.tolerance import NOISE
from decomposition.fleet.rows import fleet_rows
from decomposition.master.point import MasterPoint
from decomposition.problem import Integers, Problem


def standing_rows(problem: Problem, equations: bool) -> list[Inequality]:
    """Each demand is collected, and the fleet suffices.

    Without loads, a plan that covers the lists within a list covers that one too. With `equations`, the shares are
    what they seem to a user's pricer or rule: each demand's sum to 1.
    """
    demands = range(len(problem.loads)) if problem.has_loads or equations else problem.lists.minimal_demands.tolist()
    covers = (shares_of(problem.lists, demand) for demand in demands)
    # Rank-1 cuts gain from equations. Elsewhere a surplus does no harm, and keeps the duals from going negative.
    is_exact = equations or (problem.has_loads and not problem.splits)
    rows = [row.equal_to(1) if is_exact else row.at_least(1) for row in covers]
    of_fleet = (
        [Inequality.out([DEPOT]).at_most(problem.vehicles)] if problem.layers is None else fleet_rows(problem.layers)
    )
    return [*rows, *of_fleet, *point_rows(problem).values()]


def point_rows(problem: Problem) -> dict[Tag, Inequality]:
    """The quotas. Without splits s counts the visits, and a second visit must not pass for a second open stop."""
    wanted = np.flatnonzero(problem.network.points.wanted & (not problem.splits)).tolist()
    return quota_rows(problem.network) | {Tag("open_once", (j,)): Inequality.of([j]).at_most(1) for j in wanted}


def fill_at_most(problem: Problem, stop: int) -> Inequality:
    """The load at j, as a share of its capacity, is at most s_j."""
    first_entry, entries = problem.lists.by_stop
    offers = entries[first_entry[stop] : first_entry[stop + 1]]
    fills = problem.network.points.fills[offers]
    return Inequality.of([stop]).plus(Inequality.of(problem.size + offers[fills > 0], -fills[fills > 0])).at_least(0)


def shares_of(lists: Lists, demand: int) -> Inequality:
    return Inequality.of(lists.size + np.arange(lists.first[demand], lists.first[demand + 1]))


def collect_only_if_open(lists: Lists, offer: int) -> Inequality:
    """z_ij <= s_j."""
    return Inequality.of([lists.stops[offer], lists.size + offer], [1, -1]).at_least(0)


def serve_at_first_open_stop(lists: Lists, offer: int) -> Inequality:
    """If j is open, demand i is served there or at a stop that it prefers: the sum of z_i up to j >= s_j."""
    so_far = np.arange(lists.first[lists.demands[offer]], offer + 1)
    return Inequality.of(lists.size + so_far).plus(Inequality.of([lists.stops[offer]], -1)).at_least(0)


def open_only_if_visited(stop: int) -> Inequality:
    """s_j <= visits_j. Without it, s_j would satisfy cuts for free."""
    return Inequality.out([stop]).plus(Inequality.of([stop], -1)).at_least(0)


def least_openings(point: MasterPoint) -> Floats:
    """The least s that fits the shares."""
    least = np.zeros(point.problem.size)
    np.maximum.at(least, point.problem.offer_stop, point.shares)
    return np.minimum(least, 1)


def violated_rows(point: MasterPoint, pinned: Flags) -> Iterator[Inequality]:
    """The most violated row of each kind and stop. With splits off, s counts the visits, so only one kind is needed.

    Where s is not `pinned` by another row, the point has the least value that fits. Such a stop needs no row while
    that value will do, and both kinds once it does not.
    """
    problem, opened = point.problem, point.opened
    passed_over = _worst_of_each_stop(problem, opened[problem.offer_stop] - point.served_so_far)
    yield from (serve_at_first_open_stop(problem.lists, offer) for offer in passed_over.tolist())
    if problem.network.points.has_capacities:
        filled = np.bincount(problem.offer_stop, problem.network.points.fills * point.shares, problem.size)
        yield from (fill_at_most(problem, stop) for stop in np.flatnonzero(filled > opened + NOISE).tolist())
    if problem.splits:
        is_loose = np.zeros(problem.size, np.bool_)
        is_loose[problem.offer_stop[passed_over]] = ~pinned[problem.offer_stop[passed_over]]
        excess = point.shares - np.where(is_loose, 0, opened)[problem.offer_stop]
        yield from (
            collect_only_if_open(problem.lists, offer) for offer in _worst_of_each_stop(problem, excess).tolist()
        )
        yield from map(open_only_if_visited, np.flatnonzero(opened > point.visits + NOISE).tolist())


def _worst_of_each_stop(problem: Problem, excess: Floats) -> Integers:
    offers = np.flatnonzero(excess > NOISE)
    offers = offers[np.argsort(-excess[offers], kind="stable")]
    return offers[np.unique(problem.offer_stop[offers], return_index=True)[1]]
