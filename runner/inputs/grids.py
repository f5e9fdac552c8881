"""The reference grid that a project asks for."""

import math
import warnings

import pyproj

from ...routines.model.arrays import Bounds
from ...routines.model.errors import DataError
from ...routines.model.grid import Grid, default_cell_size
from ..project.model import GridSettings
from ..project.project import Project, SourceFile
from .working_crs import WorkingCrs


def grid_of(project: Project, extent: Bounds, working: WorkingCrs) -> Grid:
    try:
        if project.grid_like is not None:
            return _grid_like(project.grid_like, working)
        return _grid_from(project.settings.grid, extent, working.metres_per_unit)
    except DataError as error:
        raise DataError(error.cause, error.fix, key="grid") from None


def _grid_from(settings: GridSettings, extent: Bounds, metres_per_unit: float) -> Grid:
    west, south, east, north = settings.bounds or extent
    bounds = (west, south, east, north)
    if settings.columns is not None and east > west:
        return Grid.over(bounds, (east - west) / settings.columns)
    size = settings.cell_size.metres / metres_per_unit if settings.cell_size else None
    make = Grid.over if settings.bounds else Grid.snapped
    return make(bounds, size or default_cell_size(bounds))


def _grid_like(file: SourceFile, working: WorkingCrs) -> Grid:
    import rasterio  # Slow to import, and seldom needed here.

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(file.path, driver="GTiff") as tif,
        ):
            transform, rows, columns, crs = tif.transform, tif.height, tif.width, tif.crs
    except rasterio.errors.RasterioError:
        raise DataError(f"{file.name} cannot be read.", "Name a whole GeoTIFF file.") from None
    if (
        transform.b
        or transform.d
        or transform.a <= 0
        or not math.isclose(transform.a, -transform.e)
    ):
        raise DataError(f"{file.name} does not have square, north-up cells.", "Use cell_size.")
    own = pyproj.CRS(crs.to_wkt()) if crs else None
    if own is not None and not own.is_engineering and not (working.crs and own.equals(working.crs)):
        code = ":".join(own.to_authority() or ()) or "that system"
        raise DataError(
            f"{file.name} is in {own.name}, but the project works in {working.name}.",
            f"Set measurement.crs to {code}, or use cell_size.",
        )
    return Grid(transform.c, transform.f, transform.a, columns, rows)
