"""Streets and street maps as the parameters of other steps, through a project file."""

import json

import pytest
from typer.testing import CliRunner

from crimeflow.runner.cli import app

STREETS = """name,wkt
Main,"LINESTRING (0 0, 1000 0)"
Main,"LINESTRING (1000 0, 2000 0)"
Side,"LINESTRING (1000 0, 1000 1000)"
"""
TOWN = 'name,wkt\nTown,"POLYGON ((-9 -9, 2009 -9, 2009 1009, -9 1009, -9 -9))"\n'
PUBLIC = "{folder: out, public: {min_count: 5, min_size: 100 m}}"
PROJECT = """version: 2
inputs:
  p: {path: p.csv, x: x, y: y, crs: local, units: m, time: day}
  roads: {path: roads.csv, geometry: wkt, crs: local, units: m, label: name}
  town: {path: town.csv, geometry: wkt, crs: local, units: m}
measurement: {units: m, streets: roads, boundary: town}
report: {formats: [md]}
outputs: OUTPUTS
routines:
  - {id: first, routine: select, points: p, period: 2020-01}
  - {id: second, routine: select, points: p, period: 2020-02}
  - {id: blocks, routine: segments, points: first}
"""
DAYS = [f"2020-{month:02}-{day:02}" for month in (1, 2) for day in range(1, 29)]
EVENTS = "x,y,day\n" + "".join(f"{x},0,{day}\n" for day in DAYS for x in (200, 300, 400, 1500))


def run(folder, step, outputs="{folder: out}"):
    (folder / "roads.csv").write_text(STREETS, encoding="utf-8")
    (folder / "p.csv").write_text(EVENTS + "1900,900,2020-02-03\n", encoding="utf-8")
    (folder / "town.csv").write_text(TOWN, encoding="utf-8")
    text = PROJECT.replace("OUTPUTS", outputs) + f"  - {{id: step, {step}}}\n"
    (folder / "project.yaml").write_text(text, encoding="utf-8")
    return CliRunner().invoke(app, ["run", str(folder / "project.yaml")])


def values_of(folder, done):
    assert done.exit_code == 0, done.output
    return json.loads((folder / "out/step/result.json").read_bytes())["values"]


@pytest.mark.parametrize("zones", ["roads", "blocks"])
def test_the_streets_are_zones(tmp_path, zones):
    done = run(tmp_path, f"routine: concentration, points: p, zones: {zones}")
    values = values_of(tmp_path, done)
    assert (values["n"], values["zones"], values["zones_needed"]) == (224, 4, 1)


def test_a_street_map_is_scored_on_later_events_only(tmp_path):
    step = "routine: hotspot_accuracy, streets: {Blocks: blocks}, length_share: 33%, points: "
    assert values_of(tmp_path, run(tmp_path, step + "second"))["hit_rate"] == pytest.approx(0.75)
    assert "flatters" in run(tmp_path, step + "p").output


@pytest.mark.parametrize(
    "step",
    [
        "routine: concentration, zones: roads",
        "routine: hotspot_change, zones: roads, period: 2020-02, periods: 2, area_share: 50%",
        "routine: nnh, distance: network",
        "routine: count_near, distance: network, places: roads, radius: 500 m",
    ],
)
def test_a_public_report_withholds_steps_along_the_streets(tmp_path, step):
    values = values_of(tmp_path, run(tmp_path, f"{step}, points: p", PUBLIC))
    assert set(values.values()) == {None}
