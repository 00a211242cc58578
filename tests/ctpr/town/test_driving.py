"""Road speed, turn restrictions and limits at nodes. A residential street is driven at 25 km/h."""

import json

import pytest
from towns import AUDIT, PAPER, lat_lon, leg, place

import ctpr
from ctpr.maps.scene import Scene

SPEED, TURN = 25 / 3.6, 30


def test_near_stops_take_the_collecting_speed_and_distant_ones_road_speed(lane):
    instance = lane.build(walk=100)
    assert leg(instance, (45, -2.5), (90, -2.5)) == pytest.approx(45 / 2, abs=0.1)
    assert leg(instance, (45, -2.5), (45, 2.5)) == pytest.approx(270 / SPEED + 30 + TURN, abs=0.1)
    instance = lane.build("--depot-speed", 10, "--turning-time", 7, walk=100)
    assert leg(instance, (45, -2.5), (45, 2.5)) == pytest.approx(27 + 30 + 7, abs=0.1)


def test_a_depot_in_mid_street_is_never_passed_even_if_unloading_is_free(sketch):
    sketch.road((0, 0), (2000, 0))
    for x, y in ((900, 15), (900, -15), (950, 15), (950, -15)):
        sketch.house(x, y)
    sketch.build(
        "--depot", lat_lon(1000, 0), "--unloading-time", 0, "--require", sketch.places("r.csv", (900, 5), (950, -5))
    )
    assert all(0 not in tour.path[1:-1] for tour in sketch.plan().tours)


@pytest.fixture
def cross(sketch):
    """Four dead ends of 90 m around (0, 0), with candidates halfway. The ways are 1 west, 2 east, 3 south, 4 north."""
    for x, y in ((-90, 0), (90, 0), (0, -90), (0, 90)):
        sketch.road((x, y), (0, 0))
    sketch.house(-45, -15)
    return sketch


def west_to_north(sketch, *options):
    """In metres: 90 for the left turn, and 270 by way of another arm's end."""
    return round(2 * leg(sketch.build(*PAPER, *options, walk=100), (-45, -2.5), (2.5, 45)))


@pytest.mark.parametrize(
    ("target", "tags", "metres"),
    [
        (4, {"restriction": "no_left_turn"}, 270),
        (3, {"restriction": "no_right_turn"}, 90),
        (2, {"restriction": "only_straight_on"}, 270),
        (4, {"restriction": "only_left_turn"}, 90),
        (4, {"restriction": "no_left_turn", "except": "psv;hgv"}, 90),
        (4, {"restriction": "no_left_turn", "except": "bicycle"}, 270),
        (4, {"restriction__hgv": "no_left_turn"}, 270),
        (4, {"restriction": "no_left_turn", "type": "restriction:bus"}, 90),
        (4, {"restriction__conditional": "no_left_turn @ (Mo-Fr 07:00-09:00)"}, 270),
        (4, {"restriction__conditional": "no_left_turn @ (22:00-06:00)"}, 90),
        (4, {"restriction__conditional": "no_left_turn @ (length > 6)"}, 270),
    ],
)
def test_turn_restrictions(cross, target, tags, metres):
    cross.restriction(1, (0, 0), target, **tags)
    assert west_to_north(cross) == metres


def test_turning_round_at_a_junction_takes_time_and_driving_across_it_none(cross):
    instance = cross.build("--collecting-speed", 3, walk=100)
    assert leg(instance, (-45, -2.5), (45, -2.5)) == pytest.approx(90 / 3, abs=0.1)
    assert leg(instance, (-45, -2.5), (-45, 2.5)) == pytest.approx(90 / 3 + TURN, abs=0.1)


def test_no_stop_lets_the_truck_forget_a_restriction(cross):
    cross.restriction(1, (0, 0), 1, restriction="no_u_turn")
    instance = cross.build(walk=100)
    assert (0, 0) not in {place(instance, node) for node in instance.demands[0].prefers}
    assert leg(instance, (-45, -2.5), (-45, 2.5)) == pytest.approx(270 / SPEED + 30 + TURN, abs=0.1)


def test_a_restriction_by_way_of_a_street_binds_only_those_who_come_from_its_start(cross):
    beyond = cross.road((90, 0), (90, 90))
    cross.road((90, 0), (180, 0))
    cross.restriction(1, [2], beyond, restriction="no_left_turn")
    instance = cross.build(*PAPER, walk=300)
    assert 2 * leg(instance, (2.5, -45), (92.5, 45)) == pytest.approx(180, abs=0.5)
    assert 2 * leg(instance, (-45, -2.5), (92.5, 45)) == pytest.approx(360, abs=0.5)
    assert 2 * leg(instance, (-45, -2.5), (45, -2.5)) == pytest.approx(270, abs=0.5)  # or it could stop, and go on


def test_a_street_whose_only_exit_is_closed_to_the_truck_is_not_entered(sketch):
    west = sketch.road((-90, 0), (0, 0))
    sketch.road((0, 0), (50, 0), (400, 0))
    sketch.road((50, 0), (50, 50))
    sketch.restriction(west, (0, 0), sketch.road((0, 0), (0, -90), hgv="no"), restriction="only_right_turn")
    for x in (-80, 200, 300):
        sketch.house(x, 15)
    instance = sketch.build()
    assert min(place(instance, node)[0] for demand in instance.demands for node in demand.prefers) > 0


