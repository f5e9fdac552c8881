"""Choosing events by time, without guessing at times that the data does not give."""

import numpy as np

from ..model.arrays import Flags, Times
from ..model.data import Points, Precision
from ..model.errors import DataError
from ..model.periods import WEEKDAYS, Period, weekday_of
from ..model.phrases import counted
from ..model.timed import times_of


def matches_time(
    points: Points,
    period: Period | None,
    hours: list[int] | None,
    weekdays: list[str] | None,
    warnings: list[str],
) -> Flags:
    time, precision = times_of(points)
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
        warnings += points.coverage.warnings(period) if points.coverage else []
    days = time.astype("datetime64[D]")
    if weekdays is not None:
        keep &= without(keep & (precision < Precision.DAY), "day of the month", "weekdays")
        keep &= np.isin(weekday_of(days), [WEEKDAYS.index(day) for day in weekdays])
    if hours is not None:
        keep &= without(keep & (precision < Precision.CLOCK), "time of day", "hours")
        keep &= np.isin((time - days).astype(np.int64) // 3600, hours)
    return keep


def _end_of_possible_times(time: Times, month_only: Flags, day_only: Flags) -> Times:
    end: Times = time + np.where(day_only, 86_400, 1).astype("timedelta64[s]")
    end[month_only] = time[month_only].astype("datetime64[M]") + np.timedelta64(1, "M")
    return end
