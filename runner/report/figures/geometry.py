"""The point that stands for a shape."""

import numpy as np
import shapely

from ....routines.model.arrays import Floats, Objects
from ....routines.model.data.polygons import inner_points

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def middles_of(shapes: Objects) -> Floats:
    """Go halfway along a line. Its inner point can be an end, where other streets meet it."""
    lines, shapes = np.isin(shapely.get_type_id(shapes), _LINES), shapes.copy()
    shapes[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    return inner_points(shapes)
