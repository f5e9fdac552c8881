"""Selectors that estimate the roughness of the density, and balance bias against variance.

The plug-in and smoothed cross-validation follow Duong and Hazelton (2003, 2005): two stages of
pilots, on sphered data. A functional of order j is held as an array by its number of y derivatives.
"""

import math
from functools import cached_property

import numpy as np

from ...model.arrays import Floats
from ..engine.kernels import BandwidthMatrix
from .options import Selector
from .sample import Choice, Sample
from .search import search_spread
from .spectrum import Spectrum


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
