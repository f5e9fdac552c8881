import gzip

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from crimeflow import runner
from helpers import amounts

PLANE = "x: x, y: y, crs: local, units: m"
TEXT = 'x,y,note\n1,2,"café, late"\n3.5,4,0110\n'


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        gzip.compress(TEXT.encode()),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        ("\n" + TEXT.replace("\n", "\n\n")).encode(),
        "X; Y ;Note\n1; 2;café, late\n3.5;4;0110".encode(),
        "x\ty\tnote\n1\t2\tcafé, late\n3.5\t4\t0110\n".encode(),
    ],
    ids=range(10),
)
def test_spellings_of_one_csv_file(folder, content):
    folder.write("data.csv", content)
    points = folder.read_input(f"path: data.csv, {PLANE}").points
    assert points.xy.tolist() == [[1, 2], [3.5, 4]]
    assert points.column("note").tolist() == ["café, late", "0110"]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (
            "x,y,note\n1,2,кража\n".encode("cp1251"),
            "Line 2 of data.csv is not utf-8.*\n.*\n.*\n.*encoding: cp1252",
        ),
        (gzip.compress(TEXT.encode())[:-12], "cut off"),
        (b"", "empty"),
        (b"x,y,note\n1,2,a\n3,4\n", "Line 3 of data.csv has 2 cells"),
        (b"x,y,note\n1,2,a,b\n", "Line 2 of data.csv has 4 cells"),
        (b'x,y,note\n1,2,"open\n3,4,b\n5,6,c\n', "quote in the row on line 2"),
        (b'x,y,note\n1,2,"open\n3,4,"again\n5,6,c\n', "quote in the row on line 2"),
        (b"x,y\neast,north\n", "line 2 has 'east'"),
        (b"x,y\n,\n", "no position"),
    ],
    ids=range(9),
)
def test_a_bad_csv_file_is_an_error(folder, content, says):
    folder.write("data.csv", content)
    with pytest.raises(runner.RunError, match=says):
        folder.read_input(f"path: data.csv, {PLANE}")


def test_a_named_encoding(folder):
    folder.write("data.csv", TEXT.encode("cp1252"))
    points = folder.read_input(f"path: data.csv, encoding: cp1252, {PLANE}").points
    assert points.column("note").iloc[0] == "café, late"


def test_globs_read_each_file_once_and_rows_keep_their_lines(folder):
    folder.write("months/2.csv", 'Y,X,note\n4,3,"two\nlines"\n,,b\n')
    folder.write("months/1.csv", "x,y,note\n1,2,a\n")
    result = folder.read_input(f"path: [months/*.csv, months/1.csv], {PLANE}")
    assert result.points.xy.tolist() == [[1, 2], [3, 4]]
    assert result.warnings[0].endswith("months/2.csv line 4.")


def test_a_column_that_one_file_lacks_is_an_error(folder):
    folder.write("months/1.csv", "x,y,kind\n1,2,a\n")
    folder.write("months/2.csv", "x,y,type\n3,4,a\n")
    steps = "routines: [{id: s, routine: select, points: data, where: {kind: a}}]"
    with pytest.raises(runner.ProjectError, match=r"no column 'kind' in months/2\.csv"):
        folder.read_input(f"path: months/*.csv, {PLANE}", steps)


def layer():
    table = {"name": ["é", None, "c"], "when": ["2024-03-01T10:00:00-05:00", "2024-03-02", None]}
    shapes = [shapely.Point(630_000, 4_830_000), shapely.Point(631_000, 4_831_000), None]
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=32617)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet"])
def test_gis_formats(folder, suffix):
    path = folder.path / f"data.{suffix}"
    (layer().to_parquet if suffix == "parquet" else layer().to_file)(path)
    result = folder.read_input(f"path: {path.name}, time: when")
    assert result.points.xy.tolist() == [[630_000, 4_830_000], [631_000, 4_831_000]]
    assert result.points.column("name").tolist() == ["é", ""]
    assert result.points.time.astype(str).tolist() == ["2024-03-01T10:00:00", "2024-03-02T00:00:00"]
    assert amounts(result)["dropped_no_position"] == 1


def test_plain_parquet_with_typed_columns(folder):
    when = pd.to_datetime(["2024-04-01T03:30:00Z", None])
    beat = pd.array([2**60 + 1, None], dtype="Int64")
    frame = pd.DataFrame({"x": [1.5, 2], "y": [3, 4], "when": when, "beat": beat})
    frame.to_parquet(folder.path / "data.parquet")
    settings = f"path: data.parquet, {PLANE}, time: when, timezone: America/Toronto"
    points = folder.read_input(settings).points
    assert points.time[0] == np.datetime64("2024-03-31T23:30") and np.isnat(points.time[1])
    assert points.column("beat").tolist() == [str(2**60 + 1), ""]


def test_several_layers_need_a_choice(folder):
    layer().to_file(folder.path / "data.gpkg", layer="old")
    layer()[:1].to_file(folder.path / "data.gpkg", layer="new")
    with pytest.raises(runner.ProjectError, match="old or new"):
        folder.read_input("path: data.gpkg")
    assert len(folder.read_input("path: data.gpkg, layer: new").points) == 1


def test_a_shapefile_with_no_crs(folder):
    layer().to_file(folder.path / "data.shp")
    (folder.path / "data.prj").unlink()
    with pytest.raises(runner.ProjectError, match="Add 'crs:'"):
        folder.read_input("path: data.shp")
    assert len(folder.read_input("path: data.shp, crs: EPSG:32617").points) == 2


@pytest.mark.parametrize("keep", [slice(None, -40), slice(None, 0)])
def test_a_cut_off_geojson_file(folder, keep):
    folder.write("data.geojson", layer().to_json()[keep])
    with pytest.raises(runner.RunError, match=r"data\.geojson is cut off"):
        folder.read_input("path: data.geojson")


def test_geojson_without_its_beginning_is_not_read_as_one_feature(folder):
    text = layer().to_crs(4326).to_json()
    folder.write("data.geojson", text[text.index("[") + 1 :].replace('"id": "0", ', ""))
    with pytest.raises(runner.RunError, match="cut off"):
        folder.read_input("path: data.geojson")
