"""Summing kernels on the grid, in memory that grows with events plus cells."""

import numpy as np

from ..core.arrays import Floats
from ..core.grid import Grid
from ..core.locations import merge_stacked
from ..core.runtime import Runtime
from .kernels import NORMAL, Kernel

# Each thread owns whole bands, and the bands do not depend on the threads, so neither do the sums.
_ROWS_PER_BAND = 64


def kernel_sum(
    xy: Floats, weights: Floats, kernel: Kernel, bandwidth: float, grid: Grid, runtime: Runtime
) -> Floats:
    """Give the kernel density at each cell's centre, as weight per cell."""
    from . import loops  # numba is slow to import, and a cached run never needs it.

    locations = merge_stacked(xy, weights)
    x = (locations.xy[:, 0] - grid.west) / grid.cell_size - 0.5
    y = (grid.north - locations.xy[:, 1]) / grid.cell_size - 0.5
    width = bandwidth / grid.cell_size
    reach = kernel.reach * width
    surface = np.zeros(grid.shape)

    def fill_band(top: int) -> None:
        band = surface[top : top + _ROWS_PER_BAND]
        near = np.flatnonzero((y >= top - reach - 1) & (y <= top + len(band) + reach))
        events = (x[near], y[near], locations.weights[near])
        if kernel.shape == NORMAL:
            loops.add_normal(band, top, *events, width, reach)
        else:
            loops.add_bounded(band, top, *events, width, kernel.shape)

    runtime.map(fill_band, range(0, grid.rows, _ROWS_PER_BAND))
    surface *= kernel.peak / width**2
    return surface
