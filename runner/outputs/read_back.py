"""Finding out whether a format can state the working CRS, by writing a few places and reading them.

GDAL writes the nearest thing that a format has, often with another datum, and does not say so.
"""

import tempfile
import warnings
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyproj
import shapely

from ...routines.model.arrays import Floats
from ...routines.model.data.projection import DEGREES, reproject
from ...routines.model.data.study import Study

_TOLERANCE_METRES = 0.5


def states_crs(suffix: str, study: Study) -> bool:
    """Whether a GIS would put a file of this format in the right place on Earth."""
    return study.crs is None or _survives_round_trip(suffix, study.crs, study.grid.bounds)


@lru_cache(maxsize=64)
def _survives_round_trip(suffix: str, crs: str, bounds: tuple[float, float, float, float]) -> bool:
    """Whether points around `bounds`, written in a format and read back, stay where they were."""
    west, south, east, north = bounds
    xy = np.array([(x, y) for x in np.linspace(west, east, 3) for y in (south, north)])
    round_trip = _raster_round_trip if suffix in ("tif", "asc") else _layer_round_trip
    with (
        tempfile.TemporaryDirectory(prefix="crimeflow-", ignore_cleanup_errors=True) as scratch,
        warnings.catch_warnings(action="ignore"),
    ):
        stated, read = round_trip(Path(scratch, f"trial.{suffix}"), crs, xy)
    if stated is None:
        return False
    if pyproj.CRS(stated).equals(crs) and np.allclose(read, xy, rtol=0, atol=0.01):
        return True
    try:
        right, found = reproject(xy, crs, DEGREES), reproject(read, stated, DEGREES)
    except pyproj.exceptions.ProjError:  # It was written as a plane with no place on Earth.
        return False
    on_earth = np.isfinite(right).all(axis=1)
    longitudes_and_latitudes = (*right[on_earth].T.tolist(), *found[on_earth].T.tolist())
    _, _, metres = pyproj.Geod(ellps="WGS84").inv(*longitudes_and_latitudes)
    return bool((np.asarray(metres) <= _TOLERANCE_METRES).all())


def _layer_round_trip(path: Path, crs: str, xy: Floats) -> tuple[str | None, Floats]:
    """Write points to a file, and give the CRS and the coordinates that are read back."""
    import geopandas  # Slow to import, and a cached run never needs it.
    import pyogrio

    frame = geopandas.GeoDataFrame({"n": range(len(xy))}, geometry=shapely.points(xy), crs=crs)
    try:
        pyogrio.write_dataframe(frame, path, "MapInfo File" if path.suffix == ".mif" else None)
        read = pyogrio.read_dataframe(path)
    except (pyogrio.errors.DataLayerError, pyproj.exceptions.CRSError):
        return None, xy
    return read.crs and read.crs.to_wkt(), shapely.get_coordinates(read.geometry.to_numpy())


def _raster_round_trip(path: Path, crs: str, xy: Floats) -> tuple[str | None, Floats]:
    """Write a raster of one cell, and give the CRS that is read back, with `xy` unchanged."""
    import rasterio  # Slow to import, and a cached run never needs it.

    driver = "GTiff" if path.suffix == ".tif" else "AAIGrid"
    one_cell = {"width": 1, "height": 1, "count": 1, "dtype": "uint8"}
    transform = rasterio.Affine(1, 0, xy[0, 0], 0, -1, xy[0, 1])
    with rasterio.Env(GDAL_PAM_ENABLED="NO"):
        rasterio.open(path, "w", driver, crs=crs, transform=transform, **one_cell).close()
        with rasterio.open(path) as raster:
            return raster.crs.to_wkt(version="WKT2_2019") if raster.crs else None, xy
