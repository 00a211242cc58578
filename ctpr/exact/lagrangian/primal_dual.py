"""Steps towards the optimum of the LP in `relaxation.py`, each one pass over its matrix.

This is the primal-dual method of Chambolle and Pock (2011) with their diagonal step sizes, reflected and drawn back to
its start as by Lu and Yang (2024). Nothing here needs to be exact: any duals give a valid bound.
"""

from typing import NamedTuple

import numpy as np

from ctpr.exact.solvers.interface import Floats, Indices
from ctpr.support.kernels import inner_kernel, kernel


class Problem(NamedTuple):
    """`loads` are by node, in vehicles. Row k says that its `weights` x `arcs` sum to at least needs[k]."""

    tails: Indices
    heads: Indices
    costs: Floats
    loads: Floats
    first: Indices
    arcs: Indices
    weights: Floats
    needs: Floats


class Iterate(NamedTuple):
    """An arc is driven `full` + `empty` times. The duals of these two flows are `home` and `out`, by node."""

    full: Floats
    empty: Floats
    home: Floats
    out: Floats
    duals: Floats


class Steps(NamedTuple):
    of_arcs: Floats
    of_nodes: Floats
    of_rows: Floats


@kernel
def advance(problem: Problem, steps: Steps, start: Iterate, point: Iterate, first: int, end: int, last: int) -> None:
    """Steps `first` to before `end` of a round that began at `start`, and ends with step `last`."""
    tails, heads, costs, loads = problem.tails, problem.heads, problem.costs, problem.loads
    charged, driven = np.zeros(len(costs)), np.empty(len(costs))
    for row in range(len(problem.needs)):
        _charge(problem, row, point.duals[row], charged)
    lack_of_full, lack_of_empty = loads.copy(), loads.copy()
    for number in range(first, end):
        stride, kept = (1.0, 1.0) if number == last else (2.0, (number + 1) / (number + 2))
        for arc in range(len(costs)):
            tail, head, step = np.uint32(tails[arc]), np.uint32(heads[arc]), steps.of_arcs[arc]
            cost, full, empty = costs[arc] - charged[arc], point.full[arc], point.empty[arc]
            more_full = max(-full, step * (point.home[tail] - point.home[head] - cost))
            more_empty = max(-empty, step * (point.out[head] - point.out[tail] - cost))
            point.full[arc] = kept * (full + stride * more_full) + (1 - kept) * start.full[arc]
            point.empty[arc] = kept * (empty + stride * more_empty) + (1 - kept) * start.empty[arc]
            full, empty = full + 2 * more_full, empty + 2 * more_empty
            driven[arc], charged[arc] = full + empty, 0.0
            lack_of_full[tail] -= full
            lack_of_full[head] += full
            lack_of_empty[head] -= empty
            lack_of_empty[tail] += empty
        for node in range(len(loads)):
            step = stride * steps.of_nodes[node]
            point.home[node] = kept * (point.home[node] + step * lack_of_full[node]) + (1 - kept) * start.home[node]
            point.out[node] = kept * (point.out[node] + step * lack_of_empty[node]) + (1 - kept) * start.out[node]
            lack_of_full[node] = lack_of_empty[node] = loads[node]
        for row in range(len(problem.needs)):
            lack, dual = problem.needs[row], point.duals[row]
            for entry in range(np.uint32(problem.first[row]), np.uint32(problem.first[row + 1])):
                lack -= problem.weights[entry] * driven[np.uint32(problem.arcs[entry])]
            more = max(-dual, steps.of_rows[row] * lack)
            point.duals[row] = kept * (dual + stride * more) + (1 - kept) * start.duals[row]
            _charge(problem, row, point.duals[row], charged)


@inner_kernel
def _charge(problem: Problem, row: int, dual: float, charged: Floats) -> None:
    if dual:
        for entry in range(np.uint32(problem.first[row]), np.uint32(problem.first[row + 1])):
            charged[np.uint32(problem.arcs[entry])] += dual * problem.weights[entry]
