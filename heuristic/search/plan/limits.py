"""The limits on a tour's stops and duration. Like excess load, breaking them costs a penalty."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.plan.undo_log import edit_tour
from heuristic.search.state.arrays import State


@inline_kernel
def overrun(s: State, length: float, stops: int) -> float:
    """The time beyond the limit, where each stop too many counts as a typical leg."""
    late = length + s.problem.stop_duration * stops - s.problem.duration_limit
    return (late if late > 0 else 0.0) + s.problem.leg * max(0, stops - s.problem.max_stops)


@inline_kernel
def overrun_charge(s: State, tour: int, length: float, stops: int) -> float:
    """How the penalty would change if `tour` took on more length and stops, or fewer."""
    if not s.problem.is_limited:
        return 0.0
    record = s.tours[tour]
    before = overrun(s, record.length, record.size)
    return s.run.overrun_penalty * (overrun(s, record.length + length, record.size + stops) - before)


@inner_kernel
def _extend_limited(s: State, tour: int, length: float, stops: int) -> None:
    record = edit_tour(s, tour)
    before = overrun(s, record.length, record.size)
    record.length, record.size = record.length + length, record.size + stops
    after = overrun(s, record.length, record.size)
    s.plan.overlong += int(after > 0) - int(before > 0)
    s.plan.overrun = s.plan.overrun + after - before if s.plan.overlong else 0.0


@inline_kernel
def extend(s: State, tour: int, length: float, stops: int) -> None:
    """Count more length and stops on a tour, or fewer. Its length is kept only under limits."""
    if s.problem.is_limited:
        _extend_limited(s, tour, length, stops)
    elif stops:
        edit_tour(s, tour).size += stops
