"""Keeping the events whose time is known."""

import numpy as np
from numpy.typing import NDArray

from .arrays import Times
from .data import Points, Precision
from .errors import DataError
from .phrases import counted


def timed(points: Points, needed: Precision, warnings: list[str]) -> Points:
    """Keep the events whose time is known exactly enough, and count the others."""
    known = times_of(points)[1] >= needed
    lacking = {Precision.CLOCK: "time of day", Precision.DAY: "day of the month"}.get(
        needed, "time"
    )
    if len(points) and not known.any():
        raise DataError(
            f"No event has a {lacking}.", "Add its column to the input's time:.", key="points"
        )
    if not known.all():
        warnings.append(f"Left out {counted(int((~known).sum()), 'event')} with no {lacking}.")
    return points.take(known)


def times_of(points: Points) -> tuple[Times, NDArray[np.int8]]:
    """Give the events' times, and how exact each is."""
    if points.time is None or points.precision is None:
        raise DataError(
            "These points have no time.", "Name the time column with time: on the input."
        )
    return points.time, points.precision
