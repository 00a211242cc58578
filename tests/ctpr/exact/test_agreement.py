"""The two exact methods share a tree but no formulation, so on cases that branch each checks the other."""

from collections import Counter

import exhaustive
import pytest
from midsize import midsize_case, poor_start
from tiny import assert_proves

import ctpr

SEEDS = [16, 5, 9, 14, 24, 52, 57]  # of the first sixty, some that branch and yet end soon


def both(instance, splits, start, **options):
    given = {"splits": splits, "warm_start": start, "time_limit": 120, **options}
    cut = ctpr.solve(instance, "branch-cut", settings={"graph": "roads"}, **given)
    price = ctpr.solve(instance, "branch-price", settings={"polish": "none"}, **given)
    assert_proves(cut, cut.cost)
    assert_proves(price, cut.cost)
    return cut, price


def test_they_agree_through_deep_trees_and_the_vehicle_phase():
    kinds, depths = Counter(), []
    for seed in SEEDS:
        instance, splits = midsize_case(seed), seed % 3 > 0
        cut, price = both(instance, splits, poor_start(instance, splits) if seed % 2 else "none")
        kinds.update(cut.statistics.get("branchings", {}))
        depths.append((cut.statistics.get("depth", 0), price.statistics.get("depth", 0)))
    assert min(map(max, zip(*depths, strict=True))) >= 3
    assert max(map(max, depths)) >= 6 and min(kinds[kind] for kind in ("list", "name", "collects")) >= 4


@pytest.mark.parametrize("seed", range(4))
def test_they_equal_enumeration_on_eight_stops(seed):
    instance, splits = midsize_case(seed, stops=8, vehicles=2), seed % 2 == 0
    assert_proves(
        both(instance, splits, "none", cuts="none" if seed > 1 else None)[0], exhaustive.optimum(instance, splits)
    )
