"""Sums of the kernels that end at their radius. Every pair within it is added directly."""

import math

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.contract.runtime import Runtime
from ...model.data.grid import Grid
from ...space.strips import Strips
from .bands import fill_in_bands, similar_scales
from .kernels import BandwidthMatrix, Kernel

_TARGETS_AT_ONCE = 8192


def bounded_on_grid(
    xy: Floats,
    weights: Floats,
    kernel: Kernel,
    spread: BandwidthMatrix,
    scales: Floats,
    grid: Grid,
    runtime: Runtime,
) -> Floats:
    """Give the density at each cell's centre. `scales` multiply the spread for each event."""
    from .bounded_loops import add_bounded  # numba is slow to import; a cached run never needs it.

    x, y = grid.in_cells(xy)
    radii = scales * spread.y / grid.cell_size
    aspect = spread.area / spread.y**2
    shear = -spread.correlation * spread.x / spread.y  # Rows count southwards.

    def add(band: Floats, top: int, near: Integers) -> None:
        events = (x[near], y[near], weights[near], radii[near])
        add_bounded(band, top, events, aspect, shear, kernel.shape)

    surface = fill_in_bands(grid.shape, y, radii, add, runtime)
    surface *= kernel.peak / grid.cell_size**2
    return surface


def bounded_at(
    sources: tuple[Floats, Floats, Floats],
    targets: tuple[Floats, Floats],
    kernel: Kernel,
    scales: Floats,
    by_target: bool,
    runtime: Runtime,
) -> Floats:
    """Give the density at targets, with a radius for each source or for each target."""
    total = np.zeros(len(targets[0]))
    for level in similar_scales(scales, 4 if by_target else math.sqrt(2)):
        giving, taking = (slice(None), level) if by_target else (level, slice(None))
        x, y, weights = (part[giving] for part in sources)
        at_x, at_y = (part[taking] for part in targets)
        from_sources = np.ones(len(x)) if by_target else scales[level]
        from_targets = scales[level] if by_target else np.ones(len(at_x))
        givers, takers = (x, y, weights, from_sources), (at_x, at_y, from_targets)
        total[taking] += _through_strips(givers, takers, kernel, runtime)
    return total * kernel.peak


def _through_strips(
    sources: tuple[Floats, Floats, Floats, Floats],
    targets: tuple[Floats, Floats, Floats],
    kernel: Kernel,
    runtime: Runtime,
) -> Floats:
    """Sum sources (x, y, weight, scale) at targets (x, y, scale), with a strip index."""
    from .bounded_loops import sum_in_strips

    widest = float(sources[3].max())
    strips = Strips.of(sources[0], sources[1], widest * float(targets[2].mean()) / 2)
    weights, scales = sources[2][strips.order], sources[3][strips.order]

    def work(first: int) -> Floats:
        at_x, at_y, at_scales = (part[first : first + _TARGETS_AT_ONCE] for part in targets)
        some = (np.ascontiguousarray(at_x), at_y - strips.south, np.ascontiguousarray(at_scales))
        return sum_in_strips(some, strips.parts, weights, scales, widest, kernel.shape)

    return np.concatenate(runtime.map(work, range(0, len(targets[0]), _TARGETS_AT_ONCE)))
