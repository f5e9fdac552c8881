"""The kernels, which each integrate to 1 over the plane, and the matrix that scales them."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from ...model.arrays import Floats

KernelName = Literal["normal", "quartic", "epanechnikov", "triangular", "uniform", "exponential"]

# The compiled loops tell the shapes apart by these numbers.
NORMAL, QUARTIC, EPANECHNIKOV, TRIANGULAR, UNIFORM, EXPONENTIAL = range(6)


@dataclass(frozen=True)
class Kernel:
    """With t = distance / bandwidth, the kernel is `peak` × its shape(t) / bandwidth².

    It ends at t = `reach`. A bandwidth of `per_sigma` × σ has the variance of a normal kernel of σ.
    """

    shape: int
    peak: float
    per_sigma: float
    reach: float = 1.0


# At 6.4σ the normal curve is 1.3e-9 of its peak, so that even a whole ring of events just out of
# reach loses under 1e-7 of the surface's peak.
NORMAL_REACH = 6.4
_TAIL = math.exp(-3)

KERNELS: dict[KernelName, Kernel] = {
    "normal": Kernel(NORMAL, 1 / (2 * math.pi), 1.0, reach=NORMAL_REACH),
    "quartic": Kernel(QUARTIC, 3 / math.pi, math.sqrt(8)),
    "epanechnikov": Kernel(EPANECHNIKOV, 2 / math.pi, math.sqrt(6)),
    "triangular": Kernel(TRIANGULAR, 3 / math.pi, math.sqrt(20 / 3)),
    "uniform": Kernel(UNIFORM, 1 / math.pi, 2.0),
    "exponential": Kernel(
        EXPONENTIAL,
        9 / (2 * math.pi * (1 - 4 * _TAIL)),
        math.sqrt(3 * (1 - 4 * _TAIL) / (1 - 13 * _TAIL)),
    ),
}


def profile(kernel: Kernel, t: Floats) -> Floats:
    """Give the kernel's shape at distances of t bandwidths; it is 1 at the centre."""
    t = np.abs(t)
    if kernel.shape == NORMAL:
        return np.exp(-(t**2) / 2)
    shapes = {
        QUARTIC: (1 - t**2) ** 2,
        EPANECHNIKOV: 1 - t**2,
        TRIANGULAR: 1 - t,
        UNIFORM: np.ones_like(t),
        EXPONENTIAL: np.exp(-3 * t),
    }
    return np.where(t <= 1, shapes[kernel.shape], 0.0)


@dataclass(frozen=True)
class BandwidthMatrix:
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
