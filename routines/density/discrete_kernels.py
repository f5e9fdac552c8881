"""Kernels for counts on whole steps: days, hours or cells (Govorov et al. 2023, section 2)."""

from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag

from ..model.arrays import Floats, Integers
from ..model.contract.fields import method_or_amount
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

Smoothing: TypeAlias = Annotated[float, Field(gt=0, le=10_000)]
SmoothingSelector: TypeAlias = Literal["lcv", "lscv"]
Arm: TypeAlias = Annotated[int, Field(ge=1, le=10_000)]

GivenOrSelected: TypeAlias = Annotated[
    Annotated[Smoothing, Tag("(amount)")] | Annotated[SmoothingSelector, Tag("(method)")],
    Discriminator(method_or_amount),
]


def check_smoothing(kernel: str, smoothing: float | str, key: str = "smoothing") -> None:
    if isinstance(smoothing, str):
        return
    if kernel == "discrete_epanechnikov" and smoothing % 1:
        raise DataError("This kernel's smoothing is a whole number of steps.", "Round it.", key=key)
    if kernel in ("wang_van_ryzin", "aitchison_aitken", "binomial") and smoothing >= 1:
        raise DataError(f"{kernel} takes a smoothing under 1.", "Try 0.3.", key=key)


@dataclass(frozen=True)
class StepKernel:
    """A discrete kernel with its smoothing. Only `discrete_triangular` has an `arm`."""

    name: DiscreteKernel
    smoothing: float
    arm: int

    def smooth(self, counts: Floats, circular: bool = False) -> tuple[Floats, Floats]:
        """Smooth along the last axis; give too the share of each step's kernel on the steps."""
        steps = counts.shape[-1]
        if self.name == "aitchison_aitken":
            return _aitchison_aitken(counts, self.smoothing), np.ones(steps)
        if self.name not in ASYMMETRIC:
            return convolve(counts, self._symmetric_weights(steps), circular)
        estimate, mass = np.empty(steps), np.empty(steps)
        for x in range(steps):
            reach = int(15 * np.sqrt(x + self.smoothing) + 60 + 40 * self.smoothing)
            near = np.arange(max(0, x - reach), min(steps, x + reach))
            weights = self._asymmetric_weights(x, near)
            estimate[x], mass[x] = (weights * counts[near]).sum(), weights.sum()
        return estimate, np.maximum(mass, 1e-300)

    def weights(self, x: int | Integers, sources: Integers, steps: int) -> Floats:
        """Give what an event at each of the `sources` adds to the estimate at step x."""
        if self.name in ASYMMETRIC:
            return self._asymmetric_weights(x, sources)
        if self.name == "aitchison_aitken":
            moved = self.smoothing if steps > 1 else 0.0
            return np.where(sources == x, 1 - moved, moved / max(steps - 1, 1))
        by_lag = self._symmetric_weights(steps)
        outwards = np.r_[by_lag[len(by_lag) // 2 :], 0.0]
        return np.asarray(outwards[np.minimum(np.abs(sources - x), len(outwards) - 1)])

    def _asymmetric_weights(self, x: int | Integers, sources: Integers) -> Floats:
        """Give the Poisson, binomial or negative binomial mass at `sources`, for target step x."""
        from scipy.special import gammaln, xlog1py, xlogy  # Slow to import.

        mean = x + self.smoothing
        if self.name == "poisson":
            return np.asarray(np.exp(xlogy(sources, mean) - gammaln(sources + 1) - mean))
        if self.name == "binomial":
            share, rest = mean / (x + 1), np.maximum(x + 1 - sources, 0)
            ways = gammaln(x + 2) - gammaln(sources + 1) - gammaln(rest + 1)
            logs = ways + xlogy(sources, share) + xlog1py(rest, -share)
            return np.asarray(np.exp(np.where(sources <= x + 1, logs, -np.inf)))
        miss = mean / (x + 1 + mean)
        orders = gammaln(x + 1 + sources) - gammaln(sources + 1) - gammaln(x + 1)
        return np.asarray(np.exp(orders + xlogy(sources, miss) + xlog1py(x + 1, -miss)))

    def _symmetric_weights(self, steps: int) -> Floats:
        """Give an ordered symmetric kernel at the lags from −reach to reach."""
        smoothing, arm = self.smoothing, self.arm
        if self.name == "wang_van_ryzin":
            reach = min(int(np.log(1e-16) / np.log(smoothing)) + 1, 100 * steps + 1000)
            lags = np.abs(np.arange(-reach, reach + 1.0))
            return np.where(lags == 0, 1 - smoothing, (1 - smoothing) / 2 * smoothing**lags)
        if self.name == "discrete_triangular":
            shape = 1 - (np.abs(np.arange(-arm, arm + 1.0)) / (arm + 1)) ** smoothing
        else:
            shape = 1 - (np.arange(-smoothing, smoothing + 1) / smoothing) ** 2
        return np.asarray(shape / shape.sum())


def _aitchison_aitken(counts: Floats, smoothing: float) -> Floats:
    """Move the share `smoothing` of each count evenly to all the other steps."""
    if (steps := counts.shape[-1]) == 1:
        return counts
    others = counts.sum(axis=-1, keepdims=True) - counts
    return np.asarray((1 - smoothing) * counts + smoothing * others / (steps - 1))


def convolve(counts: Floats, kernel: Floats, circular: bool) -> tuple[Floats, Floats]:
    """Give the smoothed counts, and the share of each step's kernel that lies on the steps."""
    from scipy.ndimage import convolve1d  # Slow to import, and a cached run never needs it.

    size, lags = counts.shape[-1], np.arange(len(kernel)) - len(kernel) // 2
    if circular:
        # A kernel can be far longer than the circle, so it is wound round it first.
        wound = np.bincount((lags + size // 2) % size, kernel, size)
        return convolve1d(counts, wound, mode="wrap"), np.ones(size)
    near = kernel[abs(lags) < size]
    smooth, mass = (convolve1d(one, near, mode="constant") for one in (counts, np.ones(size)))
    return smooth, mass
