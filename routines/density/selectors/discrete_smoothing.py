"""Cross-validation of the smoothing of a discrete kernel over dates."""

import math

import numpy as np

from ...inference.line_search import search_line
from ...model.arrays import Floats, Integers
from ...model.contract.runtime import Runtime
from ...model.data.locations import sum_by
from ..discrete_kernels import DiscreteKernel, SmoothingSelector, StepKernel
from .in_time import require_dates

# A date that no other reaches costs as if this share of an even rate were there.
_LEAST_RATE = 1e-9


class DailyShares:
    """Each day's share of the events. `of_event` counts days from the first of the `steps`."""

    def __init__(self, of_event: Integers, weights: Floats, steps: int) -> None:
        require_dates(of_event[weights > 0])
        counts = sum_by(of_event, weights, steps)
        self.shares, self.steps = counts / counts.sum(), len(counts)
        squares = sum_by(of_event, weights**2, steps)
        self.one_event = squares / np.where(counts > 0, counts, 1) / counts.sum()

    def likelihood(self, kernel: StepKernel) -> float:
        """Minus the mean log share of a date, as estimated from the other dates."""
        left_out, integral, _ = self._estimates(kernel)
        logs = np.log(left_out / max(integral, 1e-300) + _LEAST_RATE / self.steps)
        return -float((self.shares * logs).sum())

    def least_squares(self, kernel: StepKernel) -> float:
        """The summed squared error, less the part that no smoothing changes."""
        left_out, _, square = self._estimates(kernel)
        return square - 2 * float((self.shares * left_out).sum())

    def _estimates(self, kernel: StepKernel) -> tuple[Floats, float, float]:
        """Give each date's estimate from the rest, and the sums of the estimate and its square."""
        (sums, mass), dates = kernel.smooth(self.shares), np.arange(self.steps)
        own = kernel.weights(dates, dates, self.steps)
        if kernel.name == "aitchison_aitken":
            # All other dates weigh alike, so with a whole date left out any smoothing would do.
            left_out = np.maximum(sums - own * self.one_event, 0) / (1 - self.one_event)
            return left_out, 1.0, float((sums**2).sum())
        left_out = np.maximum(sums - own * self.shares, 0) / np.maximum(mass - own, 1e-9)
        return left_out, float(left_out.sum()), float((left_out**2).sum())


def select_smoothing(
    name: DiscreteKernel, arm: int, method: SmoothingSelector, days: DailyShares, runtime: Runtime
) -> tuple[StepKernel, list[str]]:
    """Give the kernel whose smoothing cross-validates best, and any warning of the search."""
    low, high = {
        "wang_van_ryzin": (0.01, days.steps),
        "aitchison_aitken": (0.001, 1 - 1 / days.steps),
        "discrete_triangular": (0.05, 20),
        "discrete_epanechnikov": (2, days.steps),
    }.get(name, (0.01, 0.99))
    criterion = days.likelihood if method == "lcv" else days.least_squares

    def kernel_of(size: float) -> StepKernel:
        # The odds of Wang and van Ryzin's smoothing are about its width in days.
        return StepKernel(name, size / (1 + size) if name == "wang_van_ryzin" else size, arm)

    def between_whole_steps(size: float) -> float:
        below = math.floor(size)
        ends = [criterion(kernel_of(float(whole))) for whole in (below, below + 1)]
        return float(np.interp(size, (below, below + 1), ends))

    if name == "discrete_epanechnikov":
        size, _, warnings = search_line(between_whole_steps, low, high, runtime)
        return kernel_of(float(round(size))), warnings
    size, _, warnings = search_line(lambda size: criterion(kernel_of(size)), low, high, runtime)
    return kernel_of(size), warnings
