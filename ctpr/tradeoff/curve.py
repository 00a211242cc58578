"""Solving the rows of a curve. A plan holds wherever it passes the check, and a bound under every lower limit."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ctpr.checker import check
from ctpr.errors import SolverError
from ctpr.instance import Instance
from ctpr.method import Method, Outcome, Task
from ctpr.plan import Plan
from ctpr.problem.routes import to_routes
from ctpr.result import Result, Status
from ctpr.running.delegation import delegate
from ctpr.running.registry import load_method, named_method
from ctpr.solving import solve
from ctpr.tolerance import GAP_TOLERANCE, proves
from ctpr.tradeoff.axes import Axis


@dataclass(frozen=True)
class Row:
    """`result` holds the best plan and bound that any run gives for this limit. No limit is infinity."""

    limit: float
    result: Result
    is_solved: bool  # else other rows' runs settled it


class Curve:
    """`options` are those of `solve`, for each row."""

    def __init__(self, instance: Instance, axis: Axis, method: str | Method, **options: Any) -> None:
        self.instance, self.axis, self._method, self._options = instance, axis, method, options
        self._instances = {math.inf: instance}
        self._runs: dict[float, Result] = {}

    @property
    def interrupted(self) -> bool:
        return any(run.interrupted for run in self._runs.values())

    def trace(self, limits: Sequence[float], most_rows: int, on_row: Callable[[Row], None]) -> list[Row]:
        """The instance comes first, since it shows where limits begin to matter. The rest go upwards, so that each
        can start from the plans before it. Without `limits`, they are spread below that first plan."""
        on_row(first := self._solved(math.inf))
        if not limits and first.result.plan is not None and not self.interrupted:
            limits = self.axis.limits_below(self.axis.needed_by(first.result.plan), most_rows - 1)
        for limit in sorted(set(limits)):
            if self.interrupted:
                break
            self._instances[limit] = self.axis.limited(limit)
            on_row(self._solved(limit))
        return [self._row(limit) for limit in sorted(self._instances)]

    def _solved(self, limit: float) -> Row:
        known = self._row(limit).result if self._runs else None
        if known is None or known.status not in ("optimal", "infeasible"):
            start = self._start_from(known.plan) if known and known.plan else None
            self._runs[limit] = solve(self._instances[limit], self._method, warm_start=start, **self._options)
        return self._row(limit)

    def _start_from(self, plan: Plan) -> Plan | Method:
        """A method that relies on a warm start would be left with a plan made for a lower limit; `search` adapts it."""
        if not named_method(self._method)[1].warm_start:
            return plan

        def adapt(task: Task) -> Outcome:
            return delegate(task, "search", start=to_routes(task.network, plan))

        return Method(adapt, supports=load_method("search").supports, counts_work=True)

    def _row(self, limit: float) -> Row:
        own = self._runs.get(limit) or self._without_a_run()
        looser = [run for other, run in sorted(self._runs.items()) if other >= limit]
        bound = max((run.lower_bound for run in looser if run.lower_bound is not None), default=None)
        refusal = next((run for run in looser if run.status == "infeasible"), None)
        best = min(self._with_fitting_plans(limit), key=lambda run: (run.cost, run is not own), default=None)
        if best is None or best.cost is None:
            if refusal:
                own = replace(own, status="infeasible", message=refusal.message)
            return Row(limit, replace(own, lower_bound=None if refusal else bound), limit in self._runs)
        if refusal or (bound or 0) > best.cost + GAP_TOLERANCE * (best.cost or 1):
            claim = "that no plan exists" if refusal else f"the bound {bound:.10g}"
            raise SolverError(f"{own.method} claims {claim}, but a checked plan costs {best.cost:.10g}")
        plan = replace(own, tours=best.tours, cost=best.cost, cost_parts=best.cost_parts)
        return Row(limit, with_bound(plan if best is own else replace(plan, message=""), bound), limit in self._runs)

    def _with_fitting_plans(self, limit: float) -> Iterator[Result]:
        for run in self._runs.values():
            if run.cost is not None and check(self._instances[limit], Plan(run.tours)):
                yield run

    def _without_a_run(self) -> Result:
        first = self._runs[math.inf]
        empty = Result(first.instance, first.method, "unknown", None, None, 0.0)
        return replace(empty, seed=first.seed, options=first.options, versions=first.versions)


def with_bound(result: Result, bound: float | None) -> Result:
    """For a result with a plan."""
    assert result.cost is not None
    bound = None if bound is None else min(bound, result.cost)
    status: Status = "optimal" if bound is not None and proves(bound, result.cost) else "feasible"
    return replace(result, lower_bound=bound, status=status)
