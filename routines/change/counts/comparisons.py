"""The counting and testing behind `compare_periods`."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from dateutil.relativedelta import relativedelta

from ...inference.count_comparison import RateRatio, least_rise
from ...inference.expected_counts import FEWEST_PERIODS
from ...inference.history import Groups, Past
from ...inference.record import earlier, length_of
from ...inference.significance import corrected
from ...model.arrays import Flags, Floats, Integers, without_noise
from ...model.overdispersion import Swings
from ...model.text.arguments import Number, Part
from ...model.text.messages import Message, say
from ...model.text.periods import Period
from .spans import YearStart, a_year_before

Comparison = Literal["previous", "last_year", "year_to_date", "usual"]

ALL, CHANCE, UNFIT = "(all)", "not significant", "not comparable"
# Zones are not compared if the share of the events that is in none has moved by more than this.
_LOST = 0.05
_YEAR = relativedelta(years=1)
SWINGS_UNKNOWN = say(
    "With under {n} earlier periods, the usual swings are unknown, so a change "
    "stands out more easily than it should.",
    n=Number(FEWEST_PERIODS + 1),
)


def spans_of(
    name: Comparison, period: Period, align: str | None, year_start: YearStart
) -> tuple[Period, Period]:
    """Give the later and the earlier period of a comparison."""
    if name == "previous":
        return period, earlier(period, length_of(period))
    if name == "usual":
        return period, Period(earlier(period, _YEAR).start, period.start)
    if name == "last_year":
        if align == "weeks":
            return period, earlier(period, relativedelta(weeks=52))
        return period, a_year_before(period)
    return (year := year_start.year_to(period.stop)), a_year_before(year)


def pieces(groups: Groups, periods: list[Period]) -> Floats:
    """Count between the periods' ends, since subtracting one period from another gives these."""
    inside = np.array([groups.record.within(period) for period in periods])
    # The changes are worked out from the settled days, so those are pieces of their own.
    piece = (2 ** np.arange(len(periods)) @ inside) * np.where(
        groups.record.on_settled_days, 1, 2 ** len(periods)
    )
    return np.array(
        [groups.counts(piece == n) for n in np.unique(piece[piece > 0]).tolist() or [1]]
    )


@dataclass(frozen=True, eq=False)
class Compared:
    """Two periods, with a row for the total and one for each group.

    `least_rise` is the rise at which a typical group would stand out. With a `doubt`, the zones
    are not compared.
    """

    now: Period
    before: Period
    frame: pd.DataFrame
    least_rise: float | None
    doubt: Message | None = None


