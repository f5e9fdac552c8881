"""The `Sheet` that every file reader gives, and what the readers share to make one.

Its cells are numbers, or trimmed text in which a missing value is ''.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from ....routines.model.arrays import Objects
from ....routines.model.data.columns import cell_text
from ....routines.model.errors import DataError
from ....routines.model.text.phrases import listed
from ...project.project import SourceFile

EXPORT_AGAIN = "Export or download the file again."


@dataclass(frozen=True, eq=False)
class Sheet:
    """A file's rows. The index is each row's number, and `counted_as` is the word for it.

    `total` is the number of rows that a server says the whole data set has.
    """

    table: pd.DataFrame
    counted_as: str
    geometry: Objects | None = None
    crs: str | None = None
    delimiter: str | None = None
    blank_rows: int = 0
    warnings: tuple[str, ...] = ()
    total: int = 0


class SeveralTablesError(DataError):
    """A file holds several tables, and the input's `key` has to name one of the `choices`."""

    def __init__(self, cause: str, key: str, choices: list[str]) -> None:
        super().__init__(cause, f"Add '{key}:' with one of {listed(choices, 'or')}.", key=key)
        self.choices = choices


def damaged_error(file: SourceFile) -> DataError:
    return DataError(f"{file.name} is cut off or damaged.", EXPORT_AGAIN, key="path")


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as stream:
        return stream.read(count)


def distinct_names(names: list[str]) -> list[str]:
    """Name the unnamed columns and number the repeated ones.

    >>> distinct_names(["id", "", "id"])
    ['id', 'column_2', 'id_2']
    """
    distinct: list[str] = []
    for position, written in enumerate(names, start=1):
        base = name = written.strip() or f"column_{position}"
        copies = 1
        while name in distinct or (copies > 1 and name in names):
            copies += 1
            name = f"{base}_{copies}"
        distinct.append(name)
    return distinct


# What databases and spreadsheets print for no value. NA and None can be categories.
_NULLS = [
    spelling
    for word in ("null", "(null)", "<null>", "[null]", "#null!", "#n/a", r"\n")
    for spelling in (word, word.upper(), word.title())
]
SECONDS_PER_DAY = 86_400


def whole_seconds(seconds: float) -> int:
    """Round to a second, but into the next day only from within half a millisecond of it.

    A spreadsheet's fraction of a day can fall just short of the time that was typed.

    >>> whole_seconds(79_199.997), whole_seconds(86_399.997), whole_seconds(86_399.99999)
    (79200, 86399, 86400)
    """
    nearest = math.floor(seconds + 0.5)
    if nearest > 0 and nearest % SECONDS_PER_DAY == 0 and nearest - seconds > 0.0005:
        return nearest - 1
    return nearest


def unambiguous_text(value: object) -> str:
    """Write a typed cell, such as a date or a decimal, as text that cannot be misread."""
    if isinstance(value, datetime):
        midnight = value.replace(hour=0, minute=0, second=0, microsecond=0)
        if value.year < 9999:
            value = midnight + timedelta(seconds=whole_seconds((value - midnight).total_seconds()))
        return value.isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min.replace(tzinfo=value.tzinfo)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(whole_seconds(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float | Decimal):
        text = cell_text(value)
        # 1.234 could later be taken for a thousand.
        return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, bytes | memoryview):
        return value.hex()
    return "" if value is None else str(value).strip()


def typed_column(values: Sequence[object]) -> pd.Series:
    """Make a column of floats if every filled cell is one, and else a column of text."""
    filled = [value for value in values if value is not None and value != ""]
    if filled and all(type(value) is float for value in filled):
        return pd.Series([np.nan if value == "" else value for value in values], dtype=np.float64)
    return pd.Series(list(map(unambiguous_text, values)), dtype="str")


def plain_table(table: pd.DataFrame, trimmed: bool = False) -> pd.DataFrame:
    """Turn lists, bytes, decimals and the like into text, and empty the nulls."""
    table = table.copy(deep=False)
    for name, column in table.items():
        kind = column.dtype.kind
        if kind == "M" or (kind in "iuf" and isinstance(column.dtype, np.dtype)):
            continue
        if isinstance(column.dtype, pd.StringDtype):
            column = column.astype("str") if trimmed else column.astype("str").str.strip()
        else:
            column = column.astype(object).map(unambiguous_text, na_action="ignore").astype("str")
        nulls = column.isin(_NULLS)
        table[name] = column.mask(nulls, "") if nulls.any() else column
    return table
