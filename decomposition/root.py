"""The root of `branch-price`: the compact root, the plain master, and then the master with cuts."""

import math
from dataclasses import replace

from ctpr.clock import Stopped
from ctpr.cuts.separator import Separator
from ctpr.exact.lp.inequality import Inequality
from ctpr.exact.state import SolveState
from ctpr.tolerance import tours_needed
from decomposition.column import Column
from decomposition.compact_root import CompactRoot
from decomposition.cutting import Cutting
from decomposition.domain import Domain
from decomposition.master.master import Snapshot
from decomposition.node import MasterNode
from decomposition.polish import Polish
from decomposition.problem import Problem
from decomposition.relaxation import MasterRelaxation
from decomposition.settings import Settings
from decomposition.share_root import raise_by_shares
from decomposition.start import first_columns

_MOST_STOPS = 1500  # the master's tables over all pairs of stops take too long beyond this
_COMPACT_SECONDS, _FEW_STOPS, _SHORT_TOUR = 0.15, 300, 14
_COMPACT_SECONDS_WITH_LIMIT = 1.5  # under a limit on stops, the compact root is at times much the stronger
_PLAIN_SECONDS, _PLAIN_SECONDS_IF_ASKED = 0.1, 3.0  # for `lp_bound`, in a proof and under --stop-at root


class MasterRoot:
    """`relaxations` holds all that it has made, the latest last."""

    def __init__(self, state: SolveState, settings: Settings, separator: Separator) -> None:
        self.state, self.task, self.settings, self.separator = state, state.task, settings, separator
        self.relaxations: list[MasterRelaxation] = []
        self._polish, self._bound = Polish(state, settings.polish), state.floor

    def solve_plain_master(self) -> None:
        if self._build_problem():
            self._solve_plain(self.new_relaxation(None))

    def solve(self) -> MasterNode | None:
        """None if there is nothing to branch on."""
        try:
            return self._solve()
        finally:
            bound = max(self._bound, *(self.state.statistics.get(key, 0) for key in ("compact_bound", "lp_bound")))
            self.state.statistics |= {
                "nodes": 1,
                "root_bound": bound,
                "root_seconds": round(self.task.clock.elapsed, 3),
            }

    def new_relaxation(self, cutting: Cutting | None) -> MasterRelaxation:
        between_rounds = self._polish.run_if_due if cutting else lambda: None
        self.relaxations.append(MasterRelaxation(self._problem, self.settings, self.state, cutting, between_rounds))
        return self.relaxations[-1]

    def _solve(self) -> MasterNode | None:
        state, statistics, names = self.state, self.state.statistics, [one.name for one in self.separator.built_in]
        with state.timing("compact_root"):
            compact = CompactRoot(state, "capacity" in names) if names else None
            if compact and not compact.solve(self._compact_seconds):
                statistics["root_converged"] = True
                return None
        if not self._build_problem():
            return None
        self._bound, pool = max(self._bound, statistics.get("compact_bound", 0)), list[Inequality]()
        if compact:
            with state.timing("compact_root"):
                pool = compact.cuts() + raise_by_shares(
                    compact.relaxation, self._problem, self.separator, self._raise_bound
                )
        columns = self._try_plain_master()
        self._bound = max(self._bound, statistics["lp_bound"])
        self.separator.record_bound(statistics["lp_bound"] if statistics["lp_converged"] else self._bound)
        if state.is_settled and not (self.task.options.stop_at or self.separator.users):
            statistics["root_converged"] = True
            return None
        allowed = Domain.whole(self._problem)
        allowed = compact.narrowed(allowed) if compact and not state.is_settled else allowed
        relaxation = self.new_relaxation(Cutting(self.task, self.separator, pool))
        start = Snapshot([*self._first_columns(), *columns])
        relaxation.solve(MasterNode(allowed, start, is_root=True), self._bound, self._raise_bound)
        statistics["root_converged"] = relaxation.has_converged or relaxation.bound >= state.cutoff
        if relaxation.bound >= state.cutoff:
            return None
        relaxation.settle()
        return replace(relaxation.node, start=relaxation.master.snapshot(1000), is_root=False)

    @property
    def _compact_seconds(self) -> float:
        """With short tours that cannot be split, the master passes the compact root before that has ended."""
        network, options = self.task.network, self.task.options
        are_short = network.num_demands <= _SHORT_TOUR * tours_needed(network.total_amount, network.capacity)
        if options.stop_at or network.num_stops > _FEW_STOPS:
            return math.inf
        if network.max_stops is not None:
            return _COMPACT_SECONDS_WITH_LIMIT
        return _COMPACT_SECONDS if are_short and not options.splits else math.inf

    def _raise_bound(self, bound: float) -> None:
        self.state.raise_bound(bound)
        self._bound = self.state.bound if self.state.is_settled else max(self._bound, bound)

    def _try_plain_master(self) -> list[Column]:
        """For a short time. Gives the columns that it found."""
        clock, relaxation = self.task.clock, self.new_relaxation(None)
        seconds = _PLAIN_SECONDS_IF_ASKED if self.task.options.stop_at else _PLAIN_SECONDS
        relaxation.clock = clock.part(min(seconds, 0.1 * clock.limit))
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

    def _build_problem(self) -> bool:
        network = self.task.network
        if network.num_stops > _MOST_STOPS:
            self.state.notes.append(
                f"{network.num_stops:,} candidate stops are too many for the master; try branch-cut."
            )
            return False
        self._problem = Problem(network, self.task.options.splits, self.task.clock)
        return True

    def _first_columns(self) -> list[Column]:
        return list(first_columns(self._problem, self.state.routes, self.task.pool, self.task.clock))
