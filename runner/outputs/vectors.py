"""Writing layers and dBase tables: through GDAL, except for BNA, which it no longer writes."""

import re
import tempfile
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ...routines.model.data.columns import cell_text, find_column
from ...routines.model.data.projection import reproject
from ...routines.model.data.rows import Layer
from ...routines.model.data.study import Study
from ...routines.model.text.arguments import Listed, Name, Number
from ...routines.model.text.messages import advise
from ..project.model import VectorFormat
from .read_back import states_crs
from .text_files import as_text, csv_bytes

# These formats stamp the day's date into the file unless they are given one.
_NO_DATE = "1970-01-01"
# GDAL turns columns of these names into parts of KML, which viewers show as HTML or fetch.
_KML_ELEMENTS = (
    *("description", "snippet", "icon", "timestamp", "begin", "end", "visibility", "extrude"),
    *("altitudeMode", "tessellate", "drawOrder", "id", "networklink", "photooverlay", "model"),
    *("heading", "tilt", "roll", "OGR_STYLE"),
)
_PROBE_BYTES = 2**17
_GEOMETRY_TYPES = {"points": "Point", "lines": "MultiLineString", "polygons": "MultiPolygon"}


@dataclass(frozen=True)
class _Format:
    driver: str
    longest_name: int | None = None
    longest_text: int | None = None
    reserved: tuple[str, ...] = ()
    in_degrees: bool = False
    has_nulls: bool = True
    options: dict[str, str] = field(default_factory=dict)


_DBASE = _Format("ESRI Shapefile", 10, 254, options={"DBF_DATE_LAST_UPDATE": _NO_DATE})
_FORMATS = {
    "gpkg": _Format("GPKG", reserved=("fid", "geom")),
    "shp": _DBASE,
    "dbf": _DBASE,
    "mif": _Format("MapInfo File", 31, 254, has_nulls=False),
    "kml": _Format("KML", 64, reserved=_KML_ELEMENTS, in_degrees=True),
    "geojson": _Format("GeoJSON", in_degrees=True),
}


def crs_wkt(study: Study) -> str:
    """Give the working CRS, or one that states only the unit of a local plane."""
    if study.crs is not None:
        return study.crs
    # GDAL's MIF writer knows the mile only by its name, and would call it a metre.
    names = {1.0: "metre", 1609.344: "Mile"}
    unit = names.get(study.metres_per_unit, f"{study.metres_per_unit} m")
    return f'LOCAL_CS["Local plane",UNIT["{unit}",{study.metres_per_unit!r}]]'


def write_layer(layer: Layer, stem: Path, suffix: VectorFormat, study: Study) -> list[str]:
    """Write a layer as `stem`.`suffix`, and give warnings about what the format could not hold."""
    import geopandas  # Slow to import, and a cached run never needs it.

    path = stem.with_name(f"{stem.name}.{suffix}")
    if suffix == "bna":
        path.write_bytes(bna_bytes(layer))
        return []
    form, geometry = _FORMATS[suffix], layer.geometry
    crs: str | None = crs_wkt(study)
    options = dict(form.options)
    misplaced = not form.in_degrees and not states_crs(suffix, study)
    if form.in_degrees or misplaced:
        crs = None
        if (working := study.crs) is not None:
            crs = "EPSG:4326"
            geometry = shapely.transform(geometry, lambda xy: reproject(xy, working, "EPSG:4326"))
            if suffix == "geojson":
                options["RFC7946"] = "YES"
    table, notes = _fit_table(layer.table, path, form)
    if misplaced:
        note = advise(
            "{file} is in WGS 84 longitude and latitude, because its format cannot state the "
            "working coordinate system. Its x and y columns, if any, are unchanged.",
            file=Name(path.name),
        )
        notes.append(note)
    if suffix == "kml" and layer.label and not find_column("name", table.columns):
        table["name"] = layer.names()  # What a viewer prints beside each shape.
    # The shapes need a column too, under a name that none of the user's has.
    shapes = "geometry" + "_" * max(map(len, table.columns), default=0)
    frame = geopandas.GeoDataFrame(table.assign(**{shapes: geometry}), geometry=shapes, crs=crs)
    extra: dict[str, object] = {
        "geometry_type": _GEOMETRY_TYPES[layer.shape],
        "promote_to_multi": layer.shape != "points",
    }
    if suffix == "gpkg":
        extra["VERSION"] = "1.2"  # Later versions make older QGIS and ArcGIS warn.
    if suffix == "mif":
        options["ENCODING"] = _mapinfo_encoding(table)
    _write_with_gdal(frame, path, form.driver, layer_options=options, **extra)
    return notes


def write_dbase(frame: pd.DataFrame, stem: Path) -> list[str]:
    """Write a table as `stem`.dbf, and give warnings about what the format could not hold."""
    path = stem.with_name(f"{stem.name}.dbf")
    table, notes = _fit_table(frame, path, _DBASE)
    _write_with_gdal(table, path, _DBASE.driver, layer_options=_DBASE.options)
    return notes


def _write_with_gdal(frame: pd.DataFrame, path: Path, driver: str, **options: object) -> None:
    """Write a file with a fixed date in it, and raise OSError if the disk is full."""
    import pyogrio

    date_before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": f"{_NO_DATE}T00:00:00.000Z"})
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided|Creating a 256th field")
            pyogrio.write_dataframe(frame, path, driver=driver, **options)
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": date_before})
        _require_room(path)


