"""Kernel sums at points, and an estimator with any kernel, bandwidth and edge correction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ...model.arrays import Floats
from ...model.contract.runtime import SERIAL, Runtime
from .bounded import bounded_at, bounded_on_grid
from .edge import mass_inside
from .kernels import NORMAL, BandwidthMatrix, Kernel
from .normal import normal_at, normal_on_grid
from .window import Window

# With no trim, a bandwidth still needs some limit where the pilot is zero.
_WIDEST_MULTIPLE = 1e4

Edge = Literal["none", "uniform", "diggle"]

# Interpolating between nodes this close is good to 0.3%.
_MASS_NODES_PER_SIGMA = 8


def sum_at(
    xy: Floats,
    weights: Floats,
    targets: Floats,
    kernel: Kernel,
    spread: BandwidthMatrix,
    runtime: Runtime,
    scales: Floats | None = None,
    by_target: bool = False,
) -> Floats:
    """Sum the kernels at targets. `scales` widen each source's, or `by_target` each target's."""
    if not len(xy) or not len(targets):
        return np.zeros(len(targets))
    sources, at = (*spread.whiten(xy, xy[0]), weights), spread.whiten(targets, xy[0])
    scales = np.ones(len(xy)) if scales is None else scales
    if kernel.shape == NORMAL:
        return normal_at(sources, at, scales, by_target, False, runtime) / spread.area
    return bounded_at(sources, at, kernel, scales, by_target, runtime) / spread.area


def sum_of_others(
    xy: Floats,
    weights: Floats,
    spread: BandwidthMatrix,
    runtime: Runtime,
    scales: Floats | None = None,
) -> Floats:
    """Give the normal kernel sum at each location from all the other locations."""
    x, y = spread.whiten(xy, xy[0])
    scales = np.ones(len(xy)) if scales is None else scales
    return normal_at((x, y, weights), (x, y), scales, False, True, runtime) / spread.area


@dataclass(frozen=True)
class Widths:
    """A spread, and for adaptive forms what multiplies it from place to place.

    `of_events` gives the multiples at the events, and `elsewhere` those at some points or, given
    None, at the cells. The kernel takes the width of its event, or with `by_cell` of its target.
    """

    spread: BandwidthMatrix
    of_events: Callable[[], Floats] | None = None
    elsewhere: Callable[[Floats | None], Floats] | None = None
    by_cell: bool = False


@dataclass(frozen=True, eq=False)
class Smoother:
    """Turns weights at the locations `xy` into weight per working unit of area."""

    xy: Floats
    kernel: Kernel
    widths: Widths
    edge: Edge
    window: Window
    runtime: Runtime = SERIAL

    @cached_property
    def event_scales(self) -> Floats:
        return self.widths.of_events() if self.widths.of_events else np.ones(len(self.xy))

    @cached_property
    def event_mass(self) -> Floats:
        return self.mass(self.xy, self.event_scales)

    @cached_property
    def cell_scales(self) -> Floats | None:
        return self.widths.elsewhere(None) if self.widths.elsewhere else None

    @cached_property
    def cell_mass(self) -> Floats:
        if self.cell_scales is None:
            return self.fixed_cell_mass(1.0)
        return self.mass(self.window.centres, self.cell_scales)

    def fixed_cell_mass(self, factor: float) -> Floats:
        """Give the mass inside at each cell, of the fixed kernel widened by a factor."""
        grid, sigma = self.window.grid, self.widths.spread.narrowest * factor
        step = int(sigma / grid.cell_size / _MASS_NODES_PER_SIGMA)
        if step < 2 or self.kernel.shape != NORMAL:
            return self.mass(self.window.centres, factor=factor)
        # A wide normal kernel's mass changes so slowly that every few cells will do.
        (rows, down), (columns, across) = (np.divmod(np.arange(size), step) for size in grid.shape)
        x = grid.x[0] + np.arange(columns[-1] + 2) * step * grid.cell_size
        y = grid.y[0] - np.arange(rows[-1] + 2) * step * grid.cell_size
        nodes = np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])
        mass = self.mass(nodes, factor=factor).reshape(len(y), len(x))
        mass = mass[:, columns] + (mass[:, columns + 1] - mass[:, columns]) * across / step
        mass = mass[rows] + (mass[rows + 1] - mass[rows]) * down[:, np.newaxis] / step
        return np.asarray(mass[self.window.inside])

    def prepare(self) -> None:
        """Fill the cached properties by smoothing one event, before threads would each do so."""
        self.cells(np.eye(1, len(self.xy))[0])

    def mass(self, xy: Floats, scales: Floats | None = None, factor: float = 1.0) -> Floats:
        """Give the share in the study area of the kernel around each point, widened by a factor."""
        outline, spread = self.window.study.outline, self.widths.spread.times(factor)
        return mass_inside(outline, xy, self.kernel, spread, self.runtime, scales)

    def cells(self, weights: Floats, runtime: Runtime | None = None) -> Floats:
        """Give the density at the window's cells."""
        runtime, spread, grid = runtime or self.runtime, self.widths.spread, self.window.grid
        used = weights != 0
        if not used.any():
            return np.zeros(self.window.size)
        xy, weights = self.xy.compress(used, axis=0), self.diggle_weights(weights)[used]
        kernel, by_cell = self.kernel, self.widths.by_cell
        if by_cell or (kernel.shape == NORMAL and spread.correlation):
            centres = self.window.centres
            scales = self.cell_scales if by_cell else self.event_scales[used]
            values = sum_at(xy, weights, centres, kernel, spread, runtime, scales, by_cell)
        else:
            own = self.event_scales[used]
            if kernel.shape == NORMAL:
                surface = normal_on_grid(xy, weights, spread, own, grid, runtime)
            else:
                surface = bounded_on_grid(xy, weights, kernel, spread, own, grid, runtime)
            values = surface[self.window.inside]
        return values / self.cell_mass if self.edge == "uniform" else values

    def at(self, weights: Floats, targets: Floats) -> Floats:
        """Give the density at some points."""
        if not weights.any():
            return np.zeros(len(targets))
        spread, elsewhere, by_cell = self.widths.spread, self.widths.elsewhere, self.widths.by_cell
        there = elsewhere(targets) if elsewhere and (by_cell or self.edge == "uniform") else None
        scales = there if by_cell else self.event_scales
        xy, weights = self.xy, self.diggle_weights(weights)
        values = sum_at(xy, weights, targets, self.kernel, spread, self.runtime, scales, by_cell)
        return values / self.mass(targets, there) if self.edge == "uniform" else values

    def diggle_weights(self, weights: Floats) -> Floats:
        """Divide each weight by its kernel's mass inside, if the edge correction is Diggle's."""
        return weights / self.event_mass if self.edge == "diggle" else weights


def abramson_factors(
    pilot: Smoother, weights: Floats, alpha: float, trim: float | None
) -> tuple[Floats, Callable[[Floats | None], Floats]]:
    """Give the bandwidth's factors at the events, and a function for them elsewhere.

    A factor is (pilot density / its geometric mean)^alpha, at most `trim` (Abramson 1982).
    """
    logs = np.log(np.maximum(pilot.at(weights, pilot.xy), 1e-300))
    typical = float(np.average(logs, weights=weights))

    def multiples(logs: Floats) -> Floats:
        most = np.log(trim or _WIDEST_MULTIPLE)
        return np.asarray(np.exp(np.minimum(alpha * (logs - typical), most)))

    def elsewhere(xy: Floats | None) -> Floats:
        density = pilot.cells(weights) if xy is None else pilot.at(weights, xy)
        return multiples(np.log(np.maximum(density, 1e-300)))

    return multiples(logs), elsewhere
