"""What opening or closing a stop would change in the terms on points, with their penalties."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.plan.points import breach, overflow
from heuristic.search.plan.stops import next_open_rank
from heuristic.search.state.arrays import PointState
from heuristic.search.state.points import point_kernel


@inline_kernel
def overflow_rate(s: PointState) -> float:
    return s.run.overflow_penalty * s.problem.leg / s.problem.amount


@inline_kernel
def breach_rate(s: PointState) -> float:
    return s.run.breach_penalty * s.problem.leg


@inline_kernel
def _further_overflow(s: PointState, stop: int, amount: float) -> float:
    """If `stop` got `amount` on top of all that it was supposed to get since `mark` was raised."""
    site = s.sites[stop]
    load = site.load if site.supposed == s.run.mark else s.stops[stop].load
    site.supposed, site.load = s.run.mark, load + amount
    return overflow(s, stop, load + amount) - overflow(s, stop, load)


@inline_kernel
def _further_breaches(s: PointState, stop: int, change: int) -> int:
    further = 0
    for at in range(s.membership_start[stop], s.membership_start[stop + 1]):
        quota = s.quotas[s.memberships[at]]
        further += breach(quota, quota.opened + change) - breach(quota, quota.opened)
    return further


@inline_kernel
def _scarce_places(s: PointState, stop: int) -> int:
    """The quotas of `stop` that have room only because this move has closed stops."""
    scarce = 0
    for at in range(s.membership_start[stop], s.membership_start[stop + 1]):
        quota, before = s.quotas[s.memberships[at]], s.saved_quotas[s.memberships[at]]
        scarce += quota.saved != 0 and quota.opened < quota.at_most <= before.opened
    return scarce


@inner_kernel
def opening(s: PointState, stop: int) -> tuple[float, int]:
    """The charge for opening `stop`, as this move's bias sees it, and the number of demands that it newly covers."""
    s.run.mark += 1
    cost, load, saving, relief, newly, scanned = s.point_terms[stop].cost, 0.0, 0.0, 0.0, 0, 4
    has_costs, deepest = s.problem.has_list_costs, s.run.deepest
    for at in range(s.offer_start[stop], s.offer_start[stop + 1]):
        offer = s.offers[at]
        if offer.rank >= deepest:
            break
        demand, scanned = s.demands[offer.demand], scanned + 1
        if offer.rank < demand.rank:
            load += demand.amount
            own = s.list_costs[s.list_start[offer.demand] + offer.rank] if has_costs else 0.0
            if not demand.covers:
                cost, newly = cost + own, newly + 1
                continue
            if has_costs:
                saving += s.list_costs[s.list_start[offer.demand] + demand.rank] - own
            if s.stops[demand.stop].load > s.point_terms[demand.stop].load_limit:
                relief -= _further_overflow(s, demand.stop, -demand.amount)
    s.counts.offers += scanned
    breaches = _further_breaches(s, stop, 1)
    saving += overflow_rate(s) * relief + breach_rate(s) * max(0, -breaches)
    harm = overflow_rate(s) * overflow(s, stop, load) + breach_rate(s) * max(0, breaches)
    if newly and s.run.thrift:
        cost += s.run.thrift * breach_rate(s) * _scarce_places(s, stop)
    if stop == s.run.barred:
        cost += 1e3 * (s.problem.leg + s.run.zeal * saving)
    return cost + s.run.caution * harm - s.run.zeal * saving, newly


@point_kernel(0.0)
def opening_charge(s: PointState, stop: int) -> float:
    return opening(s, stop)[0]


@point_kernel(0.0)
def closing_charge(s: PointState, stop: int) -> float:
    """Each of its demands must have another open stop."""
    s.run.mark += 1
    cost, spilled, scanned = -s.point_terms[stop].cost, -overflow(s, stop, s.stops[stop].load), 4
    for at in range(s.offer_start[stop], s.offer_start[stop + 1]):
        offer = s.offers[at]
        if offer.rank > s.run.deepest:
            break
        scanned += 1
        if s.demands[offer.demand].stop == stop:
            start, rank = s.list_start[offer.demand], next_open_rank(s, offer.demand)
            cost += s.list_costs[start + rank] - s.list_costs[start + offer.rank]
            spilled += _further_overflow(s, s.lists[start + rank], s.demands[offer.demand].amount)
            scanned += 2 + (rank - offer.rank) // 3
    s.counts.offers += scanned
    return cost + overflow_rate(s) * spilled + breach_rate(s) * _further_breaches(s, stop, -1)
