"""Rules of thumb. They assume one bell-shaped cloud, and so smooth clustered events too much."""

import math

import numpy as np

from ...model.arrays import Floats
from ...model.text.arguments import Number
from ...model.text.messages import advise
from ...space.distance import STRAIGHT
from ..engine.kernels import BandwidthMatrix
from .options import Selector
from .sample import Choice, Sample

# The sixth power of the oversmoothed σ in the plane, times n, for unit variance (Terrell 1990).
OVERSMOOTHING = 625 / 384
# A normal distribution's interquartile range and median absolute deviation, in σ.
_NORMAL_IQR, _NORMAL_MAD = 1.34, 0.6745


def rule_in_space(selector: Selector, sample: Sample) -> Choice:
    """Give the bandwidth of a rule of thumb in the plane: the events' scale times a power of n."""
    method, matrix, n = selector.method, selector.matrix, sample.n
    if method not in ("normal_scale", "oversmooth", "scott"):
        x, y = (rule_on_a_line(method, axis, sample.weights, n) for axis in sample.xy.T)
        is_round = matrix == "isotropic"
        return Choice(BandwidthMatrix.round((x + y) / 2) if is_round else BandwidthMatrix(x, y))
    factor = (OVERSMOOTHING / n if method == "oversmooth" else 1 / n) ** (1 / 6)
    x, y = np.sqrt(sample.covariance.diagonal()).tolist()
    if matrix == "full":
        return Choice(BandwidthMatrix.of_matrix(sample.covariance).times(factor))
    if matrix == "diagonal":
        return Choice(BandwidthMatrix(x, y).times(factor))
    if method == "scott":
        return Choice(BandwidthMatrix.round(math.sqrt(x * y) * factor))
    robust = sum(_quartile_scale(axis, sample.weights) for axis in sample.xy.T) / 2
    return Choice(BandwidthMatrix.round(_smaller_scale((x + y) / 2, robust) * factor))


def rule_on_a_line(method: str, values: Floats, weights: Floats, n: float) -> float:
    """Give a one-dimensional rule's σ, as endnote i of CrimeStat IV's chapter 10 has it."""
    deviation = standard_deviation(values, weights, n)
    robust = _smaller_scale(deviation, _quartile_scale(values, weights))
    median = _weighted_quantile(values, weights, 0.5)
    mad_scale = _weighted_quantile(np.abs(values - median), weights, 0.5) / _NORMAL_MAD
    scale = {
        "normal_scale": (4 / 3) ** 0.2 * robust,
        "silverman": 1.06 * robust,
        "scott": deviation,
        "bowman_azzalini": (4 / 3) ** 0.2 * (mad_scale or deviation),
        "bailey_gatrell": 0.68 * deviation,
        "oversmooth": 1.144 * deviation,
    }
    return float(scale[method] * n**-0.2)


def nearest_neighbor(selector: Selector, sample: Sample) -> Choice:
    """The mean distance from an event to the K-th other location."""
    locations = sample.locations
    k = min(selector.neighbors, len(locations.xy) - 1)
    distances = STRAIGHT.to_kth(locations.xy, locations.xy, k + 1, sample.runtime)
    warnings: list[str] = []
    if k < selector.neighbors:
        warnings.append(advise("There are only {k} other locations, so K is {k}.", k=Number(k)))
    mean = float(np.average(distances, weights=locations.weights))
    return Choice(BandwidthMatrix.round(mean), warnings=warnings)


def standard_deviation(values: Floats, weights: Floats, n: float) -> float:
    squares = (values - np.average(values, weights=weights)) ** 2
    return math.sqrt(np.average(squares, weights=weights) * n / (n - 1))


def _smaller_scale(deviation: float, robust: float) -> float:
    # With half the events at one address, the robust scale is zero and says nothing.
    return min(deviation, robust) if robust > 0 else deviation


def _quartile_scale(values: Floats, weights: Floats) -> float:
    lower, upper = (_weighted_quantile(values, weights, share) for share in (0.25, 0.75))
    return (upper - lower) / _NORMAL_IQR


def _weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """Interpolate as R and NumPy do by default, which this matches when the weights are equal."""
    order = np.argsort(values, kind="stable")
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(middles[0] + share * (middles[-1] - middles[0]), middles, values[order]))
