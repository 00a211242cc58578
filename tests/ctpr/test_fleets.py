import json
import pickle

import exhaustive
import numpy as np
import pytest
from click.testing import CliRunner
from public_data import ROOT
from tiny import random_case
from with_fleets import CORNER, WORKED, best_plan, every_worked_case, optimum, random_fleet_case

import ctpr
from ctpr.cli import main
from ctpr.clock import Clock
from ctpr.network import Network
from ctpr.problem.route import NO_SITE, Route
from ctpr.problem.routes import is_feasible, to_plan, to_routes
from ctpr.running.counting import settled_by_counting

VAN = {"name": "van", "capacity": 5}
BEST = ctpr.Tour((ctpr.Visit("mill", 5, "plant"), ctpr.Visit("pond", 4, "plant")), vehicle="van")


@every_worked_case
def test_the_oracle_finds_what_was_worked_by_hand(instance, splits, best):
    assert optimum(instance, splits) == (best and pytest.approx(best))


@pytest.mark.parametrize("splits", [True, False])
def test_the_two_oracles_agree_on_plain_cases(splits):
    for case in (random_case(seed, 4, 3) for seed in range(40) if seed % 4):
        case = case.replace(capacity=np.ceil(case.capacity))
        assert optimum(case, splits) == pytest.approx(exhaustive.optimum(case, splits)), case


@pytest.mark.parametrize("splits", [True, False])
def test_checker_and_network_agree_with_the_oracle(splits):
    planned = 0
    for instance in map(random_fleet_case, range(70)):
        (cost, plan), network = best_plan(instance, splits), Network(instance)
        if plan is None:
            continue
        planned += 1
        assert settled_by_counting(network, splits, Clock()) is None, instance
        assert (verdict := ctpr.check(instance, plan, splits=splits)) and verdict.cost == pytest.approx(cost), instance
        assert is_feasible(network, routes := to_routes(network, plan), splits), instance
        assert (verdict := ctpr.check(instance, to_plan(network, routes), splits=splits)), (instance, verdict)
        assert verdict.cost == pytest.approx(cost) == network.cost(routes)
        for kind in range(network.fleet.num_kinds):
            network.fleet.distances(kind)
        assert network.cost(routes) == pytest.approx(cost)
    assert planned > 35


def test_the_cost_has_its_parts():
    parts = ctpr.check(CORNER, ctpr.Plan((BEST,))).cost_parts
    assert parts == {"travel": 230, "stops": 10, "points": 22, "demands": 0, "vehicles": 30, "unloading": 40}


def _tour(*visits, vehicle="van", path=()):
    return ctpr.Tour(tuple(ctpr.Visit(*visit) for visit in visits), path, vehicle)


@pytest.mark.parametrize(
    ("changes", "tours", "fault"),
    [
        ({}, [_tour(("mill", 5), ("pond", 4, "plant"))], "capacity: trip 1 of tour 1 carries 9, above 5"),
        ({}, [_tour(("mill", 5, "plant"), ("pond", 4))], "does not unload after its last stop"),
        ({}, [_tour(("mill", 5, "yard"), ("pond", 4, "plant"))], "'yard', which is no disposal site"),
        ({}, [_tour(*BEST.stops, vehicle="bus")], "unknown kind 'bus'"),
        ({}, [_tour(*BEST.stops, vehicle=None)], "does not name its kind"),
        ({}, [_tour(("mill", 5, "plant")), _tour(("pond", 4, "plant"))], "2 tours of the kind 'van', but only 1"),
        ({"max_duration": 288, "loading_duration": 1}, [BEST], "takes 289, above 288"),
        ({"fleet": [VAN | {"max_stops": 1}]}, [BEST], "makes 2 stops, above 1"),
        (
            {},
            [ctpr.Tour(BEST.stops, ("yard", "mill", "pond", "plant", "yard"), "van")],
            "does not pass its stop 'pond'",
        ),
        (
            {"fleet": [VAN | {"closed_arcs": [("plant", "mill")]}]},
            [ctpr.Tour(BEST.stops, ("yard", *("mill", "pond", "plant") * 2, "yard"), "van")],
            "from 'plant' to 'mill', which is closed to its kind",
        ),
    ],
)
def test_the_checker_names_each_fault(changes, tours, fault):
    assert fault in str(ctpr.check(CORNER.replace(**changes), ctpr.Plan(tuple(tours))))


def test_two_trips_at_one_stop_are_a_split():
    instance = WORKED["two-trips-share-a-stop"][0]
    plan, network = best_plan(instance)[1], Network(instance)
    assert "two trips of tour 1 stop at node 3" in str(ctpr.check(instance, plan, splits=False))
    assert not is_feasible(network, to_routes(network, plan), splits=False)


