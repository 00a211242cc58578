import math
from dataclasses import replace

import exhaustive
import pytest
from public_data import DATA, needs_data
from tiny import CASES, LIMITED_CASES, every_case, every_limited_case, optimum, random_case, random_limited_case

import ctpr
from ctpr.generators import sparse
from heuristic.search import METHOD
from heuristic.search.state import problem


def search(instance, iterations=0, **options):
    return ctpr.solve(instance, "search", settings={"iterations": iterations}, **options)


def assert_finds(result, best):
    assert result.cost == (None if best is None else pytest.approx(best, abs=1e-9))
    assert result.status != "optimal" or best == 0


@every_case
def test_it_finds_the_optimum_of_every_tiny_case(case, splits):
    assert_finds(search(CASES[case], splits=splits), optimum(case, splits))


@pytest.mark.parametrize("splits", [True, False])
def test_it_finds_the_optimum_of_seeded_cases(splits):
    for seed in range(100, 200):
        instance = random_case(seed)
        assert_finds(search(instance, splits=splits), exhaustive.optimum(instance, splits))


@every_limited_case
def test_it_finds_the_optimum_under_limits(case, splits):
    assert_finds(search(LIMITED_CASES[case], splits=splits), optimum(case, splits))


@pytest.mark.parametrize("splits", [True, False])
def test_it_finds_the_optimum_of_seeded_cases_under_limits(splits):
    for seed in range(200, 240):
        instance = random_limited_case(seed)
        assert_finds(search(instance, splits=splits), exhaustive.optimum(instance, splits))


def test_a_duration_is_kept_to_more_digits_than_single_precision_has():
    instance = LIMITED_CASES["duration-amounts-zero"]
    assert search(instance.replace(max_duration=21 - 1e-7)).cost == 60


@every_case
def test_distances_on_demand_give_the_same_optima(case, splits, monkeypatch):
    monkeypatch.setattr(problem, "_matrices", None)  # so that building one fails
    result = ctpr.solve(CASES[case], "search", splits=splits, settings={"most_matrix_stops": 0})
    assert_finds(result, optimum(case, splits))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_seed_and_an_iteration_limit_repeat_exactly(threads):
    instance = sparse(nodes=200, share=0.6, walk=10, vehicles=4)
    first, second, other = (search(instance, 600, seed=seed, threads=threads) for seed in (3, 3, 4))
    assert first.tours == second.tours != other.tours
    assert first.statistics["annealers"] == threads


def test_a_listener_that_fails_ends_all_threads():
    def listen(progress):
        raise OSError("the log is full")

    with pytest.raises(OSError, match="the log is full"):
        search(sparse(nodes=60), 10**12, threads=2, on_progress=listen)


def test_it_goes_on_from_a_given_plan():
    """`ctpr.solve` keeps a start that the method does not beat, so this looks at the method's own answer."""

    def own_cost(start):
        def solve(task):
            costs.append(task.network.cost((outcome := METHOD.solve(task)).routes))
            return outcome

        costs = []
        ctpr.solve(instance, replace(METHOD, solve=solve), settings={"iterations": 10}, warm_start=start)
        return costs[0]

    instance = sparse(nodes=200, share=0.6, walk=10, vehicles=4)
    good = search(instance, 10_000)
    assert own_cost(good) <= good.cost < own_cost("none")


def test_a_long_tour_round_a_circle_is_found():
    size = 120
    points = [(math.cos(2 * math.pi * k / size), math.sin(2 * math.pi * k / size)) for k in range(size)]
    arcs = [(a, b, math.dist(points[a], points[b])) for a in range(size) for b in range(size)]
    demands = [(node, 1, [node]) for node in range(1, size)]
    instance = ctpr.Instance(nodes=range(size), arcs=arcs, demands=demands, depot=0, vehicles=1, capacity=size)
    assert search(instance, 3000).cost == pytest.approx(2 * size * math.sin(math.pi / size))


def test_a_fleet_that_cannot_be_packed_gives_no_plan_and_no_claim():
    result = search(CASES["full-fleet"], splits=False)
    assert (result.status, result.cost, result.lower_bound) == ("unknown", None, None)
    assert "exact method" in result.message


@needs_data
@pytest.mark.parametrize(
    ("name", "best"), [("15-50-6", 23165.14), ("50-100-2", 7114.28), ("100-300-1", 4225.21), ("200-50-1", 14443.93)]
)
def test_it_reaches_published_optima(name, best):
    assert search(ctpr.read(DATA / "swiss" / f"{name}.dat"), 30_000).cost == pytest.approx(best, abs=0.011)
