"""Choosing the reader for a file, and what is common to all formats."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ...routines.core.columns import find_column
from ...routines.core.errors import DataError
from ..checksums import sha256
from ..project.model import InputSettings
from ..project.project import InputKind, SourceFile
from . import gis, parquet
from .delimited import read_delimited, sample_delimited
from .sheet import Header, Sheet, distinct_names

_SAMPLE_ROWS = 200
_NOT_READ = (".kml", ".kmz", ".mif", ".gml", ".xlsx", ".zip", ".dbf")


def peek(file: SourceFile, settings: InputSettings) -> Header:
    """Learn a file's columns and kind from its first rows."""
    sheet = read_sheet(file, settings, _SAMPLE_ROWS)
    return Header(list(sheet.table.columns), _kind(sheet, file, settings))


def read_sheet(file: SourceFile, settings: InputSettings, most: int | None = None) -> Sheet:
    suffix = file.path.suffix.lower()
    if suffix in _NOT_READ:
        fix = "Save it as CSV, GeoPackage, Shapefile, GeoJSON or Parquet."
        raise DataError(f"{suffix} files such as {file.name} cannot be read.", fix, key="path")
    try:
        if suffix in gis.SUFFIXES:
            sheet = gis.read_gis(file, settings, most)
        elif suffix in parquet.SUFFIXES:
            sheet = parquet.read_parquet(file, settings, most)
        elif most is None:
            return read_delimited(file, settings)
        else:
            return Sheet(sample_delimited(file, settings), "line")
    except OSError as error:
        raise _unopened(file, error) from None
    table = sheet.table.set_axis(distinct_names(list(map(str, sheet.table.columns))), axis=1)
    # Lists, bytes, decimals and the like become text, which every later stage can hold.
    for name in table.columns:
        kind = table[name].dtype.kind
        if kind not in "iufM" or (kind != "M" and not isinstance(table[name].dtype, np.dtype)):
            table[name] = table[name].astype(object).map(_text, na_action="ignore").astype("str")
    return replace(sheet, table=table)


def checksums(file: SourceFile) -> list[dict[str, str]]:
    """Give the SHA-256 of a file, and of each other file that is read with it."""
    folder = file.name.removesuffix(file.path.name)
    found = []
    try:
        for path in (file.path, *gis.companions(file.path)):
            found.append({"path": folder + path.name, "sha256": sha256(path)})
    except OSError as error:
        raise _unopened(file, error) from None
    return found


def _text(value: object) -> str:
    return value.hex() if isinstance(value, bytes) else str(value).strip()


def _unopened(file: SourceFile, error: OSError) -> DataError:
    return DataError(
        f"Cannot read {file.name}: {error.strerror or error}.",
        "Close any program that has it open, and check its permissions.",
        key="path",
    )


def _kind(sheet: Sheet, file: SourceFile, settings: InputSettings) -> InputKind | None:
    if settings.x is not None:
        return "points"
    if settings.geometry is not None:
        column = find_column(settings.geometry, sheet.table.columns)
        texts = sheet.table[column].dropna().astype("str") if column else pd.Series(dtype="str")
        return "points" if texts.str.contains("POINT", case=False).any() else "polygons"
    if sheet.geometry is None:
        return "table"
    if sheet.crs is None and settings.crs is None:
        fix = "Add 'crs:' to the input, with the EPSG code of its coordinates."
        raise DataError(f"{file.name} does not say what its coordinates mean.", fix, key="crs")
    dimensions = set(shapely.get_dimensions(sheet.geometry).tolist())
    if 2 in dimensions or 0 in dimensions:
        return "polygons" if 2 in dimensions else "points"
    if 1 in dimensions:
        fix = "Use a layer of points or polygons."
        raise DataError(f"{file.name} holds lines.", fix, key="path")
    return None
