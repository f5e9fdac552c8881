"""dual_density, relative_risk and local_statistics."""

import numpy as np
import pytest
import shapely
from direct import LAND, cell_centres, land_study, on_land, plain_mass, plain_sum
from scipy import stats

from crimeflow.routines import Runtime, TooFewError
from crimeflow.routines.density import (
    DualDensityParameters,
    LocalStatisticsParameters,
    RelativeRiskParameters,
    dual_density,
    local_statistics,
    relative_risk,
)
from helpers import amounts, points, square_study

STUDY = land_study()
CELLS = cell_centres(STUDY)[STUDY.inside.ravel()]
FIRST, SECOND = on_land(), on_land(200, seed=1)
PEOPLE = SECOND.table["w"].to_numpy()


def cells_of(result, name):
    return result.surfaces[name].values[STUDY.inside]


def risk(events=FIRST, baseline=SECOND, study=STUDY, runtime=None, **parameters):
    parameters = RelativeRiskParameters(points=events, baseline=baseline, **parameters)
    return relative_risk(parameters, study, runtime or Runtime())


@pytest.mark.parametrize(
    ("operation", "combine"),
    [
        ("ratio", lambda a, b: 100 * a / b),
        ("log_ratio", lambda a, b: np.log(100 * a / b)),
        ("difference", np.subtract),
        ("relative_difference", lambda a, b: (a - b) / 100**2),
        ("sum", np.add),
        ("relative_sum", lambda a, b: (a + b) / 100**2),
    ],
)
def test_dual_operations(operation, combine):
    first, second = (
        plain_sum(CELLS, FIRST.xy, np.ones(150), 700),
        plain_sum(CELLS, SECOND.xy, PEOPLE, 1100),
    )
    expected = combine(first * 150 / first.sum(), second * PEOPLE.sum() / second.sum())
    parameters = DualDensityParameters(
        points=FIRST,
        baseline=SECOND,
        baseline_weight="w",
        bandwidth="700 m",
        baseline_bandwidth="1100 m",
        operation=operation,
        per=100,
    )
    got = cells_of(dual_density(parameters, STUDY), "density")
    np.testing.assert_allclose(got, expected, rtol=2e-4, atol=2e-5 * np.abs(expected).max())


@pytest.mark.parametrize("bandwidth", [{"neighbors": 20}, {"adaptive": "600 m"}, "scott"])
def test_a_set_against_itself_is_no_change(bandwidth):
    result = dual_density(
        DualDensityParameters(points=FIRST, baseline=FIRST, bandwidth=bandwidth), STUDY
    )
    ratios = cells_of(result, "density")
    assert ratios[~np.isnan(ratios)] == pytest.approx(result.surfaces["density"].center)


def test_a_negligible_baseline_is_blank_and_counted():
    parameters = DualDensityParameters(
        points=FIRST,
        baseline=points([[2000, 400]]),
        kernel="quartic",
        bandwidth="350 m",
        operation="log_ratio",
    )
    result = dual_density(parameters, STUDY)
    reached = np.hypot(*(CELLS - (2000, 400)).T) < 350
    assert np.array_equal(np.isfinite(cells_of(result, "density")), reached)
    assert amounts(result)["cells_without_value"] == (~reached).sum()


@pytest.mark.parametrize("baseline", [points([], w=[]), points([[500, 500]], w=[0])])
def test_an_empty_baseline_is_said_plainly(baseline):
    options = {"points": FIRST, "baseline": baseline, "baseline_weight": "w", "bandwidth": "500 m"}
    for routine, model in (
        (dual_density, DualDensityParameters),
        (relative_risk, RelativeRiskParameters),
    ):
        with pytest.raises(TooFewError, match="baseline is empty"):
            routine(model(**options), STUDY)
    difference = dual_density(DualDensityParameters(**options, operation="difference"), STUDY)
    assert cells_of(difference, "density").sum() == pytest.approx(150)


