"""Files as cities publish them: many, renamed, packed, and in odd systems."""

import bz2
import json
import shutil
import sys
import zipfile
from datetime import datetime, time

import geopandas
import numpy as np
import openpyxl
import pyarrow as pa
import pyogrio
import pytest
import shapely

from crimeflow import runner
from helpers import amounts

PLANE = "x: x, y: y, crs: local, units: m"
UTM = [[600_000, 4_800_000], [600_100, 4_800_200]]
CIRCLE = "CURVEPOLYGON (CIRCULARSTRING (599000 4800000, 601000 4800000, 599000 4800000))"


def layer(xy=UTM, **columns):
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(xy), crs=32617)


def table(xy):
    return "x,y\n" + "".join(f"{x},{y}\n" for x, y in xy)


def manifest(folder):
    return json.loads((folder.output / "manifest.json").read_bytes())


def test_a_geodatabase_as_a_folder_and_zipped(folder):
    times = np.array(["2019-07-31T23:30", "2019-08-01"], "datetime64[ms]")
    layer(at=times).to_file(folder.path / "a.gdb", layer="calls", driver="OpenFileGDB")
    shutil.make_archive(folder.path / "whole.gdb", "zip", folder.path, "a.gdb")
    shutil.make_archive(folder.path / "contents", "zip", folder.path / "a.gdb")
    for path in ("whole.gdb.zip", "contents.zip, layer: calls", "'*.gdb', layer: 'CALL*'", "a.gdb"):
        points = folder.read_input(f"path: {path}, time: at").points
        assert points.xy.round(2).tolist() == UTM
        assert points.time.tolist() == times.tolist()
    folder.write("a.gdb/_gdb.desk.1.sr.lock", "")
    assert folder.run().inputs["data"].cached
    layer(UTM[:1], at=times[:1]).to_file(folder.path / "a.gdb", layer="calls", driver="OpenFileGDB")
    assert len(folder.run().inputs["data"].result.points) == 1


def test_a_cut_off_geodatabase(folder):
    layer(UTM * 300).to_file(folder.path / "a.gdb", driver="OpenFileGDB")
    rows = max((folder.path / "a.gdb").glob("*.gdbtable"), key=lambda file: file.name)
    rows.write_bytes(rows.read_bytes()[:-500])
    with pytest.raises(runner.RunError, match="cut off"):
        folder.read_input("path: a.gdb")


def test_a_zip_for_each_month(folder):
    for month, xy in zip(("aug", "sep"), UTM, strict=True):
        layer([xy], n=[1]).to_file(folder.path / f"{month}.shp")
        with zipfile.ZipFile(folder.path / f"{month}.shp.zip", "w") as archive:
            for part in ("shp", "shx", "dbf", "prj"):
                archive.write(folder.path / f"{month}.{part}", f"out/{month}.{part.upper()}")
            archive.writestr(f"{month}.csv", table([xy]))
    assert folder.read_input("path: '*.zip', layer: '*.shp'").points.xy.tolist() == UTM
    for pattern, says in (("*", "several data files that match"), ("*.gpkg", "no data file that")):
        with pytest.raises(runner.ProjectError, match=rf"aug\.shp\.zip holds {says}"):
            folder.read_input(f"path: '*.zip', layer: '{pattern}'")


def test_curves(folder):
    folder.write("a.csv", f'name,WKT\nRing,"{CIRCLE}"\n')
    meta, rows = pyogrio.read_arrow(folder.path / "a.csv", columns=["name"])
    shapes = rows[meta["geometry_name"] or "wkb_geometry"]
    folder.write("b.csv", f"name,WKT\nRing,{shapes[0].as_py().hex()}\n")
    pyogrio.write_arrow(
        pa.table({"name": ["Ring"], "shape": [shapes[0].as_py()]}),
        folder.path / "a.gpkg",
        geometry_name="shape",
        geometry_type="Unknown",
        crs="EPSG:32617",
    )
    for keys in ("a.gpkg", *(f"{name}.csv, geometry: WKT, crs: EPSG:32617" for name in "ab")):
        zones = folder.read_input(f"path: {keys}").layers["polygons"]
        assert zones.names() == ["Ring"]
        assert zones.geometry[0].area == pytest.approx(np.pi * 1e6, rel=0.002)


