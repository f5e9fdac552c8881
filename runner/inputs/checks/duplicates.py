"""Finding the rows that repeat an earlier one, and files that repeat another."""

import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd

from ....routines.model.arrays import Flags
from ....routines.model.data.columns import NO_VALUE
from ....routines.model.data.rows import Rows, row_keys
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name
from ....routines.model.text.messages import say
from ...project.project import Input, SourceFile
from ..formats.sheet import Sheet


def repeated_rows(rows: Rows, columns: list[str]) -> Flags:
    """Mark the rows whose id an earlier row has. Rows with no id are not copies of each other."""
    if not columns:
        return np.zeros(len(rows), dtype=bool)
    keys = pd.DataFrame({number: row_keys(rows, name) for number, name in enumerate(columns)})
    repeated = np.asarray(keys.duplicated() & ~keys.isin(NO_VALUE).any(axis=1), dtype=bool)
    for number, name in enumerate(columns):
        rounded = repeated & keys[number].str.fullmatch(r"\d([.,]\d+)?e\+\d\d").to_numpy(bool)
        if rounded.any():
            raise DataError(
                f"A spreadsheet has rounded the ids in '{name}': {rows.cite(name, rounded)}.",
                "Export the file again, and do not save it from Excel.",
                key="unique_by",
            )
    return repeated


def copied_file_warnings(
    sheets: list[Sheet], source: Input, read_whole: Callable[[SourceFile], Sheet] | None
) -> list[str]:
    """Warn of each pair of files that hold the same rows.

    If the sheets lack columns, files that look alike are compared again by `read_whole`.
    """
    return [
        say(
            "{file} and {other} hold the same rows, which are read twice.",
            file=Name(file.name),
            other=Name(other.name),
        )
        for (file, sheet), (other, same) in itertools.combinations(
            zip(source.files, sheets, strict=True), 2
        )
        if _have_same_rows(sheet, same)
        and (not read_whole or _have_same_rows(read_whole(file), read_whole(other)))
    ]


def _have_same_rows(sheet: Sheet, other: Sheet) -> bool:
    return bool(
        len(sheet.table)
        and sheet.table.shape == other.table.shape
        and sheet.table.equals(other.table)
        and np.array_equal(sheet.geometry, other.geometry)  # type: ignore[arg-type]
    )
