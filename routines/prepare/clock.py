"""Hours of the day and days of the week, as `select` writes them."""

import re
from typing import Annotated

from pydantic import PlainValidator, WithJsonSchema

from ..model.errors import DataError
from ..model.periods import WEEKDAYS
from ..model.phrases import listed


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


def describe_hours(hours: list[int]) -> str:
    """Put hours in words.

    >>> describe_hours([0, 1, 22, 23])
    'from 22:00 to 01:59'
    """
    spans = []
    for first in (hour for hour in hours if (hour - 1) % 24 not in hours):
        last = first
        while (last + 1) % 24 in hours:
            last = (last + 1) % 24
        spans.append(f"from {first:02}:00 to {last:02}:59")
    return listed(spans, "or") or "at any hour"


def _schema(title: str) -> WithJsonSchema:
    one = {"type": "string"}
    return WithJsonSchema({"title": title, "anyOf": [one, {"type": "array", "items": one}]})


Hours = Annotated[list[int], PlainValidator(_hours), _schema("hours")]
Weekdays = Annotated[list[str], PlainValidator(_weekdays), _schema("weekdays")]
