"""A quick test that rules out most circles of a prospective scan.

The windows are put in eight groups. A group can only hold a winner if the count in its longest
window reaches the least that any of its windows needs. The eight counts are fields of two 64-bit
words, so two additions keep them all. With a head start, a field's top bit shows it has enough.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Flags, Integers

Words: TypeAlias = NDArray[np.uint64]
Bands: TypeAlias = NDArray[np.uint16]
SieveParts: TypeAlias = tuple[Words, Words, Bands]

# A circle with so many recent events would overflow a field, and always passes.
FULL = 2**15
TOP_BITS = np.uint64(0x8000_8000_8000_8000)
_GROUPS = 8


def sieve_for(to_beat: Integers, bands: Bands) -> SieveParts:
    """Pack the counts that a circle needs into the sieve's words.

    Give what an event of each age adds, the head starts by level and band, and the bands.
    """
    windows = to_beat.shape[-1]
    # Short windows differ most from one another, so their groups are smaller.
    stops = np.ceil(windows * (np.arange(1, _GROUPS + 1) / _GROUPS) ** 1.6).astype(np.int64)
    firsts = np.minimum(np.r_[0, stops[:-1]], stops - 1)
    least = [to_beat[..., a:b].min(axis=-1) for a, b in zip(firsts, stops, strict=True)]
    of_age = _packed(np.arange(windows)[:, np.newaxis] < stops)
    head_starts = _packed(np.maximum(FULL - np.stack(least, axis=-1), 0))
    return of_age, head_starts, bands


def _packed(fields: Integers | Flags) -> Words:
    """Pack each four 16-bit fields along the last axis into one 64-bit word."""
    return np.ascontiguousarray(fields, dtype=np.uint16).view(np.uint64)
