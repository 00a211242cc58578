"""Limits on a tour: in files, in the checker, in the fleet, and in what `solve` says."""

import exhaustive
import pytest
import tiny

import ctpr
from ctpr import Plan, Tour, Visit
from ctpr.network import Network
from ctpr.problem.routes import is_feasible, to_plan, to_routes

STAR = tiny.build(tiny.STAR, tiny.ONES, 3, 10, stop_cost=2)
ONE_TOUR = Plan((Tour((Visit(1, 1), Visit(2, 1), Visit(3, 1))),))  # drives 22


@pytest.mark.parametrize(
    ("limits", "broken"),
    [
        ({"max_stops": 3, "max_duration": 28}, []),
        ({"max_stops": 2}, ["max_stops: tour 1 makes 3 stops, above 2"]),
        ({"max_duration": 27.5}, ["max_duration: tour 1 takes 28, above 27.5"]),
        ({"max_duration": 28 * (1 - 0.9e-9)}, []),
        ({"max_duration": 22, "stop_duration": 0}, []),
        ({"max_duration": 30, "stop_duration": 3}, ["max_duration: tour 1 takes 31, above 30"]),
    ],
)
def test_the_checker_names_the_limit_that_a_tour_breaks(limits, broken):
    instance = STAR.replace(**limits)
    verdict = ctpr.check(instance, ONE_TOUR)
    assert (verdict.cost, list(map(str, verdict.violations))) == (28, broken)
    assert is_feasible(Network(instance), [(1, 2, 3)], splits=True) == (not broken)


def test_limits_survive_a_file_and_the_stop_duration_follows_the_stop_cost(tmp_path):
    instance = STAR.replace(max_stops=2, max_duration=27.5)
    ctpr.write(instance, tmp_path / "star.json")
    assert ctpr.read(tmp_path / "star.json") == instance
    changed = ctpr.read(tmp_path / "star.json", stop_cost=7, max_stops=3)
    assert (changed.max_stops, changed.max_duration, changed.duration_per_stop) == (3, 27.5, 7)


@pytest.mark.parametrize(
    "limits", [{"max_stops": 0}, {"max_stops": 1.5}, {"max_stops": True}, {"max_duration": -1}, {"stop_duration": "2"}]
)
def test_a_bad_limit_is_named(limits):
    with pytest.raises(ctpr.InputError, match=next(iter(limits))):
        STAR.replace(**limits)


@pytest.mark.parametrize("splits", [True, False])
def test_the_useful_fleet_keeps_the_optimum(splits):
    smaller = 0
    for seed in range(40):
        instance = tiny.random_limited_case(seed).replace(vehicles=4)
        if (vehicles := Network(instance).vehicles) < 4:
            smaller += 1
            best = exhaustive.optimum(instance, splits)
            assert exhaustive.optimum(instance.replace(vehicles=vehicles), splits) == pytest.approx(best)
    assert smaller > 10


@pytest.mark.parametrize(
    ("limits", "routes", "tours"),
    [({"max_stops": 2}, [(1,), (2,), (3,)], 2), ({"max_duration": 22}, [(1,), (2,), (3,), (1,), (2,)], 3)],
)
def test_a_plan_with_idle_tours_shrinks_to_the_useful_fleet(limits, routes, tours):
    network = Network(STAR.replace(vehicles=5, **limits))
    fewer = to_routes(network, to_plan(network, routes))
    assert len(fewer) == network.vehicles == tours
    assert is_feasible(network, fewer, splits=False)


def test_a_demand_that_no_tour_can_serve_is_named():
    result = ctpr.solve(tiny.LIMITED_CASES["demand-too-far"], "search")
    assert result.status == "infeasible"
    assert result.message == "no tour can serve the demand at node 3 within max_duration 14: the shortest one takes 15"


@pytest.mark.parametrize("options", [{"method": "two-phase"}, {"method": "rn", "warm_start": "two-phase"}])
def test_a_method_that_cannot_honour_a_limit_is_refused_by_name(options):
    with pytest.raises(ctpr.InputError, match="two-phase cannot honour max_stops"):
        ctpr.solve(STAR.replace(max_stops=2), **options)
