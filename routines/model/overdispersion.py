"""Overdispersion: how many times the Poisson variance counts vary by. Reports say "usual swings".

Every estimate of it is here. A count with mean μ is taken to have the variance φμ, as in a
quasi-Poisson model, and φ is estimated from Pearson residuals r = (y − μ) / √μ:

    φ = Σ r² / df                                   (McCullagh and Nelder 1989)

A sum of k successive periods whose residuals have the lag-one autocorrelation a has

    φₖ = φ (1 + 2a (1 − 1/k))                       (the variance of a sum, with no longer lags)

The estimates of many groups are moderated toward a prior φ₀ that has d₀ degrees of freedom:

    φ̃ = (d₀ φ₀ + d φ) / (d₀ + d)                    (Smyth 2004)

The constants below are our own choices; docs/trust.md has the error rates that they give.
Tables of counts have a row for each period and a column for each group.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Flags, Floats

# Fewer groups than these say too little about one another: over time, and in one comparison.
_FEWEST_TO_POOL, _FEWEST_FOR_SPREAD = 5, 8
# An estimate that is rarer than this among the others' is an outlier, and is winsorised.
_OUTLIER_TAIL = 0.005
# The groups' changes overrule their history if they differ more by this many standard errors.
_CLEAR_EXCESS = 2.5
# The mean count at which a squared residual has half a degree of freedom. For Poisson counts it
# would be 0.5, but small counts of crimes also come in batches.
_HALF_INFORMATIVE_MEAN = 3
_REWEIGHTINGS = 20
_TINY = 1e-300
# With so many degrees of freedom, Student's t is the normal curve. SciPy wants a finite number.
MOST_DEGREES_OF_FREEDOM = 1e15


def pearson_dispersion(counts: Floats, expected: Floats, degrees_of_freedom: int) -> float:
    """Give Pearson's χ² per degree of freedom, which can be under 1.

    >>> pearson_dispersion(np.array([2.0, 6, 4]), np.full(3, 4.0), 2)
    1.0
    """
    squares = (counts - expected) ** 2 / np.maximum(expected, _TINY)
    return float(squares.sum()) / max(degrees_of_freedom, 1)


def residual_dispersion(residuals: Floats, degrees_of_freedom: int) -> float:
    """Give the same from residuals that are already divided by their Poisson standard errors."""
    return float((residuals**2).sum()) / degrees_of_freedom


def dispersion_of_sum(residuals: Floats, periods: float) -> float:
    """Give the dispersion of a sum over so many periods, from one series' Pearson residuals."""
    if not (squares := float(residuals @ residuals)):
        return 1.0
    n = len(residuals)
    # Around a fitted mean, the lag-one estimate is biased by −1/n.
    autocorrelation = float(residuals[1:] @ residuals[:-1]) / squares + 1 / n
    return squares / (n - 1) * _inflation(autocorrelation, periods)


def dispersion_under_permutation(counts: Floats, period_totals: Floats) -> float:
    """Give the groups' mean dispersion, against shuffling all the events among the periods.

    Here `counts` has a row for each group. Groups can overlap, and need not hold every event.
    """
    total, group_totals = period_totals.sum(), counts.sum(axis=1)
    shares = period_totals / total
    expected = np.outer(group_totals, shares)
    hypergeometric_variance = expected * np.outer(1 - group_totals / total, 1 - shares)
    squares = (counts - expected) ** 2
    return float((squares.sum(axis=1) / hypergeometric_variance.sum(axis=1)).mean())


