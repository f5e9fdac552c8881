"""Selectors that estimate the roughness of the density, and balance bias against variance.

The plug-in and smoothed cross-validation follow Duong and Hazelton (2003, 2005): two stages of
pilots, on sphered data. A functional of order j is held as an array by its number of y derivatives.
Sums over all pairs of events are taken in the frequency domain.
"""

import math
from functools import cached_property

import numpy as np

from ...model.arrays import Floats
from ...model.contract.runtime import SERIAL
from ..engine.kernels import NORMAL_REACH, BandwidthMatrix
from ..engine.normal import add_bells
from .options import Selector
from .sample import Choice, Sample
from .search import search_spread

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


def variance_term(matrix: Floats, n: float) -> float:
    """Give the variance part of the asymptotic MISE, for a normal kernel with this matrix."""
    return 1 / (4 * math.pi * n * math.sqrt(np.linalg.det(matrix)))


def normal_derivatives(order: int, sigma: float = 1.0) -> Floats:
    """Give the derivatives of a round normal density at its centre."""
    odd_products = [math.prod(range(k - 1, 0, -2)) * (k % 2 == 0) for k in range(order + 1)]
    sizes = np.array(odd_products, dtype=np.float64) * odd_products[::-1]
    return np.asarray((-1) ** (order // 2) * sizes / (2 * math.pi * sigma ** (order + 2)))


class Roughness:
    """The sphered events, and the estimates of their density's derivatives."""

    def __init__(self, sample: Sample) -> None:
        self.n = sample.n
        spreads, axes = np.linalg.eigh(sample.covariance)
        self._sphering = axes @ np.diag(spreads**-0.5) @ axes.T
        offsets = sample.locations.xy - sample.locations.xy[0]
        x, y = ((offsets * row).sum(axis=1) for row in self._sphering)
        self._events = (x, y, sample.locations.weights)

    def sphered(self, spread: BandwidthMatrix) -> Floats:
        return np.asarray(self._sphering @ spread.matrix @ self._sphering)

    def spectrum(self, sigma: float, room: float = 0) -> Spectrum:
        return Spectrum(*self._events, sigma, room)

    @cached_property
    def sixth_functionals(self) -> Floats:
        eighth = normal_derivatives(8, math.sqrt(2))
        pilot = self._pilot(6, normal_derivatives(6), _laplacian(eighth))
        return self.spectrum(pilot).functionals(6)

    @cached_property
    def fourth_functionals(self) -> Floats:
        pilot = self._pilot(4, normal_derivatives(4), _laplacian(self.sixth_functionals))
        return self.spectrum(pilot).functionals(4)

    def asymptotic_error(self, spread: BandwidthMatrix) -> float:
        matrix = self.sphered(spread)
        bias = _contract(_contract(self.fourth_functionals, matrix), matrix)[0] / 4
        return variance_term(matrix, self.n) + float(bias)

    def smoothing_pilot(self, matrix: Floats) -> float:
        """Give the σ, of both pilot kernels together, that best estimates the error's slope."""
        entries = np.array([1, 2, 1])  # A symmetric matrix has its cross term twice.
        own = _contract(normal_derivatives(4), matrix) * entries
        bias = _contract(_laplacian(self.sixth_functionals), matrix) * entries
        return self._pilot(4, own, bias)

    def _pilot(self, order: int, own: Floats, bias: Floats) -> float:
        """Give the pilot g with the least summed squares of own / (n g^(order+2)) + bias g² / 2."""
        a, b, c = (own * own).sum(), (own * bias).sum(), (bias * bias).sum()
        root = -order * b + math.sqrt((order * b) ** 2 + 8 * (order + 2) * a * c)
        return float((4 * (order + 2) * a / (root * self.n)) ** (1 / (order + 4)))


def _laplacian(functionals: Floats) -> Floats:
    return functionals[:-2] + functionals[2:]


def _contract(functionals: Floats, matrix: Floats) -> Floats:
    """Give the trace of matrix × Hessian of some functionals, which is two orders lower."""
    xx, xy, yy = functionals[:-2], functionals[1:-1], functionals[2:]
    return np.asarray(matrix[0, 0] * xx + 2 * matrix[0, 1] * xy + matrix[1, 1] * yy)


def search_limits(sample: Sample) -> tuple[float, float]:
    narrow, wide = np.sqrt(np.linalg.eigvalsh(sample.covariance)) * sample.n ** (-1 / 6)
    return narrow / 300, wide * 3


def plugin(selector: Selector, sample: Sample) -> Choice:
    error = Roughness(sample).asymptotic_error
    return search_spread(error, selector.matrix, *search_limits(sample), sample.runtime)


def smoothed_cross_validation(selector: Selector, sample: Sample) -> Choice:
    roughness, (low, high) = Roughness(sample), search_limits(sample)
    first = search_spread(roughness.asymptotic_error, "full", low, high, sample.runtime).spread
    assert first is not None
    matrix = roughness.sphered(first)
    widest = 3 * first.matrix.diagonal().max() ** 0.5
    room = 6 * math.sqrt(2 * np.trace(roughness.sphered(BandwidthMatrix.round(widest))))
    spectrum = roughness.spectrum(roughness.smoothing_pilot(matrix), room)

    def criterion(spread: BandwidthMatrix) -> float:
        sphered = roughness.sphered(spread)
        bias = spectrum.mean(np.expm1(-spectrum.quadratic(sphered) / 2) ** 2)
        return variance_term(sphered, sample.n) + bias

    return search_spread(criterion, selector.matrix, first.narrowest / 4, widest, sample.runtime)
