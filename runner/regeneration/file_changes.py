"""Comparing two output files by what they hold, so that the last digits can differ."""

import hashlib
import io
import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable
from itertools import starmap
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ...routines.model.arrays import Flags, Floats
from ...routines.model.text.phrases import counted
from ..outputs.text_files import as_text
from ..project.report_formats import REPORT_FORMATS
from ..report.writers import writer_for

# Other processors and library builds round differently; 32-bit cells keep seven digits.
TOLERANCE = 1e-6
_SIDE_FILES = {".shp": (".shx", ".dbf", ".cpg"), ".dbf": (".cpg",), ".mif": (".mid",)}
_NUMBER = re.compile(rb"-?\d+\.?\d*(?:[eE][-+]?\d+)?")
_BLOCK = 2**20


def differ(before: Floats, after: Floats, scale: float = 0) -> Flags:
    """Flag the numbers that differ by over a millionth of themselves, or of `scale` near zero."""
    return ~np.isclose(before, after, TOLERANCE, TOLERANCE * scale, equal_nan=True)


def file_change(before: Path, after: Path) -> str | None:
    """Say how two files with other bytes differ, or give None if they hold the same.

    So does a kind of file that only repeats another, such as a picture.
    """
    suffix = before.suffix.removeprefix(".")
    if suffix in REPORT_FORMATS:
        old, new = (writer_for(suffix).wording(path.read_bytes()) for path in (before, after))
        return None if old is not None and old == new else "reads differently"
    match suffix:
        case "csv":
            return _csv_change(before, after)
        case "xlsx":
            return _workbook_change(before, after)
        case "tif":
            return _compare_copies(_raster_change, before, after)
        case "gpkg" | "shp" | "geojson" | "mif" | "kml" | "dbf":
            return _compare_copies(_layer_change, before, after)
        case "asc" | "grd" | "dat" | "bna":
            return _numbers_change(before, after)
    return None


def summary_change(before: Path, after: Path) -> str | None:
    """Say how two summaries differ, quoting the first sentence that only one of them has."""
    old, new = (json.loads(path.read_bytes()) for path in (before, after))
    if old == new:
        return None
    old_texts, new_texts = ([item["text"] for item in found["items"]] for found in (old, new))
    if added := [text for text in new_texts if text not in old_texts]:
        return f"now says: {added[0]}"
    if removed := [text for text in old_texts if text not in new_texts]:
        return f"no longer says: {removed[0]}"
    return "has the same sentences, in another order or with other details"


def _csv_change(before: Path, after: Path) -> str | None:
    """Say how two CSV files first differ. They are read in chunks, as a matrix can be huge."""
    options = {"keep_default_na": False, "na_values": [""], "chunksize": 100_000}
    with pd.read_csv(before, **options) as old, pd.read_csv(after, **options) as new:
        try:
            return next(filter(None, starmap(_table_change, zip(old, new, strict=True))), None)
        except ValueError:
            return "has another number of rows"


def _numbers_change(before: Path, after: Path) -> str | None:
    """Say so if two text files differ in the numbers that they hold."""
    old, new = (np.array(_NUMBER.findall(path.read_bytes()), float) for path in (before, after))
    same = old.shape == new.shape and not differ(old, new, 1e-3).any()
    return None if same else "has other numbers"


def _workbook_change(before: Path, after: Path) -> str | None:
    """Say how two Excel workbooks first differ, sheet by sheet."""
    from python_calamine import CalamineWorkbook  # Few comparisons need it.

    old, new = (CalamineWorkbook.from_filelike(io.BytesIO(p.read_bytes())) for p in (before, after))
    if old.sheet_names != new.sheet_names:
        return "has other sheets"
    for name in old.sheet_names:
        frames = []
        for book in (old, new):
            headings, *rows = book.get_sheet_by_name(name).to_python() or [[]]
            cells = [list(map(_as_in_csv, row)) for row in rows]
            # The contents have empty and so repeated headings.
            names = [heading or f"column {n}" for n, heading in enumerate(headings, start=1)]
            frames.append(pd.DataFrame(cells, columns=names))
        if change := _table_change(*frames):
            return f"in the sheet '{name}': {change}"
    return None


