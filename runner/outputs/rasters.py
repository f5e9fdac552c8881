"""Writing surfaces."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...routines.core.data import Layer
from ...routines.core.results import Surface
from ...routines.core.study import Study
from .vectors import crs_wkt

NO_DATA = -9999.0
_TEXT_GRIDS = {"asc": ("AAIGrid", {"SIGNIFICANT_DIGITS": "9"}), "grd": ("GSAG", {})}
_SURFER_BLANK = 1.70141e38


def write_raster(surface: Surface, stem: Path, suffix: str, study: Study) -> None:
    import rasterio  # Slow to import, and a cached run never needs it.
    import rasterio.shutil

    path = stem.with_name(f"{stem.name}.{suffix}")
    if suffix == "dat":
        _write_xyz(surface, path)
        return
    grid, blank = surface.grid, _SURFER_BLANK if suffix == "grd" else NO_DATA
    # Surfer's blank is not a 32-bit number, and GDAL must see it exactly.
    cells = _stored(surface).astype(np.float64 if suffix == "grd" else np.float32)
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=1,
            dtype=cells.dtype,
            crs=crs_wkt(study),
            transform=rasterio.Affine(grid.cell_size, 0, grid.west, 0, -grid.cell_size, grid.north),
            nodata=blank,
            compress="deflate",
        ) as raster:
            raster.units = (surface.unit,)
            raster.descriptions = (stem.name,)
            raster.update_tags(UNITS=surface.unit)
            raster.write(np.where(np.isnan(cells), blank, cells), 1)
        if suffix == "tif":
            path.write_bytes(memory.read())
        else:
            driver, options = _TEXT_GRIDS[suffix]
            rasterio.shutil.copy(memory.name, path, driver=driver, **options)


def polygon_grid(surface: Surface) -> Layer:
    """Give a square for each cell that has a value."""
    has_value = ~np.isnan(surface.values)
    return Layer(geometry=surface.grid.squares(has_value), table=_cells(surface))


def _stored(surface: Surface) -> np.ndarray[tuple[int, ...], np.dtype[np.float32]]:
    """Seven digits are far beyond any method's accuracy, and every GIS reads 32-bit cells."""
    return surface.values.astype(np.float32)


def _cells(surface: Surface) -> pd.DataFrame:
    row, column = np.nonzero(~np.isnan(surface.values))
    return pd.DataFrame(
        {
            "row": row + 1,
            "column": column + 1,
            "x": surface.grid.x[column],
            "y": surface.grid.y[row],
            "value": surface.values[row, column],
        }
    )


def _write_xyz(surface: Surface, path: Path) -> None:
    with path.open("wb") as file:
        cells = _cells(surface)[["x", "y", "value"]].to_numpy()
        np.savetxt(file, cells, fmt=("%.12g", "%.12g", "%.9g"), newline="\r\n")
