"""Where a move takes place."""

from ctpr.support.kernels import inner_kernel
from heuristic.search.fleet.plan.legs import look_at
from heuristic.search.fleet.plan.penalties import is_offending
from heuristic.search.fleet.state import FleetState
from heuristic.search.plan.tours import tour_at
from heuristic.search.state.random_numbers import below, uniform


@inner_kernel
def random_visit(s: FleetState, trip: int) -> int:
    """Of a trip that has visits."""
    visit, steps = trip, 1 + below(s, s.tours[trip].size)
    s.counts.walked += steps
    for _ in range(steps):
        visit = s.visits[visit].next
    return visit


@inner_kernel
def random_centre(s: FleetState) -> int:
    """An open stop of a demand in focus, or now and then one on a trip that needs repair. Its trip comes into view."""
    centre = s.demands[s.focus[1 + below(s, s.focus[0])]].stop
    if (s.plan.overloaded or s.plan.overlong) and uniform(s) < s.ruin.repair_rate:
        first = below(s, s.run.span)
        for step in range(first, first + s.run.span):
            trip = step - s.run.span if step >= s.run.span else step
            if s.tours[trip].size and is_offending(s, trip):
                centre = s.visits[random_visit(s, trip)].stop
                break
    look_at(s, tour_at(s, centre))
    return centre