def _require_room(path: Path) -> None:
    """Raise OSError unless the disk has room for as much again as was written under this stem.

    On a full disk GDAL often leaves a short file and no error.
    """
    written = sum(part.stat().st_size for part in path.parent.iterdir() if part.stem == path.stem)
    with tempfile.TemporaryFile(dir=path.parent) as probe:
        for _ in range(written // _PROBE_BYTES + 2):
            probe.write(bytes(_PROBE_BYTES))
        probe.flush()


def _fit_table(frame: pd.DataFrame, path: Path, form: _Format) -> tuple[pd.DataFrame, list[str]]:
    """Give a table with names and values that a format can hold, and warnings about any loss.

    Changed names are recorded in a file beside `path`.
    """
    names = field_names(frame.columns, path.suffix.removeprefix("."))
    if any(old != new for old, new in names.items()):
        record = pd.DataFrame({"field": list(names.values()), "column": list(names)})
        path.with_name(f"{path.name}.fields.csv").write_bytes(csv_bytes(record))
    file, columns, as_texts = Name(path.name), {}, []
    notes: list[str] = []
    if form is _DBASE and len(names) > 255:
        note = advise("{file} has over 255 columns, which some programs cannot read.", file=file)
        notes.append(note)
    frame = frame.reset_index(drop=True)
    for old, new in names.items():
        column = frame[old]
        kind = column.dtype.kind
        if kind in "biuf" and column.hasnans and not form.has_nulls:
            column = column.astype(object).map(cell_text, na_action="ignore").astype("str")
            as_texts.append(old)
        elif kind in "biu" and column.hasnans:
            column = column.astype("Float64")
        elif kind in "biu" and (not len(column) or np.abs(column.to_numpy(float)).max() < 2**31):
            column = column.astype(np.int32)  # Older programs cannot read 64-bit fields.
        elif kind not in "iuf":
            # Times too: GeoPackage's own type is for UTC, so a GIS would shift our local times.
            column = as_text(column)
            limit = form.longest_text
            if limit and any(len(text.encode()) > limit for text in column.dropna()):
                note = advise(
                    "{file} holds only the first {n} bytes of '{column}'.",
                    file=file,
                    n=Number(limit),
                    column=Name(old),
                )
                notes.append(note)
                column = column.str.encode("utf-8").str[:limit].str.decode("utf-8", "ignore")
        columns[new] = column
    if as_texts:
        note = advise(
            "{file} holds {columns} as text, since MapInfo reads an empty number as 0.",
            file=file,
            columns=Listed(map(Name, as_texts)),
        )
        notes.append(note)
    return pd.DataFrame(columns, index=range(len(frame))), notes


def _mapinfo_encoding(table: pd.DataFrame) -> str:
    """Give CP1252 if it holds every text, or else UTF-8, which needs MapInfo 15.2 or later."""
    texts = table.select_dtypes("str")
    try:
        "".join(text for name in texts for text in texts[name].dropna()).encode("cp1252")
    except UnicodeEncodeError:
        return "UTF-8"
    return "CP1252"


def field_names(columns: Iterable[str], suffix: str) -> dict[str, str]:
    """Give each column a name that a format allows, and that no other has in any case.

    >>> list(field_names(["population_2011", "population_2021", "año"], "shp").values())
    ['population', 'populati_2', 'ano']
    """
    longest = _FORMATS[suffix].longest_name
    wanted = {name: _ascii_name(name)[:longest] if longest else name for name in columns}
    taken = {name.lower() for name in _FORMATS[suffix].reserved}
    fitted = {}
    # Names that fit as they are choose first, so that none of them has to change.
    for name in sorted(wanted, key=lambda name: wanted[name] != name):
        candidate, copies = wanted[name], 1
        while candidate.lower() in taken:
            copies += 1
            ending = f"_{copies}"
            room = longest - len(ending) if longest else None
            candidate = wanted[name][:room] + ending
        taken.add(candidate.lower())
        fitted[name] = candidate
    return {name: fitted[name] for name in wanted}


def _ascii_name(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W+", "_", letters).strip("_")
    return plain if plain[:1].isalpha() else f"f{plain}"


def bna_bytes(layer: Layer) -> bytes:
    """Write a layer as Atlas BNA. A shape's names are its label and value, or its row number."""
    numbers = [str(row + 1) for row in range(len(layer))]
    values = layer.table["value"].map(cell_text) if "value" in layer.table else numbers
    lines = []
    for name, value, shape in zip(layer.names() or numbers, values, layer.geometry, strict=True):
        names = ",".join('"' + re.sub(r'["\r\n]', "'", text) + '"' for text in (name, value))
        for run in _bna_point_lists(shape):
            lines.append(f"{names},{-len(run) if layer.shape == 'lines' else len(run)}")
            lines += [f"{x!r},{y!r}" for x, y in run]
    return "".join(f"{line}\r\n" for line in lines).encode()


def _bna_point_lists(shape: shapely.Geometry) -> list[list[list[float]]]:
    """Give a list of points for each point or line, or one for all the rings of a polygon."""
    parts = shapely.get_parts(shape)
    if shapely.get_dimensions(shape) < 2:
        return [shapely.get_coordinates(part).tolist() for part in parts]
    # Islands and lakes follow the first ring, each with a return to its first point.
    first, *others = (shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(parts))
    return [first + [point for ring in others for point in (*ring, first[0])]]
