"""Reading one input from its files, before the working CRS and the boundary are known."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj

from ...routines.model.arrays import Flags, Floats
from ...routines.model.contract.conditions import describe_all, matches_all
from ...routines.model.data.columns import as_numbers, cell_text, find_column, fold, written_order
from ...routines.model.data.rows import LINES_PER_SOURCE, Events, Layer, Points, Rows
from ...routines.model.errors import DataError
from ...routines.model.text.arguments import Name
from ...routines.model.text.messages import ENGLISH, advise
from ..project.input_model import LOCAL
from ..project.project import Input, SourceFile
from .checks.accounts import Account
from .checks.coordinates import checked_coordinates
from .checks.duplicates import copied_file_warnings, repeated_rows
from .formats.json_files import require_all_pages
from .formats.readers import read_cells, require_unchanged
from .formats.sheet import Sheet
from .values.derived import with_derived
from .values.joins import joined_table
from .values.numbers import with_plain_numbers
from .values.positions import (
    lines_from_shapes,
    points_from_columns,
    points_from_shapes,
    polygons_from_shapes,
    shapes_from_column,
)
from .values.times import with_times
from .values.zone_parts import with_parts_joined

# A column with no more distinct texts than this is stored as categories.
_MOST_CATEGORIES = 10_000
# A leading or trailing zero marks a code, such as the census tract 0001.10.
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d*[1-9]|\.0)?"

_Data = TypeVar("_Data", Events, Layer)


def read_file(source: Input, file: SourceFile) -> Sheet:
    """Read one of an input's files, with plain numbers and without the columns left unread."""
    sheet = read_cells(file, source.settings, unread=source.unread)
    require_unchanged(file, source.contents[file])
    sheet = with_plain_numbers(sheet, file, source.settings)
    return replace(sheet, table=without_columns(sheet.table, source.unread))


def without_columns(table: pd.DataFrame, folded: frozenset[str]) -> pd.DataFrame:
    return table.drop(columns=[name for name in table.columns if fold(name) in folded])


@dataclass(frozen=True, eq=False)
class Reading:
    """An input's usable rows in its own coordinates. `crs` is None if it has none.

    `moved` keeps the points in each working CRS and unit, for the study area and then the placing.
    """

    data: Rows
    crs: str | None
    account: Account
    moved: dict[tuple[str | None, float], Floats] = field(default_factory=dict)


FileReader: TypeAlias = Callable[[Input, SourceFile], Sheet]


def read_input(source: Input, tables: list[Rows], read: FileReader = read_file) -> Reading:
    """Read an input's files into points, shapes or a table. `tables` are those that it joins."""
    settings = source.settings
    rows, sheets, account = _all_rows(source, read)
    release_memory()
    rows, wanted = _apply_where(rows, source, account)
    rows = with_derived(rows, settings.unique_by, settings.derive, account)
    repeated = repeated_rows(rows, settings.unique_by)
    wanted[wanted] = ~repeated
    rows = account.drop(rows, repeated, "dropped_duplicate")
    if source.kind == "table":
        rows = with_derived(rows, settings.derive, settings.derive, account)
        table = _compact_columns(rows.table, numbers=False)
        return Reading(replace(rows, table=table), None, account)

    if source.kind == "events":
        account.count("rows_unplaced", len(rows))
        events = _as_events(rows, source, tables, account)
        return Reading(events.placed(np.zeros(len(rows), dtype=bool), np.empty(0)), None, account)

    crs = _input_crs(sheets, source, account)
    rows, data = _with_positions(rows, sheets, wanted, source, account)
    release_memory()
    data = checked_coordinates(data, source.files, crs, account)
    if isinstance(data, Layer):
        layer = _with_added_columns(data, source, tables, account)
        # Rows that are expected to be unique are held to that as they are.
        if layer.shape == "polygons" and not settings.expect.unique:
            used = {*source.used_columns, *settings.expect.values}
            layer = with_parts_joined(layer, used, account)
        return Reading(layer, crs, account)
    kept = rows if account.counts_unplaced else data
    events = _as_events(kept, source, tables, account)
    has_position = np.ones(len(kept), dtype=bool)
    if len(data) < len(kept):
        has_position = kept.table.index.isin(data.table.index)
    return Reading(events.placed(has_position, data.xy), crs, account)


