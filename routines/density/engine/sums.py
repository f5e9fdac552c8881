"""Kernel sums at arbitrary points, per working unit of area."""

import numpy as np

from ...model.arrays import Floats
from ...model.contract.runtime import Runtime
from .bounded import bounded_at
from .kernels import NORMAL, Kernel
from .normal import normal_at
from .spread import Spread


def sum_at(
    xy: Floats,
    weights: Floats,
    targets: Floats,
    kernel: Kernel,
    spread: Spread,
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
    xy: Floats, weights: Floats, spread: Spread, runtime: Runtime, scales: Floats | None = None
) -> Floats:
    """Give the normal kernel sum at each location from all the other locations."""
    x, y = spread.whiten(xy, xy[0])
    scales = np.ones(len(xy)) if scales is None else scales
    return normal_at((x, y, weights), (x, y), scales, False, True, runtime) / spread.area
