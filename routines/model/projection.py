"""Moving coordinates between reference systems."""

import numpy as np
import pyproj

from .arrays import Floats

DEGREES = "EPSG:4326"


def reproject(xy: Floats, source: str, target: str) -> Floats:
    """Transform (x, y) or (longitude, latitude) rows. One that has no image becomes infinite."""
    if source == target or not len(xy):
        return xy
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))
