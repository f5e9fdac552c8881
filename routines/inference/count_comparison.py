"""Comparing two counts, each over its own exposure, by the conditional binomial test."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arrays import Floats
from ..model.overdispersion import Swings

_FEW = 5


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
        swings: Swings | None = None,
        level: float = 0.05,
    ) -> Self:
        """Give the more cautious of the exact test and one that allows for the swings.

        Swings shrink both counts alike. They are estimates, so that test has Student's tails.
        """
        from scipy.special import ndtr, ndtri, stdtr, stdtrit  # Slow to import.

        exact = cls._exact(now, before, exposures, level)
        if swings is None:
            return exact
        scale, freedom = np.maximum(swings.dispersion, 1e-3), np.minimum(swings.freedom, 1e15)
        narrower = np.maximum(2 * ndtr(stdtrit(freedom, level / 2)), 1e-12)
        # Where few events are expected, they swing by coming in whole batches.
        few = (now + before) * min(exposures) / sum(exposures) < _FEW
        step = np.where(few, 1, 1 / np.maximum(scale, 1))
        wide = cls._exact(now / scale, before / scale, exposures, narrower, step)
        p = 2 * stdtr(freedom, ndtri(np.maximum(wide.p, 1e-300) / 2))
        known = np.isinf(swings.freedom) & (scale <= 1)
        low, high = np.minimum(exact.low, wide.low), np.maximum(exact.high, wide.high)
        return cls(exact.ratio, low, high, np.where(known, exact.p, np.maximum(exact.p, p)))

    @classmethod
    def of_shares(cls, now: Floats, before: Floats, swings: Swings | None) -> Self:
        """Compare each group's share of the total. A large one is much of that, and swings less."""
        totals = now.sum(), before.sum()
        rest = np.maximum(1 - (now + before) / sum(totals), 1e-9)
        return cls.of(now / rest, before / rest, totals, swings)

    @classmethod
    def _exact(
        cls,
        now: Floats,
        before: Floats,
        exposures: tuple[float, float],
        level: Floats | float,
        step: Floats | float = 1.0,
    ) -> Self:
        """Given the total, `now` is binomial. Shrunk counts move by a `step` of less than 1."""
        from scipy.special import betainc, betaincinv

        share, scale = exposures[0] / sum(exposures), exposures[1] / exposures[0]
        less, more = (1 - step) / 2, (1 + step) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            as_high = np.where(now > 0, betainc(now + less, before + more, share), 1)
            as_low = np.where(before > 0, betainc(before + less, now + more, 1 - share), 1)
            low = np.where(now > 0, betaincinv(now + less, before + more, level / 2), 0)
            high = betaincinv(now + more, before + less, 1 - level / 2)
            ratio, low, high = (
                np.where(before > 0, odds * scale, np.nan).astype(np.float64)
                for odds in (now / before, low / (1 - low), high / (1 - high))
            )
        return cls(ratio, low, high, np.minimum(2 * np.minimum(as_high, as_low), 1))


def least_rise(
    before: Floats, exposures: tuple[float, float], swings: Swings, level: float
) -> float | None:
    """Give the rise at which a typical group, the median one, would stand out by itself."""
    present = np.flatnonzero(before > 0)
    if not len(present):
        return None
    typical = before[present[np.argsort(before[present], kind="stable")[len(present) // 2]]]
    expected = typical * exposures[0] / exposures[1]
    counts = np.ceil(expected * np.geomspace(1.01, 100, 400))
    usual = Swings(
        *(np.median(each[present], keepdims=True) for each in (swings.dispersion, swings.freedom))
    )
    for some in np.split(counts, 10):  # The rise is mostly among the first.
        shows = RateRatio.of(some, np.full(len(some), typical), exposures, usual).p <= level
        if shows.any():
            return float(some[shows.argmax()] / expected - 1)
    return None
