"""Reading CSV and its kin. Every cell stays text, so that 0110 keeps its zero."""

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
from .encodings import Text
from .headers import TOP_ROWS, Fillers, Row, find_header, named_in, tidy_sheet
from .sheet import Sheet, distinct_names

SAMPLE_BYTES = 256 * 1024
_ROWS_AT_ONCE = 20_000
_MOST_THREADS = 4

# A boundary as WKT is one very long cell.
csv.field_size_limit(2**31 - 1)

# A block's cells, unless it is blank, and how many lines and quotes it has.
_Parsed: TypeAlias = tuple[pa.Table | None, int, int]
# Any number with a point or comma in it, however it is spelt.
_MARKED_NUMBER = r"^[\s\pZ]*[-+−]?\d[\d'’\pZ]*[.,][\d.,'’\pZ]*(?:[eE][-+]\d+)?[\s\pZ]*$"


@dataclass(frozen=True)
class Batch:
    """Some rows with all their cells as written, and the line that each starts on."""

    lines: Integers
    cells: pa.Table


class _NotPlainError(Exception):
    """The file does not have exactly one row on each line, or there is some doubt of it."""


def read_delimited(
    text: Text, start: str, settings: InputSettings, unread: Collection[str] = ()
) -> Sheet:
    """Read the rows; of a text's `start` only the first, of which the last may be cut short.

    Columns whose folded names are among `unread` may be left out.
    """
    file, most = text.file, TOP_ROWS + (settings.header_line or 0)
    stated = "\t" if settings.delimiter == "tab" else settings.delimiter
    tops = {
        delimiter: list(
            itertools.islice(_records(io.StringIO(start), delimiter, file, strict=False), most)
        )
        for delimiter in stated or ",;\t|"
    }
    delimiter = max(tops, key=lambda delimiter: _fit(tops[delimiter], settings))
    top = tops[delimiter]
    line, names = header = find_header(top, file, settings)
    below = [(number, cells) for number, cells in top if number > line]
    if text.size >= 0:
        table, fillers = _frame(below, len(names)), None
    else:
        first = below[0][0] if below else line + 1 + "".join(names).count("\n")
        body = text, first, delimiter, len(names)
        try:
            table, fillers = gathered(partial(_read_plain, *body), names, unread)
        except _NotPlainError:
            table = None
        if table is None:
            table, fillers = gathered(partial(_read_carefully, *body), names, unread)
    sheet = tidy_sheet(table, "line", top, header, file, settings, fillers)
    return replace(sheet, delimiter=delimiter)


def _fit(top: list[Row], settings: InputSettings) -> tuple[int, int, int]:
    """Judge a delimiter: by the named columns that it shows, then by how even its rows are."""
    widths = Counter(len(cells) for _, cells in top if len(cells) > 1)
    rows, width = max(((rows, width) for width, rows in widths.items()), default=(0, 1))
    return max((named_in(cells, settings) for _, cells in top), default=0), rows, width


