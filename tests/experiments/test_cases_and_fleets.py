import json
import subprocess
import sys

import pytest
from click.testing import CliRunner
from public_data import ROOT, needs_data
from samples import VRP
from with_fleets import WORKED, optimum

import ctpr
from ctpr.cli import main
from ctpr.experiments.experiment import read_instance
from ctpr.experiments.planning import Planner
from ctpr.experiments.stored_plans import stored_plans
from ctpr.experiments.suite import read_suite

PYVRP = "[methods]\npyvrp = { time_limit = 0.3 }\n"
VAN, TRUCK = '{ name = "van", capacity = 4 }', '{ name = "truck", capacity = 9, fixed_cost = 3 }'


def planned(lab, group, top=""):
    lab.suite.write_text(f"{top}\n[[instances]]\n{group}\n{PYVRP}")
    (planner := Planner(read_suite(lab.suite), lab.suite, lab.output)).save()
    return {name: (case, read_instance(lab.output, case)) for name, case in planner.experiment.cases.items()}


def write_week(lab, **changes):
    """A depot, three customers and a site, on a line."""
    kinds = ["depot", "customer", "customer", "customer", "intermediateFacility"]
    features = [
        {
            "properties": {"id": at, "type": kind, "demand": 4.0 * (kind == "customer"), "service": float(at)},
            "geometry": {"coordinates": [9 + at / 100, 45]},
        }
        for at, kind in enumerate(kinds)
    ]
    week = {
        "info": {"numVehicles": 2, "maxCapacity": 5, "maxDuration": 112},
        "features": features,
        "duration": [[10 * abs(one - other) for other in range(5)] for one in range(5)],
    }
    (lab.root / "week.geojson").write_text(json.dumps(week | changes))
    (lab.root / "days.csv").write_text("file,day,value,customers\nweek.geojson,0,100,1 3\nweek.geojson,1,80,2\n")


@pytest.mark.parametrize("source", ['files = "lane.json"', 'generate = "sparse"\nnodes = 8'])
def test_a_list_of_fleets_gives_an_instance_for_each(lab, source):
    keys = f"fleet = [[{VAN}], [{VAN}, {TRUCK}]]\ndisposal = [{{ node = 1 }}]\nloading_duration = 2"
    found = planned(lab, f"{source}\n{keys}")
    assert [[kind.name for kind in instance.fleet] for _, instance in found.values()] == [["van"], ["van", "truck"]]
    assert {(instance.disposal, instance.loading_duration) for _, instance in found.values()} == {(((1, 0, None),), 2)}
    assert all(word in list(found)[1] for word in ("-fleetvan+truck.", "-disposal1", "-loadingduration2"))


def test_fleets_with_the_same_names_are_told_apart(lab):
    assert len(planned(lab, f'files = "lane.json"\nfleet = [[{VAN}], [{VAN.replace("4", "5")}]]')) == 2


def test_each_row_of_a_table_is_a_case_with_its_own_value(lab):
    (lab.root / "a.vrp").write_text(VRP)
    (lab.root / "cases.csv").write_text("file,vehicles,max_duration,value\na.vrp,1,20,16\na.vrp,2,,15\na.vrp,3,9,1\n")
    found = planned(lab, 'cases = "cases.csv"\nknown = "cases.csv"\nexclude = "*vehicles3*"\ndisposal = { node = 1 }')
    assert {name: (case.known.cost, own.vehicles, own.max_duration) for name, (case, own) in found.items()} == {
        "a-vehicles1-maxduration20-disposal1": (16, 1, 20),
        "a-vehicles2-disposal1": (15, 2, None),
    }
    with pytest.raises(ctpr.InputError, match="vehicles is set both by the group and by its table"):
        planned(lab, 'cases = "cases.csv"\nvehicles = 2')


@pytest.mark.parametrize(
    "table",
    [
        b"File; Vehicles ;Max Duration;Value\r\n;;;\r\na.vrp; 1.0;2E+01;16\r\n  \r\n",
        "file\tvehicles\tmax-duration\tvalue\na.vrp\t1\t20\t16\n".encode("utf-16"),
    ],
)
def test_a_table_may_be_saved_by_a_spreadsheet(lab, table):
    (lab.root / "a.vrp").write_text(VRP)
    (lab.root / "cases.csv").write_bytes(table)
    ((case, instance),) = planned(lab, 'cases = "cases.csv"\nknown = "cases.csv"').values()
    assert (case.name, case.known.cost, instance.max_duration) == ("a-vehicles1-maxduration20", 16, 20)


