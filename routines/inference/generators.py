"""The replicates' random generators, each the same as `default_rng([seed, number])`.

NumPy takes longer to stir one seed than to shuffle a thousand zones, so here a block of replicates
is stirred at once, by the same steps (O'Neill's `seed_seq`, as in NumPy's `SeedSequence`).
"""

import itertools
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

_Words: TypeAlias = NDArray[np.uint32]

_BLOCK = 1024
_POOL = 4


def generators(seed: int, numbers: Iterable[int]) -> list[np.random.Generator]:
    if not 0 <= seed < 2**64:  # A longer one does not fit in the pool.
        return [np.random.default_rng([seed, number]) for number in numbers]
    starts: Iterable[Any] = (_Start(_states(seed, n // _BLOCK)[n % _BLOCK]) for n in numbers)
    return [np.random.Generator(np.random.PCG64(start)) for start in starts]


class _Start(ISeedSequence):
    def __init__(self, state: NDArray[np.uint64]) -> None:
        self._state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return self._state


class _Hash:
    def __init__(self, constant: int, step: int) -> None:
        self._constant, self._step = constant, step

    def __call__(self, words: _Words) -> _Words:
        words = words ^ np.uint32(self._constant)
        self._constant = self._constant * self._step % 2**32
        return _folded(words * np.uint32(self._constant))


def _folded(words: _Words) -> _Words:
    return words ^ (words >> np.uint32(16))


@lru_cache(maxsize=32)
def _states(seed: int, block: int) -> NDArray[np.uint64]:
    """Give a row of four words for each replicate of a block."""
    of_seed = [seed % 2**32, seed >> 32] if seed >> 32 else [seed]
    given = np.zeros((_POOL, _BLOCK), dtype=np.uint32)
    given[: len(of_seed)].T[:] = of_seed
    given[len(of_seed)] = block * _BLOCK + np.arange(_BLOCK)
    going_in, going_out = _Hash(0x43B0D7E5, 0x931E8875), _Hash(0x8B51F9DD, 0x58F38DED)
    pool = [going_in(words) for words in given]
    for source, target in itertools.permutations(range(_POOL), 2):
        mixed = pool[target] * np.uint32(0xCA01F9DD)
        pool[target] = _folded(mixed - going_in(pool[source]) * np.uint32(0x4973F715))
    halves = np.column_stack([going_out(words) for words in pool * 2]).astype(np.uint64)
    return halves[:, ::2] | (halves[:, 1::2] << np.uint64(32))
