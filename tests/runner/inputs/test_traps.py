"""Ordinary data that is easy to misread without a word."""

import json

import geopandas
import pandas as pd
import pytest
import shapely

from crimeflow import runner
from helpers import BEATS, CALLS, HEAD

PLANE = "x: x, y: y, crs: local, units: m"


def geojson(*properties):
    point = {"type": "Point", "coordinates": [-79.4, 43.7]}
    features = [{"type": "Feature", "properties": row, "geometry": point} for row in properties]
    return json.dumps({"type": "FeatureCollection", "features": features})


def times(folder, settings):
    points = folder.read_input(settings).points
    return [str(t)[: (0, 7, 10, 16)[p]] for t, p in zip(points.time, points.precision, strict=True)]


def test_geojson_text_is_not_taken_for_dates_by_gdal(folder):
    folder.write("a.geojson", geojson({"d": "01/07/19", "c": "10:30 PM", "code": "12-10-11"}))
    settings = "path: a.geojson, time: [d, c], date_order: dmy"
    assert times(folder, settings) == ["2019-07-01T22:30"]
    assert folder.read_input(settings).points.column("code").tolist() == ["12-10-11"]


def test_true_stays_true_beside_a_null(folder):
    folder.write("a.geojson", geojson({"dv": True}, {"dv": False}))
    folder.write("b.geojson", geojson({"dv": True}, {"dv": None}))
    steps = "routines: [{id: s, routine: select, points: data, where: {dv: true}}]"
    folder.read_input("path: '*.geojson'", steps)
    assert folder.result("s")["values"]["n"] == 2


def test_nullable_columns_can_be_written(folder):
    table = {"n": pd.array([1, None], dtype="Int64"), "b": pd.array([True, None], dtype="boolean")}
    frame = geopandas.GeoDataFrame(table, geometry=[shapely.Point(-79, 43)] * 2, crs=4326)
    frame.to_parquet(folder.path / "a.parquet")
    steps = "routines: [{id: s, routine: select, points: data, write_rows: true}]"
    folder.read_input("path: a.parquet", steps)
    assert geopandas.read_file(folder.output / "s/events.gpkg")["n"].tolist() == ["1", ""]


@pytest.mark.parametrize(
    ("row", "time", "expected"),
    [
        ("2019-07-01T00:00:00Z,14", "[d, c]", "2019-07-01T14:00"),
        ("2019-07-01T00:00:00Z,", "d", "2019-07-01"),
        ("2019-07-01T04:00:00Z,", "d", "2019-07-01"),
        ("2019-07-01,00:00:00", "[d, c]", "2019-07-01"),
    ],
)
def test_padded_dates_stay_on_their_day(folder, row, time, expected):
    folder.write("a.csv", "x,y,d,c\n" + f"1,1,{row}\n" * 12)
    settings = f"path: a.csv, {PLANE}, time: {time}, timezone: America/Toronto"
    assert set(times(folder, settings)) == {expected}


def test_each_file_has_its_own_clock_and_a_range_is_no_offset(folder):
    folder.write("m/a.csv", "x,y,d,c\n1,1,2019-07-01,22\n1,1,2019-07-01,08:00-09:00\n")
    folder.write("m/B.CSV", "x,y,d,c\n" + "1,1,2019-07-02,2230\n" * 3)
    found = times(folder, f"path: m/*.csv, {PLANE}, time: [d, c], timezone: America/Toronto")
    assert sorted(set(found)) == ["2019-07-01", "2019-07-01T22:00", "2019-07-02T22:30"]


def test_missing_months_and_periods_outside_an_earlier_one_are_flagged(folder):
    days = [f"2024-{month:02}-{day:02}" for month in (1, 3) for day in range(1, 32)]
    folder.write(
        "calls.csv", "x,y,when\n1,1,1900-01-01\n" + "".join(f"1,1,{day}\n" for day in days)
    )
    summary = folder.run("""
        routines:
          - {id: march, routine: select, points: calls, period: 2024-03}
          - {id: quarter, routine: select, points: calls, period: 2024-01..2024-03}
          - {id: slip, routine: select, points: march, period: 2024-01}
          - {id: child, routine: select, points: march}
    """)
    assert summary.warnings == [
        "quarter: The data has few or no rows for February 2024. Is a file missing?",
        "slip: An earlier step kept only March 2024, so the count for January 2024 is too low. "
        "Select from the input instead.",
    ]
    assert folder.result("child")["values"]["period"] == "March 2024"


def test_codes_with_decimals_join_and_keep_their_digits(folder):
    folder.write("beats.csv", BEATS.replace("west", "5350001.00").replace("east", "5350003.10"))
    folder.write("census.csv", "name,people\n5350003.10,100\n5350001.00,1000\n")
    head = HEAD.replace(
        "m}\nmeas", "m, join: {table: t, key: name}}\n  t: {path: census.csv}\nmeas"
    )
    text = (
        "routines: [{id: r, routine: aggregate, points: calls, zones: beats, rate: {column: "
        "people}}]"
    )
    frame = folder.run(text, head).steps["r"].result.tables["zones"].frame
    assert frame[["zone", "rate"]].to_numpy().tolist() == [["5350001.00", 3], ["5350003.10", 20]]


def test_a_copied_file_and_swapped_names_are_pointed_out(folder):
    for name in ("m/a.csv", "m/a - Copy.csv"):
        folder.write(name, "lat,lon\n43.7,-79.4\n")
    warnings = folder.read_input("path: m/*.csv, x: lat, y: lon, crs: EPSG:4326").warnings
    assert "read twice" in warnings[0] and "swapped" in warnings[1]


@pytest.mark.parametrize("period", ["$month", ""])
def test_an_empty_value_does_not_lift_a_filter(folder, period):
    folder.write("calls.csv", CALLS)
    with pytest.raises(runner.ProjectError, match="has no value"):
        folder.run(
            f"vars: {{month: }}\nroutines: "
            f"[{{id: s, routine: select, points: calls, period: {period}}}]"
        )
