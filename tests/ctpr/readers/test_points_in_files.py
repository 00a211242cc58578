import json

import networkx as nx
import numpy as np
import pytest
from samples import ATSP, DAT, JSON, STTSP, VRP, costs, edited

import ctpr
from ctpr import CollectionPoint, InputError, Plan, PointRule, Tour, Visit
from ctpr.files.sol_file import check_sol

KEYS = {
    "point_cost": 10,
    "point_capacity": 7.5,
    "max_points": 2,
    "points": [{"node": 2, "cost": 0, "duration": 1.5}],
    "point_rules": [{"nodes": [1, 2], "at_least": 1}],
}
COSTS = {"demands": [{"node": 1, "amount": 3, "prefers": [1, 2], "costs": [0, 7]}, json.loads(JSON)["demands"][1]]}
TIMED = edited(VRP, "DEPOT_SECTION", "DISTANCE : 30\nSERVICE_TIME_SECTION\n1 0\n2 4\n3 9\nDEPOT_SECTION")


def lane(version=2, **keys):
    return json.dumps(json.loads(JSON) | {"format": f"ctpr-instance/{version}"} | keys)


def written(instance, folder):
    ctpr.write(instance, folder / "written.json")
    return (folder / "written.json").read_text()


def test_every_key_is_read(read):
    instance = read(lane(**KEYS, **COSTS))
    assert (instance.point(1), instance.point(2), instance.max_points) == ((10, 7.5, 5), (0, 7.5, 1.5), 2)
    assert instance.point_rules == (PointRule((1, 2), at_least=1),)
    assert [demand.costs for demand in instance.demands] == [(0, 7), None]


@pytest.mark.parametrize("keys", [*({key: value} for key, value in KEYS.items()), COSTS, {"point_capacity": 0}])
def test_each_key_survives_a_file_and_a_graph(read, tmp_path, keys):
    instance = read(lane(**keys))
    assert instance != read(JSON)
    assert json.loads(written(instance, tmp_path)) == json.loads(lane(**keys))
    graph = ctpr.to_networkx(instance)
    assert ctpr.from_networkx(graph) == instance
    graph.graph = json.loads(json.dumps(graph.graph))
    assert ctpr.from_networkx(graph) == instance


def test_keys_that_change_nothing_are_not_written(read, tmp_path):
    idle = read(lane(point_cost=0, max_points=None, points=[], point_rules=[]))
    assert json.loads(written(idle, tmp_path)) == json.loads(JSON)


def test_the_first_format_passes_over_the_keys_and_says_so(read, caplog):
    assert read(lane(1, **KEYS | {"points": "mine"}, **COSTS)) == read(JSON)
    [notice] = caplog.messages
    assert 'need "format": "ctpr-instance/2", and are not used: point_cost, point_capacity, max_points' in notice
    assert notice.endswith("points, point_rules, costs")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fleet": [{"name": "van", "capacity": 5}]}, "capacity must not be given beside it"),
        ({"Disposal": [{"cost": 1}]}, r"disposal\[0\]: 'node' is missing"),
        ({"loading_duration": -2}, "loading_duration must not be negative"),
        ({"point_costs": 2}, "did you mean 'point_cost'"),
        ({"points": {"node": 1}}, "points must be a list"),
        ({"points": [{"cost": 1}]}, r"points\[0\]: 'node' is missing"),
        ({"points": [{"node": 1, "capacty": 1}]}, "did you mean 'capacity'"),
        ({"points": [{"node": 0}]}, "node 0 is on no demand's list"),
        ({"demands": [{"node": 1, "amount": 1, "prefers": [1], "cost": [1]}]}, "did you mean 'costs'"),
    ],
)
def test_bad_keys_are_refused_by_name(read, keys, message):
    with pytest.raises(InputError, match=message):
        read(lane(**keys))


def test_options_replace_the_plain_numbers_and_keep_single_points(read):
    instance = read(lane(**KEYS), point_cost=3, point_capacity=9, max_points=1)
    assert (instance.point(1)[:2], instance.point(2)[:2], instance.max_points) == ((3, 9), (0, 9), 1)


