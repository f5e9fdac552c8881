"""p-values from the normal curve and the chi-square, and their correction for many tests."""

from typing import Literal

import numpy as np

from ..model.arrays import Floats
from ..model.text.messages import say

Correction = Literal["fdr", "bonferroni", "none"]

LEVEL = 0.05
P_VALUE = "p-value"
CORRECTION_NAMES = {
    "fdr": say("Benjamini and Hochberg's false discovery rate correction"),
    "bonferroni": say("Bonferroni's correction"),
    "none": say("no correction for the number of tests"),
}


def normal_p(z: Floats) -> Floats:
    """Give the two-sided p-values of standard normal scores."""
    from scipy.special import ndtr  # Slow to import, and a cached run never needs it.

    return np.asarray(2 * ndtr(-np.abs(z)))


def chi_square_p(statistic: float, freedom: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, max(statistic, 0)))


def deviance(counts: Floats, expected: Floats) -> float:
    """Give the likelihood ratio G² of counts against expected ones with the same total."""
    from scipy.special import rel_entr

    return 2 * float(rel_entr(counts, np.maximum(expected, 1e-300)).sum())


def corrected(p: Floats, correction: Correction) -> Floats:
    """Adjust p-values for their number, by Bonferroni or Benjamini and Hochberg. NaN is no test."""
    tested, adjusted = ~np.isnan(p), np.minimum(p, 1)
    if correction == "bonferroni":
        adjusted *= tested.sum()
    elif correction == "fdr":
        falling = np.flatnonzero(tested)[np.argsort(-adjusted[tested])]
        factors = len(falling) / np.arange(len(falling), 0, -1)
        adjusted[falling] = np.minimum.accumulate(adjusted[falling] * factors)
    # Simulated p-values often land right on a level, and rounding must not lift them over it.
    rounded = adjusted.round(12)
    return np.minimum(np.where(np.isclose(adjusted, rounded, 1e-14, 0), rounded, adjusted), 1)