@dataclass(frozen=True, eq=False)
class Dispersion:
    """Each group's estimated `factor` φ, which can be under 1, and its degrees of freedom."""

    factor: Floats
    degrees_of_freedom: Floats

    @classmethod
    def poisson(cls, groups: int) -> Self:
        return cls(np.ones(groups), np.full(groups, np.inf))

    @classmethod
    def single(cls, factor: float, degrees_of_freedom: float) -> Self:
        return cls(np.array([factor], np.float64), np.array([degrees_of_freedom], np.float64))

    def followed_by(self, others: Self) -> Self:
        """Give these groups' estimates and then the others'."""
        degrees_of_freedom = np.r_[self.degrees_of_freedom, others.degrees_of_freedom]
        return type(self)(np.r_[self.factor, others.factor], degrees_of_freedom)

    def take(self, groups: slice | list[int]) -> Self:
        return type(self)(self.factor[groups], self.degrees_of_freedom[groups])

    @classmethod
    def around_curve(
        cls, counts: Floats, curve: Floats, design: Floats, successive: Flags, periods: float
    ) -> Self:
        """Estimate it for a sum of so many periods, around each group's share of a fitted curve.

        A group's share may vary with the terms of the `design`, such as season and drift.
        `successive` marks the rows that adjoin the next one, which show the autocorrelation.
        """
        residuals = _residuals(counts, curve, design)
        squares = (residuals**2).sum(axis=0)
        one_period = cls._moderated(squares, len(counts) - design.shape[1], counts.mean(axis=0))
        if periods <= 1 or not squares.any():
            return one_period
        products = (residuals[:-1] * residuals[1:])[successive].sum(axis=0)
        autocorrelation = float((products[squares > 0] / squares[squares > 0]).mean())
        factor = one_period.factor * _inflation(autocorrelation, periods)
        return cls(factor, one_period.degrees_of_freedom)

    @classmethod
    def of_shares(cls, counts: Floats) -> Self | None:
        """Estimate it for the groups' shares of each period's total. That takes two periods."""
        counts = counts[counts.any(axis=1)]
        if len(counts) < 2:
            return None
        totals = counts.sum(axis=1)
        squares = (_residuals(counts, totals, np.ones((len(counts), 1))) ** 2).sum(axis=0)
        estimate = cls._moderated(squares, len(counts) - 1, counts.mean(axis=0))
        # Given the total, a count is binomial, so its variance is less by its own share.
        rest = np.maximum(1 - counts.sum(axis=0) / totals.sum(), 1e-9)
        return cls(estimate.factor / rest, estimate.degrees_of_freedom)

    @classmethod
    def between_zones(cls, now: Floats, before: Floats, history: Self | None) -> Self | None:
        """Estimate it from how the zones' changes differ (after Spiegelhalter 2005).

        The estimate from their `history` stands unless they clearly differ by more, or there is
        none. Few zones cannot show that.
        """
        both = now + before
        if (both > 0).sum() < _FEWEST_FOR_SPREAD or not (now.any() and before.any()):
            return history
        share = now.sum() / both.sum()
        variance = np.maximum(both * share * (1 - share) * (1 - both / both.sum()), _TINY)
        squares = (now - both * share) ** 2 / variance
        means = both * min(share, 1 - share)
        effective_df = _effective_df(1, means)
        if history is None:
            pooled_df = np.full(len(now), max(effective_df.sum() - 2, 1))
            return cls(_mean_dispersion_trend(squares, effective_df, means), pooled_df)
        usual = np.maximum(history.factor, 1)
        ratios = np.minimum(squares / usual, _outlier_limit(effective_df))
        excess = np.average(ratios, weights=effective_df)
        if excess < 1 + _CLEAR_EXCESS * np.sqrt(2 / effective_df.sum()):
            return history
        return cls(usual * excess, np.minimum(history.degrees_of_freedom, effective_df.sum()))

    @classmethod
    def _moderated(cls, squares: Floats, degrees_of_freedom: int, means: Floats) -> Self:
        """Shrink each group's estimate toward that of groups of its size, as far as they agree.

        `squares` is each group's sum of squared Pearson residuals, and `means` its mean count.
        """
        own, present = squares / degrees_of_freedom, means > 0
        if present.sum() < _FEWEST_TO_POOL:
            return cls(own, np.where(present, degrees_of_freedom, np.inf))
        own_df = _effective_df(degrees_of_freedom, means)
        prior = _mean_dispersion_trend(own, own_df, means)
        ratios = np.minimum(own / prior, _outlier_limit(own_df))
        # The method of moments: what sampling does not explain is true variance between groups.
        variance = np.average((ratios - 1) ** 2, weights=own_df**2) / (1 - 2 / present.sum())
        true_variance = max(variance - 2 * own_df.sum() / (own_df**2).sum(), 0)
        is_outlier = ratios * prior < own * (1 - 1e-9)
        prior_df = np.where(is_outlier, 0, 1 / (true_variance / 2 + 2 / own_df.sum()))
        # In a group of a few events, one pair in one period is no sign of a dispersion of its own.
        prior_df = np.where(own_df < 1, np.maximum(prior_df, own_df.sum() / 2), prior_df)
        return cls((prior_df * prior + own_df * own) / (prior_df + own_df), prior_df + own_df)


def _inflation(autocorrelation: float, periods: float) -> float:
    """Give the factor by which a positive autocorrelation raises the variance of a sum."""
    return 1 + 2 * max(autocorrelation, 0) * (1 - 1 / periods)


def _residuals(counts: Floats, curve: Floats, design: Floats) -> Floats:
    """Give Pearson residuals around each group's share of a curve, less what the design fits."""
    expected = np.outer(curve, counts.sum(axis=0) / curve.sum())
    residuals = (counts - expected) / np.sqrt(np.maximum(expected, _TINY))
    basis = np.linalg.qr(design * np.sqrt(curve)[:, np.newaxis])[0]
    return np.asarray(residuals - basis @ (basis.T @ residuals))


def _effective_df(degrees_of_freedom: float, means: Floats) -> Floats:
    """Discount the degrees of freedom of small counts, whose squared residuals have long tails."""
    return degrees_of_freedom * means / (means + _HALF_INFORMATIVE_MEAN)


def _outlier_limit(degrees_of_freedom: Floats) -> Floats:
    """Give how many times its true value an estimate can be by chance: a quantile of χ² / df."""
    from scipy.special import chdtri  # Slow to import.

    floored = np.maximum(degrees_of_freedom, 0.2)
    return np.asarray(chdtri(floored, _OUTLIER_TAIL) / floored)


def _mean_dispersion_trend(estimates: Floats, degrees_of_freedom: Floats, means: Floats) -> Floats:
    """Fit φ = a + b × mean to the groups' estimates, by reweighted least squares with a, b ≥ 0.

    Rows that come in batches give a, and rates that wander give b. Outliers are winsorised.
    With a few groups of one degree of freedom each, the rounds can alternate and never converge.
    """
    from scipy.optimize import nnls  # Slow to import.

    design = np.column_stack([np.ones(len(means)), means])
    limit = _outlier_limit(degrees_of_freedom)
    trend = np.full(len(estimates), max(float(np.median(estimates[means > 0])), 1))
    for _ in range(_REWEIGHTINGS):
        weights = np.sqrt(degrees_of_freedom) / trend
        winsorised = np.minimum(estimates, limit * trend)
        coefficients = nnls(design * weights[:, np.newaxis], winsorised * weights)[0]
        trend = np.maximum(design @ coefficients, 0.01)
    return trend
