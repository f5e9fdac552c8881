"""Periods of local time, as a project file writes them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, ClassVar, Literal, Self

import numpy as np
from dateutil.relativedelta import relativedelta

from ..arrays import Integers, Times
from ..errors import DataError
from .phrases import suggest
from .units import Duration, Parsed

MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_YEAR_MONTH_DAY = re.compile(r"(\d{4})(?:-(\d{1,2})(?:-(\d{1,2}))?)?", re.ASCII)
_KEYS = ("start", "end", "length", "shift")
_HOW = (
    "Write 2019, 2019-07, 2019-07-14, 2019-01..2019-06 or "
    "{end: 2019-07, length: 12 months, shift: -1 year}."
)
_DAY = timedelta(days=1)
_NO_SHIFT = relativedelta()


@dataclass(frozen=True)
class Period(Parsed):
    """The times from `start` up to, but not including, `stop`.

    `in_weeks` says that its length was written so.

    >>> Period.parse({"end": "2019-07", "length": "12 months", "shift": "-1 year"}).label
    'August 2017 to July 2018'
    """

    start: datetime
    stop: datetime
    in_weeks: bool = field(default=False, compare=False)

    json_schema: ClassVar[dict[str, Any]] = {
        "title": "period",
        "anyOf": [
            {"type": "string"},
            {
                "type": "object",
                "properties": {key: {"type": "string"} for key in _KEYS},
                "additionalProperties": False,
            },
        ],
    }

    @classmethod
    def parse(cls, written: object) -> Self:
        if isinstance(written, cls):
            return written
        try:
            if isinstance(written, Mapping):
                start, stop = _from_parts(written)
            else:
                first, dots, last = str(written).partition("..")
                start, _ = _bounds_of(first)
                _, stop = _bounds_of(last if dots else first)
        except DataError:
            raise
        except (OverflowError, ValueError):
            raise DataError("This period reaches outside the calendar.", _HOW) from None
        if stop <= start:
            raise DataError("This period ends before it starts.", "Put the earlier date first.")
        length = written.get("length") if isinstance(written, Mapping) else None
        return cls(start, stop, length is not None and Duration.parse(length).unit == "weeks")

    def __str__(self) -> str:
        if self.resolution == "time":
            return f"{self.start.isoformat()}..{(self.stop - timedelta(seconds=1)).isoformat()}"
        return f"{self.start.date()}..{(self.stop - _DAY).date()}"

    @property
    def resolution(self) -> Literal["time", "day", "month", "year"]:
        """The largest unit of the calendar on whose boundaries it both starts and stops."""
        if self.start.time() != time() or self.stop.time() != time():
            return "time"
        if self.start.day != 1 or self.stop.day != 1:
            return "day"
        return "year" if self.start.month == self.stop.month == 1 else "month"

    @property
    def label(self) -> str:
        """The period in words, as coarsely as it allows."""
        if self.resolution == "time":
            return " to ".join(f"{day_label(t)} {t:%H:%M}" for t in (self.start, self.stop))
        ends = (self.start, self.stop - _DAY)
        if self.resolution == "day":
            words = [day_label(end) for end in ends]
        elif self.resolution == "month":
            words = [f"{MONTHS[end.month - 1]} {end.year}" for end in ends]
        else:
            words = [str(end.year) for end in ends]
        return " to ".join(dict.fromkeys(words))


@dataclass(frozen=True)
class Day(Parsed):
    """One date."""

    start: datetime

    json_schema: ClassVar[dict[str, Any]] = {"title": "date", "type": "string"}

    @classmethod
    def parse(cls, written: object) -> Self:
        if not re.fullmatch(r"\d{4}-\d\d?-\d\d?", str(written).strip()):
            raise DataError(f"'{written}' is not a date.", "Write, for example, 2019-07-14.")
        return cls(Period.parse(written).start)

    def __str__(self) -> str:
        return self.start.date().isoformat()


def weekday_of(times: Times) -> Integers:
    """Number the days from Monday as 0. 1 January 1970 was a Thursday."""
    return (times.astype("datetime64[D]").astype(np.int64) + 3) % 7


def day_label(day: date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def _bounds_of(written: object, shift: relativedelta = _NO_SHIFT) -> tuple[datetime, datetime]:
    """Give the start and stop of a year, month or day."""
    match = _YEAR_MONTH_DAY.fullmatch(str(written).strip())
    if not match:
        raise DataError(f"'{written}' is not a period.", _HOW)
    year, month, day = match.groups()
    try:
        start = datetime(int(year), int(month or 1), int(day or 1))
    except ValueError:
        raise DataError(f"'{written}' is not on the calendar.", _HOW) from None
    span = relativedelta(days=1) if day else relativedelta(months=1 if month else 12)
    if shift.years or shift.months:
        # Moving the start first keeps a month whole when the lengths of the months differ.
        return start + shift, start + shift + span
    return start + shift, start + span + shift


def _from_parts(parts: Mapping[Any, Any]) -> tuple[datetime, datetime]:
    """Give the start and stop of a period that is written {start:, end:, length:, shift:}."""
    for key in parts:
        if key not in _KEYS:
            raise DataError(f"A period has no key '{key}'.", suggest(str(key), _KEYS, "keys"))
    shift = Duration.parse(parts["shift"]).offset if "shift" in parts else _NO_SHIFT
    if "length" not in parts:
        if "start" in parts and "end" in parts:
            start, _ = _bounds_of(parts["start"], shift)
            _, stop = _bounds_of(parts["end"], shift)
            return start, stop
        raise DataError("A period needs two of start, end and length.", _HOW)
    if ("start" in parts) == ("end" in parts):
        raise DataError("A period with a length needs either a start or an end.", _HOW)
    length = Duration.parse(parts["length"])
    if length.amount <= 0:
        raise DataError("A period's length must be greater than zero.", "Use shift to go back.")
    if "end" in parts:
        _, stop = _bounds_of(parts["end"], shift)
        return stop - length.offset, stop
    start, _ = _bounds_of(parts["start"], shift)
    return start, start + length.offset
