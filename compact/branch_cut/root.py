"""The root: the whole instance as a subproblem, and its rounds of cuts."""

import math
from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np

from compact.branch_cut.graph import Graph
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.subproblem import Subproblem
from ctpr.exact.lp.arc_lp import Start
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Indices
from ctpr.network import DEPOT, Routes

_NEAREST = 8  # arcs out of each node that the LP starts with
_CUTS_A_ROUND = 300
_MOST_ARCS_IN_TURN = 50_000  # on a larger graph the later families might never get their turn
_STALL_ROUNDS, _STALL_RISE = 20, 2e-5


class Root:
    """The families join one by one, each when the others are done, so that its gain is what it adds to them.

    Unless `measuring`, cutting stops as soon as the best plan is proven. No round starts after `seconds`, but for
    one of each family. `statistics` are filled as it goes.
    """

    def __init__(
        self, relaxation: CompactRelaxation, statistics: dict[str, Any], measuring: bool, seconds: float = math.inf
    ) -> None:
        self.relaxation, self.statistics, self.measuring = relaxation, statistics, measuring
        self.state, self.separator = relaxation.state, relaxation.separator
        self.bound, self._rounds, self._clock = 0.0, 0, self.state.task.clock.part(seconds)

    def solve(self) -> bool:
        """False if the instance is proven to have no plan."""
        model, state = self.relaxation.model, self.state
        cuts = tuple(Inequality.out(listed).at_least(1) for listed in model.lists.minimal if len(listed) > 1)
        start = Start(_first_arcs(model.graph, state.routes), cuts)
        arcs = np.arange(len(model.graph.costs), dtype=np.int32)
        if not self.relaxation.load(Subproblem(arcs, np.zeros((1, model.variables.first_arc), np.bool_), start), 0):
            self._raise_bound(state.ceiling)
        elif self._optimise(None):
            every = len(self.separator.families)
            for families in range(1, every + 1) if len(arcs) <= _MOST_ARCS_IN_TURN else [every]:
                self._cut(families)
        self.statistics["root_converged"] = state.task.options.stop_at != "lp"
        self.statistics["lp_converged"] |= self.bound >= state.ceiling
        return self.bound < state.ceiling

    def _cut(self, families: int) -> None:
        """Rounds of the first `families`."""
        state, bounds = self.state, deque([self.bound], _STALL_ROUNDS)
        most = max(_CUTS_A_ROUND, state.task.network.num_demands // 2)
        while self.bound < state.ceiling and (self.measuring or not state.is_settled):
            if not self.relaxation.cut(most, self.separator.families[:families]):
                if families == 1:
                    seconds = round(state.task.clock.elapsed, 3)
                    self.statistics |= {"lp_bound": self.bound, "lp_converged": True, "lp_seconds": seconds}
                return
            self._optimise(families if len(self.relaxation.graph.costs) <= _MOST_ARCS_IN_TURN else None)
            bounds.append(self.bound)
            if self._clock.expired:
                return state.task.clock.check()
            is_stalling = len(bounds) == _STALL_ROUNDS and bounds[-1] <= bounds[0] * (1 + _STALL_RISE)
            if is_stalling and state.task.options.stop_at != "lp":
                return

    def _optimise(self, families: int | None) -> bool:
        if not self.relaxation.optimise(self._raise_bound, self.state.ceiling):
            return False
        self.separator.record_bound(self.bound, families)
        self._rounds += 1
        seconds = round(self.state.task.clock.elapsed, 3)
        self.statistics |= {"root_bound": self.bound, "root_rounds": self._rounds, "root_seconds": seconds}
        self.relaxation.settle()
        return True

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.state.raise_bound_of_all(self.bound, round=self._rounds)


def _first_arcs(graph: Graph, routes: Routes | None) -> Indices:
    """Each node's cheapest arcs. With legs also those of the depot and of a plan, which keep the LP feasible."""
    chosen = np.ones(len(graph.costs), np.bool_)
    for node in np.flatnonzero(np.diff(graph.first) > _NEAREST):
        first, end = graph.first[node : node + 2]
        chosen[first + np.argpartition(graph.costs[first:end], _NEAREST)[_NEAREST:]] = False
    home = np.flatnonzero(graph.heads == DEPOT)
    if graph.legs:
        legs = [leg for tour in routes or [graph.network.stops] for leg in pairwise([DEPOT, *tour, DEPOT])]
        chosen[home] = chosen[: graph.first[1]] = chosen[graph.leg_numbers(*np.array(legs).T)] = True
    elif len(home) > _NEAREST:
        chosen[home[np.argsort(graph.costs[home])[_NEAREST:]]] = False
    return np.flatnonzero(chosen).astype(np.int32)
