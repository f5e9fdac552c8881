"""Overdispersion, against worked examples and the formulas written out plainly."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from crimeflow.routines.model.overdispersion import (
    Dispersion,
    _mean_dispersion_trend,
    dispersion_of_sum,
    dispersion_under_permutation,
    pearson_dispersion,
    residual_dispersion,
)


def floats(*rows):
    return np.array(rows, dtype=float)


def around_level(counts, periods=1, successive=None):
    n = len(counts)
    successive = np.ones(n - 1, bool) if successive is None else np.array(successive, bool)
    return Dispersion.around_curve(counts, np.ones(n), np.ones((n, 1)), successive, periods)


def outlier_limit(df):
    df = np.maximum(df, 0.2)
    return stats.chi2.ppf(0.995, df) / df


def plain_trend(estimates, df, means):
    """Fit a + b × mean, with neither below 0, by twenty rounds of winsorised least squares."""
    terms = np.c_[np.ones(len(means)), means]
    trend = np.full(len(means), max(np.median(estimates[means > 0]), 1))
    for _ in range(20):
        weights, capped = np.sqrt(df) / trend, np.minimum(estimates, outlier_limit(df) * trend)
        fit = optimize.lsq_linear(terms * weights[:, None], capped * weights, (0, np.inf), "bvls")
        trend = np.maximum(terms @ fit.x, 0.01)
    return trend


def plain_moderation(counts):
    """Give each group's moderated dispersion and degrees of freedom, one group at a time."""
    means, n = counts.mean(axis=0), (counts.sum(axis=0) > 0).sum()
    own = np.array([np.var(c, ddof=1) / c.mean() if c.any() else 0 for c in counts.T])
    df = (len(counts) - 1) * means / (means + 3)
    prior = plain_trend(own, df, means)
    ratios = np.minimum(own / prior, outlier_limit(df))
    seen = sum(df**2 * (ratios - 1) ** 2) / sum(df**2) * n / (n - 2)
    between = max(seen - 2 * sum(df) / sum(df**2), 0)
    for estimate, d, usual in zip(own, df, prior, strict=True):
        d0 = 0 if estimate / usual > outlier_limit(d) else 2 / (between + 4 / sum(df))
        d0 = max(d0, sum(df) / 2) if d < 1 else d0
        yield (d0 * usual + d * estimate) / (d0 + d), d0 + d


@pytest.mark.parametrize(
    ("means", "estimates"),
    [
        ((50, 0, 2, 50, 1, 2), (30, 0, 0.1, 9, 1, 0)),
        ((5, 2, 0, 20, 5, 1), (0.1, 0.1, 0, 1, 30, 0)),
        ((0, 0, 5, 5, 2, 20), (0, 0, 0.1, 0.1, 9, 30)),
    ],
)
def test_the_trend_starts_from_the_median_of_groups_with_events_or_from_poisson(means, estimates):
    # With so few and so scattered estimates, where the fit ends depends on where it starts.
    means, estimates = floats(*means), floats(*estimates)
    given = estimates, np.sign(means), means
    assert _mean_dispersion_trend(*given) == approx(plain_trend(*given))


def test_pearsons_dispersion_is_chi_square_per_degree_of_freedom():
    counts, expected = floats(3, 9, 20, 8), floats(5, 10, 15, 10)
    chi_square = stats.chisquare(counts, expected).statistic
    for df, divisor in ((3, 3), (1, 1), (0, 1)):
        assert pearson_dispersion(counts, expected, df) == approx(chi_square / divisor)
    assert residual_dispersion((counts - expected) / expected**0.5, 3) == approx(chi_square / 3)
    assert pearson_dispersion(floats(0, 1), floats(0, 0.25), 1) == approx(0.75**2 / 0.25)


def test_a_sum_of_periods_that_move_together_varies_more():
    # The squares add to 12 and the products of neighbours to 5, and 1/6 undoes the bias.
    residuals, autocorrelation = floats(2, 1, 1, -1, -1, -2), 5 / 12 + 1 / 6
    for k in (1, 2, 4):
        covariance = np.eye(k) + autocorrelation * (np.eye(k, k=1) + np.eye(k, k=-1))
        assert dispersion_of_sum(residuals, k) == approx(12 / 5 * covariance.sum() / k)


