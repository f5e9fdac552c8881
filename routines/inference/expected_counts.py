"""What a period's count should be, going by the periods before it."""

import math

import numpy as np

from ..model.arrays import Floats

FEWEST_PERIODS = 6
_YEAR = 365.25
_YEARS_OF_HISTORY = 3
# Keeps the season and the drift finite when few periods have any events.
_RIDGE = 0.1


def expected_band(
    middles: Floats, days: Floats, counts: Floats, middle: float, exposure: float, level: float
) -> tuple[float, float, float] | None:
    """Give the expected count, and the range that holds 1 − `level` of what chance gives.

    `middles`, `days` and `counts` are of complete earlier periods; times are in days.
    """
    from scipy import stats  # Slow to import.

    recent = middle - middles < _YEARS_OF_HISTORY * _YEAR + 8
    ages, days, counts = (middles[recent] - middle) / _YEAR, days[recent], counts[recent]
    if len(counts) < FEWEST_PERIODS:
        return None
    years = days.sum() / 364
    terms = [np.ones(len(ages))]
    # Each term is zero in the period to predict, whose log rate is then the first coefficient.
    terms += [np.sin(2 * math.pi * ages), np.cos(2 * math.pi * ages) - 1] if years >= 1 else []
    terms += [ages] if years >= 1.5 else []
    design = np.column_stack(terms)
    # With no events at all, half an event stands in so that the first is not an alarm.
    counts = counts if counts.any() else days / days.sum() / 2
    penalty = np.diag([0, *[_RIDGE] * (len(terms) - 1)])
    slopes = np.r_[math.log(counts.sum() / days.sum()), np.zeros(len(terms) - 1)]
    for _ in range(100):
        fitted = days * np.exp(design @ slopes)
        information = design.T @ (fitted[:, np.newaxis] * design) + penalty
        step = np.linalg.solve(information, design.T @ (counts - fitted) - penalty @ slopes)
        slopes += np.clip(step, -1, 1)
        if np.abs(step).max() < 1e-10:
            break
    freedom = len(counts) - len(terms)
    dispersion = max(float(((counts - fitted) ** 2 / fitted).sum()) / freedom, 1)
    mean = exposure * math.exp(slopes[0])
    variance = dispersion * (mean + mean**2 * np.linalg.inv(information)[0, 0])
    tail = level / 2
    if dispersion > 1:
        # The dispersion is itself an estimate, which widens the band as Student's t does.
        tail = max(float(stats.norm.cdf(stats.t.ppf(tail, freedom))), 1e-12)
    low, high = stats.nbinom.ppf(
        np.array([tail, 1 - tail]), mean**2 / (variance - mean), mean / variance
    )
    return mean, float(low), float(high)
