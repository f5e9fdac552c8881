"""Reading dates and clock times. What a column leaves ambiguous is asked for, never guessed."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....routines.model.arrays import Flags, Floats, Times
from ....routines.model.data.columns import (
    NO_VALUE,
    as_numbers,
    distinct_texts,
    first_rows,
    numbered,
)
from ....routines.model.data.rows import LINES_PER_SOURCE, Events, Precision, Rows, row_keys
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name
from ....routines.model.text.messages import say
from ...project.input_model import DateOrder, InputSettings, TimeParts
from ...project.project import Input
from ..checks.accounts import Account
from ..formats.sheet import SECONDS_PER_DAY
from .date_spellings import month_number
from .time_parts import Parts, clock_parts, coded_texts, date_parts

_Precisions: TypeAlias = NDArray[np.int8]

_NOT_A_TIME = np.datetime64("NaT", "s")
# So many times all at midnight are dates that a database padded.
_MIDNIGHTS_THAT_MEAN_DATES = 10


@dataclass(frozen=True, eq=False)
class Timing:
    """Local times, how exact each is, and for each column the cells that could not be read."""

    time: Times
    precision: _Precisions
    unreadable: dict[str, Flags]
    in_utc: bool = False
    hour_only: NDArray[np.int8] | None = None


class _DistinctTimes:
    """The first row with each distinct time of each file. It stands for all that are like it."""

    def __init__(self, rows: Rows, columns: list[str]) -> None:
        # Files from different months or systems can write their clocks differently.
        files = rows.table.index.to_numpy(np.int64) // LINES_PER_SOURCE
        coded = {name: coded_texts(rows.column(name)) for name in columns}
        self.of_row = files
        for codes, texts in coded.values():
            self.of_row = numbered(self.of_row * len(texts) + codes)
        first = first_rows(self.of_row)
        self.cells = {name: (codes[first], texts) for name, (codes, texts) in coded.items()}
        self._rows, self._files, self.counts = rows, files[first], np.bincount(self.of_row)

    def per_file(self, flags: Flags) -> Floats:
        """Give, for each distinct time, how many rows of its file are flagged."""
        return np.asarray(np.bincount(self._files, flags * self.counts)[self._files], np.float64)

    def cite(self, column: str, flags: Flags) -> str:
        return self._rows.cite(column, flags[self.of_row])


def read_times(rows: Rows, settings: InputSettings) -> Timing:
    """Read each row's time from the columns that the input's `time` names."""
    if isinstance(settings.time, TimeParts):
        return _timing_from_columns(rows, settings.time)
    distinct = _DistinctTimes(rows, settings.time_columns)
    timing, of_row = _timing_from_texts(distinct, settings), distinct.of_row
    return Timing(
        timing.time[of_row],
        timing.precision[of_row],
        {column: flags[of_row] for column, flags in timing.unreadable.items()},
        timing.in_utc,
        None if timing.hour_only is None else timing.hour_only[of_row],
    )


def _timing_from_texts(rows: _DistinctTimes, settings: InputSettings) -> Timing:
    """Read the times in a column of dates, and in a column of clock times if there is one."""
    date_column, *clock_columns = settings.time_columns
    parts = date_parts(*rows.cells[date_column], settings.date_order)
    year, month, day = _year_month_day(parts, rows, date_column, settings.date_order)
    time, precision = _calendar_dates(year, month, day)
    seconds = _clock_seconds(parts, packed=parts.digits("hour") > 2)
    timed = parts.digits("hour") > 0
    precision[timed & (np.isnan(seconds) | (precision < Precision.DAY))] = Precision.NONE
    unreadable = {date_column: parts.filled & (precision == Precision.NONE)}
    if clock_columns:
        seconds[seconds == 0] = np.nan  # Beside a clock column, midnight only pads the date.
    time, precision = _in_local_time(time, precision, seconds, parts, rows, settings.timezone)
    in_utc = not clock_columns and _is_marked_utc(parts, precision)
    hours = None
    for column in clock_columns:
        time = time.astype("datetime64[D]").astype("datetime64[s]")
        precision = np.minimum(precision, np.int8(Precision.DAY))
        parts = clock_parts(*rows.cells[column])
        bare = (parts.digits("hour") > 0) & (parts.digits("minute") == 0)
        # In a column of times such as 830, a 5 is five past midnight and not five o'clock.
        long = bare & (parts.digits("hour") > 2)
        mostly_long = 2 * rows.per_file(long) > rows.per_file(bare)
        seconds = _clock_seconds(parts, packed=bare & mostly_long)
        # 22:00-23:00 is a range, not a time with an offset.
        seconds[(parts.digits("sign") > 0) & (parts.digits("second") == 0)] = np.nan
        unreadable[column] = parts.filled & np.isnan(seconds)
        hours = _hours_without_day(precision, seconds)
        time, precision = _in_local_time(time, precision, seconds, parts, rows, settings.timezone)
        in_utc = _is_marked_utc(parts, precision)
    # Firsts of several months, and no other day, are months that a database padded.
    dates = time[precision == Precision.DAY]
    if (
        rows.counts[precision == Precision.DAY].sum() >= _MIDNIGHTS_THAT_MEAN_DATES
        and precision.max() == Precision.DAY
        and (dates == dates.astype("datetime64[M]")).all()
        and np.ptp(dates)
    ):
        precision = np.minimum(precision, np.int8(Precision.MONTH))
    return Timing(time, precision, unreadable, in_utc and settings.timezone is None, hours)


def _is_marked_utc(parts: Parts, precision: _Precisions) -> bool:
    """Tell whether some clock times state a zone, and all of those are at hour 0 from UTC."""
    zoned = (parts.digits("zone") > 0) & (precision == Precision.CLOCK)
    return bool(zoned.any() and not np.nan_to_num(parts.number("zone_hour"))[zoned].any())


def _in_local_time(
    dates: Times,
    precision: _Precisions,
    seconds: Floats,
    parts: Parts,
    rows: _DistinctTimes,
    timezone: str | None,
) -> tuple[Times, _Precisions]:
    """Add the clock and apply the zone. Times all at midnight, before or after, are dates."""

    def with_midnights_as_dates(time: Times, precision: _Precisions) -> _Precisions:
        exact = precision == Precision.CLOCK
        midnights = rows.per_file(exact & (time == time.astype("datetime64[D]")))
        padded = (midnights >= _MIDNIGHTS_THAT_MEAN_DATES) & (midnights == rows.per_file(exact))
        return np.where(exact & padded, Precision.DAY, precision).astype(np.int8)

    time, precision = _with_clock(dates, precision, seconds)
    precision = with_midnights_as_dates(time, precision)
    time = np.where(precision == Precision.CLOCK, _to_local(time, parts, timezone), time)
    return time, with_midnights_as_dates(time, precision)


def _year_month_day(
    parts: Parts, rows: _DistinctTimes, column: str, order: DateOrder | None
) -> tuple[Floats, Floats, Floats]:
    """Give each date's year, month and day, or NaN, from its parts a, b and c as written."""
    a, b, c, compact = (parts.number(group) for group in ("a", "b", "c", "compact"))
    year_first, has_day = parts.digits("a") == 4, ~np.isnan(c)
    year, month, day = np.where(year_first, a, np.nan), b.copy(), c.copy()
    month_and_year = ~year_first & ~has_day & (parts.digits("b") == 4)
    year[month_and_year], month[month_and_year] = b[month_and_year], a[month_and_year]
    if (order_unknown := ~year_first & has_day).any():
        short_year = parts.digits("c") != 4
        order = order or _infer_date_order(a, b, order_unknown, short_year, rows, column)
        in_order = dict(zip(order, (a, b, c), strict=True))
        century = np.select([in_order["y"] >= 100, in_order["y"] < 70], [0, 2000], 1900)
        year[order_unknown] = (in_order["y"] + century)[order_unknown]
        month[order_unknown] = in_order["m"][order_unknown]
        day[order_unknown] = in_order["d"][order_unknown]
    packed = ~np.isnan(compact)
    year[packed], month[packed] = compact[packed] // 10_000, compact[packed] // 100 % 100
    day[packed] = compact[packed] % 100
    return year, month, day


