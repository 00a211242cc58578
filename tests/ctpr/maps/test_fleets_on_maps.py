"""Kinds, trips and unloadings on the maps of an instance that is no town."""

import csv
import json
from xml.etree import ElementTree

import pytest
from browser import needs_browser, opened

import ctpr
from ctpr.maps.exports import geojson, gpx, stop_list
from ctpr.maps.page import page
from ctpr.maps.picture import picture
from ctpr.maps.scene import Scene

VAN = "=<b>$\\van$</b>"


@pytest.fixture(scope="module")
def scene():
    """The van may not take the short way from the yard to the pond."""
    places = {"pond": (9.01, 47), "yard": (9, 47), "mill": (9, 47.01), "plant": (9.01, 47.01)}
    arcs = [("yard", "mill", 60), ("mill", "pond", 25), ("pond", "plant", 30), ("plant", "mill", 20)]
    instance = ctpr.Instance(
        nodes=[ctpr.Node(name, *at) for name, at in places.items()],
        arcs=[*arcs, ("plant", "yard", 40), ("yard", "pond", 1)],
        demands=[("mill", 5, ["mill"]), ("pond", 4, ["pond"])],
        depot="yard",
        stop_cost=5,
        crs="EPSG:4326",
        fleet=[ctpr.VehicleKind(VAN, 5, 1, 30, 2, closed_arcs=[("yard", "pond")]), ctpr.VehicleKind("truck", 9)],
        disposal=[ctpr.DisposalSite("plant", 20, 99)],
    )
    return Scene(
        instance, ctpr.Plan((ctpr.Tour((ctpr.Visit("pond", 4, "plant"), ctpr.Visit("mill", 5, "plant")), (), VAN),))
    )


def test_the_tour_takes_its_kinds_roads_and_costs(scene):
    assert scene.drives[0].path == ["yard", "mill", "pond", "plant", "mill", "pond", "plant", "yard"]
    assert scene.cost == scene.drives[0].cost == 30 + 2 * 230 + 2 * 5 + 2 * 20
    listed = csv.DictReader(stop_list(scene).splitlines())
    assert [[row[key] for key in ("arrival", "vehicle", "trip", "unload_at")] for row in listed] == [
        ["200.0", f"'{VAN}", "1", "plant"],
        ["325.0", f"'{VAN}", "2", "plant"],
    ]


def test_exports_show_the_unloadings(scene):
    tour, *_, site = (feature["properties"] for feature in json.loads(geojson(scene))["features"])
    assert (tour["vehicle"], tour["trips"]) == (VAN, 2)
    assert site == {"kind": "disposal", "site": "plant", "unloadings": 2, "load": 9}
    names = [name.text for name in ElementTree.fromstring(gpx(scene)).findall("{*}rte/{*}rtept/{*}name")]
    assert names == ["Garage", "1.1", "Disposal site plant", "1.2", "Disposal site plant", "Garage"]


@needs_browser
def test_a_kinds_name_stays_text(scene, tmp_path):
    assert picture(scene).startswith(b"\x89PNG")
    (path := tmp_path / "map.html").write_text(page(scene, None), "utf-8")
    with opened(path) as visit:
        visit.page.wait_for_selector("body[data-ready]")
        key = visit.page.locator("#map").text_content()
        assert f"Tour 1 ({VAN}): 2 trips, 2 stops" in key and "Disposal site plant: 2 unloadings" in key
        assert visit.errors == []
