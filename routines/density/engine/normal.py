"""Sums of normal kernels, at a cost that does not grow with the bandwidth.

A normal kernel is the convolution of two narrower ones. So events are spread onto a lattice with
the first, and the lattice is read with the second. With nodes 0.6σ apart, the sum over them differs
from the convolution by under 5e-6 of each pair's own value, and no term is negative.
"""

import math

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.contract.runtime import Runtime
from ...model.data.grid import Grid
from .bands import fill_in_bands, similar_scales
from .kernels import NORMAL_REACH, BandwidthMatrix

_NODE_SPACING = 0.6
# The σ, in nodes, of the half that all events of a level share.
_SHARED = 1 / math.sqrt(2) / _NODE_SPACING
_LEVEL_RATIO = 1.7
# Up to this σ in cells, adding each event straight to the grid is quicker.
_DIRECT_UP_TO = 2.5
_TILE = 96
_PARTS = 16
_EVENTS_AT_ONCE = 200_000


def add_bells(
    shape: tuple[int, int],
    events: tuple[Floats, Floats, Floats, Floats],
    aspect: float,
    runtime: Runtime,
) -> Floats:
    """Add bells, given as x, y, weight and σ in nodes, straight onto a lattice."""
    from .normal_loops import add_normal  # numba is slow to import; a cached run never needs it.

    def add(band: Floats, top: int, near: Integers) -> None:
        for start in range(0, len(near), _EVENTS_AT_ONCE):
            x, y, weights, sigmas = (part[near[start : start + _EVENTS_AT_ONCE]] for part in events)
            add_normal(band, 0, top, x, y, weights, sigmas, aspect)

    return fill_in_bands(shape, events[1], NORMAL_REACH * events[3], add, runtime)


def normal_on_grid(
    xy: Floats,
    weights: Floats,
    spread: BandwidthMatrix,
    scales: Floats,
    grid: Grid,
    runtime: Runtime,
) -> Floats:
    """Give the density at each cell's centre, for a spread with no correlation."""
    from .normal_loops import smooth_rows

    x, y = grid.in_cells(xy)
    aspect, sigmas = spread.x / spread.y, scales * spread.y / grid.cell_size
    wide = sigmas * math.sqrt(aspect) > _DIRECT_UP_TO
    events = (x[~wide], y[~wide], weights[~wide], sigmas[~wide])
    surface = add_bells(grid.shape, events, aspect, runtime)
    margin = math.ceil(NORMAL_REACH * _SHARED)
    for level in similar_scales(sigmas[wide], _LEVEL_RATIO):
        chosen = slice(None) if len(level) == len(wide) else np.flatnonzero(wide)[level]
        down = _NODE_SPACING * float(sigmas[chosen].min())
        across = down * aspect
        rows = np.arange(grid.rows) / down + margin
        columns = np.arange(grid.columns) / across + margin
        shape = (math.ceil(rows[-1]) + margin + 1, math.ceil(columns[-1]) + margin + 1)
        own = _remaining_sigma(sigmas[chosen] / down)
        events = (x[chosen] / across + margin, y[chosen] / down + margin, weights[chosen], own)
        nodes = add_bells(shape, events, 1.0, runtime) / (down * across)
        by_column = smooth_rows(np.ascontiguousarray(nodes.T), columns, _SHARED)
        surface += smooth_rows(np.ascontiguousarray(by_column.T), rows, _SHARED)
    surface /= grid.cell_size**2
    return surface


