"""Which days an input covers, so that missing data is not reported as a quiet spell."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, Self, TypeAlias

import numpy as np

from ..arrays import Flags, Times
from ..text.arguments import Listed
from ..text.messages import Argument, Message, say
from ..text.periods import Period, weekday_of
from .gaps import DailyCounts, Span, spans_of

EVERY_DAY = tuple(range(7))

Gaps: TypeAlias = Literal["auto", "none"] | Sequence[Period]
# The first and the last day, as ISO dates.
Days: TypeAlias = tuple[str, str]


@dataclass(frozen=True)
class Selection:
    """The first and last day that selections have kept, and the period to call that."""

    first: str
    last: str
    period: Period


@dataclass(frozen=True)
class Coverage:
    """The first and last day of an input, and the stretches of it that are in doubt.

    `quiet_ends` are the days before and after these that could be empty by chance. `gaps` are
    missing, `thin` stretches have unusually few rows, and reports for the `filling` days are still
    coming in. `weekdays` are those that selections have kept, with Monday as 0.
    """

    first: str
    last: str
    quiet_ends: tuple[int, int] = (0, 0)
    gaps: tuple[Days, ...] = ()
    thin: tuple[Days, ...] = ()
    filling: tuple[Days, ...] = ()
    selected: Selection | None = None
    weekdays: tuple[int, ...] = EVERY_DAY

    @classmethod
    def of(cls, times: Times, month_only: Flags, gaps: Gaps = "auto") -> Self:
        """Measure the coverage of some events. `gaps` lists missing days, or says to find them."""
        first, daily = _daily_counts(times, month_only)

        def dated(spans: Iterable[Span]) -> tuple[Days, ...]:
            return tuple((str(first + start), str(first + (stop - 1))) for start, stop in spans)

        coverage = cls(str(first), str(first + (len(daily) - 1)), daily.quiet_ends())
        if gaps == "none":
            return coverage
        if isinstance(gaps, str):
            missing = daily.missing()
            coverage = replace(coverage, gaps=dated(spans_of(missing)))
        else:
            coverage = replace(coverage, gaps=tuple(sorted(map(_ends, gaps))))
            missing = in_any(first + np.arange(len(daily)), coverage.gaps)
        if month_only.any():
            return coverage
        settled = len(daily) - daily.filling(missing)
        missing[settled:] = True
        filling = dated([(settled, len(daily))] if settled < len(daily) else [])
        return replace(coverage, thin=dated(daily.thin(missing)), filling=filling)

    @property
    def observed(self) -> Days:
        """The first and last day on which an event could be among the selected ones."""
        return self._selected_part(self.first, self.last)

    def _selected_part(self, first: str, last: str) -> Days:
        """Cut a stretch of days to those that selections have kept."""
        if self.selected is None:
            return first, last
        return max(first, self.selected.first), min(last, self.selected.last)

    def within(self, period: Period) -> Self:
        """Give the coverage after a selection of a period."""
        first, last = self._selected_part(*_ends(period))
        if first <= last and (first, last) != _ends(period):
            period = _period((first, last))
        return replace(self, selected=Selection(first, last, period))

    def observed_in(self, period: Period) -> Times:
        """Give the days of a period on which an event would be in the data, had there been one."""
        first, last = self._selected_part(*_ends(period))
        if last < self.first or first > self.last:
            return np.empty(0, "datetime64[D]")
        days = self._on_weekdays(*self._trimmed(first, last))
        return days[~in_any(days, self.gaps)]

    def _trimmed(self, first: str, last: str) -> Days:
        """Cut a stretch to the data's ends, unless the days beyond could be empty by chance."""
        start = self.first if _days(first, self.first) > self.quiet_ends[0] else first
        end = self.last if _days(self.last, last) > self.quiet_ends[1] else last
        return start, end

    def _on_weekdays(self, first: str, last: str) -> Times:
        days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
        if self.weekdays == EVERY_DAY:
            return days
        return np.asarray(days[np.isin(weekday_of(days), self.weekdays)])

    def days_possible(self, period: Period) -> int:
        """Count a period's days, on the weekdays that selections have kept."""
        ends = _ends(period)
        return _days(*ends) + 1 if self.weekdays == EVERY_DAY else len(self._on_weekdays(*ends))

    def days_observed(self, period: Period) -> int:
        return len(self.observed_in(period))

    # Comparisons ask this of all their history. The cache keeps only small objects alive.
    @lru_cache(maxsize=4096)  # noqa: B019
    def days_settled(self, period: Period) -> int:
        """Count the observed days that are no longer filling."""
        days = self.observed_in(period)
        return int((days < np.datetime64(self.filling[0][0])).sum()) if self.filling else len(days)

    def last_complete_month(self) -> str | None:
        """Give the last month with no missing or filling day, as in "2019-07"."""
        months = np.arange(np.datetime64(self.first, "M"), np.datetime64(self.last, "M") + 1)
        for month in months[::-1]:
            period = Period.parse(str(month))
            if self.days_settled(period) == self.days_possible(period):
                return str(month)
        return None

    def last_complete_week(self, week_start: int = 0) -> str | None:
        """Give the last day of the last week with no missing or filling day. Monday is 0."""
        days = np.arange(np.datetime64(self.first), np.datetime64(self.last) + 7)
        for last in days[weekday_of(days + 1) == week_start][::-1]:
            period = _period((str(last - 6), str(last)))
            if self.days_settled(period) == self.days_possible(period):
                return str(last)
        return None

    def warnings(self, period: Period) -> list[str]:
        """Say what part of a period the events cannot speak for."""
        first, last = _ends(period)
        if self.selected is not None and self._selected_part(first, last) != (first, last):
            too_low = say(
                "An earlier step kept only {kept}, so the count for {period} is too low.",
                kept=self.selected.period,
                period=period,
            )
            return [too_low.advised("Select from the input instead.")]
        span: dict[str, Argument] = {
            "first": date.fromisoformat(self.first),
            "last": date.fromisoformat(self.last),
            "period": period,
        }
        if last < self.first or first > self.last:
            return [
                say("The data runs from {first} to {last}, so it does not cover {period}.", **span)
            ]
        warnings: list[str] = []
        if self._trimmed(first, last) != (first, last):
            partly = say(
                "The data runs from {first} to {last}, so it covers only part of {period}.", **span
            )
            warnings.append(partly)
        if gaps := parts_within(self.gaps, period):
            missing = say("The data has few or no rows for {gaps}.", gaps=Listed(gaps, most=3))
            warnings.append(missing.advised("Is a file missing?"))
        return warnings + self.doubts(period)

    def thin_notes(self, period: Period) -> list[Message]:
        """Note the stretches of a period that have unusually few rows."""
        if not (thin := parts_within(self.thin, period)):
            return []
        note = say(
            "The data has unusually few rows for {days}. They are counted as they are.",
            days=Listed(thin, most=3),
        )
        return [note]

    def doubts(self, period: Period) -> list[str]:
        """Note the days of a period that have rows, but perhaps not all of them."""
        notes: list[str] = [
            note.advised("If rows are missing, name those days under the input's gaps.")
            for note in self.thin_notes(period)
        ]
        for filling in parts_within(self.filling, period):
            note = say(
                "The last days of the data, {days}, look as if they are still filling with "
                "late reports, so their count is too low.",
                days=filling,
            )
            notes.append(note.advised("If they are whole, give the input 'gaps: none'."))
        return notes


