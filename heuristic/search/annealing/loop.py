"""The search's main loop."""

import math

from ctpr.support.kernels import inner_kernel, lean_kernel
from heuristic.search.moves.long_tours import improve_long_tour
from heuristic.search.moves.point_openings import open_paying_stops
from heuristic.search.moves.point_ruin import drop_bias, ruin_points
from heuristic.search.moves.quotas import mend_quotas
from heuristic.search.moves.recreate import open_at_random, recreate
from heuristic.search.moves.ruin import random_centre, ruin
from heuristic.search.moves.segments import move_segment
from heuristic.search.moves.tidy import tidy
from heuristic.search.plan.clusters import note_clusters
from heuristic.search.plan.splits import rebalance
from heuristic.search.plan.stretches import number_visits
from heuristic.search.plan.tours import penalised_cost, tour_at
from heuristic.search.plan.undo_log import settle
from heuristic.search.state.arrays import PointState, State
from heuristic.search.state.points import has_points, point_kernel
from heuristic.search.state.random_numbers import allowance, uniform


@inner_kernel
def remember_if_best(s: State) -> None:
    offences = s.plan.overloaded + s.plan.overlong + s.plan.overfull + s.plan.breaches
    if not offences and s.plan.cost < s.run.best_cost * (1 - 1e-10):
        s.run.best_cost, size = s.plan.cost, 0
        for tour in range(s.problem.vehicles):
            visit = tour
            for _ in range(s.tours[tour].size + 1):
                visit = s.visits[visit].next
                s.best[size] = s.visits[visit].stop
                size += 1
        s.run.best_size = size


@inner_kernel
def _judge(s: State, limit: float) -> bool:
    remember_if_best(s)
    accepted = penalised_cost(s) <= limit
    settle(s, accepted)
    return accepted


@inner_kernel
def _move_segments(s: State) -> None:
    effort = s.plan.visits / 4
    number_visits(s)
    while effort > 0:
        allowed = allowance(s)
        limit = penalised_cost(s) + allowed
        work = move_segment(s, allowed)
        effort -= 1 + work / 8
        if work:
            rebalance(s)
            effort -= s.problem.vehicles // 64
            if _judge(s, limit):
                number_visits(s)
                effort -= s.plan.visits / 100


@inner_kernel
def _run_chains(s: State) -> None:
    tour = tour_at(s, random_centre(s))
    if s.tours[tour].size >= s.chains.least_stops:
        temperature = s.run.temperature
        if s.focus[0]:  # chains go along the whole tour, and the heat is meant for a part of it
            s.run.temperature = min(temperature, 0.01 * s.problem.leg)
        s.run.blur = s.run.temperature * 4
        limit = penalised_cost(s) + allowance(s)
        limit += max(0.0, improve_long_tour(s, tour))
        rebalance(s)
        _judge(s, limit)
        s.run.temperature = temperature


@inner_kernel
def steered(s: State, penalty: float, base: float, offenders: int) -> float:
    """Raise a penalty while tours break its rule, and lower it otherwise; faster until some plan is feasible."""
    step = s.penalties.step / (s.plan.visits + 30)
    if s.run.best_cost == math.inf:
        step *= 10
    return min(max(penalty * (1 + step * (s.penalties.feasible_share - (offenders == 0))), 1e-3 * base), 1e12 * base)


@point_kernel(None)
def steer_points(s: PointState) -> None:
    s.run.overflow_penalty = steered(s, s.run.overflow_penalty, 1.0, s.plan.overfull)
    s.run.breach_penalty = steered(s, s.run.breach_penalty, 1.0, s.plan.breaches)


@inner_kernel
def most_walked(s: State) -> int:
    """The most stops of a tour that this move goes through whole, rather than by lists of neighbours."""
    if not s.problem.is_dense:
        return -1
    usual = s.insertion.short_tour + 2 * s.problem.size / s.plan.visits
    return int(usual + 60 * (uniform(s) < s.insertion.thorough_rate))


@lean_kernel
def anneal(s: State, iterations: int, temperature: float) -> None:
    s.run.temperature = temperature
    s.counts.iterations += iterations
    for _ in range(iterations):
        limit = penalised_cost(s) + allowance(s)
        s.run.blur = temperature * (1e-3 + s.insertion.noise * uniform(s) ** 2)
        s.run.walked = most_walked(s)
        centre = random_centre(s)
        if has_points(s):
            ruin_points(s, centre)
        else:
            ruin(s, centre)
        if s.problem.has_choice and uniform(s) < s.recreate.random_stop_rate:
            open_at_random(s)
        recreate(s)
        open_paying_stops(s)
        drop_bias(s)
        mend_quotas(s)
        tidy(s)
        if s.noting.slots:
            note_clusters(s)
        _judge(s, limit)
        # Both kinds of batch take time in proportion to the plan's size, so they are that much rarer.
        if s.segments.enabled and uniform(s) * s.plan.visits < s.segments.frequency:
            _move_segments(s)
        if s.chains.enabled and uniform(s) * s.plan.visits < s.chains.frequency:
            _run_chains(s)
        s.run.penalty = steered(s, s.run.penalty, s.problem.base_penalty, s.plan.overloaded)
        if s.problem.is_limited:
            s.run.overrun_penalty = steered(s, s.run.overrun_penalty, 1.0, s.plan.overlong)
        steer_points(s)
