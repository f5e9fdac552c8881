"""`measurement.streets`, from the project file to the outputs."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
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


def run(folder, measurement, step="routine: segments", streets=STREETS):
    (folder / "roads.csv").write_text(streets, encoding="utf-8")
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


def test_a_line_drawn_again_through_other_vertices_is_located(tmp_path):
    again = STREETS + 'Twin,"LINESTRING (100 20, 100 60)"\n'
    assert run(tmp_path, "streets: roads", streets=again).exit_code == 0
    report = (tmp_path / "out/report.md").read_text(encoding="utf-8")
    assert "40 m of street lies on top of another line" in report
    assert "the first is at x 100.0, y 40.0" in report


def test_a_selected_bandwidth_is_announced(tmp_path):
    step = "routine: network_density, bandwidth: lcv"
    done = run(tmp_path, "streets: roads", step)
    assert done.exit_code == 0, done.output
    used = json.loads((tmp_path / "out/step/result.json").read_bytes())["parameters"]["bandwidth"]
    assert f"chose a bandwidth of {used}" in (tmp_path / "out/report.md").read_text("utf-8")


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
        ("streets: roads", "routine: network_density, bandwidth: plugin", "lcv"),
        ("streets: roads", "routine: kmeans, distance: network", "indirect"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, measurement, step, words):
    done = run(tmp_path, measurement, step)
    assert done.exit_code == 2
    assert words in done.output


def lattice(folder, steps, more=""):
    """Random events on the streets of a square, which run on far beyond it."""
    rng = np.random.default_rng(0)
    along = range(-1000, 2001, 100)
    lines = [[(a, b) for a in along] for b in range(0, 1001, 100)]
    lines += [[point[::-1] for point in line] for line in lines]
    rows = (f'N/A,"{shapely.LineString(line).wkt}"\n' for line in lines)
    folder.write("streets.csv", "name,wkt\n" + "".join(rows))
    folder.write("town.csv", f'name,wkt\nTown,"{shapely.box(0, 0, 1000, 1000).wkt}"\n')
    xy = rng.permuted(np.c_[rng.uniform(0, 1000, 800), rng.integers(0, 11, 800) * 100], axis=1)
    folder.write("calls.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in xy))
    head = (
        "version: 1\ninputs:\n  calls: {path: calls.csv, x: x, y: y, crs: local, units: m}\n"
        "  town: {path: town.csv, geometry: wkt, crs: local, units: m}\n"
        "  streets: {path: streets.csv, geometry: wkt, crs: local, units: m, label: name}\n"
        "measurement: {boundary: town, streets: streets, snap: 11 m, units: m}\n"
    )
    return folder.run(f"routines:\n{steps}\n{more}", head).steps


NEIGHBORS = "  - {id: near, routine: nearest_neighbor, points: calls, distance: network}"


def test_random_events_on_long_streets_with_junctions_are_not_clustered(folder):
    steps = lattice(folder, NEIGHBORS + "\n  - {id: blocks, routine: segments, points: calls}")
    assert steps["near"].result.values["p_simulated"].amount > 0.05
    assert steps["blocks"].result.values["length"].amount == pytest.approx(22 * 1022, rel=0.001)
    assert "N/A" not in " ".join(steps["blocks"].result.findings)


def test_a_public_report_withholds_distances_along_the_streets(folder):
    lattice(folder, NEIGHBORS, "outputs: {public: {}}")
    assert set(folder.result("near")["values"].values()) == {None}
