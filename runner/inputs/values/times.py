"""Reading dates and clock times. What a column leaves ambiguous is asked for, never guessed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ....routines.model.arguments import Name
from ....routines.model.arrays import Flags, Floats, Integers, Times
from ....routines.model.columns import NO_VALUE, as_numbers, distinct_texts
from ....routines.model.data import LINES_PER_SOURCE, Events, Precision, Rows, row_keys
from ....routines.model.errors import DataError
from ....routines.model.messages import say
from ...project.input_model import DateOrder, InputSettings, TimeParts
from ...project.project import Input
from ..checks.accounts import Account
from .date_spellings import month_number, usual_clocks, usual_dates

_CLOCK = (
    r"(?P<hour>\d{1,4})(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?:[.,]\d+)?)?)?\s*"
    r"(?:(?P<half>[ap])\.?\s?m\.?)?\s*"
    r"(?P<zone>z|(?:utc|gmt)?(?P<sign>[-+])(?P<zone_hour>0\d|1[0-4]):?(?P<zone_minute>\d\d)?|utc|gmt)?"
)
_DATE = (
    r"(?:(?P<compact>(?:19|20)\d{6})|(?P<a>\d{1,4})[-/.](?P<b>\d{1,4})(?:[-/.](?P<c>\d{1,4}))?)"
    rf"(?:(?:t|,?\s+){_CLOCK})?"
)
_NOT_A_TIME = np.datetime64("NaT", "s")
# So many times all at midnight are dates that a database padded.
_MIDNIGHTS_THAT_MEAN_DATES = 10


@dataclass(frozen=True, eq=False)
class Timing:
    """Local times, how exact each is, and for each column the cells that could not be read."""

    time: Times
    precision: NDArray[np.int8]
    unreadable: dict[str, Flags]
    in_utc: bool = False
    hour_only: NDArray[np.int8] | None = None


class _Parts:
    """The groups of a pattern in every cell of a column. Each distinct text is matched once."""

    def __init__(
        self, column: pd.Series, pattern: str, respell: Callable[[list[str]], list[str]]
    ) -> None:
        self._codes, texts = distinct_texts(column)
        lower = pc.utf8_lower(pa.array(texts, pa.string()))
        filled = pc.invert(pc.is_in(lower, pa.array(NO_VALUE)))
        self._groups = pc.extract_regex(lower, f"^{pattern}$")
        if pc.any(pc.and_(filled, self._groups.is_null())).as_py():
            usual = respell(pc.if_else(filled, lower, "").to_pylist())
            self._groups = pc.extract_regex(pa.array(usual, pa.string()), f"^{pattern}$")
        self.filled = self._per_row(filled)

    def _per_row(self, values: pa.Array) -> NDArray[np.generic]:
        per_text: NDArray[np.generic] = values.to_numpy(zero_copy_only=False)
        return per_text[self._codes]

    def _text(self, group: str) -> pa.Array:
        return pc.struct_field(self._groups, group).fill_null("")

    def digits(self, group: str) -> Floats:
        return self._per_row(pc.utf8_length(self._text(group))).astype(np.float64)

    def equals(self, group: str, text: str) -> Flags:
        return self._per_row(pc.equal(self._text(group), text)).astype(bool)

    def number(self, group: str) -> Floats:
        text = self._text(group)
        numbers = pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64())
        return self._per_row(numbers).astype(np.float64)


def read_times(rows: Rows, settings: InputSettings) -> Timing:
    if isinstance(settings.time, TimeParts):
        return _from_parts(rows, settings.time)
    # Files from different months or systems can write their clocks differently.
    files = rows.table.index.to_numpy(np.int64) // LINES_PER_SOURCE
    date_column, *clock_columns = settings.time_columns
    parts = _Parts(
        rows.column(date_column),
        _DATE,
        lambda texts: usual_dates(texts, settings.date_order),
    )
    time, precision = _calendar(*_year_month_day(parts, rows, date_column, settings.date_order))
    seconds = _seconds(parts, packed=parts.digits("hour") > 2)
    timed = parts.digits("hour") > 0
    precision[timed & (np.isnan(seconds) | (precision < Precision.DAY))] = Precision.NONE
    unreadable = {date_column: parts.filled.astype(bool) & (precision == Precision.NONE)}
    if clock_columns:
        seconds[seconds == 0] = np.nan  # Beside a clock column, midnight only pads the date.
    time, precision = _in_local_time(time, precision, seconds, parts, files, settings.timezone)
    in_utc = not clock_columns and _in_utc(parts, precision)
    hours = None
    for column in clock_columns:
        time = time.astype("datetime64[D]").astype("datetime64[s]")
        precision = np.minimum(precision, np.int8(Precision.DAY))
        parts = _Parts(rows.column(column), rf"(?:\d+[-/.]\d+[-/.]\d+[t ])?{_CLOCK}", usual_clocks)
        bare = (parts.digits("hour") > 0) & (parts.digits("minute") == 0)
        # In a column of times such as 830, a 5 is five past midnight and not five o'clock.
        long = bare & (parts.digits("hour") > 2)
        seconds = _seconds(
            parts, packed=bare & (2 * _per_file(long, files) > _per_file(bare, files))
        )
        # 22:00-23:00 is a range, not a time with an offset.
        seconds[(parts.digits("sign") > 0) & (parts.digits("second") == 0)] = np.nan
        unreadable[column] = parts.filled.astype(bool) & np.isnan(seconds)
        hours = _hours_without_day(precision, seconds)
        time, precision = _in_local_time(time, precision, seconds, parts, files, settings.timezone)
        in_utc = _in_utc(parts, precision)
    # Firsts of several months, and no other day, are months that a database padded.
    dates = time[precision == Precision.DAY]
    if (
        len(dates) >= _MIDNIGHTS_THAT_MEAN_DATES
        and precision.max() == Precision.DAY
        and (dates == dates.astype("datetime64[M]")).all()
        and np.ptp(dates)
    ):
        precision = np.minimum(precision, np.int8(Precision.MONTH))
    return Timing(time, precision, unreadable, in_utc and settings.timezone is None, hours)


def _in_utc(parts: _Parts, precision: NDArray[np.int8]) -> bool:
    zoned = (parts.digits("zone") > 0) & (precision == Precision.CLOCK)
    return bool(zoned.any() and not np.nan_to_num(parts.number("zone_hour"))[zoned].any())


def _per_file(flags: Flags, files: Integers) -> Floats:
    """Give each row the number of flags in its file."""
    return np.bincount(files, flags).astype(np.float64)[files]


def _in_local_time(
    dates: Times,
    precision: NDArray[np.int8],
    seconds: Floats,
    parts: _Parts,
    files: Integers,
    timezone: str | None,
) -> tuple[Times, NDArray[np.int8]]:
    """Add the clock and apply the zone. Times all at midnight, before or after, are dates."""

    def without_padding(time: Times, precision: NDArray[np.int8]) -> NDArray[np.int8]:
        exact = precision == Precision.CLOCK
        midnights = _per_file(exact & (time == time.astype("datetime64[D]")), files)
        padded = (midnights >= _MIDNIGHTS_THAT_MEAN_DATES) & (midnights == _per_file(exact, files))
        return np.where(exact & padded, Precision.DAY, precision).astype(np.int8)

    time, precision = _with_clock(dates, precision, seconds)
    precision = without_padding(time, precision)
    time = np.where(precision == Precision.CLOCK, _to_local(time, parts, timezone), time)
    return time, without_padding(time, precision)


def _year_month_day(
    parts: _Parts, rows: Rows, column: str, order: DateOrder | None
) -> tuple[Floats, Floats, Floats]:
    a, b, c, compact = (parts.number(group) for group in ("a", "b", "c", "compact"))
    year_first, has_day = parts.digits("a") == 4, ~np.isnan(c)
    year, month, day = np.where(year_first, a, np.nan), b.copy(), c.copy()
    month_and_year = ~year_first & ~has_day & (parts.digits("b") == 4)
    year[month_and_year], month[month_and_year] = b[month_and_year], a[month_and_year]
    if (open_order := ~year_first & has_day).any():
        short_year = parts.digits("c") != 4
        order = order or _settle_order(a, b, open_order, short_year, rows, column)
        in_order = dict(zip(order, (a, b, c), strict=True))
        century = np.where(in_order["y"] >= 100, 0, np.where(in_order["y"] < 70, 2000, 1900))
        year[open_order] = (in_order["y"] + century)[open_order]
        month[open_order], day[open_order] = in_order["m"][open_order], in_order["d"][open_order]
    packed = ~np.isnan(compact)
    year[packed], month[packed] = compact[packed] // 10_000, compact[packed] // 100 % 100
    day[packed] = compact[packed] % 100
    return year, month, day


def _settle_order(
    a: Floats, b: Floats, open_order: Flags, short_year: Flags, rows: Rows, column: str
) -> DateOrder:
    day_first = open_order & (a > 12) & (a <= 31) & (b <= 12)
    month_first = open_order & (b > 12) & (b <= 31) & (a <= 12)
    fix = "Add 'date_order: dmy' (day first) or 'date_order: mdy' (month first) to the input."
    if (open_order & short_year).any():
        cause = f"The year has no century: {rows.cite(column, open_order & short_year)}."
        raise DataError(cause, fix.replace(" or ", ", 'date_order: ymd' or "), key="time")
    if day_first.any() and month_first.any():
        raise DataError(
            f"'{column}' mixes day-first and month-first dates: {rows.cite(column, day_first)}, "
            f"but {rows.cite(column, month_first)}.",
            "Export the dates as 2019-07-14.",
            key="time",
        )
    if not (day_first.any() or month_first.any()):
        cause = (
            f"No date in '{column}' shows which part is the day: {rows.cite(column, open_order)}."
        )
        raise DataError(cause, fix, key="time")
    return "dmy" if day_first.any() else "mdy"


def _calendar(year: Floats, month: Floats, day: Floats) -> tuple[Times, NDArray[np.int8]]:
    """Build dates. A missing day leaves the month; a day that does not exist leaves nothing."""
    valid = (year >= 1000) & (year <= 9998) & (month >= 1) & (month <= 12)
    valid &= (year % 1 == 0) & (month % 1 == 0) & (np.isnan(day) | ((day % 1 == 0) & (day < 32)))
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    days = np.where(valid & ~np.isnan(day), np.maximum(day, 0) - 1, 0).astype(np.int64)
    first = months.astype("datetime64[M]")
    date = first.astype("datetime64[D]") + days.astype("timedelta64[D]")
    valid &= date.astype("datetime64[M]") == first
    precision = np.where(valid, np.where(np.isnan(day), Precision.MONTH, Precision.DAY), 0)
    return np.where(valid, date.astype("datetime64[s]"), _NOT_A_TIME), precision.astype(np.int8)


def _seconds(parts: _Parts, packed: Flags) -> Floats:
    hour, minute = parts.number("hour"), np.nan_to_num(parts.number("minute"))
    packed = packed & (parts.digits("minute") == 0)
    hour, minute = np.where(packed, hour // 100, hour), np.where(packed, hour % 100, minute)
    morning, afternoon = parts.equals("half", "a"), parts.equals("half", "p")
    hour = np.where(morning, np.where(hour <= 12, hour % 12, np.nan), hour)
    hour = np.where(afternoon & (hour < 12), hour + 12, hour)
    return _since_midnight(hour, minute, np.nan_to_num(parts.number("second")))


def _since_midnight(hour: Floats, minute: Floats, second: Floats) -> Floats:
    seconds = hour * 3600 + minute * 60 + np.minimum(second, 59)
    valid = (hour >= 0) & (minute >= 0) & (minute < 60) & (second <= 60) & (seconds <= 86_400)
    return np.where(valid, seconds, np.nan)


def _with_clock(
    dates: Times, precision: NDArray[np.int8], seconds: Floats
) -> tuple[Times, NDArray[np.int8]]:
    exact = (precision == Precision.DAY) & ~np.isnan(seconds)
    time = dates + np.where(exact, seconds, 0).astype(np.int64).astype("timedelta64[s]")
    time[precision == Precision.NONE] = _NOT_A_TIME
    return time, np.where(exact, Precision.CLOCK, precision).astype(np.int8)


def _to_local(time: Times, parts: _Parts, timezone: str | None) -> Times:
    zoned = parts.digits("zone") > 0
    if timezone is None or not zoned.any():
        return time
    minutes = np.nan_to_num(parts.number("zone_hour")) * 60 + np.nan_to_num(
        parts.number("zone_minute")
    )
    offset = np.where(parts.equals("sign", "-"), -minutes, minutes).astype(np.int64)
    universal = pd.DatetimeIndex(time[zoned] - offset[zoned].astype("timedelta64[m]"), tz="UTC")
    local = time.copy()
    local[zoned] = universal.tz_convert(timezone).tz_localize(None).to_numpy()
    return local


def _from_parts(rows: Rows, columns: TimeParts) -> Timing:
    numbers = {part: np.full(len(rows), np.nan) for part in TimeParts.model_fields}
    unreadable = {}
    for part, name in columns.model_dump(exclude_none=True).items():
        numbers[part], unreadable[name] = as_numbers(rows.column(name))
    codes, texts = distinct_texts(rows.column(columns.month))
    named = np.array([month_number(text) or np.nan for text in texts])[codes]
    month = np.where(np.isnan(named), numbers["month"], named)
    unreadable[columns.month] &= np.isnan(named)
    dates, precision = _calendar(numbers["year"], month, numbers["day"])
    unreadable[columns.year] |= (precision == Precision.NONE) & ~np.isnan(numbers["year"] + month)
    seconds = _since_midnight(
        numbers["hour"], np.nan_to_num(numbers["minute"]), np.zeros(len(rows))
    )
    if columns.hour:
        unreadable[columns.hour] |= np.isnan(seconds) & ~np.isnan(numbers["hour"])
    hours = _hours_without_day(precision, seconds)
    return Timing(*_with_clock(dates, precision, seconds), unreadable, hour_only=hours)


def _hours_without_day(precision: NDArray[np.int8], seconds: Floats) -> NDArray[np.int8] | None:
    """Some records give the month and the hour, and keep the day back for privacy."""
    known = (precision == Precision.MONTH) & ~np.isnan(seconds)
    return np.where(known, seconds // 3600 % 24, -1).astype(np.int8) if known.any() else None


def with_times(points: Events, source: Input, account: Account) -> Events:
    timing, end = _timing(points, source.settings, "time", account), None
    if source.settings.end_time is not None:
        settings = source.settings.model_copy(update={"time": source.settings.end_time})
        ending = _timing(points, settings, "end_time", account)
        # A date with no clock time lasts to the end of that day.
        end = ending.time + np.where(ending.precision == Precision.DAY, 86_400, 0).astype("m8[s]")
        end[ending.precision < Precision.DAY] = np.datetime64("NaT")
    return replace(
        points, time=timing.time, precision=timing.precision, end=end, hour_only=timing.hour_only
    )


def _timing(points: Events, settings: InputSettings, key: str, account: Account) -> Timing:
    timing = read_times(points, settings)
    if timing.in_utc:
        account.warnings.append(
            say(
                "The times are marked as UTC, and their hours and days are taken as written."
            ).advised(
                "For local ones, add a zone such as 'timezone: America/Toronto'; if they are local "
                "already, 'timezone: UTC'."
            )
        )
    for column, unreadable in timing.unreadable.items():
        if not unreadable.any():
            continue
        found = say(
            "in '{column}', {cell}", column=Name(column), cell=points.cite(column, unreadable)
        )
        if unreadable.sum() > (~row_keys(points, column).isin(NO_VALUE)).sum() / 2:
            fix = "Write dates as 2019-07-14 or 14/07/2019, and times as 22:30 or 10:30 PM."
            raise DataError(f"Most times cannot be read: {found}.", fix, key=key)
        account.warnings.append(
            say("Some times cannot be read and count as unknown[: {found}].", found=found)
        )
    return timing
