"""Reading GIS formats and dBase through GDAL."""

import codecs
import csv
import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ....routines.model.arrays import Objects
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name
from ....routines.model.text.messages import advise
from ....routines.model.text.phrases import listed, suggest
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from .archives import matches_glob
from .encodings import CONFIRM_WESTERN, open_text
from .sheet import EXPORT_AGAIN, SeveralTablesError, Sheet, damaged_error, first_bytes
from .signatures import START_BYTES, require_gis_kind

SUFFIXES = (".gpkg", ".shp", ".dbf", ".mif", ".tab", ".kml", ".fgb")
# The files that go with each kind: those that it needs, and those that it may have.
_PARTS = {
    ".shp": ((".dbf", ".shx"), (".prj", ".cpg")),
    ".dbf": ((), (".cpg",)),
    ".mif": ((".mid",), ()),
    ".tab": ((), (".dat", ".dbf", ".map", ".id")),
}
_XML_ENCODING = re.compile(rb"""(?i)<\?xml[^>]*encoding=["'](?!utf-?8)([\w-]+)""")
# GDAL gives these to every KML file; they say how to draw it.
_KML_STYLE = ["altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"]
_MIF_SHAPE = re.compile(
    rb"^[ \t]*(?:none|point|line|pline|region|arc|text|rect|roundrect|ellipse|multipoint)\b",
    re.IGNORECASE | re.MULTILINE,
)


def companions(path: Path) -> list[Path]:
    """Give the other files that GDAL reads along with this one, or those of a geodatabase."""
    if path.is_dir():
        # ArcGIS keeps lock files there for as long as it has the data open.
        files = (file for file in path.iterdir() if file.is_file() and file.suffix != ".lock")
        return sorted(files, key=lambda file: file.name)
    if (parts := _PARTS.get(path.suffix.lower())) is None:
        log = path.with_name(f"{path.name}-wal")
        return [log] if log.is_file() and log.stat().st_size else []
    return sorted(
        other
        for other in path.parent.iterdir()
        if other.stem == path.stem and other.suffix.lower() in (*parts[0], *parts[1])
    )


def read_gis(file: SourceFile, settings: InputSettings, most: int | None = None) -> Sheet:
    """Check that a GIS file is whole and of its kind, and read all or the first `most` features."""
    suffix, parts = file.path.suffix.lower(), companions(file.path)
    if file.path.is_dir():
        if not any(part.name.lower() == "a00000001.gdbtable" for part in parts):
            cause = f"{file.name} is not a whole file geodatabase."
            raise DataError(cause, "Copy the folder with every file in it.", key="path")
        return read_layer(file, settings, most, 0)
    start = first_bytes(file.path, START_BYTES)
    declared = _XML_ENCODING.match(start)
    if suffix == ".kml" and (declared or start.startswith((b"\xff\xfe", b"\xfe\xff"))):
        return _read_as_utf8(file, settings, most, declared[1].decode() if declared else None)
    require_gis_kind(file, start)
    present = {part.suffix.lower() for part in parts}
    if missing := [part for part in _PARTS.get(suffix, ((), ()))[0] if part not in present]:
        cause = f"{file.name} comes without its {listed(missing)}."
        raise DataError(cause, "Copy every file of that name to the same folder.", key="path")
    return read_layer(file, settings, most, _require_whole(file, parts) if most is None else 0)


def _read_as_utf8(
    file: SourceFile, settings: InputSettings, most: int | None, declared: str | None
) -> Sheet:
    """Read a KML file through a copy in UTF-8, since GDAL knows few other encodings for it."""
    try:
        # Windows programs often declare UTF-16 and then write single bytes.
        known = declared and codecs.lookup(declared).name.replace("utf-16", "utf-8")
    except LookupError:
        known = None
    text = open_text(file, settings.encoding or known, any_kind=True)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, file.path.name)
        copy.write_bytes(re.sub(r"^(\s*<\?xml[^>]*>)+", "", text.whole()).encode())
        sheet = read_gis(SourceFile(copy, file.name), settings, most)
    return replace(sheet, warnings=(*text.warnings, *sheet.warnings))


def read_layer(
    file: SourceFile, settings: InputSettings, most: int | None, expected: int, driver: str = ""
) -> Sheet:
    """Read a file whose kind has been checked, and which has at least `expected` features.

    GDAL's drivers for JSON can be asked for by name, which keeps the others from the file.
    """
    import pyogrio  # Slow to import, and a project of CSV files never needs it.

    suffix = file.path.suffix.lower()
    path = f"{driver}:{file.path}" if driver else str(file.path.absolute())
    # pyogrio takes what follows a ! for a path inside an archive, and would open that instead.
    if pyogrio.util.vsi_path(path) != path:
        cause = f"{file.name} cannot be opened by a path with a ! or the like in it."
        raise DataError(cause, "Rename the file or its folder.", key="path")
    read = partial(
        _read_frame,
        path,
        read_geometry=suffix != ".dbf",
        max_features=most,
        force_2d=True,
        on_invalid="fix",
        datetime_as_string=True,
        use_arrow=True,  # Otherwise a null turns a column of true and false into numbers.
        **({"DATE_AS_STRING": "YES"} if driver else {}),  # GDAL misreads 10:30 PM.
    )
    notes: tuple[str, ...] = ()
    try:
        with warnings.catch_warnings():
            # GDAL's remarks on 3D shapes, open rings and repeated ids need no action.
            warnings.simplefilter("ignore")
            layers = pyogrio.list_layers(path)[:, 0].tolist()
            if suffix == ".kml" and settings.layer is None and layers:
                folders = [read(layer=n).assign(folder=name) for n, name in enumerate(layers)]
                frame = pd.concat(folders).drop(columns=_KML_STYLE, errors="ignore")
            else:
                layer = _choose_layer(layers, file, settings)
                if suffix in (".gdb", ".fgb"):
                    expected = pyogrio.read_info(path, layer=layer)["features"]
                frame, notes = _read_decoded(partial(read, layer=layer), file, settings.encoding)
    except (UnicodeError, pa.ArrowException):
        fix = "Name the file's encoding on the input, such as 'encoding: cp1252', or use UTF-8."
        raise DataError(f"The text in {file.name} cannot be decoded.", fix, key="path") from None
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError) as error:
        said = str(error).replace(path, file.name).partition(";")[0].strip()
        cause = f"{file.name} is cut off, damaged or not what its name says. GDAL reports: {said}"
        raise DataError(cause, EXPORT_AGAIN, key="path") from None
    if most is None and len(frame) < expected:
        readable = f"{len(frame):,} of {expected:,} features"
        cause = f"{file.name} is cut off or damaged: {readable} can be read."
        raise DataError(cause, EXPORT_AGAIN, key="path")
    frame.index = np.arange(1, len(frame) + 1)
    if not hasattr(frame, "crs"):
        return Sheet(frame, "feature", warnings=notes)
    # GeoPackage has stand-ins for an unknown system, and a local plane is declared in the project.
    known = frame.crs and not frame.crs.is_engineering and "undefined" not in frame.crs.name.lower()
    table = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    crs = frame.crs.to_string() if known else None
    return Sheet(table, "feature", frame.geometry.to_numpy(), crs, warnings=notes)


