"""What the master takes over from the root of `branch-cut`: its bound, its cuts and its fixings."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from compact.branch_cut.graph import build_graph, uses_legs
from compact.branch_cut.method import branch, compact_families
from compact.branch_cut.model import SummedModel
from compact.branch_cut.portable import PortableCompact
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.root import Root
from compact.branch_cut.settings import CompactSettings
from ctpr.clock import Stopped, effort_of
from ctpr.cuts.kinds import COMPACT_LP, LEGS
from ctpr.cuts.loading import load_plugins
from ctpr.cuts.separator import Separator
from ctpr.exact.long_runs.portable import Reopen
from ctpr.exact.long_runs.searching import stored_tree
from ctpr.exact.lp.inequality import LEAVING, Inequality
from ctpr.exact.solvers.interface import LicenceRefusal, NumericalTrouble
from ctpr.exact.state import SolveState
from ctpr.network import DEPOT
from ctpr.running.relaxed_task import relaxed_task
from decomposition.domain import Domain


class CompactRoot:
    """Its duals are feasible for a master with the same cuts, so its bound is the master's first."""

    def __init__(
        self, state: SolveState, settings: CompactSettings, with_capacity_cuts: bool, model: SummedModel | None = None
    ) -> None:
        legs = uses_legs(state.task.network, settings.graph)
        model = model or SummedModel(build_graph(state, legs), band_growth=settings.band_growth)
        graph = model.graph
        families = compact_families(load_plugins(["capacity"] * with_capacity_cuts), settings, graph.network)
        separator = Separator(families, state.task, {COMPACT_LP, LEGS} if graph.legs else {COMPACT_LP})
        self.relaxation = CompactRelaxation(model, separator, state, settings)

    def solve(self, work: float = math.inf) -> bool:
        """False if the instance is proven to have no plan."""
        statistics: dict[str, Any] = {"lp_converged": False}
        try:
            return Root(self.relaxation, statistics, work).solve()
        finally:
            self.relaxation.state.statistics["compact_bound"] = statistics.get("root_bound", 0.0)
            self.record_cuts()

    def record_cuts(self) -> None:
        self.relaxation.state.statistics["compact_cuts"] = self.relaxation.separator.statistics()

    def narrowed(self, domain: Domain) -> Domain:
        """Without what cannot be in a plan that beats the best one as it is now."""
        left, graph, size = self.relaxation.remainder(), self.relaxation.graph, domain.problem.size
        is_open = ~left.ruled_out[0, :size]
        is_open[DEPOT] = True
        legs = is_open & is_open[:, None]
        if graph.legs:
            alive = np.zeros((size, size), np.bool_)
            alive[graph.tails[left.arcs], graph.heads[left.arcs]] = True
            legs &= alive | alive.T  # a symmetric problem stays so, which halves the labelling
        return domain.within(legs)


def bound_without_the_fleet(state: SolveState, settings: CompactSettings, work: float) -> float:
    """The root of the plain relaxation. Its cuts and fixings hold only for that, so the master takes just its bound."""
    task = state.task
    if (task.tracker.bound or 0) <= state.bound:  # or else an earlier method has done this
        relaxed = relaxed_task(replace(task, clock=task.clock.share(work), options=replace(task.options, stop_at=None)))
        with suppress(Stopped, NumericalTrouble, LicenceRefusal):
            CompactRoot(SolveState(relaxed), settings, True).solve()
    state.raise_bound_of_all(task.tracker.bound or 0)
    return state.bound


def cuts_for_master(relaxation: CompactRelaxation) -> list[Inequality]:
    """Those on sets, open stops and shares. They hold for legs as well, and the master numbers them alike."""
    further = relaxation.model.further
    return [
        row for row in relaxation.lp.cuts if ((row.named_variables >= LEAVING) & (row.named_variables < further)).all()
    ]


def price_the_only_tour(state: SolveState, settings: CompactSettings) -> None:
    """With one vehicle the whole master is one covering tour, which is what the compact tree finds."""
    statistics, has_root = state.statistics, not state.is_relaxation
    state.seek_plans()
    try:
        with state.timing("branch-cut"):
            compact = CompactRoot(state, settings, False)
            if (stored_tree(state.task) or compact.solve()) and not state.is_settled:
                branch(compact.relaxation, partial(_prepare_only_tour, settings))
                compact.record_cuts()
    finally:
        statistics |= {"nodes": 1, "lp_bound": state.bound, "lp_converged": state.is_settled}
        if has_root:
            statistics |= {"root_bound": state.bound, "root_converged": state.is_settled}
            statistics |= effort_of(state.task.clock, "root_")


def _prepare_only_tour(settings: CompactSettings, first: SolveState) -> Reopen:
    model = CompactRoot(first, settings, False).relaxation.model
    return lambda state: PortableCompact(CompactRoot(state, settings, False, model).relaxation)
