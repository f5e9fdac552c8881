"""time_density and spacetime_density."""

from dataclasses import replace

import numpy as np
import pytest
from direct import assert_accurate, cell_centres, plain_sum
from pydantic import ValidationError
from scipy import stats

from crimeflow.routines import DataError, Runtime
from crimeflow.routines.density import (
    SpacetimeDensityParameters,
    TimeDensityParameters,
    spacetime_density,
    time_density,
)
from helpers import call, points, scattered, square_study

START = np.datetime64("2024-01-01")  # A Monday
STUDY = square_study(cell="250 m", units="m")
CELLS = cell_centres(STUDY)
XY = scattered(400).xy
DAYS = np.r_[0, 59, np.random.default_rng(0).binomial(59, 0.4, 398)]


def dated(days, xy=None, unit="D"):
    xy = np.ones((len(days), 2)) if xy is None else xy
    return points(xy, START + np.asarray(days).astype(f"timedelta64[{unit}]"))


def smoothed(events, **parameters):
    result = time_density(TimeDensityParameters(points=events, **parameters), STUDY)
    return result.tables["density"].frame["density"].to_numpy()


def spacetime(events=None, threads=1, study=STUDY, **parameters):
    options = {"bandwidth": "700 m", "time_bandwidth": "5 days", **parameters}
    parameters = SpacetimeDensityParameters(points=events or dated(DAYS, XY), **options)
    return spacetime_density(parameters, study, Runtime(threads=threads))


def test_dates_against_the_direct_sum():
    plain = stats.norm.pdf(np.arange(60)[:, None] - DAYS, scale=4).sum(axis=1)
    assert_accurate(smoothed(dated(DAYS), bandwidth="4 days", edge="none"), plain)


