"""`branch-price` with kinds of vehicle, disposal sites and a time for loading."""

import pytest
from with_fleets import CORNER, branch_price_alone, every_worked_case, optimum, random_fleet_case
from with_points import is_proof_of

import ctpr

ALONE = {"warm_start": "none", "settings": {"polish": "none"}}


@every_worked_case
def test_proves_the_worked_cases(instance, splits, best):
    assert is_proof_of(ctpr.solve(instance, "branch-price", splits=splits, **ALONE), best)


@pytest.mark.parametrize("seed", [*range(48), 310, 362, 386, 711])
def test_equals_enumeration(seed):
    instance, splits = random_fleet_case(seed), seed % 4 > 1
    assert is_proof_of(branch_price_alone(instance, splits, seed), optimum(instance, splits))


@pytest.mark.parametrize("vehicles", [1, 2])
def test_a_lighter_path_that_drove_longer_has_less_room_to_load(vehicles):
    """By A and by B, C is reached at the same time, if A's forced load counts. Only the way by A can take it all."""
    instance = ctpr.Instance(
        nodes=list("0ABCDE"),
        arcs=[("0", "A", 1), ("A", "C", 1), ("0", "B", 4), ("B", "C", 4), ("C", "D", 1), ("D", "E", 1), ("E", "0", 1)],
        demands=[("A", 5, ["A", "B"]), ("A", 5, ["A", "B"]), ("C", 1, ["C"]), ("D", 1, ["D"]), ("E", 1, ["E"])],
        depot="0",
        vehicles=vehicles,
        capacity=100,
        loading_duration=1,
        max_duration=18,
        points=[{"node": "A", "cost": 20}],
    )
    assert is_proof_of(ctpr.solve(instance, "branch-price", splits=False, **ALONE), 25)


def test_idle_days_do_not_pay_for_a_site_beyond_the_shift():
    roads = [("yard", "mill", 1), ("mill", "near", 1), ("mill", "far", 20)]
    instance = ctpr.Instance(
        nodes=["yard", "mill", "near", "far"],
        arcs=[*roads, *((head, tail, cost) for tail, head, cost in roads)],
        demands=[("mill", 1, ["mill"])],
        depot="yard",
        fleet=[("van", 1)],
        disposal=[("near", 1000, 0), ("far", 0)],
        max_duration=30,
    )
    assert ctpr.solve(instance, "branch-price", stop_at="lp", **ALONE).lower_bound == pytest.approx(1004)


def test_no_trip_starts_at_a_site_where_none_can_end():
    """S lies on the way out of a one-way ring, and no day has time for a second lap."""
    ring = list("0SABCDEP")
    instance = ctpr.Instance(
        nodes=ring,
        arcs=[(tail, head, 1) for tail, head in zip(ring, [*ring[1:], "0"], strict=True)],
        demands=[(stop, 1, [stop]) for stop in "ABCDE"],
        depot="0",
        fleet=[{"name": "van", "capacity": 1, "fixed_cost": 100}],
        disposal=[("S",), ("P",)],
        max_duration=15,
    )
    result = ctpr.solve(instance, "branch-price", splits=False, work_limit=3, **ALONE)
    assert is_proof_of(result, 5 * 108) and result.statistics["nodes"] < 10


def test_a_checkpoint_goes_on_to_the_optimum(tmp_path):
    instance, file = random_fleet_case(790), tmp_path / "tree"
    whole = ctpr.solve(instance, "branch-price", **ALONE).statistics
    within_the_tree = (whole["root_work"] + whole["work"]) / 2
    first = ctpr.solve(instance, "branch-price", checkpoint=file, work_limit=within_the_tree, **ALONE)
    assert first.status != "optimal" and first.statistics["nodes"] > 1
    assert is_proof_of(ctpr.solve(instance, "branch-price", checkpoint=file, **ALONE), 469.8)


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
