"""Rank-1 cuts as tables by stop, for the master and for pricing."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctpr.cuts.columns import RankOneCut
from ctpr.exact.solvers.interface import Flags, Floats
from decomposition.master.columns import Columns, rank_one_coefficients
from decomposition.problem import Problem


class RankOneTable(NamedTuple):
    """A visit adds `gained` [stop, cut] to a cut's remainder, and `whole` [stop, cut] straight to its coefficient.

    The remainder is forgotten at a stop that is not `remembered`. Only forced offers count: a column's other shares
    may be fractions, and a smaller coefficient keeps a cut valid.
    """

    gained: NDArray[np.uint8]
    whole: NDArray[np.int64]
    remembered: NDArray[np.uint8]
    denominators: NDArray[np.uint8]

    @classmethod
    def of(cls, cuts: Sequence[RankOneCut], problem: Problem, forced: Flags) -> "RankOneTable":
        numerators, remembered = (
            np.zeros((len(problem.loads), len(cuts)), np.int64),
            np.zeros((problem.size, len(cuts)), np.bool_),
        )
        for at, cut in enumerate(cuts):
            numerators[list(cut.demands), at] = cut.numerators
            remembered[slice(None) if cut.memory is None else list(cut.memory), at] = True
        sums, denominators = np.zeros(remembered.shape, np.int64), np.array([cut.denominator for cut in cuts], np.uint8)
        np.add.at(sums, problem.offer_stop[forced], numerators[problem.offer_demand[forced]])
        whole, gained = np.divmod(sums, denominators)
        return cls(gained.astype(np.uint8), whole, (remembered | (sums > 0)).astype(np.uint8), denominators)

    def take(self, cuts: NDArray) -> "RankOneTable":
        tables: list[Any] = [np.ascontiguousarray(table[..., cuts]) for table in self]
        return RankOneTable(*tables)

    def coefficients(self, columns: Columns) -> Floats:
        """[column, cut]."""
        counts = self.carried(columns).astype(np.float64)
        if self.whole.any() and columns.size:
            counts += np.add.reduceat(self.whole[columns.stops], columns.first_stop[:-1])
        return counts

    def carried(self, columns: Columns) -> NDArray[np.uint8]:
        """The part of the coefficients that comes from remainders."""
        return rank_one_coefficients(columns, self.gained, self.remembered, self.denominators)
