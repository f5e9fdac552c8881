"""Every form of bandwidth and edge correction, against sums over all pairs."""

import numpy as np
import pytest
from direct import (
    LAND,
    SHAPES,
    assert_accurate,
    cell_centres,
    land_study,
    on_land,
    plain_mass,
    plain_sum,
)
from scipy.spatial.distance import cdist

from crimeflow.routines import Runtime, TooFewError
from crimeflow.routines.density import DensityParameters, density
from crimeflow.routines.density.engine.kernels import KERNELS
from helpers import amounts, points, scattered, square_study

EVENTS = on_land()
XY, W = EVENTS.xy, EVENTS.table["w"].to_numpy()
STUDY = land_study()
CELLS = cell_centres(STUDY)
PLACES = points(CELLS[STUDY.inside.ravel()][::23] + 17)


def run(threads=1, events=EVENTS, **parameters):
    parameters = DensityParameters(points=events, **{"weight": "w", "rescale": False, **parameters})
    return density(parameters, STUDY, Runtime(threads=threads))


def both_ways(expected, rtol=1e-4, **parameters):
    """Check the grid, and the same estimate at points."""
    assert_accurate(run(**parameters).surfaces["density"].values, expected(CELLS), rtol)
    there = run(at=PLACES, **parameters).tables["places"].frame["density"]
    assert_accurate(there.to_numpy(), expected(PLACES.xy), rtol)


def matrix_of(x, y, correlation):
    return np.array([[x * x, correlation * x * y], [correlation * x * y, y * y]])


def abramson(pilot, alpha=-0.5, trim=5):
    typical = np.exp(np.average(np.log(pilot(XY)), weights=W))
    return lambda xy: np.minimum((np.maximum(pilot(xy), 1e-300) / typical) ** alpha, trim)


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("shape", [(900, 300, 0), (400, 700, -0.7), (3000, 2500, 0.4)])
def test_matrices(kernel, shape):
    bandwidth = {"x": f"{shape[0]} m", "y": f"{shape[1]} m", "correlation": shape[2]}
    both_ways(
        lambda at: plain_sum(at, XY, W, 1, kernel, matrix_of(*shape)),
        kernel=kernel,
        bandwidth=bandwidth,
    )


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("k", [3, 40])
def test_neighbors(kernel, k):
    floor = 50 * KERNELS[kernel].per_sigma

    def kth(at, k):
        return np.maximum(np.sort(cdist(at, XY))[:, k - 1], floor)

    both_ways(
        lambda at: plain_sum(at, XY, W, kth(at, k)[:, None], kernel),
        kernel=kernel,
        bandwidth={"neighbors": k},
    )
    both_ways(
        lambda at: plain_sum(at, XY, W, kth(XY, k + 1), kernel),
        kernel=kernel,
        bandwidth={"neighbors": k, "around": "point"},
    )


@pytest.mark.parametrize("kernel", ["normal", "quartic"])
@pytest.mark.parametrize("shape", [(500, 500, 0), (800, 500, 0), (900, 700, 0.6)])
@pytest.mark.parametrize(("alpha", "trim"), [(-0.5, 5), (-1, 1.5)])
def test_adaptive_also_with_a_full_matrix(kernel, shape, alpha, trim):
    scales = abramson(lambda at: plain_sum(at, XY, W, 600, kernel), alpha, trim)(XY)
    matrix = {"x": f"{shape[0]} m", "y": f"{shape[1]} m", "correlation": shape[2]}
    both_ways(
        lambda at: plain_sum(at, XY, W, scales, kernel, matrix_of(*shape)),
        kernel=kernel,
        bandwidth={"adaptive": matrix, "pilot": "600 m", "alpha": alpha, "trim": trim},
    )


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("shape", [(400, 400, 0), (700, 400, 0.5), (2000, 2000, 0)])
def test_edge_corrections_on_a_real_boundary(kernel, shape):
    matrix, some = matrix_of(*shape), np.flatnonzero(STUDY.inside)[::37]
    options = {
        "kernel": kernel,
        "bandwidth": {"x": f"{shape[0]} m", "y": f"{shape[1]} m", "correlation": shape[2]},
    }
    uniform = plain_sum(CELLS[some], XY, W, 1, kernel, matrix) / plain_mass(
        LAND, CELLS[some], 1, kernel, matrix
    )
    got = run(edge="uniform", **options).surfaces["density"].values.ravel()[some]
    assert_accurate(got, uniform, rtol=0.01)
    few = EVENTS.take(np.arange(25))
    diggle = plain_sum(
        CELLS, few.xy, W[:25] / plain_mass(LAND, few.xy, 1, kernel, matrix), 1, kernel, matrix
    )
    assert_accurate(
        run(events=few, edge="diggle", **options).surfaces["density"].values, diggle, rtol=0.01
    )


