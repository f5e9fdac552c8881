"""JSON and CSV, byte for byte the same on every system."""

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...routines.model.contract.results import Matrix

# Spreadsheets take a cell that starts with one of these for a formula, unless it is a number.
_FORMULA = re.compile(r"(?![-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?\Z)[=+\-@\t\r]")


def json_bytes(value: Any) -> bytes:
    return (json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def sorted_keys(value: Any) -> Any:
    """Sort every mapping, so that the order of the keys in a project file changes no output."""
    return json.loads(json.dumps(value, sort_keys=True))


def as_text(column: pd.Series) -> pd.Series:
    """Write a column of anything but numbers as text, with times in ISO 8601."""
    if column.dtype.kind == "M":
        column = column.map(pd.Timestamp.isoformat, na_action="ignore")
    return column.astype("str")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Write CSV with a byte-order mark, without which Excel misreads accents."""
    columns = []
    for (_, column), is_missing in zip(frame.items(), frame.isna().to_numpy().T, strict=True):
        numeric = column.dtype.kind in "biuf"
        cells = (column if numeric else as_text(column)).tolist()
        for row in np.flatnonzero(is_missing).tolist():
            cells[row] = ""
        columns.append(cells if numeric else list(map(_escape_formula, cells)))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_escape_formula(str(name)) for name in frame.columns)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue().encode("utf-8-sig")


def _csv_cell(text: str) -> str:
    text = _escape_formula(text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text


def _escape_formula(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def matrix_chunks(matrix: Matrix) -> Iterator[bytes]:
    """Write a matrix as CSV, a block of rows at a time: a line for each origin, or each pair."""
    origins = pa.array(map(_csv_cell, matrix.origin_names), pa.string())
    destinations = pa.array(map(_csv_cell, matrix.destination_names), pa.string())
    width, wide = len(destinations), matrix.layout == "wide"
    header = ["origin", *(matrix.destination_names if wide else ["destination", "distance"])]
    yield (",".join(map(_csv_cell, header)) + "\n").encode("utf-8-sig")
    for rows in matrix.blocks():
        block = matrix.block(rows)
        cells, names = pa.array(block.round(6).ravel()).cast(pa.string()), origins[rows]
        if wide:
            row_starts = np.arange(len(block) + 1, dtype=np.int32) * width
            by_origin = pa.ListArray.from_arrays(row_starts, cells)
            parts = [names, pc.binary_join(by_origin, ",")]
        else:
            row, column = np.divmod(np.arange(block.size), width)
            parts = [names.take(row), destinations.take(column), cells]
        lines = pc.binary_join_element_wise(*parts, ",")
        text = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0]
        yield text.as_buffer().to_pybytes() + b"\n"
