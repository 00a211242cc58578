"""Taking a long tour out of the plan for `chains`, and putting it back."""

import math

from ctpr.support.kernels import inner_kernel
from heuristic.search.moves.chains import join, run_chain
from heuristic.search.plan.alternatives import choose_mirrors
from heuristic.search.plan.stops import replace_stop
from heuristic.search.plan.tours import link
from heuristic.search.state.arrays import NEAR, NONE, State
from heuristic.search.state.distances import distance
from heuristic.search.state.random_numbers import allowance, below


@inner_kernel
def _take_out(s: State, tour: int, length: int) -> None:
    visit = tour
    s.run.to_depot, s.run.from_depot = math.inf, math.inf
    for at in range(length):
        place, stop = s.rows[at], s.visits[visit].stop
        place.visit, place.stop, place.mirror = visit, stop, stop
        if at:
            s.run.to_depot = min(s.run.to_depot, distance(s, stop, 0))
            s.run.from_depot = min(s.run.from_depot, distance(s, 0, stop))
        visit = s.visits[visit].next
    if s.problem.has_choice:
        choose_mirrors(s, length)
    for at in range(length):
        join(s, at, (at + 1) % length)


@inner_kernel
def _find_near(s: State, tour: int, length: int) -> None:
    """For each visit: the depot, and its nearest visits on this tour. Random ones fill up."""
    for at in range(length):
        visit, stop = s.rows[at].visit, s.rows[at].stop
        s.near[visit * NEAR], found = tour, 1
        for rank in range(s.problem.width if stop else 0):
            other = s.stops[s.neighbours[stop * s.problem.width + rank]].first
            if other != NONE and s.visits[other].tour == tour:
                s.near[visit * NEAR + found] = other
                found += 1
                if found == NEAR:
                    break
        for slot in range(found, NEAR):
            s.near[visit * NEAR + slot] = s.rows[below(s, length)].visit


@inner_kernel
def improve_long_tour(s: State, tour: int) -> float:
    """Run a batch of chains. Returns the change in travel that they accepted."""
    length = s.tours[tour].size + 1
    _take_out(s, tour, length)
    _find_near(s, tour, length)
    s.run.least_gain, change = 1e-6 * s.run.temperature + 1e-9 * s.plan.cost, 0.0
    steps = min(4 * length, 100 + 1_000_000 // length)  # each takes time in proportion to the length
    while steps > 0:
        more, taken = run_chain(s, length, allowance(s))
        s.counts.chain_steps += 1 + taken
        change, steps = change + more, steps - 1 - taken
    for at in range(length):
        if s.visits[s.rows[at].visit].next != s.rows[(at + 1) % length].visit:
            link(s, s.rows[at].visit, s.rows[(at + 1) % length].visit)
    for at in range(length):
        if s.rows[at].stop and not s.stops[s.rows[at].stop].is_open:
            replace_stop(s, s.rows[at].visit, s.rows[at].stop)
    return change
