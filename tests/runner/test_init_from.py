import json

import openpyxl
import pytest
import yaml

from crimeflow import runner
from helpers import ROOT


def rows(header, row):
    return "\n".join(
        [header, *(row.format(n=n, day=n % 28 + 1, kind="AB"[n % 2]) for n in range(10, 70))]
    )


@pytest.mark.parametrize(
    ("content", "keys", "by"),
    [
        (
            rows(
                "Date Rptd,DATE OCC,TIME OCC,Crm Cd,Crm Cd Desc,LAT,LON",
                "04/{day}/2024,03/{day}/2024,8{day:02},1{n},{kind},34.0{n},-118.2{day}",
            ),
            {"x": "LON", "y": "LAT", "crs": "EPSG:4326", "time": ["DATE OCC", "TIME OCC"]},
            "Crm Cd Desc",
        ),
        (
            rows(
                "Export\nTYPE: $a #1;YEAR;MONTH;DAY;X;Y", "{kind};2024;3;{day};4910{n},5;5459{n}0"
            ),
            {
                "x": "X",
                "y": "Y",
                "crs": "local",
                "units": "m",
                "time": {"year": "YEAR", "month": "MONTH", "day": "DAY"},
            },
            "TYPE: $$a #1",
        ),
        (
            rows("id,seen,spot", "431{n},2024-03-{day:02},POINT (-79.{n} 43.{day})"),
            {"geometry": "spot", "crs": "EPSG:4326", "time": "seen"},
            None,
        ),
        (
            rows("date,reported,lng,lat", "01/02/2024,2024-05-01,-79.{n},43.{day}"),
            {"x": "lng", "y": "lat", "crs": "EPSG:4326"},
            None,
        ),
        (
            rows(
                "dispatch_date_time,Reported_Time,dispatch_date,dispatch_time,lng,lat",
                "2024-03-{day:02} 23:00:00+00,09:00,2024-03-{day:02},18:00,-75.{n},40.{day}",
            ),
            {
                "x": "lng",
                "y": "lat",
                "crs": "EPSG:4326",
                "time": ["dispatch_date", "dispatch_time"],
            },
            None,
        ),
    ],
    ids=range(5),
)
def test_the_columns_are_found_and_the_project_runs(folder, content, keys, by):
    file = runner.init(folder.path / "new", data=folder.write("my data.csv", content))
    project = yaml.safe_load(file.read_bytes())
    assert project["inputs"]["incidents"] == {"path": "../my data.csv", **keys}
    assert project["routines"][0].get("by") == by
    summary = runner.run(file)
    assert summary.steps["current"].result.values["n"].amount == 60
    report = (summary.output / "report.md").read_text(encoding="utf-8")
    assert ("assume that the coordinates are in metres" in report) == (keys["crs"] == "local")


def test_a_stated_crs_and_the_last_month(folder):
    data = ROOT / "examples/toronto/data/crimes.csv.gz"
    project = yaml.safe_load(runner.init(folder.path, data=data, crs="EPSG:4269").read_bytes())
    assert project["inputs"]["incidents"]["crs"] == "EPSG:4269"
    assert project["vars"] == {"month": "2019-12"}


def test_a_file_with_no_coordinates(folder):
    with pytest.raises(runner.RunError, match="geocoded"):
        runner.init(folder.path, data=folder.write("a.csv", "id,address\n1,1 Main St\n"))
    assert not folder.file.exists()


def written(folder, name, content=None):
    """Give the input's keys, the project's text, and the number of events that it counts."""
    data = folder.path / name if content is None else folder.write(name, content)
    file = runner.init(folder.path / "new", data=data)
    text = file.read_text(encoding="utf-8")
    project = yaml.safe_load(text)
    assert project["version"] == 2
    steps = runner.run(file, only=["current"]).steps
    return project["inputs"]["incidents"], text, steps["current"].result.values["n"].amount


JAPANESE = rows("緯度,経度,発生日,発生時,住所", "36.0{n},136.2{day},2021年5月{day}日,10:30,本町{n}")
JAPANESE_KEYS = {"x": "経度", "y": "緯度", "time": ["発生日", "発生時"], "label": "住所"}


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (
            rows(
                "Any;Mes_any;Dia_setmana;Dia_mes;Hora_dia;UTM_X;UTM_Y;Longitud;Latitud",
                "2019;3;Dl;{day};7;4281{n},29;45835{day:02},40;213.977.931.742.3{n};41.398.031.479.9{n}",
            ),
            {
                "x": "UTM_X",
                "crs": "local",
                "time": {"year": "Any", "month": "Mes_any", "day": "Dia_mes", "hour": "Hora_dia"},
            },
        ),
        (JAPANESE, JAPANESE_KEYS),
        (JAPANESE.encode("cp932"), JAPANESE_KEYS | {"encoding": "cp932"}),
        (
            rows("", "1/{day}/06 9:00,theft,38.55{n},-121.40{day:02}"),
            {"x": "column_4", "y": "column_3", "time": "column_1", "date_order": "mdy"},
        ),
        (rows("date,lon,lat", "{day}/07/19,2.1{n},41.{day}"), {"date_order": "dmy"}),
        (
            rows("date,spot", '2024-03-{day:02},"{n} Elm St (42.3{n}, -71.0{day})"'),
            {"geometry": "spot", "coordinate_order": "lat_lon", "crs": "EPSG:4326"},
        ),
        (rows("date,Block Address", "2024-03-{day:02},{n} Elm St"), {"label": "Block Address"}),
        (
            json.dumps([{"date": "2024-03-01", "at": {"lat": 47.6, "lon": -122.3}}] * 60),
            {"x": "at.lon", "y": "at.lat", "time": "date"},
        ),
    ],
    ids=range(8),
)
def test_awkward_files(folder, content, keys):
    found, _, n = written(folder, "data.txt", content)
    assert {key: found.get(key) for key in keys} == keys
    assert n == 60


def test_a_month_is_no_category_and_repeated_ids_are_only_pointed_out(folder):
    content = rows(
        "Case Number,Offense Entered Month,Type of Incident,Date1 of Occurrence,lon,lat",
        "C{day},December,{kind},12/{day}/16 00:00,2.1{n},41.{day}",
    )
    keys, text, n = written(folder, "a.csv", content)
    assert (keys["date_order"], n) == ("mdy", 60)
    assert "by: Type of Incident" in text
    assert "earlier row: 32." in text
    assert "# unique_by: Case Number" in text


def test_the_sheet_of_incidents_is_chosen(folder):
    book = openpyxl.Workbook()
    for row in [["field", "meaning"], *[["lon", "east"]] * 9]:
        book.active.append(row)
    events = book.create_sheet("events")
    for row in [["lon", "lat"], [2.15, 41.38], [2.16, 41.39]]:
        events.append(row)
    book.save(folder.path / "a.xlsx")
    keys, _, n = written(folder, "a.xlsx")
    assert (keys["sheet"], n) == ("events", 2)
