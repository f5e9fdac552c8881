"""Reading CSV and its kin. Every cell stays text, so that 0110 keeps its zero."""

import codecs
import csv
import gzip
import io
import zlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...routines.core.columns import find_column
from ...routines.core.errors import DataError
from ..project.model import InputSettings
from ..project.project import SourceFile
from .sheet import Sheet, distinct_names

_SAMPLE_BYTES = 256 * 1024
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_EXPORT_AGAIN = "Export or download the file again."

# A boundary as WKT is one very long cell.
csv.field_size_limit(2**31 - 1)


def sample_delimited(file: SourceFile, settings: InputSettings) -> pd.DataFrame:
    """Read the header and the first rows, of which the last may be cut short."""
    text = _read_text(file, settings, _SAMPLE_BYTES)
    rows = (row for _, row in _records(text, _delimiter(text, settings), file, strict=False))
    names = distinct_names(next(rows))
    first = [row for row, _ in zip(rows, range(50), strict=False) if len(row) <= len(names)]
    return pd.DataFrame([row + [""] * (len(names) - len(row)) for row in first], columns=names)


def read_delimited(file: SourceFile, settings: InputSettings) -> Sheet:
    text = _read_text(file, settings)
    delimiter = _delimiter(text, settings)
    table = _read_plain(text, delimiter, file)
    if table is None:
        table = _read_carefully(text, delimiter, file)
    return Sheet(table, "line")


def _read_text(file: SourceFile, settings: InputSettings, size: int = -1) -> str:
    try:
        with file.path.open("rb") as stream:
            zipped = stream.read(2) == b"\x1f\x8b"
            stream.seek(0)
            data = gzip.GzipFile(fileobj=stream).read(size) if zipped else stream.read(size)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise DataError(f"{file.name} is cut off or damaged.", _EXPORT_AGAIN, key="path") from None
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or settings.encoding or _unmarked_encoding(data)
    if b"\0" in data[:4096] and not encoding.startswith(("utf-16", "utf-32")):
        raise DataError(
            f"{file.name} is not a text file.",
            "Save it as CSV, GeoPackage, Shapefile, GeoJSON or Parquet.",
            key="path",
        )
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(data, final=len(data) != size)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(
            f"Line {line} of {file.name} is not {encoding.removesuffix('-sig')} text.",
            "Name the file's encoding on the input, such as 'encoding: cp1252' for Western "
            "Windows, or save it as UTF-8.",
            key="path",
        ) from None
    if not text or text.isspace():
        raise DataError(
            f"{file.name} is empty: it has not even a header.", _EXPORT_AGAIN, key="path"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 with no mark shows by the zero byte beside each plain letter of the header."""
    even, odd = data[0:64:2], data[1:64:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and not odd.count(0) else "utf-8"


def _delimiter(text: str, settings: InputSettings) -> str:
    """Take the delimiter that shows the columns that the input names, else the most columns."""
    if settings.delimiter:
        return "\t" if settings.delimiter == "tab" else settings.delimiter
    header = text[:_SAMPLE_BYTES].lstrip("\n ").partition("\n")[0]
    named = [name for name in (settings.x, settings.y, settings.geometry) if name]

    def fit(delimiter: str) -> tuple[int, int]:
        names = next(csv.reader([header], delimiter=delimiter))
        return sum(find_column(name, names) is not None for name in named), len(names)

    return max(",;\t|", key=fit)


def _records(
    text: str, delimiter: str, file: SourceFile, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with the line that it starts on. Blank lines are not rows."""
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, strict=strict, skipinitialspace=True
    )
    line = 1
    try:
        for row in reader:
            if len(row) > 1 or (row and row[0].strip()):
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"A quote in the row on line {line} of {file.name} is not closed where its cell ends.",
            'Write a quote within a quoted cell twice (""), or check whether the file is cut off.',
            key="path",
        ) from None


def _read_plain(text: str, delimiter: str, file: SourceFile) -> pd.DataFrame | None:
    """The fast way, for a file with exactly one row on each line. Any doubt gives None."""
    data = text.rstrip("\n").encode()
    lines = data.count(b"\n") + 1
    _, header = next(_records(text[:_SAMPLE_BYTES], delimiter, file, strict=False))
    if (
        lines == 1
        or data[0] in b" \t\n"
        or data.count(b'"') % 2
        or f'{delimiter} "'.encode() in data
    ):
        return None
    names = distinct_names(header)
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(data),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=1, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines - 1 or "\n" in "".join(header):
        return None
    trimmed = pa.table([pc.utf8_trim_whitespace(column) for column in table.columns], names=names)
    return trimmed.to_pandas().set_axis(np.arange(2, lines + 1))


def _read_carefully(text: str, delimiter: str, file: SourceFile) -> pd.DataFrame:
    records = _records(text, delimiter, file)
    names = distinct_names(next(records)[1])
    lines, rows = [], []
    for line, row in records:
        if len(row) < len(names) or any(cell.strip() for cell in row[len(names) :]):
            raise DataError(
                f"Line {line} of {file.name} has {len(row)} cells; the header has {len(names)}.",
                f"Put cells that hold '{delimiter}' in quotes, remove titles and totals, or check "
                "whether the file is cut off.",
                key="path",
            )
        lines.append(line)
        rows.append([cell.strip() for cell in row[: len(names)]])
    return pd.DataFrame(rows, columns=names, index=np.array(lines, dtype=np.int64), dtype="str")
