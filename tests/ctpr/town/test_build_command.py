"""Files, areas and mistakes."""

import bz2
import gzip
import json
import lzma
import re

import osmium
import pytest
from public_data import DATA, needs_data
from towns import PLANE, lat_lon, run


@pytest.mark.parametrize(("ending", "packer"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_files(lane, tmp_path, ending, packer):
    (file := tmp_path / f"sketch.osm.{ending}").write_bytes(packer.compress(lane.save().read_bytes()))
    assert lane.build(file=file) == lane.build()


def test_pbf(lane, tmp_path):
    with osmium.SimpleWriter(file := tmp_path / "sketch.osm.pbf") as writer:
        for entry in osmium.FileProcessor(lane.save()):
            writer.add(entry)
    assert lane.build(file=file) == lane.build()
    file.write_bytes(file.read_bytes()[:-20])
    assert "damaged or cut short" in lane.refusal(file=file)


def test_the_order_of_overpass_and_the_negative_ids_of_editors(lane):
    lane.boundary("Hamlet", -50, -50, 250, 50)
    expected = lane.build("--place", "Hamlet")
    assert lane.build("--place", "Hamlet", file=lane.save(ways_first=True)) == expected
    lane.path.write_text(re.sub(r'(id|ref)="', r'\1="-', lane.save().read_text()))
    expected.meta["town"]["records"][0][1][0] = "w-2"
    assert lane.build("--place", "Hamlet", file=lane.path) == expected


def test_a_place_a_box_and_a_polygon_choose_the_same_homes(lane, tmp_path):
    lane.house(0, 15, building="apartments")
    lane.boundary("West", -20, -50, 40, 50)
    lane.boundary("West", -900, -900, 900, 900, level=6)
    ring = PLANE.degrees([(-20, -50), (40, -50), (40, 50), (-20, 50), (-20, -50)]).tolist()
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [ring]}}
    unplaced = {"type": "Feature", "geometry": None}
    (polygon := tmp_path / "west.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature, unplaced]})
    )
    for area in (("--place", "West"), ("--bbox", f"{lat_lon(-20, -50)},{lat_lon(40, 50)}"), ("--polygon", polygon)):
        assert lane.build(*area).total_amount == 2
    polygon.write_text(json.dumps({"type": "Polygon", "coordinates": [[corner[::-1] for corner in ring]]}))
    assert "swapped" in lane.refusal("--polygon", polygon)


def test_unknown_clipped_and_ambiguous_places(lane):
    for name, west in (("Upton", -20), ("Twin", 70), ("Twin", 300), ("Edge", 500)):
        lane.boundary(name, west, -50, west + 60, 50)
    lane.clipped.add((560, 50))
    assert "(did you mean 'Upton'?). The places in the file are: Twin, Upton" in lane.refusal("--place", "Uptown")
    assert "cut off at the edge" in lane.refusal("--place", "Edge")
    assert "--place r2" in lane.refusal("--place", "Twin")
    assert lane.build("--place", "r2").name == "Twin-0-1"
    assert "the chosen area holds no buildings" in lane.refusal("--place", "Upton")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--depot 9.5,47", "latitude and longitude are swapped; write --depot 47,9.5"),
        ("--depot 10,10", "km from the town"),
        ("--depot 47,9.5 --depot 47.001,9.5", "'--depot': it is given 2 times"),
        ("--open Lang", "--open: no road or track is called 'Lang'"),
        ("--depot 47,5,9,5", "expected LAT,LON"),
        ("--bbox 9.49,46.99,9.51,47.01", "latitude and longitude are swapped"),
        ("--bbox 1,1,2,2", "outside the file"),
        ("--bbox 1,1,1,2", "no area"),
        ("--bbox 1,1,2,2 --place X", "only one of"),
        ("--place X", "holds no boundaries"),
        ("--polygon absent.geojson", "absent.geojson: cannot read"),
        ("--vehicles 1 --capacity 1.5", "1 tour of 1.5 inhabitants cannot collect 2 inhabitants"),
        ("--capacity 10,000", "no mark between thousands"),
        ("--depot 47°10'30\"N,9°30'E", "degrees and minutes; write decimal degrees, here 47.175000"),
        ("--crs LV59", "--crs: unknown reference system"),
        ("--start 7:60", "a time such as 06:30"),
        ("--truck-size 3,5,2,5,9", "expected HEIGHT,WIDTH,LENGTH"),
        ("--waste-per-person 9 --capacity 8000 --truck-weight 7.5", "a full load alone weighs 8 t"),
        ("--shift 8", "it counts minutes"),
        ("--shift 60 --vehicles 1 --waste-per-person 6000", "loading a tour's 12,000 kg takes 1 h 40 min"),
        ("--fill 0.8", "share of --capacity"),
        ("--capacity nan", "not a number"),
        ("--collecting-speed 0", "--collecting-speed"),
        ("--farthest 1", "no home is within 1 m"),
    ],
)
def test_bad_options(lane, options, message):
    assert message in lane.refusal(*options.split())
    assert not lane.path.with_suffix(".json").exists()


