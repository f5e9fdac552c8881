"""Splitting work into bands of rows and into levels of similar bandwidth."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.contract.runtime import Runtime

# Each thread owns whole bands, and the bands do not depend on the threads, so neither do the sums.
_ROWS_PER_BAND = 64


def fill_in_bands(
    shape: tuple[int, int],
    y: Floats,
    reach: Floats,
    add: Callable[[Floats, int, Integers], None],
    runtime: Runtime,
) -> Floats:
    """Call add(band, its top row, the events that reach it) for each band of a new array."""
    filled = np.zeros(shape)
    first, last = y - reach - 1, y + reach

    def fill(top: int) -> None:
        band = filled[top : top + _ROWS_PER_BAND]
        add(band, top, np.flatnonzero((last >= top - 1) & (first <= top + len(band))))

    runtime.map(fill, range(0, shape[0], _ROWS_PER_BAND))
    return filled


def similar_scales(scales: Floats, ratio: float) -> Iterator[Integers]:
    """Yield the indices of each group of scales that differ by less than a ratio."""
    if not len(scales):
        return
    if scales.max() < ratio * scales.min():
        yield np.arange(len(scales))
        return
    level = (np.log(scales / scales.min()) / math.log(ratio)).astype(np.int64)
    for number in np.flatnonzero(np.bincount(level)):
        yield np.flatnonzero(level == number)
