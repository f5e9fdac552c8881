"""Finding the columns that say where each event was."""

import itertools

import numpy as np
import pandas as pd
import pyproj
import shapely

from ....routines.model.arrays import Floats
from ....routines.model.data.columns import as_numbers
from ...project.input_model import InputSettings
from ...project.project import SourceFile
from ..checks.coordinates import ABSURD
from ..formats.sheet import Sheet
from ..values.numbers import with_plain_numbers
from ..values.positions import longitude_may_lead, parse_pairs, parse_shapes
from .names import Keys, filled, named

# Patterns for the words of a column's name, the likeliest first.
_DEGREES = (
    r"longitud\w*|\b(lon|long|lng)\b|langengrad|lengtegraad|経度|經度|经度|경도|долгота",
    r"latitud\w*|\blat\b|breitengrad|breedtegraad|緯度|纬度|위도|широта",
)
_GRIDS = (
    (r"easting\w*|\b(east|ost)\b|rechtswert", r"northing\w*|\b(north|nord)\b|hochwert"),
    (r"\bx(coord\w*|gcs\w*)?\b|(coord\w*|ref)x\b", r"\by(coord\w*|gcs\w*)?\b|(coord\w*|ref)y\b"),
)
_SAMPLE = 200
_ORDER_IN_DOUBT = "Nothing in the file shows which is the longitude. Check the map."


def find_place(sheet: Sheet, file: SourceFile, crs: str | None) -> Keys | None:
    """Give the keys for a table's positions, or None if it has none."""
    table = sheet.table
    if sheet.geometry is not None and 0 in shapely.get_dimensions(sheet.geometry):
        keys, xy = Keys(), shapely.get_coordinates(sheet.geometry)
    elif found := _by_names(table, file, crs) or _in_one_column(table) or _by_content(table, file):
        keys, xy = found
    else:
        return None
    if crs is None and (keys.values or sheet.crs is None):
        crs = "EPSG:4326" if _are_degrees(xy) else "local"
    if crs is not None:
        keys.values |= {"crs": crs} | ({"units": "m"} if crs == "local" else {})
    return keys


def _are_degrees(xy: Floats) -> bool:
    return bool((np.abs(xy) <= (180, 90)).all(axis=1).mean() > 0.5)


def _usable_xy(table: pd.DataFrame, x: str, y: str, file: SourceFile) -> Floats:
    # Either reading of 1,234 will do to tell coordinates from text.
    settings = InputSettings(path=[file.name], x=x, y=y, crs="EPSG:4326")
    plain = with_plain_numbers(Sheet(table[[x, y]], "line"), file, settings).table
    xy = np.column_stack([as_numbers(plain[name])[0] for name in (x, y)])
    return xy[(np.abs(xy) < 1e30).all(axis=1) & xy.any(axis=1)]


def _by_names(table: pd.DataFrame, file: SourceFile, crs: str | None) -> tuple[Keys, Floats] | None:
    """Give the keys and coordinates of the likeliest pair of columns that are named as x and y."""
    sound = []
    for names in (_DEGREES, *_GRIDS):
        for x, y in zip(named(table, names[0]), named(table, names[1]), strict=False):
            if x == y or not len(xy := _usable_xy(table, x, y, file)):
                continue
            keys = Keys({"x": x, "y": y})
            if not _are_degrees(xy) and _are_degrees(xy[:, ::-1]):
                doubt = "The file has these two the other way round from their names."
                keys, xy = Keys({"x": y, "y": x}, {"x": doubt}), xy[:, ::-1]
            misnamed = names is _DEGREES and not _are_degrees(xy)
            # A spreadsheet turns 2.139779 into 2.139.779.
            spoilt = misnamed and filled(table[x]).str.contains(r"\..*\.|,.*,").any()
            if not spoilt and np.median(np.abs(xy)) < ABSURD:
                sound.append((misnamed, keys, xy))
    on_grid = crs is not None and (crs == "local" or pyproj.CRS(crs).is_projected)
    sound.sort(key=lambda pair: (on_grid and _are_degrees(pair[2]), pair[0]))
    # Degrees under any name are better than a grid whose system is unknown.
    if crs is None:
        sound.sort(key=lambda pair: not _are_degrees(pair[2]))
    return sound[0][1:] if sound else None


def _in_one_column(table: pd.DataFrame) -> tuple[Keys, Floats] | None:
    """Give the keys and coordinates of the first column that holds WKT points or pairs."""
    for name in table.columns:
        texts = filled(table[name]).head(_SAMPLE)
        shapes = parse_shapes(texts)
        if (points := shapely.get_type_id(shapes) == 0).any():
            return Keys({"geometry": name}), shapely.get_coordinates(shapes[points])
        pairs = parse_pairs(texts)
        pairs = pairs[np.isfinite(pairs).all(axis=1)]
        if len(pairs) > len(texts) / 2 and len(pairs := pairs[pairs.any(axis=1)]):
            x_first = longitude_may_lead(pairs, name) or not _are_degrees(pairs[:, ::-1])
            keys = {"geometry": name, "coordinate_order": "lon_lat" if x_first else "lat_lon"}
            doubt = {"coordinate_order": "Which comes first in each cell. Check the map."}
            return Keys(keys, doubt), pairs if x_first else pairs[:, ::-1]
    return None


def _by_content(table: pd.DataFrame, file: SourceFile) -> tuple[Keys, Floats] | None:
    """Look for neighbouring columns of degrees: many decimals, and the spread of a region."""
    fine = {
        name
        for name in table.columns
        if len(texts := filled(table[name]).head(_SAMPLE))
        and texts.str.fullmatch(r"-?[1-9]?\d{1,2}[.,]\d{3,}").mean() > 0.5
    }
    for first, second in itertools.pairwise(table.columns):
        if {first, second} <= fine and len(pairs := _usable_xy(table, first, second, file)):
            low, middle, high = np.quantile(pairs, [0.1, 0.5, 0.9], axis=0)
            x_first = longitude_may_lead(pairs, "")
            x, y, xy = (first, second, pairs) if x_first else (second, first, pairs[:, ::-1])
            if (high - low).max() < 10 and np.abs(middle).max() > 1 and _are_degrees(xy):
                doubts = {} if np.abs(middle).max() > 90 else {"x": _ORDER_IN_DOUBT}
                return Keys({"x": x, "y": y}, doubts), xy
    return None