def test_routes_that_break_a_rule_are_not_feasible():
    network = Network(CORNER)
    assert is_feasible(network, [Route((1, 2), 0, (0, 0))], True)
    broken = [Route((1, 2), 0, (NO_SITE, 0)), Route((1, 2), 1, (0, NO_SITE)), Route((1, 2), 2, (0, 0)), (1, 2)]
    assert not any(is_feasible(network, [route], True) for route in broken)
    assert not is_feasible(network, [Route((1,), 0, (0,)), Route((2,), 0, (0,))], True)


def test_time_caps_what_all_trips_of_a_tour_collect():
    instance = WORKED["two-trips-share-a-stop"][0].replace(vehicles=2, loading_duration=1, max_duration=27)
    network, twice, once = Network(instance), Route((1, 1), 0, (0, 0)), Route((1,), 0, (0,))
    assert not is_feasible(network, [twice], True)  # it has time for 3 of the 4
    assert ctpr.check(instance, to_plan(network, [twice, once]))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fleet": [VAN, VAN]}, r"fleet\[1\]: the name 'van' is used twice"),
        (
            {"fleet": [VAN | {"closed_arcs": [("mill", "yard")]}]},
            "'van': closed_arcs: unknown arc from 'mill' to 'yard'",
        ),
        ({"fleet": [VAN | {"closed_arcs": ["mill", "pond"]}]}, r"closed_arcs\[0\]: expected \[tail, head\]"),
        ({"capacity": 9}, "capacity must not be given beside it"),
        ({"vehicles": 2}, "vehicles must not be given beside it"),
        ({"fleet": [{"name": "van"}]}, "'capacity' is missing"),
        ({"fleet": [VAN | {"count": 0}]}, "count must be"),
        ({"fleet": [VAN | {"cost_factor": -1}]}, "cost_factor must not be negative"),
        ({"fleet": [VAN | {"fixedcost": 1}]}, "unknown key 'fixedcost'.*fixed_cost"),
        ({"fleet": [VAN | {"closed_arcs": [("pond", "plant")]}]}, "at node 'plant': no vehicle can reach"),
        ({"disposal": [("plant",), ("plant", 2)]}, "'plant' is given twice"),
        ({"disposal": [("tip",)]}, r"disposal\[0\]: unknown node 'tip'"),
        ({"loading_duration": -1}, "loading_duration must not be negative"),
    ],
)
def test_bad_keys_are_refused_by_name(changes, cause):
    with pytest.raises(ctpr.InputError, match=cause):
        CORNER.replace(**changes)


def test_instances_survive_a_file_and_a_pickle(tmp_path):
    for instance in [CORNER, *map(random_fleet_case, range(30))]:
        ctpr.write(instance, tmp_path / "case.json")
        assert json.loads((tmp_path / "case.json").read_text())["format"] == "ctpr-instance/2"
        assert ctpr.read(tmp_path / "case.json") == instance == pickle.loads(pickle.dumps(instance))


def test_a_result_is_of_the_second_format_only_if_its_plan_needs_that(tmp_path):
    for tour, version in ((BEST, 2), (_tour(("mill", 5), vehicle=None), 1)):
        result = ctpr.Result("corner", "mine", "feasible", 332, None, 0, (tour,))
        result.write(tmp_path / "result.json")
        assert json.loads((tmp_path / "result.json").read_text())["format"] == f"ctpr-result/{version}"
        assert ctpr.read_result(tmp_path / "result.json") == result == pickle.loads(pickle.dumps(result))


def test_a_visit_stays_a_pair_and_a_route_keeps_its_terms():
    assert tuple(BEST.stops[0]) == ("mill", 5) and BEST.stops[0] != ctpr.Visit("mill", 5) == ("mill", 5)
    route = Route.of_trips([[1, 2], [], [1]], [0, 1, 1], kind=2)
    assert route == pickle.loads(pickle.dumps(route)) == Route((1, 2, 1), 2, (NO_SITE, 0, 1)) != (1, 2, 1)


@pytest.mark.parametrize("method", ["rn", "cg", "branch-cut", "two-phase", "hygese"])
def test_other_methods_refuse_by_name(method):
    with pytest.raises(ctpr.InputError, match=f"{method} cannot honour .*fleet and disposal"):
        ctpr.solve(CORNER, method)


@pytest.mark.parametrize("command", [["check-cuts", "capacity"], ["check-rules", "examples/plugins/open_stops.py"]])
def test_the_testers_of_plugins_refuse_by_name(command, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    ctpr.write(CORNER, tmp_path / "corner.json")
    done = CliRunner().invoke(main, [*command, str(tmp_path / "corner.json"), "--trials", "0"])
    assert done.exit_code == 2 and "cannot honour fleet and disposal, which corner sets" in done.output