def release_memory() -> None:
    """Hand the memory that Arrow has freed back to the system, so that NumPy can have it."""
    pa.default_memory_pool().release_unused()


def _all_rows(source: Input, read: FileReader) -> tuple[Rows, list[Sheet], Account]:
    """Give the rows of all files, each file's sheet without its cells, and a new account.

    The sheets hold no cells so that memory is freed as rows are dropped.
    """
    sheets = [read(source, file) for file in source.files]
    require_all_pages(sheets, source.files)
    rows = _concatenated(sheets, source)
    account = Account(len(rows), source.kind == "points" and source.settings.unplaced == "count")
    account.count("blank_rows", sum(sheet.blank_rows for sheet in sheets))
    account.warnings += [text for sheet in sheets for text in sheet.warnings]
    whole = partial(read, replace(source, unread=frozenset())) if source.unread else None
    account.warnings += copied_file_warnings(sheets, source, whole)
    return rows, [replace(sheet, table=pd.DataFrame()) for sheet in sheets], account


def _apply_where(rows: Rows, source: Input, account: Account) -> tuple[Rows, Flags]:
    """Give the rows that meet `where`, and flags of which they were. The rest are only counted."""
    where, derive, doubts = source.settings.where, source.settings.derive, list[str]()
    on_derived = {name: where[name] for name in where if find_column(name, derive)}
    on_own = {name: where[name] for name in where if name not in on_derived}
    wanted = np.ones(len(rows), dtype=bool)
    for conditions in (on_own, on_derived):
        rows = with_derived(rows, conditions, derive, account)
        try:
            met = matches_all(rows, conditions, doubts)
        except DataError as error:
            raise DataError(error.cause, error.fix, key="where") from None
        rows = rows if met.all() else rows.take(met)
        wanted[wanted] = met
    if len(wanted) and not wanted.any():
        cause = f"No row of {source.files[0].name} has {ENGLISH.argument(describe_all(where))}."
        raise DataError(" ".join([cause, *doubts]), "Check the values.", key="where")
    account.warnings += doubts
    account.count("dropped_by_where", int((~wanted).sum()))
    return rows, wanted


def _with_positions(
    rows: Rows, sheets: list[Sheet], wanted: Flags, source: Input, account: Account
) -> tuple[Rows, Points | Layer]:
    """Give all the rows without their text of coordinates, and those that have a shape."""
    settings = source.settings
    if settings.x is not None and settings.y is not None:
        if re.match("lat", fold(settings.x)) and re.match("lo?ng?", fold(settings.y)):
            account.warnings.append(
                advise(
                    "x is '{x}' and y is '{y}', which looks swapped: x is the longitude.",
                    x=Name(settings.x),
                    y=Name(settings.y),
                )
            )
        return points_from_columns(rows, settings.x, settings.y, account)
    if settings.geometry is not None:
        column = rows.column(settings.geometry).name
        shaped, geometry = shapes_from_column(rows, source, account)
        rows, shaped = (replace(r, table=r.table.drop(columns=column)) for r in (rows, shaped))
    else:
        shapes = [sheet.geometry for sheet in sheets if sheet.geometry is not None]
        shaped, geometry = rows, np.concatenate(shapes)[wanted]
    if source.kind == "lines":
        return rows, lines_from_shapes(shaped, geometry, account)
    make = points_from_shapes if source.kind == "points" else polygons_from_shapes
    return rows, make(shaped, geometry, account)


