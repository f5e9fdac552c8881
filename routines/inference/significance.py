"""p-values from the normal curve, their correction for many tests, and their wording."""

from typing import Literal

import numpy as np

from ..model.arrays import Floats
from ..model.phrases import number

Correction = Literal["fdr", "bonferroni", "none"]

LEVEL = 0.05
P_VALUE = "p-value"
CORRECTION_NAMES = {
    "fdr": "Benjamini and Hochberg's false discovery rate correction",
    "bonferroni": "Bonferroni's correction",
    "none": "no correction for the number of tests",
}


def normal_p(z: Floats) -> Floats:
    """Give two-sided p-values."""
    from scipy.special import ndtr  # Slow to import, and a cached run never needs it.

    return np.asarray(2 * ndtr(-np.abs(z)))


def chi_square_p(statistic: float, freedom: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, max(statistic, 0)))


def corrected(p: Floats, correction: Correction) -> Floats:
    """Adjust p-values for their number. A NaN is not a test."""
    tested = np.flatnonzero(~np.isnan(p))
    adjusted = p.copy()
    if correction == "bonferroni":
        adjusted *= len(tested)
    elif correction == "fdr":
        falling = tested[np.argsort(-p[tested], kind="stable")]
        adjusted[falling] = np.minimum.accumulate(
            p[falling] * len(tested) / np.arange(len(tested), 0, -1)
        )
    return np.minimum(adjusted, 1)


def p_phrase(p: float) -> str:
    """Write a p-value for a sentence.

    >>> p_phrase(0.0312), p_phrase(1e-9)
    ('p = 0.031', 'p < 0.001')
    """
    return "p < 0.001" if p < 0.001 else f"p = {number(p, 2)}"