@pytest.mark.parametrize(
    "parameters",
    [
        {"bandwidth": "2 weeks"},
        {"kernel": "quartic", "bandwidth": "9 days"},
        {"kernel": "wang_van_ryzin", "smoothing": 0.6},
        {"kernel": "poisson", "smoothing": 0.1},
    ],
)
def test_a_steady_rate_stays_level_up_to_the_ends(parameters):
    assert smoothed(dated(np.arange(90) // 3), **parameters) == pytest.approx(3)


def test_hours_and_weekdays_wrap_around():
    hours = smoothed(dated([23], unit="h"), over="hour", bandwidth="2 hours")
    assert hours[[22, 23, 0, 1]] == pytest.approx(stats.norm.pdf([-1, 0, 1, 2], scale=2))
    week = smoothed(dated([6, 13]), over="weekday", kernel="triangular", bandwidth="2 days")
    assert week == pytest.approx([0.5, 0, 0, 0, 0, 0.5, 1])


@pytest.mark.parametrize(
    ("kernel", "smoothing", "weight"),
    [
        ("wang_van_ryzin", 0.4, lambda x, X: np.where(x == X, 0.6, 0.3 * 0.4 ** abs(x - X))),
        ("aitchison_aitken", 0.4, lambda x, X: np.where(x == X, 0.6, 0.4 / 59)),
        ("discrete_triangular", 2, lambda x, X: np.maximum(16 - (x - X) ** 2, 0) / 84),
        ("discrete_epanechnikov", 3, lambda x, X: np.maximum(1 - ((x - X) / 3) ** 2, 0) * 9 / 35),
        ("poisson", 0.3, lambda x, X: stats.poisson.pmf(X, x + 0.3)),
        ("binomial", 0.3, lambda x, X: stats.binom.pmf(X, x + 1, (x + 0.3) / (x + 1))),
        (
            "negative_binomial",
            0.3,
            lambda x, X: stats.nbinom.pmf(X, x + 1, (x + 1) / (2 * x + 1.3)),
        ),
    ],
)
def test_discrete_kernels(kernel, smoothing, weight):
    expected = weight(np.arange(60)[:, None], DAYS).sum(axis=1)
    assert_accurate(
        smoothed(dated(DAYS), kernel=kernel, smoothing=smoothing, edge="none"), expected
    )


@pytest.mark.parametrize(
    "parameters",
    [
        {"kernel": "poisson"},
        {"kernel": "poisson", "smoothing": 1, "over": "hour"},
        {"kernel": "binomial", "smoothing": 2},
        {"over": "hour", "bandwidth": "plugin"},
        {"bandwidth": "-3 days"},
    ],
)
def test_bad_time_parameters(parameters):
    with pytest.raises(ValidationError):
        smoothed(dated(DAYS), **parameters)


def test_the_product_kernel_joint_and_conditional():
    options = {"at": ["2024-01-31", "2024-01-11"], "rescale": False}
    joint = spacetime(**options).surfaces["density"]
    conditional = spacetime(conditional=True, **options).surfaces["density"]
    assert joint.bands == ("2024-01-11", "2024-01-31")
    for band, day in enumerate([10, 30]):
        plain = plain_sum(CELLS, XY, stats.norm.pdf(DAYS, day, 5), 700)
        assert_accurate(joint.values[band], plain)
        assert_accurate(conditional.values[band], plain / plain.sum() / 250**2)


@pytest.mark.parametrize("edge", ["uniform", "diggle"])
def test_edge_correction_in_space_and_time(edge):
    def in_space(xy):
        return (stats.norm.cdf((1e4 - xy) / 700) - stats.norm.cdf(-xy / 700)).prod(axis=1)

    def in_time(day):
        return stats.norm.cdf(59.5, day, 20) - stats.norm.cdf(-0.5, day, 20)

    weights = stats.norm.pdf(DAYS, 0, 20)
    if edge == "uniform":
        expected = plain_sum(CELLS, XY, weights, 700) / in_space(CELLS) / in_time(0)
    else:
        expected = plain_sum(CELLS, XY, weights / in_space(XY) / in_time(DAYS), 700)
    result = spacetime(at="2024-01-01", time_bandwidth="20 days", edge=edge, rescale=False)
    assert_accurate(result.surfaces["density"].values, expected, rtol=2e-3)


def test_every_interval_and_rescaling():
    options = {"every": "1 month", "bandwidth": {"adaptive": "700 m"}, "time_kernel": "uniform"}
    result = spacetime(**options)
    surface = result.surfaces["density"]
    assert surface.bands == ("2024-01-01", "2024-02-01")
    per_day = [(abs(DAYS - day) <= 5).sum() / 10 for day in (0, 31)]
    assert surface.values.sum(axis=(1, 2)) * 250**2 == pytest.approx(per_day)
    assert np.array_equal(
        spacetime(threads=3, **options).surfaces["density"].values, surface.values
    )


def test_a_date_outside_the_data_is_refused():
    with pytest.raises(DataError, match="outside the events' period"):
        spacetime(at="2025-01-01")


@pytest.mark.parametrize("conditional", [False, True])
def test_risk_in_time_is_calibrated_and_finds_an_outbreak(conditional):
    study, shares = square_study(cell="500 m"), []
    options = {
        "bandwidth": "1 km",
        "time_bandwidth": "8 days",
        "every": "20 days",
        "conditional": conditional,
    }
    for seed in range(25):
        rng = np.random.default_rng(seed)
        xy, days = rng.uniform(0, 1e4, (2500, 2)), rng.integers(0, 100, 2500)
        people = points(rng.uniform(0, 1e4, (2000, 2)))
        result = spacetime(dated(days, xy), study=study, baseline=people, **options)
        shares.append(result.tables["dates"].frame["significant_share"].mean())
    assert 0.025 < np.mean(shares) < 0.065
    xy[:80], days[:80] = rng.normal(5000, 300, (80, 2)), 40
    p_value = spacetime(dated(days, xy), study=study, baseline=people, **options).surfaces[
        "p_value"
    ]
    assert p_value.values[2, 10, 10] < 1e-4 < p_value.values[4, 10, 10]


@pytest.mark.parametrize("weekdays", ["Mon..Sun", "Sat..Sun"])
def test_even_risk_is_one_despite_a_missing_month_and_chosen_weekdays(weekdays):
    rng = np.random.default_rng(0)
    days = np.repeat(np.r_[0:120, 150:270], 60)
    events = dated(days, rng.uniform(0, 1e4, (len(days), 2)))
    events = replace(events, coverage=events.measured_coverage())
    chosen = call("select", STUDY, points=events, weekdays=weekdays).points
    options = {"at": "2024-03-01", "bandwidth": "2 km", "time_bandwidth": "14 days"}
    result = spacetime(chosen, baseline=points(CELLS), **options)
    assert np.exp(result.surfaces["log_risk"].values).mean() == pytest.approx(1, abs=0.03)


def days_by_days(kernel, smoothing):
    """A row for each date that is estimated, and a column for each date of an event."""
    x, source = np.arange(60)[:, None], np.arange(60)
    if kernel == "discrete_epanechnikov":
        return (
            np.maximum(1 - ((x - source) / smoothing) ** 2, 0)
            / (4 * smoothing**2 - 1)
            * 3
            * smoothing
        )
    if kernel == "poisson":
        return stats.poisson.pmf(source, x + smoothing)
    apart = (1 - smoothing) / 2 * smoothing ** abs(x - source)
    return np.where(
        x == source, 1 - smoothing, apart if kernel == "wang_van_ryzin" else smoothing / 59
    )


@pytest.mark.parametrize("edge", ["none", "uniform", "diggle"])
@pytest.mark.parametrize(
    ("kernel", "smoothing"),
    [
        ("wang_van_ryzin", 0.8),
        ("aitchison_aitken", 0.3),
        ("discrete_epanechnikov", 9),
        ("poisson", 0.5),
    ],
)
def test_a_discrete_kernel_in_time_multiplies_the_one_in_space(kernel, smoothing, edge):
    # An event belongs to its date, whatever the hour.
    events, weights = dated(DAYS * 24 + 20, XY, "h"), days_by_days(kernel, smoothing)
    weights /= {"none": 1, "uniform": weights.sum(axis=1)[:, None], "diggle": weights.sum(axis=0)}[
        edge
    ]
    result = spacetime(
        events,
        time_kernel=kernel,
        time_bandwidth="normal_scale",
        time_smoothing=smoothing,
        at=["2024-01-02", "2024-01-25"],
        edge=edge,
        rescale=False,
    )
    in_time = weights[[1, 24]][:, DAYS]
    per_day = result.tables["dates"].frame["events_per_day"].to_numpy()
    assert per_day == pytest.approx(in_time.sum(axis=1))
    if edge == "none":
        expected = plain_sum(CELLS, XY, in_time.T, 700).T * STUDY.area_scale**-1
        assert_accurate(result.surfaces["density"].values, expected)


@pytest.mark.parametrize("method", ["lcv", "lscv"])
@pytest.mark.parametrize(
    ("kernel", "tried"),
    [
        ("wang_van_ryzin", np.arange(0.02, 0.99, 0.002)),
        ("aitchison_aitken", np.arange(0.002, 0.98, 0.002)),
        ("discrete_epanechnikov", np.arange(2, 30)),
    ],
)
def test_the_selected_smoothing_is_the_best_of_its_criterion(kernel, tried, method):
    days = np.r_[DAYS, np.random.default_rng(1).integers(0, 60, 200)]
    daily = np.bincount(days)

    def criterion(smoothing):
        weights = days_by_days(kernel, smoothing)
        if kernel == "aitchison_aitken":
            whole, left = weights @ daily / 600, (weights @ daily - weights.diagonal()) / 599
        else:
            np.fill_diagonal(weights, 0)
            whole = left = weights @ daily / weights.sum(axis=1) / 600
        if method == "lcv":
            return -np.log(left[days] / whole.sum() + 1e-11).mean()
        return (whole**2).sum() - 2 * left[days].mean()

    parameters = TimeDensityParameters(points=dated(days), kernel=kernel, smoothing=method)
    found = time_density(parameters, STUDY).chosen["smoothing"]
    assert found == pytest.approx(min(tried, key=criterion), abs=0.003)
    options = {"time_kernel": kernel, "time_smoothing": method, "time_bandwidth": "normal_scale"}
    mapped = spacetime(dated(days), at="2024-01-25", **options)
    assert mapped.chosen["time_smoothing"] == found


def test_risk_with_a_discrete_kernel_is_that_of_the_same_continuous_one():
    options = {"at": "2024-01-25", "baseline": scattered(300)}
    smooth = spacetime(time_kernel="epanechnikov", time_bandwidth="12 days", **options)
    options |= {"time_kernel": "discrete_epanechnikov", "time_bandwidth": "normal_scale"}
    stepped = spacetime(time_smoothing=12, **options)
    for name in ("log_risk", "p_value"):
        np.testing.assert_allclose(
            stepped.surfaces[name].values, smooth.surfaces[name].values, atol=0.01
        )


@pytest.mark.parametrize("conditional", [False, True])
def test_the_risk_on_a_date_picked_as_the_busiest_has_a_warning(conditional):
    result = spacetime(at_count="highest", baseline=scattered(300), conditional=conditional)
    assert any("picked for its count" in text for text in result.warnings) != conditional


def test_dates_chosen_by_their_count():
    events = dated(np.repeat([0, 3, 4, 8, 9], [3, 9, 1, 4, 2]))
    bands = {
        count: spacetime(events, at_count=count).surfaces["density"].bands
        for count in ("lowest", "median", "highest")
    }
    assert bands == {
        "lowest": ("2024-01-05",),
        "median": ("2024-01-01",),
        "highest": ("2024-01-04",),
    }


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"time_smoothing": 0.5}, "is for discrete kernels"),
        ({"time_kernel": "poisson"}, "not time_bandwidth"),
        (
            {"time_kernel": "binomial", "time_bandwidth": "normal_scale", "time_smoothing": 2},
            "under 1",
        ),
        (
            {"time_kernel": "poisson", "time_bandwidth": "normal_scale", "at": "2024-03-01"},
            "outside",
        ),
    ],
)
def test_a_discrete_kernel_in_time_refuses(options, says):
    with pytest.raises((ValidationError, DataError), match=says):
        spacetime(**{"at": "2024-01-25", **options})
