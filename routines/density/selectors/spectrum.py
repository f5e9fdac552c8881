"""Sums over all pairs of events, taken in the frequency domain."""

import math

import numpy as np

from ...model.arrays import Floats
from ...model.contract.runtime import SERIAL
from ..engine.kernels import NORMAL_REACH
from ..engine.normal import add_bells

_NODES_PER_SIGMA = 2
_MOST_NODES = 2048


class Spectrum:
    """The power spectrum of events, damped by a normal kernel of `sigma`.

    For a kernel whose transform is k(ω) × exp(−σ²ω²/2), its mean over all pairs of events, each
    with itself too, is `mean(k)`. `room` is how far beyond the damping it reaches.
    """

    def __init__(
        self, x: Floats, y: Floats, weights: Floats, sigma: float, room: float = 0
    ) -> None:
        from scipy import fft  # Slow to import, and a cached run never needs it.

        spacing, half = sigma / _NODES_PER_SIGMA, _NODES_PER_SIGMA / math.sqrt(2)
        margin = math.ceil(NORMAL_REACH * half)
        # Anything further out than the lattice is folded back onto it. That takes a thousand
        # bandwidths, so it touches only stray points, whose few pairs hardly count.
        x, y = ((axis - axis.min()) / spacing % _MOST_NODES + margin for axis in (x, y))
        spare = margin + 1 + min(math.ceil(room / spacing), _MOST_NODES)
        rows, columns = (fft.next_fast_len(math.ceil(axis.max()) + spare, True) for axis in (y, x))
        events = (x, y, weights / weights.sum(), np.full(len(x), half))
        transform = fft.rfft2(add_bells((rows, columns), events, 1.0, SERIAL))
        self._power = (transform.real**2 + transform.imag**2) / (rows * columns * spacing**2)
        self._power[:, 1 : (columns + 1) // 2] *= 2  # The other half of the plane mirrors these.
        self.x = 2 * math.pi * fft.rfftfreq(columns, spacing)[np.newaxis, :]
        self.y = 2 * math.pi * fft.fftfreq(rows, spacing)[:, np.newaxis]

    def mean(self, transform: Floats) -> float:
        return float((self._power * transform).sum())

    def functionals(self, order: int) -> Floats:
        """Give the mean derivative of the kernel, taken k times in y and the rest in x, by k."""
        sign = (-1) ** (order // 2)
        by_row = [(self._power * self.x ** (order - k)).sum(axis=1) for k in range(order + 1)]
        return np.array([sign * (row * self.y[:, 0] ** k).sum() for k, row in enumerate(by_row)])

    def quadratic(self, matrix: Floats) -> Floats:
        """Give ω' matrix ω."""
        x, y = self.x, self.y
        return np.asarray(matrix[0, 0] * x**2 + 2 * matrix[0, 1] * x * y + matrix[1, 1] * y**2)
