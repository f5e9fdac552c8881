"""Compiled loops for the normal kernel on a lattice, whose node in column i, row j is at (i, j).

A bell curve in two dimensions is the outer product of two in one, so a node costs one multiply.
"""

import math

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.compiled import compiled
from .kernels import NORMAL_REACH


@compiled
def span(centre: float, reach: float, size: int) -> tuple[int, int]:
    """Give the first index within reach of a centre, and how many there are, among `size`."""
    first = max(math.ceil(centre - reach), 0)
    return first, min(math.floor(centre + reach) + 1, size) - first


@compiled
def _bell(out: Floats, count: int, offset: float, sigma: float) -> None:
    """Fill out[k] with the normal density at offset + k, by products instead of an exp each."""
    scale = -0.5 / (sigma * sigma)
    value = math.exp(scale * offset * offset) / (sigma * math.sqrt(2 * math.pi))
    ratio = math.exp(scale * (2 * offset + 1))
    decay = math.exp(2 * scale)
    for k in range(count):
        out[k] = value
        value *= ratio
        ratio *= decay


@compiled
def add_normal(
    nodes: Floats,
    left: int,
    top: int,
    x: Floats,
    y: Floats,
    weights: Floats,
    sigmas: Floats,
    aspect: float,
) -> None:
    """Add each event's bell to a block of nodes. `aspect` is its width over its height."""
    rows, columns = nodes.shape
    across, down = np.empty(columns), np.empty(rows)
    for event in range(len(x)):
        sigma = sigmas[event]
        first_row, height = span(y[event] - top, NORMAL_REACH * sigma, rows)
        first_column, width = span(x[event] - left, NORMAL_REACH * sigma * aspect, columns)
        if height <= 0 or width <= 0:
            continue
        _bell(across, width, left + first_column - x[event], sigma * aspect)
        _bell(down, height, top + first_row - y[event], sigma)
        for j in range(height):
            factor = weights[event] * down[j]
            row = np.uint64(first_row + j)  # Unsigned, so that no index is checked for a minus.
            for i in range(np.uint64(width)):
                nodes[row, np.uint64(first_column) + np.uint64(i)] += factor * across[i]


@compiled
def smooth_rows(nodes: Floats, positions: Floats, sigma: float) -> Floats:
    """Give a row for each position: the rows of nodes around it, weighed by a bell."""
    rows, columns = nodes.shape
    out, down = np.zeros((len(positions), columns)), np.empty(rows)
    for target in range(len(positions)):
        first, height = span(positions[target], NORMAL_REACH * sigma, rows)
        _bell(down, height, first - positions[target], sigma)
        line = out[target]
        for j in range(height):
            source, factor = nodes[first + j], down[j]
            for i in range(columns):
                line[i] += factor * source[i]
    return out


@compiled
def sum_in_tiles(
    out: Floats,
    tiles: Integers,
    size: int,
    sources: tuple[Floats, Floats, Floats, Floats],
    targets: tuple[Floats, Floats, Floats],
) -> None:
    """For each tile, spread the sources near it onto its nodes and read its targets off them.

    A row of `tiles` has the left and top node, then the start and stop of the tile's targets and
    of three runs of sources.
    """
    x, y, weights, sigmas = sources
    target_x, target_y, target_sigmas = targets
    nodes = np.empty((size, size))
    across, down, column_sums = np.empty(size), np.empty(size), np.empty(size)
    for tile in tiles:
        left, top = tile[0], tile[1]
        nodes[:] = 0.0
        for run in range(4, 10, 2):
            a, b = tile[run], tile[run + 1]
            add_normal(nodes, left, top, x[a:b], y[a:b], weights[a:b], sigmas[a:b], 1.0)
        for target in range(tile[2], tile[3]):
            sigma = target_sigmas[target]
            first_row, height = span(target_y[target] - top, NORMAL_REACH * sigma, size)
            first_column, width = span(target_x[target] - left, NORMAL_REACH * sigma, size)
            _bell(across, width, left + first_column - target_x[target], sigma)
            _bell(down, height, top + first_row - target_y[target], sigma)
            for i in range(width):
                column_sums[i] = 0.0
            for j in range(height):
                line, factor = nodes[first_row + j, first_column:], down[j]
                for i in range(width):
                    column_sums[i] += factor * line[i]
            total = 0.0
            for i in range(width):
                total += column_sums[i] * across[i]
            out[target] = total
