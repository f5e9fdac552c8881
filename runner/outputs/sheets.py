"""A table as a sheet of a workbook, with real numbers and dates, and text that stays text."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, TypeAlias

import pandas as pd

from ...routines.inference.significance import P_VALUE
from ...routines.model.contract.results import CHANGE, COORDINATE, DIFFERENCE, SHARE, Table
from ...routines.model.text.units import unit_for_reading
from .text_files import as_text

Cell: TypeAlias = bool | int | float | str | datetime | None

# Excel's limits, less one row for the headings.
MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT = 1_048_575, 16_384, 32_767
_LONGEST_NAME = 31
_CLEAR_OF_FILTER = {"align": "right", "indent": 2}
_FORMATS = {
    SHARE: "0.0%",
    CHANGE: "+0.0%;-0.0%;0.0%",
    DIFFERENCE: "+#,##0;-#,##0;0",
    P_VALUE: "[<0.001]0.0E+00;0.000",
    COORDINATE: "0.00",
    "degrees of arc": "0.00000",
}
_UNITS_LEFT_UNSAID = ("", "events", "rows", *_FORMATS)
_DATE = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"
# Excel counts a 29 February 1900, and keeps 15 digits.
_FIRST_DATE, _LARGEST_WHOLE = datetime(1900, 3, 1), 10**15


def sheet_name(wanted: str, taken: Sequence[str]) -> str:
    """Give a name that Excel allows, and that differs from the others in more than case.

    >>> sheet_name("a/b zones", ["A_B zones"])
    'a_b zones (2)'
    """
    stem = re.sub(r"[][:*?/\\'\x00-\x1f\U00010000-\U0010ffff]", "_", wanted)
    used = {name.casefold() for name in (*taken, "History", "")}
    endings = ("", *(f" ({number})" for number in range(2, len(used) + 2)))
    names = (stem[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
    return next(name for name in names if name.casefold() not in used)


def fits_in_sheet(table: Table) -> bool:
    return len(table.frame) <= MOST_ROWS and len(table.frame.columns) <= MOST_COLUMNS


def write_text(sheet: Any, row: int, column: int, text: str, look: Any) -> None:
    """Write a cell as text, cut to fit. XlsxWriter's `write` would make formulas and links."""
    text = text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 1] + "…"
    if text.startswith("<r>") and text.endswith("</r>"):
        # It takes such a string for its own markup, unless it comes in parts.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
    else:
        sheet.write_string(row, column, text, look)


def write_table(sheet: Any, table: Table, look: Callable[..., Any]) -> int:
    """Fill a sheet, and give the number of texts that were cut. `look` gives a cell's format."""
    frame, cut = table.frame, 0
    totals = (frame[table.level] == 0).tolist() if table.level in frame else [False] * len(frame)
    for column, name in enumerate(frame.columns):
        unit = table.units.get(name, "")
        cells, number_format = _cells_and_format(frame[name], unit)
        heading = str(name) if unit in _UNITS_LEFT_UNSAID else f"{name} ({unit_for_reading(unit)})"
        side = {} if all(isinstance(cell, str | None) for cell in cells) else _CLEAR_OF_FILTER
        write_text(sheet, 0, column, heading, look(heading=True, **side))
        cut += len([cell for cell in cells if isinstance(cell, str) and len(cell) > LONGEST_TEXT])
        sheet.set_column(column, column, _column_width(heading, cells, number_format))
        looks = {bold: look(num_format=number_format, bold=bold) for bold in (False, True)}
        for row, (cell, total) in enumerate(zip(cells, totals, strict=True), start=1):
            if isinstance(cell, str):
                write_text(sheet, row, column, cell, looks[total])
            elif cell is not None:
                sheet.write(row, column, cell, looks[total])
    if len(frame.columns):
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(frame), len(frame.columns) - 1)
    return cut


def _cells_and_format(column: pd.Series, unit: str) -> tuple[list[Cell], str]:
    """Give a column's values as booleans, numbers, dates or texts, and their number format."""

    def with_none(values: pd.Series) -> list[Any]:
        return list(values.astype(object).where(column.notna(), None))

    column = column.infer_objects()
    kind = column.dtype.kind
    if kind == "b" or pd.api.types.infer_dtype(column) == "boolean":
        return with_none(column), "General"
    if kind == "f" or (kind in "iu" and not (column.abs() >= _LARGEST_WHOLE).any()):
        cells = [c if c is None or math.isfinite(c) else str(c) for c in with_none(column)]
        return cells, _number_format([abs(c) for c in cells if isinstance(c, int | float)], unit)
    texts = [text or None for text in with_none(as_text(column))]
    if dates := _as_dates(texts):
        timed = any(date and date.time() != datetime.min.time() for date in dates)
        return [*dates], "yyyy-mm-dd hh:mm" if timed else "yyyy-mm-dd"
    return texts, "@" if all(len(text or "") < 256 for text in texts) else "General"


def _as_dates(texts: list[str | None]) -> list[datetime | None]:
    """Parse texts as dates. Give [] unless every one is a date that Excel can hold."""
    if not any(texts) or not all(text is None or re.fullmatch(_DATE, text) for text in texts):
        return []
    try:
        dates = [None if text is None else datetime.fromisoformat(text) for text in texts]
    except ValueError:
        return []
    return dates if min(filter(None, dates)) >= _FIRST_DATE else []


def _number_format(sizes: list[float], unit: str) -> str:
    """Choose an Excel format in which no figure looks like 0. One with no unit may be a year."""
    if unit in _FORMATS:
        return _FORMATS[unit]
    if all(size == int(size) for size in sizes):
        return "#,##0" if unit else "0"
    if not unit and all(round(size, 8) == size for size in sizes):
        return "General"  # The user's own figures, such as a latitude, as they were written.
    least = min(size for size in sizes if size)
    if least < 0.01:
        return "General"
    return "#,##0.000" if least < 1 else "#,##0.00"


def _column_width(heading: str, cells: list[Cell], number_format: str) -> int:
    """Give a column's width in characters. A number in too narrow a column shows as ####."""

    def length(cell: Cell) -> int:
        if isinstance(cell, float | int):
            shown = 100 * cell if "%" in number_format else cell
            return 11 if number_format == "General" else len(f"{shown:+,.0f}") + 6
        return len(number_format) if isinstance(cell, datetime) else len(cell or "")

    # The button of the filter covers the end of the heading.
    return min(60, max(len(heading) + 3, max(map(length, cells), default=0)) + 2)
