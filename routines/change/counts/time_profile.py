"""The `time_profile` routine."""

from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from ...inference.count_comparison import RateRatio
from ...inference.record import Record
from ...inference.significance import LEVEL, P_VALUE
from ...model.arrays import Floats, Integers, Times, without_noise
from ...model.contract.disclosure import Limits, Publish, blanked, with_hidden
from ...model.contract.fields import NEEDS_TIME, EventsField
from ...model.contract.results import SHARE, Heat, Result, Table, Value
from ...model.contract.routine import Output, Parameters, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.rows import Events, Precision, lacking_warnings, times_of
from ...model.data.study import Study
from ...model.errors import TooFewError
from ...model.overdispersion import Dispersion, pearson_dispersion
from ...model.text.arguments import Count, Listed, Number, Share, Weekday
from ...model.text.messages import Message, advise, say
from ...model.text.periods import WEEKDAYS, Period, weekday_of
from ...model.text.terms import term

_HOUR, _DAY, _WEEK = 3600, 86_400, 604_800
# 1 January 1970 was a Thursday.
_SINCE_MONDAY = 3 * _DAY
_SHIFT_HOURS = 4
_DEFAULT_HOURS = {0: say("midnight"), 12: say("noon")}


class TimeProfileParameters(Parameters):
    """Which events to place in the week."""

    points: Annotated[EventsField, NEEDS_TIME] = Field(description="The events.")
    aoristic: bool = Field(
        default=True, description="Spread each event up to its input's `end_time`, if it has one."
    )


@dataclass(frozen=True, eq=False)
class _Profile:
    """The events by weekday (rows) and hour. `spread` of them are shared among several hours."""

    n: int
    spread: int
    counts: Floats
    per_week: Floats
    weekday_p: Floats

    @property
    def by_hour(self) -> Floats:
        """The share of the events in each hour of the day."""
        return np.asarray(self.counts.sum(axis=0) / self.n)

    @property
    def by_day(self) -> Floats:
        """The events of an average week on each weekday, with 0 for one that is not on record."""
        return np.asarray(np.nan_to_num(self.per_week.sum(axis=1)))

    @property
    def spikes(self) -> list[int]:
        """Midnight and noon, if they stand out as stand-ins for an unknown time do."""
        return [hour for hour in _DEFAULT_HOURS if self._is_spike(hour)]

    def busiest_shift(self) -> tuple[int, float]:
        """Give the first of the busiest four hours and their share, with any spike levelled off."""
        known = self.by_hour
        for hour in self.spikes:
            known[hour] = self._beside(hour)
        if not known.any():
            known = self.by_hour
        known /= known.sum()
        shifts = np.sum([np.roll(known, -step) for step in range(_SHIFT_HOURS)], axis=0)
        first = int(without_noise(shifts).argmax())
        return first, float(shifts[first])

    def _is_spike(self, hour: int) -> bool:
        """Say whether an hour has clearly over a quarter more events than the hours beside it."""
        count = self.by_hour[hour] * self.n
        return bool(count - 1.25 * self._beside(hour) * self.n > 3 * np.sqrt(count))

    def _beside(self, hour: int) -> float:
        """Give the mean share of the hours on either side, less any that a selection emptied."""
        shares = self.by_hour[[hour - 1, hour + 1]]
        return float(shares.mean() if shares.all() else shares.max())


