"""The list of addresses, and the drivers' sheets."""

import re
from pathlib import Path

import pytest
from browser import needs_browser, opened
from towns import VILLAGE, Sketch, lat_lon, rows, run

RELEASED = Path(__file__).parents[2] / "released" / "5818729"


def test_each_home_gets_its_address_its_point_and_its_walk_from_the_door(draw, tmp_path, street_name):
    draw("csv", "--addresses", tmp_path / "homes.csv")
    near, far, unserved = rows(tmp_path / "homes.csv")
    assert [home["walk_metres"] for home in (near, far, unserved)] == ["15", "60", ""]
    assert (far["osm_id"], far["street"], far["housenumber"]) == ("w4", "Side Street", "7")
    assert (far["tour"], far["stop"], far["stop_street"], far["stop_house"]) == ("1", "1", f"'{street_name}", "12a")
    assert (unserved["tour"], unserved["not_served"]) == ("", "more than 200 m from a road")


def test_the_list_of_addresses_can_be_read_as_households(draw, tmp_path):
    draw("csv", "--addresses", path := tmp_path / "homes.csv")
    header, *_, unserved = path.read_text("utf-8-sig").splitlines()
    path.write_text(f"{header}\n{unserved}", "utf-8")
    instance = Sketch(tmp_path).build("--households", path, "--farthest", 700, file=tmp_path / "sketch.osm")
    assert instance.total_amount == 2


def test_the_users_columns_come_back_in_their_order(tmp_path):
    sketch = Sketch(tmp_path)
    sketch.road((0, 0), (180, 0))
    lines = ["id;tour;balance;lat;lon;people"]
    for name, x in (("007", 900), ("=1+1", 100), ("Zoë", 70)):
        lines.append(f"{name};old;-2.5;{lat_lon(x, 10).replace(',', ';')};2")
    (tmp_path / "register.csv").write_text("\n".join(lines), encoding="utf-8")
    sketch.build("--households", tmp_path / "register.csv", "--sites", sketch.places("s.csv", (45, 3)), walk=40)
    sketch.plan("--addresses", tmp_path / "homes.csv")
    found = [
        [home[key] for key in ("id", "tour", "balance", "ctpr_tour", "walk_metres")]
        for home in rows(tmp_path / "homes.csv")
    ]
    assert found == [
        ["007", "old", "-2.5", "", ""],
        ["'=1+1", "old", "-2.5", "1", "59"],
        ["Zoë", "old", "-2.5", "1", "35"],
    ]
    assert "the longest walk is 59 m, and 1 home must walk more than 40 m" in sketch.said
    assert "The largest load at a point is 4 inhabitants" in sketch.said


def test_on_a_one_way_street_the_stop_is_on_the_side_of_the_homes(tmp_path):
    sketch = Sketch(tmp_path)
    sketch.road((0, 0), (90, 0), (90, 90), (0, 90), (0, 0), oneway="yes")
    sketch.house(45, 10)
    sketch.house(105, 45)
    sketch.build()
    sketch.plan()
    assert {stop["side"] for stop in sketch.stops} == {"left (north)", "right (east)"}


def test_a_tour_that_never_leaves_the_depots_gate_has_a_sheet(tmp_path):
    sketch = Sketch(tmp_path)
    sketch.road((0, 0), (90, 0))
    sketch.house(0, 15)
    sketch.build("--unloading-time", 0)
    assert sketch.plan("--sheets", tmp_path / "one.html").tours[0].path.count(0) == 2
    assert "1 stop, 2 inhabitants, 0.0 km" in (tmp_path / "one.html").read_text()


@needs_browser
def test_a_sheet_worked_by_hand_and_long_tours_on_whole_pages(draw, tmp_path, street_name):
    draw("csv", "--sheets", tmp_path / "one.html")
    (tmp_path / "village").mkdir()
    village = Sketch(tmp_path / "village")
    village.build("--vehicles", 2, "--start", "6:30", file=VILLAGE)
    village.plan("--sheets", tmp_path / "many.html")
    with opened(tmp_path / "one.html") as visit:
        page = visit.page
        cells = page.locator("tr.stop > *").all_inner_texts()
        assert cells == ["1", street_name, "12a", "right (south)", "4", "4", "0.1", "07:00"]
        assert "07:00 to 07:12: 1 stop, 4 inhabitants, 0.4 km, 12 min" in page.inner_text("section")

        page.goto((tmp_path / "many.html").as_uri())
        numbers = [stop["stop"] for stop in village.stops]
        assert page.locator("tr.stop th").all_inner_texts() == numbers
        assert page.locator("svg text[font-weight]").all_text_contents() == numbers
        assert "Truck-day 1, 06:30" in page.inner_text("section")
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == page.locator("section").count() > 2
        assert (visit.errors, visit.dialogs, visit.outside_requests) == ([], [], [])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Missing option"),
        ("--sheets a.html", "make it (again) with ctpr build"),
        ("--sheets a.pdf", "must end in .html"),
        ("--addresses a.csv --output a.csv", "two outputs have this name"),
    ],
)
def test_bad_usage_writes_nothing(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    outcome = run("map", RELEASED / "town.json", RELEASED / "town.result.json", *options.split())
    assert (outcome.exit_code, message in outcome.stderr, list(tmp_path.iterdir())) == (2, True, [])
