"""A linear program that re-solves warm: minimise costs @ x, between bounds on x and on the rows."""

from collections.abc import Generator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ctpr import mip, work
from ctpr.clock import Clock
from ctpr.errors import InputError
from ctpr.tolerance import WHOLE
from ctpr.work import Meter

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]

_SLICE_WORK, _LEAST_PIVOTS = 0.3, 100


class Sparse(NamedTuple):
    """Rows or columns. Line k has `values` at `indices`, from starts[k] to starts[k + 1]."""

    starts: Indices
    indices: Indices
    values: Floats

    @classmethod
    def of(cls, lines: Floats) -> "Sparse":
        line, place = np.nonzero(lines)
        starts = np.searchsorted(line, np.arange(len(lines) + 1))
        return cls(starts.astype(np.int32), place.astype(np.int32), lines[line, place])

    def as_array(self, width: int) -> csr_array:
        return csr_array((self.values, self.indices, self.starts), shape=(len(self.starts) - 1, width))


class Basis(NamedTuple):
    """Which columns and rows are basic. The solver repairs one that is singular or has the wrong size."""

    columns: Flags
    rows: Flags


class LpSolution(NamedTuple):
    value: float
    primal: Floats
    duals: Floats


class Sides(NamedTuple):
    lower: Floats
    upper: Floats


class LinearProgram(Protocol):
    def clear(self) -> None: ...

    def add_columns(self, costs: Floats, bounds: Sides, columns: Sparse | None = None) -> None: ...

    def add_rows(self, rows: Sparse, sides: Sides) -> None: ...

    def drop_columns(self, columns: Indices) -> None: ...

    def drop_rows(self, rows: Indices) -> None: ...

    def set_costs(self, costs: Floats) -> None:
        """Of the first columns."""

    def basis(self) -> Basis:
        """Of the last solution."""

    def set_basis(self, basis: Basis) -> None: ...

    def solve(self, clock: Clock, primal: bool = False) -> LpSolution | None:
        """An optimum, or None after numerical trouble. Raises `Stopped` when `clock` expires."""

    def probe(self, rows: Sparse, trials: Sequence[Sides], pivots: int, cutoff: float) -> Generator[float]:
        """The value after at most `pivots` dual pivots, for each choice of sides of some further `rows`.

        It is an estimate, and infinite if the rows cannot hold. The program is as before once the iterator ends.
        """


class NumericalTrouble(Exception):
    """The solver found no optimum of a program that has one."""


class LicenceRefusal(InputError):
    """The program has outgrown the solver's licence."""


def require_lp_solver(solver: str) -> None:
    """HiGHS is always there, and SCIP need not be imported for it."""
    if solver == "gurobi":
        mip.require_solver(solver)


def new_linear_program(
    solver: str, seed: int = 0, meter: Meter | None = None, is_dense: bool = False, is_revised: bool = False
) -> LinearProgram:
    """The free choice, named "scip" after the MIP solver, is HiGHS, or first one of our own two simplex methods.

    It charges its work to `meter`, and reads the clock only to end.
    """
    if solver == "gurobi":
        mip.require_solver(solver)
        from ctpr.exact.solvers.gurobi import GurobiProgram

        return GurobiProgram(seed, meter)
    from ctpr.exact.solvers.fallback import WithFallback
    from ctpr.exact.solvers.highs import HighsProgram

    general = HighsProgram(seed, meter)
    if is_dense:
        from ctpr.exact.solvers.dense.program import DenseProgram

        return WithFallback(DenseProgram(seed, meter), general)
    if is_revised:
        from ctpr.exact.solvers.revised.program import RevisedProgram

        return WithFallback(RevisedProgram(seed, meter), general)
    return general


class SimplexWork(NamedTuple):
    """What a sparse simplex method costs on an LP with so many `lines`, its rows and columns, and `entries`."""

    lines: int
    entries: int

    @property
    def pivots_a_slice(self) -> int:
        """A solver hears neither Ctrl-C nor a limit, so it runs in slices. Slices of time would not repeat."""
        pivot = work.PIVOT_LINE.units * self.lines + work.PIVOT_ENTRY.units * self.entries
        return int(np.clip(_SLICE_WORK / (pivot or 1), _LEAST_PIVOTS, 10**6))

    def charge(self, meter: Meter, pivots: float) -> None:
        meter.charge(work.LP_SOLVED, 1)
        meter.charge(work.LP_ENTRY, self.lines + self.entries)
        meter.charge(work.PIVOT_LINE, pivots * self.lines)
        meter.charge(work.PIVOT_ENTRY, pivots * self.entries)


def trials_of(values: Sequence[float]) -> list[Sides]:
    """For probing sums with these fractional values: each rounded down, and then up, while the others are free."""
    trials = []
    for at, value in enumerate(values):
        for side, whole in ((1, np.floor(value)), (0, np.ceil(value))):
            trials.append(Sides(np.full(len(values), -np.inf), np.full(len(values), np.inf)))
            trials[-1][side][at] = whole
    return trials


def distance_to_whole(values: Floats) -> Floats:
    return np.abs(values - np.rint(values))


def are_whole(values: Floats) -> bool:
    return bool(distance_to_whole(values).max(initial=0) <= WHOLE)


def most_fractional(values: Floats, most: int | None = None) -> list[int]:
    """The places of the values that are not whole, farthest from a whole number first."""
    distance = distance_to_whole(values)
    fractional = np.flatnonzero(distance > WHOLE)
    return fractional[np.argsort(-distance[fractional], kind="stable")[:most]].tolist()
