"""Turning rows into points, lines or polygons, in the coordinates of their files."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyproj
import shapely

from ....routines.model.arrays import Flags, Floats, Objects, whole_rows
from ....routines.model.data.columns import NO_VALUE, as_numbers
from ....routines.model.data.polygons import polygonal_part
from ....routines.model.data.rows import Layer, Points, Rows
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name, Number
from ....routines.model.text.messages import advise
from ...project.input_model import LOCAL, InputSettings
from ...project.project import Input
from ..checks.accounts import Account
from ..checks.coordinates import is_geographic
from ..formats.gis import linearize_curves

# ArcGIS writes the most negative number that there is for a point with no position.
_NO_POSITION = 1e30
_CURVED = (
    r"(?i)(?:GEOMETRYCOLLECTION.*)?(?:CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|MULTICURVE|MULTISURFACE)"
    r"|01(?:0[89a-c]00|f[0-4]03)00[0-9a-f]{16}|00[0-9a-f]000000[89a-c][0-9a-f]{16}"
)
_WHOLE, _DECIMAL, _COMMA = r"[-+]?\d+", r"[-+]?\d+\.\d+", r"[-+]?\d+,\d+"
_NUMBER = rf"{_WHOLE}(?:\.\d+)?(?:[eE][-+]?\d+)?"
# An address may come first. Without brackets, 42,32 would be one number and 12, 34 an address.
_PAIR_PATTERNS = (
    rf"[(\[]\s*(?P<a>{_NUMBER})°?\s*(?:,\s|;)\s*(?P<b>{_NUMBER})°?\s*[)\]]$",
    rf"(?:^|[\s(\[])(?P<a>{_DECIMAL})°?\s*[,;]\s*(?P<b>{_DECIMAL})°?\s*[)\]]?$",
    rf"(?:^|[(\[])\s*(?P<a>{_COMMA})°?(?:,\s|\s*;)\s*(?P<b>{_COMMA})°?\s*[)\]]?$",
    r"^[(\[]?(?P<a>0),\s*(?P<b>0)[)\]]?$",
)
_LONGITUDE_FIRST = re.compile(r"(lon|lng).*lat|(^|[^a-z])x[^a-z]?y($|[^a-z])", re.IGNORECASE)
_SAY_ORDER = (
    "Add 'coordinate_order: lon_lat' if the longitude or x comes first, or else "
    "'coordinate_order: lat_lon'."
)


def points_from_columns(rows: Rows, x: str, y: str, account: Account) -> tuple[Rows, Points]:
    """Give all the rows, with numbers in those columns, and the points among them."""
    (xs, bad_x), (ys, bad_y) = as_numbers(rows.column(x)), as_numbers(rows.column(y))
    xy, unreadable = np.column_stack([xs, ys]), bad_x | bad_y
    if unreadable.any():
        # Rounded as text, the empty point is more than a number can hold.
        cells = rows.column(x)[unreadable].astype("str")
        unreadable[unreadable] = ~cells.str.fullmatch(r"-?1[.,]\d+[eE]\+?308").to_numpy(bool)
    if unreadable.sum() > whole_rows(np.isfinite(xy)).sum():
        key, name, bad = ("x", x, bad_x) if bad_x.any() else ("y", y, bad_y)
        cause = f"Most coordinates are not numbers: in '{name}', {rows.cite(name, bad)}."
        raise DataError(cause, "Write them as plain numbers, such as -79.38.", key=key)
    # As text, the coordinates of millions of events would take most of the memory.
    numbers = {rows.column(x).name: xs, rows.column(y).name: ys}
    rows = replace(rows, table=rows.table.assign(**numbers))
    return rows, _usable_points(rows, xy, unreadable, account)


def points_from_shapes(rows: Rows, geometry: Objects, account: Account) -> Points:
    vertices = shapely.get_num_coordinates(geometry)
    _refuse_shapes(rows, geometry, vertices > 1, "one point")
    present = vertices > 0
    xy = np.full((len(rows), 2), np.nan)
    xy[present] = shapely.get_coordinates(geometry[present])
    return _usable_points(rows, xy, np.zeros(len(rows), dtype=bool), account)


def _usable_points(rows: Rows, xy: Floats, unreadable: Flags, account: Account) -> Points:
    absent = ~whole_rows((xy > -_NO_POSITION) & (xy < _NO_POSITION))
    rows = account.drop(rows, unreadable, "dropped_unreadable_position")
    rows = account.drop(rows, absent[~unreadable], "dropped_no_position")
    return Points(xy=xy[~absent] if absent.any() else xy, table=rows.table, sources=rows.sources)


def parse_shapes(column: pd.Series) -> Objects:
    """Read WKT, and the forms with an SRID that PostGIS prints. Anything else gives None."""
    texts = column.astype("str").fillna("")
    binary = texts.str.fullmatch("0[01][0-9a-fA-F]{16,}").to_numpy(bool)
    with np.errstate(invalid="ignore"):
        plain = texts.str.replace(r"(?i)^SRID=\d+;", "", regex=True)
        # Socrata puts the address on the lines above.
        addressed = plain.str.contains(r"\sPOINT") & ~plain.str.startswith("GEOMETRYCOLLECTION")
        plain[addressed] = plain[addressed].str.replace(r"(?s)^.*\s(POINT)", r"\1", regex=True)
        curved = plain.str.match(_CURVED).to_numpy(bool)
        binary = binary & ~curved
        geometry = shapely.from_wkt(plain.mask(curved, "").to_numpy(object), on_invalid="fix")
        geometry[binary] = shapely.from_wkb(texts[binary].to_numpy(dtype=object), on_invalid="fix")
    if curved.any():
        geometry[curved] = linearize_curves(plain[curved].tolist())
    stated = texts.str.match(r"(?i)SRID=\d{1,9};").to_numpy(bool)
    codes = [int(text[5:].partition(";")[0]) for text in texts[stated]]
    geometry[stated] = shapely.set_srid(geometry[stated], np.array(codes, dtype=np.intc))
    return np.asarray(geometry)


def shapes_from_column(rows: Rows, source: Input, account: Account) -> tuple[Rows, Objects]:
    """Give the rows whose `geometry` cell is readable or empty, and each one's shape or None."""
    name, crs = str(source.settings.geometry), source.settings.crs
    geometry = parse_shapes(rows.column(name))
    others = np.flatnonzero(shapely.is_missing(geometry))
    pairs = parse_pairs(rows.column(name).iloc[others])
    if len(paired := others[found := np.isfinite(pairs[:, 0])]):
        xy = _in_xy_order(pairs[found], rows.take(paired), source.settings, account)
        geometry[paired] = shapely.points(xy)
    filled = ~rows.column(name).astype("str").fillna("").str.lower().isin(NO_VALUE).to_numpy()
    unreadable = shapely.is_missing(geometry) & filled
    # An event can be spared and counted; a zone or a street cannot.
    if unreadable.sum() > (filled.sum() / 2 if source.kind == "points" else 0):
        raise DataError(
            f"'{name}' is not a shape in WKT at {rows.origin(int(unreadable.argmax()))}.",
            "Write points as POINT (-79.38 43.65) or (43.65, -79.38). Export lines and polygons "
            "again: a spreadsheet cuts long cells short.",
            key="geometry",
        )
    for code in np.unique(shapely.get_srid(geometry)):
        if code > 0 and crs != LOCAL and pyproj.CRS(crs).to_epsg() not in (code, None):
            fix = f"Write 'crs: EPSG:{code}'."
            raise DataError(f"The shapes say that they are in EPSG:{code}.", fix, key="crs")
    rows = account.drop(rows, unreadable, "dropped_unreadable_position")
    return rows, np.asarray(shapely.force_2d(geometry[~unreadable]))


