"""Closing a few strings of stops near a centre, after Christiaens and Vanden Berghe's string removals."""

from ctpr.support.kernels import inner_kernel
from heuristic.search.plan.limits import overrun
from heuristic.search.plan.stops import close_stop
from heuristic.search.plan.undo_log import push
from heuristic.search.state.arrays import NONE, State
from heuristic.search.state.random_numbers import below, uniform


@inner_kernel
def _on_offending_tour(s: State) -> int:
    """A stop on a tour that breaks the capacity or a limit, or 0."""
    first = below(s, s.run.span)
    for step in range(s.run.span):
        visit = (first + step) % s.run.span
        tour = s.tours[visit]
        if tour.load > s.problem.load_limit or (s.problem.is_limited and overrun(s, tour.length, tour.size) > 0):
            for _ in range(1 + below(s, tour.size)):
                visit = s.visits[visit].next
            return s.visits[visit].stop
    return 0


@inner_kernel
def random_centre(s: State) -> int:
    """An open stop of a demand in focus, or now and then one on a tour that needs repair."""
    if (s.plan.overloaded or s.plan.overlong) and uniform(s) < s.ruin.repair_rate:
        stop = _on_offending_tour(s)
        if stop:
            return stop
    return s.demands[s.focus[1 + below(s, s.focus[0])] if s.focus[0] else below(s, s.problem.demands)].stop


@inner_kernel
def close_string(s: State, visit: int, longest: float) -> None:
    """Close a string around `visit`; sometimes, keep a piece in its middle."""
    tour = s.visits[visit].tour
    size = s.tours[tour].size
    length = 1 + below(s, min(size, longest))
    kept = 0
    if 1 < length < size and uniform(s) < s.ruin.split_string_rate:
        kept = 1 + below(s, min(size - length, longest) if uniform(s) < 0.5 else 1)
    first, last = visit, visit
    backwards = below(s, length + kept)
    for step in range(length + kept - 1):
        if s.visits[first].prev != tour and (step < backwards or s.visits[last].next == tour):
            first = s.visits[first].prev
        else:
            last = s.visits[last].next
    gap = 1 + below(s, length - 1)
    s.string[0] = 0
    for step in range(length + kept):
        if not gap <= step < gap + kept:
            push(s.string, s.visits[first].stop)
        first = s.visits[first].next
    for at in range(1, s.string[0] + 1):
        if s.stops[s.string[at]].is_open:
            close_stop(s, s.string[at])


@inner_kernel
def ruin(s: State, centre: int) -> None:
    """Close a few stops. A tour loses one string, unless it is long enough to pass the centre again."""
    used, span = 0, 1
    s.counts.tours += s.run.fleet
    for tour in range(s.run.fleet):
        used, span = used + (s.tours[tour].size > 0), tour + 2 if s.tours[tour].size else span
    s.run.span = min(span, s.run.fleet)
    mean = min(s.ruin.most_stops, max(s.ruin.least_stops, s.ruin.demands * s.plan.visits / s.problem.demands))
    mean *= 0.5 + uniform(s)
    longest = min(mean, s.plan.visits / max(used, 1))
    strings = 1 + below(s, max(1.5, 4 * mean / (1 + longest) - 1))
    if uniform(s) < s.ruin.long_string_rate:
        longest *= 3
    s.run.mark += 1
    stop, at = centre, centre * s.problem.width
    while strings:
        visit = s.stops[stop].first
        if visit != NONE:
            tour = s.visits[visit].tour
            if s.ruined[tour] != s.run.mark or uniform(s) * 60 < s.tours[tour].size or used <= 2:
                s.ruined[tour] = s.run.mark
                close_string(s, visit, longest)
                strings -= 1
        if at == (centre + 1) * s.problem.width:
            break
        stop, at = s.neighbours[at], at + 1
    s.counts.neighbours += at - centre * s.problem.width
