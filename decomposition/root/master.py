"""The steps of the root in turn: the compact root, the plain master, and then the master with cuts."""

import math
from dataclasses import replace

from ctpr.clock import Stopped, effort_of
from ctpr.cuts.separator import Separator
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.state import SolveState
from ctpr.method import Task
from ctpr.problem.overfull import without_overfull_offers
from ctpr.tolerance import tours_needed
from decomposition.column import Column
from decomposition.cutting import Cutting, show_the_plan
from decomposition.domain import Domain
from decomposition.fleet.refusals import polish_for
from decomposition.master.master import Snapshot
from decomposition.node import MasterNode
from decomposition.parts import Parts
from decomposition.polish import Polish
from decomposition.problem import Problem
from decomposition.relaxation import MasterRelaxation
from decomposition.root.compact import CompactRoot, bound_without_the_fleet, cuts_for_master
from decomposition.root.first_columns import first_columns
from decomposition.root.shares import raise_by_shares
from decomposition.settings import Settings

_PLAIN_OF_LIMIT = 0.1
_FIRST_NODE_COLUMNS = 1000
_FULL_TABLES = 4  # of the size that `most_stops` allows


def problem_of(task: Task, settings: Settings) -> Problem:
    named = settings.fleet.named_vehicles if task.network.num_stops <= settings.start.few_stops else 0
    return Problem(task.network, task.options.splits, task.clock, settings.reductions, named)


