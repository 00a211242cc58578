"""Instances with points that branch, and the cuts for points against the validity tester."""

import random
from itertools import accumulate

import exhaustive
import pytest
from midsize import midsize_case, poor_start
from public_data import ROOT
from tiny import assert_proves
from with_points import with_random_points

import ctpr
from ctpr.cuts import Cut
from ctpr.cuts.validation.validity import examine


def with_a_small_rise(seed, rise):
    case = midsize_case(seed, stops=8, vehicles=2)
    costs = [0, 1000, 2000, 3000], [0, rise, 1000, 2000]
    return case.replace(demands=[(*one, costs[at % 2][: len(one.prefers)]) for at, one in enumerate(case.demands)])


@pytest.mark.parametrize(("seed", "best"), [(16, 224), (24, 222.16), (48, 265.29)])
def test_fixing_spares_a_rise_far_below_the_usual_one(seed, best):
    start = ctpr.solve(with_a_small_rise(seed, 1000), "search", settings={"iterations": 50})
    instance = with_a_small_rise(seed, 1)
    assert_proves(ctpr.solve(instance, "branch-cut", warm_start=ctpr.Plan(start.tours), cuts="none"), best)
    assert_proves(ctpr.solve(instance, "branch-price", warm_start="none"), best)


def test_the_exact_methods_agree_from_a_poor_start():
    runs = [("branch-cut", {"graph": "roads"}), ("branch-cut", {"graph": "legs"}), ("branch-price", {"polish": "none"})]
    branched = [0] * len(runs)
    for seed in range(12):
        instance, splits = with_random_points(midsize_case(seed, 8, 2), random.Random(seed)), seed % 2 == 0
        options = {"splits": splits, "warm_start": poor_start(instance, splits), "cuts": "none" if seed % 3 else None}
        results = [ctpr.solve(instance, method, settings=own, **options) for method, own in runs]
        for at, result in enumerate(results):
            assert result.status == ("infeasible" if results[0].cost is None else "optimal"), seed
            assert result.cost == pytest.approx(results[0].cost), seed
            branched[at] += result.statistics.get("nodes", 0) > 1
    assert min(branched) >= 1


def test_the_families_of_points_and_of_the_compact_lp_keep_every_plan():
    for finding in examine(["point-capacity", "blossom", "demand-costs", "triple", "gomory"], [], 40, 0):
        assert finding and finding.cuts, finding


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rises", [[1, 1e9, 1e9], [0, 1, 1e9], [1e-9, 1e-7, 5]], ids=str)
def test_costs_of_very_different_sizes_still_end_in_a_proof(seed, rises):
    case, rng = midsize_case(seed, stops=6, vehicles=2), random.Random(seed)
    costs = ([0, *accumulate(rng.choices(rises, k=len(one.prefers) - 1))] for one in case.demands)
    instance = case.replace(demands=[(*one, own) for one, own in zip(case.demands, costs, strict=True)])
    result = ctpr.solve(instance, "branch-cut", warm_start="none", settings={"graph": ["roads", "legs"][seed % 2]})
    assert_proves(result, exhaustive.optimum(instance))


@pytest.mark.parametrize("method", ["branch-cut", "branch-price", "rn"])
def test_a_users_cuts_work_with_points_and_a_side_constraint_is_sent_to_the_rules(method):
    instance = midsize_case(3, stops=6, vehicles=2).replace(point_cost=9, point_capacity=20)
    result = ctpr.solve(instance, method, cuts=ROOT / "examples/cuts/large_demands.py")
    assert_proves(result, exhaustive.optimum(instance))

    def open_nothing(point):
        return Cut((), dict.fromkeys(point.network.stops, -1), at_least=0)

    with pytest.raises(ctpr.InputError, match="state it in the instance's point_rules"):
        ctpr.solve(instance, method, cuts=open_nothing)