def test_periods_that_alternate_do_not_narrow_a_sum():
    assert dispersion_of_sum(floats(1, -1, 1, -1), 3) == approx(4 / 3)
    assert dispersion_of_sum(np.zeros(4), 3) == 1


def test_over_every_shuffle_the_dispersion_under_permutation_averages_one():
    # The variance is that of many events, so with 7 of them it is too small by 6/7.
    period_of, totals = np.array([0, 0, 1, 1, 1, 1, 2]), floats(2, 4, 1)
    found = []
    for chosen in itertools.combinations(period_of, 3):
        counts = np.bincount(chosen, minlength=3)
        found.append(dispersion_under_permutation(floats(counts, totals - counts), totals))
    assert np.mean(found) == approx(7 / 6)


def test_estimates_are_joined_and_taken_by_group():
    both = Dispersion.single(3, 9).followed_by(Dispersion.poisson(2)).take([2, 0])
    assert (both.factor.tolist(), both.degrees_of_freedom.tolist()) == ([1, 3], [np.inf, 9])


def test_four_groups_each_keep_their_own_variance_over_mean():
    counts = floats([0, 9, 5, 30, 0], [1, 2, 5, 10, 0], [0, 4, 5, 14, 0], [0, 5, 5, 26, 0])
    found = around_level(counts)
    assert found.factor[:4] == approx(counts[:, :4].var(axis=0, ddof=1) / counts[:, :4].mean(0))
    assert found.degrees_of_freedom.tolist() == [3, 3, 3, 3, np.inf]


def test_what_the_design_explains_is_no_dispersion():
    curve, time = floats(10, 30, 20, 40, 25, 15), np.arange(6.0)
    counts, design = floats(3, 12, 4, 25, 11, 14), np.c_[np.ones(6), time]
    expected = curve * counts.sum() / curve.sum()
    line = np.polyfit(time, counts / expected, 1, w=expected**0.5)
    left = (counts - expected * np.polyval(line, time)) ** 2 / expected
    found = Dispersion.around_curve(counts[:, None], curve, design, np.ones(5, bool), 1)
    assert (found.factor, found.degrees_of_freedom) == (approx([left.sum() / 4]), [4])


@pytest.mark.parametrize(
    ("successive", "products"), [([1, 1, 1, 1, 1], (3, 5)), ([1, 1, 0, 1, 1], (4, 6))]
)
@pytest.mark.parametrize("periods", [1.5, 6])
def test_a_long_span_is_widened_by_the_groups_mean_autocorrelation(periods, successive, products):
    # Around their means of 20, the two series have squares that add to 6 and to 12.
    counts = floats([21, 21, 21, 19, 19, 19], [22, 21, 21, 19, 19, 18], [0] * 6).T
    autocorrelation = (products[0] / 6 + products[1] / 12) / 2
    widening = 1 + 2 * autocorrelation * (periods - 1) / periods
    found = around_level(counts, periods, successive)
    assert found.factor == approx(floats(6, 12, 0) / 20 / 5 * widening)


def test_a_span_shorter_than_a_period_or_with_no_events_is_not_widened():
    assert around_level(floats([21], [21], [19], [19]), 0.5).factor == approx([4 / 20 / 3])
    assert around_level(np.zeros((4, 1)), 6).factor == [0]


