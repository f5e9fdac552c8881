"""Writing surfaces as GeoTIFF, as text grids, and as a layer of squares."""

import html
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj

from ...routines.model.arrays import Flags
from ...routines.model.contract.results import Surface
from ...routines.model.data.rows import Layer
from ...routines.model.data.study import Study
from ...routines.model.errors import DataError
from ...routines.model.text.arguments import Name
from ...routines.model.text.messages import advise
from .read_back import states_crs
from .vectors import crs_wkt

NO_DATA = -9999.0
_TEXT_GRIDS = {"asc": ("AAIGrid", {"SIGNIFICANT_DIGITS": "9"}), "grd": ("GSAG", {})}
_SURFER_BLANK = 1.70141e38


def write_raster(surface: Surface, stem: Path, suffix: str, study: Study) -> list[str]:
    """Write a surface as `stem`.`suffix`, and give warnings about what it could not hold."""
    if suffix == "asc" and not states_crs(suffix, study):
        raise DataError(
            f"{stem.name}.asc cannot state the working coordinate system, and would be misplaced.",
            "Write tif instead, or set measurement.crs to the UTM zone of the study area.",
            key="outputs.raster",
        )
    if surface.bands and suffix != "tif":
        notes = []
        for band in surface.bands:
            band_stem = stem.with_name(f"{stem.name}_{band}")
            notes += write_raster(surface.band(band), band_stem, suffix, study)
        return notes
    import rasterio  # Slow to import, and a cached run never needs it.
    import rasterio.shutil

    path = stem.with_name(f"{stem.name}.{suffix}")
    if suffix == "dat":
        _write_xyz(surface, path)
        return []
    # Cells cannot be moved to another system unchanged, and no system is better than a wrong one.
    misplaced = suffix == "tif" and not states_crs(suffix, study)
    grid, blank = surface.grid, _SURFER_BLANK if suffix == "grd" else NO_DATA
    # Seven digits are far beyond any method's accuracy, and every GIS reads 32-bit cells.
    cells = surface.values.astype(np.float32).reshape(-1, *grid.shape)
    if suffix == "grd":  # Surfer's blank is not a 32-bit number, and GDAL must see it exactly.
        cells = cells.astype(np.float64)
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=grid.columns,
            height=grid.rows,
            count=len(cells),
            interleave="band",
            dtype=cells.dtype,
            crs=None if misplaced else crs_wkt(study),
            transform=rasterio.Affine(grid.cell_size, 0, grid.west, 0, -grid.cell_size, grid.north),
            nodata=blank,
            compress="deflate",
        ) as raster:
            raster.units = (surface.unit,) * len(cells)
            raster.descriptions = surface.bands or (stem.name,)
            raster.update_tags(UNITS=surface.unit)
            raster.write(np.where(np.isnan(cells), blank, cells))
        if suffix == "tif":
            path.write_bytes(memory.read())
        else:
            driver, options = _TEXT_GRIDS[suffix]
            rasterio.shutil.copy(memory.name, path, driver=driver, **options)
    return [_write_crs_beside(path, study)] if misplaced else []


def _write_crs_beside(path: Path, study: Study) -> str:
    """Write the working CRS into an .aux.xml beside a raster, and give the warning about it."""
    beside = path.with_name(f"{path.name}.aux.xml")
    wkt = html.escape(pyproj.CRS(crs_wkt(study)).to_wkt(), quote=False)
    beside.write_bytes(f"<PAMDataset><SRS>{wkt}</SRS></PAMDataset>\n".encode())
    return advise(
        "The format of {file} cannot state the working coordinate system, so that is in {beside}. "
        "Keep the two together, or set measurement.crs to a UTM zone.",
        file=Name(path.name),
        beside=Name(beside.name),
    )


def polygon_grid(surface: Surface) -> Layer:
    """Give a square for each cell that has a value, with a column for each band."""
    return Layer(geometry=surface.grid.squares(_has_value(surface)), table=_cell_table(surface))


def _has_value(surface: Surface) -> Flags:
    """Flag the cells of the grid that have a value in any band."""
    return np.asarray(~np.isnan(surface.values.reshape(-1, *surface.grid.shape)).all(axis=0))


def _cell_table(surface: Surface) -> pd.DataFrame:
    row, column = np.nonzero(_has_value(surface))
    bands = {band: surface.band(band) for band in surface.bands} or {"value": surface}
    x, y = surface.grid.x[column], surface.grid.y[row]
    values = {name: band.values[row, column] for name, band in bands.items()}
    return pd.DataFrame({"row": row + 1, "column": column + 1, "x": x, "y": y, **values})


def _write_xyz(surface: Surface, path: Path) -> None:
    with path.open("wb") as file:
        cells = _cell_table(surface)[["x", "y", "value"]].to_numpy()
        np.savetxt(file, cells, fmt=("%.12g", "%.12g", "%.9g"), newline="\r\n")
