"""Learning each input's columns, kind and checksums, once for all loadings of a project file."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ...routines.model.data.columns import find_column
from ...routines.model.errors import DataError
from ..project.input_model import InputSettings
from ..project.project import Contents, Header, InputKind, SourceFile
from .formats.database import run_query
from .formats.readers import contents_of, read_cells
from .formats.sheet import Sheet
from .values.positions import parse_pairs, parse_shapes

_SAMPLE_ROWS = 200
# By dimension. Among mixed shapes, the highest decides.
_KINDS: dict[int, InputKind] = {2: "polygons", 1: "lines", 0: "points"}


class FileInspector:
    """Runs each query and hashes each file once: all reports of a batch rest on the same rows."""

    def __init__(self) -> None:
        self._headers: dict[tuple[str, tuple[SourceFile, ...]], dict[SourceFile, Header]] = {}
        self._contents: dict[SourceFile, Contents] = {}

    def headers(
        self, files: list[SourceFile], settings: InputSettings, folder: Path
    ) -> dict[SourceFile, Header]:
        """Give the header of each file, or of the answer to the input's query."""
        key = settings.model_dump_json(exclude={"expect"}), tuple(files)
        if key not in self._headers:
            found = files if settings.sql is None else [run_query(settings.sql, settings, folder)]
            self._headers[key] = {file: self._peek(file, settings) for file in found}
        return self._headers[key]

    def _peek(self, file: SourceFile, settings: InputSettings) -> Header:
        """Learn a file's columns and kind from its first rows."""
        sheet = read_cells(file, settings, _SAMPLE_ROWS)
        kind = _input_kind(sheet, file, settings)
        if settings.sql is not None or file not in self._contents:
            self._contents[file] = contents_of(file)
        return Header(list(sheet.table.columns), kind, self._contents[file])


def _input_kind(sheet: Sheet, file: SourceFile, settings: InputSettings) -> InputKind | None:
    """Tell from the first rows whether they are points, lines, polygons or a table, or None."""
    if settings.x is not None:
        return "points"
    if sheet.geometry is None and sheet.table.columns.empty:
        return None
    geometry = sheet.geometry
    if settings.geometry is not None:
        column = find_column(settings.geometry, sheet.table.columns)
        texts = sheet.table[column] if column else pd.Series(dtype="str")
        geometry = parse_shapes(texts[texts != ""].dropna().head(_SAMPLE_ROWS))
        if np.isfinite(parse_pairs(texts.head(_SAMPLE_ROWS))).any():
            return "points"
        # The first shape can be longer than the sample.
        if shapely.is_missing(geometry).all() and texts.astype("str").str.len().max() > 1000:
            is_line = texts.astype("str").str.contains("LINESTRING", case=False).any()
            return "lines" if is_line else "polygons"
    elif geometry is None:
        return "table"
    elif sheet.crs is None and settings.crs is None:
        fix = "Add 'crs:' to the input, with the EPSG code of its coordinates."
        raise DataError(f"{file.name} does not say what its coordinates mean.", fix, key="crs")
    dimensions = set(shapely.get_dimensions(geometry).tolist())
    return next((kind for n, kind in _KINDS.items() if n in dimensions), None)
