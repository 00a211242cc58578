"""A simplex method of our own, which hands over to a general solver."""

from collections.abc import Generator, Sequence
from typing import Protocol

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Basis, Floats, Indices, LinearProgram, LpSolution, Sides, Sparse


class OwnProgram(LinearProgram, Protocol):
    def has_room(self, columns: int, rows: int) -> bool:
        """Whether it is still the faster choice with so many more."""

    def copy_to(self, other: LinearProgram) -> None:
        """With the basis. `other` is empty."""


class WithFallback:
    """A `LinearProgram`. If `own` grows too large or finds no optimum, `general` takes over until `clear`."""

    def __init__(self, own: OwnProgram, general: LinearProgram) -> None:
        self._own, self._general = own, general
        self._lp: LinearProgram = own

    def clear(self) -> None:
        self._lp.clear()
        self._lp = self._own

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
        if (solution := self._lp.solve(clock, primal)) is None and self._lp is self._own:
            self._hand_over()
            return self._lp.solve(clock)
        return solution

    def probe(self, rows: Sparse, trials: Sequence[Sides], pivots: int, cutoff: float) -> Generator[float]:
        return self._lp.probe(rows, trials, pivots, cutoff)

    def _make_room(self, columns: int, rows: int) -> None:
        if self._lp is self._own and not self._own.has_room(columns, rows):
            self._hand_over()

    def _hand_over(self) -> None:
        self._own.copy_to(self._general)
        self._own.clear()
        self._lp = self._general
