"""Comparing the counts of groups in two periods, for `compare_periods` and `compstat`."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from dateutil.relativedelta import relativedelta

from ...inference.count_comparison import RateRatio, detectable_rise
from ...inference.expected_counts import FEWEST_PERIODS
from ...inference.history import Groups, Past
from ...inference.record import earlier, length_of
from ...inference.significance import corrected
from ...model.arrays import Flags, Floats, Integers, without_noise
from ...model.contract.results import ALL, Verdict
from ...model.overdispersion import Dispersion
from ...model.text.arguments import Number, Part
from ...model.text.messages import Message, say
from ...model.text.periods import Period
from .spans import YearStart, a_year_before

Comparison = Literal["previous", "last_year", "year_to_date", "usual"]

# Zones are not compared if the share of the events that is in none has moved by more than this,
# at this level.
_UNPLACED_JUMP, _UNPLACED_LEVEL = 0.05, 0.001
_YEAR = relativedelta(years=1)
DISPERSION_UNKNOWN = say(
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


def derivable_counts(groups: Groups, periods: list[Period]) -> Floats:
    """Give a row of counts for each stretch between the ends of some overlapping periods.

    A reader can work these out by subtracting one period from another.
    """
    inside = np.array([groups.record.within(period) for period in periods])
    piece = 2 ** np.arange(len(periods)) @ inside  # One bit for each period that holds the event.
    # The changes are worked out from the settled days, so those are pieces of their own.
    piece[~groups.record.on_settled_days] *= 2 ** len(periods)
    pieces = np.unique(piece[piece > 0]).tolist() or [1]
    return np.array([groups.counts(piece == number) for number in pieces])


@dataclass(frozen=True, eq=False)
class Compared:
    """Two periods, with a row for the total and one for each group.

    `detectable_rise` is the least that would be significant in a typical group. Without a
    `known_dispersion`, the counts were tested as Poisson. With a `doubt`, zones are not compared.
    """

    now: Period
    before: Period
    frame: pd.DataFrame
    detectable_rise: float | None
    known_dispersion: bool
    doubt: Message | None = None

    @property
    def warnings(self) -> list[str]:
        return [] if self.known_dispersion else [DISPERSION_UNKNOWN]


@dataclass(frozen=True, eq=False)
class Comparer:
    """Compares the span of a `Past` with earlier periods. The total is tested by itself.

    If the groups are zones, `unplaced` marks the events that could not be put in one. Arrays of
    counts have the total first, and then the groups.
    """

    groups: Groups
    past: Past
    level: float
    unplaced: Flags | None

    @classmethod
    def of(cls, groups: Groups, span: Period, level: float, unplaced: Flags | None) -> Self:
        return cls(groups, Past.before(span, groups), level, unplaced)

    def with_period(self, period: Period) -> Compared:
        """Compare the events per day of the total and each group with an earlier period's."""
        groups, span = self.groups, self.past.span
        now, before = groups.settled_counts_in(span), groups.settled_counts_in(period)
        days = groups.record.days(span), groups.record.days(period)
        history = self.past.dispersion()
        of_total = history.take([0]) if history else Dispersion.poisson(1)
        estimate = self._group_dispersion(now, before, history and history.take(slice(1, None)))
        of_groups = estimate or Dispersion.poisson(len(now) - 1)
        dispersion = of_total.followed_by(of_groups)
        test = RateRatio.of(now, before, days, dispersion)
        rose = now / days[0] > before / days[1]
        counts = groups.counts_in(period).astype(np.int64)
        frame = self._frame(period, counts, test, dispersion, rose, now + before > 0)
        changed = frame["verdict"] != Verdict.NOT_SIGNIFICANT
        frame["base_verdict"] = self._base_verdicts(period, before, changed)
        rise = self._detectable_rise(now, before, days, of_groups)
        return self._unless_unplaced(Compared(span, period, frame, rise, estimate is not None))

    def with_usual(self, base: Period) -> Compared | None:
        """Set each group against its share of the base, and the total against its forecast.

        Give None if there is too little history for either.
        """
        groups, span = self.groups, self.past.span
        now, before = groups.settled_counts_in(span), groups.settled_counts_in(base)
        forecast = self.past.forecast(span, groups.record.days(span))
        has_shares = bool(groups.names and now[0] and before[0])
        if forecast is None and not has_shares:
            return None
        # Its rows are the expected counts, and then the four fields of a RateRatio.
        figures = np.full((5, len(now)), np.nan)
        of_total, of_groups = Dispersion.single(np.nan, np.inf), Dispersion.poisson(len(now) - 1)
        rise, known = None, True
        if forecast is not None:
            low, high = forecast.band(self.level)
            ratios = [now[0] / n if n else np.nan for n in (forecast.mean, high, low)]
            figures[:, 0] = forecast.mean, *ratios, forecast.p(now[0])
            of_total = Dispersion.single(forecast.variance / forecast.mean, np.inf)
        if has_shares:
            estimate = self._group_dispersion(now, before, self.past.dispersion_of_shares(base))
            of_groups, known = estimate or of_groups, estimate is not None
            test = RateRatio.of_shares(now[1:], before[1:], of_groups)
            usual = before[1:] * now[0] / before[0]
            figures[:, 1:] = usual, test.ratio, test.low, test.high, test.p
            rise = self._detectable_rise(now, before, (now[0], before[0]), of_groups)
        expected, test = figures[0], RateRatio(*figures[1:])
        dispersion = of_total.followed_by(of_groups)
        frame = self._frame(base, expected, test, dispersion, now > expected, now + before > 0)
        return self._unless_unplaced(Compared(span, base, frame, rise, known))

    def _unless_unplaced(self, compared: Compared) -> Compared:
        """Withdraw the zones' verdicts if the share of events that are in no zone has jumped.

        Rows that still wait for their position would read as a fall in every zone.
        """
        if self.unplaced is None:
            return compared
        inside = map(self.groups.record.within, (compared.now, compared.before))
        now, before = (Part(int(self.unplaced[i].sum()), max(int(i.sum()), 1)) for i in inside)
        counts = np.array([[now.part], [before.part]], dtype=np.float64)
        p = RateRatio.of(counts[0], counts[1], (now.whole, before.whole)).p[0]
        if abs(now.share - before.share) <= _UNPLACED_JUMP or p >= _UNPLACED_LEVEL:
            return compared
        doubt = say(
            "The zones are not compared, since {now} of the events of {span} could not be "
            "placed in one, against {before} in {period}.",
            now=now,
            span=compared.now,
            before=before,
            period=compared.before,
        )
        compared.frame.loc[1:, "verdict"] = Verdict.NOT_COMPARABLE
        return replace(compared, detectable_rise=None, doubt=doubt)

    def _group_dispersion(
        self, now: Floats, before: Floats, history: Dispersion | None
    ) -> Dispersion | None:
        """Give the groups' dispersion from their history, and for zones from their changes too.

        Zones are alike enough for their changes to show what is usual. Categories are not.
        """
        if self.unplaced is None:
            return history
        return Dispersion.between_zones(now[1:], before[1:], history)

    def _detectable_rise(
        self, now: Floats, before: Floats, exposures: tuple[float, float], dispersion: Dispersion
    ) -> float | None:
        """Give the rise that a typical group would need to stand out alone among them all."""
        tests = max(int((now + before > 0)[1:].sum()), 1)
        return detectable_rise(before[1:], exposures, dispersion, self.level / tests)

    def _base_verdicts(self, period: Period, counts: Floats, changed: pd.Series) -> pd.Series:
        """Test the earlier period against its own forecast: its total, and the changed groups."""
        verdicts = pd.Series([Verdict.NOT_SIGNIFICANT] * len(counts), dtype="str")
        for row in sorted({0, *np.flatnonzero(changed).tolist()}):
            forecast = self.past.forecast(period, self.groups.record.days(period), row)
            if forecast is not None and forecast.p(counts[row]) <= self.level:
                verdicts[row] = Verdict.UP if counts[row] > forecast.mean else Verdict.DOWN
        return verdicts

    def _frame(
        self,
        period: Period,
        before: Floats | Integers,
        test: RateRatio,
        dispersion: Dispersion,
        rose: Flags,
        has_events: Flags,
    ) -> pd.DataFrame:
        """Tabulate a test. The groups that have events are corrected for their number."""
        groups, span = self.groups, self.past.span
        now = groups.counts_in(span).astype(np.int64)
        adjusted = np.r_[test.p[0], corrected(np.where(has_events, test.p, np.nan)[1:], "fdr")]
        direction = np.where(rose, Verdict.UP, Verdict.DOWN)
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
                "dispersion": np.maximum(dispersion.factor, 1),
                "p": test.p,
                "p_adjusted": adjusted,
                "verdict": np.where(adjusted <= self.level, direction, Verdict.NOT_SIGNIFICANT),
                "rank": np.r_[0, np.argsort(order) + 1],
            }
        )
