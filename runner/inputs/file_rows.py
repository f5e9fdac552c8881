"""The rows of one of an input's files, as far as that file alone decides them."""

from dataclasses import replace

import pandas as pd

from ...routines.model.data.columns import fold
from ..project.project import Input, SourceFile
from .formats.readers import read_cells, require_unchanged
from .formats.sheet import Sheet
from .values.numbers import with_plain_numbers


def read_file(source: Input, file: SourceFile) -> Sheet:
    """Read one of an input's files, with plain numbers and without the columns left unread."""
    sheet = read_cells(file, source.settings, unread=source.unread)
    require_unchanged(file, source.contents[file])
    sheet = with_plain_numbers(sheet, file, source.settings)
    return replace(sheet, table=without_columns(sheet.table, source.unread))


def without_columns(table: pd.DataFrame, folded: frozenset[str]) -> pd.DataFrame:
    return table.drop(columns=[name for name in table.columns if fold(name) in folded])
