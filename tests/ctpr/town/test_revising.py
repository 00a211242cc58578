"""Editing the table of stops, and revising a plan, in the village with two kinds of truck."""

import csv
import json
import math

import openpyxl
import pytest
from towns import AUDIT, VILLAGE, Sketch, rows, run

import ctpr
from ctpr.town.details import town_details
from ctpr.town.plans.moves import same_homes

FLEET = VILLAGE.with_name("village-fleet.csv")
GARAGE, PLANT = (54.6997, 1.993), (54.69, 1.95)
OPTIONS = "--place", "Doggerby", "--waste-per-person", 9, "--fleet", FLEET, "--container", 100
OPTIONS += "--depot", "{},{}".format(*GARAGE), "--disposal", "{},{}".format(*PLANT)


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """The folder of a plan with a walk of 50 m, which needs the small truck."""
    sketch = Sketch(folder := tmp_path_factory.mktemp("village"))
    sketch.build(*OPTIONS, walk=50, file=VILLAGE)
    outputs = "--output", folder / "map.geojson", "--output", folder / "map.gpx", "--points", folder / "points.csv"
    assert {tour.vehicle for tour in sketch.plan(*outputs).tours} == {"small", "large"}
    return folder


@pytest.fixture
def checked(old, tmp_path):
    """Gives what `check` says about the table after an edit."""

    def check(edit, without=(), delimiter=","):
        stops = rows(old / "stops.csv")
        edit(stops)
        with (tmp_path / "edited.csv").open("w", newline="") as file:
            columns = [name for name in rows(old / "stops.csv")[0] if name not in without]
            writer = csv.DictWriter(file, columns, extrasaction="ignore", delimiter=delimiter)
            writer.writeheader()
            writer.writerows(stops)
        outcome = run("check", old / "sketch.json", tmp_path / "edited.csv")
        return outcome.exit_code, outcome.output

    return check


def of_kind(stops, name):
    return [stop for stop in stops if stop["vehicle"] == name]


@pytest.mark.parametrize("without", [(), ("node",), ("latitude", "longitude"), ("stop", "quantity")])
def test_the_table_is_the_plan(old, checked, without):
    status, said = checked(lambda stops: None, without, ";")
    assert (status, f"valid, cost {ctpr.read_result(old / 'plan.json').cost:.2f}" in said) == (0, True)


def test_an_edited_table_is_mapped_in_its_new_order_and_still_ends_at_the_plant(old, checked, tmp_path):
    def swap(stops):
        stops[1]["stop"], stops[-1]["unload_at"] = "0.5", ""

    status, said = checked(swap)
    assert (status, "in the order of the column stop" in said) == (0, True)
    assert run("map", old / "sketch.json", tmp_path / "edited.csv", "--output", tmp_path / "again.csv").exit_code == 0
    before, after = rows(old / "stops.csv"), rows(tmp_path / "again.csv")
    assert [stop["node"] for stop in after[:2]] == [before[1]["node"], before[0]["node"]]
    assert after[-1]["unload_at"] == "1"


@pytest.mark.parametrize(
    ("edit", "status", "message"),
    [
        (lambda stops: stops.__delitem__(slice(1, 6)), 1, "cover: no stop is within the walk of"),
        (lambda stops: [stop.update(unload_at="") for stop in stops], 1, "capacity: trip 1 of tour"),
        (lambda stops: [stop.update(vehicle="Large") for stop in stops], 1, "not drive to the point on Net Loft Lane"),
        (lambda stops: [stop.update(vehicle="small", unload_at=1) for stop in stops], 1, "too long for its shift"),
        (lambda stops: of_kind(stops, "large")[0].update(vehicle="small"), 2, "has several vehicles"),
        (lambda stops: stops[0].update(vehicle="smal"), 2, "did you mean 'small'"),
        (lambda stops: stops[0].update(latitude=54.71), 2, "to move a stop, empty its cell for node"),
        (lambda stops: stops[0].update(latitude=54.71, node=""), 2, "line 2: no candidate is within 30 m"),
        (lambda stops: stops[0].update(node=999999), 2, "node 999999 is no candidate"),
        (lambda stops: stops[0].update(unload_at=2), 2, "unload_at is 2"),
        (lambda stops: stops[0].update(tour=""), 2, "the cell for tour is empty"),
        (lambda stops: stops.insert(0, stops[0] | {"unload_at": ""}), 2, "the same stop as line 2"),
    ],
)
def test_faulty_edits_are_named(checked, edit, status, message):
    found, said = checked(edit)
    assert found == status and message in said


def test_a_workbook_is_checked(old, tmp_path):
    book, stops = openpyxl.Workbook(), rows(old / "stops.csv")
    for cells in (stops[0].keys(), *(stop.values() for stop in stops)):
        book.active.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in cells])
    book.save(tmp_path / "stops.xlsx")
    assert "valid, cost" in run("check", old / "sketch.json", tmp_path / "stops.xlsx").output


def test_a_table_is_a_warm_start(old, tmp_path):
    options = "--method", "search", "--set", "iterations=1", "--output", tmp_path / "plan.json"
    assert run("solve", old / "sketch.json", "--warm-start", old / "stops.csv", *options).exit_code == 0
    assert ctpr.read_result(tmp_path / "plan.json").cost <= ctpr.read_result(old / "plan.json").cost + 1e-6


