"""The LP of set partitioning over a large pool, by sifting: the columns of least loss join it until none gains."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Sides, Sparse, new_linear_program
from ctpr.work import POOL_ENTRY
from heuristic.search.state.arrays import Cells

_SIFTED_A_ROW = 3  # columns that join the LP at a time


class Prices(NamedTuple):
    """The LP's value, and its duals."""

    value: float
    worth: Cells


def sift(
    columns: csr_array, costs: Cells, sides: Sides, plan: Cells, plan_cost: float, guess: Cells, clock: Clock
) -> Prices | None:
    """Each row of `columns` is a column of the LP. A whole `plan` keeps it feasible. `guess` ranks the columns."""
    size = len(plan)
    unit, program = plan_cost / size, new_linear_program("scip", meter=clock.meter)
    program.add_rows(Sparse.of(np.zeros((size, 0))), sides)

    def add(added: csr_array, costs: Cells) -> None:
        entries = Sparse(added.indptr.astype(np.int32), added.indices.astype(np.int32), added.data)
        program.add_columns(costs / unit, Sides(np.zeros(len(costs)), np.full(len(costs), np.inf)), entries)

    add(csr_array(plan[None]), np.array([plan_cost]))
    loss, is_in, prices = guess, np.zeros(len(costs), bool), None
    while True:
        clock.charge(POOL_ENTRY, columns.nnz)
        count = min(len(loss), _SIFTED_A_ROW * size * (1 if prices else 3))
        new = np.sort(np.argpartition(loss, count - 1)[:count])
        if prices and not len(new := new[loss[new] < -1e-4 * unit]):
            return prices
        add(columns[new], costs[new])
        is_in[new] = True
        if (solution := program.solve(clock, primal=prices is not None)) is None:
            return None
        prices = Prices(solution.value * unit, solution.duals * unit)
        loss = np.where(is_in, np.inf, costs - columns @ prices.worth)
