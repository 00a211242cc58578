import csv
from pathlib import Path

import pytest
from browser import needs_browser, opened
from towns import CASES, PAPER, VILLAGE, Sketch, lat_lon, rows, run

from ctpr.errors import InputError
from ctpr.result import Result
from ctpr.savings.report import conclusions, write_report
from ctpr.savings.scenarios import Scenario, swiss_scenarios
from ctpr.savings.study import ScenarioResult, assess, compared

NAME = "<i>Ost</i> & $West/.."


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Homes of 2 and 6 inhabitants, at the depot and at the end of a 90 m lane."""
    sketch = Sketch(folder := tmp_path_factory.mktemp("savings"))
    sketch.road((0, 0), (90, 0))
    sketch.house(0, 15)
    sketch.house(90, 15, building__levels=7.5)
    sketch.boundary(NAME, -50, -50, 150, 50)
    command = "savings", sketch.save(), "--place", NAME, "--depot", lat_lon(0, 0), "--walk", 100, "--time-limit", 0.2
    command += *PAPER, "--output", folder / "out"
    outcome = run(*command)
    assert outcome.exit_code == 0, outcome.output
    return command, folder / "out"


def test_savings_worked_by_hand(study):
    with (study[1] / "savings.csv").open() as file:
        door, walking = ({k: float(v) for k, v in row.items() if v and k != "network"} for row in csv.DictReader(file))
    saved = 90 / 2 + 90 / 14 + 5
    assert (door["seconds"], door["points"], door["longest_walk"]) == pytest.approx((605 + saved, 2, 0), abs=0.1)
    assert (walking["seconds"], walking["points"]) == (605, 1)
    assert walking["percent_saved"] == pytest.approx(100 * saved / (605 + saved), abs=0.02)
    assert (walking["mean_walk"], walking["longest_walk"]) == (90 * 6 / 8, 90)
    assert (door["kilometres"], walking["kilometres"]) == pytest.approx((0.18, 0), abs=0.01)
    assert walking["kilometres_walked"] == pytest.approx(2 * (15 + 105) / 1000)
    assert (walking["total_cost"], walking["percent_gap"]) == pytest.approx((100 * 605 / 3600, 0), abs=0.01)


def test_money_counts_the_fleet_and_the_points_but_none_from_door_to_door(study, tmp_path):
    (fleet := tmp_path / "fleet.csv").write_text("name,capacity,fixed_cost,cost_factor\nvan,4,900,2\n")
    options = "--fleet", fleet, "--disposal", lat_lon(0, 0), "--point-cost", 360, "--max-points", 1, "--hour-cost", 3600
    outcome = run("savings", study[0][1], *options, "--walk", 100, "--time-limit", 0.5, "--output", tmp_path)
    door, walking = rows(tmp_path / "savings.csv")
    assert [(row["points"], float(row["point_cost"])) for row in (door, walking)] == [("2", 0), ("1", 360)]
    # Two trips, each with pulling up and away, and with turning in the plant's yard; and turning in the garage.
    assert float(walking["truck_cost"]) == pytest.approx(900 + 2 * (2 * 60 + 30) + 2 * (5 + 600) + 8 * 3, abs=0.5)
    assert "proven gap" in outcome.output and 0 <= float(walking["percent_gap"]) < 100


def test_the_plans_can_be_checked_and_a_second_call_solves_nothing(study):
    command, folder = study
    (result,) = (folder / "plans").glob("*-100-1.result.json")
    assert run("check", str(result).replace(".result", ""), result).exit_code == 0
    before = result.read_bytes()
    assert "[1/" not in run(*command).output
    assert result.read_bytes() == before


@needs_browser
def test_the_report_and_its_maps_open_offline(study):
    with opened(study[1] / "report.html") as visit:
        page = visit.page
        assert NAME in page.inner_text("h1")
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
        page.locator("tr:last-child a").first.click()
        page.wait_for_selector("body[data-ready]")
        assert "1 collection point for 2 homes" in page.inner_text("header")
        assert (visit.errors, visit.dialogs, visit.outside_requests) == ([], [], [])


def test_the_planners_sites_stand_beside_the_optimised_ones_with_whole_walks(tmp_path):
    """The last home is 10 m from a lane on which it walks 190 m to a bollard. The site is 5 m and 300 m further."""
    (sites := tmp_path / "today.csv").write_text("lat,lon\n47.00002,9.0\n")
    options = "--walk", 50, "--sites", sites, "--shift", 60, "--time-limit", 0.1, "--jobs", 1, "--output", tmp_path
    outcome = run("savings", CASES / "bollard-walk.osm", "--depot", "47,9", *options)
    door, today, walking = rows(tmp_path / "savings.csv")
    assert [(row["walk"], row["sites"]) for row in (door, today, walking)] == [("0.0", "0"), ("", "1"), ("50.0", "0")]
    assert (today["points"], float(today["largest_load"]), today["truck_days"]) == ("1", 8, "1")
    assert float(today["seconds"]) == 15 + 5 + 8 * 3 + 15 + 600
    assert (int(door["longest_whole_walk"]), int(today["longest_whole_walk"])) == (200, pytest.approx(505, abs=1))
    assert 200 <= int(walking["longest_whole_walk"]) <= 250 and float(walking["longest_walk"]) <= 50
    assert f"{walking['longest_whole_walk']} m" in outcome.output
    assert "to your sites: 3 beyond 50 m" in outcome.output


def test_a_missing_or_poor_plan_is_pointed_out(tmp_path):
    door, short, long, failed = (Scenario("town", 1, walk, Path(f"town-{walk}-1.json")) for walk in (0, 50, 100, 150))
    unsolved = assess(failed, Result("", "", "unknown", None, None, 1), tmp_path, None, 100)
    findings = compared(
        [ScenarioResult(door, "", 100, 9), ScenarioResult(short, "", 60, 5), ScenarioResult(long, "", 80, 4), unsolved]
    )
    assert conclusions(findings) == [
        "Mean saving against door to door: 30.00% over 2 plans.",
        "No plan for town-150-1: no plan was found; try a longer --time-limit",
        "town-100-1 takes more time than town-50-1, so it needs a longer --time-limit.",
    ]
    assert "<td>no plan</td>" in write_report(findings, [], tmp_path).read_text()


def test_a_swiss_family_is_found_by_name(tmp_path):
    def chosen(*sources, walks=(), fleets=()):
        return [s.file.stem for s in swiss_scenarios([str(tmp_path / name) for name in sources], walks, fleets)]

    for stem in ("15-0-1", "15-50-1", "15-100-1", "100-0-1", "100-50-1", "100-50-2"):
        (tmp_path / f"{stem}.dat").touch()
    assert chosen("15-50-1.dat") == ["15-0-1", "15-50-1", "15-100-1"]
    assert chosen("100-50-1.dat", "15-50-1.dat") == ["15-0-1", "15-50-1", "100-0-1", "100-50-1"]
    assert chosen(".", walks=[50], fleets=[1]) == ["15-0-1", "15-50-1", "100-0-1", "100-50-1"]
    with pytest.raises(InputError, match=r"base 100-0-2\.dat is missing"):
        chosen(".")
    with pytest.raises(InputError, match="--walk 75: the files have only 0, 50, 100"):
        chosen(".", walks=[75])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((VILLAGE, "--walk", 0), "nothing to compare"),
        ((VILLAGE, "--walk", 50, 100), "lists take commas"),
        ((VILLAGE, "--walk", "1,000"), "write a thousand as 1000"),
        ((VILLAGE, "--method", "serch"), "did you mean 'search'"),
        (("15-50-1.dat", "--place", "Bern"), "applies only to an OpenStreetMap file"),
    ],
)
def test_bad_usage_writes_nothing(tmp_path, arguments, message):
    outcome = run("savings", *arguments, "--output", tmp_path / "out")
    assert (outcome.exit_code, message in outcome.stderr, (tmp_path / "out").exists()) == (2, True, False)
