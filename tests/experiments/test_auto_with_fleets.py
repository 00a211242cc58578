import pytest
from tiny import assert_proves
from with_fleets import CORNER, every_worked_case, optimum, random_fleet_case

import ctpr
from ctpr.generators import sparse


def stages(result):
    return [stage["method"] for stage in result.statistics["stages"]]


@every_worked_case
def test_the_default_method_proves_the_optimum(instance, splits, best):
    assert_proves(ctpr.solve(instance, splits=splits, work_limit=20, settings={"search_share": 0.01}), best)


def test_the_plain_relaxation_alone_gives_a_valid_bound():
    settings, proofs = {"most_priced_stops": 0, "search_share": 0.01}, 0
    for instance in map(random_fleet_case, range(25)):
        result, best = ctpr.solve(instance, splits=False, work_limit=2, settings=settings), optimum(instance, False)
        assert best is None or 0 <= result.lower_bound <= best + 1e-6 <= result.cost + 2e-6, instance
        proofs += result.status == "optimal"
    assert 0 < proofs < 25


def test_long_trips_to_one_site_are_proved_without_the_master():
    result = ctpr.solve(sparse(nodes=40, share=0.6, vehicles=2, sites=1), work_limit=20)
    assert result.status == "optimal" and stages(result) == ["search", "plain relaxation"]


def test_only_the_decomposition_can_be_asked_for():
    assert stages(ctpr.solve(CORNER, settings={"exact": "branch-price"})) == ["search", "branch-price"]
    with pytest.raises(ctpr.InputError, match="branch-cut cannot honour fleet and disposal"):
        ctpr.solve(CORNER, settings={"exact": "branch-cut"})
