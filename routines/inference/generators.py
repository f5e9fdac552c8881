"""The replicates' random generators, each the same as `default_rng([seed, number])`.

NumPy takes longer to stir a seed than to shuffle a thousand zones. A step has the same seeds in
every report of a batch, so the stirred ones are kept.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

_BLOCK = 64


class _Stirred(ISeedSequence):
    """The four words that PCG64 asks a seed for."""

    def __init__(self, entropy: NDArray[np.uint32]) -> None:
        self._words = np.random.SeedSequence(entropy).generate_state(4, np.uint64)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._words


def generators(seed: int, numbers: Iterable[int]) -> list[np.random.Generator]:
    seed = int(seed)
    seeds: Iterable[Any] = (_block(seed, number // _BLOCK)[number % _BLOCK] for number in numbers)
    return [np.random.Generator(np.random.PCG64(stirred)) for stirred in seeds]


@lru_cache(maxsize=512)
def _block(seed: int, block: int) -> list[_Stirred]:
    # NumPy would cut the seed into these words too, but anew for each replicate.
    words = [seed >> shift & 0xFFFFFFFF for shift in range(0, max(seed.bit_length(), 1), 32)]
    rows = [[*words, block * _BLOCK + place] for place in range(_BLOCK)]
    return list(map(_Stirred, np.array(rows, dtype=np.uint32)))
