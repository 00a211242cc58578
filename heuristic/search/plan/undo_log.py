"""The undo log. Every change to the current plan goes through a record that an `edit_` function returned."""

from typing import Any

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.state.arrays import Cells, PointState, State
from heuristic.search.state.points import point_kernel


@inline_kernel
def push(stack: Cells, value: int) -> None:
    stack[0] += 1
    stack[stack[0]] = value


@inline_kernel
def edit(records: Cells, saved: Cells, changed: Cells, index: int) -> Any:
    record = records[index]
    if not record.saved:
        saved[index] = record
        record.saved = True
        push(changed, index)
    return record


@inline_kernel
def edit_demand(s: State, demand: int) -> Any:
    return edit(s.demands, s.saved_demands, s.changed_demands, demand)


@inline_kernel
def edit_stop(s: State, stop: int) -> Any:
    return edit(s.stops, s.saved_stops, s.changed_stops, stop)


@inline_kernel
def edit_visit(s: State, visit: int) -> Any:
    return edit(s.visits, s.saved_visits, s.changed_visits, visit)


@inline_kernel
def edit_tour(s: State, tour: int) -> Any:
    return edit(s.tours, s.saved_tours, s.changed_tours, tour)


@inline_kernel
def edit_quota(s: PointState, quota: int) -> Any:
    return edit(s.quotas, s.saved_quotas, s.changed_quotas, quota)


@inline_kernel
def settle_records(records: Cells, saved: Cells, changed: Cells, keep: bool) -> None:
    for at in range(1, changed[0] + 1):
        if keep:
            records[changed[at]].saved = False
        else:
            records[changed[at]] = saved[changed[at]]
    changed[0] = 0


@point_kernel(None)
def _settle_points(s: PointState, keep: bool) -> None:
    settle_records(s.quotas, s.saved_quotas, s.changed_quotas, keep)
    source, target = (s.plan, s.saved_plan) if keep else (s.saved_plan, s.plan)
    target.overfull, target.overflow, target.breaches = source.overfull, source.overflow, source.breaches


@inner_kernel
def settle(s: State, keep: bool) -> None:
    """Keep or undo every change since the last call."""
    s.counts.changes += s.changed_stops[0] + s.changed_visits[0]
    settle_records(s.demands, s.saved_demands, s.changed_demands, keep)
    settle_records(s.stops, s.saved_stops, s.changed_stops, keep)
    settle_records(s.visits, s.saved_visits, s.changed_visits, keep)
    settle_records(s.tours, s.saved_tours, s.changed_tours, keep)
    _settle_points(s, keep)
    source, target = (s.plan, s.saved_plan) if keep else (s.saved_plan, s.plan)
    target.free, target.visits, target.extra = source.free, source.visits, source.extra
    target.overloaded, target.cost, target.excess = source.overloaded, source.cost, source.excess
    target.overlong, target.overrun = source.overlong, source.overrun
