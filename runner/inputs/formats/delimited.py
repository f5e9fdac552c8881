"""Reading CSV and its kin. Every cell stays text, so that 0110 keeps its zero."""

import csv
import io
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ....routines.model.errors import DataError
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from .headers import TOP_ROWS, Row, find_header, named_in, tidy_sheet
from .sheet import Sheet

SAMPLE_BYTES = 256 * 1024

# A boundary as WKT is one very long cell.
csv.field_size_limit(2**31 - 1)


def read_delimited(text: str, file: SourceFile, settings: InputSettings, sample: bool) -> Sheet:
    """Read the rows; as a `sample`, only the first, of which the last may be cut short."""
    start, most = text[:SAMPLE_BYTES], TOP_ROWS + (settings.header_line or 0)
    stated = "\t" if settings.delimiter == "tab" else settings.delimiter
    tops = {
        delimiter: list(itertools.islice(_records(start, delimiter, file, strict=False), most))
        for delimiter in stated or ",;\t|"
    }
    delimiter = max(tops, key=lambda delimiter: _fit(tops[delimiter], settings))
    top = tops[delimiter]
    line, names = header = find_header(top, file, settings)
    below = [(number, cells) for number, cells in top if number > line]
    if sample:
        table = _frame([(number, cells[: len(names)]) for number, cells in below], len(names))
    else:
        first = below[0][0] if below else line + 1 + "".join(names).count("\n")
        body = "".join(text.split("\n", first - 1)[first - 1 :])
        table = _read_plain(body, first, delimiter, len(names))
        if table is None:
            table = _read_carefully(body, first, delimiter, len(names), file)
    return replace(tidy_sheet(table, "line", top, header, file, settings), delimiter=delimiter)


def _fit(top: list[Row], settings: InputSettings) -> tuple[int, int, int]:
    """Judge a delimiter: by the named columns that it shows, then by how even its rows are."""
    widths = Counter(len(cells) for _, cells in top if len(cells) > 1)
    rows, width = max(((rows, width) for width, rows in widths.items()), default=(0, 1))
    return max((named_in(cells, settings) for _, cells in top), default=0), rows, width


def _records(
    text: str, delimiter: str, file: SourceFile, strict: bool = True, first: int = 1
) -> Iterator[Row]:
    """Yield each row with the line that it starts on. Blank lines are not rows."""
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, strict=strict, skipinitialspace=True
    )
    line = first
    try:
        for row in reader:
            if len(row) > 1 or (row and row[0].strip()):
                yield line, row
            line = reader.line_num + first
    except csv.Error:
        raise DataError(
            f"A quote in the row on line {line} of {file.name} is not closed where its cell ends.",
            'Write a quote within a quoted cell twice (""), or check whether the file is cut off.',
            key="path",
        ) from None


def _read_plain(body: str, first: int, delimiter: str, width: int) -> pd.DataFrame | None:
    """The fast way, for a file with exactly one row on each line. Any doubt gives None."""
    data = body.rstrip("\n").encode()
    if not data or data.count(b'"') % 2 or f'{delimiter} "'.encode() in data:
        return None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != data.count(b"\n") + 1:
        return None
    trimmed = pa.table([pc.utf8_trim_whitespace(column) for column in table.columns], names=names)
    return trimmed.to_pandas().set_axis(np.arange(first, first + table.num_rows))


def _read_carefully(
    body: str, first: int, delimiter: str, width: int, file: SourceFile
) -> pd.DataFrame:
    rows = list(_records(body, delimiter, file, first=first))
    # Notes such as "(400 rows)" can end a file. Unlike a cut, they end a line or follow a gap.
    end = len(rows)
    while end and len(rows[end - 1][1]) == 1:
        end -= 1
    set_apart = 0 < end < len(rows) and rows[end][0] > rows[end - 1][0] + 1
    if not end or not (body.endswith("\n") or set_apart):
        end = len(rows)
    for line, cells in rows[:end]:
        filled = any(cell.strip() for cell in cells)
        if (len(cells) < width and filled) or any(cell.strip() for cell in cells[width:]):
            cause = f"Line {line} of {file.name} has {len(cells)} cells; the header has {width}."
            if line == rows[-1][0] and len(cells) < width:
                fix = "The file looks cut off: export or download it again, or remove that line."
            else:
                fix = f"Put cells that hold '{delimiter}' or a line break in quotes."
            raise DataError(cause, fix, key="path")
    return _frame([(line, cells[:width]) for line, cells in rows], width)


def _frame(rows: list[Row], width: int) -> pd.DataFrame:
    padded = [[cell.strip() for cell in cells] + [""] * (width - len(cells)) for _, cells in rows]
    lines = np.array([line for line, _ in rows], dtype=np.int64)
    return pd.DataFrame(padded, columns=range(width), index=lines, dtype="str")
