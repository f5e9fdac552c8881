"""The styles that QGIS loads beside the GIS files."""

import contextlib
import re
import sqlite3
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

from crimeflow import runner
from crimeflow.routines.model.contract.results import Result, Surface
from crimeflow.runner.outputs.gis_styles import style_files
from crimeflow.runner.outputs.scales import ColoredSurface, classed_scale
from crimeflow.runner.project.model import OutputSettings
from helpers import BEATS, CALLS, files_in, square_study

SUMS = "routines: [{id: sums, routine: aggregate, points: calls, zones: beats}]\n"
MORE = "1800,800,2024-03-03,Theft,1\n"


def rules_of(path):
    """Give each rule's label, condition and colour."""
    root = ElementTree.parse(path)
    colors = (o.get("value").split(",") for o in root.iterfind(".//Option[@name='color']"))
    return [
        (rule.get("label"), rule.get("filter"), f"#{bytes(map(int, color[:3])).hex()}")
        for rule, color in zip(root.iterfind(".//rule"), colors, strict=True)
    ]


def stops_of(style):
    items = ElementTree.fromstring(style).iterfind(".//item")
    return {float(item.get("value")): item.get("color") for item in items}


def test_each_zone_meets_one_rule_with_the_reports_colour(folder):
    folder.write("calls.csv", CALLS + MORE * 28)
    folder.run(SUMS)
    counts = pyogrio.read_dataframe(folder.output / "sums/zones.gpkg")["count"].to_numpy(float)
    scale, rules = classed_scale(counts), rules_of(folder.output / "sums/zones.qml")
    for count in counts:
        met = [
            color
            for _, condition, color in rules
            if (ends := re.fullmatch(r'"count" >= (\S+) AND "count" < (\S+)', condition))
            and float(ends[1]) <= count < float(ends[2])
        ]
        assert met == [scale.color_at(count)]


def test_a_rasters_colours_run_up_to_its_peak(folder):
    folder.run("routines: [{id: d, routine: density, points: calls, bandwidth: 200 m}]")
    stops = stops_of((folder.output / "d/density.qml").read_bytes())
    with rasterio.open(folder.output / "d/density.tif") as raster:
        assert max(stops) == pytest.approx(raster.read(masked=True).max(), rel=1e-5)
    assert (stops[0], stops[max(stops)]) == ("#fffff2", "#662506")


def test_ratios_have_their_stops_in_the_files_own_values():
    study = square_study(cell="5 km")
    surface = Surface(np.array([[0.5, 1], [2, 4]]), study.grid, "", 1.0, ratios=True)
    files = style_files(Result(surfaces={"r": surface}), OutputSettings(), study)
    stops, scale = stops_of(files["r.qml"]), ColoredSurface.of(surface, study).scale
    assert [stops[ratio] for ratio in (0.25, 1, 4)] == [
        scale.color_at(np.log(ratio)) for ratio in (0.25, 1, 4)
    ]


def test_users_text_stays_text(folder):
    folder.write("calls.csv", CALLS.replace("Assault", "a\\' OR <b>&\x01"))
    folder.run("routines: [{id: c, routine: centrography, points: calls, by: kind}]")
    rules = {label: condition for label, condition, _ in rules_of(folder.output / "c/centers.qml")}
    assert rules["a\\' OR <b>&\ufffd"].endswith(" = 'a\\\\'' OR <b>&\ufffd'")


def test_one_style_reads_a_column_that_a_format_shortens(folder):
    folder.write(
        "beats.csv", BEATS.replace("wkt", "wkt,people").replace('))"', '))",{}').format(1, 900)
    )
    rate = "zones: beats, rate: {column: people, min_base: 5}"
    folder.run(SUMS.replace("zones: beats", rate) + "outputs: {vector: [gpkg, shp]}")
    condition = rules_of(folder.output / "sums/zones.qml")[0][1]
    for suffix in ("gpkg", "shp"):
        fields = pyogrio.read_info(folder.output / f"sums/zones.{suffix}")["fields"]
        assert [name for name in fields if f"'{name}'" in condition]


def test_a_public_style_is_the_same_whatever_was_withheld(folder):
    beats = [f'b{n},"{shapely.box(1000 * n, 0, 1000 * n + 1000, 1000)}"' for n in range(5)]
    folder.write("beats.csv", "\n".join(["name,wkt", *beats]))
    styles = []
    for few in (1, 4):
        counts = enumerate([few, 20, 30, 50, 70])
        rows = (f"{1000 * n + 500},500,2024-03-03\n" * count for n, count in counts)
        folder.write("calls.csv", "x,y,when\n" + "".join(rows))
        folder.run(SUMS + "outputs: {public: {}}")
        styles.append(rules_of(folder.output / "sums/zones.qml"))
    assert styles[0] == styles[1]
    assert styles[0][-1][:2] == ("withheld", "ELSE")


def test_our_style_follows_the_data_and_can_be_switched_off(folder):
    folder.run(SUMS)
    before = (path := folder.output / "sums/zones.qml").read_bytes()
    folder.write("calls.csv", CALLS + MORE * 40)
    assert folder.run().warnings == []
    assert path.read_bytes() != before
    folder.run(SUMS + "outputs: {styles: false}")
    assert not path.exists()


@pytest.mark.parametrize("first", ["", "outputs: {styles: false}"])
def test_a_style_that_the_user_saved_stays_in_use(folder, first):
    folder.run(SUMS + first)
    (path := folder.output / "sums/zones.qml").write_bytes(b"mine")
    assert runner.verify(folder.file) == []
    for more in (1, 2):
        folder.write("calls.csv", CALLS + MORE * more)
        (warning,) = folder.run(SUMS).warnings
        assert warning.startswith("sums/zones.qml is a style of your own")
    folder.run("routines: []")
    assert [name for name in files_in(folder.output) if "sums" in name] == ["sums/zones.qml"]
    assert path.read_bytes() == b"mine"


def test_a_style_saved_inside_a_geopackage_is_kept(folder):
    folder.run(SUMS)
    with contextlib.closing(sqlite3.connect(path := folder.output / "sums/zones.gpkg")) as gis:
        gis.executescript('CREATE TABLE "layer_styles" (styleQML TEXT)')
    saved = path.read_bytes()
    assert "it is now zones.kept1.gpkg" in folder.run().warnings[0]
    assert path.with_stem("zones.kept1").read_bytes() == saved
