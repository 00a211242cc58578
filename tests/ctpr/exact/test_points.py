"""The exact methods on instances with points. scripts/point_agreement.py runs many more cases."""

import exhaustive
import pytest
from tiny import LINE, STAR, build
from with_points import every_worked_case, exact_results, is_proof_of, random_points_case

import ctpr


@every_worked_case
def test_cases_worked_by_hand(instance, best):
    assert exhaustive.optimum(instance) == best
    for label, result in exact_results(instance, True, 4).items():
        assert is_proof_of(result, best), (label, result)


@pytest.mark.parametrize("seed", [*range(24), 63, 67, 83])
def test_they_equal_enumeration(seed):
    instance, splits = random_points_case(seed), seed % 4 != 1
    best = exhaustive.optimum(instance, splits)
    for label, result in exact_results(instance, splits, seed).items():
        assert is_proof_of(result, best), (label, result, best)


TRIANGLE = build(STAR, [(1, [1, 2]), (1, [2, 3]), (1, [3, 1])], 1, 9)


@pytest.mark.parametrize(
    ("instance", "cause"),
    [
        (TRIANGLE.replace(max_points=1), "max_points is 1, but it takes 2 points to cover everyone"),
        (
            build(LINE, [(1, [1]), (5, [3, 2])], 1, 9).replace(point_capacity=3, points=[{"node": 2, "capacity": 4}]),
            "no point can hold the demand at node 3: its amount is 5, and the largest capacity on its list is 4",
        ),
        (TRIANGLE.replace(max_points=2, point_capacity=1), "so many points hold 2, but the demands total 3"),
        (TRIANGLE.replace(point_rules=[{"nodes": [1, 2], "at_most": 0}]), "close every point that could serve the"),
        (TRIANGLE.replace(point_rules=[{"nodes": [1, 2, 3], "at_least": 3}], max_points=2), "and max_points is 2"),
        (
            build(LINE, [(1, [1, 3])], 1, 9).replace(max_duration=9, point_rules=[{"nodes": [1, 3], "at_least": 2}]),
            "point_rules[0] needs 2 open stops, but a tour can make only 1 of its nodes",
        ),
        (build(LINE, [(2, [1]), (2, [1, 2])], 1, 9).replace(point_capacity=3), "node 1 must be open, and is the first"),
        (TRIANGLE.replace(point_rules=[{"nodes": [1, 2, 3], "at_most": 1}]), "the fleet and the limits on points"),
    ],
)
def test_a_simple_cause_is_named(instance, cause):
    result = ctpr.solve(instance, "branch-cut", warm_start="none")
    assert exhaustive.optimum(instance) is None
    assert result.status == "infeasible" and cause in result.message


def test_a_greedy_cover_that_is_too_large_proves_nothing():
    # Stop 3 is on most lists, and in no best cover.
    lists = [[1, 3], [1, 3], [1], [2, 3], [2, 3], [2]]
    instance = build(STAR, [(1, listed) for listed in lists], 1, 9).replace(max_points=2)
    assert ctpr.solve(instance, "branch-cut", warm_start="none").cost == 21


@pytest.mark.parametrize("method", ["two-phase", "pyvrp"])
def test_other_methods_refuse_the_keys_by_name(method):
    instance = TRIANGLE.replace(point_cost=2, demands=[(1, 1, [1, 2], [0, 1])])
    with pytest.raises(ctpr.InputError, match="cannot honour point_cost and demands' costs"):
        ctpr.solve(instance, method)


def test_the_masters_cuts_on_full_points_have_a_switch():
    instance = build(LINE, [(2, [3, 2, 1]), (2, [2, 1]), (2, [1])], 2, 4, 1).replace(point_capacity=4)
    for is_on in (True, False):
        result = ctpr.solve(instance, "branch-price", warm_start="none", settings={"cuts.point_capacity": is_on})
        assert is_proof_of(result, exhaustive.optimum(instance))
        assert ("point-capacity" in result.statistics["cuts"]) == is_on
