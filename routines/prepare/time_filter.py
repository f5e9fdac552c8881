"""Choosing events by time, without guessing at times that the data does not give."""

from datetime import date, timedelta

import numpy as np

from ..core.arrays import Flags, Times
from ..core.data import Points, Precision
from ..core.errors import DataError
from ..core.periods import Period, day_label
from ..core.phrases import counted
from .clock import WEEKDAYS

# A gap in which this many events were due is missing data, not a quiet spell.
_EVENTS_DUE_IN_A_GAP = 10


def matches_time(
    points: Points,
    period: Period | None,
    hours: list[int] | None,
    weekdays: list[str] | None,
    warnings: list[str],
) -> Flags:
    if points.time is None or points.precision is None:
        raise DataError(
            "These points have no time.", "Name the time column with time: on the input."
        )
    time, precision = points.time, points.precision
    keep = precision > Precision.NONE
    if untimed := int((~keep).sum()):
        warnings.append(f"Left out {counted(untimed, 'event')} with no time.")

    def without(vague: Flags, lacking: str, key: str) -> Flags:
        if vague.any() and precision.max() <= precision[vague].max():
            raise DataError(
                f"The times in the data have no {lacking}, so '{key}' cannot be applied.",
                "Add the column that holds it to the input's time:, or select more coarsely.",
                key=key,
            )
        if count := int(vague.sum()):
            warnings.append(f"Left out {counted(count, 'event')} with no {lacking}.")
        return ~vague

    if period is not None:
        start, stop = np.datetime64(period.start, "s"), np.datetime64(period.stop, "s")
        end = _end_of_possible_times(time, precision == Precision.MONTH, precision == Precision.DAY)
        keep &= (end > start) & (time < stop)
        partly = keep & ((time < start) | (end > stop))
        keep &= without(partly & (precision == Precision.MONTH), "day of the month", "period")
        keep &= without(partly & (precision == Precision.DAY), "time of day", "period")
        warnings += _coverage_warnings(points, period)
    days = time.astype("datetime64[D]")
    if weekdays is not None:
        keep &= without(keep & (precision < Precision.DAY), "day of the month", "weekdays")
        monday_first = (days.astype(np.int64) + 3) % 7  # 1 January 1970 was a Thursday.
        keep &= np.isin(monday_first, [WEEKDAYS.index(day) for day in weekdays])
    if hours is not None:
        keep &= without(keep & (precision < Precision.CLOCK), "time of day", "hours")
        keep &= np.isin((time - days).astype(np.int64) // 3600, hours)
    return keep


def _end_of_possible_times(time: Times, month_only: Flags, day_only: Flags) -> Times:
    end: Times = time + np.where(day_only, 86_400, 1).astype("timedelta64[s]")
    end[month_only] = time[month_only].astype("datetime64[M]") + np.timedelta64(1, "M")
    return end


def _coverage_warnings(points: Points, period: Period) -> list[str]:
    if points.coverage is None:
        return []
    first, last = (
        date.fromisoformat(points.coverage.first),
        date.fromisoformat(points.coverage.last),
    )
    start, end = period.start.date(), (period.stop - timedelta(seconds=1)).date()
    runs = f"The data runs from {day_label(first)} to {day_label(last)}"
    if end < first or start > last:
        return [f"{runs}, so it does not cover {period.label}."]
    per_day = points.coverage.count / ((last - first).days + 1)
    if max((first - start).days, (end - last).days) * per_day >= _EVENTS_DUE_IN_A_GAP:
        return [f"{runs}, so it covers only part of {period.label}."]
    return []
