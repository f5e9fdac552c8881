"""Reading one input from its files, before the working CRS and the boundary are known."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyproj

from ...routines.core.arrays import Objects, whole_rows
from ...routines.core.columns import NO_VALUE, as_numbers, cell_text, find_column, fold
from ...routines.core.data import LINES_PER_SOURCE, Layer, Points, Precision, Rows
from ...routines.core.errors import DataError
from ..project.input_model import LOCAL, InputSettings
from ..project.project import Input
from .accounts import Account
from .formats import read_sheet
from .joins import joined_table, repeated_rows, row_keys
from .misplaced import out_of_place_warnings
from .positions import (
    coordinates_of,
    points_from_columns,
    points_from_shapes,
    polygons_from_shapes,
    shapes_from_column,
)
from .sheet import Sheet
from .times import Timing, read_times

# A column with no more distinct texts than this is stored as categories.
_MOST_CATEGORIES = 10_000
# A leading or trailing zero marks a code, such as the census tract 0001.10.
_PLAIN_NUMBER = r"-?(0|[1-9]\d{0,14})(\.\d*[1-9]|\.0)?"


@dataclass(frozen=True, eq=False)
class Reading:
    """An input's usable rows in its own coordinates. `crs` is None for a table."""

    data: Rows
    crs: str | None
    account: Account


def read_input(source: Input, tables: list[Rows]) -> Reading:
    settings = source.settings
    sheets = [read_sheet(file, settings) for file in source.files]
    rows = _stacked(sheets, source)
    account = Account(len(rows))
    account.count("blank_rows", sum(sheet.blank_rows for sheet in sheets))
    account.warnings += [text for sheet in sheets for text in sheet.warnings]
    account.warnings += _copied_file_warnings(sheets, source)
    repeated = repeated_rows(rows, settings.unique_by)
    rows = account.drop(rows, repeated, "dropped_duplicate")
    if source.kind == "table":
        return Reading(replace(rows, table=_typed(rows.table, numbers=False)), None, account)

    crs = _crs(sheets, source, account)
    data: Points | Layer
    if settings.x is not None and settings.y is not None:
        if re.match("lat", fold(settings.x)) and re.match("lo?ng?", fold(settings.y)):
            account.warnings.append(
                f"x is '{settings.x}' and y is '{settings.y}', which looks swapped: x is the "
                "longitude."
            )
        data = points_from_columns(rows, settings.x, settings.y, account)
    else:
        if settings.geometry is not None:
            rows, geometry = shapes_from_column(rows, source, account)
            rows = replace(rows, table=rows.table.drop(columns=rows.column(settings.geometry).name))
        else:
            geometry = _geometry(sheets)[~repeated]
        make = points_from_shapes if source.kind == "points" else polygons_from_shapes
        data = make(rows, geometry, account)
    _refuse_degrees_as_grid(data, crs)
    if isinstance(data, Points):
        data = _on_earth(data, crs, account)
        if settings.time is not None:
            data = _with_times(data, source, account)
    if crs != LOCAL:
        account.warnings += out_of_place_warnings(coordinates_of(data), crs)
    for join, table in zip(settings.join, tables, strict=True):
        data = replace(data, table=joined_table(data, table, join, account))
    table = _typed(data.table, numbers=isinstance(data, Layer))
    label = settings.label or ("name" if isinstance(data, Layer) else None)
    return Reading(
        replace(data, table=table, label=label and find_column(label, table)), crs, account
    )


def _stacked(sheets: list[Sheet], source: Input) -> Rows:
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
    return Rows(
        table=table, sources=tuple(f"{file.name} {sheet.counted_as}" for file, sheet in files)
    )


def _copied_file_warnings(sheets: list[Sheet], source: Input) -> list[str]:
    warnings = []
    for (file, sheet), (other, same) in itertools.combinations(
        zip(source.files, sheets, strict=True), 2
    ):
        alike = (
            len(sheet.table)
            and sheet.table.shape == same.table.shape
            and sheet.table.equals(same.table)
        )
        if alike and np.array_equal(sheet.geometry, same.geometry):  # type: ignore[arg-type]
            warnings.append(
                f"{file.name} and {other.name} hold the same rows, which are read twice."
            )
    return warnings


