"""What a pricer gets, and what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple, Protocol

import numpy as np

from ctpr.clock import Clock
from ctpr.exact.solvers.interface import Flags, Floats
from ctpr.tolerance import NOISE
from decomposition.column import Column
from decomposition.master.columns import Columns, reduced_costs
from decomposition.master.rank_one import RankOneTable
from decomposition.problem import Integers, Problem


@dataclass(frozen=True, eq=False)
class Prices:
    """What a pricer gets. A column's reduced cost is the sum of `legs`[tail, head] over its legs, less `prizes`[offer]
    times each share that it collects.

    Forbidden legs cost infinity, and forbidden offers have the prize minus infinity. A visit collects the `forced`
    offers of its stop, and any shares of the others. `tours` are those that the master uses now. A column also pays
    `penalties` for the `rank_one` cuts. They are never negative, so a bound that leaves them out is still valid. A
    reduced cost counts as negative below -`tolerance`. A bound of -`slack` is good enough.
    """

    problem: Problem
    legs: Floats
    prizes: Floats
    forced: Flags
    tours: Sequence[tuple[int, ...]]
    clock: Clock
    tolerance: float = 1e-9
    rank_one: RankOneTable | None = None
    penalties: Floats = field(default_factory=lambda: np.zeros(0))
    slack: float = 0.0

    def reduced_cost(self, column: Column) -> float:
        """The reduced cost of a column, with its penalties."""
        return float(self.reduced_costs(Columns.of([column]))[0])

    def reduced_costs(self, columns: Columns, exact_below: float = np.inf) -> Floats:
        costs = reduced_costs(columns, self.legs, self.share_prizes)
        if self.rank_one is not None and len(self.penalties):
            low = np.flatnonzero(costs < exact_below)
            costs[low] += self.rank_one.carried(columns.take(low)) @ self.penalties
        return costs

    @cached_property
    def share_prizes(self) -> Floats:
        """For all that a column may list among its offers."""
        return self.prizes

    def improving(self, columns: Sequence[Column], most: int) -> list[Column]:
        """Those with the least reduced costs, of the negative ones."""
        costs = self.reduced_costs(Columns.of(columns))
        return [columns[at] for at in np.argsort(costs, kind="stable")[:most] if costs[at] < -self.tolerance / 2]

    def forced_column(self, stops: Sequence[int]) -> Column:
        """It collects the forced offers alone."""
        offers = sorted(chain.from_iterable(map(self.forced_at.__getitem__, stops)))
        return Column(tuple(stops), tuple(offers), (1.0,) * len(offers))

    @cached_property
    def optional(self) -> Integers:
        """The offers that are worth a choice."""
        return np.flatnonzero((self.prizes > NOISE * self.tolerance) & ~self.forced)

    @cached_property
    def forced_at(self) -> list[list[int]]:
        offers: list[list[int]] = [[] for _ in range(self.problem.size)]
        forced = np.flatnonzero(self.forced)
        for offer, stop in zip(forced.tolist(), self.problem.offer_stop[forced].tolist(), strict=True):
            offers[stop].append(offer)
        return offers

    @cached_property
    def entry_loads(self) -> Floats:
        """By stop, the load of its forced offers."""
        return self._forced_sums(self.problem.loads[self.problem.offer_demand])

    @cached_property
    def entry_prizes(self) -> Floats:
        return self._forced_sums(self.prizes)

    @cached_property
    def entry_legs(self) -> Floats:
        """`legs`, less the prizes of the forced offers at the head."""
        return self.legs - self.entry_prizes

    def _forced_sums(self, by_offer: Floats) -> Floats:
        stops = self.problem.offer_stop[self.forced]
        return np.bincount(stops, by_offer[self.forced], self.problem.size).astype(np.float64)


class Priced(NamedTuple):
    """Columns of negative reduced cost. An exact pricer adds a `bound`: no tour has less reduced cost.

    The bound need only hold for tours that repeat no stop and no demand. It is in the units of `Prices`.
    """

    columns: Sequence[Column] = ()
    bound: float | None = None


class Pricer(Protocol):
    def __call__(self, prices: Prices, /) -> Priced: ...
