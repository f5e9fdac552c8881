"""Choosing events by time, without guessing at times that the data does not give."""

import re
from datetime import time
from typing import Annotated

import numpy as np
from pydantic import PlainValidator, WithJsonSchema

from ..model.arrays import Flags, Times
from ..model.data.rows import TIME_PARTS, Events, Precision, hours_of, lacking_warnings, times_of
from ..model.errors import DataError
from ..model.text.arguments import Listed
from ..model.text.messages import say
from ..model.text.periods import WEEKDAYS, Period, weekday_of


def _hour(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,2}", text) or int(text) > 23:
        raise DataError(
            f"'{text}' is not an hour from 0 to 23.",
            "Write 22, [22, 23] or 22..3, which runs from 22:00 to 03:59.",
        )
    return int(text)


def _weekday(text: str) -> int:
    for index, name in enumerate(WEEKDAYS):
        if len(text) >= 3 and name.lower().startswith(text.lower()):
            return index
    raise DataError(f"'{text}' is not a day of the week.", "Write Sat, [Sat, Sun] or Mon..Fri.")


def _spans(written: object) -> list[tuple[str, str]]:
    items = written if isinstance(written, list | tuple) else [written]
    if not items:
        raise DataError("This list is empty, so nothing can match.", "Fill it or remove the key.")
    parts = [str(item).partition("..") for item in items]
    return [(first.strip(), (last if dots else first).strip()) for first, dots, last in parts]


def _around(first: int, last: int, cycle: int) -> list[int]:
    return [(first + step) % cycle for step in range((last - first) % cycle + 1)]


def _hours(written: object) -> list[int]:
    spans = [_around(_hour(first), _hour(last), 24) for first, last in _spans(written)]
    return sorted({hour for span in spans for hour in span})


def _weekdays(written: object) -> list[str]:
    spans = [_around(_weekday(first), _weekday(last), 7) for first, last in _spans(written)]
    return [WEEKDAYS[day] for day in sorted({day for span in spans for day in span})]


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


Hours = Annotated[list[int], PlainValidator(_hours), _schema("hours")]
Weekdays = Annotated[list[str], PlainValidator(_weekdays), _schema("weekdays")]


def matches_time(
    points: Events,
    period: Period | None,
    hours: list[int] | None,
    weekdays: list[str] | None,
    warnings: list[str],
) -> Flags:
    times, precision = times_of(points)
    keep = precision > Precision.NONE
    warnings += lacking_warnings(~keep, Precision.MONTH)

    def without(vague: Flags, needed: Precision, key: str) -> Flags:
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
        end = _end_of_possible_times(
            times, precision == Precision.MONTH, precision == Precision.DAY
        )
        keep &= (end > start) & (times < stop)
        partly = keep & ((times < start) | (end > stop))
        keep &= without(partly & (precision == Precision.MONTH), Precision.DAY, "period")
        keep &= without(partly & (precision == Precision.DAY), Precision.CLOCK, "period")
        warnings += points.coverage.warnings(period) if points.coverage else []
    days = times.astype("datetime64[D]")
    if weekdays is not None:
        keep &= without(keep & (precision < Precision.DAY), Precision.DAY, "weekdays")
        keep &= np.isin(weekday_of(days), [WEEKDAYS.index(day) for day in weekdays])
    if hours is not None:
        hour = hours_of(points)
        keep &= without(keep & (hour < 0), Precision.CLOCK, "hours")
        keep &= np.isin(hour, hours)
    return keep


def _end_of_possible_times(times: Times, month_only: Flags, day_only: Flags) -> Times:
    end: Times = times + np.where(day_only, 86_400, 1).astype("timedelta64[s]")
    end[month_only] = times[month_only].astype("datetime64[M]") + np.timedelta64(1, "M")
    return end
