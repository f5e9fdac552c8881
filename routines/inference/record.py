"""Events in calendar periods, and how much of each period the data speaks for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from dateutil.relativedelta import relativedelta
from pydantic import AfterValidator, Field

from ..model.arrays import Flags, Integers, Times
from ..model.contract.fields import NEEDS_TIME, EventsField
from ..model.data.coverage import Coverage, in_any, parts_within
from ..model.data.rows import Events, Points, Precision, described, timed, times_of
from ..model.errors import DataError, TooFewError
from ..model.text.arguments import Count, Listed, Number
from ..model.text.messages import Message, say
from ..model.text.periods import Period


def _in_whole_days(period: Period) -> Period:
    if period.start.time() != time() or period.stop.time() != time():
        raise DataError("This period starts or ends within a day.", "Use whole days.")
    return period


WholeDays = Annotated[Period, AfterValidator(_in_whole_days)]
History = Annotated[
    EventsField, NEEDS_TIME, Field(description="The events of all dates, not of one period.")
]


def in_whole_months(period: Period) -> bool:
    return period.start.day == period.stop.day == 1


def length_of(period: Period) -> relativedelta:
    """Give a period's length in months if it has whole ones, and else in days."""
    if in_whole_months(period):
        return relativedelta(period.stop, period.start)
    return relativedelta(days=(period.stop - period.start).days)


def earlier(period: Period, step: relativedelta, steps: int = 1) -> Period:
    """Give the period of the same length that starts so many steps earlier."""
    try:
        start = period.start - step * steps
        return Period(start, start + length_of(period))
    except (ValueError, OverflowError):
        raise DataError("These periods reach outside the calendar.", "Use fewer.") from None


def as_seconds(times: Times | Sequence[datetime]) -> Integers:
    """Give times as seconds since 1970, which NumPy compares many times as fast."""
    return np.asarray(times, "datetime64[s]").view(np.int64)


@dataclass(frozen=True, eq=False)
class Record:
    """The events that have a time, as `points` and, with the unplaced after them, as `events`.

    A count is of all the rows dated in a period. A test rests on its settled days alone.
    """

    points: Points
    events: Events
    times: Times
    coverage: Coverage
    by_month_only: bool
    on_settled_days: Flags

    @classmethod
    def of(cls, points: Points, warnings: list[str]) -> Self:
        """Keep the events that have at least a month, and warn of the others."""
        events = points.with_unplaced()
        if len(events) or events.time is None:
            points = points.keep(times_of(events)[1] > Precision.NONE)
            events = timed(events, Precision.MONTH, warnings)
        times, precision = times_of(events)
        if (coverage := points.coverage or events.measured_coverage()) is None:
            raise TooFewError(say("There are no events with a time."))
        settled = ~in_any(times.astype("datetime64[D]"), (*coverage.gaps, *coverage.filling))
        by_month_only = bool((precision == Precision.MONTH).any())
        return cls(points, events, times, coverage, by_month_only, settled)

    @cached_property
    def seconds(self) -> Integers:
        return as_seconds(self.times)

    def within(self, period: Period) -> Flags:
        """Mark the events of a period."""
        if self.by_month_only and not in_whole_months(period):
            raise DataError("Some of these events have only a month.", "Use whole months.")
        start, stop = as_seconds([period.start, period.stop]).tolist()
        return np.asarray((self.seconds >= start) & (self.seconds < stop))

    def settled_in(self, period: Period) -> Flags:
        """Mark a period's events that are on its settled days."""
        return self.within(period) & self.on_settled_days

    def days(self, period: Period) -> int:
        """Count a period's settled days: those that are neither missing nor still filling."""
        return self.coverage.days_settled(period)

    def is_whole(self, period: Period) -> bool:
        return self.days(period) == self.coverage.days_possible(period)

    def is_ordinary(self, period: Period) -> bool:
        """Say whether a period can stand for what is usual."""
        return self.is_whole(period) and not parts_within(self.coverage.thin, period)

    def caveats(self, period: Period, beside: Iterable[Period] = ()) -> list[str]:
        """Warn of a period's missing and doubtful days.

        That it has no data goes unsaid if that is said of a longer period `beside` it.
        """
        is_told = self.is_whole(period) or self.widest_without_data(period, beside) != period
        return [*([] if is_told else [self.shortfall(period)]), *self.coverage.doubts(period)]

    def widest_without_data(self, period: Period, others: Iterable[Period]) -> Period:
        """Give the longest of the others that holds this period and has no data, or else itself."""
        around = [
            other
            for other in others
            if other.start <= period.start and period.stop <= other.stop and not self.days(other)
        ]
        return max([period, *around], key=lambda found: found.stop - found.start)

    def shortfall(self, period: Period) -> Message:
        """Say how much of an incomplete period the data covers, or that it has none."""
        coverage, days, selected = self.coverage, self.days(period), self.coverage.selected
        whole = Number(coverage.days_possible(period))
        if days < coverage.days_observed(period):
            return say(
                "{period} is incomplete: reports are still coming in, and only {days} of {whole} "
                "days can be compared.",
                period=period,
                days=Number(days),
                whole=whole,
            )
        count = int((self.within(period) & ~self.on_settled_days).sum())
        strays = Count(count) if count else None
        if not days:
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
            days=Number(days),
            whole=whole,
            strays=strays,
        )

    @property
    def filters(self) -> Listed | None:
        """What selections have kept, apart from their period."""
        points, selected = self.points, self.coverage.selected
        return described(points.filters_apart_from(selected.period) if selected else points.filters)

    def basis(self, periods: Sequence[Period]) -> Message:
        """Name the span of these periods, less any at its ends that the data does not reach."""
        seen = [p for p in periods if self.coverage.days_observed(p) or self.within(p).any()]
        seen = seen or list(periods)
        whole = Period(min(p.start for p in seen), max(p.stop for p in seen))
        return say("events[ {filters}] from {period}", filters=self.filters, period=whole)

    @property
    def span(self) -> tuple[datetime, datetime]:
        """The first and the last day with data."""
        first, last = map(datetime.fromisoformat, self.coverage.observed)
        return first, last
