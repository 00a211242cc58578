import pytest
from towns import lat_lon

from ctpr.errors import InputError
from ctpr.town.residents.households import read_households


@pytest.mark.parametrize(
    ("building", "inhabitants"),
    [
        ({}, 2),
        ({"building": "garage"}, 0),
        ({"building": "shed"}, 0),
        ({"side": 6}, 0),
        ({"side": 6, "addr__housenumber": 4}, 1),
        ({"side": 50}, 0),
        ({"side": 50, "building__levels": 5, "addr__housenumber": 4}, 100),
        ({"side": 50, "building__levels": 5, "addr__housenumber": 4, "office": "yes"}, 0),
        ({"building": "house", "ruins": "yes"}, 0),
        ({"building": "house", "disused__shop": "yes", "ruins": "no"}, 2),
        ({"amenity": "school"}, 0),
        ({"building": "apartments", "side": 20}, 10),
        ({"building": "apartments", "side": 20, "building__levels": 5}, 16),
        ({"building": "house", "building__levels": "many"}, 2),
        ({"building__flats": 10}, 22),
    ],
)
def test_the_estimate(lane, building, inhabitants):
    lane.house(0, 40, **building)
    assert lane.build().total_amount == 2 + inhabitants
    assert ("Left out: 1 building" in lane.said) == (inhabitants == 0)


def test_only_a_building_tagged_as_a_home_counts_on_industrial_land(lane):
    lane.box(-50, -100, 200, -5, landuse="industrial")
    lane.house(0, -20)
    lane.house(45, -20, building="house")
    assert lane.build().total_amount == 4


def test_a_courtyard_is_no_floor(lane):
    lane.relation(lane.box(0, 20, 30, 50), lane.box(10, 30, 20, 40), type="multipolygon", building="residential")
    assert lane.build().total_amount == 2 + 13


def test_where_houses_have_numbers_a_building_without_one_is_no_home(lane):
    for number in range(50):
        lane.house(*(at := (20 * (number % 10), 40 + 20 * (number // 10))))
        lane.node(at, addr__housenumber=number)
    assert lane.build().total_amount == 100
    assert "without an address" in lane.said


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("lat,lon,inhabitants\n47.1,9.5,1234\n47.2,9.6,2.5\n", "utf-8-sig"),
        ("Haushalte in Mühlau;;\n\nLänge;Breite;Einwohner\n9,5;47,1;1.234\n9,6;47,2;2,5\n;Summe;1.236,5\n", "cp1252"),
        ('Latitude,Longitude,Amount (kg)\r\n"47,1","9,5",1 234\r\n,,\r\n"47,2","9,6","2,5"\r\n', "utf-8"),
        ("sep=\t\nname\tY\tX\tpeople\nTotal Road\t47.1\t9.5\t1,234\nb\t47.2\t9.6\t2.5\nSource: 2024\n", "utf-16"),
    ],
)
def test_households_as_spreadsheets_save_them(tmp_path, text, encoding):
    (path := tmp_path / "homes.csv").write_bytes(text.encode(encoding))
    households = read_households(str(path))
    assert households.degrees.tolist() == [[9.5, 47.1], [9.6, 47.2]]
    assert households.sizes.tolist() == [1234, 2.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header row"),
        ("lat,lon\n47.1,9.5\n", "no column is called inhabitants or amount"),
        ("lat,lon,amount\n", "no row below the header"),
        ("lat,lon,amount\n47.1,9.5,1\n47.1,9.5,\n", "line 3: the cell for amount is empty"),
        ("lat,lon,amount\n47.1,9.5,nan\n", "line 2: amount must be a number"),
        ("lat,lon,amount\n47.1,9.5,-1\n", "line 2: amount must be from 0"),
        ("lat,lon,amount\n47,1,9,5,1\n", "line 2: more cells"),
        ("x,y,amount\n2592089,1221174,1\n", "not in degrees"),
    ],
)
def test_a_bad_households_file_is_refused_with_the_place_and_the_cause(tmp_path, text, message):
    (path := tmp_path / "homes.csv").write_text(text)
    with pytest.raises(InputError, match=f"homes.csv: .*{message}"):
        read_households(str(path))


def test_households_replace_the_estimate_and_every_row_is_accounted_for(lane, tmp_path):
    rows = (f"{lat_lon(x, 10)},{people}" for x, people in ((0, 3), (5, 4), (45, 0), (500, 1), (2000, 1)))
    (path := tmp_path / "homes.csv").write_text("\n".join(["lat,lon,inhabitants", *rows]))
    box = f"{lat_lon(-50, -50)},{lat_lon(600, 50)}"
    instance = lane.build("--households", path, "--bbox", box, "--waste-per-person", 2.5)
    assert [demand.amount for demand in instance.demands] == [17.5]
    assert "Left out: 2 rows (1 outside the area, 1 empty)" in lane.said
    assert "NOT SERVED: 1 home" in lane.said


def test_swapped_or_stray_households_are_noticed(lane, tmp_path):
    (path := tmp_path / "homes.csv").write_text(f"lon,lat,amount\n{lat_lon(0, 10)},3\n")
    assert "latitude and longitude are swapped" in lane.refusal("--households", path)
    path.write_text(f"lat,lon,amount\n{lat_lon(0, 10)},3\n0,0,1\n")
    assert "line 3: 0,0 is far from the town" in lane.refusal("--households", path)
