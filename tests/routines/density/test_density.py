from dataclasses import replace

import numpy as np
import pytest
import shapely
from direct import SHAPES, assert_accurate, cell_centres
from scipy.integrate import quad
from scipy.spatial.distance import cdist

from crimeflow.routines import DataError, Grid, Runtime, Study
from crimeflow.routines.density import DensityParameters, density
from crimeflow.routines.density.engine.kernels import KERNELS
from helpers import amounts, points, scattered, square_study, zones


def run(events, study=None, threads=1, **parameters):
    parameters = DensityParameters(points=events, **parameters)
    return density(parameters, study or square_study(), Runtime(threads=threads))


def surface(*arguments, **parameters):
    return run(*arguments, **parameters).surfaces["density"].values


@pytest.mark.parametrize("kernel", SHAPES)
def test_each_kernel_has_unit_mass_and_the_stated_variance(kernel):
    end = 20 if kernel == "normal" else 1
    mass, square = (
        quad(lambda t, p=p: 2 * np.pi * t**p * SHAPES[kernel](t), 0, end)[0] for p in (1, 3)
    )
    assert mass == pytest.approx(1)
    assert KERNELS[kernel].per_sigma == pytest.approx((square / 2) ** -0.5)


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("sigma", [50, 400, 20_000])
def test_against_the_direct_sum(kernel, sigma):
    events, study = scattered(), square_study(units="m")
    h = sigma * KERNELS[kernel].per_sigma
    t = cdist(cell_centres(study), events.xy) / h
    expected = SHAPES[kernel](t) @ events.table["w"].to_numpy() / h**2
    got = surface(events, study, kernel=kernel, bandwidth=f"{h} m", weight="w", rescale=False)
    assert_accurate(got, expected)


def test_threads_and_row_order_change_no_bit():
    events, study = scattered(2000), square_study(cell="25 m")
    shuffled = events.take(np.random.default_rng(1).permutation(len(events)))
    options = {"bandwidth": "300 m", "weight": "w"}
    assert np.array_equal(
        surface(events, study, 1, **options), surface(shuffled, study, 5, **options)
    )


def test_output_units_and_the_boundary():
    study = Study.around(zones(shapely.Point(5000, 5000).buffer(5000)), cell_size="200 m")
    events = points([[5000, 5000], [5000, 9900], [5000, 9900]])
    cells = {
        output: surface(events, study, bandwidth="500 m", output=output)
        for output in ("relative", "absolute", "probability")
    }
    assert np.nansum(cells["absolute"]) == pytest.approx(3)
    assert np.nansum(cells["probability"]) == pytest.approx(1)
    assert np.nansum(cells["relative"]) * 0.04 == pytest.approx(3)
    assert np.isnan(cells["relative"][0, 0])


def test_residual_is_the_mass_beyond_the_boundary():
    result = run(points([[0, 5000], [0, 0], [5000, 5000]]), bandwidth="300 m")
    assert amounts(result)["residual"] == pytest.approx(1 / 2 + 3 / 4)
    assert "rescaling raised every cell" in result.warnings[0]


def test_a_grid_over_part_of_the_area_shows_that_part_as_it_is():
    corner = Study(outline=shapely.box(0, 0, 1e4, 1e4), grid=Grid.over((0, 0, 4000, 4000), 100))
    whole = surface(scattered(), bandwidth="600 m", rescale=False)
    result = run(scattered(), corner, bandwidth="600 m")
    assert_accurate(result.surfaces["density"].values, whole[60:, :40])
    assert "not rescaled" in result.warnings[0]


def test_a_bandwidth_under_half_a_cell_is_refused_naming_both():
    with pytest.raises(DataError, match=r"140 m .* 100 m.*at least 141\.44 m"):
        run(scattered(), kernel="quartic", bandwidth="140 m")


def test_indirect_distance_must_be_waived():
    study = replace(square_study(), distance="indirect")
    with pytest.raises(DataError, match="distance: direct"):
        run(scattered(), study, bandwidth="1 km")
    assert amounts(run(scattered(), study, bandwidth="1 km", distance="direct"))["n"] == 300


def test_no_events_give_zeros():
    result = run(points([]), bandwidth="1 km", output="probability")
    assert not result.surfaces["density"].values.any()
    assert amounts(result)["peak_x"] is None
