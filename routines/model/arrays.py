"""Names for the array types in use."""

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


def whole_rows(flags: Flags) -> Flags:
    """Mark the rows in which every flag is set. NumPy's own `all` is slow along short rows."""
    whole = np.ones(len(flags), dtype=bool)
    for column in flags.T:
        whole &= column
    return whole
