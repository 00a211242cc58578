"""The pricer for long tours: branch-and-cut on the shared tree. Its bound is valid whenever it stops."""

import math
from contextlib import suppress

from ctpr.clock import Stopped
from ctpr.exact.branching import StrongBrancher
from ctpr.exact.solvers.interface import new_linear_program
from ctpr.exact.tree import Tree
from ctpr.work import Meter
from decomposition.pricing.prices import Priced, Prices
from decomposition.pricing.settings import TourTreeSettings
from decomposition.pricing.tour_model import BestTours, TourNode, TourRelaxation

_MOST_COLUMNS = 30


class BranchCutPricer:
    """Unless it is `thorough`, it stops soon after it has found a column."""

    def __init__(
        self,
        solver: str,
        seed: int,
        thorough: bool = False,
        settings: TourTreeSettings = TourTreeSettings(),
        meter: Meter | None = None,
    ) -> None:
        self._lp, self._brancher, self._thorough = new_linear_program(solver, seed, meter), StrongBrancher(), thorough
        self._settings, self.failures = settings, 0

    def briefly(self, prices: Prices) -> Priced:
        """It gives up after a few nodes. Each failure allows more, so that no proof is put off for ever."""
        columns, bound = priced = self(prices, self._settings.brief_nodes * (1 + self.failures))
        if columns or (bound is not None and bound >= -prices.slack - 2 * prices.tolerance):
            return priced
        self.failures += 1
        return Priced()

    def __call__(self, prices: Prices, most_nodes: float = math.inf) -> Priced:
        best = BestTours(prices)
        relaxation, tree = (
            TourRelaxation(prices, best, self._lp, self._settings),
            Tree[TourNode](best, prices.clock, self._settings.candidates, self._brancher),
        )

        def has_enough() -> bool:
            has_a_column = not self._thorough and best.least < -prices.tolerance
            return tree.nodes >= (self._settings.nodes_after_column if has_a_column else most_nodes)

        with suppress(Stopped):
            tree.search(relaxation.root(), -math.inf, relaxation, has_enough)
        return Priced(
            prices.improving(list(best.costs), _MOST_COLUMNS), best.bound if math.isfinite(best.bound) else None
        )
