"""What every file reader gives."""

from dataclasses import dataclass

import pandas as pd

from ....routines.model.arrays import Objects
from ....routines.model.errors import DataError
from ...project.project import InputKind, SourceFile

EXPORT_AGAIN = "Export or download the file again."


@dataclass(frozen=True)
class Header:
    """A file's columns and kind of data; `kind` is None if it has no shape to tell by."""

    columns: list[str]
    kind: InputKind | None


@dataclass(frozen=True, eq=False)
class Sheet:
    """A file's rows. The index is each row's number, and `counted_as` is the word for it."""

    table: pd.DataFrame
    counted_as: str
    geometry: Objects | None = None
    crs: str | None = None
    delimiter: str | None = None
    blank_rows: int = 0
    warnings: tuple[str, ...] = ()


def damaged(file: SourceFile) -> DataError:
    return DataError(f"{file.name} is cut off or damaged.", EXPORT_AGAIN, key="path")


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