def _infer_date_order(
    a: Floats, b: Floats, order_unknown: Flags, short_year: Flags, rows: _DistinctTimes, column: str
) -> DateOrder:
    """Tell from parts over 12 whether the day is first (`a`) or second (`b`), or else refuse."""
    day_first = order_unknown & (a > 12) & (a <= 31) & (b <= 12)
    month_first = order_unknown & (b > 12) & (b <= 31) & (a <= 12)
    fix = "Add 'date_order: dmy' (day first) or 'date_order: mdy' (month first) to the input."
    if (order_unknown & short_year).any():
        cause = f"The year has no century: {rows.cite(column, order_unknown & short_year)}."
        raise DataError(cause, fix.replace(" or ", ", 'date_order: ymd' or "), key="time")
    if day_first.any() and month_first.any():
        raise DataError(
            f"'{column}' mixes day-first and month-first dates: {rows.cite(column, day_first)}, "
            f"but {rows.cite(column, month_first)}.",
            "Export the dates as 2019-07-14.",
            key="time",
        )
    if not (day_first.any() or month_first.any()):
        example = rows.cite(column, order_unknown)
        cause = f"No date in '{column}' shows which part is the day: {example}."
        raise DataError(cause, fix, key="time")
    return "dmy" if day_first.any() else "mdy"


