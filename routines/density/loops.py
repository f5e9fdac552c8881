"""Compiled loops that add events' kernels to a band of grid rows.

Positions and bandwidths are in cells, with the centre of the cell in column i, row j at (i, j).
The loops release the GIL and write only to their own band.
"""

import math
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from ..core.arrays import Floats
from .kernels import EPANECHNIKOV, QUARTIC, TRIANGULAR, UNIFORM

_Function = TypeVar("_Function", bound=Callable[..., object])

# An event exactly one radius from a cell's centre is inside, whatever the rounding.
_EDGE = 1 + 1e-12


def _compiled(function: _Function) -> _Function:
    return cast("_Function", numba.njit(nogil=True, cache=True, error_model="numpy")(function))


@_compiled
def _span(centre: float, reach: float, size: int) -> tuple[int, int]:
    """Give the first index within reach of a centre, and how many there are, among `size`."""
    first = max(math.ceil(centre - reach), 0)
    return first, min(math.floor(centre + reach) + 1, size) - first


@_compiled
def _bell(out: Floats, count: int, offset: float, sigma: float) -> None:
    """Fill out[k] with exp(-(offset + k)² / 2σ²), by products instead of an exp for each."""
    scale = -0.5 / (sigma * sigma)
    value = math.exp(scale * offset * offset)
    ratio = math.exp(scale * (2 * offset + 1))
    decay = math.exp(2 * scale)
    for k in range(count):
        out[k] = value
        value *= ratio
        ratio *= decay


@_compiled
def add_normal(
    band: Floats, top: int, x: Floats, y: Floats, weights: Floats, sigma: float, reach: float
) -> None:
    """Add each event as the outer product of two bell curves."""
    rows, columns = band.shape
    across, down = np.empty(columns), np.empty(rows)
    for event in range(len(x)):
        first_row, height = _span(y[event] - top, reach, rows)
        first_column, width = _span(x[event], reach, columns)
        if height <= 0 or width <= 0:
            continue
        _bell(across, width, first_column - x[event], sigma)
        _bell(down, height, top + first_row - y[event], sigma)
        for j in range(height):
            factor = weights[event] * down[j]
            line = band[first_row + j, first_column:]
            for i in range(width):
                line[i] += factor * across[i]


@_compiled
def add_bounded(
    band: Floats, top: int, x: Floats, y: Floats, weights: Floats, radius: float, shape: int
) -> None:
    """Add each event to the cells within its circle, one chord at a time."""
    rows, columns = band.shape
    scale = 1 / (radius * radius)
    for event in range(len(x)):
        weight = weights[event]
        first_row, height = _span(y[event] - top, radius * _EDGE, rows)
        for row in range(first_row, first_row + height):
            dy = top + row - y[event]
            half_chord = math.sqrt(max((radius * _EDGE) ** 2 - dy * dy, 0.0))
            first_column, width = _span(x[event], half_chord, columns)
            line = band[row, first_column:]
            start = first_column - x[event]
            for i in range(width):
                t2 = min(((start + i) ** 2 + dy * dy) * scale, 1.0)
                if shape == QUARTIC:
                    line[i] += weight * (1 - t2) ** 2
                elif shape == EPANECHNIKOV:
                    line[i] += weight * (1 - t2)
                elif shape == TRIANGULAR:
                    line[i] += weight * (1 - math.sqrt(t2))
                elif shape == UNIFORM:
                    line[i] += weight
                else:
                    line[i] += weight * math.exp(-3 * math.sqrt(t2))
