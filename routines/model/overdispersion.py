"""How many times the Poisson variance counts swing by, and how well that is known.

Counts come as a row for each period and a column for each group.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Flags, Floats

# Fewer groups than these say too little about one another: over time, and in one comparison.
_FEWEST_TO_POOL, _FEWEST_FOR_SPREAD = 5, 8
# A swing that is rarer than this among the others' is the group's own, and counts only so far.
_OUTLYING = 0.005


@dataclass(frozen=True, eq=False)
class Swings:
    """Each group's estimated dispersion, which can be under 1, and its degrees of freedom."""

    dispersion: Floats
    freedom: Floats

    @classmethod
    def poisson(cls, groups: int) -> Self:
        return cls(np.ones(groups), np.full(groups, np.inf))

    @classmethod
    def joined(cls, first: Self, second: Self) -> Self:
        return cls(np.r_[first.dispersion, second.dispersion], np.r_[first.freedom, second.freedom])

    def take(self, rows: slice | list[int]) -> Self:
        return type(self)(self.dispersion[rows], self.freedom[rows])

    @classmethod
    def around(
        cls, counts: Floats, curve: Floats, terms: Floats, in_a_row: Flags | None, periods: float
    ) -> Self:
        """Measure around each group's share of a curve. Its share may vary with the `terms`.

        The swings are for a sum of so many `periods`. `in_a_row` marks the rows next to the
        following one, whose likeness adds to that.
        """
        expected = np.outer(curve, counts.sum(axis=0) / curve.sum())
        residuals = (counts - expected) / np.sqrt(np.maximum(expected, 1e-300))
        basis = np.linalg.qr(terms * np.sqrt(curve)[:, np.newaxis])[0]
        residuals -= basis @ (basis.T @ residuals)
        freedom = len(counts) - terms.shape[1]
        squares = (residuals**2).sum(axis=0)
        swings = cls._shrunk(squares / freedom, freedom, counts.mean(axis=0))
        if in_a_row is None or periods <= 1 or not squares.any():
            return swings
        products = (residuals[:-1] * residuals[1:])[in_a_row].sum(axis=0)
        likeness = max(float((products[squares > 0] / squares[squares > 0]).mean()), 0)
        return cls(swings.dispersion * (1 + 2 * likeness * (1 - 1 / periods)), swings.freedom)

    @classmethod
    def of_shares(cls, counts: Floats) -> Self | None:
        """Measure how the groups' shares of their total swing."""
        counts = counts[counts.any(axis=1)]
        if len(counts) < 2:
            return None
        totals = counts.sum(axis=1)
        swings = cls.around(counts, totals, np.ones((len(counts), 1)), None, 1)
        rest = np.maximum(1 - counts.sum(axis=0) / totals.sum(), 1e-9)
        return cls(swings.dispersion / rest, swings.freedom)

    @classmethod
    def _shrunk(cls, own: Floats, freedom: int, means: Floats) -> Self:
        """Move each group's swing toward that of others its size, as far as they are alike."""
        present = means > 0
        if present.sum() < _FEWEST_TO_POOL:
            return cls(own, np.where(present, freedom, np.inf))
        worth = _worth(freedom, means)
        common, ratios = _common(own, worth, means)
        variety = np.average((ratios - 1) ** 2, weights=worth**2) / (1 - 2 / present.sum())
        unlike = max(variety - 2 * worth.sum() / (worth**2).sum(), 0)
        prior = np.where(ratios * common < own * (1 - 1e-9), 0, 1 / (unlike / 2 + 2 / worth.sum()))
        # In a group of a few events, one pair in one period is no sign of a swing of its own.
        prior = np.where(worth < 1, np.maximum(prior, worth.sum() / 2), prior)
        return cls((prior * common + worth * own) / (prior + worth), prior + worth)

    def with_spread(self, now: Floats, before: Floats, known: bool) -> Self | None:
        """Go by how the groups' changes differ: if they clearly differ more, or nothing is `known`.

        Give None if these swings stand.
        """
        both = now + before
        if (both > 0).sum() < _FEWEST_FOR_SPREAD or not (now.any() and before.any()):
            return None
        share = now.sum() / both.sum()
        rest = np.maximum(both * share * (1 - share) * (1 - both / both.sum()), 1e-300)
        squares = (now - both * share) ** 2 / rest
        means = both * min(share, 1 - share)
        worth = _worth(1, means)
        if not known:
            freedom = max(worth.sum() - 2, 1)
            return type(self)(_common(squares, worth, means)[0], np.full(len(now), freedom))
        usual = np.maximum(self.dispersion, 1)
        excess = np.average(np.minimum(squares / usual, _limit(worth)), weights=worth)
        if excess < 1 + 2.5 * np.sqrt(2 / worth.sum()):
            return None
        return type(self)(usual * excess, np.minimum(self.freedom, worth.sum()))


def _worth(freedom: float, means: Floats) -> Floats:
    """Small counts have long tails, so their squares are worth fewer degrees of freedom."""
    return freedom * means / (means + 3)


def _limit(worth: Floats) -> Floats:
    from scipy.special import chdtri  # Slow to import.

    freedom = np.maximum(worth, 0.2)
    return np.asarray(chdtri(freedom, _OUTLYING) / freedom)


def _common(own: Floats, worth: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Fit a + b × mean: rows that come in batches give a, and rates that wander give b.

    Also give each group's own swing over that, with the outlying ones cut back.
    """
    from scipy.optimize import nnls

    terms, limit = np.column_stack([np.ones(len(means)), means]), _limit(worth)
    common = np.full(len(own), max(float(np.median(own[means > 0])), 1))
    for _ in range(20):
        weights = np.sqrt(worth) / common
        fit = nnls(terms * weights[:, np.newaxis], np.minimum(own, limit * common) * weights)[0]
        common = np.maximum(terms @ fit, 0.01)
    return common, np.minimum(own / common, limit)
