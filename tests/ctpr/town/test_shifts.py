"""The fleet, shifts and truck-days."""

from xml.etree import ElementTree

import pytest
from towns import VILLAGE

from ctpr.maps.days import departures
from ctpr.maps.scene import Scene
from ctpr.town.details import Work
from ctpr.town.operation.fleet import fleet
from ctpr.town.operation.service import Service


@pytest.mark.parametrize(
    ("amounts", "buffer", "given", "expected"),
    [
        ([60.0], 0.05, (None, None), (1, 63)),
        ([50.0, 50.0], 0.05, (2, None), (2, 53)),
        ([0.25, 0.25], 0.2, (2, None), (2, 0.3)),
        ([100.0], 0.05, (None, 50), (3, 50)),
        ([100.0], 0, (None, 50), (2, 50)),
        ([100.0], 0.05, (2, 50), (2, 50)),
        ([100.0], 0.05, (7, 50), (7, 50)),
    ],
)
def test_tours_and_capacity_set_each_other(amounts, buffer, given, expected):
    assert fleet(amounts, "kg", Service(*given, buffer=buffer))[:2] == expected


def test_the_limit_leaves_time_to_load_a_full_truck(lane):
    assert lane.build("--shift", 120, "--waste-per-person", 3000, "--capacity", 4000).max_duration == 7200 - 2000
    assert (
        lane.build("--shift", 120, "--capacity", 100, "--loading-time", 10).max_duration == 7200 - 2 * 10
    )  # all there is


@pytest.mark.parametrize(("walk", "options"), [(0, ()), (100, ()), (100, ("--capacity", 300))])
def test_a_shift_gets_enough_tours_and_none_outlasts_it(sketch, walk, options):
    instance = sketch.build("--shift", 35, *options, walk=walk, file=VILLAGE)
    scene = Scene(instance, sketch.plan().plan)
    assert len(scene.drives) > 2
    assert max(drive.seconds for drive in scene.drives) <= 35 * 60
    assert scene.cost == pytest.approx(sum(drive.cost for drive in scene.drives) + 3 * instance.total_amount)


def test_each_truck_day_has_a_route_through_its_stops(sketch, tmp_path):
    sketch.build("--shift", 50, "--capacity", 100, walk=100, file=VILLAGE)
    sketch.plan("--output", tmp_path / "plan.gpx")
    routes = ElementTree.parse(tmp_path / "plan.gpx").findall("{*}rte")
    assert (
        1
        < len(routes)
        == len({stop["truck_day"] for stop in sketch.stops})
        < len({stop["tour"] for stop in sketch.stops})
    )
    for day, route in enumerate(routes, 1):
        stops = sorted((stop for stop in sketch.stops if stop["truck_day"] == str(day)), key=lambda stop: stop["time"])
        expected = [
            name for stop in stops for name in ["Depot"] * (stop["stop"] == "1") + ["{tour}.{stop}".format(**stop)]
        ]
        assert [name.text.split()[0] for name in route.findall("{*}rtept/{*}name")] == [*expected, "Depot"]


def test_a_given_number_of_tours_stays_but_gets_a_warning_if_it_may_be_too_few(sketch):
    assert sketch.build("--shift", 40, "--vehicles", 1, file=VILLAGE).vehicles == 1
    assert "Warning: 1 tour may be too few for the shift" in sketch.said


def test_tours_are_packed_into_truck_days():
    hours = [1, 3, 2, 2, 5]
    found = departures([3600 * time for time in hours], Work(0, 0, start=6 * 60, day=4 * 60))
    assert [(day, time / 3600) for day, time in found] == [(1, 6), (1, 7), (2, 6), (2, 8), (3, 6)]
