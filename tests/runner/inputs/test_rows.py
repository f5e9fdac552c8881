"""Every row is used or counted, and joins and repairs say what they did."""

import json

import pytest

from crimeflow import runner
from helpers import HEAD, amounts

CITY = 'wkt\n"POLYGON ((-80 43, -79 43, -79 44, -80 44, -80 43))"\n'
BOUNDED = "  city: {path: city.csv, geometry: wkt, crs: EPSG:4326}\nmeasurement: {boundary: city}"
JOINED = HEAD.replace(
    "units: m}\nmeas", "units: m, join: {table: census, key: name, table_key: beat}}\nmeas"
).replace("measurement", "  census: {path: census.csv}\nmeasurement")
RATES = (
    "routines: [{id: r, routine: aggregate, points: calls, zones: beats, rate: {column: people}}]"
)


def test_dropped_rows_add_up(folder):
    folder.write("city.csv", CITY)
    rows = [
        "1,-79.5,43.5,2019-07-01",
        "1,-79.4,43.5,2019-07-01",
        "2,,43.5,",
        "3,west,43.5,",
        "4,0,0,",
    ]
    rows += [
        "5,-79.5,99,",
        "6,-70,43.5,",
        ",-79.5,43.6,",
        ",-79.5,43.7,never",
        "7,-79.5,43.8,2019-07-02",
    ]
    folder.write("data.csv", "id,x,y,t\n" + "\n".join(rows))
    settings = "path: data.csv, x: x, y: y, crs: EPSG:4326, unique_by: id, time: t"
    result = folder.read_input(settings, BOUNDED)
    values = folder.result("data")["values"]
    dropped = {name: count for name, count in values.items() if name.startswith("dropped_")}
    assert dropped.pop("dropped_by_where") == 0
    assert list(dropped.values()) == [1] * 6
    assert (values["rows_read"], values["rows_used"], values["rows_without_time"]) == (10, 4, 2)
    assert any("data.csv line 10 has 'never'" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("row", "crs", "says"),
    [
        ("43.5,-79.5", "EPSG:4326", "swapped"),
        ("630000,4830000", "EPSG:4326", "not longitudes"),
        ("-79.5,43.5", "EPSG:32617", "look like degrees"),
    ],
)
def test_coordinates_in_the_wrong_system(folder, row, crs, says):
    folder.write("city.csv", CITY)
    folder.write("data.csv", f"x,y\n{row}\n")
    with pytest.raises(runner.RunError, match=says):
        folder.read_input(f"path: data.csv, x: x, y: y, crs: {crs}", BOUNDED)


def test_a_bow_tie_keeps_both_halves(folder):
    folder.write("data.csv", 'wkt\n"POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))"\n')
    result = folder.read_input("path: data.csv, geometry: wkt, crs: local, units: m")
    assert result.layers["polygons"].geometry[0].area == 2
    assert amounts(result)["polygons_repaired"] == 1
    assert "data.csv line 2 (self-intersection)" in result.warnings[0]


def test_join_counts_what_does_not_match(folder):
    folder.write("census.csv", "beat,people,code\nEAST,500,007\nnorth,9,008\n")
    frame = folder.run(RATES, JOINED).steps["r"].result.tables["zones"].frame
    assert frame["rate"].fillna(-1).tolist() == [-1, 4]
    assert frame["code"].tolist() == ["", "007"]
    values = folder.result("beats")["values"]
    assert (values["rows_not_joined"], values["table_rows_not_joined"]) == (1, 1)


@pytest.mark.parametrize(
    ("rows", "says"),
    [("east,1\neast,2", "census.csv line 3 has 'east'"), ("x,1", "No row matches")],
)
def test_joins_that_cannot_be_right(folder, rows, says):
    folder.write("census.csv", f"beat,people\n{rows}\n")
    with pytest.raises(runner.RunError, match=says):
        folder.run(RATES, JOINED)


def test_a_file_with_only_a_header_is_an_empty_report(folder):
    folder.write("calls.csv", "x,y,when,kind\n")
    steps = [
        "select, period: 2024, by: kind, write_rows: true",
        "aggregate, hexagons: 500 m",
        "centrography, by: kind",
        "mode, radius: 1 km",
        "density, bandwidth: 1 km",
    ]
    text = "".join(f"- {{id: s{n}, points: calls, routine: {s}}}\n" for n, s in enumerate(steps))
    summary = folder.run(f"routines:\n{text}", report=True)
    assert {outcome.result.values["n"].amount for outcome in summary.steps.values()} == {0}
    assert json.loads((folder.output / "manifest.json").read_bytes())["complete"]
