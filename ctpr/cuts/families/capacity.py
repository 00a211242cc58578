"""Capacity cuts: out(S) + the sum over H of f(d_i) away_i >= k, for demands H that need k = ceil(d(H) / Q) tours.

away_i is at least 1 if demand i is served outside S. It is the sum of s_j over its list outside S; or, for a stop t
of its list in S, 1 - s_t plus that sum over the stops before t. What stays in S must be carried out:
Q out(S) + sum of d_i away_i >= d(H). The cut is the mixed-integer rounding of this, after collecting the terms of each
s_j and 1 - s_j: with R = d(H) - (k - 1) Q, f(d) = floor(d / Q) + min(1, (d mod Q) / R).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctpr import work
from ctpr.cuts.cut import Cut, Nodes
from ctpr.cuts.point import Point
from ctpr.cuts.separation.capacity_search import SURE, ServedDemands, violated_sets
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.cuts.separation.shrunk_support import ShrunkSupport
from ctpr.network import Network
from ctpr.problem.lists import Lists
from ctpr.settings import setting
from ctpr.support.kernels import inner_kernel, kernel
from ctpr.tolerance import NOISE, ROUNDING

_SCALES = (1.0, 1.15, 1.4)  # of the loads, for the minimum cuts that the search starts from


@dataclass(frozen=True)
class CapacitySettings:
    least_seeds: int = setting(
        30, "The single nodes from which the search for capacity cuts always grows a set.", most=1000
    )
    most_seeds: int = setting(100, "The most such nodes, while it has found few sets.", most=1000)
    walks: int = setting(
        40, "The random walks over sets of demands, in the search for capacity cuts on shares.", most=1000
    )


def separate(point: Point, settings: CapacitySettings = CapacitySettings()) -> Iterator[Cut]:
    """Heuristic, but exact at whole points whose tours share no node."""
    network = point.network
    if network.total_amount <= network.load_limit:
        return
    lists, opened, support = network.flat_lists, np.minimum(point.opened, 1), ShrunkSupport(point)
    amounts = in_vehicle_loads(network)
    cuts, service = MinCuts(support.size, *support.arcs), open_part(lists, opened, amounts, support)
    loaded, starts = np.flatnonzero(service.load > 0).astype(np.int32), np.zeros((len(_SCALES), support.size), np.bool_)
    for start, scale in zip(starts, _SCALES, strict=True):
        found = cuts.find(loaded, scale * service.load[loaded], scale * service.load.sum() - NOISE)
        start[[] if found is None else found] = True
    seeds = settings.least_seeds, settings.most_seeds
    point.clock.charge(work.SET_SEARCH, service.search_size * sum(seeds) / 130)
    for members, threshold in zip(*violated_sets(cuts.edges, service, starts, seeds, seed_of(point)), strict=True):
        inside = members[support.group]
        stops, weights, at_least = _rounded(lists.first, lists.stops, opened, amounts, inside, threshold)
        yield Cut(np.flatnonzero(inside), dict(zip(stops.tolist(), weights.tolist(), strict=True)), at_least=at_least)


def in_vehicle_loads(network: Network) -> NDArray[np.float64]:
    """The amounts. The last factor keeps the rounding of a sum from asking for a tour too many."""
    return network.amounts / (network.load_limit * (1 + ROUNDING))


def seed_of(point: Point) -> int:
    """Runs repeat, and yet each round looks elsewhere."""
    return int(1e6 * point.flow @ point.tails) % 2**31


def open_part(lists: Lists, opened: NDArray, amounts: NDArray, support: ShrunkSupport) -> ServedDemands:
    """The part of the lists that can matter at this point, and the load that it sends to each group of nodes."""
    lists = lists.keeping(opened[lists.stops] > SURE / 10)
    # After a fully open stop t, 1 - s_t or s_t itself decides, whatever follows.
    is_full = opened[lists.stops] > 1 - SURE / 10
    lists = lists.keeping(lists.running_sums(is_full) - is_full == 0)
    values, groups = opened[lists.stops], support.group[lists.stops]
    shares = np.clip(1 + values - lists.running_sums(values), 0, values)
    load = np.bincount(groups, shares * amounts[lists.demands], support.size).astype(np.float64)
    by_group = np.argsort(groups, kind="stable")
    first_user = np.searchsorted(groups[by_group], np.arange(support.size + 1)).astype(np.int32)
    return ServedDemands(lists.first, groups, values, first_user, lists.demands[by_group], amounts, load)


@kernel
def _rounded(
    first: Nodes, stops: Nodes, opened: NDArray, amounts: NDArray, inside: NDArray, threshold: float
) -> tuple[Nodes, NDArray[np.float64], float]:
    """The cut's stops, their coefficients and its constant. H holds the demands away by at most `threshold`."""
    charged, total = np.zeros(len(opened)), 0.0
    for demand in range(len(amounts)):
        listed = stops[first[demand] : first[demand + 1]]
        away, anchor = least_away(listed, opened, inside)
        if away <= threshold:
            total += amounts[demand]
            charge_literals(listed, anchor, inside, amounts[demand], charged)
    tours = at_least = np.ceil(total)
    terms, weights, count = np.empty(len(opened), np.int32), np.empty(len(opened)), 0
    for stop in range(len(opened)):
        if charged[stop] > 0:
            whole = np.floor(charged[stop])
            # Raising a coefficient keeps the cut valid, and keeps solvers from taking it for 0.
            freed = max(NOISE, min(tours, whole + min(1.0, (charged[stop] - whole) / (total - tours + 1))))
            terms[count], weights[count] = stop, -freed if inside[stop] else freed
            at_least -= freed * inside[stop]
            count += 1
    return terms[:count], weights[:count], at_least


@inner_kernel
def least_away(listed: Nodes, opened: NDArray, inside: NDArray) -> tuple[float, int]:
    """The least away_i, and the place of its stop t on the list; or the list's length for the plain sum."""
    outside, least, anchor = 0.0, 2.0, len(listed)
    for at in range(len(listed)):
        if not inside[listed[at]]:
            outside += opened[listed[at]]
        elif 1 - opened[listed[at]] + outside < least:
            least, anchor = 1 - opened[listed[at]] + outside, at
    return min(least, outside), len(listed) if outside <= least + SURE else anchor


@inner_kernel
def charge_literals(listed: Nodes, anchor: int, inside: NDArray, amount: float, charged: NDArray) -> int:
    """Add `amount` to each term of away_i, which is 1 - s_j for a stop inside and s_j outside. Gives their number."""
    count = 0
    for at in range(min(anchor + 1, len(listed))):
        if at == anchor or not inside[listed[at]]:
            charged[listed[at]] += amount
            count += 1
    return count
