"""Choosing the reader for a file, and what is common to all formats."""

import contextlib
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from ....routines.model.data.columns import find_column, fold
from ....routines.model.errors import DataError
from ...checksums import sha256
from ...project.input_model import InputSettings
from ...project.project import Contents, SourceFile
from . import archives, gis, json_files, parquet, workbooks
from .database import QueryResult
from .delimited import SAMPLE_BYTES, read_delimited
from .encodings import open_text
from .sheet import Sheet, damaged_error, distinct_names, first_bytes, plain_table
from .signatures import unsupported_error

# The endings to look for in a zip file, the likeliest first.
_IN_ARCHIVES = (
    {*gis.SUFFIXES, *parquet.SUFFIXES, ".gdb", ".geojson", ".csv", ".tsv", ".xlsx", ".xls"}
    - {".dbf"},
    {".dbf", *json_files.SUFFIXES} - {".geojson"},
    {".txt"},
    {".gz", ".ods", ".xlsm", ".xlsb"},
)


def read_cells(
    file: SourceFile, settings: InputSettings, most: int | None = None, unread: Collection[str] = ()
) -> Sheet:
    """Read a file, or its first rows. It may lack the columns whose folded names are `unread`."""
    with _explaining_os_errors(file):
        sheet = _read_by_format(file, settings, most, unread)
    names = _renamed(distinct_names(list(map(str, sheet.table.columns))), file, settings)
    table = plain_table(sheet.table.set_axis(names, axis=1), trimmed=sheet.delimiter is not None)
    return replace(sheet, table=table)


def _renamed(names: list[str], file: SourceFile, settings: InputSettings) -> list[str]:
    """Apply the input's `rename` to a file's column names, and refuse a clash."""
    changes = {find_column(old, names): new for old, new in settings.rename.items()}
    renamed = [changes.get(name, name) for name in names]
    for name, new in changes.items():
        same = [old for old, now in zip(names, renamed, strict=True) if fold(now) == fold(new)]
        if name is not None and len(same) > 1:
            raise DataError(
                f"{file.name} has both '{same[0]}' and '{same[1]}', which would both be '{new}'.",
                "Rename the one that is not wanted to something else.",
                key="rename",
            )
    return renamed


def _read_by_format(
    file: SourceFile, settings: InputSettings, most: int | None, unread: Collection[str]
) -> Sheet:
    if isinstance(file, QueryResult):
        return file.sheet
    suffix = file.path.suffix.lower()
    if file.path.is_dir():
        return gis.read_gis(file, settings, most)
    if suffix in archives.SUFFIXES:
        with archives.unpacked(file, settings.layer, _IN_ARCHIVES) as (member, layer):
            with_layer = settings.model_copy(update={"layer": layer})
            return _read_by_format(member, with_layer, most, unread)
    start = first_bytes(file.path, 16)
    # .tab is MapInfo's ending, and that of tab-separated text.
    if suffix in gis.SUFFIXES and (suffix != ".tab" or start.lower().startswith(b"!table")):
        return gis.read_gis(file, settings, most)
    if suffix in parquet.SUFFIXES or start.startswith(b"PAR1\x15"):
        return parquet.read_parquet(file, most)
    if start.startswith(workbooks.SIGNATURES):
        return workbooks.read_workbook(file, settings, start)
    if suffix in json_files.SUFFIXES and not start:
        raise damaged_error(file)
    return _read_text(file, settings, most, unread)


def _read_text(
    file: SourceFile, settings: InputSettings, most: int | None, unread: Collection[str]
) -> Sheet:
    """Read a text file as JSON, as tables in HTML or XML, or as delimited text, by its start."""
    named_json = file.path.suffix.lower() in json_files.SUFFIXES
    is_whole = most is None or named_json
    text = open_text(file, settings.encoding, -1 if is_whole else SAMPLE_BYTES)
    start = text.start(SAMPLE_BYTES)

    def whole() -> str:
        return (text if is_whole else open_text(file, settings.encoding)).whole()

    if json_files.is_json(start) or (named_json and not workbooks.is_markup(start)):
        # Any record can bring a new key, so even the header takes the whole file.
        sheet = json_files.read_json(whole(), file, settings, most)
    elif workbooks.is_markup(start):
        pages = workbooks.markup_pages(whole(), file)
        if not pages:
            fix = "Export the rows as CSV."
            raise unsupported_error(file, "a web page or XML with no table", fix)
        sheet = workbooks.read_pages(list(pages), pages.__getitem__, file, settings)
    else:
        sheet = read_delimited(text, start[:SAMPLE_BYTES], settings, unread)
    return replace(sheet, warnings=(*text.warnings, *sheet.warnings))


def contents_of(file: SourceFile) -> Contents:
    """Give the SHA-256 of a file, and of each other file that is read with it."""
    if isinstance(file, QueryResult):
        return Contents([{"path": file.name, "sha256": file.checksum}], [])
    folder = f"{file.name}/" if file.path.is_dir() else file.name.removesuffix(file.path.name)
    with _explaining_os_errors(file):
        stamps = _sizes_and_times(file)
        found = [{"path": folder + path.name, "sha256": sha256(path)} for path in _paths_read(file)]
    return Contents(found, stamps)


def require_unchanged(file: SourceFile, contents: Contents) -> None:
    """Refuse a file that changed during the run, so that no rows are cached under an old key."""
    with _explaining_os_errors(file):
        # A file that was only touched, as by a program that syncs folders, is the same file.
        if not contents.stamps or _sizes_and_times(file) == contents.stamps:
            return
    if contents_of(file).checksums != contents.checksums:
        fix = "Run again when it has been written."
        raise DataError(f"{file.name} changed during the run.", fix, key="path")


def _paths_read(file: SourceFile) -> list[Path]:
    return [*([] if file.path.is_dir() else [file.path]), *gis.companions(file.path)]


def _sizes_and_times(file: SourceFile) -> list[tuple[int, int]]:
    return [(found.st_size, found.st_mtime_ns) for found in map(Path.stat, _paths_read(file))]


@contextlib.contextmanager
def _explaining_os_errors(file: SourceFile) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"Cannot read {file.name}: {error.strerror or error}."
        fix = "Close any program that has it open, and check its permissions."
        raise DataError(cause, fix, key="path") from None
