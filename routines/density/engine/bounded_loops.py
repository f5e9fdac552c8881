"""Compiled loops for the kernels that end at their radius."""

import math

import numpy as np

from ...model.arrays import Floats
from ...model.compiled import compiled
from ...space.strip_loops import StripParts, run_near, strips_near
from .kernels import EPANECHNIKOV, QUARTIC, TRIANGULAR, UNIFORM

# An event exactly one radius away is inside, whatever the rounding.
_EDGE = 1 + 1e-10


@compiled
def _shape(t2: float, shape: int) -> float:
    """Give a kernel's unnormalised height at a squared distance of t2 radii."""
    t2 = min(t2, 1.0)
    if shape == QUARTIC:
        return (1 - t2) ** 2
    if shape == EPANECHNIKOV:
        return 1 - t2
    if shape == TRIANGULAR:
        return 1 - math.sqrt(t2)
    return 1.0 if shape == UNIFORM else math.exp(-3 * math.sqrt(t2))


@compiled
def add_bounded(
    band: Floats,
    top: int,
    events: tuple[Floats, Floats, Floats, Floats],
    aspect: float,
    shear: float,
    shape: int,
) -> None:
    """Add each event to the cells within its ellipse, one chord at a time. Lengths are in cells.

    A chord is `aspect` times as long as a circle's, and moves `shear` along with each row.
    """
    x, y, weights, radii = events
    rows, columns = band.shape
    for event in range(len(x)):
        reach = radii[event] * _EDGE
        down, across = 1 / radii[event] ** 2, 1 / (radii[event] * aspect) ** 2
        weight = weights[event] * down / aspect
        first_row = max(math.ceil(y[event] - top - reach), 0)
        for row in range(first_row, min(math.floor(y[event] - top + reach) + 1, rows)):
            dy = top + row - y[event]
            middle = x[event] + shear * dy
            half_chord = aspect * math.sqrt(max(reach * reach - dy * dy, 0.0))
            first = max(math.ceil(middle - half_chord), 0)
            line, start, rise = band[row, first:], first - middle, dy * dy * down
            for i in range(min(math.floor(middle + half_chord) + 1, columns) - first):
                line[i] += weight * _shape((start + i) ** 2 * across + rise, shape)


@compiled
def sum_in_strips(
    targets: tuple[Floats, Floats, Floats],
    strips: StripParts,
    weights: Floats,
    scales: Floats,
    widest: float,
    shape: int,
) -> Floats:
    """Sum over the sources near each target. A pair's radius is the product of its two scales."""
    target_x, target_y, target_scales = targets
    x, y, _, _ = strips
    out = np.zeros(len(target_x))
    for target in range(len(out)):
        at_x, at_y = target_x[target], target_y[target]
        reach = target_scales[target] * widest * _EDGE
        first, last = strips_near(strips, at_y, reach)
        for strip in range(first, last):
            start, stop = run_near(strips, strip, at_x, at_y, reach)
            for source in range(start, stop):
                square = (scales[source] * target_scales[target]) ** 2
                t2 = ((x[source] - at_x) ** 2 + (y[source] - at_y) ** 2) / square
                if t2 <= _EDGE * _EDGE:
                    out[target] += weights[source] / square * _shape(t2, shape)
    return out
