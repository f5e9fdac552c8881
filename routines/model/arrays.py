"""Names for the array types in use, and a few operations that NumPy lacks."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]
Times: TypeAlias = NDArray[np.datetime64]
Bounds: TypeAlias = tuple[float, float, float, float]


def without_noise(values: ArrayLike) -> Floats:
    """Round to about ten digits before ranking, since machines differ in the last ones.

    >>> without_noise([0.9999999999999994, 1, 1e-30]).tolist()[:2]
    [1.0, 1.0]
    """
    mantissas, exponents = np.frexp(np.asarray(values, dtype=np.float64))
    return np.asarray(np.ldexp(np.rint(mantissas * 2**33) / 2**33, exponents))


def repeat_with_position(counts: Integers) -> tuple[Integers, Integers]:
    """Repeat each index by its count, and number the repeats of each from 0.

    >>> [part.tolist() for part in repeat_with_position(np.array([2, 0, 3]))]
    [[0, 0, 2, 2, 2], [0, 1, 0, 1, 2]]
    """
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def whole_rows(flags: Flags) -> Flags:
    """Mark the rows in which every flag is set. NumPy's own `all` is slow along short rows."""
    whole = np.ones(len(flags), dtype=bool)
    for column in flags.T:
        whole &= column
    return whole
