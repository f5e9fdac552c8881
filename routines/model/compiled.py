"""The one way that loops are compiled. Import this only from modules that are loaded on demand."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Release the GIL, so that threads help, and allow no reordering of sums."""
    return cast("_Function", numba.njit(nogil=True, cache=True, error_model="numpy")(function))