def _calendar_dates(year: Floats, month: Floats, day: Floats) -> tuple[Times, _Precisions]:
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


def _clock_seconds(parts: Parts, packed: Flags) -> Floats:
    """Give each clock time in seconds since midnight, or NaN. Where `packed`, 830 is 8:30."""
    hour, minute = parts.number("hour"), np.nan_to_num(parts.number("minute"))
    packed = packed & (parts.digits("minute") == 0)
    hour, minute = np.where(packed, hour // 100, hour), np.where(packed, hour % 100, minute)
    morning, afternoon = parts.equals("half", "a"), parts.equals("half", "p")
    hour = np.where(morning, np.where(hour <= 12, hour % 12, np.nan), hour)
    hour = np.where(afternoon & (hour < 12), hour + 12, hour)
    return _since_midnight(hour, minute, np.nan_to_num(parts.number("second")))


def _since_midnight(hour: Floats, minute: Floats, second: Floats | float) -> Floats:
    seconds = hour * 3600 + minute * 60 + np.minimum(second, 59)
    valid = (hour >= 0) & (minute >= 0) & (minute < 60) & (second <= 60)
    return np.where(valid & (seconds <= SECONDS_PER_DAY), seconds, np.nan)


def _with_clock(dates: Times, precision: _Precisions, seconds: Floats) -> tuple[Times, _Precisions]:
    """Add the seconds since midnight to the dates that have a day, which makes them exact."""
    exact = (precision == Precision.DAY) & ~np.isnan(seconds)
    time = dates + np.where(exact, seconds, 0).astype(np.int64).astype("timedelta64[s]")
    time[precision == Precision.NONE] = _NOT_A_TIME
    return time, np.where(exact, Precision.CLOCK, precision).astype(np.int8)


def _to_local(time: Times, parts: Parts, timezone: str | None) -> Times:
    """Convert the times that state an offset from UTC to the time zone, if one is given."""
    zoned = parts.digits("zone") > 0
    if timezone is None or not zoned.any():
        return time
    minutes = np.nan_to_num(parts.number("zone_hour")) * 60
    minutes += np.nan_to_num(parts.number("zone_minute"))
    offset = np.where(parts.equals("sign", "-"), -minutes, minutes).astype(np.int64)
    universal = pd.DatetimeIndex(time[zoned] - offset[zoned].astype("timedelta64[m]"), tz="UTC")
    local = time.copy()
    local[zoned] = universal.tz_convert(timezone).tz_localize(None).to_numpy()
    return local


def _timing_from_columns(rows: Rows, columns: TimeParts) -> Timing:
    """Read times whose year, month, day, hour and minute each have a column."""
    numbers = {part: np.full(len(rows), np.nan) for part in TimeParts.model_fields}
    unreadable = {}
    for part, name in columns.model_dump(exclude_none=True).items():
        numbers[part], unreadable[name] = as_numbers(rows.column(name))
    codes, texts = distinct_texts(rows.column(columns.month))
    named = np.array([month_number(text) or np.nan for text in texts])[codes]
    month = np.where(np.isnan(named), numbers["month"], named)
    unreadable[columns.month] &= np.isnan(named)
    dates, precision = _calendar_dates(numbers["year"], month, numbers["day"])
    unreadable[columns.year] |= (precision == Precision.NONE) & ~np.isnan(numbers["year"] + month)
    seconds = _since_midnight(numbers["hour"], np.nan_to_num(numbers["minute"]), 0.0)
    if columns.hour:
        unreadable[columns.hour] |= np.isnan(seconds) & ~np.isnan(numbers["hour"])
    hours = _hours_without_day(precision, seconds)
    return Timing(*_with_clock(dates, precision, seconds), unreadable, hour_only=hours)


def _hours_without_day(precision: _Precisions, seconds: Floats) -> NDArray[np.int8] | None:
    """Give the hour of rows that have a month and no day, and -1 for others; None if none has.

    Some records keep the day back for privacy.
    """
    known = (precision == Precision.MONTH) & ~np.isnan(seconds)
    return np.where(known, seconds // 3600 % 24, -1).astype(np.int8) if known.any() else None


def with_times(points: Events, source: Input, account: Account) -> Events:
    """Give the events with their times, and their end times if the input has those."""
    timing, end = _checked_timing(points, source.settings, "time", account), None
    if source.settings.end_time is not None:
        settings = source.settings.model_copy(update={"time": source.settings.end_time})
        ending = _checked_timing(points, settings, "end_time", account)
        # A date with no clock time lasts to the end of that day.
        rest_of_day = np.where(ending.precision == Precision.DAY, SECONDS_PER_DAY, 0)
        end = ending.time + rest_of_day.astype("timedelta64[s]")
        end[ending.precision < Precision.DAY] = np.datetime64("NaT")
    return replace(
        points, time=timing.time, precision=timing.precision, end=end, hour_only=timing.hour_only
    )


def _checked_timing(points: Events, settings: InputSettings, key: str, account: Account) -> Timing:
    """Read the times, warn of unreadable ones and of UTC, and refuse if most are unreadable."""
    timing = read_times(points, settings)
    if timing.in_utc:
        warning = say("The times are marked as UTC, and their hours and days are taken as written.")
        warning = warning.advised(
            "For local ones, add a zone such as 'timezone: America/Toronto'; if they are local "
            "already, 'timezone: UTC'."
        )
        account.warnings.append(warning)
    for column, unreadable in timing.unreadable.items():
        if not unreadable.any():
            continue
        cell = points.cite(column, unreadable)
        found = say("in '{column}', {cell}", column=Name(column), cell=cell)
        if _are_most_filled_cells(unreadable, points, column):
            fix = "Write dates as 2019-07-14 or 14/07/2019, and times as 22:30 or 10:30 PM."
            raise DataError(f"Most times cannot be read: {found}.", fix, key=key)
        warning = say("Some times cannot be read and count as unknown[: {found}].", found=found)
        account.warnings.append(warning)
    return timing


def _are_most_filled_cells(unreadable: Flags, rows: Rows, column: str) -> bool:
    """Say whether these are most of the filled cells. One with a digit in it is filled."""
    cells = rows.column(column)
    others = rows.take(~cells.astype("str").str.contains("[0-9]").to_numpy(bool))
    return bool(unreadable.sum() > (len(rows) - row_keys(others, column).isin(NO_VALUE).sum()) / 2)
