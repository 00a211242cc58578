"""The root: the whole instance as a subproblem, and its rounds of cuts."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from compact.branch_cut.graph import Graph
from compact.branch_cut.last_lp import offer_root_lp
from compact.branch_cut.model import SummedModel
from compact.branch_cut.relaxation import CompactRelaxation
from compact.branch_cut.subproblem import Subproblem
from ctpr.clock import effort_of
from ctpr.cuts.loading import Plugin
from ctpr.exact.cut_loop import Patience, Stage, Stalling, cut_loop, gap_of
from ctpr.exact.lp.arc_lp import Start
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.solvers.interface import Indices
from ctpr.network import DEPOT, Network, Routes
from ctpr.tolerance import proves


def required_families(network: Network | None) -> list[str]:
    """Those without which a whole point need not be a plan of its cost. They belong to the relaxation itself."""
    points = network.points if network else None
    for_points = {"point-capacity": points and points.has_capacities, "demand-costs": points and points.has_offer_costs}
    return ["covering", *(name for name in for_points if for_points[name])]


class Root:
    """After the required families the others join one by one, each when all before it are done. So its gain is
    what it adds to them.

    No round starts after so much `work`, but for one of each family. `statistics` are filled as it goes.
    """

    def __init__(self, relaxation: CompactRelaxation, statistics: dict[str, Any], work: float = math.inf) -> None:
        self.relaxation, self.statistics, self.state = relaxation, statistics, relaxation.state
        self._settings, self._clock = relaxation.settings.root, relaxation.clock
        self.bound, self._rounds, self._last_work = 0.0, 0, relaxation.clock.work + work

    def solve(self) -> bool:
        """False if the instance is proven to have no plan."""
        model, state, families = self.relaxation.model, self.state, self.relaxation.first_families
        cuts = tuple(Inequality.out(listed).at_least(1) for listed in model.lists.minimal if len(listed) > 1)
        if state.task.recorder:
            state.task.recorder.note("covering", cuts)
        start = Start(_first_arcs(model.graph, state.routes, self._settings.nearest_arcs), cuts)
        if not self.relaxation.load(whole_instance(model, start), 0):
            self._raise_bound(state.ceiling)
        elif self._optimise(None):
            in_turn = len(model.graph.costs) <= self._settings.most_arcs_in_turn
            required = len(required_families(state.task.network))
            for joined in range(required, len(families) + 1) if in_turn else [len(families)]:
                newcomers = families[0 if joined == required else joined - 1 : joined]
                has_converged = self._cut(families[:joined], newcomers if in_turn else None)
                if has_converged and (joined == required or (state.is_relaxation and not in_turn)):
                    self._record_relaxation()
        self.statistics["root_converged"] = not state.is_relaxation
        self.statistics["lp_converged"] |= self.bound >= state.ceiling
        return self.bound < state.ceiling

    def _cut(self, families: list[Plugin], newcomer: list[Plugin] | None) -> bool:
        """The `newcomer` is asked first, so that one without cuts changes nothing. True if no cut could gain more."""
        most = max(self._settings.cuts_a_round, self.state.task.network.num_demands // 2)
        if self.bound >= self.state.ceiling or not self.relaxation.cut(most, newcomer or families):
            return True
        stalling = None if self.state.is_relaxation else Stalling(self._settings.patience)
        stage = Stage(lambda: self.relaxation.cut(most, families), stalling)
        cut_loop(self._solutions(newcomer), stage)
        return stage.found_none or self._meets_a_plan

    def _solutions(self, newcomer: list[Plugin] | None) -> Iterator[tuple[float, float]]:
        while self._optimise(newcomer) and not self._meets_a_plan and self._clock.work < self._last_work:
            yield self.bound, self.state.ceiling

    @property
    def _meets_a_plan(self) -> bool:
        return self.state.routes is not None and proves(self.bound, self.state.cost)

    def _record_relaxation(self) -> None:
        if self.bound < self.state.ceiling:
            self.statistics |= {"lp_bound": self.bound, "lp_converged": True, **effort_of(self._clock, "lp_")}

    def _optimise(self, newcomer: list[Plugin] | None) -> bool:
        if not self.relaxation.optimise(self._raise_bound, self.state.ceiling):
            return False
        self.relaxation.separator.record_bound(self.bound, newcomer)
        offer_root_lp(self.relaxation)
        self._rounds += 1
        self.statistics |= {"root_bound": self.bound, "root_rounds": self._rounds, **effort_of(self._clock, "root_")}
        self.relaxation.settle()
        return True

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self.state.raise_bound_of_all(self.bound, round=self._rounds)


def whole_instance(model: SummedModel, start: Start) -> Subproblem:
    arcs = np.arange(len(model.graph.costs), dtype=np.int32)
    return Subproblem(arcs, np.zeros((1, model.variables.first_arc), np.bool_), start)


def strengthen_root(relaxation: CompactRelaxation) -> None:
    """Let triple and Gomory cuts join the solved root, and decide whether the tree gets Gomory cuts too.

    These run dry once the basis holds many of them. So it starts afresh a few times, and pools the cuts.
    """
    state, settings, plain = relaxation.state, relaxation.settings.gomory, relaxation.remainder()
    relaxation.root, before, pooled = relaxation.lp.reduced, state.bound, None

    def raise_bound(bound: float) -> None:
        state.raise_bound(bound)
        relaxation.separator.record_bound(min(bound, state.cutoff), [*relaxation.triple, *relaxation.gomory])

    def pays() -> bool:
        return state.bound - before > settings.pays * gap_of(before, state.cutoff)

    stalling, relaxation.phase = Stalling(Patience(1, settings.pays / 5)), "rounding"
    while not state.is_settled and not stalling.at(state.bound, state.cutoff):
        relaxation.gomory_rounds = settings.root_rounds
        relaxation.solve(plain, state.bound, raise_bound)
        if pooled and not state.is_settled:
            relaxation.gomory_rounds = settings.node_rounds
            relaxation.solve(pooled.with_cuts(relaxation.remainder().start.rows), state.bound, raise_bound)
        pooled = None if state.is_settled else relaxation.remainder()
        if not pays():
            break
    relaxation.gomory_rounds, relaxation.phase = settings.node_rounds * pays(), "tree"


def _first_arcs(graph: Graph, routes: Routes | None, nearest: int) -> Indices:
    """Each node's cheapest arcs. With legs also those of the depot and of a plan, which keep the LP feasible."""
    chosen = np.ones(len(graph.costs), np.bool_)
    for node in np.flatnonzero(np.diff(graph.first) > nearest):
        first, end = graph.first[node : node + 2]
        chosen[first + np.argpartition(graph.costs[first:end], nearest)[nearest:]] = False
    home = np.flatnonzero(graph.heads == DEPOT)
    if graph.legs:
        legs = [leg for tour in routes or [graph.network.stops] for leg in pairwise([DEPOT, *tour, DEPOT])]
        chosen[home] = chosen[: graph.first[1]] = chosen[graph.leg_numbers(*np.array(legs).T)] = True
    elif len(home) > nearest:
        chosen[home[np.argsort(graph.costs[home])[nearest:]]] = False
    return np.flatnonzero(chosen).astype(np.int32)