def test_a_misspelt_column_is_not_passed_over(lab):
    (lab.root / "cases.csv").write_text("file,max_duraton\nlane.json,20\n")
    with pytest.raises(ctpr.InputError, match=r"unknown column 'max_duraton' \(did you mean 'max_duration'"):
        planned(lab, 'cases = "cases.csv"')


def test_a_day_serves_its_customers_and_service_takes_time_but_costs_nothing(lab):
    write_week(lab)
    (case, day), (other, _) = planned(lab, 'cases = "days.csv"', 'known = "days.csv"').values()
    assert (case.name, case.known.cost, other.known.cost) == ("week-day0", 100, 80)
    assert [node.id for node in day.nodes] == [0, 1, 3, 4] and day.crs == "EPSG:4326"
    assert optimum(day, False) == 100  # two trips, with 1 + 3 at the customers and twice 4 at the site
    (_, shorter), _ = planned(lab, 'cases = "days.csv"\nmax_duration = 111').values()
    assert optimum(shorter, False) == 160


@pytest.mark.parametrize(
    ("changes", "customers", "cause"),
    [
        ({}, "1 4", "days.csv: line 2: .*week.geojson: it has no customer 4"),
        ({}, "", "line 2: its cell under 'customers' is empty"),
        ({}, "1 3 1", "customer 1 is listed twice"),
        ({}, "1 x", "line 2: a customer must be a number"),
        ({"info": {}}, "1", "not a PVRP-IF file: info.numVehicles"),
        ({"duration": [[0]]}, "1", "duration must have 5 rows"),
    ],
)
def test_a_bad_day_names_the_cause(lab, changes, customers, cause):
    write_week(lab, **changes)
    (lab.root / "days.csv").write_text(f"file,day,customers\nweek.geojson,0,{customers}\n")
    with pytest.raises(ctpr.InputError, match=cause):
        planned(lab, 'cases = "days.csv"')


def test_plans_with_kinds_and_trips_are_stored_checked_and_reported(lab):
    ctpr.write(WORKED["unloading-at-the-garage"][0].replace(disposal=()), lab.root / "star.json")
    (lab.root / "known.csv").write_text("instance,cost\nstar,21\n")
    keys = f'fleet = [{VAN}]\ndisposal = [{{ node = 2 }}]\nsplits = false\nknown = "known.csv"'
    planned(lab, f'files = "star.json"\n{keys}')
    assert lab.run("--report").exit_code == 0 and (lab.output / "report.html").exists()
    (file,) = lab.output.glob("results/*/*.json")
    assert json.loads(file.read_text())["format"] == "ctpr-result/2"
    assert CliRunner().invoke(main, ["check", str(lab.root / "star.json"), str(file)]).exit_code == 0
    ((_, (plan,)),) = stored_plans([lab.output], [])
    assert {(tour.vehicle, tour.stops[-1].unload_at) for tour in plan.tours} == {("van", 2)}


def test_a_run_may_end_on_its_known_cost_and_then_counts_as_done(lab):
    write_week(lab)
    group = '[[instances]]\ncases = "days.csv"\nsplits = false\nknown = "days.csv"\n'
    lab.suite.write_text(f"{group}[methods]\npyvrp = {{ time_limit = 20 }}")
    script = [sys.executable, ROOT / "scripts/run_in_process.py", *lab.arguments, "--instance", "*day0*"]
    subprocess.run([*script, "--until-known"], check=True)
    assert lab.states() == ["done", "missing"]
    result = lab.records()[0].result
    assert (result.cost, result.interrupted, result.message) == (100, False, "ended on reaching the known cost")
    assert result.seconds < 20  # so its limit did not end it


@needs_data
@pytest.mark.parametrize(("name", "size"), [("fleets-golden", 25), ("trips-days", 259), ("trips-multi", 36)])
def test_the_benchmarks_have_all_their_instances_and_values(tmp_path, name, size):
    path = ROOT / f"instances/suites/{name}.toml"
    cases = Planner(read_suite(path), path, tmp_path).experiment.cases.values()
    assert len(cases) == size and all(case.known.cost for case in cases)
