"""Waiting out a virus scanner, indexer or OneDrive, which lock each new file for a moment."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

PATIENCE_SECONDS = 8.0
# Windows' codes for a folder whose files are still being deleted, and for a file mapped to memory.
_BUSY_ON_WINDOWS = (145, 1224)

_Value = TypeVar("_Value")


def patiently(action: Callable[..., _Value], *arguments: object) -> _Value:
    """Call `action`, and again for some seconds while a lock may be what stops it."""
    deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.02
    while True:
        try:
            return action(*arguments)
        except OSError as error:
            if not _may_be_a_lock(error) or time.monotonic() >= deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.5)


def _may_be_a_lock(error: OSError) -> bool:
    return (
        isinstance(error, PermissionError)
        or error.errno == errno.EBUSY
        or getattr(error, "winerror", None) in _BUSY_ON_WINDOWS
    )
