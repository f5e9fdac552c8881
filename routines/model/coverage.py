"""Which days an input covers, so that missing data is not reported as a quiet spell."""

import math
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np

from .arguments import Listed
from .arrays import Flags, Times
from .messages import Argument, say
from .periods import Period, weekday_of

# An empty stretch in which this many events were due is missing data.
_EVENTS_DUE = 12
# At its start or end, where data is often cut short, this many will do.
_DUE_AT_AN_END = 3
# A weekend with no records is no gap, however many events were due.
_SHORTEST_GAP_DAYS = 4
EVERY_DAY = tuple(range(7))


@dataclass(frozen=True)
class Selection:
    """The first and last day that selections have kept, and the period to call that."""

    first: str
    last: str
    period: Period


@dataclass(frozen=True)
class Coverage:
    """The first and last day of an input, and of each gap in it, as ISO dates.

    `weekdays` are those that selections have kept, with Monday as 0.
    """

    first: str
    last: str
    per_day: float
    gaps: tuple[tuple[str, str], ...] = ()
    selected: Selection | None = None
    weekdays: tuple[int, ...] = EVERY_DAY

    @classmethod
    def of(cls, times: Times, month_only: Flags) -> Self:
        months = times.astype("datetime64[M]")
        days = np.union1d(times.astype("datetime64[D]"), _days_in(np.unique(months[month_only])))
        # Counting only months with events keeps a stray date from thinning the rate.
        per_day = len(times) / len(_days_in(np.unique(months)))
        empty = np.diff(days).astype(np.int64) - 1
        gaps = np.flatnonzero((empty >= _SHORTEST_GAP_DAYS) & (empty * per_day >= _EVENTS_DUE))
        day = np.timedelta64(1, "D")
        spans = tuple((str(days[gap] + day), str(days[gap + 1] - day)) for gap in gaps)
        if not month_only.any():
            thin = thin_stretches(times, _EVENTS_DUE)
            # Where the two kinds overlap, they are one gap.
            spans = _merged([*spans, *thin])
        return cls(str(days[0]), str(days[-1]), per_day, spans)

    @property
    def observed(self) -> tuple[str, str]:
        """The first and last day on which an event could be among the selected ones."""
        return self._selected_part(self.first, self.last)

    def _selected_part(self, first: str, last: str) -> tuple[str, str]:
        if self.selected is None:
            return first, last
        return max(first, self.selected.first), min(last, self.selected.last)

    def within(self, period: Period) -> Self:
        first, last = self._selected_part(*_ends(period))
        if first <= last and (first, last) != _ends(period):
            period = Period.parse(f"{first}..{last}")
        return replace(self, selected=Selection(first, last, period))

    def observed_in(self, period: Period) -> Times:
        """Give the days of a period on which an event would be in the data, had there been one."""
        first, last = self._selected_part(*_ends(period))
        if last < self.first or first > self.last:
            return np.empty(0, "datetime64[D]")
        days = self._on_weekdays(*self._trimmed(first, last))
        for start, end in self.gaps:
            days = days[(days < np.datetime64(start)) | (days > np.datetime64(end))]
        return days

    def _trimmed(self, first: str, last: str) -> tuple[str, str]:
        """Cut to the data's ends. Data that starts a little late or ends early had quiet days."""
        return (
            self.first if _days(first, self.first) * self.per_day >= _DUE_AT_AN_END else first,
            self.last if _days(self.last, last) * self.per_day >= _DUE_AT_AN_END else last,
        )

    def _on_weekdays(self, first: str, last: str) -> Times:
        days = np.arange(np.datetime64(first), np.datetime64(last) + 1)
        return np.asarray(days[np.isin(weekday_of(days), self.weekdays)])

    def days_possible(self, period: Period) -> int:
        return len(self._on_weekdays(*_ends(period)))

    def days_observed(self, period: Period) -> int:
        return len(self.observed_in(period))

    def last_complete_month(self) -> str | None:
        """Skip a month with a gap, or one whose last days lack events that were due."""
        months = np.arange(np.datetime64(self.first, "M"), np.datetime64(self.last, "M") + 1)
        for month in months[::-1]:
            period = Period.parse(str(month))
            if self.days_observed(period) == self.days_possible(period):
                return str(month)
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
            warnings.append(
                say(
                    "The data runs from {first} to {last}, so it covers only part of {period}.",
                    **span,
                )
            )
        gaps = [(max(start, first), min(end, last)) for start, end in self.gaps]
        if spans := [Period.parse(f"{start}..{end}") for start, end in gaps if start <= end]:
            missing = say("The data has few or no rows for {gaps}.", gaps=Listed(spans, most=3))
            warnings.append(missing.advised("Is a file missing?"))
        return warnings


def _merged(spans: list[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    merged: list[tuple[str, str]] = []
    for start, end in sorted(spans):
        if merged and _days(merged[-1][1], start) <= 1:
            start, before = merged.pop()
            end = max(end, before)
        merged.append((start, end))
    return tuple(merged)


def _days_in(months: Times) -> Times:
    spans = [
        np.arange(month, month + np.timedelta64(1, "M"), dtype="datetime64[D]") for month in months
    ]
    return np.concatenate([np.empty(0, "datetime64[D]"), *spans])


def _ends(period: Period) -> tuple[str, str]:
    return str(period.start.date()), str((period.stop - timedelta(seconds=1)).date())


def _days(start: str, end: str) -> int:
    return (date.fromisoformat(end) - date.fromisoformat(start)).days


# An ordinary day is weighed against one with this share of its events; they tie at a fifth.
_THIN = 0.01
# A level that fewer months reach could be a real surge.
_USUAL_MONTHS = 3


def thin_stretches(times: Times, evidence: float) -> list[tuple[str, str]]:
    """Give the first and last day of each stretch that is thin by this log likelihood ratio.

    Mistyped dates follow the end of an export, and late reports of old offences precede its start.
    """
    days = times.astype("datetime64[D]")
    first, offsets = days.min(), (days - days.min()).astype(np.int64)
    counts = np.bincount(offsets)
    calendar = first + np.arange(len(counts))
    _, month = np.unique(calendar.astype("datetime64[M]"), return_inverse=True)
    totals = np.bincount(month, counts)
    rates = (totals / np.bincount(month))[totals > 0]
    order = np.argsort(rates)
    middling = rates[order][np.searchsorted(np.cumsum(totals[totals > 0][order]), len(days) / 2)]
    usual = min(middling, rates[order][-min(_USUAL_MONTHS, len(rates))])
    # An office that records nothing at weekends is not missing them.
    weekday = np.arange(len(counts)) % 7
    by_weekday = np.bincount(weekday, counts) / np.bincount(weekday) / counts.mean()
    due = usual * np.minimum(by_weekday, 1)[weekday]
    scores = (1 - _THIN) * due + counts * math.log(_THIN)
    stretches, start, end, total, best = [], 0, 0, 0.0, 0.0
    for day, score in enumerate([*scores.tolist(), -math.inf]):
        total += score
        if total > best:
            best, end = total, day
        if total <= max(0, best - 2 * evidence):
            if best >= evidence:
                stretches.append((str(calendar[start]), str(calendar[end])))
            start, total, best = day + 1, 0.0, 0.0
    return stretches
