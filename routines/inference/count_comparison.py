"""Comparing two counts, each over its own exposure, by the conditional binomial test."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arrays import Floats

# Fewer steps of history than this say too little about how much counts swing.
FEWEST_STEPS = 6


@dataclass(frozen=True, eq=False)
class RateRatio:
    """The ratio of the rates, its interval and its two-sided p-value. A zero base gives NaN."""

    ratio: Floats
    low: Floats
    high: Floats
    p: Floats

    @classmethod
    def of(
        cls,
        now: Floats,
        before: Floats,
        exposures: tuple[float, float],
        dispersion: Floats | float = 1.0,
        level: float = 0.05,
    ) -> Self:
        """Given the total, `now` is binomial. Overdispersion shrinks both counts alike."""
        from scipy.special import betainc, betaincinv  # Slow to import.

        a, b, share = now / dispersion, before / dispersion, exposures[0] / sum(exposures)
        scale = exposures[1] / exposures[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            as_high = np.where(a > 0, betainc(a, b + 1, share), 1)
            as_low = np.where(b > 0, betainc(b, a + 1, 1 - share), 1)
            low = np.where(a > 0, betaincinv(a, b + 1, level / 2), 0)
            high = betaincinv(a + 1, b, 1 - level / 2)
            ratio, low, high = (
                np.where(b > 0, odds * scale, np.nan).astype(np.float64)
                for odds in (a / b, low / (1 - low), high / (1 - high))
            )
        return cls(ratio, low, high, np.minimum(2 * np.minimum(as_high, as_low), 1))


def dispersions(counts: Floats, days: Floats) -> Floats | None:
    """Give how many times the Poisson variance each column swings by from one row to the next.

    The rows are successive periods, with NaN days for those that are not complete.
    """
    steps = np.flatnonzero(~np.isnan(days[1:] + days[:-1]))
    if len(steps) < FEWEST_STEPS:
        return None
    share = (days[steps] / (days[steps] + days[steps + 1]))[:, np.newaxis]
    both = counts[steps] + counts[steps + 1]
    squares = (counts[steps] - both * share) ** 2 / np.maximum(both * share * (1 - share), 1e-300)
    return np.asarray(np.maximum(squares.sum(axis=0) / np.maximum((both > 0).sum(axis=0), 1), 1))
