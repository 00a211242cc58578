"""The best plan among pooled tours, by set partitioning (Rochat and Taillard, 1995; Subramanian et al., 2012).

As for `population.cluster_pool`, an LP gives each tour a loss, and a beam search finds the plan that loses least.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Sides
from ctpr.network import Network, Routes
from ctpr.problem.route import Route, as_route
from ctpr.work import BEAM_WORD, POOLED_CLUSTER
from heuristic.search.fleet.problem import kinds_by_capacity
from heuristic.search.fleet.start import read_routes
from heuristic.search.fleet.state import POOL_WIDTH
from heuristic.search.population.beam import Fleet, Kinds, cheapest_partition
from heuristic.search.population.sifting import sift
from heuristic.search.settings import Partitioning
from heuristic.search.state.arrays import Cells

_MOST_PLACES = 4_000_000  # of a beam


def best_pooled(pools: Sequence[dict[str, Cells]], most: int | None = None) -> tuple[Cells, Cells]:
    """The costs of the tours and their rows of numbers, filled up with 0. Those met in the best plans come first."""
    used = [np.flatnonzero(pool["pooled"]["key"]) for pool in pools]
    pooled = np.concatenate([pool["pooled"][slots] for pool, slots in zip(pools, used, strict=True)])
    numbers = np.concatenate([pool["pooled_tours"][slots] for pool, slots in zip(pools, used, strict=True)])
    order = np.argsort(pooled["plan_cost"], kind="stable")[:most]
    order = order[np.sort(np.unique(pooled["key"][order], return_index=True)[1])]
    return pooled["cost"][order], np.where(np.arange(POOL_WIDTH) < pooled["size"][order, None], numbers[order], 0)


def pooled_routes(numbers: Cells, network: Network) -> list[Route]:
    return read_routes(numbers[numbers != 0], network)


def partition(
    network: Network,
    pools: Sequence[dict[str, Cells]],
    best: Routes,
    settings: Partitioning,
    rng: np.random.Generator,
    clock: Clock,
) -> Routes | None:
    """Tours that make each stop once, and that cost hardly more than `best`, or less."""
    (costs, numbers), fleet, stops = best_pooled(pools), network.fleet, network.num_stops
    clock.charge(POOLED_CLUSTER, 3 * len(costs))
    if not len(costs) or (best_cost := network.cost_of_tours(best)) <= 0:
        return None
    # Each stop has a row of the LP, and then each kind.
    tours, places = np.nonzero((numbers < fleet.first_site) & (numbers != 0))
    listed = numbers[tours, places]
    entries = np.where(listed > 0, listed - 1, stops + np.array(kinds_by_capacity(network))[np.maximum(0, -1 - listed)])
    rows = csr_array((np.ones(len(tours)), (tours, entries)), shape=(len(costs), stops + fleet.num_kinds))
    used = np.bincount([as_route(route).kind for route in best], minlength=fleet.num_kinds)
    sides = Sides(np.append(np.ones(stops), np.zeros(fleet.num_kinds)), np.append(np.ones(stops), fleet.counts))
    whole = np.append(np.ones(stops), used)
    if (prices := sift(rows, costs, sides, whole, best_cost, np.arange(len(costs), dtype=float), clock)) is None:
        return None
    loss = np.maximum(0, costs - rows @ prices.worth)
    kept = np.argsort(loss, kind="stable")[: settings.tours]
    narrowing = min(1, 100 / stops) ** 1.3  # the beam has a level for each stop, and its plans grow too
    width = int(min(1 + settings.beam * narrowing * clock.budget, _MOST_PLACES // (stops + 1)))
    made, kinds = rows[kept][:, :stops], rows[kept][:, stops:].indices.astype(np.int64)
    scarce = Kinds(kinds, fleet.counts, np.maximum(0, -prices.worth[stops:]))
    # The whole fleet counts as one vehicle, which rules out a partial plan that has wasted more than is spare.
    loads = made @ np.bincount(network.flat_lists.stops - 1, network.amounts, stops)
    capacity = np.inf if fleet.has_trips else float(fleet.counts @ fleet.capacities)
    waste, room = (fleet.capacities[kinds] - loads) / capacity, Fleet(network.total_amount / capacity, 1, 1, 0.0)
    most_loss = 1.1 * (best_cost - prices.value)
    chosen = cheapest_partition(made, loss[kept], waste, room, most_loss, width, rng, clock, scarce)
    clock.charge(BEAM_WORD, width * stops * len(best) * (stops // 128))
    return pooled_routes(numbers[kept[chosen]], network) or None
