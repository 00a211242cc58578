"""Plans that would be legal on paper, but unsafe or absurd."""

import numpy as np
import pytest
from towns import CASES, VILLAGE, lat_lon, place, rows

from ctpr.town.geometry import Plane

CASE_PLANE = Plane((3, 55))


@pytest.fixture
def case(sketch):
    def built(name, *options, walk=100):
        return sketch.build("--depot", "55,3", *options, walk=walk, file=CASES / f"{name}.osm")

    return built


def metres(instance, nodes):
    return CASE_PLANE.metres([instance.nodes[instance.position[node]][1:] for node in nodes])


def candidates(instance):
    return metres(instance, {node for demand in instance.demands for node in demand.prefers})


def test_litres_weigh_on_a_bridge(case, sketch):
    case("weak-bridge", "--households", CASES / "weak-bridge.csv", "--capacity", 100000)
    assert "Truck: 24 t" in sketch.said
    assert sketch.plan().cost > 600 + 2 * 800 / (25 / 3.6)


def test_the_truck_goes_round_the_block_rather_than_turn_on_a_main_road(case, sketch):
    case("uturn-main-road", "--truck-weight", 26, walk=0)
    assert sketch.plan().cost > 600 + 800 / (25 / 3.6)  # Ring Street


@pytest.mark.parametrize("name", ["walk-railway", "walk-motorway"])
def test_nobody_walks_across_tracks_or_a_motorway(case, name):
    instance = case(name)
    town = instance.meta["town"]
    assert set(instance.demands[town["homes"][1][3]].prefers) <= set(town["streets"]["North Street"])
    assert min(town["whole_walks"][1]) == pytest.approx(70, abs=3)


def test_a_home_beyond_a_river_is_served_only_if_a_path_leads_over_it(lane):
    lane.way((-500, 30), (500, 30), waterway="river")
    lane.house(90, 50)
    lane.build()
    assert "NOT SERVED: 1 home (beyond a railway, a river or a large road)" in lane.said
    lane.road((180, 0), (180, 50), (100, 50), highway="footway")
    assert lane.build().meta["town"]["whole_walks"][1] == [10 + 80 + 50]


@pytest.mark.parametrize(("name", "x", "setback"), [("stop-in-crossroads", 200, 10), ("stop-level-crossing", 96, 15)])
def test_no_stop_is_in_a_junction_or_on_rails(case, name, x, setback):
    instance = case(name, walk=60)
    assert np.hypot(*(candidates(instance) - (x, 0)).T).min() > setback
    assert not instance.meta["town"]["unserved"]


def test_a_site_at_a_corner_is_set_back(lane):
    lane.road((180, -90), (180, 0), (180, 90))
    instance = lane.build("--require", lane.places("bins.csv", (174, 4)))
    assert place(instance, instance.demands[-1].node) == (169, 2.5)


def test_a_walk_from_the_door_counts_the_way_to_the_street(lane):
    lane.house(90, 40)
    lane.house(90, -80)
    instance = lane.build("--walk-from", "door", walk=70)
    lists = [instance.demands[home[3]].prefers for home in instance.meta["town"]["homes"]]
    assert [{place(instance, node)[0] for node in listed} for listed in lists] == [{45, 90, 135}, {90}, {90}]
    assert (
        "Walk: up to 70 m from the door. No stop can be that near for 1 home; each has its nearest, up to 80 m"
        in lane.said
    )
    lane.plan()
    assert "walk from the door: mean 45 m, longest 80 m" in lane.said


def test_in_the_village_only_those_walk_beyond_the_limit_who_must(sketch):
    town = sketch.build("--walk-from", "door", walk=60, file=VILLAGE).meta["town"]
    sketch.plan("--addresses", path := sketch.path.with_name("homes.csv"))
    walked = [int(home["walk_metres"]) for home in rows(path) if home["tour"]]
    assert all(metres <= max(60, min(listed)) for metres, listed in zip(walked, town["whole_walks"], strict=True))
    assert max(metres for metres in walked if metres <= 60) > 50


def test_no_stop_is_on_a_main_road_in_a_rural_zone(case):
    assert candidates(case("rural-zone", walk=0))[:, 0].max() < 201


@pytest.mark.parametrize("walk", [0, 100])
def test_each_side_of_four_lanes_is_served(case, walk):
    instance = case("cross-four-lanes", walk=walk)
    for _, latitude, _, demand in instance.meta["town"]["homes"]:
        assert set(np.sign(metres(instance, instance.demands[demand].prefers)[:, 1])) == {np.sign(latitude - 55)}


@pytest.mark.parametrize(("name", "inhabitants"), [("ruins", 4), ("tower-left-out", 2 + 310)])
def test_ruins_are_no_homes_and_a_tower_is(case, name, inhabitants):
    instance = case(name)
    assert (len(instance.meta["town"]["homes"]), instance.total_amount) == (2, pytest.approx(inhabitants, abs=1))


def test_a_track_with_homes_is_named_and_can_be_opened(case, sketch):
    case("hamlet-on-track")
    assert "3 homes (on a track or road that is closed to the truck)" in sketch.said
    assert "which --open NAME opens: Hamlet Way." in sketch.said
    for name in ("hamlet way", "w2"):
        assert len(case("hamlet-on-track", "--open", name).meta["town"]["homes"]) == 4
    assert "stays closed" in sketch.refusal("--open", "Link", file=CASES / "narrow-road.osm")


def test_the_depot_is_not_on_a_motorway(sketch):
    instance = sketch.build(file=CASES / "depot-motorway.osm")
    assert "the entry to the town on Town Road" in sketch.said
    assert abs(metres(instance, [0])[0, 0]) == pytest.approx(1500, abs=10)


@pytest.mark.parametrize("by_option", [True, False])
def test_in_left_hand_traffic_the_truck_serves_the_left_kerb(lane, by_option):
    if not by_option:
        lane.boundary("Island", -900, -900, 900, 900, level=2, driving_side="left")
    options = "--depot", lat_lon(0, 0), "--require", lane.places("bins.csv", (45, 5), (45, -5), (90, 5))
    lane.build(*options, *("--drive-on", "left") * by_option)
    lane.plan()
    assert [(stop["name"], stop["side"]) for stop in lane.stops] == [
        ("A", "left (north)"),
        ("C", "left (north)"),
        ("B", "left (south)"),
    ]