def _records(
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


def _from_line(text: Text, first: int) -> Iterator[bytes]:
    above = first - 1
    for block in text.blocks():
        parts = block.split(b"\n", above) if above else [block]
        above -= len(parts) - 1
        if not above and parts[-1]:
            yield parts[-1]


def _read_plain(text: Text, first: int, delimiter: str, width: int) -> Iterator[Batch]:
    """The fast way, for a file with exactly one row on each line."""
    line, quotes, ended = first, 0, False
    for cells, lines, more_quotes in _parsed_ahead(_from_line(text, first), delimiter, width):
        if cells is not None:
            if ended:
                raise _NotPlainError
            yield Batch(np.arange(line, line + cells.num_rows), cells)
        ended = cells is None or cells.num_rows < lines
        line, quotes = line + lines, quotes + more_quotes
    if quotes % 2:
        raise _NotPlainError


def _parsed_ahead(blocks: Iterable[bytes], delimiter: str, width: int) -> Iterator[_Parsed]:
    threads = min(pa.cpu_count(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[_Parsed]] = deque()
        for block in blocks:
            waiting.append(pool.submit(_parsed, block, delimiter, width))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (parsed.result() for parsed in waiting)


def _parsed(block: bytes, delimiter: str, width: int) -> _Parsed:
    """Only at its end may a block have blank lines."""
    size = len(block.rstrip(b"\n"))
    if not size:
        return None, len(block), 0
    data = np.frombuffer(block, np.uint8)
    quoted, lines = data == ord('"'), int(np.count_nonzero(data[:-1] == ord("\n"))) + 1
    if (quoted[1:] & (data[:-1] == ord(" "))).any() and f'{delimiter} "'.encode() in block:
        raise _NotPlainError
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
        raise _NotPlainError from None
    blank_lines = max(len(block) - size - 1, 0)
    # A cell that runs on into the next block has taken in this one's last line end.
    if cells.num_rows != lines - blank_lines or "\n" in cells.columns[-1][-1].as_py():
        raise _NotPlainError
    return cells, lines, int(np.count_nonzero(quoted))


def _read_carefully(text: Text, first: int, delimiter: str, width: int) -> Iterator[Batch]:
    rows = _even_rows(text, first, delimiter, width)
    while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        lines, cells = zip(*some, strict=True)
        columns = [pa.array(column, pa.large_string()) for column in zip(*cells, strict=True)]
        yield Batch(np.array(lines, np.int64), pa.table(columns, list(map(str, range(width)))))


def _even_rows(text: Text, first: int, delimiter: str, width: int) -> Iterator[Row]:
    """Yield each row at the header's width, and at the end refuse the first that does not fit."""
    ends_a_line = False

    def lines() -> Iterator[str]:
        nonlocal ends_a_line
        for block in _from_line(text, first):
            ends_a_line = block.endswith(b"\n")
            yield from io.StringIO(block.decode())

    misfit: Row | None = None
    line = last_of_several = first_note = 0
    for line, cells in _records(lines(), delimiter, text.file, first=first):
        if len(cells) > 1:
            last_of_several, first_note = line, 0
        first_note = first_note or (line if len(cells) == 1 else 0)
        if len(cells) == width:
            yield line, cells
            continue
        if misfit is None and any(map(str.strip, cells if len(cells) < width else cells[width:])):
            misfit = line, cells
        yield line, _padded(cells, width)
    if misfit is None:
        return
    at, found = misfit[0], len(misfit[1])
    # Notes such as "(400 rows)" can end a file. Unlike a cut, they end a line or follow a gap.
    if 0 < last_of_several < at and (ends_a_line or first_note > last_of_several + 1):
        return
    if at == line and found < width:
        fix = "The file looks cut off: export or download it again, or remove that line."
    else:
        fix = f"Put cells that hold '{delimiter}' or a line break in quotes."
    cause = f"Line {at} of {text.file.name} has {found} cells; the header has {width}."
    raise DataError(cause, fix, key="path")


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _frame(rows: list[Row], width: int) -> pd.DataFrame:
    padded = [[cell.strip() for cell in _padded(cells, width)] for _, cells in rows]
    lines = np.array([line for line, _ in rows], dtype=np.int64)
    return pd.DataFrame(padded, columns=range(width), index=lines, dtype="str")


class _Cells:
    """A column of trimmed text that grows in one piece, which the system can later take back."""

    def __init__(self) -> None:
        self._text, self._ends = bytearray(), bytearray(8)

    def extend(self, column: pa.ChunkedArray) -> None:
        for chunk in pc.utf8_trim_whitespace(column).chunks:
            ends = np.frombuffer(chunk.buffers()[1], np.int64)[chunk.offset :][: len(chunk) + 1]
            self._ends += (ends[1:] + (len(self._text) - ends[0])).tobytes()
            self._text += memoryview(chunk.buffers()[2] or b"")[ends[0] : ends[-1]]

    def finished(self) -> pd.api.extensions.ExtensionArray:
        ends, text = pa.py_buffer(self._ends), pa.py_buffer(self._text)
        return pd.array(pa.LargeStringArray.from_buffers(ends.size // 8 - 1, ends, text), "str")


def gathered(
    batches: Callable[[], Iterable[Batch]], header: list[str], unread: Collection[str]
) -> tuple[pd.DataFrame, Fillers]:
    """Give trimmed columns under their places in the header. Whole rows decide what is a filler.

    A column among `unread` stays if a check needs it: if it shares its name, or if it holds
    decimals, which can show what 1,234 means in the others.
    """
    written = [cell.strip() for cell in header]
    kept = {
        place
        for place, name in enumerate(distinct_names(written))
        if fold(name) not in unread or (written[place] and written.count(written[place]) > 1)
    }
    lines, fillers = [np.empty(0, np.int64)], Fillers([], [])
    cells = [_Cells() for _ in header]
    late: list[int] = []
    for number, batch in enumerate(batches()):
        lines.append(batch.lines)
        fillers.blank.extend(_lines_like(batch, [""] * len(written)))
        fillers.again.extend(_lines_like(batch, written))
        for place, column in enumerate(batch.cells.columns):
            if place not in kept and place not in late and _has_marked_number(column):
                (late.append if number else kept.add)(place)
            if place in kept:
                cells[place].extend(column)
    for batch in batches() if late else ():
        for place in late:
            cells[place].extend(batch.cells.column(place))
    columns = {place: cells[place].finished() for place in sorted({*kept, *late})}
    return pd.DataFrame(columns, index=np.concatenate(lines), copy=False), fillers


def _lines_like(batch: Batch, cells: list[str]) -> list[int]:
    rows = np.arange(len(batch.lines))
    for column, cell in zip(batch.cells.columns, cells, strict=True):
        part = column if len(rows) == len(column) else column.take(rows)
        rows = rows[pc.equal(pc.utf8_trim_whitespace(part), cell).to_numpy()]
        if not len(rows):
            break
    return list(batch.lines[rows].tolist())


def _has_marked_number(column: pa.ChunkedArray) -> bool:
    # Searching the bytes of all cells at once rules out most columns.
    cells = b"".join(chunk.buffers()[2] or b"" for chunk in column.chunks)
    marked = b"." in cells or b"," in cells
    return marked and bool(pc.any(pc.match_substring_regex(column, _MARKED_NUMBER)).as_py())
