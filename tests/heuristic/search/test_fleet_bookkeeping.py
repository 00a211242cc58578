"""The figures that the kernels for fleets keep up to date, against a count from scratch."""

from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import pytest

import ctpr
from ctpr.generators import sparse
from ctpr.problem.route import Route
from heuristic.search import METHOD
from heuristic.search.fleet.loop import anneal, reorder
from heuristic.search.fleet.problem import kinds_by_capacity
from heuristic.search.fleet.runner import FleetRunner
from heuristic.search.settings import Settings

DAYS = {"sites": 2, "max_duration": 900, "loading_duration": 1}
CASES = {
    "kinds": {"walk": 0, "vehicles": 12, "kinds": 3},
    "long trips": {"walk": 6, "vehicles": 2, "kinds": 2},
    "trips": {"walk": 8, "vehicles": 8, **DAYS},
    "all": {"walk": 20, "vehicles": 20, "kinds": 2, "point_cost": 3, "walk_cost": 0.1, **DAYS},
}


def trips_of(state, vehicle):
    trip = vehicle["first"]
    while trip >= 0:
        visits, visit = [], state.visits[trip]["next"]
        while visit != trip:
            visits.append(state.visits[visit])
            visit = visits[-1]["next"]
        yield state.tours[trip], visits
        trip = state.tours[trip]["after"]


def recount(state, network):
    fleet, far = network.fleet, state.terms["far"]
    cost, excesses, overruns, collected, calls, kinds = 0, [], [], defaultdict(float), Counter(), Counter()
    days = [(vehicle, [*trips_of(state, vehicle)]) for vehicle in state.vehicles if vehicle["first"] >= 0]
    for vehicle, trips in days:
        kind, stops = kinds_by_capacity(network)[vehicle["kind"]], [[v["stop"] for v in visits] for _, visits in trips]
        route = Route.of_trips(stops, [trip["site"] for trip, _ in trips] * fleet.has_trips, kind)
        legs = [min(far, fleet.distances(kind)[leg]) for leg in pairwise(fleet.calls(route))]
        cost += fleet.fixed_costs[kind] + fleet.cost_factors[kind] * sum(legs) + sum(fleet.site_costs[route.sites])
        loads = [sum(visit["quantity"] for visit in visits) for _, visits in trips]
        assert all(stops) and [trip["load"] for trip, _ in trips] == pytest.approx(loads)
        excesses += [max(0, load - fleet.capacities[kind]) for load in loads]
        duration = sum(legs) + sum(network.points.durations[list(route)]) + sum(fleet.site_durations[route.sites])
        late = max(0, duration + fleet.loading_duration * sum(loads) - fleet.duration_limits[kind])
        overruns.append(late + state.problem["leg"] * legs.count(far))
        for visit in (visit for _, visits in trips for visit in visits):
            collected[visit["stop"]] += visit["quantity"]
        calls.update(route)
        kinds[vehicle["kind"]] += 1
    cost += network.stop_cost * calls.total() + network.points.cost(set(calls))
    assert state.plan["cost"] == pytest.approx(cost, rel=1e-5)
    assert collected == pytest.approx(network.loads([list(calls)]))
    assert (state.plan["excess"], state.plan["overrun"]) == pytest.approx((sum(excesses), sum(overruns)), abs=1e-3)
    assert state.plan["overloaded"] == sum(excess > 1e-6 for excess in excesses)
    assert state.plan["overlong"] == sum(overrun > 0 for overrun in overruns)
    assert (state.plan["visits"], state.plan["extra"]) == (calls.total(), calls.total() - len(calls))
    assert state.totals["trips"] == len(excesses) == (state.tours["vehicle"] >= 0).sum()
    assert state.kinds["used"].tolist() == [kinds[kind] for kind in range(fleet.num_kinds)]
    assert (state.kinds["used"] <= state.kinds["count"]).all()
    for trip, visits in (trip for _, trips in days for trip in trips):
        assert trip["shared"] == sum(calls[visit["stop"]] > 1 for visit in visits)


@pytest.mark.parametrize("splits", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_costs_loads_and_counts_stay_true_at_any_heat(case, splits):
    instance, checked = sparse(nodes=120, share=0.7, **CASES[case]), []

    def solve(task):
        runner = FleetRunner(task, replace(Settings(), iterations=1), ThreadPoolExecutor())
        state = runner.annealer(runner.first_routes, (1, 1), lambda effort: 0, 1).state
        for temperature in (300.0, 30.0, 3.0) * 3:
            anneal(state, 200, temperature)
            reorder(state, 200)
            recount(state, task.network)
            checked.append(splits or state.plan["extra"] == 0)
        return ctpr.Outcome()

    ctpr.solve(instance, ctpr.Method(solve, supports=METHOD.supports), splits=splits)
    assert checked == [True] * 9