@dataclass(frozen=True, eq=False)
class Comparer:
    """Compares the span of a `Past` with earlier ones. The total is tested by itself.

    If the groups are zones, `unplaced` marks the events that could not be put in one.
    """

    groups: Groups
    past: Past
    level: float
    unplaced: Flags | None

    @classmethod
    def of(cls, groups: Groups, span: Period, level: float, unplaced: Flags | None) -> Self:
        return cls(groups, Past.before(span, groups), level, unplaced)

    def with_period(self, period: Period, warnings: list[str]) -> Compared:
        groups, span = self.groups, self.past.span
        now, before = groups.tested_in(span), groups.tested_in(period)
        days = groups.record.days(span), groups.record.days(period)
        known = self.past.swings()
        swings = known or Swings.poisson(len(now))
        of_groups = self._or_spread(swings.take(slice(1, None)), now, before, known, warnings)
        swings = Swings.joined(swings.take([0]), of_groups)
        test = RateRatio.of(now, before, days, swings)
        rose = now / days[0] > before / days[1]
        counts = groups.counts_in(period).astype(np.int64)
        frame = self._frame(period, counts, test, swings, rose, now + before > 0)
        frame["before_was"] = self._how_unusual(period, before, frame["verdict"] != CHANCE)
        return self._compared(period, frame, self._least_rise(now, before, days, of_groups))

    def with_usual(self, base: Period, warnings: list[str]) -> Compared | None:
        """Set each group against its share of the base, and the total against its forecast."""
        groups, span = self.groups, self.past.span
        now, before = groups.tested_in(span), groups.tested_in(base)
        forecast = self.past.forecast(span, groups.record.days(span))
        shared = bool(groups.names and now[0] and before[0])
        if forecast is None and not shared:
            return None
        rows, swings = np.full((5, len(now)), np.nan), Swings.poisson(len(now) - 1)
        if forecast is not None:
            low, high = forecast.band(self.level)
            ratios = [now[0] / n if n else np.nan for n in (forecast.mean, high, low)]
            rows[:, 0] = forecast.mean, *ratios, forecast.p(now[0])
        if shared:
            known = self.past.swings_of_shares(base)
            swings = self._or_spread(known or swings, now, before, known, warnings)
            test = RateRatio.of_shares(now[1:], before[1:], swings)
            rows[:, 1:] = before[1:] * now[0] / before[0], test.ratio, test.low, test.high, test.p
        of_total = np.nan if forecast is None else forecast.variance / forecast.mean
        with_total = Swings.joined(Swings(np.array([of_total]), np.array([np.inf])), swings)
        frame = self._frame(
            base, rows[0], RateRatio(*rows[1:]), with_total, now > rows[0], now + before > 0
        )
        rise = self._least_rise(now, before, (now[0], before[0]), swings) if shared else None
        return self._compared(base, frame, rise)

    def _compared(self, period: Period, frame: pd.DataFrame, rise: float | None) -> Compared:
        """Rows that still wait for their position would read as a fall in every zone."""
        span = self.past.span
        if self.unplaced is not None:
            inside = (self.groups.record.within(each) for each in (span, period))
            now, before = (Part(int(self.unplaced[i].sum()), max(int(i.sum()), 1)) for i in inside)
            lost = np.array([[now.part], [before.part]], dtype=np.float64)
            p = RateRatio.of(lost[0], lost[1], (now.whole, before.whole)).p[0]
            if abs(now.share - before.share) > _LOST and p < 0.001:
                doubt = say(
                    "The zones are not compared, since {now} of the events of {span} could not be "
                    "placed in one, against {before} in {period}.",
                    now=now,
                    span=span,
                    before=before,
                    period=period,
                )
                frame.loc[1:, "verdict"] = UNFIT
                return Compared(span, period, frame, None, doubt)
        return Compared(span, period, frame, rise)

    def _or_spread(
        self, swings: Swings, now: Floats, before: Floats, known: Swings | None, warnings: list[str]
    ) -> Swings:
        """Zones are alike enough for their changes to show what is usual. Categories are not."""
        spread = (
            swings.with_spread(now[1:], before[1:], known is not None)
            if self.unplaced is not None
            else None
        )
        if known is None and spread is None:
            warnings.append(SWINGS_UNKNOWN)
        return spread or swings

    def _least_rise(
        self, now: Floats, before: Floats, exposures: tuple[float, float], swings: Swings
    ) -> float | None:
        tests = max(int((now + before > 0)[1:].sum()), 1)
        return least_rise(before[1:], exposures, swings, self.level / tests)

    def _how_unusual(self, period: Period, counts: Floats, changed: pd.Series) -> pd.Series:
        """Judge the earlier period itself: its total, and the groups that have changed since."""
        words = pd.Series([""] * len(counts), dtype="str")
        for row in sorted({0, *np.flatnonzero(changed).tolist()}):
            forecast = self.past.forecast(period, self.groups.record.days(period), row)
            if forecast is not None and forecast.p(counts[row]) <= self.level:
                words[row] = "busy" if counts[row] > forecast.mean else "quiet"
        return words

    def _frame(
        self,
        period: Period,
        before: Floats | Integers,
        test: RateRatio,
        swings: Swings,
        rose: Flags,
        has_events: Flags,
    ) -> pd.DataFrame:
        groups, span = self.groups, self.past.span
        now = groups.counts_in(span).astype(np.int64)
        adjusted = np.r_[test.p[0], corrected(np.where(has_events, test.p, np.nan)[1:], "fdr")]
        order = np.lexsort((-now[1:], without_noise(test.p[1:])))
        return pd.DataFrame(
            {
                "group": pd.Series([ALL, *groups.names], dtype="str"),
                "count": now,
                "before": before,
                "difference": now - before,
                "days": groups.record.days(span),
                "days_before": groups.record.days(period),
                "change": test.ratio - 1,
                "low": test.low - 1,
                "high": test.high - 1,
                "dispersion": np.maximum(swings.dispersion, 1),
                "p": test.p,
                "p_adjusted": adjusted,
                "verdict": np.where(adjusted <= self.level, np.where(rose, "up", "down"), CHANCE),
                "rank": np.r_[0, np.argsort(order) + 1],
            }
        )
