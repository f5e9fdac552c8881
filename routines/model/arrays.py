"""Names for the array types in use."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]
Times: TypeAlias = NDArray[np.datetime64]
Bounds: TypeAlias = tuple[float, float, float, float]


def whole_rows(flags: Flags) -> Flags:
    """Mark the rows in which every flag is set. NumPy's own `all` is slow along short rows."""
    whole = np.ones(len(flags), dtype=bool)
    for column in flags.T:
        whole &= column
    return whole
