"""The `time_profile` routine."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.record import Record
from ..model.arrays import Floats, Integers
from ..model.contract import Output, Parameters, Routine
from ..model.data import Points, Precision
from ..model.errors import TooFewError
from ..model.fields import NEEDS_TIME, PointsField
from ..model.periods import WEEKDAYS, Period, weekday_of
from ..model.phrases import counted, number, percent
from ..model.results import SHARE, Heat, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study

_HOUR, _DAY, _WEEK = 3600, 86_400, 604_800
# 1 January 1970 was a Thursday.
_SINCE_MONDAY = 3 * _DAY
_SHIFT_HOURS = 4


class TimeProfileParameters(Parameters):
    """Which events to place in the week."""

    points: Annotated[PointsField, NEEDS_TIME] = Field(description="The events.")
    aoristic: bool = Field(
        default=True, description="Spread each event up to its input's `end_time`, if it has one."
    )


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
    starts, stops = _spans(record.points, parameters.aoristic, warnings)
    if not np.any(record.points.precision == Precision.CLOCK):
        raise TooFewError("No event has a time of day.")
    counts = _hours_of_the_week(starts, stops).reshape(7, 24)
    occurrences = _weekdays_observed(record)[:, np.newaxis]
    per_week = counts / np.where(occurrences > 0, occurrences, np.nan)
    frame = pd.DataFrame(
        {
            "weekday": np.repeat(WEEKDAYS, 24),
            "hour": np.tile(np.arange(24), 7),
            "count": counts.ravel(),
            "per_week": per_week.ravel(),
        }
    )
    by_hour, by_day = counts.sum(axis=0) / len(starts), np.nan_to_num(per_week.sum(axis=1))
    shifts = np.sum([np.roll(by_hour, -step) for step in range(_SHIFT_HOURS)], axis=0)
    first, day = int(shifts.round(12).argmax()), int(by_day.round(9).argmax())
    for hour, name in ((0, "midnight"), (12, "noon")):
        beside = (by_hour[hour - 1] + by_hour[hour + 1]) / 2
        if (by_hour[hour] - 1.25 * beside) * len(starts) > 3 * np.sqrt(by_hour[hour] * len(starts)):
            warnings.append(
                f"The hour from {name} stands out. Unknown times are often recorded so."
            )
    spread = int((stops > starts + 1).sum())
    title = "Events per week, by day and hour" + (
        ", shared between start and end" if spread else ""
    )
    return Result(
        values={
            "n": Value(len(starts), "events"),
            "n_spread": Value(spread, "events"),
            "peak_start": Value(first),
            "peak_share": Value(float(shifts[first]), SHARE),
            "peak_weekday": Value(WEEKDAYS[day]),
        },
        tables={"hours": Table(frame, units={"count": "events", "per_week": "events"})},
        charts={"week": Heat(title, "hours", "hour", "weekday", "per_week", "Events per week")},
        findings=[
            f"The busiest four hours are {first:02}:00 to "
            f"{(first + _SHIFT_HOURS - 1) % 24:02}:59, with "
            f"{percent(min(shifts[first], 1))} of the events. {WEEKDAYS[day]}s had the most: "
            f"{number(by_day[day])} a day."
        ],
        warnings=warnings,
    )


def _spans(points: Points, aoristic: bool, warnings: list[str]) -> tuple[Integers, Integers]:
    """Give the seconds in which each event can have happened, counted from a Monday."""
    assert points.time is not None and points.precision is not None
    starts = points.time.astype(np.int64)
    stops, ranged = starts + 1, np.zeros(len(points), dtype=bool)
    if aoristic and points.end is not None:
        ends, given = points.end.astype(np.int64), ~np.isnat(points.end)
        if backwards := int((given & (ends < starts)).sum()):
            warnings.append(
                f"Only the start counts for {counted(backwards, 'event')} with an end before it."
            )
        ranged = given & (ends > starts) & (points.precision >= Precision.DAY)
        stops[ranged] = ends[ranged]
    usable = ranged | (points.precision == Precision.CLOCK)
    if usable.any() and not usable.all():
        warnings.append(f"Left out {counted(int((~usable).sum()), 'event')} with no time of day.")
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
    if record.coverage.selected is not None:
        first, last = (Period.parse(day).start for day in record.coverage.selected[:2])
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
)
