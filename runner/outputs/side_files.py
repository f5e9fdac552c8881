"""The files that a GIS leaves beside an output, and that would misdescribe its successor."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from ..checksums import sha256
from ..problems import RunError, disk_problem
from ..retries import patiently

STYLE = ".qml"
# Patterns for what follows the stem of a file's name; {own} is the file's suffix.
_NONE, _AUX = "(?!)", r"{own}\.aux\.xml"
_PYRAMIDS = r"{own}(\.msk)?\.ovr(\.aux\.xml)?|({own})?\.(aux|rrd)"
_RASTER_EDITS = _AUX + r"|{own}\.(msk|vat\.dbf|vat\.cpg)|{own}w|\.wld"
_SHAPE_INDEXES = r"\.(qix|sbn|sbx|fbn|fbx|ixs|mxs)"
_TABLE_INDEXES = r"\.(ain|aih|idm|ind|mdx|cdx)|(\.\w+)?\.atx"
# For each suffix: what a GIS makes again when it is missing, and what may be someone's work.
_SIDES = {
    ".tif": (_PYRAMIDS, _RASTER_EDITS + r"|\.tfw"),
    ".asc": (_PYRAMIDS, _RASTER_EDITS),
    ".grd": (_PYRAMIDS, _RASTER_EDITS),
    ".dat": (_PYRAMIDS, _RASTER_EDITS),
    ".gpkg": (r"{own}-shm|{own}\.ovr", _AUX + r"|{own}-(wal|journal)"),
    ".shp": (_SHAPE_INDEXES, _AUX),
    ".dbf": (_TABLE_INDEXES, _AUX),
    ".prj": (_NONE, _AUX + r"|\.qpj"),
}
_STYLE_TABLE = re.compile(rb'CREATE TABLE "?layer_styles\b')
_COMPUTED_TAGS = {
    *("PAMDataset", "PAMRasterBand", "Metadata", "MDI", "NoDataValue", "Histograms", "HistItem"),
    *("HistMin", "HistMax", "BucketCount", "IncludeOutOfRange", "Approximate", "HistCounts"),
}


@dataclass(frozen=True)
class SideFile:
    """A file that describes another. Only one that is `disposable` may be deleted."""

    path: Path
    disposable: bool

    @property
    def holds_edits(self) -> bool:
        """Whether this is a part of its database, so that neither is whole without the other."""
        return not self.disposable and self.path.name.lower().endswith(("-wal", "-journal"))


def side_files(path: Path, neighbours: Iterable[Path]) -> list[SideFile]:
    """Find the side files of `path`, which itself need not exist. Styles are not among them."""
    stem, own = re.escape(path.stem), re.escape(path.suffix)
    computed, made = _SIDES.get(path.suffix, (_NONE, _AUX))
    found = []
    for other in neighbours:
        if re.fullmatch(f"{stem}({computed.format(own=own)})", other.name, re.I):
            found.append(SideFile(other, disposable=True))
        elif re.fullmatch(f"{stem}({made.format(own=own)})", other.name, re.I):
            found.append(SideFile(other, not other.stat().st_size or _only_statistics(other)))
    return found


def users_styles(
    folder: Path, files: Mapping[str, bytes | Path], earlier: Mapping[str, str]
) -> set[str]:
    """Find the styles that a user has saved under the name of one of ours, new or earlier."""
    found = set()
    for name in {*files, *earlier}:
        if name.endswith(STYLE) and (folder / name).is_file():
            ours = (earlier.get(name), sha256(files[name]) if name in files else None)
            try:
                if patiently(sha256, folder / name) not in ours:
                    found.add(name)
            except OSError as error:
                raise RunError([disk_problem("read", folder / name, error)]) from error
    return found


def holds_styles(path: Path) -> bool:
    """Whether QGIS has saved a style inside a GeoPackage. Opening it as one could change it."""
    if path.suffix != ".gpkg" or not path.is_file():
        return False
    return _STYLE_TABLE.search(patiently(path.read_bytes)) is not None


def _only_statistics(path: Path) -> bool:
    """Whether an .aux.xml has only what GDAL computes, and no colours, notes or CRS of a user."""
    if path.suffix.lower() != ".xml":
        return False
    try:
        root = ElementTree.fromstring(patiently(path.read_bytes))
    except (ElementTree.ParseError, ValueError, LookupError):
        return False
    notes = [item for part in root.iter("Metadata") if not part.get("domain") for item in part]
    all_computed = all(part.tag in _COMPUTED_TAGS for part in root.iter())
    return all_computed and all(note.get("key", "").startswith("STATISTICS_") for note in notes)
