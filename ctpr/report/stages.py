"""What a run says about its relaxation and its root: the bound, whether that step converged, and its effort."""

from typing import NamedTuple

from ctpr.experiments.records import DONE, Record
from ctpr.report.measure import BY_SECONDS, BY_WORK, Measure, number_in
from ctpr.result import Result

LP, ROOT, FINAL = "lp", "root", "final"

_NEARLY_ALL = 0.95  # methods stop a little early, to keep their limit


class Stage(NamedTuple):
    """All None if the run does not measure this stage. A step that was cut short may have no bound yet."""

    bound: float | None = None
    converged: bool | None = None
    effort: float | None = None

    @staticmethod
    def of(bound: float | None, converged: bool, effort: float | None) -> "Stage":
        """Methods start from the bound 0, so a step that was cut short there has found none."""
        return Stage(bound if bound or converged else None, converged, effort)


def stage_of(record: Record, stage: str, measure: Measure = BY_SECONDS) -> Stage:
    """`stage` is LP or ROOT. The effort leaves the warm start out, since that is another method's."""
    result, stop_at = record.result, record.run.options.get("stop_at")
    bound, effort = (number_in(result.statistics, f"{stage}_{key}") for key in ("bound", measure.name))
    if stop_at == stage:
        bound, effort = result.lower_bound if bound is None else bound, measure.of(result)
    elif bound is None or stop_at == LP:
        return Stage()
    converged = result.statistics.get(f"{stage}_converged")
    if not isinstance(converged, bool):
        converged = _seems_converged(record, stage)
    if effort is not None:
        effort = round(effort - _warm_up_before(result, effort, measure), 4)
    return Stage.of(bound, converged, effort)


def is_cut_short(record: Record) -> bool:
    """Whether a run that was to stop at its relaxation or root ended before it."""
    stop_at = record.run.options.get("stop_at")
    return stop_at is not None and not stage_of(record, stop_at).converged


def reached(record: Record) -> str:
    """In words. A result's `status` speaks only of plans, and so calls a solved relaxation "unknown"."""
    result, stop_at = record.result, record.run.options.get("stop_at")
    if record.state != DONE:
        return record.state
    if result.status in ("optimal", "infeasible"):
        return f"proved {result.status}"
    if stop_at:
        step = "relaxation" if stop_at == LP else "root"
        return f"{step} cut short" if is_cut_short(record) else f"{step} solved"
    if result.cost is None:
        return "bound, no plan" if result.lower_bound else "no plan"
    return "plan and bound" if result.lower_bound else "plan, no bound"


def stated_bound(record: Record) -> float | None:
    """The bound that the run was asked for, as the method computed it; `lower_bound` may be rounded up.

    With cuts at the relaxation, `lp_bound` may be the one without them.
    """
    options = record.run.options
    if (stop_at := options.get("stop_at")) is None or (stop_at == LP and "cuts" in options):
        return record.result.lower_bound
    return stage_of(record, stop_at).bound


def _seems_converged(record: Record, stage: str) -> bool:
    """For results without flags, such as those of release 5818729, which wrote `lp_bound` only once it was final."""
    result = record.result
    if stage == LP and number_in(result.statistics, "lp_bound") is not None:
        return True
    has_branched = (number_in(result.statistics, "nodes") or 0) > 1
    used = ((result.seconds, record.run.time_limit), (BY_WORK.of(result) or 0, record.run.work_limit))
    has_time_left = result.lower_bound is not None and all(x < _NEARLY_ALL * limit for x, limit in used if limit)
    return record.state == DONE and (result.status in ("optimal", "infeasible") or has_branched or has_time_left)


def _warm_up_before(result: Result, moment: float, measure: Measure) -> float:
    """The effort of the warm start, if it ran before `moment`: a method may put it off."""
    start = result.statistics.get("warm_start")
    effort, cost = number_in(start, measure.name) or 0, number_in(start, "cost")
    plans = (found for at, found, _ in measure.history(result) if at <= moment and found is not None)
    has_run = moment >= (measure.of(result) or 0) or (cost is not None and any(found <= cost for found in plans))
    return effort if has_run and effort <= moment else 0
