"""GDAL reads what it can of a damaged file and says nothing of the rest, so that is checked."""

import re
import struct
from pathlib import Path
from typing import Any

from ....routines.model.errors import DataError
from ...project.project import SourceFile
from .sheet import Sheet, damaged

_MIF_SHAPE = re.compile(
    rb"^[ \t]*(?:none|point|line|pline|region|arc|text|rect|roundrect|ellipse|multipoint)\b",
    re.IGNORECASE | re.MULTILINE,
)
# As CKAN, Carto, Opendatasoft, OData and OGC services call the size of the whole answer.
_TOTALS = (
    *("total", "total_rows", "total_count", "totalCount", "nhits", "@odata.count"),
    *("numberMatched", "totalFeatures"),
)


def require_whole(file: SourceFile, companions: list[Path]) -> int:
    """Refuse a file that is cut off, and give the fewest features that reading it must yield."""
    for path in (file.path, *companions):
        if path.stat().st_size < _stated_size(path):
            raise damaged(SourceFile(path, file.name.removesuffix(file.path.suffix) + path.suffix))
    if file.path.suffix.lower() == ".mif":
        # A MIF file holds the shapes and its MID file their rows, and either can be cut short.
        rows = sum(1 for line in companions[0].read_bytes().splitlines() if line.strip())
        return max(rows, len(_MIF_SHAPE.findall(file.path.read_bytes())))
    return 0


def _stated_size(path: Path) -> int:
    with path.open("rb") as stream:
        header = stream.read(28).ljust(28, b"\xff")
    if path.suffix.lower() in (".shp", ".shx"):
        return 2 * int.from_bytes(header[24:28], "big")
    if path.suffix.lower() == ".dbf":
        rows, start, length = struct.unpack_from("<IHH", header, 4)
        return int(start + rows * length)
    return 0


def stated_total(wrapper: dict[str, Any]) -> int:
    """Give the number of records that a server's answer is a page of, or 0."""
    if wrapper.get("total_was_estimated"):
        return 0
    keys = (*_TOTALS, "count") if "next" in wrapper else _TOTALS
    return max((wrapper[key] for key in keys if type(wrapper.get(key)) is int), default=0)


def require_all_pages(sheets: list[Sheet], files: list[SourceFile]) -> None:
    """Files that are pages of one answer state the same total, and must add up to it."""
    for total in sorted({sheet.total for sheet in sheets}):
        pages = [
            (file, len(sheet.table))
            for file, sheet in zip(files, sheets, strict=True)
            if sheet.total == total and len(sheet.table) < total
        ]
        if pages and (found := sum(rows for _, rows in pages)) < total:
            raise DataError(
                f"{pages[0][0].name} is cut off: the server that wrote it says that it has "
                f"{total:,} rows, and {found:,} are here.",
                "Download the whole data set, or all its pages.",
                key="path",
            )