def revised(old, folder, *options, walk=50, plan="plan.json", more=()):
    Sketch(folder).build(*options, walk=walk, file=VILLAGE)
    files = old / "sketch.json", old / plan, folder / "sketch.json"
    outputs = "--output", folder / "plan.json", "--moves", folder / "moves.csv"
    outcome = run("revise", *files, *outputs, "--work-limit", 0.3, "--quiet", *more)
    assert outcome.exit_code == 0, outcome.output
    assert run("map", files[2], folder / "plan.json", "--output", folder / "map.geojson").exit_code == 0
    return [move for move in rows(folder / "moves.csv") if move["changed"] == "point"]


def audited(folder, **changes):
    files = VILLAGE, folder / "sketch.json", folder / "plan.json", folder / "map.geojson"
    (fleet := folder / "plain.csv").write_text(changes.pop("table", FLEET.read_text()).replace(" (kg)", ""))
    more = {key: changes.pop(key) for key in ("points", "gpx", "revised") if key in changes}
    terms = AUDIT["Terms"](loading=0.5, garage=GARAGE, disposal=(PLANT,), container=100)._replace(**changes)
    return "\n".join(AUDIT["audit"](*files, terms, fleet, **more))


@pytest.mark.parametrize("plan", ["plan.json", "stops.csv"])
def test_forbidding_a_point_moves_only_the_homes_near_it(old, tmp_path, plan):
    point = max(rows(old / "points.csv"), key=lambda row: int(row["households"]))
    (veto := tmp_path / "no.csv").write_text("lat,lon\n{latitude},{longitude}".format(**point))
    moved = revised(old, tmp_path, *OPTIONS, "--forbid", veto, plan=plan)
    assert int(point["households"]) <= len(moved) <= 25
    change = old / "map.geojson", float(point["latitude"]), float(point["longitude"])
    assert audited(tmp_path, revised=(*change, 150)) == ""
    assert audited(tmp_path, revised=(*change, 0)).count("has another point") == len(moved)
    assert "a stop is at the forbidden point" in audited(old, revised=(*change, 150))


def test_homes_move_only_as_far_as_it_pays(old, tmp_path):
    assert revised(old, tmp_path, *OPTIONS, walk=100, more=("--move-cost", 1e5)) == []
    assert len(revised(old, tmp_path, *OPTIONS, walk=100, more=("--move-cost", 0))) > 50


def test_points_outlast_new_ids_and_another_fleet(old, tmp_path):
    (school := tmp_path / "school.csv").write_text("lat,lon\n54.699674,1.994276")
    moved = revised(old, tmp_path, "--place", "Doggerby", "--vehicles", 3, "--require", school)
    assert len(moved) < 20


def test_homes_are_known_again_in_a_register_that_rounds_their_positions(old, tmp_path):
    revised(old, tmp_path, *OPTIONS, "--households", VILLAGE.with_name("village-households.csv"))
    towns = (town_details(ctpr.read(folder / "sketch.json")) for folder in (tmp_path, old))
    assert sorted(same_homes(*towns)) == list(range(203))


def test_an_old_plan_on_a_new_instance_gets_a_hint_and_a_wrong_pair_is_refused(old, tmp_path):
    Sketch(tmp_path).build("--place", "Doggerby", file=VILLAGE)
    new, output = tmp_path / "sketch.json", tmp_path / "new.json"
    assert "use ctpr revise" in run("check", new, old / "plan.json").output
    assert "ctpr revise" in run("solve", new, "--warm-start", old / "plan.json").stderr
    assert "it is no plan for" in run("revise", new, old / "plan.json", new, "--output", output).stderr


def test_the_audit_finds_faults_of_days_and_points(old, tmp_path):
    assert audited(old, points=old / "points.csv", gpx=old / "map.gpx") == ""
    table = FLEET.read_text()
    for changes, finding in [
        ({"table": table.replace("240,5,", "240,9,")}, "maxweight=7.5"),
        ({"table": table.replace("large,2000", "large,900")}, "is overloaded"),
        ({"table": table.replace(",240,", ",60,")}, "outlasts the shift"),
        ({"table": table.replace("2000,1,", "2000,0,")}, "which may make 0"),
        ({"table": table.replace("small", "tiny")}, "'small' is not in the fleet"),
        ({"disposal": ((54.6, 1.9),)}, "unloads where it is at no disposal site"),
        ({"garage": PLANT}, "does not start and end at the garage"),
        ({"loading": 0.4}, "is said to take"),
        ({"point_capacity": 50}, "overflows"),
        ({"max_points": 9}, "more than the budget"),
        ({"container": 50, "points": old / "points.csv"}, "containers for"),
    ]:
        assert finding in audited(old, **changes)

    for name in ("sketch.json", "map.geojson"):
        (tmp_path / name).write_bytes((old / name).read_bytes())
    plan = json.loads((old / "plan.json").read_text())
    stops = max(plan["tours"], key=lambda tour: len(tour["stops"]))["stops"]
    stops[0]["quantity"] = math.floor(stops[0]["quantity"] / 2)
    del stops[-1]["unload_at"], stops[1:6]
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    found = audited(tmp_path, points=old / "points.csv", gpx=old / "map.gpx")
    for finding in ("home loaded", "other trips", "have no point", "is brought, but", "other points", "its GPX route"):
        assert finding in found
