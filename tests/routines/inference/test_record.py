"""Periods and their settled days, against the calendar."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from dateutil.relativedelta import relativedelta
from pydantic import TypeAdapter
from small_records import dated, period

from crimeflow.routines import DataError, say
from crimeflow.routines.inference.record import Record, WholeDays, earlier, length_of
from crimeflow.routines.model.errors import TooFewError
from helpers import points

DAYS = ["2024-02-29T23:59:59", "2024-03-01", "2024-03-12", "2024-03-31T23:59:59", "2024-04-01"]
MARCH = period("2024-03")


def record(days=DAYS, **doubts):
    return Record.of(dated(days, "2024-02-01", "2024-04-30", **doubts), [])


@pytest.mark.parametrize(
    ("later", "before"),
    [
        ("2024-03", "2024-02"),
        ("2024-03-01..2024-03-10", "2024-02-20..2024-02-29"),
        ("2024-03-22..2024-03-31", "2024-03-12..2024-03-21"),
        ("2024-03-02..2024-04-01", "2024-01-31..2024-03-01"),
    ],
)
def test_whole_months_step_back_by_months_and_other_periods_by_days(later, before):
    assert earlier(period(later), length_of(period(later))) == period(before)


def test_several_steps_go_back_as_far_as_the_calendar_does():
    assert earlier(MARCH, relativedelta(months=1), 3) == period("2023-12")
    with pytest.raises(DataError, match="outside the calendar"):
        earlier(MARCH, relativedelta(years=1), 3000)


@pytest.mark.parametrize("end", ["start", "stop"])
def test_a_period_of_whole_days_has_both_ends_at_midnight(end):
    whole_days = TypeAdapter(WholeDays).validate_python
    assert whole_days(MARCH) == MARCH
    with pytest.raises(ValueError, match="within a day"):
        whole_days(replace(MARCH, **{end: datetime(2024, 3, 9, 12)}))


def test_a_period_holds_its_first_second_and_not_the_next_periods():
    assert record().within(MARCH).tolist() == [False, True, True, True, False]
    assert record().within(period("2024-03-12")).sum() == 1
    assert record().span == (datetime(2024, 2, 1), datetime(2024, 4, 30))


def test_missing_and_filling_days_are_counted_but_not_settled():
    found = record(gaps=(("2024-03-10", "2024-03-14"),), filling=(("2024-03-30", "2024-04-30"),))
    assert found.settled_in(MARCH).tolist() == [False, True, False, False, False]
    assert (found.within(MARCH).sum(), found.days(MARCH)) == (3, 31 - 5 - 2)
    assert "still coming in, and only 24 of 31 days" in found.shortfall(MARCH)


def test_only_a_whole_period_with_no_thin_days_is_ordinary():
    found = record(gaps=(("2024-02-10", "2024-02-10"),), thin=(("2024-03-05", "2024-03-06"),))
    months = [period(f"2024-0{n}") for n in (2, 3, 4)]
    assert [found.is_whole(month) for month in months] == [False, True, True]
    assert [found.is_ordinary(month) for month in months] == [False, False, True]
    assert [len(found.caveats(month)) for month in months] == [1, 1, 0]


@pytest.mark.parametrize(
    ("gap", "told"),
    [
        (("2024-03-02", "2024-03-04"), "March 2024 is incomplete: the data covers 28 of 31 days."),
        (("2024-03-10", "2024-03-14"), "covers 26 of 31 days, apart from 1 stray event."),
        (("2024-03-01", "2024-03-31"), "no data for March 2024, apart from 3 stray events."),
    ],
)
def test_a_shortfall_gives_the_days_covered_and_the_events_on_the_others(gap, told):
    assert record(gaps=(gap,)).shortfall(MARCH).endswith(told)


def test_no_data_is_said_once_of_the_longest_period_that_has_none():
    january, year, half = period("2023-01"), period("2023"), period("2023-01..2023-06")
    others = [half, year, period("2023..2024"), period("2021..2022")]
    assert record().widest_without_data(january, others) == year
    assert record().widest_without_data(period("2023-12"), others) == year
    assert record().caveats(january, beside=others) == []
    assert record().caveats(year, beside=others) == ["There is no data for 2023."]


def test_a_selection_of_a_period_explains_a_shortfall_and_is_no_filter():
    found = dated(DAYS[1:4], "2024-02-01", "2024-04-30")
    phrases = (say("in {period}", period=MARCH), say("at night"))
    found = Record.of(replace(found, coverage=found.coverage.within(MARCH), filters=phrases), [])
    assert found.shortfall(period("2024-02")).endswith("an earlier step kept only March 2024.")
    assert found.basis([MARCH]) == "events at night from March 2024"


def test_the_basis_spans_the_periods_that_have_data():
    months = [period(month) for month in ("2024-04", "2023-01", "2024-03")]
    assert record(DAYS[:1]).basis(months) == "events from March 2024 to April 2024"
    assert record(["2023-01-05", DAYS[1]]).basis(months) == "events from January 2023 to April 2024"
    assert record().basis(months[1:2]) == "events from January 2023"


def test_events_with_no_time_are_left_out_and_those_with_a_month_need_whole_months():
    found, warnings = dated(DAYS, "2024-02-01", "2024-04-30"), []
    found = Record.of(replace(found, precision=np.array([0, 1, 2, 3, 3], np.int8)), warnings)
    assert (len(found.points), len(found.events), found.within(MARCH).sum()) == (4, 4, 3)
    assert warnings == ["Left out 1 event with no time."]
    with pytest.raises(DataError, match="only a month"):
        found.within(period("2024-03-01..2024-03-07"))


def test_no_events_are_a_record_only_if_their_input_has_a_coverage():
    assert not record([]).within(MARCH).any()
    with pytest.raises(TooFewError):
        Record.of(points([], np.array([], "datetime64[s]")), [])
    with pytest.raises(DataError, match="have no time"):
        Record.of(points([]), [])