@pytest.mark.parametrize("kind", ["poisson", "mixed", "five", "even", "alike"])
def test_many_groups_are_moderated_toward_those_of_their_size(kind):
    rng = np.random.default_rng(3)
    means = np.geomspace(2, 300, 5 if kind == "five" else 14)
    counts = rng.poisson(means, (12, len(means))).astype(float)
    if kind in ("mixed", "five"):
        counts = rng.poisson(means * rng.gamma(9, 1 / 9, counts.shape)).astype(float)
        counts[0, 3] *= 6
    if kind == "mixed":
        # No events, a lone one, a batch of three, and a few that are spread out.
        rare = floats([0] * 12, [1] + [0] * 11, [3] + [0] * 11, [1, 0, 0] * 4, [7] + [0] * 11)
        counts = np.c_[counts, rare.T]
    if kind == "even":
        counts = np.tile(np.rint(means) + 200, (12, 1)) + np.eye(12, 14)
    if kind == "alike":
        counts = np.column_stack([np.roll(counts[:, 9], n) for n in range(6)]) + np.arange(6)
    factor, df = zip(*plain_moderation(counts), strict=True)
    found = around_level(counts)
    assert (found.factor, found.degrees_of_freedom) == (approx(factor), approx(df))


def test_the_dispersion_of_two_shares_is_the_chi_square_of_their_table():
    table = floats([10, 30], [25, 20], [5, 40])
    for rows in (table, table[:2]):
        test = stats.chi2_contingency(rows, correction=False)
        found = Dispersion.of_shares(np.r_[rows, [[0, 0]]])
        assert found.factor == approx([test.statistic / test.dof] * 2)
        assert found.degrees_of_freedom.tolist() == [test.dof] * 2
    assert Dispersion.of_shares(floats([0, 0], [3, 4])) is None


def test_a_period_counts_for_the_shares_though_one_group_has_no_events_in_it():
    assert Dispersion.of_shares(floats([0, 5], [3, 4])).degrees_of_freedom.tolist() == [1, 1]


def test_a_lone_groups_share_does_not_vary():
    assert Dispersion.of_shares(floats([4], [4])).factor == approx([0])


def squared_changes(now, before):
    """Give each zone's chi-square against all the others, and its effective df and mean."""
    tables = ([[a, b], [now.sum() - a, before.sum() - b]] for a, b in zip(now, before, strict=True))
    squares = [stats.chi2_contingency(table, correction=False).statistic for table in tables]
    means = (now + before) * min(now.sum(), before.sum()) / (now + before).sum()
    return np.array(squares), means / (means + 3), means


NOW, BEFORE = floats(1, 9, 40, 12, 70, 20, 95, 30), floats(0, 30, 35, 60, 50, 90, 80, 200)


@pytest.mark.parametrize(
    ("now", "before"), [(NOW, BEFORE), (BEFORE, NOW), (np.eye(8)[0], 1 - np.eye(8)[0])]
)
def test_with_no_history_the_zones_changes_give_the_dispersion(now, before):
    squares, df, means = squared_changes(now, before)
    found = Dispersion.between_zones(now, before, None)
    assert found.factor == approx(plain_trend(squares, df, means))
    assert found.degrees_of_freedom == approx([max(df.sum() - 2, 1)] * 8)


def test_the_zones_changes_overrule_their_history_only_if_they_clearly_differ_more():
    squares, df, _ = squared_changes(NOW, BEFORE)
    overruled = []
    for factor in np.geomspace(1, 30, 60):
        history = Dispersion(np.r_[0.5, [factor] * 7], floats(2, *[50] * 7))
        usual = np.r_[1, [factor] * 7]
        excess = sum(df * np.minimum(squares / usual, outlier_limit(df))) / sum(df)
        found = Dispersion.between_zones(NOW, BEFORE, history)
        overruled.append(found is not history)
        assert overruled[-1] == ((excess - 1) / np.sqrt(2 / sum(df)) > 2.5)
        if overruled[-1]:
            assert found.factor == approx(usual * excess)
            assert found.degrees_of_freedom == approx([2, *[sum(df)] * 7])
    assert any(overruled) and not all(overruled)


@pytest.mark.parametrize(
    ("now", "before"), [(np.r_[0, NOW[1:]], BEFORE), (0 * NOW, NOW), (NOW, 0 * NOW)]
)
def test_seven_zones_or_an_empty_period_say_nothing_of_the_dispersion(now, before):
    assert Dispersion.between_zones(now, before, None) is None
