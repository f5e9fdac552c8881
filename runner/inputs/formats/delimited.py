"""Reading CSV and other delimited text. Every cell stays text, so that 0110 keeps its zero.

Arrow parses a file that has one row on each line. Any other goes to Python's slower `csv` module.
"""

import csv
import io
import itertools
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ....routines.model.arrays import Integers
from ....routines.model.data.columns import fold
from ....routines.model.errors import DataError
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from .encodings import TextFile
from .headers import TOP_ROWS, FillerRows, Row, count_named_columns, find_header, tidy_sheet
from .sheet import Sheet, distinct_names

SAMPLE_BYTES = 256 * 1024
_ROWS_AT_ONCE = 20_000
_MOST_THREADS = 4

# A boundary as WKT is one very long cell.
csv.field_size_limit(2**31 - 1)

# A block's cells, unless it is blank, and how many lines and quotes it has.
_Parsed: TypeAlias = tuple[pa.Table | None, int, int]
# Any number with a point or comma in it, however it is spelt.
_DECIMAL_NUMBER = r"^[\s\pZ]*[-+−]?\d[\d'’\pZ]*[.,][\d.,'’\pZ]*(?:[eE][-+]\d+)?[\s\pZ]*$"


@dataclass(frozen=True)
class _Batch:
    """Some rows with all their cells as written, and the line that each starts on."""

    lines: Integers
    cells: pa.Table


class _IrregularFileError(Exception):
    """The file does not have exactly one row on each line, or there is some doubt of it."""


def read_delimited(
    text: TextFile, start: str, settings: InputSettings, unread: Collection[str] = ()
) -> Sheet:
    """Read the rows of a text that begins with `start`. Of a sample, read only the top rows.

    Columns whose folded names are among `unread` may be left out.
    """
    file, most = text.file, TOP_ROWS + (settings.header_line or 0)
    stated = "\t" if settings.delimiter == "tab" else settings.delimiter
    tops = {}
    for delimiter in stated or ",;\t|":
        rows = _csv_rows(io.StringIO(start), delimiter, file, strict=False)
        tops[delimiter] = list(itertools.islice(rows, most))
    delimiter = max(tops, key=lambda delimiter: _delimiter_score(tops[delimiter], settings))
    top = tops[delimiter]
    line, names = header = find_header(top, file, settings)
    below = [(number, cells) for number, cells in top if number > line]
    if text.size >= 0:
        table, fillers = _gather_columns(partial(_in_batches, below, len(names)), names, unread)
    else:
        first = below[0][0] if below else line + 1 + "".join(names).count("\n")
        body = text, first, delimiter, len(names)
        try:
            table, fillers = _gather_columns(partial(_arrow_batches, *body), names, unread)
        except _IrregularFileError:
            table = None  # Leaving the handler frees the rows that were read so far.
        if table is None:
            table, fillers = _gather_columns(
                lambda: _in_batches(_checked_rows(*body), len(names)), names, unread
            )
    sheet = tidy_sheet(table, "line", top, header, file, settings, fillers)
    return replace(sheet, delimiter=delimiter)


def _delimiter_score(top: list[Row], settings: InputSettings) -> tuple[int, int, int]:
    """Score the top rows as a delimiter splits them; the higher the likelier it is.

    The score is the named columns found, the number of rows of the commonest width, and that width.
    """
    widths = Counter(len(cells) for _, cells in top if len(cells) > 1)
    rows, width = max(((rows, width) for width, rows in widths.items()), default=(0, 1))
    return max((count_named_columns(cells, settings) for _, cells in top), default=0), rows, width


def _csv_rows(
    lines: Iterable[str], delimiter: str, file: SourceFile, strict: bool = True, first: int = 1
) -> Iterator[Row]:
    """Yield each row with the line that it starts on. Blank lines are not rows."""
    reader = csv.reader(lines, delimiter=delimiter, strict=strict, skipinitialspace=True)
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


