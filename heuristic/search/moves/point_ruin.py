"""How a move begins on a problem with points: where it ruins, how much, and with what bias it will rebuild."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.moves.ruin import ruin
from heuristic.search.plan.stops import close_stop
from heuristic.search.state.arrays import PointState
from heuristic.search.state.points import point_kernel
from heuristic.search.state.random_numbers import uniform


@inline_kernel
def _needs_attention(s: PointState, stop: int) -> bool:
    """It breaks a rule; or none is broken, and a quota may keep it open for nobody, so that no demand leads to it."""
    if not (s.plan.overfull or s.plan.breaches):
        return s.point_terms[stop].is_wanted != 0
    for at in range(s.membership_start[stop], s.membership_start[stop + 1]):
        if s.quotas[s.memberships[at]].opened > s.quotas[s.memberships[at]].at_most:
            return True
    return s.stops[stop].load > s.point_terms[stop].load_limit


@inner_kernel
def _stop_for_attention(s: PointState, otherwise: int) -> int:
    s.counts.walked += s.plan.visits
    chosen, seen = otherwise, 0
    for tour in range(s.run.span):
        visit = s.visits[tour].next
        while visit != tour:
            if _needs_attention(s, s.visits[visit].stop):
                seen += 1
                if uniform(s) * seen < 1:
                    chosen = s.visits[visit].stop
            visit = s.visits[visit].next
    return chosen


@inline_kernel
def _draw_bias(s: PointState) -> None:
    """Stops may pay only together, and a later one may mend what an earlier one breaks; greed sees neither."""
    s.run.zeal = 1 + s.points.zeal * uniform(s) ** 2
    s.run.caution = uniform(s) ** 2 if uniform(s) < s.points.bold_rate else 1.0
    s.run.thrift = max(0.0, 2 * uniform(s) - 1)


@point_kernel(None)
def drop_bias(s: PointState) -> None:
    s.run.zeal, s.run.caution, s.run.thrift, s.run.barred = 1.0, 1.0, 0.0, 0


@point_kernel(None)
def ruin_points(s: PointState, centre: int) -> None:
    """As `ruin`; or close a single stop and bar it, so that one or more others take its place."""
    if s.problem.has_list_costs and uniform(s) * s.problem.demands < 200:
        s.counts.offers += s.problem.demands // 4
        deepest = 0
        for demand in range(s.problem.demands):
            deepest = max(deepest, s.demands[demand].rank)
        s.run.deepest = deepest
    if (s.plan.overfull or s.plan.breaches or s.problem.has_wanted) and uniform(s) < s.ruin.repair_rate:
        centre = _stop_for_attention(s, centre)
    _draw_bias(s)
    if uniform(s) < s.points.single_rate:
        s.run.barred = centre
        close_stop(s, centre)
    else:
        ruin(s, centre)
