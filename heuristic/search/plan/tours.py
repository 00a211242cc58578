"""Adding, removing and loading visits, with the plan's cost and excess load kept up to date."""

from ctpr.support.kernels import inline_kernel, inner_kernel
from heuristic.search.plan.limits import extend
from heuristic.search.plan.points import extra_duration
from heuristic.search.plan.undo_log import edit_stop, edit_tour, edit_visit
from heuristic.search.state.arrays import NONE, PointState, State
from heuristic.search.state.distances import distance, exact_distance
from heuristic.search.state.points import point_kernel


@inline_kernel
def excess(s: State, load: float) -> float:
    return load - s.problem.capacity if load > s.problem.load_limit else 0.0


@inline_kernel
def charge(s: State, tour: int, amount: float) -> float:
    """How the penalty would change if `tour` took on `amount`, which may be negative."""
    load = s.tours[tour].load
    return s.run.penalty * (excess(s, load + amount) - excess(s, load))


@inline_kernel
def _steepened(violation: float, unit: float) -> float:
    """A large violation counts more than its size. Otherwise a low penalty would let whole tours merge."""
    return violation + max(0.0, violation - 2 * unit) ** 2 / (3 * unit)


@point_kernel(0.0)
def _point_penalties(s: PointState) -> float:
    legs = s.run.overflow_penalty * _steepened(s.plan.overflow / s.problem.amount, 1.0)
    return s.problem.leg * (legs + s.run.breach_penalty * _steepened(float(s.plan.breaches), 1.0))


@inline_kernel
def penalised_cost(s: State) -> float:
    cost = s.plan.cost + s.run.penalty * _steepened(s.plan.excess, s.problem.amount)
    return cost + s.run.overrun_penalty * _steepened(s.plan.overrun, s.problem.leg) + _point_penalties(s)


@inline_kernel
def is_split(s: State, stop: int) -> bool:
    return s.visits[s.stops[stop].first].sibling != NONE


@inline_kernel
def tour_at(s: State, stop: int) -> int:
    """A tour that visits the open `stop`."""
    return s.visits[s.stops[stop].first].tour


@inner_kernel
def link(s: State, visit: int, following: int) -> None:
    start, end = edit_visit(s, visit), edit_visit(s, following)
    length = exact_distance(s, start.stop, end.stop) if s.problem.is_limited else distance(s, start.stop, end.stop)
    extend(s, start.tour, length - start.leg, 0)
    s.plan.cost += length - start.leg
    start.next, start.leg, end.prev = following, length, visit


@inner_kernel
def add_load(s: State, tour: int, amount: float) -> None:
    record = edit_tour(s, tour)
    before, after = excess(s, record.load), excess(s, record.load + amount)
    record.load += amount
    s.plan.overloaded += int(after > 0) - int(before > 0)
    s.plan.excess = s.plan.excess + after - before if s.plan.overloaded else 0.0


@inline_kernel
def add_quantity(s: State, visit: int, amount: float) -> None:
    record = edit_visit(s, visit)
    record.quantity += amount
    add_load(s, record.tour, amount)


@inner_kernel
def count_shared(s: State, tour: int, other: int, change: int) -> None:
    """`tour` joins or leaves a stop, whose further visits begin with `other`."""
    s.plan.extra += change
    edit_tour(s, tour).shared += change
    if s.visits[other].sibling == NONE:
        edit_tour(s, s.visits[other].tour).shared += change


@inner_kernel
def add_visit(s: State, stop: int, after: int, quantity: float) -> int:
    visit = s.plan.free
    record, at = edit_visit(s, visit), edit_stop(s, stop)
    s.plan.free = record.next
    record.stop, record.tour, record.quantity, record.leg = stop, s.visits[after].tour, 0.0, 0.0
    record.sibling, at.first = at.first, visit
    link(s, visit, s.visits[after].next)
    link(s, after, visit)
    add_quantity(s, visit, quantity)
    extend(s, record.tour, extra_duration(s, stop), 1)
    s.plan.cost += s.problem.stop_cost
    s.plan.visits += 1
    s.run.span = max(s.run.span, min(record.tour + 2, s.run.fleet))
    if record.sibling != NONE:
        count_shared(s, record.tour, record.sibling, 1)
    return visit


@inner_kernel
def remove_visit(s: State, visit: int) -> None:
    """What the visit collected is no longer on any tour."""
    record = edit_visit(s, visit)
    at = edit_stop(s, record.stop)
    if at.first == visit:
        at.first = record.sibling
    else:
        earlier = at.first
        while s.visits[earlier].sibling != visit:
            earlier = s.visits[earlier].sibling
        edit_visit(s, earlier).sibling = record.sibling
    if at.first != NONE:
        count_shared(s, record.tour, at.first, -1)
    link(s, record.prev, record.next)
    add_load(s, record.tour, -record.quantity)
    extend(s, record.tour, -record.leg - extra_duration(s, record.stop), -1)
    s.plan.cost -= record.leg + s.problem.stop_cost
    s.plan.visits -= 1
    record.tour, record.next, s.plan.free = NONE, s.plan.free, visit


@inline_kernel
def remove_visits(s: State, stop: int) -> None:
    while s.stops[stop].first != NONE:
        remove_visit(s, s.stops[stop].first)