def _blocks_from_line(text: TextFile, first: int) -> Iterator[bytes]:
    """Yield the blocks of a text without the lines above line number `first`."""
    above = first - 1
    for block in text.blocks():
        parts = block.split(b"\n", above) if above else [block]
        above -= len(parts) - 1
        if not above and parts[-1]:
            yield parts[-1]


def _arrow_batches(text: TextFile, first: int, delimiter: str, width: int) -> Iterator[_Batch]:
    """Yield the rows from line `first` on, or raise `_IrregularFileError` unless each is a line."""
    line, quotes, ended = first, 0, False
    blocks = _blocks_from_line(text, first)
    for cells, lines, more_quotes in _parse_in_threads(blocks, delimiter, width):
        if cells is not None:
            if ended:
                raise _IrregularFileError
            yield _Batch(np.arange(line, line + cells.num_rows), cells)
        ended = cells is None or cells.num_rows < lines
        line, quotes = line + lines, quotes + more_quotes
    if quotes % 2:
        raise _IrregularFileError


def _parse_in_threads(blocks: Iterable[bytes], delimiter: str, width: int) -> Iterator[_Parsed]:
    """Parse a few blocks ahead of the caller, and yield them in order."""
    threads = min(pa.cpu_count(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[_Parsed]] = deque()
        for block in blocks:
            waiting.append(pool.submit(_parse_block, block, delimiter, width))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (parsed.result() for parsed in waiting)


def _parse_block(block: bytes, delimiter: str, width: int) -> _Parsed:
    """Parse a block that has a row on each line, and blank lines only at its end."""
    size = len(block.rstrip(b"\n"))
    if not size:
        return None, len(block), 0
    data = np.frombuffer(block, np.uint8)
    quoted, lines = data == ord('"'), int(np.count_nonzero(data[:-1] == ord("\n"))) + 1
    # Arrow does not take a quote after a space for the start of a quoted cell.
    if (quoted[1:] & (data[:-1] == ord(" "))).any() and f'{delimiter} "'.encode() in block:
        raise _IrregularFileError
    names = list(map(str, range(width)))
    try:
        cells = pyarrow.csv.read_csv(
            pa.py_buffer(block),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(block), use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        raise _IrregularFileError from None
    blank_lines = max(len(block) - size - 1, 0)
    # A cell that runs on into the next block has taken in this one's last line end.
    if cells.num_rows != lines - blank_lines or "\n" in cells.columns[-1][-1].as_py():
        raise _IrregularFileError
    return cells, lines, int(np.count_nonzero(quoted))


def _in_batches(rows: Iterable[Row], width: int) -> Iterator[_Batch]:
    """Group rows into batches, with each row cut or padded to `width` cells."""
    padded = ((line, cells[:width] + [""] * (width - len(cells))) for line, cells in rows)
    while some := list(itertools.islice(padded, _ROWS_AT_ONCE)):
        lines, cells = zip(*some, strict=True)
        columns = [pa.array(column, pa.large_string()) for column in zip(*cells, strict=True)]
        yield _Batch(np.array(lines, np.int64), pa.table(columns, list(map(str, range(width)))))


def _checked_rows(text: TextFile, first: int, delimiter: str, width: int) -> Iterator[Row]:
    """Yield the rows from line `first` on, then refuse the first that is not `width` cells wide."""
    ends_a_line = False

    def lines() -> Iterator[str]:
        nonlocal ends_a_line
        for block in _blocks_from_line(text, first):
            ends_a_line = block.endswith(b"\n")
            yield from io.StringIO(block.decode())

    misfit: Row | None = None
    line = last_data_line = first_note = 0
    for line, cells in _csv_rows(lines(), delimiter, text.file, first=first):
        if len(cells) > 1:
            last_data_line, first_note = line, 0
        elif not first_note:
            first_note = line
        odd_cells = cells if len(cells) < width else cells[width:]
        if odd_cells and misfit is None and any(map(str.strip, odd_cells)):
            misfit = line, cells
        yield line, cells
    if misfit is None:
        return
    at, found = misfit[0], len(misfit[1])
    # Notes such as "(400 rows)" can end a file. Unlike a cut, they end a line or follow a gap.
    if 0 < last_data_line < at and (ends_a_line or first_note > last_data_line + 1):
        return
    if at == line and found < width:
        fix = "The file looks cut off: export or download it again, or remove that line."
    else:
        fix = f"Put cells that hold '{delimiter}' or a line break in quotes."
    cause = f"Line {at} of {text.file.name} has {found} cells; the header has {width}."
    raise DataError(cause, fix, key="path")


class _TextColumn:
    """A column of trimmed text that grows in one buffer, which the system can later take back.

    A list of Arrow's own chunks takes 400 MB more for 8 million rows.
    """

    def __init__(self) -> None:
        self._text, self._ends = bytearray(), bytearray(8)

    def extend(self, column: pa.ChunkedArray) -> None:
        """Append the trimmed cells: their bytes, and the offset at which each ends."""
        for chunk in pc.utf8_trim_whitespace(column).chunks:
            ends = np.frombuffer(chunk.buffers()[1], np.int64)[chunk.offset :][: len(chunk) + 1]
            self._ends += (ends[1:] + (len(self._text) - ends[0])).tobytes()
            self._text += memoryview(chunk.buffers()[2] or b"")[ends[0] : ends[-1]]

    def to_array(self) -> pd.api.extensions.ExtensionArray:
        ends, text = pa.py_buffer(self._ends), pa.py_buffer(self._text)
        return pd.array(pa.LargeStringArray.from_buffers(ends.size // 8 - 1, ends, text), "str")


def _gather_columns(
    batches: Callable[[], Iterable[_Batch]], header: list[str], unread: Collection[str]
) -> tuple[pd.DataFrame, FillerRows]:
    """Join batches into a table of trimmed columns, numbered by their places in the header.

    Also give the filler rows, which are judged by all their cells. A column among `unread` stays if
    a check needs it: if it shares its name, or if it holds decimals, which can show what 1,234
    means in the others.
    """
    written = [cell.strip() for cell in header]
    kept = {
        place
        for place, name in enumerate(distinct_names(written))
        if fold(name) not in unread or (written[place] and written.count(written[place]) > 1)
    }
    lines, fillers = [np.empty(0, np.int64)], FillerRows([], [])
    cells = [_TextColumn() for _ in header]
    late: list[int] = []  # Columns whose first decimal is in a later batch need a second pass.
    for number, batch in enumerate(batches()):
        lines.append(batch.lines)
        fillers.blank.extend(_lines_equal_to(batch, [""] * len(written)))
        fillers.repeated_header.extend(_lines_equal_to(batch, written))
        for place, column in enumerate(batch.cells.columns):
            if place not in kept and place not in late and _has_decimal_number(column):
                if number == 0:
                    kept.add(place)
                else:
                    late.append(place)
            if place in kept:
                cells[place].extend(column)
    for batch in batches() if late else ():
        for place in late:
            cells[place].extend(batch.cells.column(place))
    columns = {place: cells[place].to_array() for place in sorted({*kept, *late})}
    return pd.DataFrame(columns, index=np.concatenate(lines), copy=False), fillers


def _lines_equal_to(batch: _Batch, cells: list[str]) -> list[int]:
    """Give the line numbers of the rows whose trimmed cells are exactly these."""
    rows = np.arange(len(batch.lines))
    for column, cell in zip(batch.cells.columns, cells, strict=True):
        part = column if len(rows) == len(column) else column.take(rows)
        rows = rows[pc.equal(pc.utf8_trim_whitespace(part), cell).to_numpy()]
        if not len(rows):
            break
    return list(batch.lines[rows].tolist())


def _has_decimal_number(column: pa.ChunkedArray) -> bool:
    # Searching the bytes of all cells at once rules out most columns.
    cells = b"".join(chunk.buffers()[2] or b"" for chunk in column.chunks)
    marked = b"." in cells or b"," in cells
    return marked and bool(pc.any(pc.match_substring_regex(column, _DECIMAL_NUMBER)).as_py())
