"""What the master takes over from the root of `branch-cut`: its bound, its cuts and its fixings."""

import math
from typing import Any

import numpy as np

from compact.branch_cut.graph import build_graph, uses_legs
from compact.branch_cut.method import branch
from compact.branch_cut.model import SummedModel
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.root import Root
from ctpr.cuts.loading import load_plugins
from ctpr.cuts.separator import Separator
from ctpr.exact.lp.inequality import LEAVING, Inequality
from ctpr.exact.state import SolveState
from ctpr.network import DEPOT
from decomposition.domain import Domain


class CompactRoot:
    """Its duals are feasible for a master with the same cuts, so its bound is the master's first."""

    def __init__(self, state: SolveState, with_capacity_cuts: bool) -> None:
        task = state.task
        graph = build_graph(task.network, task.options.splits, uses_legs(task.network, "auto"), task.clock)
        self.separator = Separator(load_plugins(["covering", *["capacity"] * with_capacity_cuts]), task)
        self.relaxation = CompactRelaxation(SummedModel(graph), self.separator, state)

    def solve(self, seconds: float = math.inf) -> bool:
        """False if the instance is proven to have no plan."""
        statistics: dict[str, Any] = {"lp_converged": False}
        try:
            return Root(self.relaxation, statistics, False, seconds).solve()
        finally:
            self.relaxation.state.statistics["compact_bound"] = statistics.get("root_bound", 0.0)

    def cuts(self) -> list[Inequality]:
        """Those on sets and open stops, which hold for legs as well."""
        program, width = self.relaxation.program, self.relaxation.model.further
        terms = ((row, np.frombuffer(row.variables, np.int32)) for row in program.rows[program.required :])
        return [row for row, variables in terms if ((variables >= LEAVING) & (variables < width)).all()]

    def narrowed(self, allowed: Domain) -> Domain:
        """Without what cannot be in a plan that beats the best one as it is now."""
        left, graph, size = self.relaxation.remainder(), self.relaxation.graph, allowed.problem.size
        is_open = ~left.ruled_out[0, :size]
        is_open[DEPOT] = True
        legs = is_open & is_open[:, None]
        if graph.legs:
            alive = np.zeros((size, size), np.bool_)
            alive[graph.tails[left.arcs], graph.heads[left.arcs]] = True
            legs &= alive | alive.T  # a symmetric problem stays so, which halves the labelling
        return allowed.within(legs)


def price_the_only_tour(state: SolveState) -> None:
    """With one vehicle the whole master is one covering tour, which is what the compact tree finds."""
    statistics, task = state.statistics, state.task
    state.seek_plans()
    try:
        with state.timing("branch-cut"):
            if (compact := CompactRoot(state, False)).solve() and not state.is_settled:
                branch(compact.relaxation)
    finally:
        statistics |= {"nodes": 1, "lp_bound": state.bound, "lp_converged": state.is_settled}
        if task.options.stop_at != "lp":
            statistics |= {"root_bound": state.bound, "root_converged": state.is_settled}
            statistics["root_seconds"] = round(task.clock.elapsed, 3)
