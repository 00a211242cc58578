import random
from itertools import product

import numpy as np
import pytest
from with_fleets import WORKED, optimum, random_fleet_case

from ctpr.problem.plain_relaxation import least_fixed_cost, plain_relaxation


def relaxed_optimum(instance, splits):
    plain, offset = plain_relaxation(instance)
    assert not plain.fleet_keys and not plain.limits
    return optimum(plain, splits) + offset


@pytest.mark.parametrize("splits", [True, False])
def test_it_never_exceeds_the_optimum(splits):
    cases = [(case, optimum(case, splits)) for case in (random_fleet_case(seed, 4) for seed in range(30))]
    ratios = [(relaxed_optimum(case, splits) + 1) / (best + 1) for case, best in cases if best is not None]
    assert len(ratios) > 15 and max(ratios) == pytest.approx(1)


@pytest.mark.parametrize("name", ["unloading-at-the-garage", "a-site-among-the-stops", "two-trips-share-a-stop"])
def test_it_loses_nothing_with_one_kind_and_one_site(name):
    instance, best, _ = WORKED[name]
    assert relaxed_optimum(instance, True) == best


def test_fixed_costs_are_those_of_the_cheapest_fleet_that_suffices():
    instance = WORKED["one-large-is-cheaper"][0]  # it has 6 to collect
    small, large = {"name": "s", "capacity": 2.5, "fixed_cost": 4}, {"name": "l", "capacity": 4, "fixed_cost": 7}
    assert least_fixed_cost(instance.replace(fleet=[small, large])) == pytest.approx(11)
    days = instance.replace(fleet=[small], disposal=[(0, 5)])
    assert least_fixed_cost(days) == pytest.approx(4)
    assert least_fixed_cost(days.replace(max_duration=10, loading_duration=2)) == pytest.approx(12)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_fixed_costs_are_bounded_at_any_scale(scale):
    rng, instance = random.Random(0), WORKED["one-large-is-cheaper"][0]
    for _ in range(10):
        kinds = [(name, rng.uniform(0.5, 4), 4, scale * rng.uniform(1, 9)) for name in "abc"]
        fleets = (np.array(counts) for counts in product(range(5), repeat=3))
        best = min(fleet @ [k[3] for k in kinds] for fleet in fleets if fleet @ [k[1] for k in kinds] >= 6)
        assert 0.999 * best <= least_fixed_cost(instance.replace(fleet=kinds)) <= (1 + 1e-9) * best
