import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from public_data import DATA, needs_data
from towns import PLANE, run

import ctpr
from ctpr.maps.canvas import UNSERVED, Canvas, colour
from ctpr.maps.scene import Scene

GPX = {"": "http://www.topografix.com/GPX/1/1"}


def lane(**changes):
    nodes = [ctpr.Node("depot", 0, 0), ctpr.Node("a", 40, 0), ctpr.Node("b", 40, 30)]
    arcs = [("depot", "a", 40), ("a", "b", 30), ("b", "depot", 50)]
    parts = {"nodes": nodes, "arcs": arcs, "demands": [("a", 3, ["a", "b"]), ("b", 4, ["b"])], "depot": "depot"}
    return ctpr.Instance(**parts | {"vehicles": 2, "capacity": 4} | changes)


SPLIT = ctpr.Plan((ctpr.Tour((ctpr.Visit("b", 4),)), ctpr.Tour((ctpr.Visit("b", 3),))))


def test_the_list_of_stops_keeps_a_street_name_from_running_as_a_formula(draw, street_name):
    (row,) = csv.DictReader(draw("csv").read_text("utf-8-sig").splitlines())
    assert (row["street"], row["quantity"], row["homes"]) == (f"'{street_name}", "4", "2")
    assert PLANE.metres((float(row["longitude"]), float(row["latitude"])))[0] == pytest.approx((60, -2.5), abs=0.2)
    assert float(row["arrival"]) == pytest.approx(90 / (25 / 3.6) + 15, abs=0.05)


def test_the_drivers_track_follows_the_street_to_its_end_and_back(draw, street_name):
    root = ElementTree.parse(draw("gpx")).getroot()
    assert [name.text for name in root.findall("wpt/name", GPX)] == ["Depot", f"1.1 {street_name}"]
    track = PLANE.metres([(float(p.get("lon")), float(p.get("lat"))) for p in root.findall("trk/trkseg/trkpt", GPX)])
    assert track[[0, -1]].ravel() == pytest.approx([0, -30, 0, -30], abs=0.2)
    assert np.hypot(*np.diff(track, axis=0).T).sum() == pytest.approx(360, abs=5)


def test_geojson_says_who_walks_where_and_who_is_not_served(draw):
    collection = json.loads(draw("geojson").read_text())
    features = [feature["properties"] | feature["geometry"] for feature in collection["features"]]
    assert [feature["kind"] for feature in features] == ["tour", "stop", "walk", "walk", "unserved", "depot"]
    assert [(f["metres"], f["coordinates"][1]) for f in features[2:4]] == [
        (m, features[1]["coordinates"]) for m in (0, 45)
    ]
    assert features[0]["cost"] == pytest.approx(360 / (25 / 3.6) + 30 + 30 + 5 + 600, abs=0.1)
    assert features[0]["seconds"] == pytest.approx(features[0]["cost"] + 4 * 3)
    assert "OpenStreetMap" in collection["attribution"]


def test_the_picture_shows_the_tour_and_the_home_that_is_not_served(draw):
    pixels = imread(draw("png"))[..., :3]
    above_the_key = pixels[: int(0.8 * len(pixels))]
    for paint in (colour(1), UNSERVED):
        assert (np.abs(above_the_key - to_rgb(paint)).max(axis=2) < 0.02).sum() > 10


def test_tours_without_paths_are_drawn_along_shortest_ones_with_arrows_ahead():
    scene = Scene(lane(), SPLIT)
    assert scene.drives[0].line == [(0, 0), (40, 0), (40, 30), (0, 0)]
    assert (scene.points["b"].load, scene.points["b"].visits) == (7, [(1, 1), (2, 1)])
    assert Canvas(scene).arrows(scene.drives[0], 40)[1] == pytest.approx([90, 0, -126.87], abs=0.01)


@pytest.mark.parametrize(
    ("changes", "ending", "status", "message"),
    [
        ({}, "png", 0, "2 tours, cost 240 in all; 1 collection point for 2 demands"),
        ({}, "gpx", 2, 'no "crs"'),
        ({}, "pdf", 2, "must end in one of"),
        ({"crs": "EPSG:0"}, "png", 2, "unknown crs"),
        ({"nodes": ["depot", "a", "b"]}, "png", 2, "no coordinates"),
        ({"capacity": 3.5}, "png", 1, "no valid plan"),
        ({"meta": {"town": {"format": "ctpr-town/9"}}}, "png", 2, "meta.town.format"),
    ],
)
def test_other_instances(tmp_path, changes, ending, status, message):
    ctpr.write(lane(**changes), tmp_path / "lane.json")
    ctpr.Result("lane", "", "feasible", 240, None, 0, SPLIT.tours).write(tmp_path / "plan.json")
    outcome = run("map", tmp_path / "lane.json", tmp_path / "plan.json", "--output", output := tmp_path / f"m.{ending}")
    assert (outcome.exit_code, message in outcome.output, output.exists()) == (status, True, status == 0)


@needs_data
def test_a_swiss_plan_lies_in_switzerland_without_its_garage():
    instance = ctpr.read(DATA / "swiss" / "15-100-1.dat")
    result = ctpr.solve(instance, "search", time_limit=0.2)
    scene = Scene(instance, result.plan)
    assert scene.cost == pytest.approx(result.cost)
    assert (len(scene.residents), len(scene.points)) == (15, len(result.tours[0].stops) - 1)
    assert 0 < scene.walking()[0] < scene.walking()[1] <= 100
    assert scene.residents[0].position == pytest.approx((7.34, 47.14), abs=0.01)
    assert Canvas(scene).depot_label().endswith("km to the east")
