"""A node of the tree, as a value, and what a certificate rules out of it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ctpr.clock import Stopped
from ctpr.exact.state import SolveState
from ctpr.plugins.row import Requirement
from decomposition.domain import Domain
from decomposition.fleet.pricers import FleetLabelling
from decomposition.generation import Certificate
from decomposition.master.columns import Columns
from decomposition.master.master import Snapshot
from decomposition.pricing.labelling import Labelling
from decomposition.settings import Settings

_FREE_WORK, _FREE_WORK_OF_ONE = 0.1, 2.0  # beyond the shares for fixing


@dataclass(frozen=True, eq=False)
class MasterNode:
    """Its plans keep to `domain` and `decisions`. If `tours` are enumerated, some best plan has only those."""

    domain: Domain
    start: Snapshot
    decisions: tuple[Requirement, ...] = ()
    tours: Columns | None = None
    gap_at_fixing: float = math.inf
    is_root: bool = False

    def child(self, rows: tuple[Requirement, ...], start: Snapshot) -> "MasterNode":
        """Bans narrow the domain, and the other rows join the master."""
        decisions = (*self.decisions, *(row for row in rows if not row.is_ban))
        return replace(self, domain=self.domain.under(rows), start=start, decisions=decisions, is_root=False)

    def tightened(
        self, certificate: Certificate, state: SolveState, labelling: Labelling | FleetLabelling, settings: Settings
    ) -> "MasterNode":
        """With only the legs, or the tours, that can be in a plan below the cutoff, if the gap has shrunk enough."""
        prices, fixing, work = certificate.prices, settings.fixing, state.task.clock.work
        gap = certificate.most_reduced_cost(state.cutoff)
        if gap > fixing.shrink * self.gap_at_fixing:
            return self
        if self.tours is not None:
            with state.timing("pool"):
                kept = self.tours.take(np.flatnonzero(prices.reduced_costs(self.tours, gap) < gap))
            return replace(self, tours=kept, gap_at_fixing=gap)
        if state.profile.work["arc_fixing"] > fixing.share * work + _FREE_WORK:
            return self
        are_few = gap < fixing.enumeration_gap * state.cutoff or prices.problem.size < fixing.few_stops
        clock, is_plain, found = prices.clock, self.domain.is_all_forced, None
        hurried = replace(prices, clock=clock.share(fixing.longest * work + _FREE_WORK_OF_ONE))
        labels = fixing.labels if is_plain else fixing.labels_with_choices
        with state.timing("arc_fixing"), suppress(Stopped):
            found = labelling.tighten(hurried, gap, labels, settings.max_tours * (are_few and is_plain))
        clock.check()
        if found is None:
            return replace(self, gap_at_fixing=gap)
        domain, tours = self.domain.driving(found[0]), found[1]
        state.counts["fixed_legs"] += self.domain.num_legs - domain.num_legs
        if tours is not None:
            state.counts["enumerated_tours"] += tours.size
        return replace(self, domain=domain, tours=tours, gap_at_fixing=gap)
