"""Forecasting a period's count by a quasi-Poisson regression on the season and a drift.

The manner is that of Farrington et al. (1996), with a negative binomial band.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arrays import Floats
from ..model.overdispersion import MOST_DEGREES_OF_FREEDOM, pearson_dispersion

FEWEST_PERIODS = 6
YEAR = 365.25
YEARS_OF_HISTORY = 3
# Keeps the season and the drift finite when few periods have any events.
_RIDGE = 0.1
# A time of year gets a level of its own if it is this many standard errors off the smooth season.
_PEAK = 4.0
_MOST_PEAKS = 3


@dataclass(frozen=True, eq=False)
class CountModel:
    """A Poisson regression of some periods' counts on time, which is in years from a target.

    Each term is zero at the target, whose log rate is then the first coefficient. A drift is last.
    """

    design: Floats
    coefficients: Floats
    covariance: Floats
    fitted: Floats
    dispersion: float
    degrees_of_freedom: int
    has_drift: bool

    @classmethod
    def of(cls, ages: Floats, days: Floats, counts: Floats, drift: bool = False) -> Self:
        """Fit the counts of periods of so many `days`, whose `ages` are in years from the target.

        The season is one harmonic and any sharp peaks, and takes a year of data. By default a
        drift takes a year and a half, to tell it from the season.
        """
        years = days.sum() / 364
        terms = [np.ones(len(ages))]
        if years >= 1:
            terms += [np.sin(2 * math.pi * ages), np.cos(2 * math.pi * ages) - 1]
        drifts = [ages] if drift or years >= 1.5 else []
        # With no events at all, half an event stands in so that the first is not an alarm.
        counts = counts if counts.any() else days / days.sum() / 2
        model = cls._fit(np.column_stack(terms + drifts), days, counts, bool(drifts))
        slots = round(YEAR / float(np.median(days)))
        for _ in range(_MOST_PEAKS if years >= 1 else 0):
            peak = model._recurring_peak(np.rint(ages * slots) % slots, counts)
            if peak is None:
                break
            terms.append(peak)
            model = cls._fit(np.column_stack(terms + drifts), days, counts, bool(drifts))
        return model

    @classmethod
    def _fit(cls, design: Floats, days: Floats, counts: Floats, has_drift: bool) -> Self:
        """Maximise the Poisson likelihood, with a slight ridge penalty, by Newton's method."""
        others = design.shape[1] - 1
        penalty = np.diag([0, *[_RIDGE] * others])
        coefficients = np.r_[math.log(counts.sum() / days.sum()), np.zeros(others)]
        for _ in range(100):
            fitted = days * np.exp(design @ coefficients)
            information = design.T @ (fitted[:, np.newaxis] * design) + penalty
            score = design.T @ (counts - fitted) - penalty @ coefficients
            step = np.linalg.solve(information, score)
            coefficients += np.clip(step, -1, 1)
            if np.abs(step).max() < 1e-10:
                break
        df = len(counts) - design.shape[1]
        dispersion = max(pearson_dispersion(counts, fitted, df), 1)
        covariance = dispersion * np.asarray(np.linalg.inv(information), np.float64)
        return cls(design, coefficients, covariance, fitted, dispersion, df, has_drift)

    def _recurring_peak(self, slot: Floats, counts: Floats) -> Floats | None:
        """Give a dummy term for the time of year that the model misses most in every year.

        `slot` numbers each period's place in the year. Give None if no such term is significant.
        """
        root = np.sqrt(self.fitted)
        basis = np.linalg.qr(self.design * root[:, np.newaxis])[0]
        residuals, best, term = (counts - self.fitted) / root, _PEAK**2, None
        slots, which, years = np.unique(slot, return_inverse=True, return_counts=True)
        mean = (np.bincount(which, residuals) / years)[which]
        recurring = (years > 1) & (np.bincount(which, residuals * mean <= mean**2 / 2) == 0)
        for one in slots[recurring] if self.degrees_of_freedom > FEWEST_PERIODS else ():
            column = (slot == one) * root
            column -= basis @ (basis.T @ column)
            explained = (column @ residuals) ** 2 / max(column @ column, 1e-9)
            left = max((residuals @ residuals - explained) / (self.degrees_of_freedom - 1), 1)
            if explained / left > best:
                best, term = explained / left, (slot == one) - float(one == 0)
        return term

    def drift(self, level: float) -> tuple[float, float, float] | None:
        """Give the change per year, and its interval."""
        from scipy.special import stdtrit  # Slow to import.

        if not self.has_drift:
            return None
        margin = -stdtrit(self.degrees_of_freedom, level / 2) * math.sqrt(self.covariance[-1, -1])
        slopes = self.coefficients[-1] + np.array([0, -margin, margin])
        change, low, high = np.expm1(slopes).tolist()
        return change, low, high


@dataclass(frozen=True)
class Forecast:
    """A count's negative binomial distribution. An estimated dispersion has finite df."""

    mean: float
    variance: float
    degrees_of_freedom: float

    @classmethod
    def of(
        cls, middles: Floats, days: Floats, counts: Floats, middle: float, exposure: float
    ) -> Self | None:
        """Forecast a period of `exposure` days around the day `middle`, or give None for too few.

        `middles`, `days` and `counts` are those of other complete periods.
        """
        if (model := model_near(middles, days, counts, middle)) is None:
            return None
        mean = exposure * math.exp(model.coefficients[0])
        variance = model.dispersion * mean + mean**2 * model.covariance[0, 0]
        return cls(mean, variance, model.degrees_of_freedom if model.dispersion > 1 else math.inf)

    @property
    def _size_and_probability(self) -> tuple[float, float]:
        return self.mean**2 / (self.variance - self.mean), self.mean / self.variance

    def _cdf(self, count: float) -> float:
        from scipy.special import betainc  # Slow to import.

        size, share = self._size_and_probability
        return float(betainc(size, math.floor(count) + 1.0, share))

    def _quantile(self, chance: float) -> float:
        """Give the least count whose cumulative probability reaches `chance`, by bisection."""
        beyond = math.ceil(self.mean) + 1
        while self._cdf(beyond) < chance:
            beyond *= 2
        below = -1
        while beyond - below > 1:
            middle = (below + beyond) // 2
            below, beyond = (middle, beyond) if self._cdf(middle) < chance else (below, middle)
        return float(beyond)

    def band(self, level: float) -> tuple[float, float]:
        """Give the range that holds 1 − `level` of what chance gives."""
        from scipy.special import ndtr, stdtrit

        df = min(self.degrees_of_freedom, MOST_DEGREES_OF_FREEDOM)
        tail = max(float(ndtr(stdtrit(df, level / 2))), 1e-12)
        return self._quantile(tail), self._quantile(1 - tail)

    def p(self, count: float) -> float:
        """Give the two-sided p-value of a count."""
        from scipy.special import betaincc, ndtri, stdtr

        size, share = self._size_and_probability
        at_least = float(betaincc(size, math.floor(count), share)) if count >= 1 else 1.0
        tail = min(self._cdf(count), at_least)
        df = min(self.degrees_of_freedom, MOST_DEGREES_OF_FREEDOM)
        return min(2 * float(stdtr(df, float(ndtri(tail)))), 1.0)


def model_near(middles: Floats, days: Floats, counts: Floats, middle: float) -> CountModel | None:
    """Fit the periods of the last few years before the day `middle` and any after it, if enough."""
    recent = middle - middles < YEARS_OF_HISTORY * YEAR + 8
    if recent.sum() < FEWEST_PERIODS:
        return None
    return CountModel.of((middles[recent] - middle) / YEAR, days[recent], counts[recent])
