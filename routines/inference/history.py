"""Events in groups, and what the periods before one say is usual for them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise, takewhile
from typing import Self

import numpy as np
from dateutil.relativedelta import relativedelta

from ..model.arrays import Flags, Floats, Integers
from ..model.overdispersion import Dispersion
from ..model.text.periods import Period
from .expected_counts import FEWEST_PERIODS, YEAR, YEARS_OF_HISTORY, CountModel, Forecast
from .record import Record, as_seconds, earlier, length_of

# A longer span has too few like it in the history, and goes by calendar months.
_LONGEST_STEP = 45
_MOST_STEPS = 160


@dataclass(frozen=True, eq=False)
class Groups:
    """The events of all dates, each with the number of its category or zone."""

    record: Record
    codes: Integers
    names: list[str]

    def counts(self, events: Flags) -> Floats:
        """Give the total, and then each group's count."""
        inside, size = self.codes[events], len(self.names)
        return np.array([len(inside), *np.bincount(inside, minlength=size)[:size]], np.float64)

    def counts_in(self, period: Period) -> Floats:
        return self.counts(self.record.within(period))

    def counts_in_each(self, periods: list[Period]) -> Floats:
        """Give a row of `counts` for each period. They must be in order, and not overlap."""
        ends = as_seconds([end for period in periods for end in (period.start, period.stop)])
        # An odd number of ends has passed while a period lasts.
        passed = np.searchsorted(ends, self.record.seconds, "right")
        size = max(len(self.names), 1)
        cells = ((passed >> 1) * size + self.codes)[passed & 1 == 1]
        counts = np.bincount(cells, minlength=len(periods) * size).reshape(-1, size)
        with_total = np.column_stack([counts.sum(axis=1), counts[:, : len(self.names)]])
        return with_total.astype(np.float64)

    def settled_counts_in(self, period: Period) -> Floats:
        """Give the counts that a test rests on, which leave out missing and filling days."""
        return self.counts(self.record.settled_in(period))


@dataclass(frozen=True, eq=False)
class Past:
    """The ordinary periods before a span, the latest first, with `Groups.counts` for each.

    They are as long as the span, or else months, of which it has `steps_in_span`. They depend on
    the span alone, so two counts get one verdict in whatever step they meet.
    """

    span: Period
    periods: list[Period]
    days: Floats
    counts: Floats
    steps_in_span: float

    @classmethod
    def before(cls, span: Period, groups: Groups) -> Self:
        record, length, unit = groups.record, (span.stop - span.start).days, span
        if length > _LONGEST_STEP:
            first = span.start.replace(day=1)
            unit = Period(first, first + relativedelta(months=1))
        ordinary = filter(record.is_ordinary, _steps_before(unit))
        periods = [period for period in ordinary if record.days(period)]
        days = np.array([record.days(period) for period in periods], dtype=np.float64)
        steps = 1 if unit == span else length / (YEAR / 12)
        return cls(span, periods, days, groups.counts_in_each(periods[::-1])[::-1], steps)

    @cached_property
    def middles(self) -> Floats:
        return np.array([middle_of(period) for period in self.periods])

    def dispersion(self) -> Dispersion | None:
        """Estimate that of the total and each group around their season and drift, if possible."""
        if len(self.periods) <= FEWEST_PERIODS:
            return None
        ages = (self.middles - middle_of(self.span)) / YEAR
        model = CountModel.of(ages, self.days, self.counts[:, 0], drift=True)
        successive = np.array([a.start == b.stop for a, b in pairwise(self.periods)])
        total, groups = (
            Dispersion.around_curve(
                counts, model.fitted, model.design, successive, self.steps_in_span
            )
            for counts in (self.counts[:, :1], self.counts[:, 1:])
        )
        return total.followed_by(groups)

    def dispersion_of_shares(self, base: Period) -> Dispersion | None:
        """Estimate that of the groups' shares within a base period, season and drift included."""
        inside = np.array([period.start >= base.start for period in self.periods], dtype=bool)
        return Dispersion.of_shares(self.counts[inside, 1:])

    def forecast(self, period: Period, days: float, column: int = 0) -> Forecast | None:
        """Forecast one column of the counts for a period of so many days, from the others."""
        if self.steps_in_span > 1:
            return None
        overlaps = [past.start < period.stop and past.stop > period.start for past in self.periods]
        apart = ~np.array(overlaps, dtype=bool)
        counts = self.counts[apart, column]
        return Forecast.of(self.middles[apart], self.days[apart], counts, middle_of(period), days)


@lru_cache(maxsize=64)
def _steps_before(unit: Period) -> tuple[Period, ...]:
    """Give the periods of one length that go back from a period through the years of history."""
    length, most_days = length_of(unit), YEARS_OF_HISTORY * YEAR + 1
    steps = (earlier(unit, length, back) for back in range(1, _MOST_STEPS + 1))
    return tuple(takewhile(lambda step: (unit.start - step.start).days <= most_days, steps))


def middle_of(period: Period) -> float:
    """Give a period's midpoint as a number of days, counted as `date.toordinal` does."""
    return (period.start.toordinal() + period.stop.toordinal()) / 2