@pytest.mark.parametrize(("share", "capacity"), [(0.1, 4), (0.8, 5.6)])
def test_a_share_gives_a_capacity_that_holds_every_first_choice(read, share, capacity):
    assert read(JSON, point_share=share).point_capacity == pytest.approx(capacity)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (JSON, {"point_cost": -1}, "point cost must be a number from 0"),
        (JSON, {"max_points": 0}, "max points must be a whole number from 1"),
        (JSON, {"point_share": 5}, "point share must be a number from 0 to 1"),
        (JSON, {"point_share": 0.5, "point_capacity": 3}, "only one of them"),
        (JSON, {"ring_star": 3}, "has its own"),
        (STTSP, {"ring_star": 3}, "a distance between every two nodes"),
        (ATSP, {"ring_star": 11}, "from 0 to 10"),
        (ATSP, {"ring_star": 3, "walk": 1}, "takes no walk"),
        (lane(demands=[{"node": 1, "amount": 1, "costs": [2]}]), {"walk": 30}, "prefers, which is missing"),
        (lane(demands=[{"node": 1, "amount": 1, "prefers": [1], "costs": [2]}]), {"walk": 30}, "has its own"),
    ],
)
def test_bad_options_are_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_walk_may_be_what_puts_a_point_on_a_list(read):
    text = lane(demands=[{"node": 1, "amount": 1}], points=[{"node": 2, "cost": 4}])
    assert read(text, walk=30).points == (CollectionPoint(2, cost=4),)
    with pytest.raises(InputError, match="node 2 is on no demand's list"):
        read(text, walk=29)


def test_the_garage_is_no_point_however_often_the_file_is_converted(read, tmp_path):
    one, two = (
        Plan((Tour(tuple(stops)),)) for stops in ([Visit(3, 0), Visit(2, 40)], map(Visit, (3, 1, 2), (0, 20, 20)))
    )
    first = read(DAT, vehicles=1, point_cost=60, max_points=1)
    assert ctpr.check(first, one).cost_parts["points"] == 60
    assert ctpr.check(first, one)
    assert [violation.rule for violation in ctpr.check(first, two).violations] == ["max_points"]
    assert read(written(first, tmp_path)) == first
    second = read(written(first, tmp_path), point_cost=7, max_points=2)
    assert second == read(DAT, vehicles=1, point_cost=7, max_points=2)
    assert (ctpr.check(second, two).ok, ctpr.check(second, two).cost_parts["points"]) == (True, 14)
    assert read(written(read(DAT, point_cost=60), tmp_path), point_cost=0) == read(DAT)


def test_a_garage_that_a_file_makes_pay_is_pointed_out(read, tmp_path, caplog):
    read(written(read(DAT).replace(point_cost=5), tmp_path))
    assert "the garage, node 3, pays a point cost" in caplog.text


def test_service_times_count_towards_the_limit_only(read):
    assert read(TIMED).points == (CollectionPoint(2, duration=4), CollectionPoint(3, duration=9))
    assert [point.node for point in read(TIMED, walk=3).points] == [1, 2, 3]
    plan = Plan((Tour((Visit(2, 6), Visit(3, 7))),))
    verdicts = [ctpr.check(read(TIMED, capacity=13, max_duration=limit), plan) for limit in (25, 24.9)]
    assert [(verdict.ok, verdict.cost) for verdict in verdicts] == [(True, 12), (False, 12)]
    with pytest.raises(InputError, match="line 19: service time"):
        read(edited(TIMED, "3 9", "3 -9"))


def test_a_ring_star_prices_driving_and_walking(read):
    instance = read(ATSP, ring_star=3)
    assert (costs(instance)[1, 2], costs(instance)[2, 1], instance.vehicles) == (3, 6, 1)
    assert instance.demands == (
        ctpr.Demand(1, 0, (1,)),
        ctpr.Demand(2, 0, (2, 3, 1), (0, 7, 14)),
        ctpr.Demand(3, 0, (3, 1, 2), (0, 7, 14)),
    )


def test_a_stated_cost_without_shortcuts_includes_the_points(tmp_path):
    instance = ctpr.from_matrix([[0, 1, 5], [1, 0, 1], [5, 1, 0]], {2: 1}, point_cost=100)
    for cost, is_right in ((104, True), (110, True), (10, False), (4, False)):
        (tmp_path / "plan.sol").write_text(f"Route #1: 2\nCost {cost}\n")
        assert check_sol(tmp_path / "plan.sol", instance, None).ok == is_right


def test_matrices_and_graphs_take_the_numbers_and_demands_costs():
    numbers = {"point_cost": 2, "point_capacity": 3, "max_points": 1}
    graph = nx.DiGraph([(0, 1, {"weight": 1}), (1, 0, {"weight": 1})], points=np.zeros((2, 2)))
    for row in ((1, 2, [1, 0], [0, 5]), ctpr.Demand(1, 2, (1, 0), (0, 5))):
        from_graph = ctpr.from_networkx(graph, depot=0, demands=[row], **numbers)
        for instance in (ctpr.from_matrix([[0, 1], [1, 0]], [row], **numbers), from_graph):
            assert {key: getattr(instance, key) for key in numbers} == numbers
            assert instance.demands[0].costs == (0, 5)


def test_a_frame_of_demands_may_have_costs():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"amount": [1, 2], "prefers": [[0], [1, 0]], "costs": [np.nan, [0, 5]]})
    assert [demand.costs for demand in ctpr.from_matrix([[0, 1], [1, 0]], frame).demands] == [None, (0, 5)]
