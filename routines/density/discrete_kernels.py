"""Kernels for counts on whole steps of time (Govorov et al. 2023, section 2)."""

from typing import Literal

import numpy as np

from ..model.arrays import Floats
from ..model.errors import DataError

DiscreteKernel = Literal[
    "wang_van_ryzin",
    "aitchison_aitken",
    "discrete_triangular",
    "discrete_epanechnikov",
    "poisson",
    "binomial",
    "negative_binomial",
]
# These count from the first step, so they have no meaning on a circle.
ASYMMETRIC = ("poisson", "binomial", "negative_binomial")


def check_smoothing(kernel: DiscreteKernel, smoothing: float) -> None:
    if kernel == "discrete_epanechnikov" and smoothing % 1:
        raise DataError(
            "This kernel's smoothing is a whole number of steps.", "Round it.", key="smoothing"
        )
    if kernel in ("wang_van_ryzin", "aitchison_aitken", "binomial") and smoothing >= 1:
        raise DataError(f"{kernel} takes a smoothing under 1.", "Try 0.3.", key="smoothing")


def by_lag(kernel: DiscreteKernel, smoothing: float, arm: int, steps: int) -> Floats:
    """Give an ordered symmetric kernel at the lags from −reach to reach."""
    if kernel == "wang_van_ryzin":
        reach = min(int(np.log(1e-16) / np.log(smoothing)) + 1, 100 * steps + 1000)
        lags = np.abs(np.arange(-reach, reach + 1.0))
        return np.where(lags == 0, 1 - smoothing, (1 - smoothing) / 2 * smoothing**lags)
    if kernel == "discrete_triangular":
        shape = 1 - (np.abs(np.arange(-arm, arm + 1.0)) / (arm + 1)) ** smoothing
    else:
        shape = 1 - (np.arange(-smoothing, smoothing + 1) / smoothing) ** 2
    return np.asarray(shape / shape.sum())


def unordered(counts: Floats, smoothing: float) -> Floats:
    """Aitchison and Aitken's kernel moves a share of each count evenly to all other steps."""
    if len(counts) == 1:
        return counts
    return np.asarray(
        (1 - smoothing) * counts + smoothing * (counts.sum() - counts) / (len(counts) - 1)
    )


def asymmetric(counts: Floats, kernel: DiscreteKernel, smoothing: float) -> tuple[Floats, Floats]:
    """Give the estimate at each step, and the share of its kernel that lies on the steps."""
    from scipy import stats  # Slow to import, and a cached run never needs it.

    estimate, mass = np.empty(len(counts)), np.empty(len(counts))
    for x in range(len(counts)):
        reach = int(15 * np.sqrt(x + smoothing) + 60 + 40 * smoothing)
        near = np.arange(max(0, x - reach), min(len(counts), x + reach))
        if kernel == "poisson":
            weights = stats.poisson.pmf(near, x + smoothing)
        elif kernel == "binomial":
            weights = stats.binom.pmf(near, x + 1, (x + smoothing) / (x + 1))
        else:
            weights = stats.nbinom.pmf(near, x + 1, (x + 1) / (2 * x + 1 + smoothing))
        estimate[x], mass[x] = (weights * counts[near]).sum(), weights.sum()
    return estimate, np.maximum(mass, 1e-300)
