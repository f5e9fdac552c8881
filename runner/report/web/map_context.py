"""The context as data for the interactive map."""

from typing import Any

import numpy as np
import shapely

from ....routines.model.data.study import Study
from ..figures.context import Context, Features
from .map_layers import to_web

_STEPS_PER_UNIT = 100_000
# A vertex takes about eight bytes.
_MOST_VERTICES = 500_000
_TOLERANCES_IN_METRES = (1, 2, 4, 8, 16, 32)


def web_context(context: Context, study: Study) -> dict[str, Any]:
    """Give the streets, areas and places, simplified until they are light enough to send."""
    kinds = {"streets": context.streets, "areas": context.areas, "places": context.places}
    for metres in _TOLERANCES_IN_METRES:
        tolerance = metres / study.metres_per_unit
        simple = {
            kind: Features(shapely.simplify(found.geometry, tolerance), found.names)
            for kind, found in kinds.items()
        }
        vertices = sum(shapely.get_num_coordinates(f.geometry).sum() for f in simple.values())
        if vertices <= _MOST_VERTICES:
            break
    packed = {kind: _delta_encoded(found, study) for kind, found in simple.items()}
    return packed | {"steps": _STEPS_PER_UNIT}


def _delta_encoded(features: Features, study: Study) -> list[list[Any]]:
    """Give each line, ring or point as its name, its first x and y, and the steps from there."""
    shapes = features.geometry
    edges = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    parts, rows = shapely.get_parts(edges, return_index=True)
    if not len(parts):
        return []
    xy = np.rint(to_web(shapely.get_coordinates(parts), study) * _STEPS_PER_UNIT).astype(np.int64)
    counts = shapely.get_num_coordinates(parts)
    starts, steps = np.cumsum(counts) - counts, np.diff(xy, axis=0, prepend=0)
    steps[starts] = xy[starts]
    # Of an area with holes or islands, only the first ring is named.
    first = np.diff(rows, prepend=-1) > 0
    return [
        [features.names[row] if named else "", *own.ravel().tolist()]
        for row, named, own in zip(rows, first, np.split(steps, starts[1:]), strict=True)
    ]
