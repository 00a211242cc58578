"""The formats and reference systems of the planner's files."""

import json

import numpy as np
import openpyxl
import pytest
import shapely
from pyogrio.raw import write
from pyproj import Transformer

from ctpr.errors import InputError
from ctpr.town.residents.households import read_households

DEGREES = [[9.5, 47.0], [9.501, 47.0001]]
SWISS = np.column_stack(Transformer.from_crs(4326, 2056, always_xy=True).transform(*np.transpose(DEGREES).tolist()))


def check(path, crs=None):
    households = read_households(str(path), crs)
    assert households.degrees == pytest.approx(np.array(DEGREES), abs=1e-6)
    assert households.sizes.tolist() == [4, 3]
    return households


def test_a_workbook_with_a_title_a_total_and_a_sheet_of_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (["Register"], [], ["id", "E", "N", "Einwohner"], ["007", *SWISS[0], 4], [8, *SWISS[1], 3.0]):
        sheet.append(row)
    sheet.append(["Total", None, None, 7])
    book.save(path := tmp_path / "homes.xlsx")
    assert [row[0] for row in check(path, "EPSG:2056").layer.rows] == ["007", "8"]
    with pytest.raises(InputError, match=r"row 4: the position .* is not in degrees; name the reference system"):
        check(path)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="several sheets"):
        check(path, "EPSG:2056")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"no \.xlsx workbook"):
        check(path)


@pytest.mark.parametrize("driver", ["GPKG", "GeoJSON"])
def test_footprints_as_gdal_writes_them_in_the_system_that_they_state(tmp_path, driver):
    shapes = shapely.to_wkb(shapely.buffer(shapely.points(SWISS), 5))
    options = {"driver": driver, "geometry_type": "Polygon", "crs": "EPSG:2056"}
    write(path := tmp_path / f"homes.{driver.lower()}", shapes, [np.array([4, 3])], ["amount_kg"], **options)
    assert check(path).unit == "kg"
    check(path, "EPSG:25832")


def test_crs_leaves_a_file_in_degrees_alone(tmp_path):
    features = [
        {"type": "Feature", "properties": {"people": size}, "geometry": {"type": "Point", "coordinates": [*at, 450]}}
        for at, size in zip(DEGREES, (4, 3), strict=True)
    ]
    (path := tmp_path / "homes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    check(path, "EPSG:2056")


@pytest.mark.parametrize(
    ("header", "column", "unit"),
    [
        ("Einwohner 65+,Einwohner", "Einwohner", "inhabitants"),
        ("people (over 65),people", "people", "inhabitants"),
        ("waste collection day,inhabitants", "inhabitants", "inhabitants"),
        ("inhabitants,Amount [t]", "Amount [t]", "t"),
        ("id,amount", "amount", "units"),
    ],
)
def test_an_exact_name_beats_a_partial_one(tmp_path, header, column, unit):
    (path := tmp_path / "homes.csv").write_text(f"lat old,lon,lat,{header}\n1,9.5,47.0,1,4\n1,9.501,47.0001,1,3\n")
    households = check(path)
    assert (households.size_column, households.unit) == (column, unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,latitude,lon,people\n47.1,47.2,9.5,1", "several columns could hold the latitude: 'lat', 'latitude'"),
        ("lat,lon,people,residents\n47.1,9.5,1,2", "several columns could hold the inhabitants"),
        ("lat;lon;people\n47°06.5'N;9°30'E;1", "line 2: 9°30'E is in degrees and minutes; .* here 9.500000"),
        ("lat,lon,people\n47.1,9.5,\n47.1,9.5,x", "2 rows cannot be used"),
        ('{"type": "Feature", "properties": {"people": 2}, "geometry": null}', "no feature with a position"),
        ("x;y;amount\n2757900;1234100;1.250", "line 2: amount 1.250 may have a decimal mark"),
        ('{"type": "Topology"}', "not valid GeoJSON"),
    ],
)
def test_refusals(tmp_path, text, message):
    (path := tmp_path / "homes").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_households(str(path))


def test_swapped_axes_a_wrong_system_and_minutes_are_noticed(lane, tmp_path):
    (path := tmp_path / "homes.csv").write_text("y,x,people\n{},{},4".format(*SWISS[0]))
    assert "east and north are swapped" in lane.refusal("--households", path, "--crs", "2056")
    assert "is --crs right?" in lane.refusal("--households", path, "--crs", "EPSG:25832")
    path.write_text("lat,lon,people\n47.0000,9.3000,4")
    assert "if read as degrees.minutes" in lane.refusal("--households", path)
