from collections import Counter
from itertools import pairwise

import pytest
import tiny
from public_data import ROOT

import ctpr
from ctpr.cuts.families import capacity

SMALL = ctpr.read(ROOT / "instances" / "small" / "sparse-n16-d8-w40-m3-s1.json")
METHODS = ["rn", "cg", "branch-cut", "branch-price"]
QUICK = {"warm_start": "none", "work_limit": 5}


def renamed(instance):
    """With ids that are not the network's numbers."""
    return instance.replace(
        nodes=[ctpr.Node(f"v{node.id}", node.x, node.y) for node in instance.nodes],
        arcs=[(f"v{tail}", f"v{head}", cost) for tail, head, cost in instance.arc_list()],
        demands=[(f"v{node}", amount, [f"v{j}" for j in prefers]) for node, amount, prefers in instance.demands],
        depot=f"v{instance.depot}",
    )


def left_side(cut, relaxation):
    total = sum(
        by * flow for S, by in cut.sets.items() for (u, v), flow in relaxation.flows.items() if u in S and v not in S
    )
    for name in ("opened", "flows", "shares"):
        total += sum(by * getattr(relaxation, name).get(key, 0) for key, by in getattr(cut, name).items())
    return total


@pytest.mark.parametrize("step", ["lp", "root"])
@pytest.mark.parametrize("method", METHODS)
def test_asking_changes_nothing(method, step):
    instance = tiny.CASES["full-fleet"] if method in ("rn", "cg") else SMALL
    asked, plain = (
        ctpr.relax(instance, method, step, **QUICK).result,
        ctpr.solve(instance, method, stop_at=step, **QUICK),
    )
    assert (asked.method, asked.lower_bound, asked.cost) == (method, plain.lower_bound, plain.cost)
    assert asked.statistics["work"] == plain.statistics["work"]


@pytest.mark.parametrize("method", METHODS)
def test_the_solution_is_in_the_ids_of_the_instance_and_costs_the_value(method):
    instance = renamed(SMALL).replace(stop_cost=0)
    relaxation = ctpr.relax(instance, method, "lp", **QUICK)
    costs, balance = {(tail, head): cost for tail, head, cost in instance.arc_list()}, Counter()
    assert relaxation.is_complete and relaxation.value == pytest.approx(relaxation.result.lower_bound, rel=5e-4)
    assert sum(costs[arc] * flow for arc, flow in relaxation.road_flows.items()) == pytest.approx(relaxation.value)
    for (tail, head), flow in relaxation.flows.items():
        balance.update({tail: flow, head: -flow})
    assert max(map(abs, balance.values())) < 1e-6
    assert (relaxation.shares is None) == (method == "branch-cut")
    for number, demand in enumerate(instance.demands):
        assert sum(relaxation.opened.get(stop, 0) for stop in demand.prefers) > 0
        if relaxation.shares:
            assert sum(relaxation.shares.get((number, stop), 0) for stop in demand.prefers) > 1 - 1e-6


def test_the_tours_of_the_master_add_up_to_its_flows_and_its_duals_to_its_value():
    relaxation, legs = ctpr.relax(SMALL, "branch-price", "lp", splits=False, **QUICK), Counter()
    for tour in relaxation.tours:
        for leg in pairwise([SMALL.depot, *tour.stops, SMALL.depot]):
            legs[leg] += tour.weight * (leg[0] != leg[1])
    assert +legs == pytest.approx(relaxation.flows)
    assert sum(tour.weight * tour.cost for tour in relaxation.tours) == pytest.approx(relaxation.value)
    served = sum(relaxation.duals[f"serve_once_d{demand}"] for demand in range(len(SMALL.demands)))
    assert served + SMALL.vehicles * relaxation.duals["fleet"] == pytest.approx(relaxation.value)


@pytest.mark.parametrize("method", ["rn", "branch-cut", "branch-price"])
def test_tight_cuts_keep_the_name_of_a_users_family_and_hold_with_equality(method):
    def mine(point):
        return capacity.separate(point)

    # The flows do not tell a stop at the depot from the depot.
    demands = [(node, amount, [j for j in stops if j != SMALL.depot] or [1]) for node, amount, stops in SMALL.demands]
    relaxation = ctpr.relax(renamed(SMALL.replace(demands=demands)), method, "lp", cuts=[mine], **QUICK)
    assert any(cut.dual > 0 for cut in relaxation.cuts["mine"])
    for cut in (cut for cuts in relaxation.cuts.values() for cut in cuts):
        assert left_side(cut, relaxation) == pytest.approx(cut.at_least, abs=1e-5), str(cut)
        assert relaxation.duals[cut.name] == cut.dual


def test_cuts_from_the_compact_root_keep_their_family_in_the_master():
    instance = ctpr.read(ROOT / "instances" / "small" / "sparse-n12-d6-w60-m2-s1.json")
    relaxation = ctpr.relax(instance, "branch-price", "root", cuts="capacity", splits=False, **QUICK)
    found_in_the_master = relaxation.result.statistics["cuts"]["capacity"]["cuts"]
    assert relaxation.tours and len(relaxation.cuts["capacity"]) > found_in_the_master


def test_a_plan_that_is_proven_without_a_master_stands_for_it():
    relaxation = ctpr.relax(tiny.CASES["lane"].replace(vehicles=1), "branch-price", "root", **QUICK)
    [tour] = relaxation.tours
    assert (tour.weight, tour.stops, tour.shares) == (1, (1,), {(0, 1): 1, (1, 1): 1})
    assert relaxation.value == relaxation.result.cost == 85 and relaxation.flows == {(0, 1): 1, (1, 0): 1}


@pytest.mark.parametrize("method", ["branch-cut", "branch-price"])
def test_a_step_that_a_limit_cuts_short_says_so(method):
    whole = ctpr.relax(SMALL, method, "root", **QUICK)
    part = ctpr.relax(SMALL, method, "root", warm_start="none", work_limit=whole.result.statistics["work"] / 2)
    assert whole.is_complete and not part.is_complete and "(cut short)" in str(part)


def test_an_instance_without_a_plan_has_no_solution(tmp_path):
    relaxation = ctpr.relax(tiny.CASES["fleet-too-small"], "branch-cut")
    assert relaxation.value is None and relaxation.result.status == "infeasible" and not relaxation.flows
    with pytest.raises(ctpr.SolverError, match="the fleet is too small"):
        relaxation.export(tmp_path / "none.lp")


@pytest.mark.parametrize(("method", "step", "cause"), [("search", "lp", "branch-cut"), ("rn", None, "lp or root")])
def test_bad_arguments(method, step, cause):
    with pytest.raises(ctpr.InputError, match=cause):
        ctpr.relax(SMALL, method, step)
