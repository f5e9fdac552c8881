"""Discrete kernels in space, against sums over all pairs of a cell and an event."""

import numpy as np
import pytest
from direct import assert_accurate, cell_centres
from pydantic import ValidationError

from crimeflow.routines.density import (
    DensityParameters,
    SpacetimeDensityParameters,
    density,
    spacetime_density,
)
from helpers import points, scattered, square_study

STUDY = square_study(cell="500 m", units="m")
EVENTS = scattered(200)
W = EVENTS.table["w"].to_numpy()
CELLS = cell_centres(STUDY)
ON_A_LINE = {
    "aitchison_aitken": lambda d, s: np.where(d == 0, 1 - s, s / 19),
    "wang_van_ryzin": lambda d, s: np.where(d == 0, 1 - s, (1 - s) / 2 * s**d),
    "discrete_triangular": lambda d, s: (
        np.maximum(4**s - d**s, 0) / (7 * 4**s - 2 * (1 + 2**s + 3**s))
    ),
}


def product(kernel, targets, sources):
    apart = abs(targets[:, None] // 500 - sources // 500)
    return ON_A_LINE[kernel](apart[..., 0], 0.3) * ON_A_LINE[kernel](apart[..., 1], 0.6)


@pytest.mark.parametrize("edge", ["none", "uniform", "diggle"])
@pytest.mark.parametrize("kernel", ON_A_LINE)
def test_against_the_direct_sum(kernel, edge):
    terms = product(kernel, CELLS, EVENTS.xy)
    around_cells = product(kernel, CELLS, CELLS).sum(axis=1, keepdims=True)
    terms /= {"none": 1, "uniform": around_cells, "diggle": terms.sum(axis=0)}[edge]
    options = {"kernel": kernel, "smoothing": [0.3, 0.6], "edge": edge, "output": "absolute"}
    options |= {"points": EVENTS, "weight": "w", "rescale": False}
    result = density(DensityParameters(**options), STUDY)
    assert_accurate(result.surfaces["density"].values, terms @ W)
    assert ["stripes" in text for text in result.warnings] == [True] * (
        kernel == "aitchison_aitken"
    )
    there = density(DensityParameters(at=points(CELLS[::37] + 100), **options), STUDY)
    assert_accurate(there.tables["places"].frame["density"], (terms @ W)[::37])


def test_the_product_of_three_discrete_kernels():
    days = np.arange(200) % 20
    parameters = SpacetimeDensityParameters(
        points=points(EVENTS.xy, np.datetime64("2024-01-01") + days.astype("timedelta64[D]")),
        kernel="aitchison_aitken",
        smoothing=[0.3, 0.6],
        time_kernel="wang_van_ryzin",
        time_smoothing=0.5,
        at="2024-01-08",
        rescale=False,
    )
    in_time = ON_A_LINE["wang_van_ryzin"](abs(days - 7), 0.5)
    expected = product("aitchison_aitken", CELLS, EVENTS.xy) @ in_time / 500**2 / STUDY.area_scale
    assert_accurate(spacetime_density(parameters, STUDY).surfaces["density"].values, expected)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"smoothing": 0.5}, "is for discrete kernels"),
        ({"kernel": "wang_van_ryzin"}, "takes smoothing"),
        ({"kernel": "wang_van_ryzin", "smoothing": 0.5, "bandwidth": "1 km"}, "not bandwidth"),
        ({"kernel": "wang_van_ryzin", "smoothing": [0.5, 1]}, "under 1"),
    ],
)
def test_refusals(options, says):
    with pytest.raises(ValidationError, match=says):
        DensityParameters(points=EVENTS, **options)
