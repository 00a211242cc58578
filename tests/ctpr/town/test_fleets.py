"""--fleet and --disposal. A residential street is driven at 25 km/h."""

import random
from itertools import product
from xml.etree import ElementTree

import openpyxl
import pytest
from towns import AUDIT, PAPER, lat_lon, place

import ctpr
from ctpr.errors import InputError
from ctpr.problem.reach import served_alone
from ctpr.town.operation.kinds import read_fleet
from ctpr.town.operation.service import Service

SPEED = 25 / 3.6
TWO_KINDS = """name,capacity,cost_factor,weight,height,width,length,shift
small,100,3,5,2.4,2,5,480
large,1000,1,26,3.5,2.5,10,480
"""


@pytest.fixture
def fleet(tmp_path):
    (path := tmp_path / "fleet.csv").write_text(TWO_KINDS)
    return path


def reached(instance):
    """By kind, the homes' own stops that it can make."""
    return [
        sorted(place(instance, demand.node) for demand in instance.demands if own[instance.position[demand.node]])
        for own in served_alone(instance)
    ]


@pytest.mark.parametrize(
    ("way", "node"), [({"maxweight": 7.5}, {}), ({"width": 2.2}, {}), ({}, {"maxheight": 3}), ({"maxlength": 6}, {})]
)
def test_only_the_small_truck_serves_the_lane_even_if_most_homes_are_there(sketch, fleet, way, node):
    sketch.road((0, 0), (180, 0))
    sketch.road((180, 0), (540, 0), **way)
    sketch.node((180, 0), **node)
    for x in (90, 450, 495):
        sketch.house(x, -15)
    instance = sketch.build("--fleet", fleet, "--depot", lat_lon(0, 0))
    assert reached(instance) == [[(90, -2.5), (450, -2.5), (495, -2.5)], [(90, -2.5)]]
    assert "reaches the kerb of 1 of the homes" in sketch.said
    assert [tour.vehicle for tour in sketch.plan().tours] == ["small"]


def test_the_large_truck_goes_round_a_weak_bridge_and_the_small_one_over_it(sketch, fleet):
    sketch.road((-90, 0), (0, 0))
    sketch.road((0, 0), (300, 0), maxweight=7.5)
    sketch.road((0, 0), (0, 300), (300, 300), (300, 0))
    sketch.road((300, 0), (390, 0))
    sketch.house(390, 15)
    instance = sketch.build("--fleet", fleet, "--depot", lat_lon(-90, 0))
    visit = (ctpr.Visit(instance.demands[0].node, 2),)
    small, large = (ctpr.check(instance, ctpr.Plan((ctpr.Tour(visit, (), name),))).cost for name in ("small", "large"))
    assert (small - 5) / 3 == pytest.approx(2 * 480 / SPEED + 60 + 600, abs=0.2)
    assert large - 5 == pytest.approx(2 * 1080 / SPEED + 60 + 600, abs=0.2)


def test_a_day_of_two_trips_worked_by_hand(sketch, tmp_path):
    """The garage, a home of two and the plant follow each other on a lane. The truck takes one inhabitant's waste."""
    sketch.road((0, 0), (900, 0))
    sketch.house(900, 15)
    yards = "--depot", lat_lon(0, 0), "--disposal", lat_lon(450, 0)
    instance = sketch.build(*yards, "--capacity", 1, "--shift", 60, "--unloading-time", 300)
    assert (instance.loading_duration, instance.fleet[0].max_duration, instance.disposal[0].time) == (3, 3600, 300)
    sketch.plan("--sheets", sheets := tmp_path / "sheets.html", "--output", gpx := tmp_path / "day.gpx")
    half, visit, yard = 450 / SPEED, 15 + 5 + 3 + 15 + 30, 30 + 300
    assert [float(stop["arrival"]) for stop in sketch.stops] == pytest.approx(
        [2 * half + 15, 4 * half + visit + yard + 15], abs=0.2
    )
    assert [(stop["trip"], stop["unload_at"], stop["truck_day"]) for stop in sketch.stops] == [
        ("1", "1", "1"),
        ("2", "1", "1"),
    ]
    page = sheets.read_text()
    for text in ("07:00 to 07:20: 2 trips, 2 stops, 2 inhabitants, 2.7 km", "site 1; done by 07:10", "with stop 2)"):
        assert text in page
    names = [name.text for name in ElementTree.parse(gpx).findall("{*}rte/{*}rtept/{*}name")]
    assert names == ["Garage", "1.1", "Disposal site 1", "1.2", "Disposal site 1", "Garage"]


