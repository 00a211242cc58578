"""The main loops of the search with a fleet."""

from ctpr.support.kernels import inline_kernel, inner_kernel, lean_kernel
from heuristic.search.annealing.loop import most_walked, steer_points, steered
from heuristic.search.fleet.moves.centres import random_centre
from heuristic.search.fleet.moves.kinds import choose_kinds
from heuristic.search.fleet.moves.ruin import ruin
from heuristic.search.fleet.moves.shared import (
    cover_demands,
    improve_long_tour,
    mend_quotas,
    move_segment,
    open_at_random,
    open_paying_stops,
)
from heuristic.search.fleet.moves.tidy import tidy_stops, tidy_vehicles
from heuristic.search.fleet.moves.unloadings import choose_sites
from heuristic.search.fleet.plan.flow import rebalance
from heuristic.search.fleet.plan.records import pool_tours, remember_if_best
from heuristic.search.fleet.plan.trips import drop_empty_trips, shrink_span
from heuristic.search.fleet.plan.undo_log import settle
from heuristic.search.fleet.state import FleetState
from heuristic.search.moves.point_ruin import drop_bias
from heuristic.search.plan.stretches import number_visits
from heuristic.search.plan.tours import penalised_cost, tour_at
from heuristic.search.state.arrays import NONE
from heuristic.search.state.random_numbers import allowance, below, uniform

_IN_VAIN, _RELAPSE, _HIGHER = 5, 30, 1.3  # factors on a penalty


@inner_kernel
def _judge(s: FleetState, limit: float) -> bool:
    remember_if_best(s)
    accepted = penalised_cost(s) <= limit
    settle(s, accepted)
    return accepted


@inline_kernel
def _draw_bias(s: FleetState) -> None:
    """A vehicle pays only with many stops, so an insertion that counts its whole cost would seldom take one."""
    s.bias.upgrades = s.terms.kinds > 1 and uniform(s) < s.fleet.upgrade_rate
    s.bias.share = uniform(s) if uniform(s) < s.fleet.discount_rate else 1.0
    s.bias.favoured = below(s, s.terms.kinds) if uniform(s) < 0.3 else NONE


@inner_kernel
def _steered_or_relapsed(s: FleetState, rule: int, penalty: float, base: float, offenders: int) -> float:
    """Under a penalty far above the temperature, a plan that breaks the rule could not get out of its corner.

    So a penalty that has risen in vain starts again from below. It may then rise higher, in case it must.
    """
    steering, penalty = s.steering[rule], steered(s, penalty, base, offenders)
    if not offenders:
        steering.kept = penalty
    elif penalty > max(steering.ceiling * base, _IN_VAIN * steering.kept) > 0:
        steering.ceiling, steering.kept = steering.ceiling * _HIGHER, 0.0
        return penalty / _RELAPSE
    return penalty


@lean_kernel
def anneal(s: FleetState, iterations: int, temperature: float) -> None:
    s.run.temperature = temperature
    s.counts.iterations += iterations
    for _ in range(iterations):
        limit = penalised_cost(s) + allowance(s)
        s.run.blur = temperature * (1e-3 + s.fleet.noise * uniform(s) ** 2) * s.problem.leg / s.terms.leg_cost
        s.run.walked = most_walked(s)
        shrink_span(s)
        _draw_bias(s)
        ruin(s, random_centre(s))
        if s.problem.has_choice and uniform(s) < s.recreate.random_stop_rate:
            open_at_random(s)
        cover_demands(s)
        open_paying_stops(s)
        drop_bias(s)
        mend_quotas(s)
        tidy_stops(s)
        tidy_vehicles(s)
        if s.terms.pools:
            pool_tours(s, limit)
        _judge(s, limit)
        s.run.penalty = _steered_or_relapsed(s, 0, s.run.penalty, s.problem.base_penalty, s.plan.overloaded)
        if s.problem.is_limited:
            base = s.terms.leg_cost / s.problem.leg
            s.run.overrun_penalty = _steered_or_relapsed(s, 1, s.run.overrun_penalty, base, s.plan.overlong)
        steer_points(s)


@inner_kernel
def _mend(s: FleetState) -> None:
    drop_empty_trips(s)
    rebalance(s)
    choose_sites(s)
    choose_kinds(s, False)


@inner_kernel
def _move_segments(s: FleetState) -> None:
    effort = s.plan.visits / 4
    number_visits(s)
    while effort > 0:
        allowed = allowance(s)
        limit = penalised_cost(s) + allowed
        work = move_segment(s, allowed)
        effort -= 1 + work / 8
        if work:
            _mend(s)
            if _judge(s, limit):
                number_visits(s)
                effort -= (s.plan.visits + s.problem.vehicles) / 100


@inner_kernel
def _run_chains(s: FleetState) -> None:
    trip = tour_at(s, random_centre(s))
    if s.tours[trip].size >= s.chains.least_stops:
        heat = s.run.temperature
        # Chains count travel and not cost. They go along the whole trip, while a focus heats only a part of it.
        s.run.temperature = heat * s.problem.leg / s.terms.leg_cost
        if s.focus[0] < s.problem.demands:
            s.run.temperature = min(s.run.temperature, 0.01 * s.problem.leg)
        s.run.blur = s.run.temperature * 4
        limit = penalised_cost(s) + allowance(s)
        limit += s.tours[trip].factor * max(0.0, improve_long_tour(s, trip))
        _mend(s)
        _judge(s, limit)
        s.run.temperature = heat


@lean_kernel
def reorder(s: FleetState, iterations: int) -> None:
    """The batches of stretch moves and of chains that are due after so many iterations."""
    share = iterations / s.plan.visits
    for _ in range(int(s.segments.enabled * s.fleet.segment_frequency * share + uniform(s))):
        _move_segments(s)
    for _ in range(int(s.chains.enabled * s.chains.frequency * share + uniform(s))):
        _run_chains(s)
