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
