"""The terms on points: their costs, their overflow and their quotas. Breaking a rule costs a penalty."""

from typing import Any

from ctpr.support.kernels import inline_kernel
from heuristic.search.plan.undo_log import edit_quota
from heuristic.search.state.arrays import UNSERVED, PointState
from heuristic.search.state.points import point_kernel


@inline_kernel
def overflow(s: PointState, stop: int, load: float) -> float:
    point = s.point_terms[stop]
    return load - point.capacity if load > point.load_limit else 0.0


@inline_kernel
def breach(quota: Any, count: int) -> int:
    """The stops too many or too few, if `count` are open."""
    return max(0, count - quota.at_most) + max(0, quota.at_least - count)


@point_kernel(0.0)
def extra_duration(s: PointState, stop: int) -> float:
    """Beyond that of the shortest visit. It counts as part of the tour's length."""
    return s.point_terms[stop].duration


@inline_kernel
def _book_load(s: PointState, stop: int, amount: float) -> None:
    load = s.stops[stop].load
    before, after = overflow(s, stop, load), overflow(s, stop, load + amount)
    s.plan.overfull += int(after > 0) - int(before > 0)
    s.plan.overflow = s.plan.overflow + after - before if s.plan.overfull else 0.0


@point_kernel(None)
def book_stop(s: PointState, stop: int, change: int) -> None:
    """A stop has opened, still empty, or has closed, still with its load: `change` is 1 or -1."""
    s.plan.cost += change * s.point_terms[stop].cost
    _book_load(s, stop, -s.stops[stop].load)
    for at in range(s.membership_start[stop], s.membership_start[stop + 1]):
        quota = edit_quota(s, s.memberships[at])
        s.plan.breaches += breach(quota, quota.opened + change) - breach(quota, quota.opened)
        quota.opened += change


@point_kernel(None)
def book_demand(s: PointState, index: int, rank: int) -> None:
    """A demand and its amount are about to move to this rank of its list."""
    demand, start = s.demands[index], s.list_start[index]
    s.run.deepest = max(s.run.deepest, rank)
    if demand.rank != UNSERVED:
        s.plan.cost -= s.list_costs[start + demand.rank]
        if s.stops[demand.stop].is_open:
            _book_load(s, demand.stop, -demand.amount)
    if rank != UNSERVED:
        s.plan.cost += s.list_costs[start + rank]
        _book_load(s, s.lists[start + rank], demand.amount)
