"""Rules of thumb. They assume one bell-shaped cloud, and so smooth clustered events too much."""

import math

import numpy as np

from ...model.arrays import Floats
from ...model.text.arguments import Number
from ...model.text.messages import advise
from ...space.distance import STRAIGHT
from ..engine.spread import Spread
from .options import Selector
from .sample import Choice, Sample


def rule_in_space(selector: Selector, sample: Sample) -> Choice:
    method, matrix, n = selector.method, selector.matrix, sample.n
    if method not in ("normal_scale", "oversmooth", "scott"):
        x, y = (rule_on_a_line(method, axis, sample.weights, n) for axis in sample.xy.T)
        return Choice(Spread.round((x + y) / 2) if matrix == "isotropic" else Spread(x, y))
    factor = (625 / 384 / n if method == "oversmooth" else 1 / n) ** (1 / 6)
    x, y = np.sqrt(sample.covariance.diagonal()).tolist()
    if matrix == "full":
        return Choice(Spread.of_matrix(sample.covariance).times(factor))
    if matrix == "diagonal":
        return Choice(Spread(x, y).times(factor))
    if method == "scott":
        return Choice(Spread.round(math.sqrt(x * y) * factor))
    robust = sum(_quartile_scale(axis, sample.weights) for axis in sample.xy.T) / 2
    return Choice(Spread.round(_smaller((x + y) / 2, robust) * factor))


def rule_on_a_line(method: str, values: Floats, weights: Floats, n: float) -> float:
    """The one-dimensional rules, as endnote i of CrimeStat IV's chapter 10 gives them."""
    deviation = standard_deviation(values, weights, n)
    robust = _smaller(deviation, _quartile_scale(values, weights))
    median = _quantile(values, weights, 0.5)
    absolute = _quantile(np.abs(values - median), weights, 0.5) / 0.6745
    scale = {
        "normal_scale": (4 / 3) ** 0.2 * robust,
        "silverman": 1.06 * robust,
        "scott": deviation,
        "bowman_azzalini": (4 / 3) ** 0.2 * (absolute or deviation),
        "bailey_gatrell": 0.68 * deviation,
        "oversmooth": 1.144 * deviation,
    }
    return float(scale[method] * n**-0.2)


def nearest_neighbor(selector: Selector, sample: Sample) -> Choice:
    """The mean distance from an event to the K-th other location."""
    locations = sample.locations
    k = min(selector.neighbors, len(locations.xy) - 1)
    distances = STRAIGHT.to_kth(locations.xy, locations.xy, k + 1, sample.runtime)
    warnings: list[str] = (
        [advise("There are only {k} other locations, so K is {k}.", k=Number(k))]
        if k < selector.neighbors
        else []
    )
    return Choice(
        Spread.round(float(np.average(distances, weights=locations.weights))), warnings=warnings
    )


def standard_deviation(values: Floats, weights: Floats, n: float) -> float:
    squares = (values - np.average(values, weights=weights)) ** 2
    return math.sqrt(np.average(squares, weights=weights) * n / (n - 1))


def _smaller(deviation: float, robust: float) -> float:
    # With half the events at one address, the robust scale is zero and says nothing.
    return min(deviation, robust) if robust > 0 else deviation


def _quartile_scale(values: Floats, weights: Floats) -> float:
    return (_quantile(values, weights, 0.75) - _quantile(values, weights, 0.25)) / 1.34


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    """Interpolate as R and NumPy do by default, which this matches when the weights are equal."""
    order = np.argsort(values, kind="stable")
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(middles[0] + share * (middles[-1] - middles[0]), middles, values[order]))
