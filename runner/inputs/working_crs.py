"""Choosing a coordinate system in which lengths on the map are lengths on the ground."""

import math
from dataclasses import dataclass

import numpy as np
import pyproj

from ...routines.model.arguments import Name, Share
from ...routines.model.arrays import Floats
from ...routines.model.errors import DataError
from ...routines.model.messages import say
from ...routines.model.projection import DEGREES, reproject

SCALE_TOLERANCE = 0.005


@dataclass(frozen=True)
class WorkingCrs:
    """A CRS (None on a local plane), its name, and why it was chosen."""

    crs: str | None
    metres_per_unit: float
    name: str
    reason: str
    warning: str | None = None


def choose_crs(stated: str | None, own: list[str], lon_lat: Floats) -> WorkingCrs:
    """Choose among the project's CRS, the inputs' own, UTM and a local projection."""
    if stated is not None:
        return _stated(stated, lon_lat)
    for crs in own:
        if pyproj.CRS(crs).is_projected and scale_error(crs, lon_lat) <= SCALE_TOLERANCE:
            return _described(crs, say("the inputs' own"))
    longitude, latitude = _middle(lon_lat)
    utm = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"
    if abs(latitude) < 80 and scale_error(utm, lon_lat) <= SCALE_TOLERANCE:
        return _described(utm, say("the UTM zone of the study area"))
    local = f"+proj=aeqd +lat_0={latitude:.1f} +lon_0={longitude:.1f} +datum=WGS84 +units=m"
    name = say(
        "Azimuthal equidistant around latitude {north}, longitude {east}",
        north=Name(f"{latitude:.1f}"),
        east=Name(f"{longitude:.1f}"),
    )
    reason = say("the study area is too wide for one UTM zone")
    return WorkingCrs(local, 1.0, name, reason, _scale_warning(local, lon_lat))


def scale_error(crs: str, lon_lat: Floats) -> float:
    """Give the worst relative error of short steps on the map against the ellipsoid."""
    start = reproject(lon_lat, DEGREES, crs)
    if not np.isfinite(start).all():
        return math.inf
    ground, errors = pyproj.Geod(ellps="WGS84"), []
    origin = reproject(start, crs, DEGREES)
    for angle in np.radians([0, 45, 90, 135]):
        step = np.array([math.cos(angle), math.sin(angle)]) * 100 / _metres_per_unit(crs)
        end = reproject(start + step, crs, DEGREES)
        metres = np.asarray(ground.inv(*origin.T.tolist(), *end.T.tolist())[2])
        errors.append(np.abs(100 / metres - 1).max() if (metres > 0).all() else math.inf)
    return float(max(errors))


def _stated(crs: str, lon_lat: Floats) -> WorkingCrs:
    if not pyproj.CRS(crs).is_projected:
        raise DataError(
            f"{crs} is in degrees, in which distances cannot be measured.",
            "Remove measurement.crs to have a projection chosen, or name a projected one.",
            key="measurement.crs",
        )
    return _described(crs, say("set in the project"), _scale_warning(crs, lon_lat))


def _scale_warning(crs: str, lon_lat: Floats) -> str | None:
    error = scale_error(crs, lon_lat)
    if error <= SCALE_TOLERANCE:
        return None
    return say(
        "Lengths in the working coordinate system are off by up to {error} in the study area, and "
        "areas and densities by up to about twice that.",
        error=Share(error, decimals=1),
    )


def _described(text: str, reason: str, warning: str | None = None) -> WorkingCrs:
    crs = pyproj.CRS(text).to_2d()
    authority = crs.to_authority(min_confidence=100)
    code = ":".join(authority) if authority else None
    name = f"{crs.name} ({code})" if code else crs.name
    return WorkingCrs(code or crs.to_wkt(), _metres_per_unit(text), name, reason, warning)


def _metres_per_unit(crs: str) -> float:
    return float(pyproj.CRS(crs).axis_info[0].unit_conversion_factor)


def _middle(lon_lat: Floats) -> tuple[float, float]:
    # Longitudes are measured from the first, so that an area across 180° stays in one piece.
    east = (lon_lat[:, 0] - lon_lat[0, 0] + 180) % 360 - 180
    longitude = (lon_lat[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
    return float(longitude), float(lon_lat[:, 1].min() + lon_lat[:, 1].max()) / 2
