"""The table of a comparison, against SciPy and the parts that it is made of."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from small_records import monthly_groups, period

from crimeflow.routines.change.counts.comparisons import Comparer, derivable_counts, spans_of
from crimeflow.routines.change.counts.spans import YearStart
from crimeflow.routines.inference.count_comparison import RateRatio, detectable_rise
from crimeflow.routines.model.overdispersion import Dispersion

JANUARY, FEBRUARY, SEPTEMBER, OCTOBER = (period(f"2023-{n:02}") for n in (1, 2, 9, 10))
STEADY = "not significant"
HISTORY = np.random.default_rng(0).poisson([50, 100, 30], (8, 3)) * 2


def comparer(counts, span, zones=False, level=0.05, **doubts):
    """If the groups are `zones`, the last holds the events with no position."""
    groups = monthly_groups(counts, **doubts)
    unplaced = groups.codes == len(groups.names) - 1 if zones else None
    return Comparer.of(groups, span, level, unplaced)


def binomial_p(now, before, share):
    n = now + before
    tails = np.minimum(stats.binom.cdf(now, n, share), stats.binom.sf(now - 1, n, share))
    return np.minimum(2 * tails, 1)


@pytest.mark.parametrize(
    ("name", "align", "now", "before"),
    [
        ("previous", None, "2023-06", "2023-05"),
        ("usual", None, "2023-06", "2022-06..2023-05"),
        ("last_year", None, "2023-06", "2022-06"),
        ("last_year", "weeks", "2023-06-05..2023-06-11", "2022-06-06..2022-06-12"),
        ("year_to_date", None, "2023-04..2023-06", "2022-04..2022-06"),
    ],
)
def test_the_two_periods_of_each_comparison(name, align, now, before):
    span = period(now if align else "2023-06")
    assert spans_of(name, span, align, YearStart(4)) == (period(now), period(before))


def test_the_counts_that_follow_by_subtraction_are_those_of_each_stretch():
    counts = [[1], [20], [300], [4000], [7]]
    periods = [period("2023-01..2023-03"), period("2023-02..2023-04")]
    assert sorted(derivable_counts(monthly_groups(counts), periods)[:, 0]) == [1, 320, 4000]
    for unsettled, pieces in (("02", [1, 20, 300, 4000]), ("01", [1, 320, 4000])):
        groups = monthly_groups(counts, gaps=((f"2023-{unsettled}-10",) * 2,))
        assert sorted(derivable_counts(groups, periods)[:, 0]) == pieces
    assert derivable_counts(groups, [period("2020")]).tolist() == [[0, 0]]


def test_unsettled_days_are_a_stretch_of_their_own_among_three_periods():
    groups = monthly_groups([[1], [20], [300]], gaps=(("2023-01-10",) * 2,))
    periods = [period("2023-01"), period("2023-02..2023-03"), period("2023-03")]
    assert sorted(derivable_counts(groups, periods)[:, 0]) == [1, 20, 300]


def test_with_no_history_each_row_is_a_binomial_test_of_the_daily_rates():
    before, now = np.array([[31, 93, 0, 62, 0, 0], [56, 42, 0, 59, 1, 0]])
    found = comparer([before, now], FEBRUARY).with_period(JANUARY)
    frame, now, before = found.frame, np.r_[now.sum(), now], np.r_[before.sum(), before]
    assert frame[["count", "before", "difference"]].T.to_numpy().tolist() == [
        list(column) for column in (now, before, now - before)
    ]
    assert frame.loc[0, ["days", "days_before", "dispersion"]].tolist() == [28, 31, 1]
    assert frame["change"][1:3].tolist() == approx([1, -0.5])
    ends = np.array(stats.binomtest(56, 56 + 31).proportion_ci())
    assert frame.loc[1, ["low", "high"]].tolist() == approx(ends / (1 - ends) * 31 / 28 - 1)
    p, tested = binomial_p(now, before, 28 / 59), [1, 2, 4, 5]
    assert frame["p"].tolist() == approx(p)
    adjusted = [p[0], *stats.false_discovery_control(p[tested])]
    assert frame["p_adjusted"].dropna().tolist() == approx(adjusted)
    assert frame["verdict"].tolist() == [STEADY, "up", "down", *[STEADY] * 4]
    assert frame["rank"].tolist() == [0, 2, 1, 5, 3, 4, 6]
    assert "the usual swings are unknown" in found.warnings[0] and "7" in found.warnings[0]
    rise = detectable_rise(before[1:], (28, 31), Dispersion.poisson(6), 0.05 / 4)
    assert found.detectable_rise == rise


def test_of_groups_with_the_same_p_value_the_busier_ranks_first():
    frame = comparer([[31, 93, 62], [28, 84, 56]], FEBRUARY).with_period(JANUARY).frame
    assert frame["rank"].tolist() == [0, 3, 1, 2]


def test_the_direction_is_that_of_the_daily_rate_and_a_p_value_at_the_level_counts():
    p = comparer([[3100], [3050]], FEBRUARY).with_period(JANUARY).frame["p"][0]
    found = comparer([[3100], [3050]], FEBRUARY, level=p).with_period(JANUARY)
    assert found.frame["verdict"][0] == "up"


@pytest.mark.parametrize("count", [0, 31])
def test_the_detectable_rise_of_a_lone_group_is_not_corrected(count):
    found = comparer([[count], [count]], FEBRUARY).with_period(JANUARY).detectable_rise
    assert found == detectable_rise(np.array([count]), (28, 31), Dispersion.poisson(1), 0.05)


def test_with_a_history_each_row_has_its_own_dispersion():
    made = comparer([*HISTORY, [100, 200, 60], [130, 190, 20]], OCTOBER)
    found, usual = made.with_period(SEPTEMBER), made.past.dispersion()
    test = RateRatio.of(*np.array([[340, 130, 190, 20], [360, 100, 200, 60]]), (31, 30), usual)
    assert found.frame["p"].tolist() == approx(test.p) and not found.warnings
    assert found.frame["dispersion"].tolist() == approx(np.maximum(usual.factor, 1))


def test_zones_but_not_categories_take_their_dispersion_from_one_another():
    counts = np.array([[5, 30, 35, 60, 50, 90, 80, 200, 0], [1, 9, 40, 12, 70, 20, 95, 30, 0]])
    zones = comparer(counts, FEBRUARY, zones=True).with_period(JANUARY)
    between = Dispersion.between_zones(counts[1] * 1.0, counts[0] * 1.0, None)
    assert zones.frame["dispersion"].tolist() == approx(np.maximum([1, *between.factor], 1))
    assert set(comparer(counts, FEBRUARY).with_period(JANUARY).frame["dispersion"]) == {1}


@pytest.mark.parametrize(
    ("september", "october", "verdicts"),
    [
        ([400, 10, 60], [100, 200, 60], ["up", "up", "down", STEADY]),
        ([10, 10, 60], [10, 10, 60], ["down", STEADY, STEADY, STEADY]),
    ],
)
def test_an_unusual_base_is_noted_for_the_total_and_the_groups_that_changed(
    september, october, verdicts
):
    # The span's own history is steady, since the base lies a year before it.
    counts = [september, *[[100, 200, 60]] * 11, october]
    made = comparer(counts, period("2024-01"), thin=(("2023-01-01", "2023-01-02"),))
    assert made.with_period(JANUARY).frame["base_verdict"].tolist() == verdicts


def test_the_usual_total_is_a_forecast_and_the_usual_groups_are_shares():
    base, now = period("2023-01..2023-08"), np.array([190, 100, 60])
    made = comparer([*HISTORY, now], SEPTEMBER)
    found, before = made.with_usual(base), HISTORY.sum(axis=0)
    frame, forecast = found.frame, made.past.forecast(SEPTEMBER, 30)
    mean, (low, high) = before.sum() * 30 / 243, forecast.band(0.05)
    assert frame["before"].tolist() == approx([mean, *(350 * before / before.sum())])
    total = [350 / mean - 1, 350 / high - 1, 350 / low - 1, forecast.p(350)]
    assert frame.loc[0, ["change", "low", "high", "p"]].tolist() == approx(total)
    shares = Dispersion.of_shares(HISTORY * 1.0)
    assert frame["p"][1:].tolist() == approx(RateRatio.of_shares(now, before, shares).p)
    dispersion = np.maximum([forecast.variance / mean, *shares.factor], 1)
    assert frame["dispersion"].tolist() == approx(dispersion)
    assert frame["verdict"].tolist() == [STEADY, "up", "down", STEADY] and not found.warnings
    assert found.detectable_rise == detectable_rise(before, (350, before.sum()), shares, 0.05 / 3)


def test_the_usual_is_given_as_far_as_the_history_allows():
    shares_alone = comparer([[30, 9, 0, 1], [10, 30, 0, 0]], FEBRUARY).with_usual(JANUARY)
    assert shares_alone.frame["before"].tolist() == approx([np.nan, 30, 9, 0, 1], nan_ok=True)
    assert shares_alone.frame["p_adjusted"].isna().tolist() == [True, False, False, True, False]
    assert shares_alone.warnings
    total_alone = comparer([*HISTORY, [0, 0, 0]], SEPTEMBER).with_usual(period("2023-01..2023-08"))
    assert total_alone.frame["verdict"].tolist() == ["down", STEADY, STEADY, STEADY]
    assert not total_alone.warnings and total_alone.detectable_rise is None
    for counts in ([[0, 0], [3, 4]], [[3, 4], [0, 0]]):
        assert comparer(counts, FEBRUARY).with_usual(JANUARY) is None
    assert comparer([[0, 4, 0], [0, 3, 0]], FEBRUARY).with_usual(JANUARY) is not None


@pytest.mark.parametrize(
    ("before", "now", "withdrawn"),
    [
        ([1000, 0], [949, 51], True),
        ([949, 51], [1000, 0], True),
        ([1000, 0], [950, 50], False),
        ([4500, 500], [4300, 700], False),
        # Twice 1/2 to the 11th is just under 0.001, and to the 10th is over it.
        ([100, 0], [89, 11], True),
        ([100, 0], [90, 10], False),
        ([0, 0], [90, 10], False),
        ([3000, 0], [0, 1], True),
    ],
)
def test_zones_are_not_compared_if_the_unplaced_share_clearly_moved_over_five_points(
    before, now, withdrawn
):
    found = comparer([before, now], FEBRUARY, zones=True).with_period(JANUARY)
    assert (found.frame["verdict"] == "not comparable").tolist() == [False, withdrawn, withdrawn]
    assert (found.doubt is not None) == withdrawn