@pytest.mark.parametrize(
    "cell",
    [
        "(42.32, -71.09)",
        "42.32,-71.09",
        "12 Elm St, Apt 3, 02118\n(42.32°, −71.09°)",
        "12 Elm St 42.32, -71.09",
        "(42,32; -71,09)",
        "12 Elm St\nPOINT (-71.09 42.32)",
    ],
)
def test_both_coordinates_in_one_cell(folder, cell):
    folder.write("a.csv", f'n,at\n1,"{cell}"\n2,"{cell}"\n3,"Unit 12, 34"\n4,"(0.0, 0.0)"\n5,\n')
    result = folder.read_input("path: a.csv, geometry: at, crs: EPSG:4326")
    assert result.points.xy.round().tolist() == [[327_777, 4_687_422]] * 2
    faults = ("unreadable", "zero", "no")
    assert [amounts(result)[f"dropped_{fault}_position"] for fault in faults] == [1, 1, 1]


@pytest.mark.parametrize(("name", "cell"), [("at", "(-71.09, 42.32)"), ("lon_lat", "(2.1, 41.4)")])
def test_pairs_are_never_swapped_in_silence(folder, name, cell):
    folder.write("a.csv", f'n,{name}\n1,"{cell}"\n')
    keys = f"path: a.csv, geometry: {name}, crs: EPSG:4326"
    with pytest.raises(runner.RunError, match="coordinate_order: lon_lat"):
        folder.read_input(keys)
    result = folder.read_input(f"{keys}, coordinate_order: lon_lat")
    assert 4.5e6 < result.points.xy[0, 1] < 4.7e6
    assert result.warnings == []
    folder.write("a.csv", 'n,at\n1,"(2.1, 41.4)"\n')
    result = folder.read_input("path: a.csv, geometry: at, crs: EPSG:4326")
    assert "read as latitude, longitude" in result.warnings[0]


@pytest.mark.parametrize("encoding", ["utf-16", "windows-1252"])
def test_kml_in_another_encoding(folder, encoding):
    place = "<Placemark><name>Café</name><Point><coordinates>2,41</coordinates></Point></Placemark>"
    text = f'<?xml version="1.0" encoding="{encoding}"?><kml><Document>{place}</Document></kml>'
    folder.write("a.kml", text.encode(encoding))
    assert folder.read_input("path: a.kml").points.column("name").tolist() == ["Café"]


@pytest.mark.skipif(sys.platform == "win32", reason="such a path works on Windows")
def test_no_other_file_is_opened_for_a_path_with_an_exclamation_mark(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    layer().to_file(folder.path / "a.gpkg")
    shutil.copy("a.gpkg", "new!a.gpkg")
    with pytest.raises(runner.RunError, match="Rename the file"):
        folder.read_input("path: 'new!a.gpkg'")


def test_rename(folder):
    folder.write("1.csv", "Title\nEAST,y\n1,2\n")
    folder.write("2.csv", "x,y\n3,4\n")
    with pytest.raises(runner.ProjectError, match="add 'rename:"):
        folder.read_input(f"path: '?.csv', {PLANE}")
    keys = f"path: '?.csv', {PLANE}, rename: {{east: x}}"
    assert folder.read_input(keys).points.xy.tolist() == [[1, 2], [3, 4]]
    folder.write("3.csv", "x,east,y\n1,2,3\n")
    with pytest.raises(runner.RunError, match=r"3\.csv has both 'x' and 'east'"):
        folder.read_input(keys)


def test_where_comes_before_unique_by_and_is_no_loss(folder):
    frame = layer([UTM[0], UTM[1], UTM[0]], code=["a"] * 3, year=[2019, 2020, 2020])
    frame.to_file(folder.path / "a.gpkg")
    keys = "path: a.gpkg, unique_by: code, expect: {max_dropped: 0%}, where: "
    result = folder.read_input(keys + "{year: 2020}")
    assert result.points.xy.tolist() == [UTM[1]]
    assert [amounts(result)[f"dropped_{why}"] for why in ("by_where", "duplicate")] == [1, 1]
    assert folder.read_input(keys + "{year: {not: {min: 2020}}}").points.xy.tolist() == [UTM[0]]
    assert runner.verify(folder.file) == []
    with pytest.raises(runner.RunError, match=r"No row of a\.gpkg has year 2021"):
        folder.read_input(keys + "{year: 2021}")
    with pytest.raises(runner.ProjectError, match="no column 'yaer'"):
        folder.read_input(keys + "{yaer: 2020}")


def test_midnight_and_the_moment_before(folder):
    last = datetime(2019, 7, 31, 23, 59, 59, 997_000)
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "at", "day", "clock", "serial"])
    book.active.append([1, 2, last, last.date(), last.time(), 43677.99999997])
    book.active.append([3, 4, datetime(2019, 8, 1), datetime(2019, 8, 1), time(0), 43678])
    book.save(folder.path / "a.xlsx")
    for columns in ("at", "[day, clock]", "serial"):
        points = folder.read_input(f"path: a.xlsx, {PLANE}, time: {columns}").points
        assert list(map(str, points.time)) == ["2019-07-31T23:59:59", "2019-08-01T00:00:00"]
        assert points.precision.tolist() == [3, 3]
    assert folder.read_input(f"path: a.xlsx, {PLANE}, time: day").points.precision.tolist() == [
        2,
        2,
    ]


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ("-1.7976931348623157e308", "no"),
        ("-1.79769313486232E+308", "no"),
        ("-3.4028235e38", "no"),
        ("213.977.931.742.332", "impossible"),
        ("99999999", "impossible"),
    ],
)
def test_absurd_coordinates_are_no_position(folder, value, reason):
    folder.write("a.csv", table([*UTM, (value, value)]))
    result = folder.read_input("path: a.csv, x: x, y: y, crs: EPSG:32617")
    assert result.points.xy.tolist() == UTM
    assert amounts(result)[f"dropped_{reason}_position"] == 1


