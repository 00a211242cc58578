"""Files that were once misread, with their right results."""

import gzip

import osmium
import pytest
from towns import CASES, PAPER, VILLAGE

import ctpr
from ctpr.town.geometry import globe_metres


@pytest.mark.parametrize(
    ("name", "served", "unserved"),
    [
        *((name, 4, 0) for name in ("hamlet", "hamlet_twice", "hamlet_deleted", "hamlet_geom")),
        *((name, 3, 2) for name in ("maxweightrating-hgv", "maxheight-physical", "maxweight-except-agricultural")),
        *((name, 3, 2) for name in ("limit-with-remark", "narrow-road", "impassable-road", "comment-lifts-ban")),
        *((name, 3, 2) for name in ("ban-sunset-sunrise", "ban-school-holidays", "no-entry-without-side-street")),
        *((name, 5, 0) for name in ("hgv-no-except-destination", "weight-except-destination", "bollard-access-yes")),
        ("osmnx-version-1", 5, 0),
    ],
)
def test_homes_served(sketch, name, served, unserved):
    instance = sketch.build(walk=50, file=CASES / f"{name}.osm")
    assert (len(instance.meta["town"]["unserved"]), instance.total_amount) == (unserved, 2 * served)


@pytest.mark.parametrize(("name", "tag"), [("limit-with-remark", "maxweight=5t mgw"), ("narrow-road", "width=1.8")])
def test_what_closes_a_road_is_named(sketch, name, tag):
    sketch.build(file=CASES / f"{name}.osm")
    assert f"Link ({tag})" in sketch.said


def test_a_ban_for_the_night_spares_a_shift_in_daylight(sketch):
    options = "--start", "09:00", "--shift", 360
    assert not sketch.build(*options, file=CASES / "ban-sunset-sunrise.osm").meta["town"]["unserved"]


@pytest.mark.parametrize(
    ("options", "unserved"),
    [
        ("", 0),
        ("--waste-per-person 9", 0),
        ("--waste-per-person 9 --capacity 10000", 1),
        ("--waste-per-person 600", 1),
        ("--waste-per-person 600 --vehicles 3", 0),
        ("--truck-weight 12", 1),
    ],
)
def test_the_trucks_weight_follows_from_its_load(sketch, options, unserved):
    instance = sketch.build(*options.split(), file=CASES / "bridge-maxweight-7.5.osm")
    assert len(instance.meta["town"]["unserved"]) == unserved
    assert ("Bridge (maxweight=7.5)" in sketch.said) == bool(unserved)


def test_the_papers_model_gives_the_instance_that_was_released(sketch):
    released = ctpr.read(CASES.parents[1] / "released" / "5818729" / "town.json")
    assert sketch.build(*PAPER, walk=50, file=CASES / "hamlet.osm").replace(meta={}) == released.replace(meta={})


def test_no_stop_is_on_an_expressway(sketch):
    instance = sketch.build("--depot", "47.001,9", walk=100, file=CASES / "expressway.osm")
    assert len(instance.meta["town"]["homes"]) == 2
    assert min(instance.nodes[instance.position[j]].y for demand in instance.demands for j in demand.prefers) > 47.0001


def test_between_two_hamlets_the_truck_drives_straight_on_at_road_speed(sketch):
    sketch.build("--depot", "47,9", walk=100, file=CASES / "two-hamlets.osm")
    (tour,) = sketch.plan().tours
    assert 0 not in tour.path[1:-1]
    first, second = ([float(stop[key]) for key in ("longitude", "latitude", "arrival")] for stop in sketch.stops)
    at_40_km_an_hour = globe_metres(first[:2], second[:2])[0] / (40 / 3.6)
    assert at_40_km_an_hour + 30 < second[2] - first[2] < at_40_km_an_hour + 60


@pytest.mark.parametrize(
    ("name", "column"), [("lv95-and-wgs84.csv", "'Longitude (WGS84)'"), ("points.geojson", "the geometry")]
)
def test_households(sketch, name, column):
    assert sketch.build("--households", CASES / name, file=VILLAGE).total_amount == 7
    assert f"inhabitants from 'inhabitants', positions from {column}" in sketch.said


def test_competing_columns_are_listed(sketch):
    refusal = sketch.refusal("--households", CASES / "age-groups.csv", file=VILLAGE)
    assert "'Einwohner 0-17', 'Einwohner 18-64', 'Einwohner 65+', 'Einwohner gesamt'" in refusal


def test_all_rows_without_a_position_are_named(sketch, tmp_path):
    (path := tmp_path / "homes.csv").write_text((CASES / "not-geocoded.csv").read_text() + "Mill Lane 1,,,2\n")
    refusal = sketch.refusal("--households", path, file=VILLAGE)
    assert "line 3: no position for 'New Close 9, 5'\n  line 5: no position for 'Mill Lane 1, 2'" in refusal


def test_a_reply_that_was_cut_short_is_refused(sketch):
    assert 'Query timed out in "print"' in sketch.refusal(file=CASES / "hamlet_timeout.osm")


def hamlet_with(sketch, text):
    sketch.path.write_text((CASES / "hamlet.osm").read_text().replace("</osm>", f"{text}</osm>"))
    return sketch.path


@pytest.mark.parametrize(
    ("text", "homes"),
    [
        ('<way id="20" version="2" visible="false"/>', 3),
        ('<way id="20" version="2"><nd ref="100"/><nd ref="101"/></way>', 3),
        ('<way id="20"><nd ref="100"/><nd ref="101"/><nd ref="102"/><nd ref="103"/><nd ref="100"/></way>', 4),
        (
            '<relation id="1"><bounds minlat="1" minlon="1" maxlat="2" maxlon="2"/><member type="way" ref="9" role="">'
            + "".join(f'<nd lat="54.700{a}" lon="2.001{b}"/>' for a, b in ("11", "13", "23", "21", "11"))
            + '</member><tag k="type" v="multipolygon"/><tag k="building" v="house"/></relation>',
            5,
        ),
    ],
    ids=["deleted in a later version", "no building any more", "Overpass's skeleton", "a relation by out geom"],
)
def test_history_and_overpass(sketch, text, homes):
    sketch.path.write_bytes(gzip.compress(hamlet_with(sketch, text).read_bytes()))
    assert len(sketch.build(file=sketch.path).meta["town"]["homes"]) == homes


def test_a_merged_pbf_file_is_read_and_one_with_history_refused(sketch, tmp_path):
    def converted(source, name):
        with osmium.SimpleWriter(tmp_path / name) as writer:
            for entry in osmium.FileProcessor(source):
                writer.add(entry)
        return tmp_path / name

    twice = hamlet_with(sketch, "".join((CASES / "hamlet.osm").read_text().splitlines()[2:-1]))
    assert sketch.build(file=converted(twice, "twice.osm.pbf")).total_amount == 8
    later = hamlet_with(sketch, '<way id="11" version="2"><nd ref="2"/><nd ref="4"/><tag k="highway" v="path"/></way>')
    assert "several versions of w11" in sketch.refusal(file=converted(later, "merged.osm.pbf"))
    assert "the map's history" in sketch.refusal(file=converted(later, "history.osh.pbf"))


@pytest.mark.parametrize(
    ("text", "cause"), [("<osmChange></osmChange>", "lists changes"), ('{"generator": "Overpass API"}', "[out:xml]")]
)
def test_other_replies_are_refused_with_the_cause(sketch, text, cause):
    sketch.path.write_text(text)
    assert cause in sketch.refusal(file=sketch.path)
