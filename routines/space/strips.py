"""The index that compiled loops search for neighbours: strips of y, each sorted by x."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arrays import Floats, Integers

_MOST_STRIPS = 30_000


@dataclass(frozen=True, eq=False)
class Strips:
    """Points in the order `order`. Strip s starts at `starts[s]`, and y counts from `south`."""

    x: Floats
    y: Floats
    order: Integers
    starts: Integers
    south: float
    height: float

    @classmethod
    def of(cls, x: Floats, y: Floats, height: float) -> Self:
        """Index points in strips of this height, or higher if there would be too many."""
        south = float(y.min())
        height = max(height, float(y.max() - south) / _MOST_STRIPS) or 1.0
        by_x = np.argsort(x)
        strips = ((y[by_x] - south) / height).astype(np.int16)  # NumPy sorts these in linear time.
        order = by_x[np.argsort(strips, kind="stable")]
        starts = np.r_[0, np.cumsum(np.bincount(strips))]
        return cls(x[order], y[order] - south, order, starts, south, height)

    @property
    def parts(self) -> tuple[Floats, Floats, Integers, float]:
        """Give the arrays as the compiled loops take them."""
        return self.x, self.y, self.starts, self.height
