"""The table of kernels. Each integrates to 1 over the plane."""

import math
from dataclasses import dataclass
from typing import Literal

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
