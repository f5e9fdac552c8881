"""Reading GeoPackage, Shapefile and GeoJSON through GDAL."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ...routines.core.errors import DataError
from ...routines.core.phrases import listed, suggest
from ..project.model import InputSettings
from ..project.project import SourceFile
from .sheet import Sheet

SUFFIXES = (".gpkg", ".shp", ".geojson", ".json")
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


def companions(path: Path) -> list[Path]:
    """Give the other files that GDAL reads along with this one."""
    if path.suffix.lower() != ".shp":
        log = path.with_name(f"{path.name}-wal")
        return [log] if log.is_file() and log.stat().st_size else []
    return sorted(
        other
        for other in path.parent.iterdir()
        if other.stem == path.stem and other.suffix.lower() in _SHAPEFILE_PARTS
    )


def read_gis(file: SourceFile, settings: InputSettings, most: int | None = None) -> Sheet:
    import pyogrio  # Slow to import, and a project of CSV files never needs it.

    if file.path.suffix.lower() == ".shp":
        present = {part.suffix.lower() for part in companions(file.path)}
        if missing := [suffix for suffix in (".dbf", ".shx") if suffix not in present]:
            cause = f"{file.name} comes without its {listed(missing)}."
            raise DataError(cause, "Copy every file of that name to the same folder.", key="path")
    elif _is_json(file) and most is None:
        _require_whole_json(file)
    try:
        with warnings.catch_warnings():
            # GDAL's remarks on 3D shapes, open rings and repeated ids need no action.
            warnings.simplefilter("ignore")
            frame = pyogrio.read_dataframe(
                file.path,
                layer=_layer(pyogrio.list_layers(file.path)[:, 0].tolist(), file, settings),
                encoding=settings.encoding if file.path.suffix.lower() == ".shp" else None,
                max_features=most,
                force_2d=True,
                on_invalid="fix",
                datetime_as_string=True,
                use_arrow=True,  # Otherwise a null turns a column of true and false into numbers.
                **({"DATE_AS_STRING": "YES"} if _is_json(file) else {}),  # GDAL misreads 10:30 PM.
            )
    except (UnicodeError, pa.ArrowException):
        fix = "Name the file's encoding on the input, such as 'encoding: cp1252', or use UTF-8."
        raise DataError(f"The text in {file.name} cannot be decoded.", fix, key="path") from None
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        said = str(error).replace(str(file.path), file.name).partition(";")[0].strip()
        raise DataError(
            f"{file.name} is cut off, damaged or not what its name says. GDAL reports: {said}",
            "Export or download the file again.",
            key="path",
        ) from None
    frame.index = np.arange(1, len(frame) + 1)
    if not hasattr(frame, "crs"):
        return Sheet(frame, "feature")
    # GeoPackage has stand-ins for an unknown system, and a local plane is declared in the project.
    known = frame.crs and not frame.crs.is_engineering and "undefined" not in frame.crs.name.lower()
    table = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    return Sheet(
        table, "feature", frame.geometry.to_numpy(), frame.crs.to_string() if known else None
    )


def _is_json(file: SourceFile) -> bool:
    return file.path.suffix.lower().endswith("json")


def _require_whole_json(file: SourceFile) -> None:
    """GDAL reads what it can of a damaged GeoJSON file and says nothing of the rest."""
    try:
        json.loads(file.path.read_bytes(), strict=False, object_pairs_hook=len)
    except json.JSONDecodeError as error:
        cause = f"{file.name} is cut off or damaged at line {error.lineno}."
        raise DataError(cause, "Export or download the file again.", key="path") from None
    except UnicodeError:
        raise DataError(
            f"{file.name} is not UTF-8 text.", "Save it as UTF-8.", key="path"
        ) from None


def _layer(layers: list[str], file: SourceFile, settings: InputSettings) -> str | None:
    if settings.layer is not None and settings.layer not in layers:
        fix = suggest(settings.layer, layers, "layers")
        raise DataError(f"{file.name} has no layer '{settings.layer}'.", fix, key="layer")
    layers = [layer for layer in layers if layer != "layer_styles"]  # QGIS keeps styles there.
    if settings.layer is None and len(layers) > 1:
        fix = f"Add 'layer:' with one of {listed(layers, 'or')}."
        raise DataError(f"{file.name} has several layers.", fix, key="layer")
    return settings.layer or next(iter(layers), None)
