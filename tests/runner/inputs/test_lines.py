"""Lines as inputs."""

import geopandas
import pytest
import shapely

from crimeflow import runner
from helpers import HEAD

STREETS = """\
name,wkt
Main,"LINESTRING (-500 500, 1000 500)"
Main,"MULTILINESTRING ((1000 500, 1100 500), (1500 590, 1500 5000))"
Bend,"CIRCULARSTRING (0 0, 100 100, 200 0)"
Stub,"LINESTRING (5 5, 5 5)"
Lost,
Mixed,"GEOMETRYCOLLECTION (POINT (1 1), LINESTRING (0 900, 50 900))"
"""
INPUT = "  streets: {path: streets.csv, geometry: wkt, crs: local, units: m}\n"
WITH_STREETS = HEAD.replace("measurement", INPUT + "measurement")


def test_rows_stay_whole_and_are_accounted_for(folder):
    folder.write("streets.csv", STREETS)
    steps = (
        "routines: [{id: near, routine: count_near, points: calls, places: streets, radius: 20 m}]"
    )
    summary = folder.run(steps, WITH_STREETS)
    result = summary.inputs["streets"].result
    layer = result.layers["lines"]
    assert (layer.shape, layer.names()) == ("lines", ["Main", "Main", "Bend", "Mixed"])
    assert shapely.length(layer.geometry) == pytest.approx([1500, 4510, 314.16, 50], rel=1e-3)
    assert result.values["dropped_no_position"].amount == 2
    assert summary.steps["near"].result.tables["places"].frame["count"].tolist() == [3, 2, 0, 0]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "fgb", "kml", "mif", "parquet"])
def test_gis_formats_leave_the_study_area_alone(folder, suffix):
    line = shapely.LineString([(-79.5, 43.65), (-79.3, 43.65)])
    frame = geopandas.GeoDataFrame({"name": ["Queen"]}, geometry=[line], crs=4326)
    path = folder.path / f"streets.{suffix}"
    if suffix == "gpkg":
        frame = frame.to_crs(2952)
    driver = "KML" if suffix == "kml" else None
    frame.to_parquet(path) if suffix == "parquet" else frame.to_file(path, driver=driver)
    folder.write("calls.csv", "x,y\n-79.39,43.64\n-79.38,43.66\n")
    head = "version: 1\ninputs:\n  calls: {path: calls.csv, x: x, y: y, crs: EPSG:4326}\n"
    steps = "routines: [{id: heat, routine: density, points: calls, bandwidth: 400 m}]"
    folder.run(steps, head)
    before = (folder.output / "heat/density.tif").read_bytes()
    summary = folder.run(steps, head + f"  streets: {{path: {path.name}}}\n")
    layer = summary.inputs["streets"].result.layers["lines"]
    assert layer.names() == ["Queen"]
    assert layer.geometry[0].length == pytest.approx(16_130, rel=0.01)
    assert (folder.output / "heat/density.tif").read_bytes() == before


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("routine: mode, points: streets", "needs points, but 'streets' gives lines"),
        ("routine: aggregate, points: calls, zones: streets", "needs polygons, but 'streets'"),
    ],
)
def test_lines_are_neither_events_nor_zones(folder, step, cause):
    folder.write("streets.csv", STREETS)
    with pytest.raises(runner.ProjectError, match=cause):
        folder.run(f"routines: [{{id: a, {step}}}]", WITH_STREETS)


def test_lines_somewhere_else_are_refused(folder):
    folder.write("streets.csv", 'wkt\n"LINESTRING (90000 0, 91000 0)"\n')
    with pytest.raises(runner.RunError, match="No line comes near"):
        folder.run("", WITH_STREETS)
