"""Gathering the batches of a text file's rows into a table of the columns that are needed."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....routines.model.arrays import Integers
from ....routines.model.data.columns import fold
from .headers import Fillers
from .sheet import distinct_names

# Any number with a point or comma in it, however it is spelt.
_MARKED_NUMBER = r"^[\s\pZ]*[-+−]?\d[\d'’\pZ]*[.,][\d.,'’\pZ]*(?:[eE][-+]\d+)?[\s\pZ]*$"


@dataclass(frozen=True)
class Batch:
    """Some rows with all their cells as written, and the line that each starts on."""

    lines: Integers
    cells: pa.Table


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
