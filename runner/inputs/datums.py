"""How coordinates get from one datum to another, which depends on the grids installed."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyproj
from pyproj.datadir import get_user_data_dir  # type: ignore[attr-defined]
from pyproj.network import is_network_enabled  # type: ignore[attr-defined]

from ...routines.model.arrays import Floats
from ...routines.model.data.projection import DEGREES, operations
from ...routines.model.data.rows import Rows, coordinates_of
from ...routines.model.text.arguments import Name
from ...routines.model.text.messages import advise, say
from .reading import Reading

Transformations: TypeAlias = dict[str, list[dict[str, Any]]]

# No input can have this id.
_TO_DEGREES = "(longitude and latitude)"
_SAMPLE = 20
_FIX = advise(
    "Set crs to an EPSG code that names the datum, install PROJ's grid for it, or convert the "
    "files to one system in a GIS."
)


def datum_shifts(
    readings: Mapping[str, Reading], working: str | None, placed: Sequence[Rows]
) -> tuple[Transformations, list[str]]:
    """Give the operations that move each input, and a warning for those that are only rough."""
    if working is None:
        return {}, []
    used = {
        name: operations(_sample(reading.data), str(reading.crs), working)
        for name, reading in readings.items()
    }
    warnings: list[str] = [
        say(
            "No exact transformation is known from {own}, the system of '{name}', to {working}. "
            "A ballpark one is used, so positions may be off by 100 m or more.",
            own=Name(pyproj.CRS(readings[name].crs).name),
            name=Name(name),
            working=Name(pyproj.CRS(working).name),
        ).advised("{fix}", fix=_FIX)
        for name in used
        if any(way.ballpark for way in used[name])
    ]
    used[_TO_DEGREES] = operations(_sample(placed[0]), working, DEGREES)
    if any(way.ballpark for way in used[_TO_DEGREES]) and not warnings:
        warnings.append(
            say(
                "No exact transformation is known from {working} to longitude and latitude. A "
                "ballpark one is used, so those may be off by 100 m or more. Distances and counts "
                "are not affected.",
                working=Name(pyproj.CRS(working).name),
            ).advised("{fix}", fix=_FIX)
        )
    listed = {name: list(map(asdict, ways)) for name, ways in sorted(used.items()) if ways}
    return listed, warnings


def _sample(data: Rows) -> Floats:
    """Take positions from across the data, but no stray ones, which no grid covers."""
    xy = coordinates_of(data)
    xy = xy[:: max(1, len(xy) // 1000)]
    if not len(xy):
        return xy
    ranks = np.linspace(0.05 * len(xy), 0.95 * len(xy), _SAMPLE // 2).astype(int)
    return np.concatenate([xy[np.argsort(axis)[ranks]] for axis in xy.T])


def installed_grids() -> list[object]:
    """Give what decides PROJ's choice of operation, so that a new grid is a new cache key."""
    folders = [*pyproj.datadir.get_data_dir().split(os.pathsep), get_user_data_dir()]
    files = sorted(
        (file.name, file.stat().st_size)
        for folder in folders
        for file in Path(folder).glob("*")
        if file.is_file() and file.name != "cache.db"
    )
    return [pyproj.proj_version_str, is_network_enabled(), files]