def time_profile(
    parameters: TimeProfileParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Count events by hour of the day and day of the week.

    An event known only to lie between two times, such as a burglary while nobody was home, is
    shared evenly among the hours between them (aoristic analysis, Ratcliffe 2002). A month has more
    of some weekdays than of others, so the chart is per week.
    """
    warnings: list[str] = []
    record = Record.of(parameters.points, warnings)
    starts, stops = _spans(record.events, parameters.aoristic, warnings)
    if not np.any(record.events.precision == Precision.CLOCK):
        if record.events.hour_only is not None:
            fix = advise("For the hours alone, use time_density with 'over: hour'.")
            raise TooFewError(say("No event has a day, and so a day of the week."), fix)
        raise TooFewError(say("No event has a time of day."))
    counts = _hours_of_the_week(starts, stops).reshape(7, 24)
    days = _days_observed(record)
    occurrences = np.bincount(weekday_of(days), minlength=7)[:, np.newaxis]
    per_week = counts / np.where(occurrences > 0, occurrences, np.nan)
    weekday_p = _weekday_p(counts.sum(axis=1), days, starts)
    profile = _Profile(len(starts), int((stops > starts + 1).sum()), counts, per_week, weekday_p)
    return _result(profile, warnings)


def _result(profile: _Profile, warnings: list[str]) -> Result:
    frame = pd.DataFrame(
        {
            "weekday": np.repeat(WEEKDAYS, 24),
            "hour": np.tile(np.arange(24), 7),
            "count": profile.counts.ravel(),
            "per_week": profile.per_week.ravel(),
        }
    )
    (first, share), day = profile.busiest_shift(), int(without_noise(profile.by_day).argmax())
    for spike in profile.spikes:
        hour = _DEFAULT_HOURS[spike]
        warnings.append(
            say("The hour from {hour} stands out. Unknown times are often recorded so.", hour=hour)
        )
    title = say("Events per week, by day and hour")
    if profile.spread:
        title = say("Events per week, by day and hour, shared between start and end")
    chart = Heat(title, "hours", "hour", "weekday", "per_week", say("Events per week"))
    return Result(
        values={
            "n": Value(profile.n, "events"),
            "n_spread": Value(profile.spread, "events", reveals=(profile.n - profile.spread,)),
            "peak_start": Value(first),
            "peak_share": Value(share, SHARE),
            "peak_weekday": Value(term(WEEKDAYS[day])),
            "peak_weekday_p": Value(float(profile.weekday_p[day]), P_VALUE),
        },
        tables={"hours": Table(frame, units={"count": "events", "per_week": "events"})},
        charts={"week": chart},
        findings=[_hours_finding(profile), _weekday_finding(profile)],
        warnings=warnings,
    )


def _hours_finding(profile: _Profile) -> Message:
    first, share = profile.busiest_shift()
    spikes = [_DEFAULT_HOURS[hour] for hour in profile.spikes]
    return say(
        "The busiest four hours are {first} to {last}, with {share} of the events[, leaving out "
        "the excess at {spikes}].",
        first=time(first),
        last=time((first + _SHIFT_HOURS - 1) % 24, 59),
        share=Share(min(share, 1)),
        spikes=Listed(spikes) if spikes else None,
    )


def _weekday_finding(profile: _Profile) -> Message:
    busy = profile.weekday_p <= LEVEL
    if not busy.any():
        return say("No day of the week is clearly busier than the others.")
    others = ~busy & ~np.isnan(profile.per_week[:, 0])
    return say(
        "{days!c} are busier than the other days, with {daily} events a day against {usual}.",
        days=Listed(Weekday(day) for day in np.flatnonzero(busy).tolist()),
        daily=Number(float(profile.by_day[busy].mean())),
        usual=Number(float(profile.by_day[others].mean())),
    )


def _for_the_public(
    result: Result, parameters: TimeProfileParameters, study: Study, limits: Limits
) -> Result | None:
    """Withhold the hours with small counts, and the peaks that are sums over them."""
    table = result.tables["hours"]
    frame = table.frame
    if result.values["n_spread"].amount:
        # The fractions would show when a spread event began and ended.
        whole = frame["count"].round()
        per_week = (frame["per_week"] * whole / frame["count"]).fillna(frame["per_week"])
        frame = frame.assign(count=whole, per_week=per_week)
        result = with_hidden(result, "peak_share")
    hidden = limits.hidden_rows(frame["count"])
    if hidden.all():
        return None
    # A count per week can be under the minimum without being a count.
    frame = blanked(frame, hidden, ["count", "per_week"])
    result = replace(result, tables={"hours": Table(frame, units={"count": "events"})})
    if not hidden.any():
        return result
    # The peaks are sums over hidden hours too.
    result = with_hidden(result, "peak_start", "peak_share", "peak_weekday", "peak_weekday_p")
    return replace(result, findings=[])


def _spans(points: Events, aoristic: bool, warnings: list[str]) -> tuple[Integers, Integers]:
    """Give the first second at which each event can have happened, and the one after its last.

    Seconds count from a Monday. An event with neither a clock time nor an end is left out.
    """
    times, precision = times_of(points)
    starts = times.astype(np.int64)
    stops, ranged = starts + 1, np.zeros(len(points), dtype=bool)
    if aoristic and points.end is not None:
        ends, given = points.end.astype(np.int64), ~np.isnat(points.end)
        if backwards := int((given & (ends < starts)).sum()):
            n = Count(backwards)
            warnings.append(
                say("Only the start counts for {n:# event|# events} with an end before it.", n=n)
            )
        ranged = given & (ends > starts) & (precision >= Precision.DAY)
        stops[ranged] = ends[ranged]
    usable = ranged | (precision == Precision.CLOCK)
    if usable.any():
        warnings += lacking_warnings(~usable, Precision.CLOCK)
    return starts[usable] + _SINCE_MONDAY, stops[usable] + _SINCE_MONDAY


def _hours_of_the_week(starts: Integers, stops: Integers) -> Floats:
    """Count the events in each of a week's 168 hours, sharing each evenly from start to stop."""
    instant = stops == starts + 1
    counts = np.bincount(starts[instant] % _WEEK // _HOUR, minlength=168).astype(np.float64)
    ends = np.array([starts[~instant], stops[~instant]])
    ends = ends[:, np.lexsort(ends)]
    for hour in range(168):
        # How many seconds of this hour of the week have passed by each end.
        passed = ends // _WEEK * _HOUR + np.clip(ends % _WEEK - hour * _HOUR, 0, _HOUR)
        counts[hour] += ((passed[1] - passed[0]) / (ends[1] - ends[0])).sum()
    return counts


def _days_observed(record: Record) -> Times:
    """Give the days on which an event would be among these, had there been one."""
    first, last = record.span
    if (selected := record.coverage.selected) is not None:
        first, last = map(datetime.fromisoformat, (selected.first, selected.last))
    return record.coverage.observed_in(Period.parse(f"{first.date()}..{last.date()}"))


def _daily_dispersion(days: Times, starts: Integers) -> Dispersion | None:
    """Estimate the dispersion of the days' counts around each week's and each weekday's level."""
    weekday, number = weekday_of(days), days.astype(np.int64) + _SINCE_MONDAY // _DAY
    share = np.bincount(weekday, minlength=7) / max(len(days), 1)
    dates = np.sort(starts // _DAY)
    daily = np.searchsorted(dates, number, "right") - np.searchsorted(dates, number)
    week = np.unique(number // 7, return_inverse=True)[1]
    usual = (np.bincount(weekday, daily, 7) / np.maximum(share, 1e-300))[weekday]
    week_factors = np.bincount(week, daily) / np.maximum(np.bincount(week, usual), 1e-300)
    expected = usual * week_factors[week]
    used = expected > 0
    df = int(used.sum()) - len(np.unique(week[used])) - len(np.unique(weekday[used])) + 1
    if df <= 0:
        return None
    return Dispersion.single(pearson_dispersion(daily[used].astype(float), expected[used], df), df)


def _weekday_p(totals: Floats, days: Times, starts: Integers) -> Floats:
    """Test each weekday for more events than the others, with Bonferroni's correction."""
    share = np.bincount(weekday_of(days), minlength=7) / max(len(days), 1)
    dispersion = _daily_dispersion(days, starts)
    p = np.ones(7)
    for day in np.flatnonzero((totals > share * totals.sum()) & (share > 0) & (share < 1)):
        own, exposures = totals[day : day + 1], (share[day], 1 - share[day])
        p[day] = RateRatio.of(own, totals.sum() - own, exposures, dispersion).p[0] / 2
    return np.minimum(p * max(int((share > 0).sum()), 1), 1)


TIME_PROFILE = Routine(
    time_profile,
    outputs=(
        Output("value", "n", "Events placed."),
        Output("value", "n_spread", "Those shared between a start and an end."),
        Output("value", "peak_start", "The first hour of the busiest four."),
        Output("value", "peak_share", "Their share of the events."),
        Output(
            "value", "peak_weekday", "The weekday with the most events per day, if only by luck."
        ),
        Output("value", "peak_weekday_p", "The p-value of its being busier than the others."),
        Output(
            "table", "hours", "Each `weekday` and `hour`, with its `count` and that `per_week`."
        ),
    ),
    public=Publish(
        values=("n", "n_spread", "peak_start", "peak_share", "peak_weekday", "peak_weekday_p"),
        tables={"hours": ("weekday", "hour", "count", "per_week")},
        findings=True,
        rule=_for_the_public,
    ),
)