def test_spoilt_degrees_are_not_metres(folder):
    folder.write("a.csv", table([("213.977.931.742.332", "41.398.031.479.944.504")]))
    with pytest.raises(runner.RunError, match=r"too large for any map: a\.csv line 2"):
        folder.read_input(f"path: a.csv, {PLANE}")


@pytest.mark.parametrize(
    ("crs", "middle", "spread"),
    [
        ("EPSG:23031", (430_000, 4_583_000), 2000),
        ("EPSG:4326", (-122.3, 47.6), 0.03),
        ("EPSG:4326", (31.23, 30.04), 0.03),
        ("local, units: m", (430_000, 4_583_000), 2000),
    ],
)
def test_one_file_of_several_is_swapped(folder, crs, middle, spread):
    xy = np.random.default_rng(0).normal(middle, spread, (40, 2))
    folder.write("1.csv", table(xy[:30, ::-1]))
    folder.write("2.csv", table(xy[30:35]))
    folder.write("3.csv", table(xy[35:]))
    with pytest.raises(runner.RunError, match=r"swapped in 1\.csv:"):
        folder.read_input(f"path: '?.csv', x: x, y: y, crs: {crs}")


@pytest.mark.parametrize(
    ("crs", "xy"), [("EPSG:2053", (93_944, 2_897_226)), ("EPSG:5513", (1_043_000, 743_000))]
)
@pytest.mark.parametrize("stated", [False, True])
def test_axes_that_point_south_and_west(folder, crs, xy, stated):
    folder.write("a.csv", table([xy, np.add(xy, 1000)]))
    more = f"measurement: {{crs: '{crs}'}}" * stated
    first, second = folder.read_input(f"path: a.csv, x: x, y: y, crs: {crs}", more).points.xy
    assert (second < first - 800).all()
    assert any("turn the maps over" in text for text in folder.run().warnings) == stated


@pytest.mark.parametrize(
    ("crs", "rough"), [("+proj=utm +zone=17 +ellps=clrk66", True), ("EPSG:26917", False)]
)
def test_a_ballpark_transformation(folder, crs, rough):
    folder.write("a.csv", table(UTM))
    folder.read_input(f"path: a.csv, x: x, y: y, crs: '{crs}'", "measurement: {crs: EPSG:32617}")
    assert any("ballpark" in text for text in folder.run().warnings) == rough
    stored = manifest(folder)
    (used,) = stored.pop("transformations")["data"]
    assert (used["ballpark"], used["accuracy_m"] is None) == (rough, rough)
    folder.write("output/manifest.json", json.dumps(stored))
    assert runner.verify(folder.file) == []


@pytest.mark.parametrize(
    ("name", "content", "says"),
    [
        ("a.7z", b"7z\xbc\xaf\x27\x1c\0\4", "a 7-Zip archive"),
        ("a.csv.bz2", bz2.compress(b"x,y\n1,2\n"), "a bzip2 archive"),
        ("a.mdb", b"\0\1\0\0Standard Jet DB\0", "an Access database"),
        ("a.csv", b"%PDF-1.7\n", "a PDF document"),
        ("a.gml", b'<?xml version="1.0"?>\n<ogr:FeatureCollection/>', "a GML file"),
        ("a.xml", b'<?xml version="1.0"?>\n<rows><row x="1"/></rows>', "a web page or XML"),
        ("a.gpkg", b"II*\0\0\0\0\0", "a TIFF raster"),
    ],
    ids=range(7),
)
def test_a_kind_that_is_not_read_is_named(folder, name, content, says):
    folder.write(name, content)
    with pytest.raises(runner.RunError, match=f"{name} is {says}"):
        folder.read_input(f"path: {name}")