def normal_at(
    sources: tuple[Floats, Floats, Floats],
    targets: tuple[Floats, Floats],
    scales: Floats,
    by_target: bool,
    leave_out: bool,
    runtime: Runtime,
) -> Floats:
    """Give the density at targets, with a σ for each source or for each target.

    With `leave_out`, the targets are the sources, and each is left out of its own sum.
    """
    total = np.zeros(len(targets[0]))
    for level in similar_scales(scales, _LEVEL_RATIO):
        spacing = _NODE_SPACING * float(scales[level].min())
        own = _remaining_sigma(scales[level] / spacing)
        giving, taking = (slice(None), level) if by_target else (level, slice(None))
        x, y = sources[0][giving] / spacing, sources[1][giving] / spacing
        weights = sources[2][giving]
        at_x, at_y = targets[0][taking] / spacing, targets[1][taking] / spacing
        first = np.full(len(x), _SHARED) if by_target else own
        second = own if by_target else np.full(len(at_x), _SHARED)
        sums = _through_tiles((x, y, weights, first), (at_x, at_y, second), runtime)
        if leave_out:
            sums[level] -= weights * _self_contribution(x, own) * _self_contribution(y, own)
        total[taking] += sums / spacing**2
    return np.maximum(total, 0) if leave_out else total


def _remaining_sigma(sigmas: Floats) -> Floats:
    """Give the σ that, convolved with the shared half, makes a kernel of σ `sigmas`."""
    return np.sqrt(sigmas**2 - _SHARED**2)


def _self_contribution(position: Floats, own: Floats) -> Floats:
    """Give what the lattice returns of an event at its own place, ripple included.

    Subtracting the exact kernel would leave the ripple, which can outweigh distant neighbours.
    """
    variance = own**2 + _SHARED**2
    ripple = 2 * np.exp(-2 * math.pi**2 * (own * _SHARED) ** 2 / variance)
    peak = (1 + ripple * np.cos(2 * math.pi * position)) / np.sqrt(2 * math.pi * variance)
    return np.asarray(peak)


def _through_tiles(
    sources: tuple[Floats, Floats, Floats, Floats],
    targets: tuple[Floats, Floats, Floats],
    runtime: Runtime,
) -> Floats:
    """Sum sources (x, y, weight, σ) at targets (x, y, σ) through the lattice, in nodes.

    The lattice is laid only in the tiles that hold targets, so that empty land costs nothing.
    """
    from .normal_loops import sum_in_tiles

    columns, rows = (
        np.floor(np.concatenate([sources[axis], targets[axis]]) / _TILE).astype(np.int64)
        for axis in (0, 1)
    )
    west, north = columns.min() - 1, rows.min() - 1
    width = columns.max() - west + 2
    keys = (rows - north) * width + columns - west
    if keys.max() < 2**15:
        keys = keys.astype(np.int16)  # NumPy sorts these in linear time.
    source_keys, target_keys = np.split(keys, [len(sources[0])])
    by_source = np.argsort(source_keys, kind="stable")
    by_target = np.argsort(target_keys, kind="stable")
    source_keys, target_keys = source_keys[by_source].astype(np.int64), target_keys[by_target]
    starts = np.flatnonzero(np.diff(target_keys, prepend=-1))
    key = target_keys[starts].astype(np.int64)
    margin = math.ceil(NORMAL_REACH * targets[2].max()) + 1
    corners = [(key % width + west) * _TILE - margin, (key // width + north) * _TILE - margin]
    runs = [
        np.searchsorted(source_keys, key + row * width + end)
        for row in (-1, 0, 1)
        for end in (-1, 2)
    ]
    tiles = np.column_stack([*corners, starts, np.append(starts[1:], len(by_target)), *runs])
    tiles = tiles[(tiles[:, 5::2] > tiles[:, 4::2]).any(axis=1)]
    x, y, weights, sigmas = (part[by_source] for part in sources)
    at_x, at_y, at_sigmas = (part[by_target] for part in targets)
    in_order = np.zeros(len(by_target))

    def work(part: int) -> None:
        own, size = np.ascontiguousarray(tiles[part::_PARTS]), _TILE + 2 * margin
        sum_in_tiles(in_order, own, size, (x, y, weights, sigmas), (at_x, at_y, at_sigmas))

    runtime.map(work, range(min(_PARTS, len(tiles))))
    sums = np.empty(len(by_target))
    sums[by_target] = in_order
    return sums
