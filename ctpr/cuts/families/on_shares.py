"""The covering and capacity cuts, stated on shares. They pay only together with the preference cuts.

With z_i(S) for the share of demand i that is served in S, 1 - z_i(S) takes the place of away_i, which it never exceeds.
The shares outside S would do as well, but a master that covers a demand more than once could inflate those.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ctpr import work
from ctpr.cuts.cut import Cut, cut_on_shares
from ctpr.cuts.families.capacity import CapacitySettings, in_vehicle_loads, seed_of
from ctpr.cuts.families.covering import CREEP
from ctpr.cuts.kinds import SHARES, needs
from ctpr.cuts.point import Point
from ctpr.cuts.separation.capacity_search import SURE, ServedDemands, violated_sets
from ctpr.cuts.separation.min_cuts import MinCuts
from ctpr.cuts.separation.share_search import violated_pairs
from ctpr.cuts.separation.shrunk_support import ShrunkSupport
from ctpr.tolerance import NOISE

_VIOLATED = 0.005
_MOST_CUTS = 40


@needs(SHARES)
def covering(point: Point) -> Iterator[Cut]:
    """out(S) >= z_i(S)."""
    assert point.shares is not None
    lists, cuts = (
        point.network.flat_lists,
        MinCuts(point.network.num_nodes, point.tails, point.heads, point.flow, CREEP),
    )
    wanted, demands = np.full(len(lists), 1 - _VIOLATED), np.arange(len(lists), dtype=np.int32)
    for demand, inside, _ in cuts.unreached_entries(lists, point.shares, wanted, demands):
        stops = np.intersect1d(lists.listed(demand), inside).tolist()
        yield Cut(inside, shares={(demand, stop): -1 for stop in stops}, at_least=0)


@needs(SHARES)
def capacity(point: Point, settings: CapacitySettings = CapacitySettings()) -> Iterator[Cut]:
    """out(S) + the sum over H of f(d_i) (1 - z_i(S)) >= k, with H, k and f as in `capacity.py`."""
    assert point.shares is not None
    lists, amounts, support = point.network.flat_lists, in_vehicle_loads(point.network), ShrunkSupport(point)
    sets, counted, served = _candidates(point, support, settings)
    total = counted @ amounts
    tours = np.ceil(total)
    freed = counted * (np.floor(amounts) + np.clip(amounts % 1 / (total - tours + 1)[:, None], NOISE, 1))
    tails, heads, flow = support.arcs
    violations = tours - (sets[:, tails] & ~sets[:, heads]) @ flow - (freed * (1 - sets @ served)).sum(axis=1)
    for at in np.argsort(-violations)[: min(_MOST_CUTS, np.count_nonzero(violations > _VIOLATED))].tolist():
        inside, weights = sets[at, support.group], freed[at, lists.demands]
        terms = inside[lists.stops] & (weights > 0)
        at_least = tours[at] - freed[at].sum()
        yield cut_on_shares(np.flatnonzero(inside), lists.demands[terms], lists.stops[terms], -weights[terms], at_least)


def _candidates(point: Point, support: ShrunkSupport, settings: CapacitySettings) -> tuple[NDArray, NDArray, NDArray]:
    """Sets S by group of nodes and their H by demand, a row each; and the shares by group and demand."""
    assert point.shares is not None
    is_used, amounts = point.shares > SURE / 10, in_vehicle_loads(point.network)
    used, shares = point.network.flat_lists.keeping(is_used), np.minimum(point.shares[is_used], 1)
    groups, served = support.group[used.stops], np.zeros((support.size, len(amounts)))
    np.add.at(served, (groups, used.demands), shares)
    by_group = np.argsort(groups, kind="stable")
    first_user = np.searchsorted(groups[by_group], np.arange(support.size + 1)).astype(np.int32)
    service = ServedDemands(used.first, groups, shares, first_user, used.demands[by_group], amounts, served @ amounts)
    # Both searches move along edges. Stops that share a demand belong together, even if no tour joins them.
    rivals = np.flatnonzero(used.demands[1:] == used.demands[:-1])
    tails, heads, flow = support.arcs
    tails, heads = np.append(tails, groups[rivals]), np.append(heads, groups[rivals + 1])
    flow = np.append(flow, np.full(len(rivals), SURE))
    cuts, seed = MinCuts(support.size, tails, heads, flow), seed_of(point)
    seeds = settings.least_seeds, settings.most_seeds
    point.clock.charge(work.SHARE_SEARCH, service.search_size * (settings.walks + sum(seeds)) / 170)
    swept, thresholds = violated_sets(cuts.edges, service, np.zeros((0, support.size), np.bool_), seeds, seed)
    sets, counted = violated_pairs(cuts.edges, cuts.work, service, settings.walks, seed)
    return np.vstack([sets, swept]), np.vstack([counted, ~swept @ served <= thresholds[:, None] + SURE]), served
