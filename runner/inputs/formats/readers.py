"""Choosing the reader for a file, and what is common to all formats."""

from dataclasses import replace
from functools import partial

from ....routines.model.errors import DataError
from ...checksums import sha256
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from . import archives, gis, parquet, workbooks
from .database import Answer
from .delimited import SAMPLE_BYTES, read_delimited
from .encodings import read_text
from .markup import is_markup, markup_pages
from .sheet import Sheet, distinct_names, plain_table

_IN_ARCHIVES = (
    {*gis.SUFFIXES, *parquet.SUFFIXES, ".csv", ".tsv", ".xlsx", ".xls"} - {".dbf", ".json"},
    {".dbf", ".json"},
    {".txt"},
)


def read_cells(file: SourceFile, settings: InputSettings, most: int | None = None) -> Sheet:
    try:
        sheet = _read(file, settings, most)
    except OSError as error:
        raise _unopened(file, error) from None
    table = sheet.table.set_axis(distinct_names(list(map(str, sheet.table.columns))), axis=1)
    return replace(sheet, table=plain_table(table))


def _read(file: SourceFile, settings: InputSettings, most: int | None) -> Sheet:
    if isinstance(file, Answer):
        return file.sheet
    suffix = file.path.suffix.lower()
    if suffix in archives.SUFFIXES:
        with archives.unpacked(file, settings.layer, _IN_ARCHIVES) as (member, layer):
            return _read(member, settings.model_copy(update={"layer": layer}), most)
    with file.path.open("rb") as stream:
        start = stream.read(16)
    # .tab is MapInfo's ending, and that of tab-separated text.
    if suffix in gis.SUFFIXES and (suffix != ".tab" or start.lower().startswith(b"!table")):
        return gis.read_gis(file, settings, most)
    if suffix in parquet.SUFFIXES:
        return parquet.read_parquet(file, settings, most)
    if workbooks.is_workbook(start):
        return workbooks.read_workbook(file, settings, start)
    text, warnings = read_text(file, settings.encoding, -1 if most is None else SAMPLE_BYTES)
    if is_markup(text):
        pages = markup_pages(text if most is None else read_text(file, settings.encoding)[0], file)
        readers = {name: partial(pages.__getitem__, name) for name in pages}
        sheet = workbooks.read_pages(readers, file, settings)
    else:
        sheet = read_delimited(text, file, settings, sample=most is not None)
    return replace(sheet, warnings=(*warnings, *sheet.warnings))


def checksums(file: SourceFile) -> list[dict[str, str]]:
    """Give the SHA-256 of a file, and of each other file that is read with it."""
    if isinstance(file, Answer):
        return [{"path": file.name, "sha256": file.checksum}]
    folder = file.name.removesuffix(file.path.name)
    found = []
    try:
        for path in (file.path, *gis.companions(file.path)):
            found.append({"path": folder + path.name, "sha256": sha256(path)})
    except OSError as error:
        raise _unopened(file, error) from None
    return found


def _unopened(file: SourceFile, error: OSError) -> DataError:
    return DataError(
        f"Cannot read {file.name}: {error.strerror or error}.",
        "Close any program that has it open, and check its permissions.",
        key="path",
    )