def _as_in_csv(cell: object) -> object:
    """Give a workbook's cell as a CSV file would: None if empty, and a whole number as an int.

    Excel has only fractions, but a count must agree exactly.
    """
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    return None if cell == "" else cell


def _compare_copies(change: Callable[[Path, Path], str | None], *files: Path) -> str | None:
    """Call `change` on temporary copies of GIS files.

    GDAL would heed and alter a GIS's side files, and cannot open every long path.
    """
    with tempfile.TemporaryDirectory(prefix="crimeflow-", ignore_cleanup_errors=True) as scratch:
        copies = [Path(scratch, f"file{n}{file.suffix}") for n, file in enumerate(files)]
        for file, copy in zip(files, copies, strict=True):
            for suffix in (file.suffix, *_SIDE_FILES.get(file.suffix, ())):
                if file.with_suffix(suffix).is_file():
                    shutil.copyfile(file.with_suffix(suffix), copy.with_suffix(suffix))
        return change(*copies)


def _table_change(before: pd.DataFrame, after: pd.DataFrame) -> str | None:
    """Say how two tables first differ: in their columns, their length or a column's cells."""
    if list(before.columns) != list(after.columns):
        return "has other columns"
    if len(before) != len(after):
        return f"has {counted(len(after), 'row')} instead of {len(before):,}"
    for name in before.columns:
        old, new = before[name], after[name]
        kinds = {old.dtype.kind, new.dtype.kind}
        if "f" in kinds and kinds <= set("iuf"):  # Numbers, and not only whole ones.
            scale = 1e-3 * np.nan_to_num(old.abs().max())
            changed = differ(old.to_numpy(float), new.to_numpy(float), scale)
        else:
            changed = (as_text(old).fillna("") != as_text(new).fillna("")).to_numpy()
        if changed.any():
            first, rows = int(changed.argmax()), counted(int(changed.sum()), "row")
            example = f"row {old.index[first] + 1} went from {old.iloc[first]} to {new.iloc[first]}"
            return f"'{name}' differs in {rows}; {example}"
    return None


def _raster_change(before: Path, after: Path) -> str | None:
    """Say whether two GeoTIFFs differ in their grid, or else in how many cells."""
    import rasterio  # Slow to import.

    with (
        warnings.catch_warnings(action="ignore"),
        rasterio.open(before) as old,
        rasterio.open(after) as new,
    ):
        same_size = (old.shape, old.count) == (new.shape, new.count)
        if not (same_size and old.transform.almost_equals(new.transform)):
            return "is on another grid"
        first, second = (tif.read(masked=True).astype(float).filled(np.nan) for tif in (old, new))
    cells = int(differ(first, second, float(np.nanmax(np.abs(first), initial=0))).sum())
    return f"differs in {counted(cells, 'cell')}" if cells else None


def _layer_change(before: Path, after: Path) -> str | None:
    """Say how two GIS layers first differ: in their attributes, or else in their shapes."""
    import pyogrio  # Slow to import.

    with warnings.catch_warnings(action="ignore"):
        old, new = (pyogrio.read_dataframe(path) for path in (before, after))
    if not hasattr(old, "geometry") or not hasattr(new, "geometry"):
        return _table_change(old, new)
    tables = [pd.DataFrame(frame.drop(columns=frame.geometry.name)) for frame in (old, new)]
    if change := _table_change(*tables):
        return change
    first, second = (shapely.get_coordinates(frame.geometry.to_numpy()) for frame in (old, new))
    extent = float(np.ptp(first, axis=0).max()) if len(first) else 0
    same = first.shape == second.shape and np.allclose(first, second, 1e-12, TOLERANCE * extent)
    return None if same else "has other shapes"


def only_line_ends_differ(path: Path, checksum: str) -> bool:
    """Say whether a file would have this SHA-256 with all its lines ending in LF, or in CRLF."""
    with_lf, with_crlf = hashlib.sha256(), hashlib.sha256()
    try:
        with path.open("rb") as file:
            # A block runs to the end of a line, so that none ends between CR and LF.
            while block := file.read(_BLOCK) + file.readline():
                plain = block.replace(b"\r\n", b"\n")
                with_lf.update(plain)
                with_crlf.update(plain.replace(b"\n", b"\r\n"))
    except OSError:
        return False
    return checksum in (with_lf.hexdigest(), with_crlf.hexdigest())