def test_an_event_on_a_corner_keeps_its_whole_weight_under_diggle():
    parameters = DensityParameters(
        points=points([[0, 0], [0, 5000]]), bandwidth="300 m", edge="diggle"
    )
    assert amounts(density(parameters, square_study()))["residual"] == pytest.approx(0, abs=2e-3)


def test_an_adaptive_pilot_takes_the_edge_correction():
    scale_at = abramson(lambda at: plain_sum(at, XY, W, 500) / plain_mass(LAND, at, 500))
    expected = plain_sum(PLACES.xy, XY, W, 500 * scale_at(XY))
    expected /= plain_mass(LAND, PLACES.xy, 500 * scale_at(PLACES.xy))
    got = run(at=PLACES, bandwidth={"adaptive": "500 m"}, edge="uniform").tables["places"].frame
    assert_accurate(got["density"].to_numpy(), expected, rtol=0.01)
    on_cells = run(
        at=points(CELLS[STUDY.inside.ravel()]), bandwidth={"adaptive": "500 m"}, edge="uniform"
    )
    grid = run(bandwidth={"adaptive": "500 m"}, edge="uniform").surfaces["density"].values
    assert_accurate(grid[STUDY.inside], on_cells.tables["places"].frame["density"], rtol=0.005)


@pytest.mark.parametrize(
    "bandwidth",
    [{"neighbors": 20}, {"adaptive": {"x": "400 m", "y": "300 m", "correlation": 0.3}}, "lcv"],
)
def test_threads_and_row_order_change_no_bit(bandwidth):
    shuffled = EVENTS.take(np.random.default_rng(0).permutation(len(EVENTS)))
    first, second = (
        run(*how, bandwidth=bandwidth, edge="uniform") for how in [(1,), (3, shuffled)]
    )
    assert np.array_equal(first.surfaces["density"].values, second.surfaces["density"].values, True)


def test_points_far_apart_are_summed_in_their_own_tiles():
    events = scattered(400, size=300_000)
    study = square_study(300_000, "200 m", units="m")
    parameters = DensityParameters(points=events, at=events, bandwidth="900 m", rescale=False)
    got = density(parameters, study).tables["places"].frame["density"]
    assert_accurate(got.to_numpy(), plain_sum(events.xy, events.xy, np.ones(400), 900))


@pytest.mark.parametrize(
    "bandwidth", [{"neighbors": 100}, {"neighbors": 2, "around": "point"}, {"adaptive": "10 m"}]
)
@pytest.mark.parametrize("count", [1, 5])
def test_one_address_gives_a_finite_map_and_a_warning(bandwidth, count):
    result = run(events=points([[2050, 450]] * count, w=[1] * count), bandwidth=bandwidth)
    assert np.isfinite(result.surfaces["density"].values[STUDY.inside]).all()
    assert any("raised to 50 m" in warning for warning in result.warnings)


def test_a_selector_needs_several_locations():
    with pytest.raises(TooFewError, match="5 events at 1 location"):
        run(events=points([[2050, 450]] * 5, w=[1] * 5), bandwidth="lcv")