def polygons_from_shapes(rows: Rows, geometry: Objects, account: Account) -> Layer:
    absent = shapely.get_num_coordinates(geometry) == 0
    _refuse_shapes(rows, geometry, ~absent & (shapely.get_dimensions(geometry) != 2), "a polygon")
    layer = Layer(geometry=geometry, table=rows.table, sources=rows.sources)
    return repair_polygons(account.drop(layer, absent, "dropped_no_position"), account)


def lines_from_shapes(rows: Rows, geometry: Objects, account: Account) -> Layer:
    """Give a LineString or MultiLineString for each row. A row of no length has no position."""
    # Reading repairs a line of one vertex into a point or nothing.
    absent = ~(shapely.length(geometry) > 0)
    _refuse_shapes(rows, geometry, ~absent & (shapely.get_dimensions(geometry) != 1), "a line")
    points = shapely.get_dimensions(geometry) == 0
    if points.sum() > (~absent).sum():
        _refuse_shapes(rows, geometry, ~absent, "one point")
    geometry = geometry.copy()
    mixed = shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION
    for row in np.flatnonzero(mixed & ~absent):
        parts = shapely.get_parts(shapely.get_parts(geometry[row]))
        geometry[row] = shapely.multilinestrings(parts[shapely.length(parts) > 0])
    layer = Layer(geometry=geometry, table=rows.table, sources=rows.sources, shape="lines")
    return account.drop(layer, absent, "dropped_no_position")


