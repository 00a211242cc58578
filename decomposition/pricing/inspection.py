"""Pricing by inspection of known tours."""

from collections.abc import Sequence

import numpy as np

from ctpr import work
from decomposition.column import Column
from decomposition.master.columns import Columns
from decomposition.pricing.prices import Priced, Prices

_MOST_COLUMNS = 60


def inspect(tours: Columns, prices: Prices) -> Priced:
    """Exact, if `tours` holds every tour that matters."""
    costs = prices.reduced_costs(tours, exact_below=0)
    prices.clock.charge(work.COLUMN_INSPECTED, len(tours.stops) * (1 + len(prices.penalties) / 100))
    negative = np.flatnonzero(costs < -prices.tolerance)
    return Priced(
        [tours.column(at) for at in negative[np.argsort(costs[negative])[:_MOST_COLUMNS]]], costs.min(initial=0)
    )


class Archive:
    """A heuristic pricer: the latest columns that were generated, at any node. None has a cycle, since labelling may
    forbid that later."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._known: dict[Column, None] = {}
        self._packed = Columns.of([])

    def add(self, columns: Sequence[Column]) -> None:
        if new := [one for one in columns if one not in self._known]:
            self._known |= dict.fromkeys(new)
            self._packed = self._packed.followed_by(Columns.of(new))
        if len(self._known) > self._size:
            self._known = dict.fromkeys(list(self._known)[self._size // 2 :])
            self._packed = Columns.of(list(self._known))

    def __call__(self, prices: Prices) -> Priced:
        return Priced(inspect(self._packed, prices).columns)
