"""The best plan among pooled tours, by set partitioning (Rochat and Taillard, 1995; Subramanian et al., 2012)."""

from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from ctpr.clock import Clock
from ctpr.network import Network, Routes
from ctpr.problem.route import Route, as_route
from ctpr.work import PARTITION_ENTRY, PARTITION_PIVOT
from heuristic.search.fleet.problem import kinds_by_capacity
from heuristic.search.fleet.start import read_routes
from heuristic.search.fleet.state import POOL_WIDTH
from heuristic.search.settings import Partitioning
from heuristic.search.state.arrays import Cells


def best_pooled(pools: Sequence[dict[str, Cells]], most: int) -> tuple[Cells, Cells]:
    """The costs of the tours that were met in the best plans, and their rows of numbers, filled up with 0."""
    pooled = np.concatenate([pool["pooled"] for pool in pools])
    order = np.argsort(pooled["plan_cost"], kind="stable")[: min(most, np.count_nonzero(pooled["key"]))]
    order = order[np.sort(np.unique(pooled["key"][order], return_index=True)[1])]
    numbers, (owners, slots) = np.zeros((len(order), POOL_WIDTH), np.int32), np.divmod(order, len(pools[0]["pooled"]))
    for at, pool in enumerate(pools):
        numbers[owners == at] = pool["pooled_tours"][slots[owners == at]]
    return pooled["cost"][order], np.where(np.arange(POOL_WIDTH) < pooled["size"][order, None], numbers, 0)


def pooled_routes(numbers: Cells, network: Network) -> list[Route]:
    return read_routes(numbers[numbers != 0], network)


def partition(
    network: Network, pools: Sequence[dict[str, Cells]], best: Routes, settings: Partitioning, clock: Clock
) -> Routes | None:
    """A plan that is cheaper than `best` and has the same stops, if one is found within `clock`.

    A stop may be on several of its tours. Dropping it from all but one makes none of them dearer.
    """
    costs, numbers = best_pooled(pools, settings.tours)
    tours, first = [*map(as_route, best)], network.fleet.first_site
    is_open = np.zeros(first, np.bool_)
    is_open[[stop for tour in tours for stop in tour]] = True
    # A row for each kind follows those of the stops.
    columns, places = np.nonzero((numbers > 0) & (numbers < first))
    kinds = first + np.array(kinds_by_capacity(network))[-1 - numbers[:, 0]]
    own = [(stop, len(costs) + at) for at, tour in enumerate(tours) for stop in (*set(tour), first + tour.kind)]
    entries = np.hstack([[numbers[columns, places], columns], [kinds, np.arange(len(costs))], np.array(own).T])
    matrix = csc_array(
        (np.ones(entries.shape[1]), entries), shape=(first + network.fleet.num_kinds, len(costs) + len(tours))
    )
    costs = np.append(costs, network.fleet.costs(tours))
    is_best = np.arange(len(costs)) >= len(numbers)
    lower = np.append(is_open, np.zeros(network.fleet.num_kinds))
    upper = np.append(is_open, network.fleet.counts)
    scale = costs[is_best].mean() or 1
    costs = costs / scale
    highs = _model(costs, matrix, lower, upper, clock)
    highs.run()
    clock.charge(PARTITION_ENTRY, matrix.nnz)
    clock.charge(PARTITION_PIVOT, highs.getInfo().simplex_iteration_count * matrix.nnz)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    gap, reduced = costs[is_best].sum() - highs.getObjectiveValue(), np.array(highs.getSolution().col_dual)
    order = np.argsort(reduced, kind="stable")[: settings.columns]
    kept = np.union1d(order[reduced[order] < gap], np.flatnonzero(is_best))
    if gap < 1e-7:
        return None
    chosen = kept[_integer_choice(costs[kept], matrix[:, kept], lower, upper, is_best[kept], clock)]
    import os
    if os.environ.get("DEBUG"): print("  SP",len(costs),len(kept),"gap%",100*gap/costs[is_best].sum(),"gain%",100-100*costs[chosen].sum()/costs[is_best].sum(),clock.elapsed)
    if not len(chosen) or costs[chosen].sum() > costs[is_best].sum() - 1e-7:
        return None
    pooled = pooled_routes(numbers[chosen[~is_best[chosen]]], network)
    return [*pooled, *(tours[at - len(numbers)] for at in chosen[is_best[chosen]])]


def _model(costs: Cells, matrix: csc_array, lower: Cells, upper: Cells, clock: Clock) -> Any:
    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, "presolve": "off", "time_limit": clock.remaining}.items():
        highs.setOptionValue(name, value)
    nothing = np.zeros(0, np.int32)
    highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))
    starts, rows = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    bounds = np.zeros(len(costs)), np.full(len(costs), np.inf)
    highs.addCols(len(costs), costs, *bounds, matrix.nnz, starts, rows, matrix.data)
    return highs


def _integer_choice(costs: Cells, matrix: csc_array, lower: Cells, upper: Cells, start: Cells, clock: Clock) -> Cells:
    highs, count = _model(costs, matrix, lower, upper, clock), len(costs)
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    highs.changeColsBounds(count, np.arange(count, dtype=np.int32), np.zeros(count), np.ones(count))
    highs.setSolution(count, np.arange(count, dtype=np.int32), start.astype(np.float64))
    highs.setOptionValue("mip_max_nodes", 1000)
    highs.run()
    return np.array(highs.getSolution().col_value) > 0.5
