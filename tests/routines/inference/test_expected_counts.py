"""The regression on season and drift, against a general optimiser and SciPy's distributions."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from crimeflow.routines.inference.expected_counts import CountModel, Forecast, model_near


def months(n, seed=0, noise=0.2):
    """Give the ages in years, the days and the counts of the months before a target."""
    rng, ages = np.random.default_rng(seed), -np.arange(1, n + 1) / 12
    days = np.resize([31.0, 30, 31, 30, 31, 30, 31, 30, 31, 30, 31, 29], n)
    rate = 3 * np.exp(0.3 * np.sin(2 * np.pi * ages + 1) + 0.1 * ages + rng.normal(0, noise, n))
    return ages, days, rng.poisson(rate * days).astype(float)


def plain_fit(design, days, counts):
    """Give the coefficients at which the penalised score is zero, their covariance, and φ."""
    ridge = np.r_[0, np.full(design.shape[1] - 1, 0.1)]

    def score(b):
        return design.T @ (counts - days * np.exp(design @ b)) - ridge * b

    best = optimize.root(score, np.zeros(len(ridge)), method="lm").x
    fitted = days * np.exp(design @ best)
    dispersion = max(sum((counts - fitted) ** 2 / fitted) / (len(counts) - len(best)), 1)
    information = -np.atleast_2d(optimize.approx_fprime(best, score))
    return best, dispersion * np.linalg.inv(information), dispersion


def season_and_drift(ages):
    angle = 2 * np.pi * ages
    return np.c_[np.ones(len(ages)), np.sin(angle), np.cos(angle) - 1, ages]


@pytest.mark.parametrize(
    ("n", "drift", "terms"),
    [
        (11, False, [0]),
        (11, True, [0, 3]),
        (12, False, [0, 1, 2]),
        (17, False, [0, 1, 2]),
        (18, False, [0, 1, 2, 3]),
    ],
)
def test_a_season_takes_a_year_and_a_drift_a_year_and_a_half(n, drift, terms):
    ages, days, counts = months(n)
    model = CountModel.of(ages, days, counts, **({"drift": True} if drift else {}))
    best, covariance, dispersion = plain_fit(season_and_drift(ages)[:, terms], days, counts)
    assert (model.coefficients, model.dispersion) == (approx(best), approx(dispersion))
    assert model.covariance == approx(covariance, rel=1e-4)
    assert (model.drift(0.05) is not None) == (3 in terms)


@pytest.mark.parametrize(("days", "terms"), [(363, 1), (364, 3), (545, 3), (546, 4)])
def test_fifty_two_weeks_are_a_year(days, terms):
    model = CountModel.of(-np.arange(52) / 52, np.r_[[7.0] * 51, days - 357], np.full(52, 9.0))
    assert len(model.coefficients) == terms


def test_the_fit_goes_on_though_one_coefficient_is_right_from_the_start():
    # The season is symmetric about the target, so the sine's coefficient is 0.
    ages, days = -np.arange(1, 13) / 12, np.full(12, 30.5)
    counts = 90 * np.exp(np.cos(2 * np.pi * ages))
    best = plain_fit(season_and_drift(ages)[:, :3], days, counts)[0]
    assert CountModel.of(ages, days, counts).coefficients == approx(best, abs=1e-7)


def test_the_drift_has_a_t_interval():
    ages, days, counts = months(30)
    best, covariance, _ = plain_fit(season_and_drift(ages), days, counts)
    ends = stats.t.interval(0.9, 30 - 4, best[3], covariance[3, 3] ** 0.5)
    assert CountModel.of(ages, days, counts).drift(0.1) == approx(
        np.exp([best[3], *ends]) - 1, 1e-4
    )


def test_with_no_events_half_an_event_stands_in():
    ages, days, counts = months(8)
    assert CountModel.of(ages, days, 0 * counts).fitted == approx(0.5 * days / days.sum())
    assert CountModel.of(ages, days, 3 * np.eye(8)[0]).fitted == approx(3 * days / days.sum())


def with_peaks(n, factors):
    """Give months with no noise but for some, by their place, that are so many times as busy."""
    ages, days, _ = months(n)
    counts = 10 * days
    ages += np.sin(np.arange(n)) / 365  # Real months are not quite evenly spaced.
    for places, factor in factors.items():
        counts[list(places)] *= factor
    return ages, days, counts


def peaks_of(model):
    return [np.flatnonzero(term).tolist() for term in model.design.T[3:-1]]


@pytest.mark.parametrize(
    ("factors", "peaks"),
    [
        ({(3, 15, 27): 2}, [[3, 15, 27]]),
        ({(3, 15, 27): 0.5}, [[3, 15, 27]]),
        ({(3,): 3}, []),
        ({(1, 13, 25): 2.1, (7, 19, 31): 2}, [1, 7]),
        ({(3,): 3, (15, 27): 1.5}, []),
        ({(3,): 3, (15, 27): 2.2}, [[3, 15, 27]]),
        ({(n, n + 12, n + 24): f for n, f in ((1, 9), (4, 3), (7, 1.6), (9, 1.2))}, [1, 4, 7]),
    ],
)
def test_up_to_three_months_that_stand_out_in_every_year_get_their_own_level(factors, peaks):
    peaks = [p if isinstance(p, list) else [p, p + 12, p + 24] for p in peaks]
    assert peaks_of(CountModel.of(*with_peaks(36, factors))) == peaks


def test_under_a_year_of_data_has_no_peaks_though_it_is_from_two_years():
    ages, counts = -np.r_[1:6, 13:18] / 12, np.tile([90.0, 90, 400, 90, 90], 2)
    assert len(CountModel.of(ages, np.full(10, 30.0), counts).coefficients) == 1


@pytest.mark.parametrize(("last_days", "terms"), [(27, 1), (28, 4)])
def test_fifty_two_weeks_from_two_years_can_have_a_peak(last_days, terms):
    steps, days = np.r_[1:8, 14:20], np.r_[[28.0] * 12, last_days]
    counts = np.where(steps % 13 == 3, 400.0, 90)
    assert len(CountModel.of(-steps / 13, days, counts).coefficients) == terms


@pytest.mark.parametrize(("n", "terms"), [(9, 3), (10, 4)])
def test_a_peak_must_leave_six_degrees_of_freedom(n, terms):
    steps = np.arange(1, n + 1)
    counts = np.where(steps % 8 == 1, 400.0, 90)
    assert len(CountModel.of(-steps / 8, np.full(n, 45.0), counts).coefficients) == terms


def test_a_lone_event_in_the_same_week_of_three_years_is_a_peak():
    # About 0.06 are expected in each of those weeks, so each is four standard errors off.
    weeks = np.arange(156)
    model = CountModel.of(-(weeks + 1) / 52, np.full(156, 7.0), (weeks % 52 == 20) * 1.0)
    assert peaks_of(model) == [[20, 72, 124]]


def test_a_month_that_was_seen_once_is_no_recurring_peak():
    assert peaks_of(CountModel.of(*with_peaks(18, {(8,): 3}))) == []
    assert peaks_of(CountModel.of(*with_peaks(18, {(2, 14): 3}))) == [[2, 14]]


@pytest.mark.parametrize("noise", [0, 0.15])
def test_a_peak_must_be_four_standard_errors_off(noise):
    ages, days, even = with_peaks(36, {})
    even *= np.exp(np.cos(2 * np.pi * ages) + ages / 2)
    even *= np.exp(np.random.default_rng(1).normal(0, noise, 36)) ** (np.arange(36) % 12 != 3)
    design, dummy, found = season_and_drift(ages), np.arange(36) % 12 == 3, []

    def squared_score(factor):
        """The F statistic of the dummy in a regression of the Pearson residuals."""
        counts = even * np.where(dummy, factor, 1)
        fitted = days * np.exp(design @ plain_fit(design, days, counts)[0])
        residuals, terms = (counts - fitted) / fitted**0.5, np.c_[design, dummy].T * fitted**0.5
        left = np.linalg.lstsq(terms.T, residuals)[1][0]
        return (residuals @ residuals - left) / max(left / (36 - 5), 1)

    edge = optimize.brentq(lambda factor: squared_score(factor) - 16, 1, 3, xtol=1e-4)
    for factor in (edge * 0.998, edge * 1.002):
        found.append(peaks_of(CountModel.of(ages, days, even * np.where(dummy, factor, 1))))
    assert found == [[], [[3, 15, 27]]]


def test_the_forecast_of_a_peak_month_has_its_peak():
    ages, days, counts = with_peaks(36, {(11, 23, 35): 2})
    assert Forecast.of(ages * 365.25, days, counts, 0, 30).mean == approx(600, rel=0.01)


@pytest.mark.parametrize(("noise", "df"), [(0.3, 7), (None, np.inf)])
def test_a_forecast_adds_the_error_of_its_mean_to_the_dispersion(noise, df):
    ages, days, counts = months(8, noise=noise or 0)
    counts = counts if noise else 2 * days
    expected, mean = days * counts.sum() / days.sum(), 20 * counts.sum() / days.sum()
    dispersion = max(stats.chisquare(counts, expected).statistic / 7, 1)
    found = Forecast.of(ages * 365.25, days, counts, 0, 20)
    variance = dispersion * (mean + mean**2 / counts.sum())
    assert (found.mean, found.variance, found.degrees_of_freedom) == approx((mean, variance, df))


def test_a_forecast_with_a_season_has_the_error_of_its_level_at_the_target():
    ages, days, counts = months(24, noise=0.08)
    best, covariance, dispersion = plain_fit(season_and_drift(ages), days, counts)
    found, mean = Forecast.of(ages * 365.25, days, counts, 0, 20), 20 * np.exp(best[0])
    assert found.variance == approx(dispersion * mean + mean**2 * covariance[0, 0], rel=1e-4)
    assert 1 < dispersion < 2 and found.degrees_of_freedom == 24 - 4


def test_a_band_is_finite_however_little_is_known_of_the_dispersion():
    tail = 1e-12
    assert Forecast(6, 7, 1).band(0.001) == tuple(stats.nbinom.ppf([tail, 1 - tail], 36, 6 / 7))


def test_a_model_takes_six_periods_of_the_last_three_years_and_a_week():
    days, counts = np.full(6, 7.0), np.arange(6.0)
    for oldest, enough in ((1103.5, True), (1104, False)):
        middles = 5000 - np.array([-7, 7, 14, 21, 28, oldest])
        assert (Forecast.of(middles, days, counts, 5000, 7) is not None) == enough


def test_a_models_time_runs_in_years_from_the_target():
    ages, days, counts = months(20)
    model = model_near(5000 + ages * 365.25, days, counts, 5000)
    assert model.design == approx(season_and_drift(ages))


@pytest.mark.parametrize("df", [4, np.inf])
@pytest.mark.parametrize(
    ("mean", "variance"), [(0.01, 0.02), (0.5, 1), (1.5, 2), (6, 7), (30, 900)]
)
def test_the_band_and_the_p_value_are_those_of_the_negative_binomial(mean, variance, df):
    forecast, shape = Forecast(mean, variance, df), (mean**2 / (variance - mean), mean / variance)
    tail = stats.norm.cdf(stats.t.ppf(0.05, df))
    assert forecast.band(0.1) == tuple(stats.nbinom.ppf([tail, 1 - tail], *shape))
    counts = np.array([0, 1, 2, 6, 11])
    tails = np.minimum(stats.nbinom.cdf(counts, *shape), stats.nbinom.sf(counts - 1, *shape))
    p = np.minimum(2 * stats.t.cdf(stats.norm.ppf(tails), df), 1)
    assert list(map(forecast.p, counts)) == approx(p)


def test_a_count_that_is_not_whole_is_rounded_down():
    forecast = Forecast(6, 7, np.inf)
    assert [forecast.p(2.5), forecast.p(11.5)] == [forecast.p(2), forecast.p(11)]
