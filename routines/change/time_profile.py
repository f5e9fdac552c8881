"""The `time_profile` routine."""

from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.record import Record
from ..model.arguments import Count, Number, Share, Weekday
from ..model.arrays import Floats, Integers, without_noise
from ..model.contract import Output, Parameters, Routine
from ..model.data import Events, Precision, lacking_warnings
from ..model.disclosure import Limits, Publish, blanked, with_hidden
from ..model.errors import TooFewError
from ..model.fields import NEEDS_TIME, EventsField
from ..model.messages import advise, say
from ..model.periods import WEEKDAYS, Period, weekday_of
from ..model.results import SHARE, Heat, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study

_HOUR, _DAY, _WEEK = 3600, 86_400, 604_800
# 1 January 1970 was a Thursday.
_SINCE_MONDAY = 3 * _DAY
_SHIFT_HOURS = 4


class TimeProfileParameters(Parameters):
    """Which events to place in the week."""

    points: Annotated[EventsField, NEEDS_TIME] = Field(description="The events.")
    aoristic: bool = Field(
        default=True, description="Spread each event up to its input's `end_time`, if it has one."
    )


@dataclass(frozen=True, eq=False)
class _Profile:
    """The events of each weekday and hour. `spread` of them are shared among several hours."""

    n: int
    spread: int
    counts: Floats
    per_week: Floats

    @property
    def by_hour(self) -> Floats:
        return np.asarray(self.counts.sum(axis=0) / self.n)

    def busiest_shift(self) -> tuple[int, float]:
        """Give its first hour and its share of the events."""
        shifts = np.sum([np.roll(self.by_hour, -step) for step in range(_SHIFT_HOURS)], axis=0)
        first = int(without_noise(shifts).argmax())
        return first, float(shifts[first])

    def busiest_day(self) -> tuple[int, float]:
        by_day = np.nan_to_num(self.per_week.sum(axis=1))
        day = int(without_noise(by_day).argmax())
        return day, float(by_day[day])

    def is_spike(self, hour: int) -> bool:
        before, count, after = self.by_hour[[hour - 1, hour, hour + 1]] * self.n
        return bool(count - 1.25 * (before + after) / 2 > 3 * np.sqrt(count))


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
    occurrences = _weekdays_observed(record)[:, np.newaxis]
    per_week = counts / np.where(occurrences > 0, occurrences, np.nan)
    profile = _Profile(len(starts), int((stops > starts + 1).sum()), counts, per_week)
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
    (first, share), (day, daily) = profile.busiest_shift(), profile.busiest_day()
    warnings += [
        say("The hour from {hour} stands out. Unknown times are often recorded so.", hour=name)
        for hour, name in ((0, say("midnight")), (12, say("noon")))
        if profile.is_spike(hour)
    ]
    title = say("Events per week, by day and hour")
    if profile.spread:
        title = say("Events per week, by day and hour, shared between start and end")
    finding = say(
        "The busiest four hours are {first} to {last}, with {share} of the events. {day} had the "
        "most: {daily} a day.",
        first=time(first),
        last=time((first + _SHIFT_HOURS - 1) % 24, 59),
        share=Share(min(share, 1)),
        day=Weekday(day),
        daily=Number(daily),
    )
    return Result(
        values={
            "n": Value(profile.n, "events"),
            "n_spread": Value(profile.spread, "events", reveals=(profile.n - profile.spread,)),
            "peak_start": Value(first),
            "peak_share": Value(share, SHARE),
            "peak_weekday": Value(WEEKDAYS[day]),
        },
        tables={"hours": Table(frame, units={"count": "events", "per_week": "events"})},
        charts={
            "week": Heat(title, "hours", "hour", "weekday", "per_week", say("Events per week"))
        },
        findings=[finding],
        warnings=warnings,
    )


def _for_the_public(
    result: Result, parameters: TimeProfileParameters, study: Study, limits: Limits
) -> Result | None:
    table = result.tables["hours"]
    frame = table.frame
    if result.values["n_spread"].amount:
        # The fractions would show when a spread event began and ended.
        whole = frame["count"].round()
        frame = frame.assign(
            count=whole,
            per_week=(frame["per_week"] * whole / frame["count"]).fillna(frame["per_week"]),
        )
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
    return replace(with_hidden(result, "peak_start", "peak_share", "peak_weekday"), findings=[])


def _spans(points: Events, aoristic: bool, warnings: list[str]) -> tuple[Integers, Integers]:
    """Give the seconds in which each event can have happened, counted from a Monday."""
    assert points.time is not None and points.precision is not None
    starts = points.time.astype(np.int64)
    stops, ranged = starts + 1, np.zeros(len(points), dtype=bool)
    if aoristic and points.end is not None:
        ends, given = points.end.astype(np.int64), ~np.isnat(points.end)
        if backwards := int((given & (ends < starts)).sum()):
            warnings.append(
                say(
                    "Only the start counts for {n:# event|# events} with an end before it.",
                    n=Count(backwards),
                )
            )
        ranged = given & (ends > starts) & (points.precision >= Precision.DAY)
        stops[ranged] = ends[ranged]
    usable = ranged | (points.precision == Precision.CLOCK)
    if usable.any():
        warnings += lacking_warnings(~usable, Precision.CLOCK)
    return starts[usable] + _SINCE_MONDAY, stops[usable] + _SINCE_MONDAY


def _hours_of_the_week(starts: Integers, stops: Integers) -> Floats:
    instant = stops == starts + 1
    counts = np.bincount(starts[instant] % _WEEK // _HOUR, minlength=168).astype(np.float64)
    ends = np.array([starts[~instant], stops[~instant]])
    ends = ends[:, np.lexsort(ends)]
    for hour in range(168):
        # How many seconds of this hour of the week have passed by each end.
        passed = ends // _WEEK * _HOUR + np.clip(ends % _WEEK - hour * _HOUR, 0, _HOUR)
        counts[hour] += ((passed[1] - passed[0]) / (ends[1] - ends[0])).sum()
    return counts


def _weekdays_observed(record: Record) -> Floats:
    first, last = record.span
    if (selected := record.coverage.selected) is not None:
        first, last = map(datetime.fromisoformat, (selected.first, selected.last))
    days = record.coverage.observed_in(Period.parse(f"{first.date()}..{last.date()}"))
    return np.bincount(weekday_of(days), minlength=7).astype(np.float64)


TIME_PROFILE = Routine(
    time_profile,
    outputs=(
        Output("value", "n", "Events placed."),
        Output("value", "n_spread", "Those shared between a start and an end."),
        Output("value", "peak_start", "The first hour of the busiest four."),
        Output("value", "peak_share", "Their share of the events."),
        Output("value", "peak_weekday", "The weekday with the most events per day."),
        Output(
            "table", "hours", "Each `weekday` and `hour`, with its `count` and that `per_week`."
        ),
    ),
    public=Publish(
        values=("n", "n_spread", "peak_start", "peak_share", "peak_weekday"),
        tables=("hours",),
        findings=True,
        rule=_for_the_public,
    ),
)
