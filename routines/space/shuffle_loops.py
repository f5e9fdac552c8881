"""A compiled shuffle, which gives what `Generator.permutation` would in a third of the time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Integers
from ..model.compiled import compiled


def permutations(randoms: Sequence[np.random.Generator], values: Integers) -> Integers:
    """Give the values in a row for each fresh generator, in its random order."""
    rows = np.empty((len(randoms), len(values)), dtype=np.int64)
    for random, row in zip(randoms, rows, strict=True):
        row[:], last = values, len(values) - 1
        while last > 0:
            # A swap takes under one and a half draws on average, and a raw number is two draws.
            draws = random.bit_generator.random_raw(last * 3 // 4 + 16).view(np.uint32)
            last = _swap_down(row, last, draws)
    return rows


@compiled
def _swap_down(row: Integers, last: int, draws: NDArray[np.uint32]) -> int:
    """Go on with Fisher and Yates's shuffle until the draws run out. Give the place reached.

    A draw that is too high swaps a place with itself, which costs less than a branch.
    """
    at, used = np.uint64(last), np.uint64(0)
    while at and used < len(draws):
        mask = np.uint64(1)
        while mask < at:
            mask += mask + np.uint64(1)
        while at > mask >> np.uint64(1) and used < np.uint64(len(draws)):
            drawn = draws[used] & mask
            other = min(drawn, at)
            row[at], row[other] = row[other], row[at]
            at, used = at - np.uint64(drawn <= at), used + np.uint64(1)
    return np.int64(at).item()
