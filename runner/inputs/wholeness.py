"""GDAL reads what it can of a damaged file and says nothing of the rest, so that is checked."""

import json
import re
import struct
from pathlib import Path

from ...routines.core.errors import DataError
from ..project.project import SourceFile
from .sheet import EXPORT_AGAIN, damaged

_MIF_SHAPE = re.compile(
    rb"^[ \t]*(?:none|point|line|pline|region|arc|text|rect|roundrect|ellipse|multipoint)\b",
    re.IGNORECASE | re.MULTILINE,
)


def require_whole(file: SourceFile, companions: list[Path]) -> None:
    if file.path.suffix.lower().endswith("json"):
        _require_whole_json(file)
    for path in (file.path, *companions):
        if path.stat().st_size < _stated_size(path):
            raise damaged(SourceFile(path, file.name.removesuffix(file.path.suffix) + path.suffix))


def require_all_rows(mif: SourceFile, mid: Path, features: int) -> None:
    """A MIF file holds the shapes and its MID file their rows, and either can be cut short."""
    rows = sum(1 for line in mid.read_bytes().splitlines() if line.strip())
    if features < max(rows, len(_MIF_SHAPE.findall(mif.path.read_bytes()))):
        raise damaged(mif)


def _stated_size(path: Path) -> int:
    with path.open("rb") as stream:
        header = stream.read(28).ljust(28, b"\xff")
    if path.suffix.lower() in (".shp", ".shx"):
        return 2 * int.from_bytes(header[24:28], "big")
    if path.suffix.lower() == ".dbf":
        rows, start, length = struct.unpack_from("<IHH", header, 4)
        return int(start + rows * length)
    return 0


def _require_whole_json(file: SourceFile) -> None:
    text = file.path.read_bytes()
    try:
        json.loads(text, strict=False, object_pairs_hook=len)
    except json.JSONDecodeError as error:
        cause = f"{file.name} is cut off or damaged at line {error.lineno}."
        raise DataError(cause, EXPORT_AGAIN, key="path") from None
    except UnicodeError:
        cause = f"{file.name} is not UTF-8 text."
        raise DataError(cause, "Save it as UTF-8.", key="path") from None
    if re.search(rb'"exceededTransferLimit"\s*:\s*true', text):
        cause = f"{file.name} is cut off: the server that wrote it says that it has more rows."
        raise DataError(cause, "Download the whole data set, not a page of it.", key="path")
