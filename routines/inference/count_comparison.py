"""Comparing two counts, each over its own exposure, by the conditional binomial test.

Given their sum, the later of two Poisson counts is binomial. The interval of their ratio follows
from the Clopper-Pearson interval of that binomial share.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arrays import Floats
from ..model.overdispersion import MOST_DEGREES_OF_FREEDOM, Dispersion
from .significance import LEVEL

# Where fewer events than this are expected, overdispersion is a matter of whole batches.
_FEW_EXPECTED = 5


@dataclass(frozen=True, eq=False)
class RateRatio:
    """The ratio of the rates, its 95% interval and two-sided p-value. A zero base gives NaN."""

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
        dispersion: Dispersion | None = None,
    ) -> Self:
        """Give the more cautious of the exact test and one that allows for overdispersion.

        The second divides both counts by the dispersion. That is an estimate, so the test has the
        tails of Student's t.
        """
        from scipy.special import ndtr, ndtri, stdtr, stdtrit  # Slow to import.

        exact = cls._exact(now, before, exposures, LEVEL)
        if dispersion is None:
            return exact
        factor = np.maximum(dispersion.factor, 1e-3)
        df = np.minimum(dispersion.degrees_of_freedom, MOST_DEGREES_OF_FREEDOM)
        t_level = np.maximum(2 * ndtr(stdtrit(df, LEVEL / 2)), 1e-12)
        few = (now + before) * min(exposures) / sum(exposures) < _FEW_EXPECTED
        step = np.where(few, 1, 1 / np.maximum(factor, 1))
        wide = cls._exact(now / factor, before / factor, exposures, t_level, step)
        p = 2 * stdtr(df, ndtri(np.maximum(wide.p, 1e-300) / 2))
        is_poisson = np.isinf(dispersion.degrees_of_freedom) & (factor <= 1)
        low, high = np.minimum(exact.low, wide.low), np.maximum(exact.high, wide.high)
        return cls(exact.ratio, low, high, np.where(is_poisson, exact.p, np.maximum(exact.p, p)))

    @classmethod
    def of_shares(cls, now: Floats, before: Floats, dispersion: Dispersion | None) -> Self:
        """Compare each group's share of the total. A large one is much of that, and varies less."""
        totals = now.sum(), before.sum()
        rest = np.maximum(1 - (now + before) / sum(totals), 1e-9)
        return cls.of(now / rest, before / rest, totals, dispersion)

    @classmethod
    def _exact(
        cls,
        now: Floats,
        before: Floats,
        exposures: tuple[float, float],
        level: Floats | float,
        step: Floats | float = 1.0,
    ) -> Self:
        """Make the exact test, with the beta function so that counts need not be whole.

        `step` is what one event adds to a count, which is under 1 if the counts were divided.
        """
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


def detectable_rise(
    before: Floats, exposures: tuple[float, float], dispersion: Dispersion, level: float
) -> float | None:
    """Give the least rise that would be significant for the median group; 0.5 is 50% up.

    Give None if no group has events, or a hundredfold count would not do.
    """
    present = np.flatnonzero(before > 0)
    if not len(present):
        return None
    typical = np.sort(before[present])[len(present) // 2]
    expected = typical * exposures[0] / exposures[1]
    counts = np.ceil(expected * np.geomspace(1.01, 100, 400))
    factor = float(np.median(dispersion.factor[present]))
    usual = Dispersion.single(factor, float(np.median(dispersion.degrees_of_freedom[present])))
    shows = RateRatio.of(counts, np.full(len(counts), typical), exposures, usual).p <= level
    return float(counts[shows.argmax()] / expected - 1) if shows.any() else None