def test_a_day_is_limited_by_what_is_really_loaded(lane):
    """A full truck of 10 t would take longer to load than the shift has."""
    yards = "--depot", lat_lon(0, 0), "--disposal", lat_lon(180, 0)
    lane.build(*yards, "--waste-per-person", 1000, "--capacity", 10000, "--shift", 30)
    assert len(lane.plan().tours) == 1
    lane.build(*yards, "--waste-per-person", 1500, "--capacity", 10000, "--shift", 30)
    assert len(lane.plan().tours) == 2
    for days in (1, 2):
        lane.build(*yards, "--waste-per-person", 1500, "--capacity", 10000, "--shift", 30, "--vehicles", days)
        assert ("the truck-days may be too few: they have 30 min" in lane.said) == (days == 1)


def test_each_trip_takes_the_better_of_two_sites_and_the_first_is_the_default_garage(lane):
    instance = lane.build("--disposal", lat_lon(0, 0), "--disposal", lat_lon(180, 3000))
    assert place(instance, instance.depot) == (0, 0) and "Disposal site 2: off the file's roads" in lane.said
    assert lane.plan().tours[0].stops[0].unload_at == instance.disposal[0].node


def test_without_disposal_sites_tours_share_a_day_only_with_their_kind(lane, fleet):
    lane.house(45, 15, building__flats=5)
    fleet.write_text("name,capacity,count\nvan,3,2\ncart,4,2\n")
    lane.build("--fleet", fleet)
    lane.plan()
    assert len({(stop["truck_day"], stop["vehicle"]) for stop in lane.stops}) == 2
    assert "2 truck-days (" in lane.said


@pytest.mark.parametrize(
    ("options", "table", "message"),
    [
        (("--capacity", 5), TWO_KINDS, "with --fleet, give capacity in its table"),
        (PAPER, TWO_KINDS, "takes no --fleet or --disposal"),
        (("--disposal", "9.5,47"), TWO_KINDS, "swapped; write --disposal 47,9.5"),
        (("--disposal", lat_lon(900, 0), "--depot", lat_lon(0, 0)), TWO_KINDS, "the truck 'large' may drive no road"),
        ((), "name,capacity,shift\na,5,8\n", "the shift is too short: it counts minutes"),
        ((), "name,capacity,width\na,5,2\nb,5,9\n", "'b' is too heavy or too large for every road"),
    ],
)
def test_what_cannot_work_is_refused(sketch, fleet, options, table, message):
    sketch.road((0, 0), (180, 0), width=5)
    sketch.road((180, 0), (900, 0), maxweight=7.5, width=5)
    sketch.house(90, 15)
    fleet.write_text(table)
    assert message in sketch.refusal("--fleet", fleet, *options)


@pytest.mark.parametrize(
    "table",
    [
        "name,capacity,count,fixed_cost,cost_factor,shift,weight,height\nvan,1500,2,900,0.8,450,5.5,2.4\nold,1,0",
        "Our trucks\n\nName;Capacity\uff08t\uff09;Count;Fixed cost (min);Cost factor;Shift (h);"
        "Weight (kg);Height [cm];Account\n"
        "van;1,5;2;15;0,8;7,5;5.500;240;FL 1\nTotal;1,5;2",
        "name\tcapacity_kg\tcount\tfixed-cost\tcost_factor\tshift\tweight\theight\n"
        "van\t1.5 t\t2.0\t0.25 h\t0.8\t7:30\t5500 kg\t2.4 m",
    ],
)
def test_tables_as_people_write_them(fleet, table):
    fleet.write_text(table, "utf-8")
    [kind], _ = read_fleet(fleet, "kg", Service())
    assert (kind.name, *kind[2:]) == ("van", 1500, 2, 900, 0.8, 450)
    assert (kind.truck.weight, kind.truck.height, kind.truck.width) == (5.5, 2.4, 2.3)


