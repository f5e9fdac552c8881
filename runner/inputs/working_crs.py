"""Choosing a coordinate system in which lengths on the map are lengths on the ground."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyproj

from ...routines.model.arrays import Floats
from ...routines.model.data.projection import DEGREES, reproject
from ...routines.model.errors import DataError
from ...routines.model.text.arguments import Name, Share
from ...routines.model.text.messages import advise, say

SCALE_TOLERANCE = 0.005


@dataclass(frozen=True)
class WorkingCrs:
    """A CRS (None on a local plane), its name, and why it was chosen."""

    crs: str | None
    metres_per_unit: float
    name: str
    reason: str
    warnings: tuple[str, ...] = ()


def choose_crs(stated: str | None, own: list[str], lon_lat: Floats) -> WorkingCrs:
    """Choose among the project's CRS, the inputs' own, UTM and a local projection."""
    if stated is not None and not pyproj.CRS(stated).is_projected:
        raise DataError(
            f"{stated} is in degrees, in which distances cannot be measured.",
            "Remove measurement.crs to have a projection chosen, or name a projected one.",
            key="measurement.crs",
        )
    if stated is not None and not _is_upright(stated, lon_lat):
        chosen = choose_crs(None, own, lon_lat)
        turned = advise(
            "The axes of {crs} do not point east and north, so it would turn the maps over. "
            "{used} is used instead. Remove measurement.crs, or name another system.",
            crs=Name(stated),
            used=Name(chosen.name),
        )
        return replace(chosen, warnings=(turned, *chosen.warnings))
    if stated is not None:
        return _as_working_crs(stated, say("set in the project"), _scale_warning(stated, lon_lat))
    for crs in own:
        true_to_scale = (
            pyproj.CRS(crs).is_projected and _scale_error(crs, lon_lat) <= SCALE_TOLERANCE
        )
        if true_to_scale and _is_upright(crs, lon_lat):
            return _as_working_crs(crs, say("the inputs' own"))
    longitude, latitude = _middle(lon_lat)
    # EPSG numbers the 60 UTM zones from 32601 in the north, and from 32701 in the south.
    utm = f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60}"
    if abs(latitude) < 80 and _scale_error(utm, lon_lat) <= SCALE_TOLERANCE:
        return _as_working_crs(utm, say("the UTM zone of the study area"))
    local = f"+proj=aeqd +lat_0={latitude:.1f} +lon_0={longitude:.1f} +datum=WGS84 +units=m"
    name = say(
        "Azimuthal equidistant around latitude {north}, longitude {east}",
        north=Name(f"{latitude:.1f}"),
        east=Name(f"{longitude:.1f}"),
    )
    reason = say("the study area is too wide for one UTM zone")
    return WorkingCrs(local, 1.0, name, reason, _scale_warning(local, lon_lat))


def _is_upright(crs: str, lon_lat: Floats) -> bool:
    """Tell whether x grows to the east and y to the north, in the middle of the study area."""
    steps = np.array([[0, 0], [0.001, 0], [0, 0.001]]) + _middle(lon_lat)
    xy = reproject(steps, DEGREES, crs)
    if not np.isfinite(xy).all():
        return True  # The check of the scale reports this.
    east, north = xy[1:] - xy[0]
    right_handed = east[0] * north[1] > east[1] * north[0]
    # Around a pole north is every way, and only a mirror image is wrong.
    near_pole = abs(steps[0, 1]) > 80
    return bool(right_handed and (near_pole or (east[0] > 0 and north[1] > 0)))


def _scale_error(crs: str, lon_lat: Floats) -> float:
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


def _scale_warning(crs: str, lon_lat: Floats) -> tuple[str, ...]:
    error = _scale_error(crs, lon_lat)
    if error <= SCALE_TOLERANCE:
        return ()
    warning = say(
        "Lengths in the working coordinate system are off by up to {error} in the study area, and "
        "areas and densities by up to about twice that.",
        error=Share(error, decimals=1),
    )
    return (warning,)


def _as_working_crs(text: str, reason: str, warnings: tuple[str, ...] = ()) -> WorkingCrs:
    crs = pyproj.CRS(text).to_2d()
    authority = crs.to_authority(min_confidence=100)
    code = ":".join(authority) if authority else None
    name = f"{crs.name} ({code})" if code else crs.name
    return WorkingCrs(code or crs.to_wkt(), _metres_per_unit(text), name, reason, warnings)


def _metres_per_unit(crs: str) -> float:
    return float(pyproj.CRS(crs).axis_info[0].unit_conversion_factor)


def _middle(lon_lat: Floats) -> tuple[float, float]:
    """Give the longitude and latitude of the middle of the positions' bounding box."""
    # Longitudes are measured from the first, so that an area across 180° stays in one piece.
    east = (lon_lat[:, 0] - lon_lat[0, 0] + 180) % 360 - 180
    longitude = (lon_lat[0, 0] + (east.min() + east.max()) / 2 + 180) % 360 - 180
    return float(longitude), float(lon_lat[:, 1].min() + lon_lat[:, 1].max()) / 2
