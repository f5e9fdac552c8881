"""The one way that loops are compiled. Import this only from modules that are loaded on demand."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Release the GIL, so that threads help, and allow no reordering of sums."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast("_Function", numba.njit(cache=True, **options)(function))
    except RuntimeError:  # There is nowhere to keep compiled code, so each run compiles its own.
        return cast("_Function", numba.njit(**options)(function))
