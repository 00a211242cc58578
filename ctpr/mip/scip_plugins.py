"""The callbacks through which SCIP reports to a run, and asks its separator."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import (
    SCIP_EVENTTYPE,
    SCIP_LPSOLSTAT,
    SCIP_RESULT,
    SCIP_STAGE,
    Conshdlr,
    Eventhdlr,
    Expr,
    ExprCons,
    Variable,
)
from pyscipopt.scip import Term

from ctpr import work
from ctpr.clock import Clock
from ctpr.mip.model import Columns, Values
from ctpr.mip.run import SolverRun, SparseRow
from ctpr.mip.scip_root import root_lp

LAST = -9_000_000  # a priority after integrality and all of SCIP's linear rows


def add_constraint(
    scip: Any, variables: list[Any], columns: Columns, coefficients: Values, lower: float, upper: float, name: str = ""
) -> None:
    terms = {Term(variables[at]): value for at, value in zip(columns.tolist(), coefficients.tolist(), strict=True)}
    scip.addCons(ExprCons(Expr(terms), max(lower, -scip.infinity()), min(upper, scip.infinity())), name)


def set_time_limit(scip: Any, clock: Clock) -> None:
    """SCIP hands its limit on to the sub-problems of its heuristics, which hear no interrupt."""
    scip.setParam("limits/time", min(scip.getSolvingTime() + clock.remaining, scip.infinity()))


def _values(scip: Any, point: Any, variables: list[Any]) -> Values:
    return np.array([scip.getSolVal(point, variable) for variable in variables])


class Observer(Eventhdlr):
    """Charges the work, records each better point, and records the bound at moments when the tree is whole."""

    def __init__(self, run: SolverRun, variables: list[Any]) -> None:
        self._run, self._variables = run, variables
        self._pivots = self._rows = self._cut_nonzeros = self._pivots_at_lp = 0

    def eventinit(self) -> None:
        kinds = SCIP_EVENTTYPE
        for kind in (kinds.BESTSOLFOUND, kinds.NODEFOCUSED, kinds.NODEBRANCHED, kinds.LPEVENT, kinds.PRESOLVEROUND):
            self.model.catchEvent(kind, self)
        self.model.catchEvent(kinds.ROWADDEDSEPA, self)

    def eventexec(self, event: Any) -> None:
        try:
            if self._run.error is None:
                self._observe(event)
        except BaseException as error:  # PySCIPOpt would swallow it
            self._run.fail(error)
        if self._run.error:
            self.model.interruptSolve()

    def _observe(self, event: Any) -> None:
        kind = event.getType()
        pivots = self._pivots
        self.charge_pivots()
        if kind == SCIP_EVENTTYPE.PRESOLVEROUND:
            self._run.clock.charge(work.SCIP_PRESOLVE, self._run.model.entries)
        elif kind == SCIP_EVENTTYPE.BESTSOLFOUND:
            self.record_best_point()
        elif kind != SCIP_EVENTTYPE.NODEBRANCHED:
            self.record_bound(event.getNode() if kind == SCIP_EVENTTYPE.NODEFOCUSED else None)
        # The rounds of cuts have no event of their own, but each adds a row after some pivots.
        is_new_round = kind == SCIP_EVENTTYPE.ROWADDEDSEPA and self._pivots > self._pivots_at_lp
        if self._run.on_root_lp and (is_new_round or kind & SCIP_EVENTTYPE.LPEVENT):
            self._pivots_at_lp = self._pivots
            if lp := root_lp(self.model, self._variables):
                self._run.on_root_lp(lp)
        if kind == SCIP_EVENTTYPE.ROWADDEDSEPA:
            self._cut_nonzeros += event.getRow().getNNonz()
        if self._run.on_lp and (self._pivots > pivots or kind == SCIP_EVENTTYPE.FIRSTLPSOLVED):
            self._record_lp()
        self._run.stop_if_expired()

    def _record_lp(self) -> None:
        """SCIP has no event for each LP, but new pivots show one. Those of its heuristics are left out."""
        scip = self.model
        if (
            scip.getStage() == SCIP_STAGE.SOLVING
            and not scip.inProbing()
            and scip.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        ):
            sizes = {"rows": scip.getNLPRows(), "columns": scip.getNLPCols(), "cuts": scip.getNCutsApplied()}
            tree = {
                "depth": max(0, scip.getDepth()),
                "open_nodes": scip.getNLeaves() + scip.getNChildren() + scip.getNSiblings(),
            }
            self._run.record_lp(scip.getSolObjVal(None), **sizes, **tree)

    def charge_pivots(self) -> None:
        """Those since the last event. SCIP keeps no count for its separators and heuristics, so new pivots at the root
        stand for a round of these."""
        scip, clock = self.model, self._run.clock
        if self._run.error or (stage := scip.getStage()) not in (SCIP_STAGE.SOLVING, SCIP_STAGE.SOLVED):
            return
        if (new := scip.getNLPIterations() + scip.getNStrongbranchLPIterations() - self._pivots) > 0:
            self._pivots += new
            clock.charge(work.SCIP_PIVOT, new)
            clock.charge(work.SCIP_PIVOT_ROW, new * self._rows)
            for step, times in self._round():
                clock.charge(step, times)
        if stage == SCIP_STAGE.SOLVING:
            self._rows = scip.getNLPRows() or scip.getNConss()
            self._limit_pivots()

    def _round(self) -> list[tuple[work.Step, int]]:
        at_root = [(work.SCIP_ROUND_ROW, self._rows), (work.SCIP_ROUND_CUT, self._cut_nonzeros)]
        return [] if self._run.solution.has_branched else at_root

    def _limit_pivots(self) -> None:
        """No event comes while an LP is solved, so an LP that alone would use up the work must end by itself."""
        each = work.SCIP_PIVOT.units + work.SCIP_PIVOT_ROW.units * self._rows
        left = self._run.clock.remaining_work - sum(step.units * times for step, times in self._round())
        if (most := max(left, 0) / each) < 2**31 - 2:
            for name in ("lp/iterlim", "lp/rootiterlim"):
                self.model.setLongintParam(name, int(most) + 1)

    def record_best_point(self) -> None:
        self._run.record_point(_values(self.model, self.model.getBestSol(), self._variables))

    def record_bound(self, focused: Any = None) -> None:
        """The root, with its restarts, ends when a child is `focused`. The bound is then still the root's."""
        bound, nodes = self.model.getDualbound(), self.model.getNTotalNodes()
        is_child = focused is not None and focused.getDepth() > 0
        if is_child:
            self._run.record_bound(bound, nodes - 1, at_root=True)
        self._run.record_bound(bound, nodes, at_root=not is_child)


