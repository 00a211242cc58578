import copy
import math
import pickle

import pytest

import ctpr
from ctpr import Demand, InputError, Instance, Plan, Tour, Visit

STREET = Instance(
    nodes=["yard", "mill", "pond", "barn"],
    arcs=[("yard", "mill", 60), ("mill", "pond", 25), ("pond", "barn", 10), ("barn", "yard", 55)],
    demands=[("mill", 5, ["mill", "pond", "barn"], [1, 7, 9]), ("pond", 4, ["pond"])],
    depot="yard",
    vehicles=2,
    capacity=10,
    stop_cost=5,
)
BOTH = Plan((Tour((Visit("mill", 5), Visit("pond", 4))),))
POND = Plan((Tour((Visit("pond", 9),)),))
SPLIT = Plan((Tour((Visit("pond", 4),)), Tour((Visit("pond", 5),))))


def priced(costs):
    return {"demands": [("mill", 5, ["mill", "pond"], costs)]}


def rule(**keys):
    return {"point_rules": [{"nodes": ["mill", "pond"]} | keys]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": [{"node": "yard"}]}, "points[0]: node 'yard' is on no demand's list"),
        ({"points": [{"node": "moon"}]}, "points[0]: unknown node 'moon'"),
        ({"points": [("mill", 1), ("mill", 2)]}, "points[1]: node 'mill' is given twice"),
        ({"points": [{"node": "mill", "cost": -1}]}, "at node 'mill': cost must not be negative"),
        ({"points": [{"node": "mill", "capacity": math.nan}]}, "capacity must be finite"),
        ({"points": [{"node": "mill", "costs": 1}]}, "did you mean 'cost'"),
        ({"point_cost": -1}, "point_cost must not be negative"),
        ({"point_capacity": "8"}, "point_capacity must be a number"),
        ({"max_points": 1.5}, "max_points must be a whole number"),
        (priced([0, -1]), "demands[0], at node 'mill': costs[1] must not be negative"),
        (priced([3, 2]), "go from 3 at node 'mill' to 2 at node 'pond'"),
        (priced([0]), "costs has 1 entries, and prefers has 2"),
        (priced(4), "costs must be a list"),
        (rule(), "point_rules[0]: it needs at_least, at_most or both"),
        (rule(at_least=2, at_most=1), "at_least is 2, which is above at_most, 1"),
        (rule(at_least=3), "the rule has only 2 nodes"),
        (rule(at_most=-1), "at_most must be a whole number"),
        (rule(nodes=[], at_most=1), "its list of nodes is empty"),
        (rule(nodes="mill", at_most=1), "nodes must be a list"),
        (rule(nodes=["yard"], at_most=1), "point_rules[0]: node 'yard' is on no demand's list"),
    ],
)
def test_bad_keys_are_refused_by_name(changes, message):
    with pytest.raises(InputError) as refusal:
        STREET.replace(**changes)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("plan", "parts"),
    [(BOTH, (150, 10, 22, 1)), (POND, (150, 5, 12, 7)), (SPLIT, (300, 10, 12, 7))],
)
def test_a_point_is_paid_once_and_a_demand_where_it_is_served(plan, parts):
    verdict = ctpr.check(STREET.replace(point_cost=10, points=[{"node": "pond", "cost": 12}]), plan)
    assert verdict.cost_parts == dict(zip(("travel", "stops", "points", "demands"), parts, strict=True))
    assert (verdict.ok, verdict.cost) == (True, sum(parts))


@pytest.mark.parametrize(
    ("changes", "broken", "by"),
    [
        ({"point_capacity": 9}, None, []),
        ({"point_capacity": 8.999}, "point_capacity", [POND, SPLIT]),
        ({"point_capacity": 4, "points": [{"node": "pond", "capacity": 9}]}, "point_capacity", [BOTH]),
        ({"max_points": 1}, "max_points", [BOTH]),
        (rule(at_most=1), "point_rules", [BOTH]),
        (rule(at_least=2), "point_rules", [POND, SPLIT]),
        ({"max_duration": 160, "points": [{"node": "mill", "duration": 5.1}]}, "max_duration", [BOTH]),
    ],
)
def test_the_checker_names_the_broken_rule(changes, broken, by):
    for plan in (BOTH, POND, SPLIT):
        violations = ctpr.check(STREET.replace(**changes), plan).violations
        assert [violation.rule for violation in violations] == [broken] * (plan in by)


def test_a_demand_with_costs_is_still_three_items():
    node, amount, prefers = demand = STREET.demands[0]
    assert (node, amount, prefers, demand.costs) == ("mill", 5, ("mill", "pond", "barn"), (1, 7, 9))
    with pytest.raises(AttributeError):
        demand.costs = None


def test_demands_that_differ_in_costs_differ():
    plain, dear = Demand(1, 2, (1,)), Demand(1, 2, (1,), (3,))
    assert plain == (1, 2, (1,))
    assert hash(plain) == hash((1, 2, (1,)))
    assert dear not in (plain, (1, 2, (1,)), Demand(1, 2, (1,), (4,)))
    assert len({plain, dear, Demand(1, 2, (1,), (3,))}) == 2


def test_copies_keep_the_costs():
    demand = STREET.demands[0]
    assert [demand] * 2 == [pickle.loads(pickle.dumps(demand)), copy.deepcopy(demand)]
    assert pickle.loads(pickle.dumps(STREET)).demands[0].costs == (1, 7, 9)
    assert demand._replace(amount=1).costs == STREET.replace(vehicles=1).demands[0].costs == (1, 7, 9)
    assert demand._replace(costs=None) == demand[:]
