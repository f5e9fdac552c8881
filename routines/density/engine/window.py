"""The cells of the study area, as a flat list of values."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.data.study import Study
from ...model.errors import TooFewError
from ...model.text.messages import advise, say


class Peak(NamedTuple):
    value: float
    x: float
    y: float


class Window:
    """The cells that get a value.

    With no boundary these are all the grid's, unless `corrected`: an edge correction has no
    meaning outside the bounding box.
    """

    def __init__(self, study: Study, corrected: bool) -> None:
        self.study, self.grid = study, study.grid
        self.inside: Flags = study.inside
        if corrected and study.boundary is None:
            west, south, east, north = study.outline.bounds
            x, y = self.grid.x, self.grid.y
            self.inside = np.outer((y >= south) & (y <= north), (x >= west) & (x <= east))
            if study.outline.area == 0 or not self.inside.any():
                cause = say("The inputs cover no area, so there is no edge to correct for.")
                raise TooFewError(cause, advise("Set measurement.boundary."))

    @cached_property
    def size(self) -> int:
        return int(self.inside.sum())

    @cached_property
    def centres(self) -> Floats:
        x, y = np.meshgrid(self.grid.x, self.grid.y, copy=False)
        return np.stack([x[self.inside], y[self.inside]]).T

    def integral(self, values: Floats) -> float:
        return float(values.sum()) * self.grid.cell_size**2

    def on_grid(self, values: Floats) -> Floats:
        """Lay values out on the grid, with NaN outside; a leading axis of bands stays."""
        laid = np.full((*values.shape[:-1], *self.grid.shape), np.nan)
        for band in np.ndindex(values.shape[:-1]):
            laid[band][self.inside] = values[band]
        return laid

    def highest(self, values: Floats) -> Peak:
        """Give the highest value and its x and y; of equals, that with the lowest x, then y."""
        peak = np.nanmax(values)
        cells = np.flatnonzero(self.inside)[values >= peak - 1e-10 * abs(peak)]
        rows, columns = np.divmod(cells, self.grid.columns)
        x, y = min(zip(self.grid.x[columns].tolist(), self.grid.y[rows].tolist(), strict=True))
        return Peak(float(peak), x, y)
