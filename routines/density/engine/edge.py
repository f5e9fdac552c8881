"""How much of a kernel lies inside the study area, by an integral along its true boundary."""

import math
from functools import cache

import numpy as np
import shapely

from ...model.arrays import Floats
from ...model.contract.runtime import Runtime
from ...model.data.polygons import segments_of
from .bands import similar_scales
from .kernels import BandwidthMatrix, Kernel, profile

# Moving the boundary by this share of σ changes a kernel's mass inside by under 0.1%.
_SIMPLIFY = 0.002
_TARGETS_AT_ONCE = 16_384
_NORMAL_REACH = 4.8  # In σ; 1e-5 of the mass lies beyond.
_LEAST_MASS = 1e-12
_TABLE_STEPS = 2048


def mass_inside(
    outline: shapely.Geometry,
    xy: Floats,
    kernel: Kernel,
    spread: BandwidthMatrix,
    runtime: Runtime,
    scales: Floats | None = None,
) -> Floats:
    """Give the share inside `outline` of the kernel around each point."""
    origin = np.array(outline.bounds[:2])
    whitened = shapely.transform(outline, lambda ring: np.column_stack(spread.whiten(ring, origin)))
    x, y = spread.whiten(xy, origin)
    scales = np.ones(len(xy)) if scales is None else scales
    mass = np.empty(len(xy))
    for level in similar_scales(scales, 4):
        sigma = float(scales[level].min()) / kernel.per_sigma
        simple = shapely.simplify(whitened, _SIMPLIFY * min(sigma, math.sqrt(whitened.area) / 4))
        mass[level] = _round_mass_inside(simple, x[level], y[level], scales[level], kernel, runtime)
    return np.clip(mass, _LEAST_MASS, 1)


def _round_mass_inside(
    polygon: shapely.Geometry,
    x: Floats,
    y: Floats,
    scales: Floats,
    kernel: Kernel,
    runtime: Runtime,
) -> Floats:
    """Give the share inside a polygon of round kernels at x, y, with bandwidths `scales`."""
    from . import edge_loops  # numba is slow to import, and a cached run never needs it.

    segments = segments_of(polygon)
    starts = np.arange(0, len(segments), edge_loops.SEGMENTS_PER_BOX)
    low = np.minimum.reduceat(np.minimum(segments[:, :2], segments[:, 2:]), starts)
    high = np.maximum.reduceat(np.maximum(segments[:, :2], segments[:, 2:]), starts)
    boxes, reach = np.hstack([low, high]), min(kernel.reach, _NORMAL_REACH)
    table, step = _mass_table(kernel, reach), 0.5 / kernel.per_sigma / reach

    def work(first: int) -> Floats:
        some = slice(first, first + _TARGETS_AT_ONCE)
        radii = scales[some] * reach
        return edge_loops.share_inside(x[some], y[some], radii, segments, boxes, table, step)

    return np.concatenate(runtime.map(work, range(0, len(x), _TARGETS_AT_ONCE)))


@cache
def _mass_table(kernel: Kernel, reach: float) -> Floats:
    """Tabulate the mass within r, over r², with r in units of the reach."""
    edges = np.linspace(0, 1, _TABLE_STEPS + 1)
    rings = profile(kernel, (edges[1:] + edges[:-1]) / 2 * reach) * np.diff(edges**2)
    table = np.cumsum(rings) / rings.sum() / edges[1:] ** 2
    return np.concatenate([table[:1], table, table[-1:]])
