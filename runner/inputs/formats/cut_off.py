"""GDAL reads what it can of a damaged file and says nothing of the rest, so that is checked."""

import json
import re
import struct
from pathlib import Path

from ....routines.model.errors import DataError
from ...project.project import SourceFile
from .sheet import EXPORT_AGAIN, damaged

_MIF_SHAPE = re.compile(
    rb"^[ \t]*(?:none|point|line|pline|region|arc|text|rect|roundrect|ellipse|multipoint)\b",
    re.IGNORECASE | re.MULTILINE,
)


def require_whole(file: SourceFile, companions: list[Path]) -> int:
    """Refuse a file that is cut off, and give the fewest features that reading it must yield."""
    for path in (file.path, *companions):
        if path.stat().st_size < _stated_size(path):
            raise damaged(SourceFile(path, file.name.removesuffix(file.path.suffix) + path.suffix))
    if file.path.suffix.lower().endswith("json"):
        return _json_features(file)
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


def _json_features(file: SourceFile) -> int:
    def count(pairs: list[tuple[str, object]]) -> int:
        return next((len(v) for key, v in pairs if key == "features" and isinstance(v, list)), 0)

    text = file.path.read_bytes()
    try:
        features = json.loads(text, strict=False, object_pairs_hook=count)
    except json.JSONDecodeError as error:
        cause = f"{file.name} is cut off or damaged at line {error.lineno}."
        raise DataError(cause, EXPORT_AGAIN, key="path") from None
    except UnicodeError:
        cause = f"{file.name} is not UTF-8 text."
        raise DataError(cause, "Save it as UTF-8.", key="path") from None
    if re.search(rb'"exceededTransferLimit"\s*:\s*true', text):
        cause = f"{file.name} is cut off: the server that wrote it says that it has more rows."
        raise DataError(cause, "Download the whole data set, not a page of it.", key="path")
    return features if isinstance(features, int) else 0