def _read_decoded(
    read: Callable[..., Any], file: SourceFile, encoding: str | None
) -> tuple[Any, tuple[str, ...]]:
    """Give a frame and any warning, trying Western Windows text if an older format is not UTF-8."""
    suffix = file.path.suffix.lower()
    try:
        return _require_utf8(read(encoding=encoding if suffix in (".shp", ".dbf") else None)), ()
    except (UnicodeError, pa.ArrowException):
        if suffix not in _PARTS:  # Only these formats need not name their code page.
            raise
    warning = advise(
        "{file} was read as Western Windows text. {fix}", file=Name(file.name), fix=CONFIRM_WESTERN
    )
    return read(encoding=encoding or "cp1252", use_arrow=False), () if encoding else (warning,)


def _read_frame(path: str, **options: Any) -> Any:
    """Read a layer as a data frame, also one that has curved shapes."""
    import pyogrio

    try:
        return pyogrio.read_dataframe(path, **options)
    except NotImplementedError:
        # Only the slower way of reading turns curves into short straight lines.
        shapes = pyogrio.read_dataframe(path, **options | {"use_arrow": False, "columns": []})
        table = pyogrio.read_dataframe(path, **options | {"read_geometry": False})
        return shapes.join(table.drop(columns=shapes.geometry.name, errors="ignore"))


def linearize_curves(shapes: Sequence[str]) -> Objects:
    """Turn curved shapes, as WKT or as WKB in hexadecimal, into ones of short straight lines."""
    import pyogrio

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "curves.csv")
        with path.open("w", encoding="utf-8", newline="") as stream:
            csv.writer(stream).writerows([("row", "shape"), *enumerate(shapes)])
        options = {"GEOM_POSSIBLE_NAMES": "shape", "MAX_LINE_SIZE": "-1"}
        frame = pyogrio.read_dataframe(f"CSV:{path}", use_arrow=False, on_invalid="fix", **options)
    return np.asarray(frame.geometry.to_numpy())


def _require_utf8(frame: pd.DataFrame) -> pd.DataFrame:
    """Give the frame, or raise if its text is not UTF-8, which GDAL does not check."""
    for _, column in frame.items():
        if isinstance(column.dtype, pd.StringDtype):
            pa.array(column).validate(full=True)
    return frame


def _choose_layer(layers: list[str], file: SourceFile, settings: InputSettings) -> str | None:
    if settings.layer is None:
        found = [layer for layer in layers if layer != "layer_styles"]  # QGIS keeps styles there.
    elif settings.layer in layers:
        found = [settings.layer]
    elif not (found := [layer for layer in layers if matches_glob(settings.layer, layer)]):
        fix = suggest(settings.layer, layers, "layers")
        raise DataError(f"{file.name} has no layer '{settings.layer}'.", fix, key="layer")
    if len(found) > 1:
        raise SeveralTablesError(f"{file.name} has several layers.", "layer", found)
    return next(iter(found), None)


def _require_whole(file: SourceFile, companions: list[Path]) -> int:
    """Refuse a file that is cut off, and give the fewest features that reading it must yield.

    GDAL reads what it can of a damaged file and says nothing of the rest.
    """
    for path in (file.path, *companions):
        if path.stat().st_size < _stated_size(path):
            name = file.name.removesuffix(file.path.suffix) + path.suffix
            raise damaged_error(SourceFile(path, name))
    if file.path.suffix.lower() == ".mif":
        # A MIF file holds the shapes and its MID file their rows, and either can be cut short.
        rows = sum(1 for line in companions[0].read_bytes().splitlines() if line.strip())
        return max(rows, len(_MIF_SHAPE.findall(file.path.read_bytes())))
    return 0


def _stated_size(path: Path) -> int:
    """Give the bytes that the header of a shapefile or dBase file promises, and 0 for others."""
    header = first_bytes(path, 28).ljust(28, b"\xff")
    if path.suffix.lower() in (".shp", ".shx"):
        return 2 * int.from_bytes(header[24:28], "big")
    if path.suffix.lower() == ".dbf":
        rows, start, length = struct.unpack_from("<IHH", header, 4)
        return int(start + rows * length)
    return 0
