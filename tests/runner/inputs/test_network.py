"""`measurement.streets`, from the project file to the outputs."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from crimeflow.runner.cli import app

STREETS = """name,wkt
Main,"LINESTRING (0 0, 100 0, 200 0)"
Again,"LINESTRING (100 0, 0 0)"
Side,"LINESTRING (100 0, 100 100)"
Loose,"LINESTRING (50 0.5, 50 100)"
"""
PROJECT = """version: 2
inputs:
  p: {path: p.csv, x: x, y: y, crs: local, units: m}
  roads: {path: roads.csv, geometry: wkt, crs: local, units: m, label: name}
measurement: {units: m, MEASUREMENT}
report: {formats: [md]}
outputs: {folder: out}
routines:
  - {id: step, points: p, STEP}
"""


def run(folder, measurement, step="routine: segments"):
    (folder / "roads.csv").write_text(STREETS, encoding="utf-8")
    (folder / "p.csv").write_text("x,y\n1,1\n103,0\n100,90\n199,95\n", encoding="utf-8")
    text = PROJECT.replace("MEASUREMENT", measurement).replace("STEP", step)
    (folder / "project.yaml").write_text(text, encoding="utf-8")
    return CliRunner().invoke(app, ["run", str(folder / "project.yaml")])


def test_faults_are_reported_and_new_settings_rerun(tmp_path):
    for junction, at_junctions in (("10 m", 1), ("0 feet", 0)):
        done = run(tmp_path, f"streets: roads, junction: {junction}")
        assert done.exit_code == 0, done.output
        values = json.loads((tmp_path / "out/step/result.json").read_bytes())["values"]
        assert (values["n"], values["n_off_streets"], values["length"]) == (3, 1, 399.5)
        assert values["n_at_junctions"] == at_junctions
    report = (tmp_path / "out/report.md").read_text(encoding="utf-8")
    for words in ("100 m of street is drawn more", "into 2 parts", "1 street ends within 1 m"):
        assert words in report


def test_a_cached_matrix_is_written_again(tmp_path):
    for _ in range(2):
        done = run(tmp_path, "streets: roads", "routine: distance_matrix, distance: network")
        assert done.exit_code == 0, done.output
        file = tmp_path / "out/step/distances.csv"
        assert pd.read_csv(file).iloc[0, 1:].tolist() == [0, 99, 189]
        file.unlink()


@pytest.mark.parametrize(
    ("measurement", "step", "words"),
    [
        ("streets: p", "routine: segments", "must be lines"),
        ("snap: 5 m", "routine: mode", "no streets"),
        ("distance: direct", "routine: segments", "measurement.streets"),
        ("distance: direct", "routine: mode, distance: network", "measurement.streets"),
        ("streets: roads", "routine: nnh, distance: network", "indirect"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, measurement, step, words):
    done = run(tmp_path, measurement, step)
    assert done.exit_code == 2
    assert words in done.output