def repair_polygons(layer: Layer, account: Account) -> Layer:
    """Make invalid polygons valid, with a warning, and drop those that have no area left."""
    geometry = np.array([polygonal_part(shape) for shape in layer.geometry], dtype=object)
    if (invalid := ~shapely.is_valid(geometry)).any():
        first = int(invalid.argmax())
        fault = shapely.is_valid_reason(geometry[first]).partition("[")[0].lower()
        account.count("polygons_repaired", int(invalid.sum()))
        account.warnings.append(
            advise(
                "Repaired {n:# invalid polygon|# invalid polygons}"
                "[; the first is {row} ({fault})].",
                n=Number(int(invalid.sum())),
                row=layer.first_of(invalid),
                fault=Name(fault),
            )
        )
        geometry[invalid] = shapely.make_valid(
            geometry[invalid], method="structure", keep_collapsed=False
        )
    collapsed = shapely.is_empty(geometry)
    return account.drop(replace(layer, geometry=geometry), collapsed, "dropped_no_position")


def _refuse_shapes(rows: Rows, geometry: Objects, other: Flags, wanted: str) -> None:
    """Raise an error for the first shape that `other` flags as not of the `wanted` kind."""
    if other.any():
        first = int(other.argmax())
        raise DataError(
            f"{rows.origin(first)} is a {geometry[first].geom_type}, not {wanted} like the rest.",
            "Keep one kind of shape in an input, and one point for each event.",
            key="path",
        )


def parse_pairs(column: pd.Series) -> Floats:
    """Give the two numbers of each cell such as (42.32, -71.09), in the order written, or NaN."""
    texts = pa.array(column.astype("str").fillna(""), pa.large_string())
    texts = pc.replace_substring(texts, "−", "-")
    pairs = np.full((len(column), 2), np.nan)
    for pattern in _PAIR_PATTERNS:
        found = pc.extract_regex(texts, pattern)
        new = np.isnan(pairs[:, 0]) & found.is_valid().to_numpy(zero_copy_only=False)
        for axis, group in enumerate("ab"):
            numbers = pc.replace_substring(pc.struct_field(found.filter(new), group), ",", ".")
            pairs[new, axis] = pc.utf8_ltrim(numbers, "+").cast(pa.float64()).to_numpy()
    return pairs


def longitude_may_lead(pairs: Floats, column: str) -> bool:
    """Tell whether the column's name, or uninhabited latitudes, suggest longitude comes first."""
    first = pairs[pairs.any(axis=1), 0]
    uninhabited = (first < -60) | (first > 80)
    return bool(_LONGITUDE_FIRST.search(column) or uninhabited.sum() > len(first) / 2)


def _in_xy_order(pairs: Floats, rows: Rows, settings: InputSettings, account: Account) -> Floats:
    """Give pairs as x, y. With no stated order, take the latitude to be first, or else refuse."""
    column = str(settings.geometry)
    if settings.coordinate_order is None:
        example = rows.cite(column, np.arange(len(rows)) == 0)
        if not is_geographic(settings.crs) or longitude_may_lead(pairs, column):
            cause = f"The pairs in '{column}' do not look like latitude, longitude: {example}."
            raise DataError(cause, _SAY_ORDER, key="geometry")
        if (np.abs(pairs[:, 1]) > 90).mean() <= 0.5:
            account.warnings.append(
                advise(
                    "The pairs in '{column}' were read as latitude, longitude[: {example}]. "
                    "Confirm that with 'coordinate_order: lat_lon', or write lon_lat.",
                    column=Name(column),
                    example=example,
                )
            )
    return pairs if settings.coordinate_order == "lon_lat" else pairs[:, ::-1]
