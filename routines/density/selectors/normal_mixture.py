"""The bandwidth that would be best for a mixture of normals fitted to the events."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...model.arrays import Floats
from ...model.data.locations import merge_stacked
from ..engine.kernels import BandwidthMatrix
from .options import Selector
from .plugin import search_limits, variance_term
from .sample import Choice, Sample
from .search import search_spread

_MOST_ITERATIONS = 300
# Events are rounded to this share of their standard deviation, which keeps the fit quick.
_ROUNDING = 0.03


@dataclass(frozen=True, eq=False)
class Mixture:
    shares: Floats
    means: Floats
    covariances: Floats

    def error(self, spread: BandwidthMatrix, n: float) -> float:
        """The exact mean integrated squared error of a kernel estimate."""
        offsets = self.means[:, np.newaxis] - self.means
        both = self.covariances[:, np.newaxis] + self.covariances
        shares = np.outer(self.shares, self.shares)
        overlap = [
            float((shares * np.exp(_normal_log_pdf(offsets, both + times * spread.matrix))).sum())
            for times in range(3)
        ]
        variance = variance_term(spread.matrix, n)
        return variance + (1 - 1 / n) * overlap[2] - 2 * overlap[1] + overlap[0]


def normal_mixture(selector: Selector, sample: Sample) -> Choice:
    mixture = fit_mixture(sample, selector.components)
    error = partial(mixture.error, n=sample.n)
    return search_spread(error, selector.matrix, *search_limits(sample), sample.runtime)


def fit_mixture(sample: Sample, components: int) -> Mixture:
    """Fit by expectation and maximisation, splitting the widest component to add each next."""
    step = _ROUNDING * math.sqrt(np.linalg.eigvalsh(sample.covariance)[0])
    rounded = merge_stacked(np.rint((sample.xy - sample.xy[0]) / step) * step, sample.weights)
    xy, weights = rounded.xy, rounded.weights / sample.total
    # Without some least width, a component would collapse onto one busy address.
    ridge = sample.covariance * 0.05 * sample.n ** (-1 / 3)
    mixture = _maximisation_step(xy, weights[np.newaxis], ridge)
    for _ in range(min(components, len(xy) // 3) - 1):
        mixture, before = _split_widest(mixture), -math.inf
        for _ in range(_MOST_ITERATIONS):
            offsets = xy - mixture.means[:, np.newaxis]
            logs = _normal_log_pdf(offsets, mixture.covariances[:, np.newaxis])
            logs += np.log(mixture.shares)[:, np.newaxis]
            totals = np.logaddexp.reduce(logs, axis=0)
            mixture = _maximisation_step(xy, np.exp(logs - totals) * weights, ridge)
            if (likelihood := float((totals * weights).sum())) - before < 1e-5:
                break
            before = likelihood
    return mixture


def _maximisation_step(xy: Floats, memberships: Floats, ridge: Floats) -> Mixture:
    shares = np.maximum(memberships.sum(axis=1), 1e-300)
    within = memberships / shares[:, np.newaxis]
    means = np.einsum("kn,ni->ki", within, xy)
    offsets = xy - means[:, np.newaxis]
    return Mixture(shares, means, np.einsum("kn,kni,knj->kij", within, offsets, offsets) + ridge)


def _split_widest(mixture: Mixture) -> Mixture:
    spreads, axes = np.linalg.eigh(mixture.covariances)
    widest = int((mixture.shares * spreads[:, 1]).argmax())
    shift = 0.7 * math.sqrt(spreads[widest, 1]) * axes[widest, :, 1]
    rows = [*range(len(mixture.shares)), widest]
    shares, means = mixture.shares[rows], mixture.means[rows]
    covariances = mixture.covariances[rows]
    shares[[widest, -1]] /= 2
    means[[widest, -1]] += [shift, -shift]
    covariances[[widest, -1]] -= np.outer(shift, shift)
    return Mixture(shares, means, covariances)


def _normal_log_pdf(offsets: Floats, covariances: Floats) -> Floats:
    xx, xy, yy = covariances[..., 0, 0], covariances[..., 0, 1], covariances[..., 1, 1]
    x, y, determinant = offsets[..., 0], offsets[..., 1], xx * yy - xy**2
    square = (yy * x**2 - 2 * xy * x * y + xx * y**2) / determinant
    return np.asarray(-square / 2 - np.log(determinant) / 2 - math.log(2 * math.pi))