def _as_events(rows: Rows, source: Input, tables: list[Rows], account: Account) -> Events:
    events = Events(table=rows.table, sources=rows.sources)
    if source.settings.time is not None:
        events = with_times(events, source, account)
    return _with_added_columns(events, source, tables, account)


def _with_added_columns(data: _Data, source: Input, tables: list[Rows], account: Account) -> _Data:
    """Add the joined and derived columns, and the label."""
    settings = source.settings
    for join, table in zip(settings.join, tables, strict=True):
        data = with_derived(data, [join.key], settings.derive, account)
        data = replace(data, table=joined_table(data, table, join, account))
    data = with_derived(data, settings.derive, settings.derive, account)
    table = without_columns(data.table, source.spent)
    table = _compact_columns(table, numbers=isinstance(data, Layer))
    label = settings.label or ("name" if isinstance(data, Layer) else None)
    return replace(data, table=table, label=label and find_column(label, table))


def _concatenated(sheets: list[Sheet], source: Input) -> Rows:
    """Put the files' rows one after another, each still knowing its file and line."""
    names: list[str] = []
    tables = []
    for number, sheet in enumerate(sheets):
        spelling = {name: find_column(name, names) or name for name in sheet.table.columns}
        if len(set(spelling.values())) < len(spelling):
            spelling = {name: name for name in spelling}
        names += [name for name in spelling.values() if name not in names]
        index = sheet.table.index.to_numpy(np.int64) + number * LINES_PER_SOURCE
        tables.append(sheet.table.rename(columns=spelling).set_axis(index))
    table = pd.concat(tables) if len(tables) > 1 else tables[0]
    for name in table.columns[table.dtypes == "object"]:
        table[name] = table[name].map(cell_text, na_action="ignore").astype("str")
    files = zip(source.files, sheets, strict=True)
    return Rows(table=table, sources=tuple((file.name, sheet.counted_as) for file, sheet in files))


def _input_crs(sheets: list[Sheet], source: Input, account: Account) -> str:
    """Give the CRS that the project or else the files state, and warn or refuse if they differ."""
    stated = source.settings.crs
    declared = {
        file.name: sheet.crs
        for file, sheet in zip(source.files, sheets, strict=True)
        if sheet.crs and not (source.settings.x or source.settings.geometry)
    }
    crs = stated or next(iter(declared.values()))
    for name, own in declared.items():
        if crs != LOCAL and pyproj.CRS(own).equals(crs, ignore_axis_order=True):
            continue
        if stated is None:
            cause = f"{name} is in {pyproj.CRS(own).name}, unlike the first file of this input."
            raise DataError(cause, "Convert the files to one coordinate system.", key="path")
        account.warnings.append(
            advise(
                "{file} says that it is in {own}; the project's {stated} is used.",
                file=Name(name),
                own=Name(pyproj.CRS(own).name),
                stated=Name(stated),
            )
        )
    return crs


def _compact_columns(table: pd.DataFrame, numbers: bool) -> pd.DataFrame:
    """Store repetitive text as categories; with `numbers`, convert what loses no digit by it."""
    typed = table.copy(deep=False)
    for name in table.columns:
        if table[name].dtype.kind in "biufM" or written_order(table[name]):
            continue
        texts = table[name].astype("str").fillna("")
        filled = texts[texts != ""] if numbers else texts.head(0)
        if len(filled) and filled.str.fullmatch(_PLAIN_NUMBER).all():
            values = as_numbers(texts)[0]
            whole = (values == np.rint(values)).all()
            typed[name] = values.astype(np.int64) if whole else values
        else:
            typed[name] = _as_categories(texts)
    return typed


def _as_categories(texts: pd.Series) -> pd.Series:
    """Give the texts as a categorical column, unless too many of them are distinct."""
    if texts.head(10 * _MOST_CATEGORIES).nunique() > _MOST_CATEGORIES:
        return texts
    coded = texts.astype("category")
    return coded if len(coded.cat.categories) <= _MOST_CATEGORIES else texts
