"""A GIS finds each file where the events were, whatever the coordinate system."""

import subprocess
from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

from crimeflow import runner
from crimeflow.routines import Study
from crimeflow.routines.model.contract.results import Surface
from crimeflow.routines.model.text.units import METRES
from crimeflow.runner.outputs.rasters import write_raster
from crimeflow.runner.outputs.vectors import write_layer
from helpers import HEAD, square_study, zones

# A datum that only its shift describes, for which a .prj has no place.
SHIFTED = "+proj=tmerc +lon_0=24 +x_0=500000 +ellps=intl +towgs84=-200,75,246 +units=m +type=crs"
# Each system, a place in it, and the formats that cannot state it.
SYSTEMS = [
    ("EPSG:28992", 4.9, 52.37, "mif"),
    ("EPSG:2326", 114.17, 22.3, "mif"),
    ("EPSG:2100", 23.73, 37.98, "mif"),
    ("EPSG:31256", 16.37, 48.2, "mif"),
    ("EPSG:3035", 13.4, 52.5, "mif"),
    ("EPSG:23700", 19.04, 47.5, "mif"),
    ("EPSG:2056", 7.44, 46.95, "mif"),
    ("EPSG:2263", -73.98, 40.75, ""),
    ("EPSG:27700", -1.55, 53.8, ""),
    (SHIFTED, 23.73, 37.98, "shp"),
    (
        "+proj=ob_tran +o_proj=eqc +o_lat_p=40 +lon_0=10 +datum=WGS84 +units=m",
        11,
        51,
        "mif shp tif",
    ),
]
VALIDATOR = Path("/usr/lib/python3/dist-packages/osgeo_utils/samples/validate_gpkg.py")


@pytest.mark.parametrize(("crs", "lon", "lat", "unable"), SYSTEMS)
def test_every_format_is_read_back_in_the_right_place(tmp_path, crs, lon, lat, unable):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    layer = zones(shapely.box(x - 100, y - 100, x + 100, y + 100), n=[1])
    study = replace(Study.around(layer, cell_size="100 m"), crs=crs)
    surface = Surface(grid=study.grid, values=np.ones(study.grid.shape), unit="events")
    warned = []
    for suffix in ("gpkg", "mif", "shp", "tif", *["asc"] * crs.startswith("EPSG")):
        stem, path = tmp_path / f"as_{suffix}", tmp_path / f"as_{suffix}.{suffix}"
        if suffix in ("tif", "asc"):
            notes = write_raster(surface, stem, suffix, study)
            with rasterio.open(path) as raster:
                west, north = raster.bounds.left, raster.bounds.top
                stated = raster.crs.to_wkt(version="WKT2_2019")
            place = x + west - study.grid.west, y + north - study.grid.north
        else:
            notes = write_layer(layer, stem, suffix, study)
            read = geopandas.read_file(path)
            stated, place = read.crs, read.geometry[0].centroid.coords[0]
        found = pyproj.Transformer.from_crs(stated, 4326, always_xy=True).transform(*place)
        assert pyproj.Geod(ellps="WGS84").inv(lon, lat, *found)[2] < 0.5, suffix
        warned += [suffix] * len(notes)
    assert warned == unable.split()


@pytest.mark.parametrize("unit", METRES)
def test_mif_states_the_unit_of_a_local_plane(tmp_path, unit):
    study = replace(square_study(), metres_per_unit=float(METRES[unit]))
    write_layer(zones(shapely.box(0, 0, 1, 1), n=[1]), tmp_path / "plane", "mif", study)
    assert f'NonEarth Units "{unit}"'.encode() in (tmp_path / "plane.mif").read_bytes()


def test_a_text_grid_that_would_be_misplaced_is_refused(folder):
    steps = "routines: [{id: d, routine: density, points: calls, bandwidth: 300 m}]\n"
    head = HEAD.replace("local, units: m", f"'{SHIFTED}'").replace("{b", f"{{crs: '{SHIFTED}', b")
    with pytest.raises(runner.ProjectError, match=r"yaml:7: density\.asc cannot state"):
        folder.run(steps + "outputs: {raster: asc}\ngrid: {columns: 4}", head)


def test_the_analyst_is_told_of_another_system_also_by_a_cached_run(folder):
    folder.write("calls.csv", "x,y\n121000,487000\n122000,488000\n")
    folder.project(
        "inputs: {calls: {path: calls.csv, x: x, y: y, crs: EPSG:28992}}\n"
        "routines: [{id: m, routine: mode, points: calls}]\n"
        "outputs: {vector: mif}\nreport: {formats: []}",
        head="version: 1\n",
    )
    for _ in range(2):
        told = [text for text in folder.run().warnings if "locations.mif is in WGS 84" in text]
        assert told == [f"m: {folder.result('m')['warnings'][-1]}"]


@pytest.mark.parametrize("crs", ["local, units: m", "EPSG:32617"])
def test_a_geopackage_keeps_local_times_and_is_valid(folder, crs):
    folder.run(
        "routines: [{id: all, routine: select, points: calls, write_rows: true}]",
        HEAD.replace("local, units: m", crs),
    )
    path = folder.output / "all/events.gpkg"
    assert "2024-03-31T23:30:00" in geopandas.read_file(path).to_numpy()
    if not (VALIDATOR.is_absolute() and VALIDATOR.is_file()):
        pytest.skip("needs Debian's python3-gdal")
    subprocess.run(
        ["/usr/bin/python3", VALIDATOR, "--extra", "--warning-as-error", path], check=True
    )
