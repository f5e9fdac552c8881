"""The test of two counts, against SciPy's binomial test and beta distribution."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from crimeflow.routines.inference.count_comparison import RateRatio, detectable_rise
from crimeflow.routines.model.overdispersion import Dispersion

DAYS = (30, 20)


def compared(now, before, *options):
    found = RateRatio.of(np.array([now], float), np.array([before], float), DAYS, *options)
    return np.r_[found.ratio, found.low, found.high, found.p]


def binomial(now, before):
    tails = stats.binom.cdf(now, now + before, 0.6), stats.binom.sf(now - 1, now + before, 0.6)
    ends = np.array(stats.binomtest(now, now + before).proportion_ci(0.95))
    return [now / 30 / (before / 20), *ends / (1 - ends) * 20 / 30, min(2 * min(tails), 1)]


@pytest.mark.parametrize(
    ("now", "before"), [(0, 1), (0, 9), (1, 9), (9, 1), (3, 2), (60, 20), (20, 60)]
)
def test_poisson_counts_get_the_exact_binomial_test(now, before):
    assert compared(now, before) == approx(binomial(now, before))
    assert compared(now, before, Dispersion.poisson(1)) == approx(binomial(now, before))


def test_the_p_value_is_the_same_with_the_periods_swapped():
    now, before = np.indices((4, 4)).reshape(2, -1)
    assert RateRatio.of(now, before, (30, 20)).p == approx(RateRatio.of(before, now, (20, 30)).p)


def test_a_group_that_is_the_whole_total_has_not_changed_its_share():
    assert RateRatio.of_shares(np.array([30.0]), np.array([20.0]), None).ratio == approx([1])


def test_a_base_of_zero_has_a_p_value_but_no_ratio():
    assert compared(8, 0) == approx([np.nan] * 3 + [2 * 0.6**8], nan_ok=True)
    assert compared(0, 0)[3] == 1


@pytest.mark.parametrize("df", [5, np.inf])
@pytest.mark.parametrize(
    ("now", "before", "factor", "step"),
    # Under 5 events expected in the shorter period, a whole batch is the step.
    [(60, 20, 4, 1 / 4), (20, 60, 1.5, 1 / 1.5), (11, 2, 2, 1 / 2), (10, 2, 2, 1), (40, 9, 0.9, 1)],
)
def test_overdispersed_counts_are_divided_and_get_the_tails_of_t(now, before, factor, step, df):
    a, b = (now / factor + 0.5, before / factor + 0.5)
    lower, upper = stats.beta(a - step / 2, b + step / 2), stats.beta(a + step / 2, b - step / 2)
    tail = stats.norm.cdf(stats.t.ppf(0.025, df))
    ends = np.array([lower.ppf(tail), upper.isf(tail)])
    low, high = ends / (1 - ends) * 20 / 30
    p = 2 * stats.t.cdf(stats.norm.ppf(min(lower.cdf(0.6), upper.sf(0.6))), df)
    exact = binomial(now, before)
    cautious = [exact[0], min(low, exact[1]), max(high, exact[2]), max(p, exact[3])]
    assert compared(now, before, Dispersion.single(factor, df)) == approx(cautious)


def test_exactly_five_expected_events_are_not_few():
    def p(before):
        counts = np.array([[8], [before]])
        return RateRatio.of(*counts, (1, 1), Dispersion.single(2, 9)).p

    assert p(2.0) == approx(p(2.000001), rel=1e-4)


def test_a_dispersion_that_is_barely_known_still_gives_a_finite_interval():
    assert np.isfinite(compared(300, 200, Dispersion.single(2, 0.3))).all()


def test_with_an_estimated_dispersion_no_change_is_certain():
    assert compared(90_000, 10, Dispersion.single(2, 5))[3] > stats.t.cdf(-40, 5)


def test_counts_that_vary_less_than_poisson_ones_get_no_narrower_test():
    for factor in (0, 0.3):
        assert compared(30, 9, Dispersion.single(factor, 20)) == approx(binomial(30, 9))


def test_a_share_is_tested_with_the_variance_of_a_two_by_two_table():
    now, before = np.array([3100.0, 6900]), np.array([6000.0, 14_000])
    p = stats.chi2_contingency([now, before], correction=False).pvalue
    found = RateRatio.of_shares(now, before, None)
    assert found.p == approx([p, p], rel=0.03)
    assert found.ratio == approx([0.31 / 0.3, 0.69 / 0.7])


@pytest.mark.parametrize(("typical", "level"), [(1, 0.05), (20, 0.05), (40, 0.001), (4000, 0.5)])
def test_the_detectable_rise_is_the_least_that_the_median_group_would_show(typical, level):
    before = np.array([9000, 0, 0, typical, 0.5, 0.7, 8000])
    usual = Dispersion(np.array([1, 50, 50, 2, 9, 1.5, 3]), np.array([9, 1, 1, 30, 40, 50, 20]))
    expected = typical * 1.5
    counts = np.arange(np.ceil(expected * 1.01), expected * 1.5 + 150)
    p = RateRatio.of(counts, np.full(len(counts), typical), DAYS, Dispersion.single(2, 30)).p
    least = next(itertools.compress(counts, p <= level))
    # The counts that are tried lie 1.2% apart.
    assert least <= round(expected * (1 + detectable_rise(before, DAYS, usual, level)), 6)
    assert expected * (1 + detectable_rise(before, DAYS, usual, level)) < least * 1.012 + 1


def test_no_rise_is_detectable_without_events_or_beyond_a_hundredfold():
    assert detectable_rise(np.zeros(2), DAYS, Dispersion.poisson(2), 0.05) is None
    assert detectable_rise(np.ones(1), DAYS, Dispersion.single(500, 3), 0.05) is None


def test_the_least_rise_that_is_tried_is_a_whole_count_at_least_one_percent_up():
    # 1,500,015 are expected, and 1% more are 1,515,015.15.
    rise = detectable_rise(np.array([1_000_010.0]), DAYS, Dispersion.poisson(1), 0.05)
    assert 1_500_015 * (1 + rise) == approx(1_515_016, abs=1e-3)


@pytest.mark.parametrize(("needed", "rise"), [(300, 99), (301, None)])
def test_the_greatest_rise_that_is_tried_is_to_a_hundredfold(needed, rise):
    usual = Dispersion.single(50, 30)
    level = compared(needed, 2, usual)[3]
    assert detectable_rise(np.array([2.0]), DAYS, usual, level) == rise


def test_a_rise_is_rounded_up_to_one_of_400_in_equal_ratios():
    usual, ratio = Dispersion.single(1e5, 30), (100 / 1.01) ** (1 / 399)
    level = compared(3_000_000, 1_000_000, usual)[3]
    # A doubling is needed, which is 59.3 of those ratios above the first.
    rise = detectable_rise(np.array([1e6]), DAYS, usual, level)
    assert 1 + rise == approx(1.01 * ratio**60)
