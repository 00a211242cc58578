"""A node of the tree, as a value, and what a certificate rules out of it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ctpr.clock import Stopped
from ctpr.exact.state import SolveState
from decomposition.domain import Domain
from decomposition.generation import Certificate
from decomposition.master.columns import Columns
from decomposition.master.master import Snapshot
from decomposition.pricing.labelling import Labelling
from decomposition.row import Requirement

_LABELS_FOR_FIXING = 150_000, 500_000  # with optional offers, and without
_FIXING_SHARE, _LONGEST_FIXING = 0.2, 0.5  # of the time so far: for all tries, and for one
_GAP_FOR_ENUMERATION, _FEW_STOPS = 0.015, 40  # with a wider gap and more stops, the tours are too many


@dataclass(frozen=True, eq=False)
class MasterNode:
    """Its plans keep to `allowed` and `decisions`. With a `pool`, some best plan has all its tours there."""

    allowed: Domain
    start: Snapshot
    decisions: tuple[Requirement, ...] = ()
    pool: Columns | None = None
    gap_at_fixing: float = math.inf
    is_root: bool = False

    def child(self, rows: tuple[Requirement, ...], start: Snapshot) -> "MasterNode":
        """Bans narrow what is allowed, and the other rows join the master."""
        decisions = (*self.decisions, *(row for row in rows if not row.is_ban))
        return replace(self, allowed=self.allowed.under(rows), start=start, decisions=decisions, is_root=False)

    def tightened(
        self, certificate: Certificate, state: SolveState, labelling: Labelling, most_tours: int
    ) -> "MasterNode":
        """With only the legs, or the tours, that can be in a plan below the cutoff, if the gap has shrunk enough."""
        prices = certificate.prices
        gap = state.cutoff - certificate.bound + certificate.least + prices.tolerance  # the other tours at their best
        if gap > 0.8 * self.gap_at_fixing:
            return self
        if self.pool is not None:
            with state.timing("pool"):
                pool = self.pool.take(np.flatnonzero(prices.reduced_costs(self.pool, gap) < gap))
            return replace(self, pool=pool, gap_at_fixing=gap)
        if state.seconds["arc_fixing"] > _FIXING_SHARE * state.task.clock.elapsed + 0.1:
            return self
        are_few = gap < _GAP_FOR_ENUMERATION * state.cutoff or prices.problem.size < _FEW_STOPS
        clock, is_plain, found = prices.clock, self.allowed.is_all_forced, None
        hurried = replace(prices, clock=clock.part(_LONGEST_FIXING * state.task.clock.elapsed + 2))
        with state.timing("arc_fixing"), suppress(Stopped):
            found = labelling.tighten(hurried, gap, _LABELS_FOR_FIXING[is_plain], most_tours * (are_few and is_plain))
        clock.check()
        if found is None:
            return replace(self, gap_at_fixing=gap)
        allowed, tours = self.allowed.within(found[0]), found[1]
        state.counts["fixed_legs"] += int(self.allowed.legs.sum() - allowed.legs.sum())
        if tours is not None:
            state.counts["enumerated_tours"] += tours.size
        return replace(self, allowed=allowed, pool=tours, gap_at_fixing=gap)
