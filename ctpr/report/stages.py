"""What a run says about its relaxation and its root: the bound, whether that step converged, and its time."""

from typing import Any, NamedTuple

from ctpr.experiments.records import DONE, Record

LP, ROOT, FINAL = "lp", "root", "final"

_NEARLY_ALL = 0.95  # methods stop a little early, to keep their limit


class Stage(NamedTuple):
    """All None if the run does not measure this stage. A step that was cut short may have no bound yet."""

    bound: float | None = None
    converged: bool | None = None
    seconds: float | None = None

    @staticmethod
    def of(bound: float | None, converged: bool, seconds: float | None) -> "Stage":
        """Methods start from the bound 0, so a step that was cut short there has found none."""
        return Stage(bound if bound or converged else None, converged, seconds)


def stage_of(record: Record, stage: str) -> Stage:
    """`stage` is LP or ROOT. The seconds leave the warm start out, since it is another method's work."""
    result, stop_at = record.result, record.run.options.get("stop_at")
    bound, seconds = (number_in(result.statistics, f"{stage}_{key}") for key in ("bound", "seconds"))
    if stop_at == stage:
        bound, seconds = result.lower_bound if bound is None else bound, result.seconds
    elif bound is None or stop_at == LP:
        return Stage()
    converged = result.statistics.get(f"{stage}_converged")
    if not isinstance(converged, bool):
        converged = _seems_converged(record, stage)
    if seconds is not None:
        seconds = round(seconds - _warm_up_before(record, seconds), 3)
    return Stage.of(bound, converged, seconds)


def is_cut_short(record: Record) -> bool:
    """Whether a run that was to stop at its relaxation or root ended before it."""
    stop_at = record.run.options.get("stop_at")
    return stop_at is not None and not stage_of(record, stop_at).converged


def number_in(entries: Any, key: str) -> float | None:
    """Methods of other packages may put anything into their statistics."""
    value = entries.get(key) if isinstance(entries, dict) else None
    return value if isinstance(value, int | float) else None


def _seems_converged(record: Record, stage: str) -> bool:
    """For results without flags, such as those of release 5818729, which wrote `lp_bound` only once it was final."""
    result = record.result
    if stage == LP and number_in(result.statistics, "lp_bound") is not None:
        return True
    has_branched = (number_in(result.statistics, "nodes") or 0) > 1
    has_time_left = result.lower_bound is not None and result.seconds < _NEARLY_ALL * record.run.time_limit
    return record.state == DONE and (result.status in ("optimal", "infeasible") or has_branched or has_time_left)


def _warm_up_before(record: Record, moment: float) -> float:
    """The seconds of the warm start, if it ran before `moment`: a method may put it off."""
    start = record.result.statistics.get("warm_start")
    seconds, cost = number_in(start, "seconds") or 0, number_in(start, "cost")
    plans = (found for at, found, _ in record.result.history if at <= moment and found is not None)
    has_run = moment >= record.result.seconds or (cost is not None and any(found <= cost for found in plans))
    return seconds if has_run and seconds <= moment else 0
