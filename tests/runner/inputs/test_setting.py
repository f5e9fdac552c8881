import json

import numpy as np
import pyproj
import pytest
import rasterio

from crimeflow import runner
from helpers import HEAD

CHICAGO = np.array([[-87.8, 41.7], [-87.6, 42.0], [-87.55, 41.75]])
MAP = "routines: [{id: d, routine: density, points: calls, bandwidth: 300 m}]\n"


def study_of(folder):
    return json.loads((folder.output / "manifest.json").read_bytes())["study"]


def load(folder, lon_lat, crs, more=""):
    xy = np.column_stack(
        pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*lon_lat.T)
    )
    folder.write("data.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in xy))
    return folder.read_input(f"path: data.csv, x: x, y: y, crs: EPSG:{crs}", more).points.xy


@pytest.mark.parametrize(
    ("lon_lat", "crs", "chosen"),
    [
        (CHICAGO, 4326, "EPSG:32616"),
        (CHICAGO, 3435, "EPSG:3435"),
        (CHICAGO, 3857, "EPSG:32616"),
        (CHICAGO * (1, -1), 4326, "EPSG:32716"),
        (CHICAGO - (0, 41.8), 3857, "EPSG:32616"),
        (np.array([[179.9, -16.8], [-179.95, -16.7]]), 4326, "EPSG:32760"),
        (np.array([[96.0, 13], [110, 23], [100, 20]]), 4326, "+proj=aeqd"),
    ],
)
def test_the_working_crs_keeps_distances_true(folder, lon_lat, crs, chosen):
    xy = load(folder, lon_lat, crs)
    study = study_of(folder)
    assert study["crs"].startswith(chosen)
    ground = pyproj.Geod(ellps="WGS84").inv(*lon_lat[0], *lon_lat[1])[2]
    assert np.hypot(*(xy[0] - xy[1])) * study["metres_per_unit"] == pytest.approx(ground, rel=0.005)


def test_a_stated_crs_is_kept_but_its_distortion_is_told(folder):
    load(folder, CHICAGO, 4326, "measurement: {crs: EPSG:3857}")
    assert "off by up to 34." in runner.check(folder.file)[0]
    with pytest.raises(runner.ProjectError, match="in degrees"):
        load(folder, CHICAGO, 4326, "measurement: {crs: EPSG:4326}")


def test_local_inputs_in_different_units_meet(folder):
    folder.write("beats.csv", 'wkt\n"POLYGON ((0 0, 2 0, 2 1, 0 1, 0 0))"\n')
    folder.run("", HEAD.replace("units: m}", "units: km}"))
    assert study_of(folder)["area"] == pytest.approx(2)
    assert folder.result("calls")["values"]["rows_used"] == 5


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        ("{}", (0, 1000, 10, 200, 100)),
        ("{columns: 8}", (0, 1000, 250, 8, 4)),
        ("{cell_size: 0.3 km}", (0, 1200, 300, 7, 4)),
        ("{bounds: [50, 50, 1050, 550], cell_size: 100 m}", (50, 550, 100, 10, 5)),
    ],
)
def test_grids(folder, grid, expected):
    folder.run(f"grid: {grid}")
    assert tuple(study_of(folder)["grid"].values())[:5] == expected


def test_a_grid_like_an_earlier_raster(folder):
    folder.run(MAP + "grid: {bounds: [-30, -30, 2100, 1100], cell_size: 70 m}")
    model = folder.write("model.tif", (folder.output / "d/density.tif").read_bytes())
    folder.run(MAP + "grid: {like: model.tif}")
    with rasterio.open(model) as first, rasterio.open(folder.output / "d/density.tif") as second:
        assert (first.transform, first.shape) == (second.transform, second.shape)


@pytest.mark.parametrize(
    ("grid", "says"),
    [("{bounds: [-80, -44, -79, -43]}", "No grid cell"), ("{cell_size: 0.01 m}", "limit")],
)
def test_grids_that_cannot_work(folder, grid, says):
    with pytest.raises(runner.ProjectError, match=says):
        folder.run(f"grid: {grid}")


def test_a_stated_area_sets_the_average_density(folder):
    head = HEAD.replace("boundary: beats", "units: mi, area: 10 mi2")
    folder.run("routines: [{id: c, routine: centrography, points: calls}]", head)
    assert folder.result("c")["values"]["average_density"] == pytest.approx(0.5)
