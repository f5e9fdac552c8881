"""Compiled look-ups in `Strips`."""

import math
from typing import TypeAlias

from ..model.arrays import Floats, Integers
from ..model.compiled import compiled

StripParts: TypeAlias = tuple[Floats, Floats, Integers, float]


@compiled
def strips_near(strips: StripParts, y: float, reach: float) -> tuple[int, int]:
    """Give the first strip within reach of y, and the one after the last."""
    _, _, starts, height = strips
    first = max(math.floor((y - reach) / height), 0)
    return first, min(math.floor((y + reach) / height) + 1, len(starts) - 1)


@compiled
def run_near(strips: StripParts, strip: int, x: float, y: float, reach: float) -> tuple[int, int]:
    """Give the start and stop of the points of a strip that may be within reach of a place."""
    xs, _, starts, height = strips
    gap = max(strip * height - y, y - (strip + 1) * height, 0.0) * (1 - 1e-9)
    half = math.sqrt(max(reach * reach - gap * gap, 0.0)) + 1e-6 * reach
    start = _first_above(xs, starts[strip], starts[strip + 1], x - half)
    # The end is usually close, so gallop towards it.
    step = 1
    while start + step < starts[strip + 1] and xs[start + step] <= x + half:
        step *= 2
    beyond = min(start + step, starts[strip + 1])
    return start, _first_above(xs, start + step // 2, beyond, x + half)


@compiled
def _first_above(values: Floats, low: int, high: int, limit: float) -> int:
    """Find by bisection the first of the sorted `values[low:high]` that exceeds `limit`."""
    while low < high:
        middle = (low + high) // 2
        if values[middle] > limit:
            high = middle
        else:
            low = middle + 1
    return low
