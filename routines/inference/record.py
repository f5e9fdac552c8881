"""Events in calendar periods, and how much of each period the data speaks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time
from typing import Annotated, Self

import numpy as np
from dateutil.relativedelta import relativedelta
from pydantic import AfterValidator, Field

from ..model.arguments import Count, Listed, Number, in_a_row
from ..model.arrays import Flags, Times
from ..model.coverage import Coverage
from ..model.data import Points, Precision, timed
from ..model.errors import DataError, TooFewError
from ..model.fields import NEEDS_TIME, PointsField
from ..model.messages import Message, say
from ..model.periods import Period


def _in_whole_days(period: Period) -> Period:
    if period.start.time() != time() or period.stop.time() != time():
        raise DataError("This period starts or ends within a day.", "Use whole days.")
    return period


WholeDays = Annotated[Period, AfterValidator(_in_whole_days)]
History = Annotated[
    PointsField, NEEDS_TIME, Field(description="The events of all dates, not of one period.")
]


def in_whole_months(period: Period) -> bool:
    return period.start.day == period.stop.day == 1


def length_of(period: Period) -> relativedelta:
    """Give a period's length in months if it has whole ones, and else in days."""
    if in_whole_months(period):
        return relativedelta(period.stop, period.start)
    return relativedelta(days=(period.stop - period.start).days)


def earlier(period: Period, step: relativedelta, steps: int = 1) -> Period:
    try:
        start = period.start - step * steps
        return Period(start, start + length_of(period))
    except (ValueError, OverflowError):
        raise DataError("These periods reach outside the calendar.", "Use fewer.") from None


@dataclass(frozen=True, eq=False)
class Record:
    points: Points
    times: Times
    coverage: Coverage
    by_month_only: bool
    strays: Flags

    @classmethod
    def of(cls, points: Points, warnings: list[str]) -> Self:
        if len(points) or points.time is None:
            points = timed(points, Precision.MONTH, warnings)
        assert points.time is not None and points.precision is not None
        if (coverage := points.coverage or points.measured_coverage()) is None:
            raise TooFewError(say("There are no events with a time."))
        month_only = points.precision == Precision.MONTH
        days, strays = points.time.astype("datetime64[D]"), np.zeros(len(points), dtype=bool)
        for first, last in coverage.gaps:
            strays |= (days >= np.datetime64(first)) & (days <= np.datetime64(last))
        return cls(points, points.time, coverage, bool(month_only.any()), strays)

    def within(self, period: Period) -> Flags:
        """Mark the events of the period's observed days, so that counts and days agree."""
        return self._dated_in(period) & ~self.strays

    def _dated_in(self, period: Period) -> Flags:
        if self.by_month_only and not in_whole_months(period):
            raise DataError("Some of these events have only a month.", "Use whole months.")
        start, stop = np.datetime64(period.start), np.datetime64(period.stop)
        return (self.times >= start) & (self.times < stop)

    def days(self, period: Period) -> int:
        return self.coverage.days_observed(period)

    def is_whole(self, period: Period) -> bool:
        return self.days(period) == self.coverage.days_possible(period)

    def shortfall(self, period: Period) -> Message:
        count = int((self._dated_in(period) & self.strays).sum())
        strays, selected = Count(count) if count else None, self.coverage.selected
        if not self.days(period):
            return say(
                "There is no data for {period}[, apart from {strays:# stray event|# stray events}]"
                "[: an earlier step kept only {kept}].",
                period=period,
                strays=strays,
                kept=selected.period if selected else None,
            )
        return say(
            "{period} is incomplete: the data covers {days} of {whole} days"
            "[, apart from {strays:# stray event|# stray events}].",
            period=period,
            days=Number(self.days(period)),
            whole=Number(self.coverage.days_possible(period)),
            strays=strays,
        )

    @property
    def filters(self) -> Listed | None:
        """What selections have kept, apart from their period."""
        points, selected = self.points, self.coverage.selected
        return in_a_row(points.filters_apart_from(selected.period) if selected else points.filters)

    def basis(self, periods: Sequence[Period]) -> Message:
        whole = Period(min(p.start for p in periods), max(p.stop for p in periods))
        return say("events[ {filters}] from {period}", filters=self.filters, period=whole)

    @property
    def span(self) -> tuple[datetime, datetime]:
        """The first and the last day with data."""
        first, last = map(datetime.fromisoformat, self.coverage.observed)
        return first, last
