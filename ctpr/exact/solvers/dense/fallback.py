"""A dense program that hands over to a sparse solver."""

from collections.abc import Generator, Sequence

import numpy as np

from ctpr.clock import Clock
from ctpr.exact.solvers.dense.program import DenseProgram
from ctpr.exact.solvers.interface import Basis, Floats, Indices, LinearProgram, LpSolution, Sides, Sparse
from ctpr.work import Meter

_MOST_ENTRIES = 600_000  # beyond this, a pivot on the whole tableau costs more than its better choice saves


class DenseFirst:
    """A `LinearProgram`. If the tableau grows large or finds no optimum, `sparse` takes over until `clear`."""

    def __init__(
        self, sparse: LinearProgram, seed: int, meter: Meter | None = None, most_entries: int = _MOST_ENTRIES
    ) -> None:
        self._dense, self._sparse, self._most_entries = DenseProgram(seed, meter), sparse, most_entries
        self._lp: LinearProgram = self._dense

    def clear(self) -> None:
        self._lp.clear()
        self._lp = self._dense

    def add_columns(self, costs: Floats, bounds: Sides, columns: Sparse | None = None) -> None:
        self._make_room(len(costs), 0)
        self._lp.add_columns(costs, bounds, columns)

    def add_rows(self, rows: Sparse, sides: Sides) -> None:
        self._make_room(0, len(sides.lower))
        self._lp.add_rows(rows, sides)

    def drop_columns(self, columns: Indices) -> None:
        self._lp.drop_columns(columns)

    def drop_rows(self, rows: Indices) -> None:
        self._lp.drop_rows(rows)

    def set_costs(self, costs: Floats) -> None:
        self._lp.set_costs(costs)

    def basis(self) -> Basis:
        return self._lp.basis()

    def set_basis(self, basis: Basis) -> None:
        self._lp.set_basis(basis)

    def solve(self, clock: Clock, primal: bool = False) -> LpSolution | None:
        if (solution := self._lp.solve(clock, primal)) is None and self._lp is self._dense:
            self._hand_over()
            return self._lp.solve(clock)
        return solution

    def probe(self, rows: Sparse, trials: Sequence[Sides], pivots: int, cutoff: float) -> Generator[float]:
        return self._lp.probe(rows, trials, pivots, cutoff)

    def _make_room(self, columns: int, rows: int) -> None:
        width, height = self._dense.matrix.shape
        if self._lp is self._dense and (width + columns) * (height + rows) > self._most_entries:
            self._hand_over()

    def _hand_over(self) -> None:
        dense, (width, height) = self._dense, self._dense.matrix.shape
        self._lp = self._sparse
        self._lp.add_rows(Sparse.of(np.zeros((height, 0))), Sides(*(side[width:] for side in dense.sides)))
        self._lp.add_columns(dense.costs, Sides(*(side[:width] for side in dense.sides)), Sparse.of(dense.matrix))
        self._lp.set_basis(dense.basis())
        dense.clear()
