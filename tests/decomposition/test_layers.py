"""`branch-price` with kinds of vehicle, disposal sites and a time for loading."""

import pytest
from with_fleets import CORNER, branch_price_alone, every_worked_case, optimum, random_fleet_case
from with_points import is_proof_of

import ctpr

ALONE = {"warm_start": "none", "settings": {"polish": "none"}}


@every_worked_case
def test_proves_the_worked_cases(instance, splits, best):
    assert is_proof_of(ctpr.solve(instance, "branch-price", splits=splits, **ALONE), best)


@pytest.mark.parametrize("seed", [*range(48), 310, 362, 386])
def test_equals_enumeration(seed):
    instance, splits = random_fleet_case(seed), seed % 4 > 1
    assert is_proof_of(branch_price_alone(instance, splits, seed), optimum(instance, splits))


@pytest.mark.parametrize("step", ["lp", "root"])
def test_a_step_gives_a_bound(step):
    assert 250 < ctpr.solve(CORNER, "branch-price", stop_at=step, **ALONE).lower_bound <= 332


def own(point):
    return []


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"cuts": [own]}, "the cut family own"),
        ({"cuts": "stop-count"}, "the cut family stop-count"),
        ({"settings": {"pricer": own}}, "the pricer own"),
        ({"settings": {"branching": own}}, "the branching rule own"),
        ({"settings": {"heuristics": own}}, "the heuristic own"),
    ],
)
def test_parts_for_plain_tours_are_refused_by_name(options, named):
    with pytest.raises(ctpr.InputError, match=f"{named} cannot honour fleet and disposal"):
        ctpr.solve(CORNER, "branch-price", warm_start="none", **options)


def test_relax_is_refused():
    with pytest.raises(ctpr.InputError, match="export and relax cannot honour fleet"):
        ctpr.relax(CORNER, "branch-price")
