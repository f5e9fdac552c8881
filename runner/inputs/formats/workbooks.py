"""Reading Excel workbooks, and the web pages and XML that records systems save as .xls."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from html.parser import HTMLParser
from typing import Any

import numpy as np
import pandas as pd

from ....routines.model.data.columns import find_column
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name
from ....routines.model.text.messages import advise
from ....routines.model.text.phrases import suggest
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from . import archives
from .headers import TOP_ROWS, FillerRows, Row, count_named_columns, find_header, tidy_sheet
from .sheet import SeveralTablesError, Sheet, damaged_error, typed_column, unambiguous_text
from .signatures import unsupported_error

SIGNATURES = _ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# The last rows of .xls and .xlsx, where an export stops without a word.
_ROW_LIMITS = (65_536, 1_048_576)
_OTHER_DOCUMENTS = {
    "word/": "a Word document",
    "ppt/": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}

# The rows of cells of one worksheet or HTML table.
Page = Sequence[Sequence[Any]]
_MOST_COLUMNS = 16_384


def read_workbook(file: SourceFile, settings: InputSettings, start: bytes) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    if start.startswith(_ZIP):
        with archives.open_zip(file) as archive:
            for folder, kind in _OTHER_DOCUMENTS.items():
                if any(name.startswith(folder) for name in archive.namelist()):
                    fix = "Save its table as an Excel workbook or as CSV."
                    raise unsupported_error(file, kind, fix)
    try:
        with file.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:

            def cells(name: str) -> Page:
                return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

            names = [
                sheet.name
                for sheet in book.sheets_metadata
                if settings.sheet or sheet.visible == SheetVisibleEnum.Visible
            ]
            return read_pages(names, cells, file, settings)
    except BaseException as error:
        # Some damage reaches Python as a panic of the library's Rust code.
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":
            raise
        if start.startswith(_OLE) and file.path.suffix.lower() in (".doc", ".ppt", ".msg", ".mxd"):
            raise unsupported_error(file, "a document with no sheets") from None
        cause = f"{file.name} is cut off, has a password, or is not a workbook."
        fix = "Open it in Excel, and save it again with no password."
        raise DataError(cause, fix, key="path") from None


def read_pages(
    names: list[str], read: Callable[[str], Page], file: SourceFile, settings: InputSettings
) -> Sheet:
    """Choose among the named pages, which `read` gives, and take the table under its header."""
    page = _choose_page(names, read, file, settings)
    if len(page) in _ROW_LIMITS:
        cause = f"{file.name} fills all {len(page):,} rows of its sheet, so it looks cut off."
        raise DataError(cause, "Export it as CSV, or in several files.", key="path")
    top = _top_rows(page, settings)
    line, header = find_header(top, file, settings)
    columns = list(itertools.zip_longest(*page[line:], fillvalue=""))
    while len(columns) > len(header) and all(cell == "" for cell in columns[-1]):
        columns.pop()
    if settings.columns and columns and len(columns) != len(header):
        cause = f"{file.name} has {len(columns)} columns, but {len(header)} are named."
        raise DataError(cause, "Name each column, in order.", key="columns")
    columns += [("",) * (len(page) - line)] * (len(header) - len(columns))
    table = pd.DataFrame(dict(enumerate(map(typed_column, map(_with_midnights, columns)))))
    table.index = np.arange(line + 1, len(page) + 1)
    padded = [cell.strip() for cell in header] + [""] * (len(columns) - len(header))
    fillers = FillerRows(_rows_equal_to(table, [""] * len(padded)), _rows_equal_to(table, padded))
    sheet = tidy_sheet(table, "row", top, (line, padded), file, settings, fillers)
    doubts = [
        advise(
            "Most cells of '{column}' in {file} are at 00:00, and count as midnight. If their time "
            "is unknown, put dates and times in two columns, and leave those times empty.",
            column=Name(name),
            file=Name(file.name),
        )
        for name, cells in zip(header, columns, strict=False)
        if len(settings.time_columns) == 1
        and find_column(settings.time_columns[0], [name])
        and _with_midnights(cells) is not cells
        and sum(type(cell) is date for cell in cells) > len(cells) / 2
    ]
    return replace(sheet, warnings=(*sheet.warnings, *doubts))


def _rows_equal_to(table: pd.DataFrame, cells: list[str]) -> list[int]:
    """Give the numbers of the rows that hold exactly these cells, with '' for a missing one."""
    equal = table.eq(cells) | (table.isna() & [cell == "" for cell in cells])
    return list(table.index[equal.all(axis=1)])


def _with_midnights(column: Sequence[Any]) -> Sequence[Any]:
    """Turn bare dates into midnights if other cells have times: 00:00 arrives as a bare date."""
    if not any(type(cell) is date for cell in column) or not any(
        isinstance(cell, datetime) or (isinstance(cell, str) and re.search(r"\d \d+:\d\d", cell))
        for cell in column
    ):
        return column
    return [datetime.combine(cell, time()) if type(cell) is date else cell for cell in column]


def _top_rows(page: Page, settings: InputSettings) -> list[Row]:
    """Give the first rows that are not blank, numbered and as text, to find the header in."""
    rows = ((number, list(map(unambiguous_text, row))) for number, row in enumerate(page, start=1))
    filled = (row for row in rows if any(row[1]))
    return list(itertools.islice(filled, TOP_ROWS + (settings.header_line or 0)))


def _choose_page(
    names: list[str], read: Callable[[str], Page], file: SourceFile, settings: InputSettings
) -> Page:
    """Take the named sheet, or else the only one that has the input's columns."""
    if settings.sheet is not None:
        if (name := find_column(settings.sheet, names)) is None:
            fix = suggest(settings.sheet, names, "sheets")
            raise DataError(f"{file.name} has no sheet '{settings.sheet}'.", fix, key="sheet")
        return read(name)
    pages = {name: read(name) for name in names}
    tops = {name: top for name, page in pages.items() if (top := _top_rows(page, settings))}
    # A sheet of notes can mention one column in a row, but hardly two.
    enough = min(2, len(settings.named_columns))
    fitting = [
        name
        for name, top in tops.items()
        if any(count_named_columns(cells, settings) >= enough for _, cells in top)
    ] or list(tops)
    if len(fitting) > 1:
        raise SeveralTablesError(f"{file.name} has several sheets.", "sheet", fitting)
    return pages[fitting[0]] if fitting else []


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!doctype|!--|html|head|meta|style|div|table)", text, re.I))