class MasterRoot:
    """`relaxations` holds all that it has made, the latest last."""

    def __init__(self, state: SolveState, settings: Settings, parts: Parts, separator: Separator) -> None:
        self.state, self.task, self.settings, self.parts, self.separator = state, state.task, settings, parts, separator
        self.relaxations: list[MasterRelaxation] = []
        polishing = settings.polishing if self.task.network.fleet.is_plain else settings.fleet.polishing
        self._polish, self._bound = Polish(state, polish_for(self.task, settings), polishing), state.floor

    def solve_relaxation(self) -> None:
        """The plain master; and then the families that `--cuts` names, if they cut its solution off."""
        if not self._build_problem():
            return
        self._solve_plain(plain := self.new_relaxation(None))
        named = [
            one for one in self.separator.families if not one.is_built_in or one.name in (self.task.options.cuts or ())
        ]
        if not named or not plain.has_converged or plain.master.is_artificial:
            return
        self.separator.record_bound(plain.bound)
        cutting = Cutting(self.task, replace(self.settings.cuts, on_shares=False), self.separator, named)
        if rows := cutting.from_families(plain.master, named):
            start = plain.master.snapshot(_FIRST_NODE_COLUMNS)
            self.state.statistics["lp_converged"], relaxation = False, self.new_relaxation(cutting)
            node = replace(plain.node, start=start._replace(rows=[*start.rows, *rows]))
            relaxation.solve(node, plain.bound, self.state.raise_bound_of_all)
            self.state.statistics["lp_converged"] = relaxation.has_converged or relaxation.bound >= self.state.ceiling

    def solve(self) -> MasterNode | None:
        """None if there is nothing to branch on."""
        try:
            return self._solve()
        finally:
            bound = max(self._bound, *(self.state.statistics.get(key, 0) for key in ("compact_bound", "lp_bound")))
            self.state.statistics |= {"nodes": 1, "root_bound": bound, **effort_of(self.task.clock, "root_")}

    def skip(self) -> None:
        """For a stored tree: only make its relaxation."""
        self._build_problem()
        self.new_relaxation(Cutting(self.task, self.settings.cuts, self.separator, self.separator.families))

    def new_relaxation(self, cutting: Cutting | None) -> MasterRelaxation:
        between_rounds = self._polish.run_if_due if cutting and not self.state.is_relaxation else lambda: None
        relaxation = MasterRelaxation(self._problem, self.settings, self.parts, self.state, cutting, between_rounds)
        self.relaxations.append(relaxation)
        return relaxation

    def _solve(self) -> MasterNode | None:
        state, statistics, settings, separator = self.state, self.state.statistics, self.settings, self.separator
        compact, pool = None, list[Inequality]()
        with state.timing("compact_root"):
            has_compact_root = bool(separator.built_in) and settings.start.compact_root
            if has_compact_root and not self.task.network.fleet.is_plain:
                self._bound_without_the_fleet()
            elif has_compact_root:
                compact = CompactRoot(state, settings.compact, "capacity" in separator.built_in)
                if not compact.solve(self._compact_work):
                    statistics["root_converged"] = True
                    return None
        if not self._build_problem():
            return None
        if compact:
            self._bound, pool = max(self._bound, statistics["compact_bound"]), cuts_for_master(compact.relaxation)
            with state.timing("compact_root"):
                pool += raise_by_shares(compact.relaxation, separator, settings, self._raise_bound)
        columns = self._try_plain_master()
        self._bound = max(self._bound, statistics["lp_bound"])
        separator.record_bound(statistics["lp_bound"] if statistics["lp_converged"] else self._bound)
        if state.is_settled:
            statistics["root_converged"] = True
            self._raise_bound(state.bound)
            show_the_plan(state, separator)
            return None
        domain = compact.narrowed(Domain.whole(self._problem)) if compact else Domain.whole(self._problem)
        if state.reductions.overfull_offers:
            domain = domain.keeping_to(without_overfull_offers(domain.lists, self.task.network))
        relaxation = self.new_relaxation(Cutting(self.task, settings.cuts, separator, separator.families, pool))
        start = Snapshot([*self._first_columns(), *columns])
        relaxation.solve(MasterNode(domain, start, is_root=True), self._bound, self._raise_bound)
        statistics["root_converged"] = relaxation.has_converged or relaxation.bound >= state.cutoff
        if relaxation.bound >= state.cutoff:
            show_the_plan(state, separator)
            return None
        relaxation.settle()
        return replace(relaxation.node, start=relaxation.master.snapshot(_FIRST_NODE_COLUMNS), is_root=False)

    def _bound_without_the_fleet(self) -> None:
        """With splits off and no choice of stops, a small master soon passes it."""
        network, start, state = self.task.network, self.settings.start, self.state
        has_choices = self.task.options.splits or len(network.flat_lists.stops) > network.num_demands
        if has_choices or network.num_stops > start.few_stops:
            share = self.settings.fleet.relaxation_share if self._fits_a_master else 1.0
            self._bound = bound_without_the_fleet(state, self.settings.compact, share * self.task.clock.budget)
            state.statistics["compact_bound"] = self._bound
            self.task.clock.check()

    @property
    def _compact_work(self) -> float:
        network, start = self.task.network, self.settings.start
        are_short = network.num_demands <= start.short_tour * tours_needed(network.total_amount, network.capacity)
        if network.num_stops > start.few_stops:
            return math.inf
        if network.max_stops is not None:
            return start.compact_work_with_limit
        return start.compact_work if are_short and not self.task.options.splits else math.inf

    def _raise_bound(self, bound: float) -> None:
        self.state.raise_bound(bound)
        self._bound = self.state.bound if self.state.is_settled else max(self._bound, bound)

    def _try_plain_master(self) -> list[Column]:
        """For a short while. Gives the columns that it found."""
        if not self.settings.start.plain_work:
            return []
        clock, relaxation = self.task.clock, self.new_relaxation(None)
        relaxation.clock = clock.share(min(self.settings.start.plain_work, _PLAIN_OF_LIMIT * clock.budget))
        try:
            self._solve_plain(relaxation)
        except Stopped:
            clock.check()
        return relaxation.master.columns

    def _solve_plain(self, relaxation: MasterRelaxation) -> None:
        state = self.state

        def raise_bound(bound: float) -> None:
            state.statistics["lp_bound"] = min(bound, state.ceiling)
            state.raise_bound_of_all(bound)

        node = MasterNode(Domain.whole(self._problem), Snapshot(self._first_columns()), is_root=True)
        relaxation.solve(node, state.floor, raise_bound)
        state.statistics["lp_converged"] = relaxation.has_converged or relaxation.bound >= state.ceiling

    @property
    def _fits_a_master(self) -> bool:
        """Each kind of vehicle has a table of its own."""
        network = self.task.network
        return (
            network.num_stops * math.sqrt(max(1, network.fleet.num_kinds / _FULL_TABLES))
            <= self.settings.start.most_stops
        )

    def _build_problem(self) -> bool:
        network = self.task.network
        if not self._fits_a_master:
            other = "branch-cut" if network.fleet.is_plain else "auto"
            self.state.notes.append(f"{network.num_stops:,} candidate stops are too many for the master; try {other}.")
            return False
        self._problem = problem_of(self.task, self.settings)
        return True

    def _first_columns(self) -> list[Column]:
        return list(first_columns(self._problem, self.state.routes, self.task.pool, self.task.clock))