def test_a_workbook_takes_what_it_lacks_from_the_options(tmp_path):
    book = openpyxl.Workbook()
    for row in (("name", "capacity (kg)", "shift"), ("large", 9000, None)):
        book.active.append(row)
    book.save(path := tmp_path / "fleet.xlsx")
    [kind], _ = read_fleet(path, "inhabitants", Service(shift=300, fill=0.8))
    assert (kind.capacity, kind.count, kind.shift, kind.truck.weight) == (1200, None, 300, 21.9)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("truck,load\na,5", "no header row names the columns name and capacity"),
        ("name,capacity", "it lists 0 kinds"),
        ("name,capacity\na,5\nA,6", "line 3: several rows have the name 'A'"),
        ("name,capacity\na,", "line 2: 'a' needs a capacity above 0"),
        ("name,capacity\na,1.500", "may have a decimal mark or one between thousands"),
        ("name,capacity,count\na,5,1.5", "count must be a whole number"),
        ("name,capacity,hieght\na,5,3", "unknown column 'hieght' .did you mean 'height'"),
        ("name,capacity,max weight\na,5,3", "did you mean 'weight'"),
        ("name,capacity,height\na,5,3,5", "more cells than the header has"),
        ("name,capacity,weight\na,5,26000", "weight must be from 0.1 to 1,000 tonnes"),
        ("name,capacity,weight\na,9000,8", "a full load alone weighs 9 t"),
        ("name,capacity,fixed_cost (€)\na,5,80", "must count seconds"),
    ],
)
def test_faulty_tables(fleet, table, message):
    fleet.write_text(table, "utf-8")
    with pytest.raises(InputError, match=message):
        read_fleet(fleet, "kg", Service())


def random_town(sketch, seed):
    """A grid with a main road, whose streets and junctions have all sorts of rules for only the large truck."""
    draw = random.Random(seed)
    rules = [{}] * 6 + [{"maxweight": 7.5}, {"width": 2.2}, {"oneway": "yes"}, {"maxweight__forward": 12}]
    rules += [{"maxweight": 7.5, "maxweight__conditional": "none @ destination"}, {"motor_vehicle": "destination"}]
    ways = {}
    for x, y in product(range(0, 600, 150), repeat=2):
        for end in (end for end in ((x + 150, y), (x, y + 150)) if max(end) < 600):
            middle, is_main = ((x + end[0]) / 2, (y + end[1]) / 2), y == end[1] == 0
            tags = {"highway": "secondary"} if is_main else draw.choice(rules)
            ways[(x, y), end] = sketch.road((x, y), middle, end, **tags)
            sketch.node(middle, **({"maxheight": 3} if not is_main and draw.random() < 0.1 else {}))
            sketch.house(middle[0] + draw.choice((-30, 30)), middle[1] + draw.choice((-30, 30)), building__flats=9)
    for ((_, via), source), ((start, _), target) in product(ways.items(), repeat=2):
        if via == start and draw.random() < 0.1:
            sketch.restriction(source, via, target, restriction__conditional="no_entry @ (weight > 3.5)")
    sketch.road((-200, 0), (0, 0), highway="secondary")
    sketch.road((450, 0), (650, 0), highway="secondary")
    return lat_lon(-100, 20), lat_lon(550, -20)


@pytest.mark.parametrize("seed", range(4))
def test_plans_for_random_towns_pass_the_audit(sketch, fleet, seed):
    garage, plant = random_town(sketch, seed)
    sketch.build("--fleet", fleet, "--depot", garage, "--disposal", plant, walk=40 * (seed % 2))
    sketch.plan("--output", drawing := sketch.path.with_name("map.geojson"))
    garage, plant = (tuple(map(float, yard.split(","))) for yard in (garage, plant))
    files = sketch.path, sketch.path.with_suffix(".json"), sketch.path.with_name("plan.json"), drawing
    assert AUDIT["audit"](*files, AUDIT["Terms"](garage=garage, disposal=(plant,)), fleet) == []
