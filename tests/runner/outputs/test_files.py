"""Every format is read back and held against the result."""

import hashlib
import json
import re

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

from crimeflow.routines import Layer
from crimeflow.runner.outputs.text_files import csv_bytes
from crimeflow.runner.outputs.vectors import bna_bytes
from helpers import Folder, files_in

PROJECT = """
version: 1
inputs:
  calls: {path: calls.csv, x: x, y: y, crs: EPSG:32617}
  beats: {path: beats.csv, geometry: wkt, crs: EPSG:32617}
measurement: {boundary: beats}
grid: {cell_size: 100 m}
routines:
  - {id: zones, routine: aggregate, points: calls, zones: beats}
  - {id: map, routine: density, points: calls, bandwidth: 200 m}
  - {id: rows, routine: select, points: calls, write_rows: true}
  - {id: none, routine: select, points: calls, where: {x: {max: 0}}, write_rows: true}
  - {id: shapes, routine: centrography, points: none}
outputs:
  vector: [gpkg, shp, mif, bna, kml, geojson]
  raster: [tif, asc, grd, dat, polygons]
  table: [csv, dbf]
"""
WEST = shapely.box(600_000, 4_800_000, 601_000, 4_801_000)
EAST = shapely.Polygon([(601_000, 4_800_000), (602_000, 4_800_000), (601_000, 4_801_000)])


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("formats"))
    rows = "600200,4800300,Кража\n600200,4800300,<b>\n601100,4800100," + "é" * 200
    folder.write("calls.csv", f"x,y,description\n{rows}\n")
    header = "name,population_2011,population_2021,fid,geometry,wkt"
    folder.write("beats.csv", f'{header}\nCôte & <b>,1,2,a,g,"{WEST}"\n=1+1,3,4,a,h,"{EAST}"\n')
    folder.summary = folder.run(PROJECT, head="")
    return folder


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "mif", "kml", "geojson"])
def test_layers(done, suffix):
    frame = geopandas.read_file(done.output / f"zones/zones.{suffix}").to_crs(32617)
    assert frame["zone"].tolist() == ["Côte & <b>", "=1+1"]
    assert frame["count"].astype(int).tolist() == [2, 1]
    assert shapely.hausdorff_distance(frame.geometry.to_numpy(), [WEST, EAST]).max() < 0.02
    events = geopandas.read_file(done.output / f"rows/events.{suffix}")
    assert (events.astype(str) == "Кража").any(axis=None)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "mif", "geojson"])
def test_an_empty_layer_is_still_a_file(done, suffix):
    assert len(pyogrio.read_dataframe(done.output / f"shapes/ellipse.{suffix}")) == 0


def test_short_field_names_are_distinct_and_recorded(done):
    record = pd.read_csv(done.output / "zones/zones.shp.fields.csv").set_index("column")["field"]
    frame = pyogrio.read_dataframe(done.output / "zones/zones.shp", read_geometry=False)
    assert frame[record["population_2011"]].tolist() == [1, 3]
    assert frame[record["population_2021"]].tolist() == [2, 4]
    assert "first 254 bytes of 'description'" in done.result("rows")["warnings"][0]


def test_dbase_tables(done):
    assert pyogrio.read_dataframe(done.output / "zones/zones_table.dbf")["count"].tolist() == [2, 1]


@pytest.mark.parametrize("suffix", ["tif", "asc", "grd"])
def test_rasters(done, suffix):
    surface = done.summary.steps["map"].result.surfaces["density"]
    with rasterio.open(done.output / f"map/density.{suffix}") as raster:
        cells = raster.read(1, masked=True).filled(np.nan)
        assert tuple(raster.bounds) == (600_000, 4_800_000, 602_000, 4_801_000)
        if suffix == "tif":
            assert (raster.crs.to_epsg(), raster.units) == (32617, ("events/km2",))
    assert np.isnan(cells[0, -1])
    np.testing.assert_allclose(cells, surface.values, rtol=1e-6, atol=1e-30)


def test_xyz_and_the_polygon_grid_agree_with_the_geotiff(done):
    x, y, z = np.loadtxt(done.output / "map/density.dat").T
    cells = geopandas.read_file(done.output / "map/density_cells.gpkg")
    with rasterio.open(done.output / "map/density.tif") as raster:
        assert len(z) == raster.read(1, masked=True).count()
        sampled = [value[0] for value in raster.sample(zip(x, y, strict=True))]
    assert z == pytest.approx(sampled, rel=1e-6) and cells["value"].to_numpy() == pytest.approx(z)
    assert cells.centroid.x.tolist() == pytest.approx(
        x
    ) and cells.centroid.y.tolist() == pytest.approx(y)


def test_bna_joins_a_lake_to_its_shore():
    shape = shapely.Polygon([(0, 0), (9, 0), (0, 9)], [[(1, 1), (1, 2), (2, 1)]])
    layer = Layer(geometry=[shape], table=pd.DataFrame({"n": ['a "b"']}), label="n")
    header, *vertices = bna_bytes(layer).decode().replace(".0", "").splitlines()
    assert header == '"a \'b\'","1",9'
    assert " ".join(vertices) == "0,0 9,0 0,9 0,0 1,1 1,2 2,1 1,1 0,0"


def test_csv_text_is_no_formula():
    frame = pd.DataFrame({"@a": ["=1+1", "-79.5", "-x", None], "b": [-1.5, np.nan, 0.1, 2]})
    assert csv_bytes(frame).decode("utf-8-sig") == "'@a,b\n'=1+1,-1.5\n-79.5,\n'-x,0.1\n,2.0\n"


def test_the_manifest_lists_every_file(done):
    files = files_in(done.output)
    manifest = json.loads(files.pop("manifest.json"))
    assert manifest["outputs"] == {n: hashlib.sha256(c).hexdigest() for n, c in files.items()}
    expected = hashlib.sha256((done.path / "calls.csv").read_bytes()).hexdigest()
    assert manifest["inputs"]["calls"] == [{"path": "calls.csv", "sha256": expected}]


def test_no_file_holds_the_date_or_a_folder(done, tmp_path):
    done.run(output=tmp_path / "again", force=True)
    files = files_in(done.output)
    assert files == files_in(tmp_path / "again")
    assert {content[1:4] for name, content in files.items() if name.endswith(".dbf")} == {b"F\1\1"}
    stamps = re.findall(rb"\d{4}-\d\d-\d\dT", files["zones/zones.gpkg"])
    assert set(stamps) == {b"1970-01-01T"}


def test_absolute_paths_reach_no_output(folder):
    head = f"version: 1\nvars: {{data: '{folder.path / 'calls.csv'}'}}\n"
    folder.run("inputs: {c: {path: $data, x: x, y: y, crs: local, units: ft}}", head, report=True)
    assert not any(
        folder.path.name.encode() in content for content in files_in(folder.output).values()
    )


def test_a_local_plane_in_every_format(folder):
    steps = "routines: [{id: d, routine: density, points: calls, bandwidth: 300 m}]\n"
    formats = "outputs: {vector: [gpkg, shp, mif, geojson], raster: [tif, asc, polygons]}\n"
    folder.run(steps + formats + "grid: {columns: 4}")
    for suffix in ("gpkg", "shp", "mif", "geojson"):
        bounds = geopandas.read_file(folder.output / f"d/density_cells.{suffix}").total_bounds
        assert bounds == pytest.approx([0, 0, 2000, 1000], abs=0.02)
