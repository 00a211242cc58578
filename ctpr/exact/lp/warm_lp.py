"""What the LPs of all nodes share: rows that come and go, scaled costs, and an artificial column."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Hashable, Iterable, Sequence
from contextlib import closing
from itertools import compress, islice
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ctpr import work
from ctpr.clock import Clock
from ctpr.exact.lp.inequality import Block, Inequality
from ctpr.exact.solvers.interface import Basis, Flags, Floats, LinearProgram, NumericalTrouble, Sides, Sparse
from ctpr.mip.scaling import WIDEST, scale_for
from ctpr.tolerance import LP_FEASIBILITY, ZERO

Row = TypeVar("Row", bound=Hashable)

_OUTGROWN = 1000  # times the expected size; costs are scaled anew for such a value
_RECENT = 2  # a child inherits the cuts that were slack for fewer solutions


class WarmLp(ABC, Generic[Row]):
    """Column 0 is artificial, and keeps the LP feasible. An empty node thus shows as a bound that rises without end.

    It costs `first_penalty` times the `size`, which is about that of the optimum and above 0, and then ever more.
    The first `required` rows stay. The others are cuts, and leave when they have long been slack.
    """

    first_penalty: float
    penalty_growth: float
    primal: Floats
    duals: Floats
    basis: Basis

    def __init__(self, solver: LinearProgram, clock: Clock) -> None:
        self.solver, self.clock = solver, clock

    @abstractmethod
    def matrix(self, block: Block) -> Sparse:
        """Rows on the present columns."""

    @abstractmethod
    def _column_costs(self) -> Floats:
        """Of all columns but the artificial one."""

    @abstractmethod
    def _index_rows(self) -> None:
        """Follow a change of `rows`."""

    def _begin(self, size: float) -> None:
        self.size, self.value, self.required = size, np.inf, 0
        self.rows: list[Row] = []
        self._known: set[Row] = set()
        self._idle, self._penalty, self._retired_at = np.zeros(0, np.int64), self.first_penalty * size, -np.inf
        self._index_rows()
        self.solver.clear()
        self.clock.charge(work.LP_LOADED)

    def _unknown(self, rows: Iterable[Row]) -> list[Row]:
        return [row for row in dict.fromkeys(rows) if row not in self._known]

    def _register(self, rows: Sequence[Row]) -> None:
        """They have just joined the solver's."""
        self.rows += rows
        self._known.update(rows)
        self._idle = np.append(self._idle, np.zeros(len(rows), np.int64))
        self.clock.charge(work.ROW_ADDED, len(rows))

    def _optimise(self, primal: bool = False) -> None:
        if (solution := self.solver.solve(self.clock, primal)) is None:
            raise NumericalTrouble
        self.value, self.duals = solution.value / self._scale, solution.duals / self._scale
        self.primal = solution.primal

    def raise_penalty(self) -> bool:
        """False if the artificial column is unused, or as dear as the LP can bear."""
        if abs(self.value) > _OUTGROWN * self.size:
            self.size = abs(self.value)
        elif self.primal[0] <= ZERO or self._penalty > 10 * WIDEST * self.size:
            return False
        self._penalty = max(self.penalty_growth * self._penalty, self.first_penalty * self.size)
        self.solver.set_costs(self._scaled_costs())
        return True

    def _retire_idle_rows(self, most_idle: int, ageing: ArrayLike = 1, least_share: float = 0.0) -> None:
        """Only after the value has risen, so that cutting cannot cycle; and only over `least_share` of the cuts."""
        self._idle = (self._idle + np.asarray(ageing)) * self.basis.rows
        retired = (self._idle > most_idle) & self._is_cut
        has_risen = self.value > self._retired_at + LP_FEASIBILITY * self.size
        if has_risen and retired.sum() > least_share * (len(self.rows) - self.required):
            self.solver.drop_rows(np.flatnonzero(retired).astype(np.int32))
            self._known.difference_update(compress(self.rows, retired))
            self.rows, self._idle = list(compress(self.rows, ~retired)), self._idle[~retired]
            self.duals, self.basis = self.duals[~retired], Basis(self.basis.columns, self.basis.rows[~retired])
            self._retired_at = self.value
            self._index_rows()

    @property
    def described(self) -> dict[str, Any]:
        """For a trace."""
        cuts = len(self.rows) - self.required
        return {"value": float(self.value), "rows": len(self.rows), "columns": len(self.primal) - 1, "cuts": cuts}

    @property
    def _is_cut(self) -> Flags:
        return np.arange(len(self.rows)) >= self.required

    @property
    def _is_recent_cut(self) -> Flags:
        return self._is_cut & (self._idle < _RECENT)

    def probe(
        self, rows: Sequence[Inequality], trials: Sequence[Sides], pivots: int, cutoff: float = np.inf
    ) -> Generator[float]:
        """Estimates of the value's rise, on the present columns; see `LinearProgram.probe`."""
        with closing(self.solver.probe(self.matrix(Block.of(rows)), trials, pivots, cutoff * self._scale)) as values:
            yield from (value / self._scale - self.value for value in values)

    def probe_children(
        self, branchings: Sequence[Sequence[Sequence[Inequality]]], pivots: int, cutoff: float = np.inf
    ) -> Generator[list[float]]:
        """For each branching, the rise in each of its children, which are given by their rows."""
        children = [child for branching in branchings for child in branching]
        rows = [row for child in children for row in child]
        owner, (lower, upper) = np.repeat(np.arange(len(children)), list(map(len, children))), Block.of(rows).sides
        owns = (owner == child for child in range(len(children)))
        trials = [Sides(np.where(own, lower, -np.inf), np.where(own, upper, np.inf)) for own in owns]
        with closing(self.probe(rows, trials, pivots, cutoff)) as rises:
            yield from (list(islice(rises, len(branching))) for branching in branchings)

    @property
    def _scale(self) -> float:
        return scale_for(self.size)

    def _scaled_costs(self) -> Floats:
        """Costs far above the objective's size are lowered, which keeps the duals feasible."""
        return np.append(self._penalty, np.minimum(self._column_costs(), WIDEST * self.size)) * self._scale