def markup_pages(text: str, file: SourceFile) -> dict[str, list[list[object]]]:
    """Give the cells of each table or worksheet. Typed numbers become numbers."""
    parser = _TableParser()
    parser.feed(text)
    if parser.open_tables:
        raise damaged_error(file)
    return parser.pages


class _TableParser(HTMLParser):
    """Collects the cells of HTML tables and of Excel 2003 XML worksheets into `pages`."""

    def __init__(self) -> None:
        super().__init__()
        self.pages: dict[str, list[list[object]]] = {}
        self.open_tables: list[list[list[object]]] = []
        self._name: str | None = None
        self._text: list[str] | None = None
        self._span, self._numeric = 1, False
        # For each column that a cell spans downwards, the last row that it covers.
        self._covered: dict[int, int] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.removeprefix("ss:"): value or "" for name, value in attrs}
        tag = tag.removeprefix("ss:")

        def number_in(name: str) -> int:
            written = given.get(name, "")
            return min(int(written[:6]), _MOST_COLUMNS) if written.isdecimal() else 0

        if tag in ("table", "tr", "row", "td", "th", "cell", "comment"):
            self._end_cell()
        if tag == "worksheet":
            self._name = given.get("name")
        elif tag == "table":
            self.open_tables.append([])
            self.pages[self._name or str(len(self.pages) + 1)] = self.open_tables[-1]
            self._name, self._covered = None, {}
        elif tag in ("tr", "row") and self.open_tables:
            self.open_tables[-1].append([])
        elif tag in ("td", "th", "cell") and self.open_tables and self.open_tables[-1]:
            rows = self.open_tables[-1]
            row = rows[-1]
            while len(row) < number_in("index") - 1 or self._covered.get(len(row), 0) >= len(rows):
                row.append("")
            self._text, self._numeric = [], False
            self._span = max(number_in("colspan"), number_in("mergeacross") + 1)
            last = len(rows) + number_in("rowspan") - 1
            self._covered |= dict.fromkeys(range(len(row), len(row) + self._span), last)
        elif tag == "data":
            self._numeric = given.get("type") == "Number"
        elif tag == "br":
            self.handle_data(" ")

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._end_cell()
        if tag == "table" and self.open_tables:
            self.open_tables.pop()

    def _end_cell(self) -> None:
        """Add the open cell to its row, with an empty cell for each further column it spans."""
        if self._text is None:
            return
        text, self._text = " ".join("".join(self._text).split()), None
        number = self._numeric and re.fullmatch(r"-?\d+\.\d+", text)
        self.open_tables[-1][-1] += [float(text) if number else text, *[""] * (self._span - 1)]
