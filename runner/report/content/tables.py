"""A result's tables as the report shows them."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ....routines.inference.significance import P_VALUE
from ....routines.model.contract.disclosure import withheld_rows
from ....routines.model.contract.results import (
    ALL,
    CHANGE,
    DIFFERENCE,
    LEAST_BASE,
    Change,
    Table,
    Value,
    Verdict,
    is_marked,
)
from ....routines.model.text.arguments import Listed, Name, Number
from ....routines.model.text.messages import say
from ....routines.model.text.terms import shown_cell
from .document import Column, ShownTable

_TOTAL = say("Total")


def shown_table(table: Table) -> ShownTable:
    """Give the rows and columns of a table that the report prints, with a note on what is left."""
    frame, total = table.shown_rows(), len(table.matching_rows())
    columns = []
    for name, heading in table.headings.items():
        if name in table.changes:
            cells = _changes(frame, table.changes[name])
        else:
            cells = cells_of(frame, name, table.units, table.least_p, table.wording)
        numeric = name in table.changes or frame[name].dtype.kind in "iuf"
        columns.append(Column(heading, cells, numeric, group=table.groups.get(name, "")))
    notes = [table.note] if table.note else []
    if any(cell.flag for column in columns for cell in column.cells):
        notes.insert(0, say("▲▼ More than the usual swings."))
    if len(frame) < total:
        showing = say("Showing {shown} of {total}.", shown=Number(len(frame)), total=Number(total))
        notes.append(showing)
    note = say("{notes}", notes=Listed(notes, "space")) if notes else ""
    levels = [] if table.level is None else frame[table.level].tolist()
    return ShownTable(table.title, columns, note, levels)


def appendix_table(step: str, table: Table) -> ShownTable:
    """Give the rows that the report prints with their intervals and tests, for the appendix."""
    title = say("{step}: {table}", step=Name(step), table=table.title)
    return shown_table(replace(table, title=title, headings=table.details, changes={}, note=""))


def cells_of(
    frame: pd.DataFrame,
    column: str,
    units: Mapping[str, str],
    least_p: float = 0.0,
    wording: Mapping[str, str] | None = None,
) -> list[Value]:
    """Give a column's cells as values with their unit, and a routine's own words as messages."""
    unit, cells = units.get(column, ""), frame[column]
    withheld = withheld_rows(frame).tolist()
    values = []
    for cell, missing, hidden in zip(cells.tolist(), cells.isna(), withheld, strict=True):
        if missing:
            values.append(Value(None, unit, withheld=hidden))
            continue
        if isinstance(cell, str):
            cell = (wording or {}).get(cell) or shown_cell(cell, column)
        at_most = unit == P_VALUE and 0 < cell <= least_p * (1 + 1e-9)
        values.append(Value(_TOTAL if cell == ALL else cell, unit, at_most=at_most))
    return values


def _changes(frame: pd.DataFrame, change: Change) -> list[Value]:
    """Work each row's change out from its two counts, so that a reader can check it."""
    verdicts = frame[change.verdict] if change.verdict else [""] * len(frame)
    rows = zip(frame[change.now], frame[change.before], verdicts, withheld_rows(frame), strict=True)
    cells = []
    for now, before, verdict, hidden in rows:
        if pd.isna(now) or pd.isna(before) or verdict == Verdict.NOT_COMPARABLE:
            cells.append(Value(None, CHANGE, withheld=bool(hidden)))
            continue
        cell = Value(round(now - before), DIFFERENCE)
        if before >= LEAST_BASE:
            cell = Value(float(now / before - 1), CHANGE)
        if change.marked and is_marked(verdict, now, before):
            cell = replace(cell, flag=verdict)
        cells.append(cell)
    return cells