def test_the_truck_does_not_turn_round_on_an_expressway(sketch):
    sketch.road((0, 0), (90, 0))
    sketch.road((90, 0), (180, 0), (900, 0), highway="trunk")
    sketch.road((180, 0), (180, 200))
    sketch.restriction(1, (90, 0), 1, restriction="no_u_turn")
    sketch.house(45, 15)
    assert 2 * leg(sketch.build(*PAPER), (45, -2.5), (45, 2.5)) == pytest.approx(2 * (135 + 200), abs=0.5)


@pytest.mark.parametrize(("size", "served"), [("2.8,2.3,7", 2), ("3.2,2.3,7", 1)])
def test_a_limit_at_a_node_ends_the_street_for_a_larger_truck(sketch, size, served):
    sketch.road((0, 0), (200, 0), (900, 0))
    sketch.node((200, 0), maxheight=3)
    sketch.house(0, 15)
    sketch.house(10, 30)
    sketch.house(900, 15)
    assert len(sketch.build("--truck-size", size).meta["town"]["homes"]) == 1 + served


def test_the_truck_does_not_turn_where_the_carriageways_of_a_main_road_meet(sketch):
    sketch.road((-500, 0), (0, 0), highway="primary")
    sketch.road((0, 0), (40, -8), (400, -8), (440, 0), highway="primary", oneway="yes")
    sketch.road((440, 0), (400, 8), (40, 8), (0, 0), highway="primary", oneway="yes")
    sketch.road((440, 0), (940, 0), highway="primary")
    sketch.house(220, -20)
    sketch.house(220, 20)
    instance = sketch.build("--depot", lat_lon(-500, 0))
    south, north = sorted((place(instance, demand.node) for demand in instance.demands), key=lambda at: at[1])
    assert leg(instance, south, north) > 1000 / (50 / 3.6)


@pytest.fixture
def short_cut(sketch):
    """From the depot at (-90, 0) to a home at (390, 0), by 300 m of Short Cut or 900 m round."""
    sketch.road((-90, 0), (0, 0))
    sketch.road((0, 0), (300, 0), name="Short Cut", motor_vehicle="destination")
    sketch.road((0, 0), (0, 300), (300, 300), (300, 0))
    sketch.road((300, 0), (390, 0))
    sketch.house(390, 15)
    return sketch


def test_a_street_for_destination_traffic_is_entered_only_to_collect_there(short_cut):
    short_cut.house(150, -15)
    instance = short_cut.build("--depot", lat_lon(-90, 0))
    (tour,) = short_cut.plan().tours
    # Once through it, to collect, and once round it. The clock does not count the toll.
    seconds = Scene(instance, ctpr.Plan((tour,))).cost
    assert seconds == pytest.approx((480 + 1080) / SPEED + 2 * (30 + 5 + 2 * 3) + TURN + 600, abs=0.2)


def audited(sketch, *options, **terms):
    sketch.build(*options)
    sketch.plan("--output", drawing := sketch.path.with_name("map.geojson"))
    files = sketch.path, sketch.path.with_suffix(".json"), sketch.path.with_name("plan.json"), drawing
    assert AUDIT["audit"](*files, AUDIT["Terms"](**terms)) == []
    return files


def test_the_audit_finds_a_short_cut(short_cut):
    audited(short_cut, "--depot", lat_lon(-90, 0))
    signed = short_cut.ways[1]
    short_cut.ways[1] = signed.replace("destination", "yes")
    files = audited(short_cut, "--depot", lat_lon(-90, 0))
    short_cut.ways[1] = signed
    short_cut.save()
    assert AUDIT["audit"](*files, AUDIT["Terms"]()) == [
        "tour 1: way 2: passes through a street for destination traffic"
    ]


def test_the_audit_finds_unsafe_stops_turns_and_walks(sketch):
    sketch.road((0, 0), (90, 0), (180, 0), (900, 0))
    sketch.road((180, 0), (180, -900))
    sketch.house(90, -40)
    files = audited(sketch, "--depot", lat_lon(0, 0), "--drive-on", "left", left=True)
    sketch.ways[1] = sketch.ways[1].replace("residential", "primary")
    sketch.road((90, 0), (90, 90))
    sketch.way((-200, -20), (170, -20), railway="rail")
    sketch.node((90, 0), railway="level_crossing")
    sketch.save()
    found = "\n".join(AUDIT["audit"](*files, AUDIT["Terms"]()))
    for fault in ("on a main road", "in a junction", "level crossing", "far side", "must walk at least 16"):
        assert fault in found


def test_the_audit_finds_what_a_plan_made_on_another_map_breaks(cross):
    cross.house(15, 90)
    files = audited(cross, "--depot", lat_lon(-90, 0), "--require", cross.places("r.csv", (-45, -5)))

    cross.restriction(1, (0, 0), 2, restriction="only_straight_on")
    cross.ways[0] = cross.ways[0].replace("</way>", '<tag k="foot" v="no"/><tag k="oneway" v="yes"/></way>')
    cross.ways[3] = cross.ways[3].replace("</way>", '<tag k="maxweight" v="3.5"/></way>')
    cross.node((0, 0), maxheight=3)
    cross.save()
    plan = json.loads(files[2].read_text())
    plan["tours"][0]["path"] += plan["tours"][0]["path"][1:]
    files[2].write_text(json.dumps(plan))
    found = "\n".join(AUDIT["audit"](*files, AUDIT["Terms"](shift=10)))
    for fault in ("the depot", "the shift", "only_straight_on", "nobody may walk", "one-way", "maxweight", "maxheight"):
        assert fault in found
