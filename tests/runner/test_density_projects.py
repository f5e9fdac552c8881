"""The density routines from a project file, through to the files and figures."""

import io

import geopandas
import numpy as np
import pytest
import rasterio
from PIL import Image

from crimeflow import runner
from crimeflow.routines import Surface
from crimeflow.runner.outputs.scales import ColoredSurface
from helpers import square_study


def test_a_selected_bandwidth_is_converted_for_the_kernel_and_recorded(folder):
    folder.run("""
        routines:
          - {id: h, routine: bandwidth, points: calls, method: [scott, {method: lcv}]}
          - {id: linked, routine: density, points: calls, kernel: quartic, bandwidth: {from: h}}
          - {id: inline, routine: density, points: calls, kernel: quartic, bandwidth: scott}
          - {id: as_is, routine: density, points: calls, bandwidth: {from: h, value: sigma}}
          - {id: stations, routine: density, points: calls, at: beats}
          - {id: top, routine: select, points: stations, where: {rank: 1}}
    """)
    sigma = folder.result("h")["values"]["sigma"] * 1000
    for step, expected in {
        "linked": 8**0.5 * sigma,
        "inline": 8**0.5 * sigma,
        "as_is": sigma,
    }.items():
        assert float(folder.result(step)["parameters"]["bandwidth"][:-2]) == pytest.approx(expected)
    assert folder.result("top")["values"]["n"] == 1
    assert not (folder.output / "stations/density.tif").exists()


def test_an_option_of_one_selector_is_part_of_the_cache_key(folder):
    text = "routines: [{id: h, routine: bandwidth, points: calls, matrix: diagonal, method: %s}]"
    folder.run(text % "scott")
    assert folder.result("h")["values"]["sigma_x"] != folder.result("h")["values"]["sigma_y"]
    folder.run(text % "{method: scott, matrix: isotropic}")
    assert folder.result("h")["values"]["sigma_x"] == folder.result("h")["values"]["sigma_y"]


def test_an_empty_month_is_a_report_with_reasons(folder):
    text = """
        routines:
          - {id: none, routine: select, points: calls, period: 2023-01}
          - {id: h, routine: bandwidth, points: none}
          - {id: linked, routine: density, points: calls, bandwidth: {from: h}}
          - {id: hot, routine: contours, surface: linked, points: calls}
          - {id: risk, routine: relative_risk, points: calls, baseline: none}
          - {id: ratio, routine: dual_density, points: none, baseline: calls}
          - {id: dates, routine: time_density, points: none}
          - {id: hours, routine: time_density, points: none, over: hour}
          - {id: both, routine: spacetime_density, points: none, every: 1 week}
          - {id: mean, routine: local_statistics, points: none, value: size}
          - {id: zeros, routine: density, points: none, bandwidth: lcv}
          - {id: flat, routine: contours, surface: zeros, points: none, event_share: 50%}
    """
    folder.run(text, report=True)
    assert "0 events at 0 locations" in folder.result("h")["warnings"][0]
    assert "baseline is empty" in folder.result("risk")["warnings"][0]
    assert folder.result("hot")["values"]["areas"] is None
    assert sorted(path.parent.name for path in folder.output.rglob("*.tif")) == ["ratio", "zeros"]


def test_bands_in_each_format_and_every_way_to_draw(folder):
    text = """
        grid: {cell_size: 100 m}
        outputs: {raster: [tif, asc, polygons], vector: [gpkg, bna]}
        routines:
          - foreach: {way: [filled, contours, perspective, bubbles]}
            routines: [{id: $way, routine: density, points: calls, bandwidth: 200 m, draw: $way}]
          - {id: hot, routine: contours, surface: filled, points: calls}
          - id: st
            routine: spacetime_density
            points: calls
            baseline: beats
            bandwidth: 400 m
            time_bandwidth: 1 week
            every: 2 weeks
    """
    surface = folder.run(text, report=True).steps["st"].result.surfaces["density"]
    with rasterio.open(folder.output / "st/density.tif") as raster:
        assert raster.descriptions == ("2024-03-01", "2024-03-15", "2024-03-29")
        np.testing.assert_allclose(raster.read(), surface.values, rtol=1e-6)
    with rasterio.open(folder.output / "st/density_2024-03-15.asc") as raster:
        np.testing.assert_allclose(raster.read(1), surface.values[1], rtol=1e-6)
    cells = geopandas.read_file(folder.output / "st/density_cells.gpkg")
    assert cells["2024-03-29"].to_numpy() == pytest.approx(surface.values[2].ravel())
    assert (geopandas.read_file(folder.output / "hot/isolines.gpkg").length > 0).all()
    figures = [path.read_bytes() for path in (folder.output / "figures").iterdir()]
    assert len(set(figures)) == 7
    for png in figures:
        red, _, blue = np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), dtype=int).T
        assert (abs(red - blue) > 60).mean() > 0.005


@pytest.mark.parametrize(("values", "options"), [([0.2, 3], {"ratios": True}), ([-1, 8], {})])
def test_no_change_is_the_middle_colour(values, options):
    study = square_study(cell="5 km")
    shown = ColoredSurface.of(
        Surface(np.array([[1.0, 1], values]), study.grid, "", 1.0, **options), study
    )
    assert shown.scale.colors.norm(shown.values[0, 0]) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ("bandwidth: lvc", "Did you mean 'lcv'"),
        ("bandwidth: {neighbours: 5}", "{neighbors:}"),
        ("bandwidth: {adaptive: 1 km, alfa: -1}", "Did you mean 'alpha'"),
        ("bandwidth: {x: 1 km, y: 300}", "no unit"),
        ("bandwidth: {x: 1 km, y: 1 m}", "too narrow"),
        ("bandwidth: hazelton", "baseline"),
        ("bandwidth: {from: calls}", "needs a bandwidth, but 'calls' gives points"),
    ],
)
def test_faults_in_a_bandwidth(folder, keys, says):
    with pytest.raises(runner.ProjectError) as caught:
        folder.run(f"routines: [{{id: d, routine: density, points: calls, {keys}}}]")
    (problem,) = caught.value.problems
    assert says in str(problem) and problem.place.line == 6


def test_shown_events_and_discrete_kernels_stay_out_of_a_public_report(folder):
    text = """
        grid: {cell_size: 100 m}
        routines:
          - {id: heat, routine: density, points: calls, bandwidth: 200 m, draw: perspective%s}
          - {id: cells, routine: density, points: calls, kernel: wang_van_ryzin, smoothing: 0.5}
    """
    result = folder.run(text % ", show_events: true", report=True).steps["heat"].result
    assert result.layers["locations"].table["count"].sum() == result.values["n"].amount
    pictures, public = [], "    outputs: {public: {min_size: 500 m}}"
    for key in (", show_events: true", ""):
        folder.run(text % key + public, report=True)
        pictures.append({path.name: path.read_bytes() for path in folder.output.rglob("*.png")})
        assert not list(folder.output.rglob("locations.*"))
    assert pictures[0] == pictures[1] and list(pictures[0]) == ["heat.map.png"]
