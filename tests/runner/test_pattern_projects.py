"""Spatial description and hot spots from a project file, through to the files and figures."""

import numpy as np
import pandas as pd
import pytest

from crimeflow import runner
from helpers import HEAD

EVERY_ROUTINE = """
routines:
  - {id: some, routine: select, points: calls, period: $month}
  - {id: cells, routine: aggregate, points: some, squares: 200 m}
  - {id: direction, routine: directional_mean, points: some}
  - {id: nearest, routine: nearest_neighbor, points: some, baseline: calls, simulations: 19}
  - {id: k, routine: ripley_k, points: some, baseline: beats, simulations: 19}
  - {id: matrix, routine: distance_matrix, points: some, to: beats}
  - {id: i, routine: moran, zones: cells, value: count}
  - {id: c, routine: geary, zones: cells, value: count, weights: rook}
  - {id: bands, routine: correlogram, zones: cells, value: count}
  - {id: heat, routine: density, points: some, kernel: quartic, bandwidth: {from: bands}}
  - {id: quadrats, routine: quadrat_test, points: some}
  - {id: explained, routine: covariate_test, points: calls, zones: cells, value: count}
  - {id: spots, routine: nnh, points: some, min_points: 5, simulations: 19, draw_over: heat}
  - {id: in_spots, routine: select, points: spots, where: {cluster: {not: null}}}
  - {id: in_hulls, routine: select, points: some, within: spots.hulls}
  - {id: scan, routine: stac, points: some, radius: 80 m, simulations: 19}
  - {id: groups, routine: kmeans, points: some, k: 3}
  - {id: lisa, routine: local_moran, zones: cells, value: count, simulations: 999}
  - {id: gi, routine: getis_ord, zones: cells, value: count, simulations: 999, draw_over: heat}
vars: {month: 2024-03}
"""


@pytest.fixture
def busy(folder):
    xy = np.random.default_rng(0).normal((700, 500), 170, (400, 2)).clip(1, 999)
    folder.write(
        "calls.csv", "x,y,when\n" + "".join(f"{x:.0f},{y:.0f},2024-03-05\n" for x, y in xy)
    )
    return folder


def test_every_routine_reports_and_hands_on(busy):
    summary = busy.run(EVERY_ROUTINE, report=True)
    assert all(
        outcome.result.findings and not outcome.result.skipped for outcome in summary.steps.values()
    )
    values = {name: busy.result(name)["values"] for name in summary.steps}
    assert (
        values["in_hulls"]["n"] >= values["in_spots"]["n"] == values["spots"]["n_in_clusters"] > 0
    )
    assert (
        busy.result("heat")["parameters"]["bandwidth"]
        == f"{values['bands']['range'] * 1000:.10g} m"
    )
    assert set(pd.read_csv(busy.output / "spots/clusters.csv")["place"]) == {"west"}
    assert "over the map “Heat”" in (busy.output / "report.md").read_text(encoding="utf-8")
    for name, step in summary.steps.items():
        declared = {
            output.name for output in runner.routines(busy.result(name)["routine"])[0].results
        }
        assert {*step.result.values, *step.result.tables, *step.result.layers} <= declared


def test_an_empty_month_is_a_report(busy):
    summary = busy.run(EVERY_ROUTINE, report=True, variables={"month": "2023-01"})
    assert busy.result("spots")["values"]["clusters"] == 0
    assert summary.steps["i"].result.warnings == [
        "Not computed. Every zone has the same count, 0, so it has no pattern."
    ]


def test_drawing_over_another_surface_recomputes_nothing(busy):
    text = """
        routines:
          - {id: heat, routine: density, points: calls, bandwidth: 100 m}
          - {id: spots, routine: nnh, points: calls, min_points: 5%s}
    """
    busy.run(text % "", report=True)
    plain = (busy.output / "figures/spots.map.png").read_bytes()
    assert busy.run(text % ", draw_over: heat", report=True).steps["spots"].cached
    assert (busy.output / "figures/spots.map.png").read_bytes() != plain
    with pytest.raises(runner.ProjectError, match="'draw_over' needs a surface"):
        busy.run(text % ", draw_over: calls")


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_matrix_is_streamed_whole_and_mended_if_damaged(folder, layout):
    xy = np.random.default_rng(0).integers(0, 1000, (600, 2))
    folder.write(
        "calls.csv",
        "x,y,when,id\n" + "".join(f'{x},{y},,"=a,{n}"\n' for n, (x, y) in enumerate(xy)),
    )
    text = f"routines: [{{id: m, routine: distance_matrix, points: calls, layout: {layout}}}]"
    folder.run(text, HEAD.replace("time: when", "label: id"))
    next(folder.path.glob(".crimeflow/entries/*.file")).write_bytes(b"damaged")
    folder.run()
    frame = pd.read_csv(folder.output / "m/distances.csv", index_col=0)
    cells = frame.to_numpy() if layout == "wide" else frame["distance"].to_numpy().reshape(600, 600)
    np.testing.assert_allclose(cells, np.linalg.norm(xy[:, None] - xy, axis=2) / 1000, atol=1e-6)
    assert frame.index[-1] == "'=a,599"


@pytest.mark.parametrize("step", ["ripley_k", "directional_mean", "density", "nearest_neighbor"])
def test_what_cannot_honour_indirect_distance_says_so_at_validation(folder, step):
    head = HEAD.replace("boundary: beats", "distance: indirect")
    with pytest.raises(runner.ProjectError, match="distance: direct"):
        runner.check(folder.project(f"routines: [{{id: a, routine: {step}, points: calls}}]", head))


def test_angles_from_a_plain_table(folder):
    folder.write("trips.csv", "bearing,km\n80,1\n100,1\n0,0\n")
    head = HEAD.replace("measurement", "  trips: {path: trips.csv}\nmeasurement")
    folder.run(
        "routines: [{id: d, routine: directional_mean, points: trips, angle: bearing, length: km}]",
        head,
    )
    assert folder.result("d")["values"]["weighted_mean_angle"] == pytest.approx(90)
