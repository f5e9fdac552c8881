"""Comparisons, trends and the weekly profile."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from crimeflow.routines import DataError
from crimeflow.routines.inference.count_comparison import RateRatio
from crimeflow.routines.inference.expected_counts import Forecast
from crimeflow.routines.model.data.coverage import Coverage
from crimeflow.routines.model.overdispersion import Dispersion
from helpers import amounts, call, points, square_study, zones

STUDY = square_study()


def monthly(counts, start="2022-01", kind="A", xy=(5000, 5000)):
    """Rows for so many events in each month, evenly spaced."""
    rows = []
    for step, count in enumerate(counts):
        first, stop = (np.datetime64(start) + np.array([step, step + 1])).astype("datetime64[s]")
        rows += [(first + (stop - first) * n // count, kind, xy) for n in range(count)]
    return rows


def events(rows):
    times, kinds, xy = zip(*rows, strict=True)
    return points(xy, np.array(times), kind=kinds)


@pytest.mark.parametrize(("now", "before"), [(30, 15), (0, 9), (3, 4), (500, 560)])
def test_the_rate_ratio_is_the_exact_binomial(now, before):
    found = RateRatio.of(np.array([now * 1.0]), np.array([before * 1.0]), (31, 28))
    tests = [stats.binomtest(now, now + before, 31 / 59, side) for side in ("less", "greater")]
    assert found.p[0] == pytest.approx(min(1, 2 * min(test.pvalue for test in tests)))
    ends = np.array(stats.binomtest(now, now + before).proportion_ci())
    assert [found.low[0], found.high[0]] == pytest.approx(ends / (1 - ends) * 28 / 31)


def test_overdispersed_counts_raise_few_false_alarms():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(50, 4, (26, 4000))).astype(float)
    swings = Dispersion.around_curve(
        counts[2:], np.ones(24), np.ones((24, 1)), np.ones(23, bool), 1
    )
    assert swings.factor.mean() == pytest.approx(5, rel=0.05)
    assert (RateRatio.of(counts[0], counts[1], (1, 1)).p < 0.05).mean() > 0.3
    assert 0.025 < (RateRatio.of(counts[0], counts[1], (1, 1), swings).p < 0.05).mean() < 0.08


def test_a_longer_month_is_no_rise_and_a_zero_base_is_no_infinity():
    rows = monthly([3100, 2800, 3100]) + monthly([0, 0, 20], kind="New")
    result = call("compare_periods", STUDY, points=events(rows), period="2022-03", by="kind")
    table = result.tables["previous"].frame.set_index("group")
    assert table.loc["A", ["difference", "change", "verdict"]].tolist() == [
        300,
        0,
        "not significant",
    ]
    assert np.isnan(table.loc["New", ["change", "low", "high"]].to_numpy(float)).all()
    assert result.findings == ["Against February 2022: up in New (from none)."]
    assert amounts(result)["last_year"] is None
    assert "There is no data for March 2021." in result.warnings


def test_an_incomplete_month_is_flagged_and_is_no_fall():
    rows = monthly([930, 840, 930])[:-630]
    result = call(
        "compare_periods", STUDY, points=events(rows), period="2022-03", against="previous"
    )
    assert result.findings[0] == "March 2022 is incomplete: the data covers 10 of 31 days."
    assert (amounts(result)["complete"], amounts(result)["previous_change"]) == (0, 0)


def test_zones_and_the_year_to_date():
    beats = zones(shapely.box(0, 0, 6000, 6000), shapely.box(6000, 0, 9000, 6000), name=["W", "E"])
    rows = (
        monthly([50] * 15)
        + monthly([40] * 12 + [90] * 3, xy=(7000, 100))
        + monthly([1] * 15, xy=(1, 9000))
    )
    result = call("compare_periods", STUDY, points=events(rows), period="2023-03", zones=beats)
    table = result.tables["year_to_date"].frame
    assert table["group"].tolist() == ["(all)", "W", "E", "(no zone)"]
    assert table[["count", "before"]].to_numpy().tolist() == [
        [423, 273],
        [150, 150],
        [270, 120],
        [3, 3],
    ]
    assert result.layers["zones"].table["year_to_date"].tolist() == ["not significant", "up"]


def test_one_selected_month_cannot_be_compared_with_nothing():
    march = call("select", STUDY, points=with_coverage(monthly([90] * 3)), period="2022-03").points
    result = call("compare_periods", STUDY, points=march, period="2022-03")
    assert amounts(result)["previous"] is None
    assert any("an earlier step kept only March 2022" in text for text in result.warnings)


def with_coverage(rows):
    found = events(rows)
    return replace(found, coverage=Coverage.of(found.time, np.zeros(len(found), bool)))


@pytest.mark.parametrize("spread", [0, 0.1])
def test_the_band_holds_about_95_percent_with_season_and_drift(spread):
    rng, middles, outside = np.random.default_rng(0), np.arange(37) * 30.4, []
    means = 300 * np.exp(0.25 * np.sin(middles / 365.25 * 2 * np.pi) + middles / 4000)
    for _ in range(400):
        counts = rng.poisson(means * rng.lognormal(0, spread, 37)).astype(float)
        forecast = Forecast.of(middles[:-1], np.full(36, 30.4), counts[:-1], middles[-1], 30.4)
        low, high = forecast.band(0.05)
        outside.append(not low <= counts[-1] <= high)
    assert 0.015 < np.mean(outside) < 0.075


def test_a_trend_flags_a_spike_but_not_a_missing_month():
    counts = [300] * 8 + [0] + [300] * 5 + [450]
    result = call("trend", STUDY, points=events(monthly(counts)))
    series = result.tables["series"].frame
    assert series["count"].fillna(-1).tolist() == [count or -1 for count in counts]
    assert series["flag"].tolist() == [""] * 14 + ["high"]
    assert result.findings[0].startswith("March 2023 had 450 events, above the expected")
    assert result.tables["seasons"].frame["2023"][:3].tolist() == [300, 300, 450]


def test_weeks_start_on_monday_and_stop_within_the_month():
    result = call(
        "trend", STUDY, points=events(monthly([310, 280, 310])), every="week", until="2022-02"
    )
    series = result.tables["series"].frame
    assert series["start"].iloc[[0, -1]].tolist() == ["2021-12-27", "2022-02-21"]
    assert series[["days", "count"]].to_numpy().tolist() == [[2, 20]] + [[7, 70]] * 8


def test_aoristic_hours_equal_a_count_minute_by_minute():
    rng = np.random.default_rng(0)
    starts = np.datetime64("2024-01-01T00:00") + rng.integers(0, 40_000, 60)
    lengths = rng.choice([0, 45, 600, 15_000], 60)
    found = replace(
        points(np.ones((60, 2)), starts), end=(starts + lengths).astype("datetime64[s]")
    )
    expected = np.zeros((7, 24))
    for start, length in zip(starts, np.maximum(lengths, 1), strict=True):
        for minute in (start + np.arange(length)).tolist():
            expected[minute.weekday(), minute.hour] += 1 / length
    result = call("time_profile", STUDY, points=found)
    np.testing.assert_allclose(result.tables["hours"].frame["count"], expected.ravel(), atol=1e-9)
    assert amounts(result)["n_spread"] == (lengths > 0).sum()


def test_five_mondays_do_not_make_monday_the_busiest():
    result = call("time_profile", STUDY, points=events(monthly([31 * 24])))
    assert result.tables["hours"].frame["per_week"].tolist() == [1] * 168


def test_days_of_a_month_only_record_are_refused():
    found = events(monthly([1, 1, 1]))
    found = replace(found, precision=np.ones(3, dtype=np.int8))
    with pytest.raises(DataError, match="only a month"):
        call("trend", STUDY, points=found, every="week")


def daily(first, stop, rate, seed=0):
    days = np.arange(np.datetime64(first), np.datetime64(stop))
    return [
        (day, "A", (1, 1))
        for day in np.repeat(days, np.random.default_rng(seed).poisson(rate, len(days)))
    ]


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        (daily("2024-01-01", "2024-06-13", 30) + daily("2024-06-13", "2024-07-01", 0.4), 12),
        (daily("2024-01-01", "2024-06-10", 150) + daily("2024-06-13", "2024-07-01", 150), 27),
        (daily("2024-01-01", "2024-06-30", 100) + daily("2024-06-30", "2024-07-01", 3), 29),
        (daily("2023-01-01", "2024-06-11", 0.6, seed=1), 10),
        (daily("2022-01-01", "2024-07-01", 3), 30),
    ],
    ids=["mistyped dates", "an outage", "a part of a day", "few events", "whole"],
)
def test_missing_days_are_no_fall(rows, days):
    result = call("compare_periods", STUDY, points=events(rows), period="2024-06")
    total = result.tables["previous"].frame.iloc[0]
    assert (total["days"], total["verdict"]) == (
        pytest.approx(days, abs=2 * (days == 10)),
        "not significant",
    )


def test_late_reports_of_old_offences_are_no_baseline_but_a_surge_is_real():
    late = daily("2023-01-01", "2024-01-01", 0.9) + daily("2024-01-01", "2024-07-01", 30)
    found = amounts(call("compare_periods", STUDY, points=events(late), period="2024-06"))
    assert found["last_year"] == sum(str(day).startswith("2023-06") for day, _, _ in late)
    assert found["last_year_change"] is None
    surge = events(monthly([20] * 12 + [400]))
    assert (
        amounts(call("compare_periods", STUDY, points=surge, period="2023-01"))["last_year_change"]
        == 19
    )


def test_half_a_year_is_not_compared_with_a_whole_one():
    result = call(
        "compare_periods",
        STUDY,
        points=events(daily("2023-07-01", "2024-09-01", 9)),
        period="2024-08",
    )
    assert list(result.tables) == ["previous", "last_year"]


def test_weekends_are_compared_per_weekend_day():
    everything = with_coverage(monthly([310, 280, 310, 300]))
    weekends = call("select", STUDY, points=everything, weekdays=["Saturday", "Sunday"]).points
    total = (
        call("compare_periods", STUDY, points=weekends, period="2022-04")
        .tables["previous"]
        .frame.iloc[0]
    )
    assert total[["days", "days_before", "change"]].tolist() == [9, 8, 0]


@pytest.mark.parametrize(
    ("period", "options", "title"),
    [
        ("2023-04-01..2023-07-28", {}, "Against 1 April 2022 to 28 July 2022"),
        ({"end": "2023-07-28", "length": "17 weeks"}, {}, "Against 2 April 2022 to 29 July 2022"),
        ("2023-04-01..2023-07-28", {"align": "weeks"}, "Against 2 April 2022 to 29 July 2022"),
        ("2024-02-10..2024-03-05", {}, "Against 10 February 2023 to 5 March 2023"),
    ],
)
def test_last_year_is_dates_for_dates_unless_weeks_are_asked_for(period, options, title):
    found = events(daily("2022-01-01", "2024-04-01", 3))
    result = call("compare_periods", STUDY, points=found, period=period, **options)
    assert result.tables["last_year"].title == title


def test_the_years_to_date_have_names_that_cannot_mislead():
    found = events(monthly([30] * 12 + [50, 60]))
    values = amounts(call("compare_periods", STUDY, points=found, period="2023-02"))
    assert (values["this_year_to_date"], values["last_year_to_date"]) == (110, 60)
    assert values["year_to_date"] == 60


def test_rounding_noise_does_not_order_groups(monkeypatch):
    found = events(monthly([40, 40, 40], kind="A") + monthly([90, 90, 90], kind="B"))
    exact = RateRatio.of

    def ranks(noise):
        def noisy(*arguments):
            return replace(exact(*arguments), p=np.array([1, 1 - noise, 1]))

        monkeypatch.setattr(RateRatio, "of", noisy)
        result = call("compare_periods", STUDY, points=found, period="2022-03", by="kind")
        return result.tables["previous"].frame["rank"].tolist()

    assert ranks(0) == ranks(6e-16) == [0, 2, 1]


@pytest.mark.parametrize("freedom", [3, 30, np.inf])
@pytest.mark.parametrize(("mean", "variance"), [(0.02, 0.03), (4, 4.001), (30, 900), (3e4, 2e5)])
def test_a_forecasts_band_and_p_against_scipy(mean, variance, freedom):
    forecast = Forecast(mean, variance, freedom)
    counts = stats.nbinom(mean**2 / (variance - mean), mean / variance)
    tail = stats.norm.cdf(stats.t.ppf(0.025, freedom))
    assert forecast.band(0.05) == tuple(counts.ppf([tail, 1 - tail]))
    for count in np.rint(np.array([0, 0.98, 1.05, 3]) * mean + [0, 0, 1, 9]):
        z = stats.norm.ppf(min(counts.cdf(count), counts.sf(count - 1)))
        assert forecast.p(count) == pytest.approx(min(2 * stats.t.cdf(z, freedom), 1), 1e-9, 0)
