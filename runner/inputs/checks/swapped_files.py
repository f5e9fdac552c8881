"""Finding the files of an input that have x and y the other way round from the rest."""

import numpy as np
import pyproj
import shapely

from ....routines.model.arrays import Floats
from ....routines.model.data.rows import LINES_PER_SOURCE, Layer, Points
from ....routines.model.errors import DataError
from ....routines.model.text.phrases import listed
from ...project.input_model import LOCAL
from ...project.project import SourceFile
from .slips import where_used

# Nearer than this, in degrees or on a grid, two files can be two parts of one town.
_APART_DEGREES, _APART_ON_GRID = 0.3, 30_000


def refuse_swapped_files(data: Points | Layer, files: list[SourceFile], crs: str) -> None:
    """A file is swapped if it lies far from the largest, and its mirror image lies on it."""
    positions = _by_file(data, files) if len(files) > 1 else {}
    if len(positions) < 2:
        return
    middles = {name: np.median(xy, axis=0) for name, xy in positions.items()}
    largest = max(positions, key=lambda name: len(positions[name]))
    low, high = np.quantile(positions[largest], [0.1, 0.9], axis=0, method="nearest")
    spread, middle = float(np.hypot(*(high - low))), middles[largest]
    apart = float(np.hypot(*(middle - middle[::-1])))
    in_degrees = crs != LOCAL and pyproj.CRS(crs).is_geographic
    if apart < max(3 * spread, _APART_DEGREES if in_degrees else _APART_ON_GRID):
        return
    reach = min(max(2 * spread, apart / 10), apart / 3)
    alike, mirrored = (
        [name for name, xy in middles.items() if np.hypot(*(xy - centre)) <= reach]
        for centre in (middle, middle[::-1])
    )
    # Among the files of a whole country, one can lie on another's mirror image by chance.
    if not mirrored or len(alike) + len(mirrored) <= len(middles) / 2:
        return
    swapped, sound = (alike, mirrored) if len(mirrored) > len(alike) else (mirrored, alike)
    if crs != LOCAL and (in_place := where_used(crs)):
        fits = in_place(np.array([middles[swapped[0]], middles[sound[0]]]))
        if fits[0] and not fits[1]:
            swapped, sound = sound, swapped
    (x, y), (usual_x, usual_y) = middles[swapped[0]], middles[sound[0]]
    raise DataError(
        f"x and y look swapped in {listed(swapped)}: x is about {x:.7g} and y {y:.7g}, but in "
        f"{sound[0]} x is about {usual_x:.7g} and y {usual_y:.7g}.",
        "Exchange the names of the two columns in the header, or export the file again.",
        key="path",
    )


def _by_file(data: Points | Layer, files: list[SourceFile]) -> dict[str, Floats]:
    xy = data.xy if isinstance(data, Points) else shapely.bounds(data.geometry)[:, :2]
    numbers = data.table.index.to_numpy(np.int64) // LINES_PER_SOURCE
    # Stand-ins such as 0, 0 and -1, -1 are their own mirror images.
    telling = np.abs(xy[:, 0]) != np.abs(xy[:, 1])
    xy, numbers = xy[telling], numbers[telling]
    parts = np.split(xy, np.searchsorted(numbers, np.arange(1, len(files))))
    return {file.name: part for file, part in zip(files, parts, strict=True) if len(part)}
