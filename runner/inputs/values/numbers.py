"""Rewriting numbers that have decimal commas or thousands separators as plain ones.

Most spellings can mean only one thing. For 1,234 and 1.234 the rest of the column decides, then
the rest of the file, and failing that the project has to.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....routines.model.data.columns import NO_VALUE, find_column, first_rows
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Cell, Name
from ....routines.model.text.messages import advise
from ....routines.model.text.terms import row_origin
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from ..checks.coordinates import is_geographic
from ..formats.sheet import Sheet

_GROUP_SEPARATORS = " '’\u00a0\u202f\u2009"
_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_AMBIGUOUS = r"[-+−]?[1-9]\d{0,2}[.,]\d{3}"
_SPELLINGS = {
    mark: rf"[-+−]?(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUP_SEPARATORS}]\d{{3}})+)"
    rf"(?:[{mark}]\d+)?(?:[eE][-+]\d+)?"
    for mark, other in (".,", ",.")
}
_SAMPLE = 1000
# A column is one of numbers if this share of its filled cells are.
_MOSTLY = 0.8
_FIX = advise("Add 'decimal: comma' or 'decimal: point' to the input.")


@dataclass(frozen=True, eq=False)
class _NumberColumn:
    """A column's distinct texts, each under the number of its first row.

    `ambiguous` flags those like 1,234. `readable_with` flags the others that fit each decimal mark.
    """

    texts: pd.Series
    ambiguous: pd.Series
    readable_with: dict[str, pd.Series]

    @classmethod
    def of(cls, texts: pd.Series) -> "_NumberColumn":
        ambiguous = texts.str.fullmatch(_AMBIGUOUS)
        fits = {mark: texts.str.fullmatch(pattern) for mark, pattern in _SPELLINGS.items()}
        return cls(texts, ambiguous, {mark: fit & ~ambiguous for mark, fit in fits.items()})

    @property
    def marks(self) -> set[str]:
        """Give the decimal marks that some text needs, since it does not fit the other."""
        point, comma = self.readable_with["."], self.readable_with[","]
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}

    def rewritten(self, marks: dict[str, pd.Series]) -> pd.Series:
        """Give the texts as plain numbers. `marks` flags the texts that use each decimal mark."""
        texts = self.texts
        unusual = ~texts.str.fullmatch(_PLAIN) | self.ambiguous
        for mark, other in (".,", ",."):
            if (cells := marks[mark] & unusual).any():
                separators = f"[{other}{_GROUP_SEPARATORS}]"
                plain = self.texts[cells].str.replace(separators, "", regex=True)
                texts = texts.mask(cells, plain.str.replace(mark, ".").str.replace("−", "-"))
        return texts


def with_plain_numbers(sheet: Sheet, file: SourceFile, settings: InputSettings) -> Sheet:
    """Rewrite the columns of numbers with a decimal point and no thousands separators."""
    table, warnings = sheet.table.copy(deep=False), list(sheet.warnings)
    coordinates = [find_column(name, table.columns) for name in (settings.x, settings.y) if name]
    numeric = {
        name: texts.fillna("")
        for name, texts in table.items()
        if isinstance(texts.dtype, pd.StringDtype)
        and (name in coordinates or _is_mostly_numbers(texts))
    }
    columns = {
        name: _NumberColumn.of(_distinct_spellings(texts))
        for name, texts in numeric.items()
        if settings.decimal or not _has_only_decimal_points(texts)
    }
    shown = {name: columns[name].marks if name in columns else {"."} for name in numeric}
    file_marks = {mark for name in coordinates if name in shown for mark in shown[name]}
    file_marks = file_marks or {mark for marks in shown.values() for mark in marks}
    in_degrees = settings.x and is_geographic(settings.crs)
    for name, column in columns.items():
        marks = dict(column.readable_with)
        if column.ambiguous.any():
            if in_degrees and name in coordinates:
                # No degree runs into the thousands.
                for mark in marks:
                    marks[mark] = marks[mark] | (column.ambiguous & _contains(column.texts, mark))
            elif settled := _decimal_mark(column, file_marks, sheet, settings):
                marks[settled] = marks[settled] | column.ambiguous
            else:
                first = column.texts[column.ambiguous]
                found = advise(
                    "'{column}' could hold decimals or thousands[: {row} has '{cell}'].",
                    column=Name(name),
                    row=row_origin(file.name, sheet.counted_as, first.index[0]),
                    cell=Cell(first.iloc[0]),
                )
                # Other columns of events and shapes are mostly never used as numbers.
                is_table = sheet.geometry is None and not (settings.crs or settings.time)
                if name in coordinates or is_table:
                    raise DataError(found, _FIX, key="decimal")
                if _contains(first, ".").any():
                    warnings.append(found.advised("It is read as a decimal. {fix}", fix=_FIX))
        table[name] = _respelt(numeric[name], column.texts, column.rewritten(marks))
    return replace(sheet, table=table, warnings=tuple(warnings))


def _distinct_spellings(texts: pd.Series) -> pd.Series:
    """Give the first cell with each text, or none if all are bare digits, as ids are."""
    cells = pa.array(texts)
    if pc.all(pc.or_(pc.ascii_is_decimal(cells), pc.equal(cells, ""))).as_py():
        return texts.head(0)
    return texts.iloc[first_rows(pd.factorize(texts)[0])]


def _respelt(cells: pd.Series, old: pd.Series, new: pd.Series) -> pd.Series:
    """Replace each cell by the text in `new` that stands where its own does in `old`."""
    if old.equals(new):
        return cells
    places = pc.index_in(pa.array(cells), pa.array(old)).to_numpy()
    return new.iloc[places].set_axis(cells.index)


def _contains(texts: pd.Series, mark: str) -> pd.Series:
    return texts.str.contains(mark, regex=False)


def _has_only_decimal_points(texts: pd.Series) -> bool:
    """Tell quickly whether all cells are plain numbers, and one shows the point to be decimal."""
    if not texts.head(_SAMPLE).str.fullmatch(r"-?\d+\.(?:\d\d?|\d{4,})").any():
        return False
    left = pc.ascii_trim(pa.array(texts), "-0123456789")
    return bool(pc.all(pc.or_(pc.equal(left, "."), pc.equal(left, ""))).as_py())


def _is_mostly_numbers(texts: pd.Series) -> bool:
    filled = np.flatnonzero(texts.notna() & (texts != ""))
    sample = texts.iloc[filled[:: max(1, len(filled) // _SAMPLE)]]
    sample = sample[~sample.str.lower().isin(NO_VALUE)]
    is_number = sample.str.fullmatch("|".join(_SPELLINGS.values()))
    return bool(len(sample) and is_number.mean() >= _MOSTLY)


def _decimal_mark(
    column: _NumberColumn, file_marks: set[str], sheet: Sheet, settings: InputSettings
) -> str | None:
    """Give the decimal mark for cells like 1,234, by project, column or file; None if unclear."""
    if settings.decimal is not None:
        return "," if settings.decimal == "comma" else "."
    if column.marks:
        return min(column.marks) if len(column.marks) == 1 else None
    doubtful = column.texts[column.ambiguous]
    # 1.234 beside 987 looks like thousands whatever the other columns do; and so with commas.
    beside_whole = column.texts.str.fullmatch(r"-?[1-9]\d{1,2}").any()
    if len(file_marks) == 1:
        (mark,) = file_marks
        return None if beside_whole and _contains(doubtful, mark).any() else mark
    if file_marks or beside_whole or sheet.delimiter == ";" or _contains(doubtful, ",").any():
        return None
    return "."
