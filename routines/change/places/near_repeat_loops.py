"""The compiled loop of `near_repeat`."""

import numpy as np
from numpy.typing import NDArray

from ...model.arrays import Integers
from ...model.compiled import compiled


@compiled
def count_sooner(
    dates: NDArray[np.int32],
    pairs: tuple[Integers, Integers, Integers],
    limits: NDArray[np.int32],
    counts: NDArray[np.int32],
) -> None:
    """Count by ring, limit and shuffle the pairs that are fewer days apart than the limit.

    `dates` has a column for each shuffle, so that the processor does several at once.
    """
    first, second, rings = pairs
    for pair in range(len(first)):
        one, other, ring = np.uint32(first[pair]), np.uint32(second[pair]), np.uint32(rings[pair])
        for band in range(len(limits)):
            limit = limits[band]
            for shuffle in range(dates.shape[1]):
                gap = np.int32(dates[one, shuffle] - dates[other, shuffle])
                counts[ring, band, shuffle] += max(gap, np.int32(-gap)) < limit
