"""The formats and reference systems of the planner's files."""

import json
from zipfile import ZipFile

import numpy as np
import openpyxl
import pytest
import shapely
from pyogrio.raw import write
from pyproj import Transformer
from towns import CASES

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
        ("lat,lon,amount (kg)\n47.1,9.5,120 l", "line 2: the cell counts litres, but the column kg"),
        ("lat,lon,amount\n47.1,9.5,1 t\n47.1,9.5,5 kg\n47.1,9.5,5", "line 4: '5' has no unit"),
        ("lat,lon,amount\n47.1,9.5,1\n#N/A,#N/A,#N/A", "line 3: no position"),
        ('{"type": "Topology"}', "not valid GeoJSON"),
    ],
)
def test_refusals(tmp_path, text, message):
    (path := tmp_path / "homes").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_households(str(path))


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("text-comma.xlsx", [1.25, 2.5, 4]),
        *((name, [4, 3, 5]) for name in ("wkt2-metres.gpkg", "wkt2-degrees.gpkg", "ewkt.csv")),
    ],
)
def test_three_homes_on_the_quay(name, sizes):
    households = read_households(str(CASES / name))
    quay = [[1.997326, 54.699899], [2.004666, 54.700179], [2.000825, 54.703267]]
    assert households.degrees == pytest.approx(np.array(quay), abs=2e-6)
    assert households.sizes.tolist() == sizes


def workbook(path, *amounts):
    book = openpyxl.Workbook()
    for row in (
        ["lon", "lat", "amount", "note"],
        *([*at, size, "=1+1"] for at, size in zip(DEGREES, amounts, strict=True)),
    ):
        book.active.append(row)
    book.active.append(["Total", None, "=SUM(C2:C3)"])
    book.save(path)
    return str(path)


def test_a_stored_number_is_never_in_doubt_but_text_may_be(tmp_path):
    assert read_households(workbook(tmp_path / "a.xlsx", 1.125, "2,5")).sizes.tolist() == [1.125, 2.5]
    with pytest.raises(InputError, match="row 3: amount 1,250 may have a decimal mark"):
        read_households(workbook(tmp_path / "a.xlsx", 1.125, "1,250"))


def test_a_formula_without_a_value_is_refused_where_it_matters(tmp_path):
    with pytest.raises(InputError, match="row 4: a formula has no stored value"):
        read_households(str(CASES / "uncached-formulas.xlsx"))
    with pytest.raises(InputError, match="row 3: a formula has no stored value"):
        read_households(workbook(tmp_path / "a.xlsx", 4, "=C2-1"))


def test_strict_open_xml(tmp_path):
    with ZipFile(workbook(tmp_path / "a.xlsx", 4, 3)) as usual, ZipFile(tmp_path / "strict.xlsx", "w") as strict:
        for name in usual.namelist():
            text = usual.read(name).decode().replace("<workbook ", '<workbook conformance="strict" ')
            for family, part in (("spreadsheetml", "main"), ("officeDocument", "relationships")):
                text = text.replace(
                    f"schemas.openxmlformats.org/{family}/2006/{part}", f"purl.oclc.org/ooxml/{family}/{part}"
                )
            strict.writestr(name, text)
    check(tmp_path / "strict.xlsx")


def test_shapes_as_postgis_exports_them(tmp_path):
    first, second = shapely.to_wkb(shapely.set_srid(shapely.points(SWISS), 2056), hex=True, include_srid=True)
    (path := tmp_path / "homes.csv").write_text(f"geom,people\n{first},4\n{second},3")
    check(path)
    path.write_text(f"geom,people\n{first},4\nSRID=4326;POINT (9.5 47),3")
    with pytest.raises(InputError, match="several reference systems: SRID 2056 and 4326"):
        check(path)


@pytest.mark.parametrize(
    ("column", "cells", "unit"),
    [
        ("amount", ("4 kg", "3"), "kg"),
        ("amount (kg)", ("4kg", "0,003 t"), "kg"),
        ("amount (m3)", ("4 m³", "3000 l"), "m³"),
        ("inhabitants", ("4 people", "3"), "inhabitants"),
        ("amount", ("4,000", "3,0"), "units"),
    ],
)
def test_cells_tell_their_unit_and_their_decimal_mark(tmp_path, column, cells, unit):
    (path := tmp_path / "homes.csv").write_text(
        "lon;lat;{}\n9.5;47.0;{}\n9.501;47.0001;{}".format(column, *cells), "utf-8"
    )
    assert check(path).unit == unit


def test_swapped_axes_a_wrong_system_and_minutes_are_noticed(lane, tmp_path):
    (path := tmp_path / "homes.csv").write_text("y,x,people\n{},{},4".format(*SWISS[0]))
    assert "east and north are swapped" in lane.refusal("--households", path, "--crs", "2056")
    assert "is --crs right?" in lane.refusal("--households", path, "--crs", "EPSG:25832")
    path.write_text("lat,lon,people\n47.0000,9.3000,4")
    assert "if read as degrees.minutes" in lane.refusal("--households", path)
