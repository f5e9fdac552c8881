"""Records as services give them."""

import gzip
import json

import pytest

from crimeflow import runner
from helpers import amounts

PLANE = "x: x, y: y, crs: local, units: m"
RECORDS = [{"x": "1.5", "y": 2}, {"x": 3, "y": 4.125, "code": "0110"}]
LISTS = [["1.5", 2, None], [3, 4.125, "0110"]]
NAMES = ["x", "y", "code"]
FEATURES = [
    {"type": "Feature", "properties": r, "geometry": {"type": "Point", "coordinates": [2, 41 + n]}}
    for n, r in enumerate(RECORDS)
]


def lines(records):
    return "\n".join(map(json.dumps, records)) + "\n"


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(RECORDS),
        json.dumps(RECORDS).encode("utf-16"),
        gzip.compress(json.dumps(RECORDS).encode()),
        lines(RECORDS),
        lines([[record] for record in RECORDS]),
        lines(FEATURES),
        lines([record | {"items": [{"n": 1}]} for record in RECORDS]),
        json.dumps({"result": {"fields": [{"id": "x"}], "records": RECORDS, "total": 2}}),
        json.dumps({"rows": RECORDS, "fields": {"x": {"type": "number"}}, "total_rows": 2}),
        json.dumps({"fields": [{"id": name} for name in NAMES], "records": LISTS}),
        json.dumps([NAMES, *LISTS]),
        json.dumps({"fields": [{"name": "x"}], "features": [{"attributes": r} for r in RECORDS]}),
    ],
    ids=range(12),
)
def test_shapes_of_the_same_records(folder, content):
    folder.write("download", content)
    points = folder.read_input(f"path: download, {PLANE}").points
    assert points.xy.tolist() == [[1.5, 2], [3, 4.125]]
    assert points.column("code").tolist() == ["", "0110"]


@pytest.mark.parametrize("name", ["Geo Point", "geo_point"])
def test_socratas_rows(folder, name):
    columns = [
        {"name": "id", "fieldName": ":id", "dataTypeName": "meta_data"},
        {"name": "ID", "fieldName": "id"},
        {"name": "Geo Point", "fieldName": "geo_point", "subColumnTypes": ["address", "y", "x"]},
    ]
    data = [["a", "7", [None, "2", "1"]], ["b", "8", None]]
    folder.write("rows.json", json.dumps({"meta": {"view": {"columns": columns}}, "data": data}))
    result = folder.read_input(f"path: rows.json, x: {name}.x, y: {name}.y, crs: local, units: m")
    assert result.points.xy.tolist() == [[1, 2]]
    assert result.points.column("id").tolist() == ["7"]
    assert amounts(result)["dropped_no_position"] == 1


def test_a_nested_shape_and_a_month_with_no_records(folder):
    folder.write("1.json", "[]")
    folder.write("2.json", json.dumps([{"at": {"type": "Point", "coordinates": [1.5, 2]}}, {}]))
    result = folder.read_input("path: '*.json', geometry: at, crs: local, units: m")
    assert result.points.xy.tolist() == [[1.5, 2]]
    assert amounts(result)["rows_read"] == 2


@pytest.mark.parametrize("empty", ["NaN", None, -1.7976931348623157e308])
def test_esri_json_with_an_empty_point(folder, empty):
    layer = {
        "geometryType": "esriGeometryPoint",
        "spatialReference": {"wkid": 32617},
        "fields": [{"name": "at", "type": "esriFieldTypeDate"}],
        "features": [
            {"attributes": {"at": 946_728_000_000}, "geometry": {"x": x, "y": y}}
            for x, y in [(600_000, 4_800_000), (empty, empty)]
        ],
    }
    folder.write("a.json", json.dumps(layer))
    result = folder.read_input("path: a.json, time: at, timezone: America/Toronto")
    assert result.points.xy.tolist() == [[600_000, 4_800_000]]
    assert str(result.points.time[0]) == "2000-01-01T07:00:00"
    assert amounts(result)["dropped_no_position"] == 1


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (json.dumps(RECORDS)[:-1], "cut off"),
        (lines(RECORDS)[:-4], "cut off or damaged at line 2"),
        (json.dumps({"result": {"records": RECORDS, "total": 4}}), "has 4 rows, and 2 are here"),
        (json.dumps({"features": RECORDS, "exceededTransferLimit": True}), "more rows"),
        (json.dumps({"error": {"code": 400}}), "server's error message"),
        (json.dumps({"title": "Crimes"}), "no list of records"),
    ],
    ids=range(6),
)
def test_an_answer_that_is_not_whole(folder, content, says):
    folder.write("a.json", content)
    with pytest.raises(runner.RunError, match=says):
        folder.read_input(f"path: a.json, {PLANE}")


def test_geojson_with_numbers_in_quotes(folder):
    shape = {"type": "Point", "coordinates": ["3", "0.0"]}
    folder.write("a.geojson", json.dumps([FEATURES[0] | {"geometry": shape}]))
    assert folder.read_input("path: a.geojson").points.xy.round().tolist() == [[500_000, 0]]


def test_pages_add_up(folder):
    for page, record in enumerate(RECORDS):
        folder.write(f"{page}.json", json.dumps({"records": [record], "total": 2}))
    assert len(folder.read_input(f"path: '*.json', {PLANE}").points) == 2


def test_socratas_default_limit(folder):
    folder.write("a.json", json.dumps(RECORDS * 500))
    assert "exactly 1,000 records" in folder.read_input(f"path: a.json, {PLANE}").warnings[0]


def test_a_csv_header_in_brackets_is_not_json(folder):
    folder.write("a.csv", "[id],x,y\n7,1,2\n")
    assert folder.read_input(f"path: a.csv, {PLANE}").points.xy.tolist() == [[1, 2]]
