"""The periods before a span and their counts, against tables that are stated."""

from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from small_records import dated, monthly_groups, period

from crimeflow.routines.inference.expected_counts import CountModel
from crimeflow.routines.inference.history import Groups, Past, middle_of
from crimeflow.routines.inference.record import Record
from crimeflow.routines.model.overdispersion import Dispersion

# January to October 2023. The two groups rise and fall in runs.
COUNTS = np.array(
    [[9, 12, 30, 34, 31, 12, 8, 10, 25, 28], [40, 44, 41, 20, 15, 18, 39, 45, 9, 7]]
).T
WITH_TOTAL = np.c_[COUNTS.sum(axis=1), COUNTS]
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31])


def test_counts_have_the_total_first_and_leave_out_what_lies_between_the_periods():
    groups, months = monthly_groups(COUNTS), [period(f"2023-0{n}") for n in (2, 3, 5)]
    assert groups.counts_in_each(months).tolist() == WITH_TOTAL[[1, 2, 4]].tolist()
    assert groups.counts_in(months[0]).tolist() == [56, 12, 44]


@pytest.mark.parametrize(("names", "row"), [([], [1]), (["a"], [1, 1])])
def test_a_period_counts_an_event_at_its_start_and_not_one_at_its_stop(names, row):
    record = Record.of(dated(["2023-02-01", "2023-03-01"], "2023-01-01", "2023-12-31"), [])
    groups = Groups(record, np.zeros(2, int), names)
    assert groups.counts_in_each([period("2023-02")]).tolist() == [row]
    assert groups.counts_in(period("2023-02")).tolist() == row


def test_the_past_is_the_ordinary_periods_from_the_latest_back():
    doubts = {"gaps": (("2023-03-10", "2023-03-10"),), "thin": (("2023-06-01", "2023-06-05"),)}
    groups, kept = monthly_groups(COUNTS, **doubts), [7, 6, 4, 3, 1, 0]
    past = Past.before(period("2023-09"), groups)
    assert past.periods == [period(f"2023-0{n + 1}") for n in kept]
    assert (past.counts.tolist(), list(past.days)) == (WITH_TOTAL[kept].tolist(), list(DAYS[kept]))
    assert not groups.settled_counts_in(period("2023-03")).any()


@pytest.mark.parametrize(
    ("span", "latest", "periods", "steps"),
    [
        ("2023-10", "2023-09", 36, 1),
        ("2024-10", "2024-09", 36, 1),
        ("2023-10-02..2023-10-08", "2023-09-25..2023-10-01", 156, 1),
        ("2023-10-02", "2023-10-01", 160, 1),
        ("2023-10-02..2023-11-15", "2023-08-18..2023-10-01", 24, 1),
        ("2023-10-02..2023-11-16", "2023-09", 36, 46 * 12 / 365.25),
    ],
)
def test_three_years_of_like_periods_or_of_months_for_a_span_over_45_days(
    span, latest, periods, steps
):
    past = Past.before(period(span), monthly_groups(np.ones((70, 1), int), "2019-01"))
    assert (past.periods[0], len(past.periods)) == (period(latest), periods)
    assert past.steps_in_span == approx(steps)


def test_the_middle_of_a_period_is_a_number_of_days():
    assert middle_of(period("2023-03-01..2023-03-03")) == date(2023, 3, 2).toordinal() + 0.5


def test_the_dispersion_takes_seven_periods():
    groups = monthly_groups(COUNTS)
    assert Past.before(period("2023-07"), groups).dispersion() is None
    assert Past.before(period("2023-08"), groups).dispersion() is not None


@pytest.mark.parametrize(("span", "steps"), [("2023-11", 1), ("2023-11..2024-01", 92 / 30.4375)])
def test_the_dispersion_is_around_the_totals_drift_and_for_the_spans_length(span, steps):
    # July has a gap, so June and August are not successive.
    kept, successive = [0, 1, 2, 3, 4, 5, 7, 8, 9], np.array([1, 1, 1, 1, 1, 0, 1, 1], bool)
    ages = (DAYS.cumsum() - DAYS / 2)[kept] / 365.25
    ages -= (304 + (30 if steps == 1 else 92) / 2) / 365.25
    model = CountModel.of(ages, DAYS[kept], WITH_TOTAL[kept, 0], drift=True)
    expected = [
        Dispersion.around_curve(counts, model.fitted, model.design, successive, steps).factor
        for counts in (WITH_TOTAL[kept, :1], COUNTS[kept])
    ]
    groups = monthly_groups(COUNTS, gaps=(("2023-07-20", "2023-07-21"),))
    assert Past.before(period(span), groups).dispersion().factor == approx(np.concatenate(expected))


def test_the_dispersion_of_shares_is_that_within_the_base():
    past = Past.before(period("2023-10"), monthly_groups(COUNTS))
    test = stats.chi2_contingency(COUNTS[5:9])
    found = past.dispersion_of_shares(period("2023-06..2023-09"))
    assert found.factor == approx([test.statistic / test.dof] * 2)


def test_a_period_is_forecast_from_the_others_and_a_long_span_is_not():
    groups, may = monthly_groups(COUNTS), period("2023-05")
    past, others = Past.before(period("2023-10"), groups), [0, 1, 2, 3, 5, 6, 7, 8]
    rates = WITH_TOTAL[others].sum(axis=0) / DAYS[others].sum()
    assert past.forecast(may, 20).mean == approx(20 * rates[0])
    assert past.forecast(may, 20, 2).mean == approx(20 * rates[2])
    assert Past.before(period("2023-09-01..2023-10-16"), groups).forecast(may, 20) is None