def _refuse_degrees_as_grid(data: Points | Layer, crs: str) -> None:
    xy = coordinates_of(data)
    if (
        crs != LOCAL
        and xy.any()
        and (np.abs(xy) <= (360, 90)).all()
        and pyproj.CRS(crs).is_projected
    ):
        raise DataError(
            f"The coordinates look like degrees, but the crs {pyproj.CRS(crs).name} is not.",
            "For longitude and latitude, write 'crs: EPSG:4326'.",
            key="crs",
        )


def _geometry(sheets: list[Sheet]) -> Objects:
    return np.concatenate([sheet.geometry for sheet in sheets if sheet.geometry is not None])


def _crs(sheets: list[Sheet], source: Input, account: Account) -> str:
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
            f"{name} says that it is in {pyproj.CRS(own).name}; the project's {stated} is used."
        )
    return crs


def _on_earth(points: Points, crs: str, account: Account) -> Points:
    zero = whole_rows(points.xy == 0) | whole_rows(np.abs(points.xy) == 1)
    if crs == LOCAL and not zero.any():
        return points
    if crs == LOCAL:
        # On a plane 0, 0 is a place like any other, unless all the rest are far from it.
        others = points.xy[~zero]
        remote = (
            len(others) >= 10
            and np.abs(others).max(axis=1).min() > 8 * np.ptp(others, axis=0).max() > 0
        )
        return account.drop(points, zero & remote, "dropped_zero_position")
    points = account.drop(points, zero, "dropped_zero_position")
    in_degree_range = whole_rows(np.abs(points.xy) <= (360, 90))
    if not pyproj.CRS(crs).is_geographic:
        return points
    if in_degree_range.sum() < len(points) / 2:
        first = int(in_degree_range.argmin())
        x, y = points.xy[first]
        swapped = whole_rows(np.abs(points.xy) <= (90, 180)).mean() > 0.5
        raise DataError(
            f"Most coordinates are not longitudes and latitudes: {points.origin(first)} has "
            f"x {x:.10g} and y {y:.10g}.",
            "x and y look swapped: x is the longitude."
            if swapped
            else "Set crs to the EPSG code of the data's grid.",
            key="crs",
        )
    return account.drop(points, ~in_degree_range, "dropped_impossible_position")


def _with_times(points: Points, source: Input, account: Account) -> Points:
    timing, end = _timing(points, source.settings, "time", account), None
    if source.settings.end_time is not None:
        settings = source.settings.model_copy(update={"time": source.settings.end_time})
        ending = _timing(points, settings, "end_time", account)
        # A date with no clock time lasts to the end of that day.
        end = ending.time + np.where(ending.precision == Precision.DAY, 86_400, 0).astype("m8[s]")
        end[ending.precision < Precision.DAY] = np.datetime64("NaT")
    return replace(points, time=timing.time, precision=timing.precision, end=end)


def _timing(points: Points, settings: InputSettings, key: str, account: Account) -> Timing:
    timing = read_times(points, settings)
    if timing.in_utc:
        account.warnings.append(
            "The times are marked as UTC, and their hours and days are taken as written. For "
            "local ones, "
            "add a zone such as 'timezone: America/Toronto'; if they are local already, "
            "'timezone: UTC'."
        )
    for column, unreadable in timing.unreadable.items():
        if not unreadable.any():
            continue
        found = f"in '{column}', {points.cite(column, unreadable)}"
        if unreadable.sum() > (~row_keys(points, column).isin(NO_VALUE)).sum() / 2:
            fix = "Write dates as 2019-07-14 or 14/07/2019, and times as 22:30 or 10:30 PM."
            raise DataError(f"Most times cannot be read: {found}.", fix, key=key)
        account.warnings.append(f"Some times cannot be read and count as unknown: {found}.")
    return timing


def _typed(table: pd.DataFrame, numbers: bool) -> pd.DataFrame:
    """Store repetitive text as categories; with `numbers`, convert what loses no digit by it."""
    typed = table.copy()
    for name in table.columns:
        if table[name].dtype.kind in "biufM":
            continue
        texts = table[name].astype("str").fillna("")
        filled = texts[texts != ""]
        if numbers and len(filled) and filled.str.fullmatch(_PLAIN_NUMBER).all():
            values = as_numbers(texts)[0]
            whole = (values == np.rint(values)).all()
            typed[name] = values.astype(np.int64) if whole else values
        else:
            typed[name] = texts.astype("category") if texts.nunique() <= _MOST_CATEGORIES else texts
    return typed