def test_a_truck_that_may_not_be_filled_needs_more_tours(lane):
    instance = lane.build("--capacity", 3, "--fill", 0.6)
    assert (instance.vehicles, instance.capacity) == (2, 1.8)


def test_a_file_without_roads_or_without_buildings(sketch):
    sketch.house(0, 15)
    assert "sketch.osm: the file holds no roads" in sketch.refusal()
    sketch.road((0, 0), (50, 0), highway="footway")
    assert "no roads that a refuse truck may drive" in sketch.refusal()
    del sketch.ways[0]
    sketch.road((0, 0), (0, -50))
    assert "the file holds no buildings" in sketch.refusal()
    sketch.house(0, 15, building="garage")
    assert "looks like a home" in sketch.refusal()


@pytest.mark.parametrize("tags", [{"oneway": "yes"}, {"tunnel": "yes"}, {"foot": "no"}])
def test_roads_that_no_tour_can_use(sketch, tags):
    sketch.road((0, 0), (90, 0), **tags)
    sketch.house(0, 15)
    assert "a road where a truck can stop and drive back" in sketch.refusal()


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "it is empty"), (b"a,b", "not an OpenStreetMap"), (b"\x1f\x8b..", "cannot read"), (b"<osm><", "damaged")],
)
def test_files_that_are_no_extract(sketch, content, message):
    sketch.path.write_bytes(content)
    assert message in sketch.refusal(file=sketch.path)


@pytest.mark.parametrize(
    ("options", "walk", "warning"),
    [
        ("--capacity 0.5", 0, "5 tours of 0.5 inhabitants are more tours than homes (1)"),
        ("", "1.000", "--walk 1 is as good as door to door"),
        ("--waste-per-person 20000", 0, "a truck of 91.2 t is heavier than any road allows"),
        ("--place Town", 0, "the estimate of 2 inhabitants is 100% below the population of 1,200"),
        ("--depot 47.0,9.30", 0, "in it if read as degrees and minutes"),
        ("--place Hamlet --depot 47.0,9.4", 50, None),
    ],
)
def test_likely_slips_get_a_warning(lane, options, walk, warning):
    lane.boundary("Town", -50, -50, 250, 50, population="1 200")
    lane.boundary("Hamlet", -60, -60, 260, 60, population=2)
    outcome = lane.attempt(*options.split(), walk=walk)
    assert outcome.exit_code == 0
    assert warning in outcome.stderr if warning else not outcome.stderr


def test_a_load_that_outweighs_the_truck_gets_a_warning(lane):
    lane.house(45, 15, building__flats=1000)
    assert "may weigh 13 t, but the roads were chosen for a truck of 7.5 t" in lane.attempt().stderr
    assert not lane.attempt("--capacity", 1500).stderr
    assert "Truck: 21.9 t" in lane.attempt("--capacity", 1500).output


def test_the_extract_is_never_overwritten(lane):
    assert "would replace" in run("build", lane.save(), "--walk", 0, "--output", lane.path).stderr


@needs_data
@pytest.mark.parametrize("name", ["Laufamholzstrasse.osm.xml", "harsdorf.osm.pbf", "krems.osm.gz"])
def test_real_extracts_give_lists_that_are_sorted_and_reachable(sketch, name):
    instance = sketch.build(walk=100, file=DATA / "osm" / name)
    town = instance.meta["town"]
    assert sum(home[2] for home in town["homes"]) == instance.total_amount
    for demand, metres in zip(instance.demands, town["walks"], strict=True):
        assert demand.prefers[0] == demand.node
        assert metres == sorted(metres) and metres[-1] <= 100
        assert all(instance.reachable[instance.position[node]] for node in demand.prefers)