class Separation(Conshdlr):
    """One constraint that stands for all the rows that the separator may return."""

    def __init__(self, run: SolverRun, variables: list[Any], observer: Observer) -> None:
        self._run, self._variables, self._observer = run, variables, observer

    def include_in(self, scip: Any) -> None:
        scip.includeConshdlr(
            self, "separator", "", sepapriority=10**6, enfopriority=LAST, chckpriority=LAST, sepafreq=1
        )
        scip.addPyCons(scip.createCons(self, "separator", initial=False, propagate=False))

    def conslock(self, constraint: Any, locktype: int, nlockspos: int, nlocksneg: int) -> None:
        for variable in self._variables:
            self.model.addVarLocksType(variable, locktype, nlockspos + nlocksneg, nlockspos + nlocksneg)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return self._guarded(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self._guarded(lambda: self._cut(enforce=False) or SCIP_RESULT.DIDNOTFIND, SCIP_RESULT.CUTOFF)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self._guarded(lambda: self._cut(enforce=True) or SCIP_RESULT.FEASIBLE, SCIP_RESULT.CUTOFF)

    def consenfops(self, constraints: Any, useful: int, infeasible: bool, too_dear: bool) -> dict[str, Any]:
        if infeasible or too_dear:
            return {"result": SCIP_RESULT.DIDNOTRUN if too_dear else SCIP_RESULT.INFEASIBLE}
        return self._guarded(self._enforce_without_lp, SCIP_RESULT.CUTOFF)

    def _guarded(self, step: Callable[[], int], way_out: int) -> dict[str, Any]:
        """A failure freezes the run's solution, so `way_out` cannot spoil its bound."""
        try:
            result = step()
            set_time_limit(self.model, self._run.clock)  # our clock stood still if the separator compiled a kernel
        except BaseException as error:  # PySCIPOpt would swallow it
            self._run.fail(error)
        if self._run.error:
            self.model.interruptSolve()
            return {"result": way_out}
        return {"result": result}

    def _check(self, solution: Any) -> int:
        values, run = _values(self.model, solution, self._variables), self._run
        fractional = run.stop_at != "lp" and not run.is_integral(values)
        if fractional or run.violated_rows(values, self.model.getNNodes() <= 1, is_candidate=True):
            return SCIP_RESULT.INFEASIBLE
        return SCIP_RESULT.FEASIBLE

    def _cut(self, enforce: bool) -> int | None:
        self._observer.charge_pivots()
        self._observer.record_bound()
        self._run.stop_if_expired()
        values = np.fromiter(map(Variable.getLPSol, self._variables), np.float64, len(self._variables))
        rows = self._run.violated_rows(values, self.model.getDepth() == 0)
        if any(self._add_cut(row, enforce) for row in rows):
            return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED if rows else None

    def _add_cut(self, row: SparseRow, force: bool) -> bool:
        """Whether the cut proves the node infeasible."""
        scip = self.model
        lower, upper = max(row.lower, -scip.infinity()), min(row.upper, scip.infinity())
        cut = scip.createEmptyRowUnspec("cut", lower, upper, local=False)
        scip.cacheRowExtensions(cut)
        for column, coefficient in zip(row.columns.tolist(), row.coefficients.tolist(), strict=True):
            scip.addVarToRow(cut, self._variables[column], coefficient)
        scip.flushRowExtensions(cut)
        infeasible = scip.addCut(cut, forcecut=force)
        if not infeasible and cut.getNNonz():
            scip.addPoolCut(cut)
        scip.releaseRow(cut)
        return bool(infeasible)

    def _enforce_without_lp(self) -> int:
        rows = self._run.violated_rows(_values(self.model, None, self._variables), False, is_candidate=True)
        for row in rows:
            add_constraint(self.model, self._variables, *row)
        return SCIP_RESULT.CONSADDED if rows else SCIP_RESULT.FEASIBLE
