"""A bandwidth matrix."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...model.arrays import Floats


@dataclass(frozen=True)
class Spread:
    """A bandwidth matrix: the bandwidths along x and y in working units, and their correlation."""

    x: float
    y: float
    correlation: float = 0.0

    @classmethod
    def round(cls, bandwidth: float) -> Self:
        return cls(bandwidth, bandwidth)

    @classmethod
    def of_matrix(cls, matrix: Floats) -> Self:
        x, y = math.sqrt(matrix[0, 0]), math.sqrt(matrix[1, 1])
        return cls(x, y, float(matrix[0, 1]) / (x * y))

    @property
    def matrix(self) -> Floats:
        cross = self.correlation * self.x * self.y
        return np.array([[self.x**2, cross], [cross, self.y**2]])

    @property
    def is_round(self) -> bool:
        return self.x == self.y and self.correlation == 0

    @property
    def area(self) -> float:
        """The root of the determinant, which is h² for a round kernel."""
        return self.x * self.y * math.sqrt(1 - self.correlation**2)

    @property
    def mean(self) -> float:
        """The round bandwidth that covers the same area."""
        return self.x if self.is_round else math.sqrt(self.area)

    @property
    def narrowest(self) -> float:
        """The bandwidth along the minor axis."""
        return self.x if self.is_round else math.sqrt(np.linalg.eigvalsh(self.matrix)[0])

    def times(self, factor: float) -> Self:
        return type(self)(self.x * factor, self.y * factor, self.correlation)

    def whiten(self, xy: Floats, origin: Floats) -> tuple[Floats, Floats]:
        """Give coordinates in which this kernel is round, with a bandwidth of 1."""
        u, v = (xy[:, 0] - origin[0]) / self.x, (xy[:, 1] - origin[1]) / self.y
        if self.correlation:
            v = (v - self.correlation * u) / math.sqrt(1 - self.correlation**2)
        return u, v
