"""Choosing events by time, without guessing at times that the data does not give."""

import re
from collections.abc import Callable
from datetime import time
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, WithJsonSchema

from ..model.arrays import Flags, Times
from ..model.data.rows import TIME_PARTS, Events, Precision, hours_of, lacking_warnings, times_of
from ..model.errors import DataError
from ..model.text.arguments import Listed
from ..model.text.messages import say
from ..model.text.periods import WEEKDAYS, Period, weekday_of


def _parse_hour(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,2}", text) or int(text) > 23:
        fix = "Write 22, [22, 23] or 22..3, which runs from 22:00 to 03:59."
        raise DataError(f"'{text}' is not an hour from 0 to 23.", fix)
    return int(text)


def _parse_weekday(text: str) -> int:
    for index, name in enumerate(WEEKDAYS):
        if len(text) >= 3 and name.lower().startswith(text.lower()):
            return index
    raise DataError(f"'{text}' is not a day of the week.", "Write Sat, [Sat, Sun] or Mon..Fri.")


def _parse_ranges(written: object, parse: Callable[[str], int], cycle: int) -> list[int]:
    """Give the sorted numbers in values and in ranges such as 22..3, which wrap at `cycle`."""
    items = written if isinstance(written, list | tuple) else [written]
    if not items:
        raise DataError("This list is empty, so nothing can match.", "Fill it or remove the key.")
    numbers: set[int] = set()
    for start, dots, end in (str(item).partition("..") for item in items):
        first = parse(start.strip())
        last = parse(end.strip()) if dots else first
        numbers.update((first + step) % cycle for step in range((last - first) % cycle + 1))
    return sorted(numbers)


def _parse_hours(written: object) -> list[int]:
    return _parse_ranges(written, _parse_hour, 24)


def _parse_weekdays(written: object) -> list[str]:
    return [WEEKDAYS[day] for day in _parse_ranges(written, _parse_weekday, 7)]


def describe_hours(hours: list[int]) -> Listed:
    """Put hours in words.

    >>> describe_hours([0, 1, 22, 23]).items
    ('from 22:00 to 01:59',)
    """
    spans = []
    for first in (hour for hour in hours if (hour - 1) % 24 not in hours):
        last = first
        while (last + 1) % 24 in hours:
            last = (last + 1) % 24
        spans.append(say("from {first} to {last}", first=time(first), last=time(last, 59)))
    return Listed(spans or [say("at any hour")], "or")


def _schema(title: str) -> WithJsonSchema:
    one = {"type": "string"}
    return WithJsonSchema({"title": title, "anyOf": [one, {"type": "array", "items": one}]})


Hours = Annotated[list[int], PlainValidator(_parse_hours), _schema("hours")]
Weekdays = Annotated[list[str], PlainValidator(_parse_weekdays), _schema("weekdays")]


def matches_time(
    points: Events,
    period: Period | None,
    hours: list[int] | None,
    weekdays: list[str] | None,
    warnings: list[str],
) -> Flags:
    """Mark the events that are known to lie in the period, hours and weekdays that are given."""
    times, precision = times_of(points)
    keep = precision > Precision.NONE
    warnings += lacking_warnings(~keep, Precision.MONTH)

    def exact_enough(vague: Flags, needed: Precision, key: str) -> Flags:
        """Mark all but the `vague` events and warn of those; raise if none is more exact."""
        has_hours = key == "hours" and points.hour_only is not None
        if vague.any() and precision.max() <= precision[vague].max() and not has_hours:
            raise DataError(
                f"The times in the data have no {TIME_PARTS[needed]}, so '{key}' cannot be "
                "applied.",
                "Add the column that holds it to the input's time:, or select more coarsely.",
                key=key,
            )
        warnings.extend(lacking_warnings(vague, needed))
        return ~vague

    if period is not None:
        start, stop = np.datetime64(period.start, "s"), np.datetime64(period.stop, "s")
        end = _end_of_possible_times(times, precision)
        keep &= (end > start) & (times < stop)
        partly = keep & ((times < start) | (end > stop))
        keep &= exact_enough(partly & (precision == Precision.MONTH), Precision.DAY, "period")
        keep &= exact_enough(partly & (precision == Precision.DAY), Precision.CLOCK, "period")
        warnings += points.coverage.warnings(period) if points.coverage else []
    days = times.astype("datetime64[D]")
    if weekdays is not None:
        keep &= exact_enough(keep & (precision < Precision.DAY), Precision.DAY, "weekdays")
        keep &= np.isin(weekday_of(days), [WEEKDAYS.index(day) for day in weekdays])
    if hours is not None:
        hour = hours_of(points)
        keep &= exact_enough(keep & (hour < 0), Precision.CLOCK, "hours")
        keep &= np.isin(hour, hours)
    return keep


def _end_of_possible_times(times: Times, precision: NDArray[np.int8]) -> Times:
    """Give the end of the second, day or month that each event is known to lie in."""
    month_only, day_only = precision == Precision.MONTH, precision == Precision.DAY
    end: Times = times + np.where(day_only, 86_400, 1).astype("timedelta64[s]")
    end[month_only] = times[month_only].astype("datetime64[M]") + np.timedelta64(1, "M")
    return end
