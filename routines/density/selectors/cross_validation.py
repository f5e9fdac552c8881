"""Selectors that test the estimate at the events themselves.

Police data is stacked on addresses, and an event would always be predicted best by a spike on its
twins. So every event at the same location is left out together.
"""

import math
from functools import cached_property
from itertools import accumulate

import numpy as np

from ...model.arrays import Floats, Integers
from ...model.contract.runtime import SERIAL
from ...space.distance import STRAIGHT
from ..engine.kernels import KERNELS, BandwidthMatrix
from ..engine.smoother import Edge, Smoother, Widths, sum_at, sum_of_others
from ..engine.window import Window
from .options import Selector
from .sample import Choice, Sample
from .search import curve_around, search_logs, search_spread

_NORMAL = KERNELS["normal"]
# Below this share of an event's own peak, the lattice says little, and its neighbours are summed.
_FAINT = 1e-6
_NEIGHBORS = 12
ALPHAS = (-3.0, 0.0)


class Criteria:
    """Cross-validation criteria to minimise. With an edge correction, integrals are on the grid."""

    def __init__(self, sample: Sample, edge: Edge = "none") -> None:
        self.sample, self.edge = sample, edge
        self.xy, self.weights = sample.locations.xy, sample.locations.weights
        self.others = sample.total - self.weights
        self.window = Window(sample.study, corrected=edge != "none")

    @cached_property
    def _neighbors(self) -> tuple[Floats, Integers]:
        count = min(_NEIGHBORS, len(self.xy) - 1)
        return STRAIGHT.nearest_others(self.xy, count, self.sample.runtime)

    def limits(self) -> tuple[float, float]:
        """Give the narrowest and widest σ to search."""
        distances, _ = self._neighbors
        low = float(np.median(distances[:, 0])) / 8
        if self.edge != "none":
            low = max(low, self.window.grid.cell_size / 2)
        return low, self.sample.diameter

    def likelihood(self, spread: BandwidthMatrix, scales: Floats | None = None) -> float:
        """Minus the mean log density of an event, as estimated from the other locations."""
        smoother = self._smoother(spread)
        logs = self._log_of_others(smoother.diggle_weights(self.weights), spread, scales)
        logs -= np.log(self.others)
        if self.edge == "uniform":
            share = self.window.integral(smoother.cells(self.weights)) / self.sample.total
            logs -= np.log(smoother.event_mass * share)
        return -float(np.average(logs, weights=self.weights))

    def adaptive_likelihood(self, sigma: float, alpha: float) -> float:
        spread = BandwidthMatrix.round(sigma)
        return self.likelihood(spread, adaptive_scales(self.xy, self.weights, spread, alpha))

    def least_squares(self, spread: BandwidthMatrix) -> float:
        """The integrated squared error, less the part that no bandwidth changes."""
        smoother, total = self._smoother(spread), self.sample.total
        sums = sum_of_others(self.xy, smoother.diggle_weights(self.weights), spread, SERIAL)
        left_out = sums / self.others
        if self.edge == "none":
            convolved = spread.times(math.sqrt(2))
            wider = sum_at(self.xy, self.weights, self.xy, _NORMAL, convolved, SERIAL)
            square = float((wider * self.weights).sum()) / total**2
        else:
            cells = smoother.cells(self.weights)
            share = self.window.integral(cells) / total
            square = self.window.integral((cells / (share * total)) ** 2)
            left_out /= share * smoother.event_mass if self.edge == "uniform" else 1.0
        return square - 2 * float(np.average(left_out, weights=self.weights))

    def area_mismatch(self, spread: BandwidthMatrix) -> float:
        """Cronie and van Lieshout's: (the sum of reciprocal intensities / the area − 1)²."""
        intensity = self._smoother(spread).at(self.weights, self.xy)
        area = self.sample.study.area / self.sample.study.area_scale
        return (float((self.weights / intensity).sum()) / area - 1) ** 2

    def _smoother(self, spread: BandwidthMatrix) -> Smoother:
        return Smoother(self.xy, _NORMAL, Widths(spread), self.edge, self.window)

    def _log_of_others(
        self, weights: Floats, spread: BandwidthMatrix, scales: Floats | None
    ) -> Floats:
        """Give the log kernel sum at each location from the others, finite even for a lone one."""
        from scipy.special import logsumexp  # Slow to import, and a cached run never needs it.

        sums = sum_of_others(self.xy, weights, spread, SERIAL, scales)
        scales = np.ones(len(weights)) if scales is None else scales
        peaks = weights / (2 * math.pi * spread.area * scales**2)
        logs = np.log(sums, out=np.full(len(sums), -np.inf), where=sums > 1e-9 * peaks)
        lonely = np.flatnonzero(sums < _FAINT * peaks)
        near = self._neighbors[1][lonely]
        offsets = self.xy[near] - self.xy[lonely, np.newaxis]
        u, v = spread.whiten(offsets.reshape(-1, 2), np.zeros(2))
        terms = np.log(peaks[near]) - (u**2 + v**2).reshape(near.shape) / (2 * scales[near] ** 2)
        # Both are sums of some of the terms, so the larger is the better.
        logs[lonely] = np.maximum(logs[lonely], logsumexp(terms, axis=1)) if len(lonely) else 0
        return logs


def cross_validate(selector: Selector, sample: Sample) -> Choice:
    criteria = Criteria(sample, selector.edge)
    criterion = {
        "lcv": criteria.likelihood,
        "lscv": criteria.least_squares,
        "cvl": criteria.area_mismatch,
    }[selector.method]
    return search_spread(criterion, selector.matrix, *criteria.limits(), sample.runtime)


def brunsdon(selector: Selector, sample: Sample) -> Choice:
    """Search bandwidth and alpha together, by likelihood (Brunsdon 1995). Nothing is trimmed."""
    criteria = Criteria(sample)
    low, high = criteria.limits()
    fixed = search_spread(criteria.likelihood, "isotropic", low, high, sample.runtime).spread
    assert fixed is not None

    tried: list[tuple[float, float, float]] = []

    def of_logs(at: Floats) -> float:
        sigma, alpha = math.exp(at[0]), float(at[1])
        tried.append((criteria.adaptive_likelihood(sigma, alpha), sigma, alpha))
        return tried[-1][0]

    bounds = [(math.log(low), math.log(high)), ALPHAS]
    (log, alpha), warnings = search_logs(of_logs, [math.log(fixed.x), -0.5], bounds)
    sigma = math.exp(log)
    curve = curve_around(
        lambda factor: criteria.adaptive_likelihood(sigma * factor, alpha), sigma, sample.runtime
    )
    improvements = dict.fromkeys(accumulate(tried, min))
    path = tuple((width, power) for _, width, power in improvements)
    best = BandwidthMatrix.round(sigma)
    return Choice(best, alpha=float(alpha), pilot=sigma, curve=curve, warnings=warnings, path=path)


def adaptive_scales(xy: Floats, weights: Floats, pilot: BandwidthMatrix, alpha: float) -> Floats:
    """Give Brunsdon's multiple of the bandwidth at each location."""
    logs = np.log(sum_at(xy, weights, xy, _NORMAL, pilot, SERIAL))
    return np.asarray(np.exp(alpha * (logs - np.average(logs, weights=weights))))
