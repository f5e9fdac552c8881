"""Reading both coordinates from one cell, such as (42.32, -71.09)."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyproj

from ....routines.model.arrays import Floats
from ....routines.model.data.rows import Rows
from ....routines.model.errors import DataError
from ....routines.model.text.arguments import Name
from ....routines.model.text.messages import advise
from ...project.input_model import LOCAL, InputSettings
from ..checks.accounts import Account

_WHOLE, _DECIMAL, _COMMA = r"[-+]?\d+", r"[-+]?\d+\.\d+", r"[-+]?\d+,\d+"
_NUMBER = rf"{_WHOLE}(?:\.\d+)?(?:[eE][-+]?\d+)?"
# An address may come first. Without brackets, 42,32 would be one number and 12, 34 an address.
_PATTERNS = (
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


def pairs_in(column: pd.Series) -> Floats:
    """Give each cell's two numbers in the order written, or NaN."""
    texts = pa.array(column.astype("str").fillna(""), pa.large_string())
    texts = pc.replace_substring(texts, "−", "-")
    pairs = np.full((len(column), 2), np.nan)
    for pattern in _PATTERNS:
        found = pc.extract_regex(texts, pattern)
        new = np.isnan(pairs[:, 0]) & found.is_valid().to_numpy(zero_copy_only=False)
        for axis, group in enumerate("ab"):
            numbers = pc.replace_substring(pc.struct_field(found.filter(new), group), ",", ".")
            pairs[new, axis] = pc.utf8_ltrim(numbers, "+").cast(pa.float64()).to_numpy()
    return pairs


def longitude_may_lead(pairs: Floats, column: str) -> bool:
    """Tell whether the column's name, or latitudes where nobody lives, speak against the custom."""
    first = pairs[pairs.any(axis=1), 0]
    return bool(
        _LONGITUDE_FIRST.search(column) or ((first < -60) | (first > 80)).sum() > len(first) / 2
    )


def in_xy_order(pairs: Floats, rows: Rows, settings: InputSettings, account: Account) -> Floats:
    """The latitude comes first by custom. That is said, and any sign against it stops the run."""
    column = str(settings.geometry)
    if settings.coordinate_order is None:
        example = rows.cite(column, np.arange(len(rows)) == 0)
        in_degrees = settings.crs != LOCAL and pyproj.CRS(settings.crs).is_geographic
        if not in_degrees or longitude_may_lead(pairs, column):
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
