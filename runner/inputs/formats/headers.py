"""Finding the table in a page of cells: its header, and the rows that are not data."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ....routines.model.data.columns import fold
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name, Number
from ....routines.model.text.messages import advise
from ....routines.model.text.terms import row_origin, term
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from .sheet import Sheet, distinct_names

# How many rows at the top are searched for the header.
TOP_ROWS = 50

# A row's line number and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class FillerRows:
    """The numbers of the rows that are blank, and of those that repeat the header."""

    blank: list[int]
    repeated_header: list[int]


def count_named_columns(cells: Sequence[str], settings: InputSettings) -> int:
    """Count the columns that the input names among these cells."""
    return len({fold(name) for name in settings.named_columns} & {fold(cell) for cell in cells})


def find_header(top: Sequence[Row], file: SourceFile, settings: InputSettings) -> Row:
    """Give the header's line and cells. A file with no header has the given names at line 0."""
    if settings.columns:
        return 0, settings.columns
    if settings.header_line is not None:
        for line, cells in top:
            if line == settings.header_line:
                return line, cells
        cause = f"Line {settings.header_line} of {file.name} is empty."
        raise DataError(cause, "Count the lines from 1, blank ones too.", key="header_line")
    if not top:
        raise DataError(f"{file.name} holds no table.", "Check what is in it.", key="path")
    best = max(top, key=lambda row: count_named_columns(row[1], settings))
    if count_named_columns(best[1], settings):
        return best
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in top]
    # A title above the header fills few cells.
    return next((r for r, n in zip(top, filled, strict=True) if n > max(filled) / 2), top[0])


def tidy_sheet(
    table: pd.DataFrame,
    counted_as: str,
    top: Sequence[Row],
    header: Row,
    file: SourceFile,
    settings: InputSettings,
    fillers: FillerRows,
) -> Sheet:
    """Name the columns of the rows under a header, and leave out blank rows and its repeats.

    The table's columns are numbered by their places in the header, and some may be absent.
    """
    line, written = header[0], [cell.strip() for cell in header[1]]
    names, warnings = distinct_names(written), []
    table = table.set_axis([names[place] for place in table.columns], axis=1)
    if (titles := sum(number < line for number, _ in top)) and settings.header_line is None:
        warnings.append(
            advise(
                "Skipped {n} {line}{n:|s} above the header of {file}, which is at {line} {number}.",
                n=Number(titles),
                line=term(counted_as),
                file=Name(file.name),
                number=Name(str(line)),
            )
        )
    # In a file of nothing but x and y, an empty row is an event with no position.
    blank = fillers.blank if len(names) > 2 or not settings.x else []
    if repeats := fillers.repeated_header:
        warnings.append(
            advise(
                "Skipped {n:# repeat|# repeats} of the header of {file}[; the first is {row}].",
                n=Number(len(repeats)),
                file=Name(file.name),
                row=row_origin(None, counted_as, repeats[0]),
            )
        )
    if blank or repeats:
        table = table.drop(index=[*blank, *repeats])
    for first, name in zip(written, names, strict=True):
        if first and first != name and not table[name].equals(table[first]):
            warnings.append(
                advise(
                    "{file} has columns that differ under the one name '{first}'. That name means "
                    "the first; another is called '{other}'.",
                    file=Name(file.name),
                    first=Name(first),
                    other=Name(name),
                )
            )
    return Sheet(table, counted_as, blank_rows=len(blank), warnings=tuple(warnings))
