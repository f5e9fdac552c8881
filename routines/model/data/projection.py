"""Moving coordinates between reference systems."""

import contextlib
from dataclasses import dataclass

import numpy as np
import pyproj

from ..arrays import Floats

DEGREES = "EPSG:4326"


def reproject(xy: Floats, source: str, target: str) -> Floats:
    """Transform (x, y) or (longitude, latitude) rows. One that cannot be moved is infinite."""
    if source == target or not len(xy):
        return xy
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))


@dataclass(frozen=True)
class Operation:
    """A way between two systems, and its accuracy in metres if that is known.

    A `ballpark` one takes two datums for the same, for want of anything better.
    """

    name: str
    accuracy_m: float | None
    ballpark: bool


def operations(xy: Floats, source: str, target: str) -> list[Operation]:
    """Give the operations that `reproject` uses for a few positions; it chooses for each."""
    if source == target:
        return []
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    found = set()
    for x, y in xy.tolist():
        if not np.isfinite(transformer.transform(x, y)).all():
            continue
        used = transformer
        # Where there is no choice, none is recorded.
        with contextlib.suppress(pyproj.exceptions.ProjError):
            used = transformer.get_last_used_operation()
        steps = [step for step in used.description.split(" + ") if "axis order" not in step]
        name = " + ".join(steps) or "none"
        accuracy = used.accuracy if used.accuracy >= 0 else None
        found.add(Operation(name, accuracy, "ballpark" in name.lower()))
    return sorted(found, key=lambda operation: operation.name)
