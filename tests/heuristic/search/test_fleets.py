"""`search` with kinds of vehicle, disposal sites and a time for loading."""

import math

import pytest
from with_fleets import optimum, random_fleet_case

import ctpr


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("splits", [True, False])
def test_it_finds_the_optimum_of_tiny_cases(seed, splits):
    case = random_fleet_case(seed)
    cost, best = ctpr.solve(case, "search", splits=splits).cost, optimum(case, splits)
    assert (math.inf if cost is None else cost) == pytest.approx(math.inf if best is None else best)
