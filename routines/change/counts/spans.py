"""The parameters that name a year's start, a sheet's last day and its spans."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any, ClassVar, Self

from dateutil.relativedelta import relativedelta
from pydantic import Field

from ...inference.record import Record, earlier
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Number
from ...model.text.messages import Message, say
from ...model.text.periods import MONTHS, Period
from ...model.text.units import Duration, Parsed

_DAY, _YEAR = timedelta(days=1), relativedelta(years=1)
_WEEK, _MONTH = "last complete week", "last complete month"


def a_year_before(period: Period) -> Period:
    """Give the same dates a year earlier. The end of February goes with the end of February."""
    if period.stop.day == 1:
        return Period(period.start - _YEAR, period.stop - _YEAR)
    return Period(period.start - _YEAR, period.stop - _DAY - _YEAR + _DAY)


@dataclass(frozen=True)
class YearStart(Parsed):
    """The day on which a year begins."""

    month: int = 1
    day: int = 1

    json_schema: ClassVar[dict[str, Any]] = {"title": "month", "type": ["string", "integer"]}

    @classmethod
    def parse(cls, written: object) -> Self:
        month, _, day = " ".join(sorted(str(written).split(), key=str.isdecimal)).partition(" ")
        numbers = {
            form.casefold(): number
            for number, name in enumerate(MONTHS, start=1)
            for form in (name, name[:3], *([] if day else [str(number)]))
        }
        try:
            # Not a leap year, since every year needs its start.
            start = datetime(2001, numbers[month.casefold()], int(day or 1))
        except (KeyError, ValueError):
            fix = "Write a month, as in April, or a day, as in 6 April."
            raise DataError(f"'{written}' is not the start of a year.", fix) from None
        return cls(start.month, start.day)

    def __str__(self) -> str:
        return f"{self.day} {MONTHS[self.month - 1]}".removeprefix("1 ")

    def year_to(self, stop: datetime) -> Period:
        """Give the year to date: from the last start of a year until `stop`."""
        start = datetime((stop - _DAY).year, self.month, self.day)
        return Period(start if start < stop else start.replace(year=start.year - 1), stop)


YearStartField = Annotated[
    YearStart, Field(description="Where the year to date starts, such as `April` or `6 April`.")
]


@dataclass(frozen=True)
class Until(Parsed):
    """The end of a day or month, or a phrase that lets the data say which."""

    written: str

    json_schema: ClassVar[dict[str, Any]] = {"title": "date", "type": "string"}

    @classmethod
    def parse(cls, written: object) -> Self:
        text = " ".join(str(written).casefold().split())
        if text not in (_WEEK, _MONTH):
            try:
                Period.parse(text)
            except DataError as error:
                fix = f"Write 2019-07-28, 2019-07, '{_WEEK}' or '{_MONTH}'."
                raise DataError(error.cause, fix) from None
        return cls(text)

    def __str__(self) -> str:
        return self.written

    @property
    def is_month(self) -> bool:
        return self.written == _MONTH or (self.written != _WEEK and self.written.count("-") < 2)

    def stop(self, record: Record, week_start: int) -> datetime:
        """Give the midnight at which the sheet ends, which the data may have to tell."""
        end: str | None = self.written
        if end == _MONTH and (end := record.coverage.last_complete_month()) is None:
            raise TooFewError(say("The data has no complete month."))
        if end == _WEEK and (end := record.coverage.last_complete_week(week_start)) is None:
            raise TooFewError(say("The data has no complete week."))
        return Period.parse(end).stop


LAST_WEEK, LAST_MONTH = Until(_WEEK), Until(_MONTH)


@dataclass(frozen=True)
class Span(Parsed):
    """A stretch of time that ends with the sheet: a duration, `month` or `year_to_date`."""

    written: str

    json_schema: ClassVar[dict[str, Any]] = {"title": "span", "type": "string"}

    @classmethod
    def parse(cls, written: object) -> Self:
        text = " ".join(str(written).split())
        if text not in ("month", "year_to_date"):
            fix = "Write whole days, weeks or months, as in '28 days', or month, or year_to_date."
            try:
                length = Duration.parse(text)
            except DataError as error:
                raise DataError(error.cause, fix) from None
            offset = length.offset
            if not 1 <= length.days <= 366 or offset.hours or offset.minutes or offset.seconds:
                raise DataError(f"'{text}' is not a span from a day to a year.", fix)
        return cls(text)

    def __str__(self) -> str:
        return self.written

    def period(self, stop: datetime, year_start: YearStart) -> Period:
        """Give the days of this span that end at `stop`."""
        if self.written == "year_to_date":
            return year_start.year_to(stop)
        if self.written == "month":
            return Period((stop - _DAY).replace(day=1), stop)
        last_day = Period(stop, stop + _DAY)
        return Period(earlier(last_day, Duration.parse(self.written).offset).start, stop)

    def year_before(self, period: Period) -> Period:
        """Give the span's period a year earlier. Seven days stay seven, also across a leap day."""
        dates = a_year_before(period)
        is_named = self.written in ("month", "year_to_date")
        if is_named or not Duration.parse(self.written).offset.days:
            return dates
        return Period(dates.stop - (period.stop - period.start), dates.stop)

    def heading(self, period: Period) -> Message:
        """Give the heading over the span's columns, such as "Last 7 days"."""
        if self.written == "year_to_date":
            return say("Year to date")
        if self.written == "month":
            return say("{month!c}", month=period) if period.stop.day == 1 else say("Month to date")
        if (length := Duration.parse(self.written).offset).days:
            return say("Last {n:day|# days}", n=Number(length.days))
        return say("Last {n:month|# months}", n=Number(12 * length.years + length.months))

    def phrase(self, period: Period) -> Message:
        """Word the span for a sentence, as in "in the 7 days to 31 July 2019"."""
        if self.written == "year_to_date":
            return say("in the year to date")
        if period.start.day == period.stop.day == 1:
            return say("in {period}", period=period)
        days, last = (period.stop - period.start).days, (period.stop - _DAY).date()
        return say("in the {n:day|# days} to {last}", n=Number(days), last=last)
