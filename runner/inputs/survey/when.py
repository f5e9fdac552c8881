"""Finding the columns that say when each event was."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....routines.model.data.columns import as_numbers
from ....routines.model.data.coverage import Coverage
from ....routines.model.data.rows import Precision, Rows
from ....routines.model.errors import DataError
from ...project.input_model import InputSettings
from ..values.date_spellings import month_number
from ..values.times import Timing, read_times
from .names import OCCURRED, Keys, filled, has, is_clerical, named

_DATE = (
    r"date|\b(dt|data|dia|month|when|occ\w*)\b|^data|fecha|datum|time|zeit|日|时间|일시|일자|дата"
)
CLOCK = r"time|hour|hora|heure|zeit|tijd|\b(tm|ora)\b|時|时间|시간|время"
# The words for each part, and its least and greatest value.
PARTS = {
    "year": (r"\b(year|yr|ano|anno|any|u?jahr|jaar|annee|an|rok|год)\b|年$", 1900, 2100),
    "month": (r"\b(month|mese?|u?monat|maand|mois|месяц)\b|月$", 1, 12),
    "day": (r"\b(day|dia|tag|dag|jour|giorno|день)\b|日$", 1, 31),
    "hour": (r"\b(hour|hora|ora|u?stunde|uur|heure|час)\b|時$", 0, 24),
    "minute": (r"\b(minute|minuto)\b|分$", 0, 59),
}
_OTHER_DAY = r"week|year|se(t?ma|mai)n|woche|曜"
# Read in the wrong order, the days of a month become so many more years.
_WIDER = 5


@dataclass(frozen=True)
class When:
    """The keys for a table's time, its last month, and any column whose date order is unclear."""

    keys: Keys
    month: str | None = None
    in_doubt: str | None = None


def find_time(rows: Rows) -> When:
    """Find the likeliest columns for the time of the event that can be read."""
    parts, dates = _part_columns(rows.table), named(rows.table, _DATE)
    # A column that is not named like a date has to look like one, or ids would pass.
    dates += [
        name
        for name, column in rows.table.items()
        if name not in dates
        and filled(column).head(50).str.match(r"\d+[-/]\w+[-/]\d+|\d\d?\.\d\d?\.\d{4}\b").any()
    ]
    candidates: list[Any] = [*dates, *([parts] if parts else [])]
    if "day" in parts and not any(has(name, OCCURRED) for name in dates):
        candidates.insert(0, candidates.pop())

    def doubts(time: Any) -> tuple[bool, bool]:
        """Prefer the time of the event to that of its record, and local time to UTC."""
        name = time if isinstance(time, str) else time["year"]
        in_utc = filled(rows.column(name)).head(50).str.contains(r"(?:Z|\+00(?::?00)?)$").any()
        return is_clerical(name), bool(in_utc)

    for time in sorted(candidates, key=doubts):
        keys = Keys({"time": time})
        try:
            times = _read(rows, keys.values)
        except DataError:
            if (order := _date_order(rows, time)) is None:
                # A later column would be another date, such as that of the report.
                return When(Keys(), in_doubt=time)
            doubt = "The years have two digits, and this order fits the dates best."
            keys |= Keys({"date_order": order}, {"date_order": doubt})
            times = _read(rows, keys.values)
        if _median_precision(times) == Precision.DAY and isinstance(time, str):
            for clock in named(rows.table, CLOCK) + _unnamed_clock_columns(rows.table):
                both = keys.values | {"time": [time, clock]}
                alike = clock != time and doubts(clock) == doubts(time)
                if alike and _median_precision(_read(rows, both)) > Precision.DAY:
                    keys.values = both
                    break
        if _median_precision(times):
            return When(keys, _last_month(times))
    return When(Keys())


def _read(rows: Rows, keys: dict[str, Any]) -> Timing:
    return read_times(rows, InputSettings.model_validate({"path": "data", **keys}))


def _median_precision(timing: Timing) -> float:
    """Give the median precision of the times, or 0 if none is known."""
    return float(np.median(timing.precision)) if timing.precision.any() else 0


def _unnamed_clock_columns(table: pd.DataFrame) -> list[str]:
    """Give the columns of a file with no header whose cells look like clock times."""
    return [
        name
        for name in named(table, "^column$")
        if filled(table[name]).head(50).str.match(r"\d\d?:\d\d").any()
    ]


def _part_columns(table: pd.DataFrame) -> dict[str, str]:
    """Give the column for each of year, month, day and so on; none without a year and a month."""
    parts: dict[str, str] = {}
    for part, (pattern, least, most) in PARTS.items():
        for name in named(table, pattern):
            texts = filled(table[name]).drop_duplicates().head(100)
            numbers = as_numbers(texts)[0]
            fits = (least <= numbers) & (numbers <= most)
            if part == "month":
                fits |= np.array([bool(month_number(text)) for text in texts], dtype=bool)
            other = name in parts.values() or (part == "day" and has(name, _OTHER_DAY))
            if not other and fits.sum() > 0.75 * len(fits):
                parts[part] = name
                break
    if "hour" not in parts:
        parts.pop("minute", None)
    return parts if "year" in parts and "month" in parts else {}


def _date_order(rows: Rows, column: str) -> str | None:
    """Give the only order in which all dates exist, or else the one that keeps them together."""
    spans = {}
    for order in ("dmy", "mdy", "ymd"):
        timing = _read(rows, {"time": column, "date_order": order})
        known = timing.time[timing.precision > Precision.NONE]
        if len(known):
            spans[order] = (len(known), np.ptp(known).astype(np.int64))
    most = max((count for count, _ in spans.values()), default=0)
    fitting = {order: span for order, (count, span) in spans.items() if count == most}
    # Twelve days of January are also the firsts of twelve months.
    if {"dmy", "mdy"} <= set(fitting) or most < 0.9 * len(filled(rows.column(column))):
        return None
    best, *others = sorted(fitting, key=fitting.__getitem__)
    return best if all(fitting[other] > _WIDER * fitting[best] for other in others) else None


def _last_month(timing: Timing) -> str:
    """Give the last complete month, or else the last with any event."""
    known = timing.precision > Precision.NONE
    coverage = Coverage.of(timing.time[known], timing.precision[known] == Precision.MONTH)
    return coverage.last_complete_month() or coverage.last[:7]
