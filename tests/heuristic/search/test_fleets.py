"""`search` with kinds of vehicle, disposal sites and a time for loading."""

import math
from dataclasses import replace

import pytest
from with_fleets import optimum, random_fleet_case

import ctpr
from ctpr.generators import sparse
from ctpr.problem.route import Route
from ctpr.running.delegation import delegate
from heuristic.search import METHOD
from heuristic.search.fleet import evolution

TOWN = sparse(
    nodes=120, share=0.8, walk=12, vehicles=6, kinds=2, sites=2, max_duration=1200, loading_duration=1, seed=2
)
CUSTOMERS = sparse(nodes=40, share=1, walk=0, vehicles=8, kinds=3, seed=3)


def assert_optimal(result, best):
    assert (math.inf if result.cost is None else result.cost) == pytest.approx(math.inf if best is None else best)


@pytest.mark.parametrize("seed", [*range(30), 99, 100, 215])
@pytest.mark.parametrize("splits", [True, False])
def test_it_finds_the_optimum_of_tiny_cases(seed, splits):
    case = random_fleet_case(seed)
    assert_optimal(ctpr.solve(case, "search", splits=splits), optimum(case, splits))


def trace(result):
    return result.tours, result.statistics["work"]


def as_part(solve, instance, **options):
    return ctpr.solve(instance, ctpr.Method(solve, supports=METHOD.supports, counts_work=True), **options)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("instance", [TOWN, CUSTOMERS], ids=["town", "customers"])
def test_a_work_limit_is_kept_and_repeats(instance, threads):
    first, second = (ctpr.solve(instance, "search", work_limit=0.15, threads=threads) for _ in range(2))
    assert trace(first) == trace(second) and first.statistics["repeatable"]
    assert first.status == "feasible" and 0.1 < first.statistics["work"] < 0.17


@pytest.mark.parametrize("seed", range(30, 42))
def test_it_finds_the_optimum_without_a_matrix(seed):
    case = random_fleet_case(seed)
    assert_optimal(ctpr.solve(case, "search", settings={"most_matrix_stops": 0}), optimum(case, True))


def test_hub_labels_serve_as_well_as_matrices():
    costs = [ctpr.solve(TOWN, "search", work_limit=0.3, settings={"most_matrix_stops": most}).cost for most in (0, 999)]
    assert costs[0] == pytest.approx(costs[1], rel=0.08)


def test_a_demand_may_fill_many_trips():
    road = [("yard", "mill", 10), ("mill", "yard", 10)]
    mill = ctpr.Instance(
        nodes=["yard", "mill"],
        arcs=road,
        demands=[("mill", 205, ["mill"])],
        depot="yard",
        stop_cost=0,
        fleet=[{"name": "truck", "capacity": 10, "fixed_cost": 50, "max_duration": 200}],
        disposal=[{"node": "yard"}],
    )
    assert ctpr.solve(mill, "search").cost == 21 * 20 + 3 * 50


def test_it_takes_up_a_start():
    good, seen = ctpr.solve(TOWN, "search", work_limit=0.4), []

    def solve(task):
        seen.append(METHOD.solve(replace(task, options=replace(task.options, settings={"iterations": 1}))))
        assert task.network.cost(seen[0].routes) <= good.cost * (1 + 1e-9)
        return seen[0]

    as_part(solve, TOWN, warm_start=good)
    assert seen


def test_a_warm_start_ends_by_itself_and_offers_tours_that_keep_the_rules():
    def solve(task):
        outcome, fleet = delegate(task, "search", is_warm_start=True), task.network.fleet
        assert len(outcome.pool) > 50 and all(isinstance(route, Route) for route in outcome.pool)
        for route in outcome.pool:
            load = sum(task.network.amounts[task.network.listed_by[stop]] for stop in route)
            assert fleet.is_well_formed(route) and fleet.within_limits([route]) and load <= fleet.capacities[route.kind]
        return outcome

    assert as_part(solve, CUSTOMERS, time_limit=10**6, splits=False).statistics["work"] < 2


def test_partitioning_finds_a_plan_in_the_pool(monkeypatch):
    found, partition = [], evolution.partition

    def spy(network, pools, best, *rest):
        routes = partition(network, pools, best, *rest)
        found.append(sorted(stop for route in routes for stop in route) == list(network.stops))
        return routes

    monkeypatch.setattr(evolution, "partition", spy)
    ctpr.solve(CUSTOMERS, "search", work_limit=0.3, splits=False, settings={"partitioning.enabled": False})
    assert not found
    ctpr.solve(CUSTOMERS, "search", work_limit=0.3, splits=False)
    assert found and all(found)


@pytest.mark.parametrize("end", ["least", "most"])
def test_each_number_for_fleets_may_lie_on_its_bound(end):
    for name, entry in METHOD.settings.entries.items():
        if name.startswith(("fleet.", "partitioning.")) and not isinstance(entry.default, bool):
            if math.isfinite(value := getattr(entry, end)):
                assert ctpr.solve(TOWN, "search", work_limit=0.03, settings={name: value}).status == "feasible", name