def in_any(days: Times, stretches: Iterable[Days]) -> Flags:
    found = np.zeros(len(days), dtype=bool)
    for first, last in stretches:
        found |= (days >= np.datetime64(first)) & (days <= np.datetime64(last))
    return found


def parts_within(stretches: Iterable[Days], period: Period) -> list[Period]:
    """Give the parts of some stretches of days that lie within a period."""
    first, last = _ends(period)
    cut = ((max(start, first), min(end, last)) for start, end in stretches)
    return [_period(days) for days in cut if days[0] <= days[1]]


def _daily_counts(times: Times, month_only: Flags) -> tuple[np.datetime64, DailyCounts]:
    """Give the first day and the counts from it on. A row with only a month is spread over it."""
    numbers = times[~month_only].astype("datetime64[s]", copy=False).view(np.int64) // 86_400
    days = numbers[[numbers.argmin(), numbers.argmax()] if len(numbers) else []].astype("M8[D]")
    months, rows = np.unique(times[month_only].astype("datetime64[M]"), return_counts=True)
    starts, stops = (month.astype("datetime64[D]") for month in (months, months + 1))
    first, last = np.r_[days, starts].min(), np.r_[days, stops - 1].max()
    calendar = np.arange(first, last + 1)
    counts = np.bincount(numbers - first.astype(np.int64), minlength=len(calendar)).astype(float)
    offsets = (np.array([starts, stops]) - first).astype(np.int64)
    for start, stop, count in zip(*offsets, rows, strict=True):
        counts[start:stop] += count / (stop - start)
    return first, DailyCounts(counts, calendar.astype("datetime64[M]").astype(np.float64))


def _period(days: Days) -> Period:
    return Period.parse(f"{days[0]}..{days[1]}")


def _ends(period: Period) -> Days:
    """Give a period's first and last day."""
    return str(period.start.date()), str((period.stop - timedelta(seconds=1)).date())


def _days(start: str, end: str) -> int:
    """Count the days from one ISO date to another."""
    return (date.fromisoformat(end) - date.fromisoformat(start)).days