def test_log_risk_and_its_asymptotic_p_value():
    h, people = 800, points(SECOND.xy, n=np.rint(PEOPLE * 50))
    counts, q = people.table["n"].to_numpy(), plain_mass(LAND, CELLS, h)
    f, g = (
        plain_sum(CELLS, FIRST.xy, np.ones(150), h) / q,
        plain_sum(CELLS, people.xy, counts, h) / q,
    )
    f, g = f / f.sum() / 100**2, g / g.sum() / 100**2
    square = plain_mass(LAND, CELLS, h / np.sqrt(2)) / (4 * np.pi * h * h)
    z = np.log(f / g) / np.sqrt(square / (q * q * g) * (1 / 150 + 1 / counts.sum()))
    result = risk(baseline=people, baseline_weight="n", bandwidth="800 m")
    assert cells_of(result, "log_risk") == pytest.approx(np.log(f / g), abs=3e-3)
    assert stats.norm.isf(cells_of(result, "p_value"))[abs(z) < 5] == pytest.approx(
        z[abs(z) < 5], abs=0.04
    )


def test_symmetric_adaptive_risk_takes_its_pilot_from_both_sets():
    both = np.vstack([FIRST.xy, SECOND.xy])
    pilot = plain_sum(both, both, np.ones(350), 700)
    h = 700 * np.minimum((pilot / stats.gmean(pilot)) ** -0.5, 5)
    f, g = (
        plain_sum(CELLS, FIRST.xy, np.ones(150), h[:150]),
        plain_sum(CELLS, SECOND.xy, np.ones(200), h[150:]),
    )
    result = risk(bandwidth={"adaptive": "700 m"}, edge="none")
    assert cells_of(result, "log_risk") == pytest.approx(
        np.log(f / f.sum() / (g / g.sum())), abs=3e-4
    )


@pytest.mark.parametrize(
    "parameters",
    [
        {"bandwidth": "900 m"},
        {"bandwidth": {"adaptive": "900 m"}},
        {"bandwidth": "900 m", "simulations": 39},
    ],
)
def test_at_most_about_five_percent_of_even_risk_is_significant(parameters):
    study, shares = square_study(cell="400 m"), []
    for seed in range(40):
        xy = np.random.default_rng(seed).beta(1.5, 1.5, (1500, 2)) * 1e4
        result = risk(points(xy[:500]), points(xy[500:]), study, Runtime(seed), **parameters)
        shares.append(amounts(result)["significant_share"])
    # The normal curve errs on the safe side, because a log risk is skewed to the left.
    assert (0.035 if "simulations" in parameters else 0.01) < np.mean(shares) < 0.065


@pytest.mark.parametrize("simulations", [0, 99])
def test_tolerance_contours_ring_a_planted_hot_spot(simulations):
    rng = np.random.default_rng(0)
    cases = points(np.vstack([rng.uniform(0, 1e4, (300, 2)), rng.normal(3000, 300, (80, 2))]))
    options = {"bandwidth": "600 m", "simulations": simulations, "significance": [0.01, 0.05]}
    controls, study = points(rng.uniform(0, 1e4, (900, 2))), square_study(cell="200 m")
    result = risk(cases, controls, study, **options)
    layer = result.layers["tolerance"]
    wide, narrow = layer.geometry[layer.table["rank"] == 1]
    assert narrow.contains(shapely.Point(3000, 3000)) and wide.buffer(1).contains(narrow)
    assert layer.table["count"][0] == shapely.intersects_xy(wide, *cases.xy.T).sum() >= 80
    threaded = risk(cases, controls, study, Runtime(threads=3), **options)
    assert np.array_equal(threaded.surfaces["p_value"].values, result.surfaces["p_value"].values)


@pytest.mark.parametrize("kernel", ["normal", "quartic"])
def test_local_mean_and_variance(kernel):
    loss = 1e9 + FIRST.xy[:, 0] / 10 + np.arange(150)
    events = points(np.vstack([FIRST.xy, [[1, 1]]]), loss=[*loss, None])
    parameters = LocalStatisticsParameters(
        points=events, value="loss", kernel=kernel, bandwidth="900 m"
    )
    result = local_statistics(parameters, STUDY)
    known = ~np.isnan(cells_of(result, "mean"))
    weights = plain_sum(CELLS[known], FIRST.xy, np.eye(150), 900, kernel)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = weights @ (loss - 1e9)
    assert known.mean() > 0.8 and "1 event with no loss" in result.warnings[0]
    assert cells_of(result, "mean")[known] - 1e9 == pytest.approx(mean, rel=1e-4)
    variance = (weights * (loss - 1e9 - mean[:, None]) ** 2).sum(axis=1)
    assert cells_of(result, "variance")[known] == pytest.approx(variance, rel=1e-3, abs=1e-3)
