"""What a map is drawn of, and for whom."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ....routines.model.arrays import Bounds
from ....routines.model.data.grid import Grid
from ....routines.model.data.study import Study
from ....routines.model.text.messages import ENGLISH, Language
from .context import NO_CONTEXT, NO_FEATURES, Context, Features

_MARGIN = 0.08
# A close-up shows at least so much around its place, which takes in the next corners.
_SURROUNDINGS_METRES = 150


@dataclass(frozen=True, eq=False)
class View:
    """The study area in a language. With a `focus`, the map is zoomed to that polygon.

    A close-up takes in the shape `close_up` too. It has a locator, and nothing in it is faded.
    Its `addresses` are written beside their points.
    """

    study: Study
    language: Language = ENGLISH
    focus: shapely.Geometry | None = None
    context: Context = NO_CONTEXT
    close_up: shapely.Geometry | None = None
    addresses: Features = NO_FEATURES

    def bounds(self, whole: Bounds) -> Bounds:
        """Give the focus with a margin, or else `whole`."""
        if self.focus is None:
            return whole
        west, south, east, north = (self.close_up or self.focus).bounds
        pad = max(_MARGIN * max(east - west, north - south), self.study.grid.cell_size / 2)
        if self.close_up:
            pad = max(pad, _SURROUNDINGS_METRES / self.study.metres_per_unit)
        return west - pad, south - pad, east + pad, north + pad


def cells_within(grid: Grid, bounds: Bounds) -> tuple[Grid, tuple[slice, slice]]:
    """Give the part of a grid that covers the bounds with a cell to spare, and its slices."""
    columns, rows = grid.in_cells(np.reshape(bounds, (2, 2)))

    def span(first: float, last: float, length: int) -> slice:
        start = min(max(math.floor(first), 0), length - 1)
        return slice(start, min(max(math.ceil(last) + 1, start + 1), length))

    down, across = span(rows[1], rows[0], grid.rows), span(columns[0], columns[1], grid.columns)
    part = replace(
        grid,
        west=grid.west + across.start * grid.cell_size,
        north=grid.north - down.start * grid.cell_size,
        columns=across.stop - across.start,
        rows=down.stop - down.start,
    )
    return part, (down, across)
