"""--forbid, --require and --sites, on a lane with points every 45 m."""

import json

import pytest
from towns import PLANE, lat_lon, place


def lists(instance):
    return [[place(instance, node) for node in demand.prefers] for demand in instance.demands]


@pytest.mark.parametrize(
    ("kind", "corners", "left"),
    [
        ("Point", (88, 4), {0, 45, 135, 180}),
        ("LineString", [(40, 5), (100, 5)], {0, 135, 180}),
        ("Polygon", [(40, -9), (140, -9), (140, 9), (40, 9), (40, -9)], {0, 180}),
    ],
)
def test_no_candidate_lies_where_it_is_forbidden_and_the_home_goes_elsewhere(lane, tmp_path, kind, corners, left):
    degrees = PLANE.degrees(corners).tolist()
    coordinates = {"Point": degrees[0], "LineString": degrees, "Polygon": [degrees]}[kind]
    (path := tmp_path / "no.geojson").write_text(json.dumps({"type": kind, "coordinates": coordinates}))
    assert {x for x, _ in lists(lane.build("--forbid", path, walk=200))[0]} == left
    assert f"Forbidden: {5 - len(left)} place" in lane.said


def test_vetoes_add_up_and_one_without_effect_is_pointed_out(lane, tmp_path):
    (area := tmp_path / "area.csv").write_text(
        'WKT,id\n"LINESTRING ({} {}, {} {})",1'.format(*PLANE.degrees([(0, 0), (50, 0)]).ravel())
    )
    instance = lane.build("--forbid", area, "--forbid", lane.places("no.csv", (180, 0), (0, 500)), walk=200)
    assert {x for x, _ in lists(instance)[0]} == {90, 135}
    assert "no.csv: line 3" in lane.said


def test_a_required_point_is_served_where_it_is_and_from_its_own_side(lane):
    lane.build("--require", lane.places("bins.csv", (20, 6)))
    lane.plan()
    (stop,) = (stop for stop in lane.stops if stop["name"] == "A")
    assert PLANE.metres((float(stop["longitude"]), float(stop["latitude"])))[0] == pytest.approx((20, 2.5), abs=0.2)
    assert (stop["quantity"], stop["side"]) == ("0", "right (north)")


@pytest.mark.parametrize(
    ("column", "cell", "options", "total"),
    [
        ("amount", "30", (), 32),
        ("amount (kg)", "30", (), 2 + 30 / 6),
        ("inhabitants", "30", ("--waste-per-person", 10), 320),
        ("amount", "0.5 t", ("--waste-per-person", 10), 520),
        ("amount", "", (), 2),
        ("waste type", "glass", (), 2),
    ],
)
def test_a_required_site_has_its_own_amount(lane, tmp_path, column, cell, options, total):
    (path := tmp_path / "school.csv").write_text(f"lat,lon,{column}\n{lat_lon(20, 6)},{cell}")
    assert lane.build("--require", path, *options).total_amount == pytest.approx(total)


def test_with_sites_a_home_has_those_within_its_walk_or_else_the_nearest(lane):
    sites = lane.places("today.csv", (10, 5), (150, -5))
    assert lists(lane.build("--sites", sites, walk=100)) == [[(150, -2.5), (10, 2.5)]]
    instance = lane.build("--sites", sites, walk=20)
    assert lists(instance) == [[(150, -2.5)]]
    assert (instance.meta["town"]["walks"], instance.meta["town"]["whole_walks"]) == ([[60]], [[75]])


def test_sites_that_cannot_be_served_are_all_named(lane):
    refusal = lane.refusal(
        "--require", lane.places("bins.csv", (0, 500), (90, 5), (180, 5)), "--forbid", lane.places("no.csv", (180, 0))
    )
    assert "bins.csv: line 2: more than 100 m from" in refusal and "line 4: it lies where --forbid" in refusal
    assert "line 3" not in refusal
