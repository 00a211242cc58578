"""Opening stops although every demand is covered: to shorten walks, or to relieve a stop that overflows."""

import math

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.moves.point_costs import opening
from heuristic.search.moves.recreate import add_stop, cost_with_load, detour_at, shortlist_legs
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NONE, PointState
from heuristic.search.state.points import point_kernel
from heuristic.search.state.random_numbers import below, uniform


@inline_kernel
def _is_restless(s: PointState, index: int) -> bool:
    """Its stop overflows, or it pays for a walk to a visit that this move has touched."""
    demand = s.demands[index]
    if not demand.rank or not demand.covers:
        return False
    stop = s.stops[demand.stop]
    if stop.load > s.point_terms[demand.stop].load_limit:
        return True
    return s.visits[stop.first].saved != 0 and s.list_costs[s.list_start[index] + demand.rank] > 0


@inner_kernel
def _paying_stop(s: PointState, demand: int, mark: int) -> int:
    """The stop that pays best among those that the demand prefers and that are not yet tried; or NONE."""
    first = s.list_start[demand]
    best, least, legs = NONE, 0.0, 0
    s.counts.neighbours += s.demands[demand].rank // 4
    for at in range(first, first + s.demands[demand].rank):
        stop = s.lists[at]
        if s.sites[stop].tried == mark:
            continue
        s.sites[stop].tried = mark
        charge = opening(s, stop)[0] + s.problem.stop_cost + s.run.blur * (uniform(s) - 0.5)
        if charge >= least:
            continue
        if not legs:
            legs = shortlist_legs(s, stop, s.demands[demand].amount)
        s.counts.detours += legs
        detour = math.inf
        for leg in range(legs):
            detour = min(detour, detour_at(s, stop, s.shortlist[leg].after))
        if s.problem.vehicles > 1 and charge + detour < least:
            detour += s.run.caution * (cost_with_load(s, stop, legs) - detour)
        if charge + detour < least:
            best, least = stop, charge + detour
    return best


@point_kernel(None)
def open_paying_stops(s: PointState) -> None:
    """For the demands that this move has touched, in random order."""
    if not (s.plan.overfull or s.problem.has_list_costs):
        return
    restless = s.restless
    s.counts.offers += s.changed_demands[0]
    for at in range(1, s.changed_demands[0] + 1):
        if _is_restless(s, s.changed_demands[at]):
            push(restless, s.changed_demands[at])
    s.run.mark += 1
    mark = s.run.mark
    while restless[0]:
        at = 1 + below(s, restless[0])
        stop = _paying_stop(s, restless[at], mark) if _is_restless(s, restless[at]) else NONE
        if stop == NONE:
            restless[at] = restless[restless[0]]
            restless[0] -= 1
        else:
            add_stop(s, stop)
            s.run.mark += 1
            mark = s.run.mark
