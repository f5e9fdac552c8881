"""The permutation test of a zone's neighbours, worked out in full instead of by shuffling."""

import math

import numpy as np

from ..model.arrays import Floats, Integers

_MOST_NEIGHBORS = 64
# Values are rounded to at most so many steps, and to fewer where that would be more work.
_MOST_STEPS, _MOST_WORK = 20_000, 3e8
# Smaller tails are lost in the transform's rounding.
_LEAST_P = 1e-10


def can_be_exact(most_neighbors: int, zones: int) -> bool:
    """Whether `exact_p` is precise: its alternating sums lose digits with many neighbours."""
    return 0 < most_neighbors <= _MOST_NEIGHBORS and (zones <= 16 or most_neighbors <= zones / 3)


def as_steps(values: Floats, most_neighbors: int) -> Integers:
    """Give whole numbers from 0 that stand for the values. Small counts stay as they are."""
    steps, above = min(_MOST_STEPS, int(_MOST_WORK / most_neighbors**3)), values - values.min()
    if above.max() > steps or (above != np.rint(above)).any():
        above = above * (steps / above.max())
    return np.asarray(np.rint(above), dtype=np.int64)


def exact_p(steps: Integers, neighbors: Integers, sums: Integers) -> Floats:
    """Give the two-sided chance of each zone's sum, had its neighbours been any of the others."""
    n, most = len(steps), int(neighbors.max())
    below = _chances_below(steps, most)

    def under(limits: Integers) -> Floats:
        """Give the chance of a sum under each limit, less draws that hold the zone itself."""
        chance, weight = np.zeros(n), n / (n - neighbors)  # By inclusion and exclusion.
        for own in range(most + 1):
            drawn = np.maximum(neighbors - own, 0)
            chance += weight * below[drawn, np.clip(limits - own * steps, 0, below.shape[1] - 1)]
            weight = weight * -drawn / (n - drawn + 1)
        return chance

    tail = np.minimum(under(sums + 1), 1 - under(sums))
    return np.asarray(np.clip(2 * tail, _LEAST_P, 1).round(11))


def _chances_below(steps: Integers, most: int) -> Floats:
    """Give in row k and column s the chance that k values, drawn once each, add up to under s.

    The transform of their sum is an elementary symmetric mean of the values' own transforms, and
    Newton's identities give it from those of the values' multiples.
    """
    from scipy.fft import irfft, next_fast_len, rfft  # Slow to import.

    n, size = len(steps), next_fast_len(most * int(steps.max()) + 1, real=True)
    powers = [rfft(np.bincount(steps * j, minlength=size)) for j in range(most + 1)]
    means = [np.ones(size // 2 + 1, dtype=np.complex128)]
    for k in range(1, most + 1):
        terms = (
            (-1) ** (j - 1) * math.comb(n, k - j) / (k * math.comb(n, k)) * means[k - j] * powers[j]
            for j in range(1, k + 1)
        )
        means.append(sum(terms, np.zeros_like(means[0])))
    running = np.cumsum(irfft(np.array(means), size), axis=1)
    return np.asarray(np.pad(running, ((0, 0), (1, 0))), dtype=np.float64)
