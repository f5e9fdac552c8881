"""Drawing a map's context, with as much of it as the scale has room for."""

import numpy as np
import shapely
from matplotlib.axes import Axes

from ....routines.model.arrays import Integers, Objects
from ...outputs.palette import LANDMARK, LANDMARK_FILL, STREET
from .context import Context
from .geometry import may_show
from .primitives import draw_outlines, draw_polygons

# Inches of street to the square inch: all that are drawn, and those drawn as main roads.
_INK, _MAIN_INK = 11, 2.5
_LEAST_SQUARE_INCHES = 0.003
_MOST_PLACES = 300
# Up to so many metres to the inch, streets have a wide casing, and a narrow one.
_BLOCKS, _DISTRICT = 300, 1200


def draw_context(axes: Axes, context: Context, frame: shapely.Geometry, per_inch: float) -> None:
    """Draw streets and landmarks over the colours and under the marks. `per_inch` is the scale."""
    if not context.layers:
        return
    areas = context.areas.geometry[areas_in_view(context, frame, per_inch)]
    draw_polygons(axes, areas, facecolors=LANDMARK_FILL, zorder=0.5)
    draw_outlines(axes, areas, colors=LANDMARK, linewidths=0.5, zorder=1.4)
    _, streets, main = streets_in_view(context, frame, per_inch)
    for shapes, width in ((streets[main:], 0.3), (streets[:main], 0.55)):
        for color, points, alpha, zorder in _street_styles(
            width, per_inch * context.metres_per_unit
        ):
            draw_outlines(axes, shapes, colors=color, linewidths=points, alpha=alpha, zorder=zorder)
    if len(rows := places_in_view(context, frame)):
        x, y = shapely.get_coordinates(context.places.geometry[rows]).T
        axes.scatter(x, y, 14, LANDMARK, marker="s", edgecolors="white", linewidths=0.5, zorder=3.5)


def _street_styles(width: float, metres_per_inch: float) -> list[tuple[str, float, float, float]]:
    """Give the colour, width, opacity and z-order of each line that a street is drawn with.

    Close up it is white in a dark casing, so that one of the two shows on any fill.
    """
    if metres_per_inch > _DISTRICT:
        return [(STREET, width, 0.6, 1.5)]
    inner = 2.6 * width + 0.5 if metres_per_inch <= _BLOCKS else width + 0.3
    return [(STREET, inner + 0.8, 0.75, 1.5), ("white", inner, 0.9, 1.6)]


def streets_in_view(
    context: Context, frame: shapely.Geometry, per_inch: float
) -> tuple[Integers, Objects, int]:
    """Give the rows to draw, their parts in the frame, and how many of the first are main roads."""
    rows = np.flatnonzero(may_show(context.streets.geometry, frame))
    parts = shapely.clip_by_rect(context.streets.geometry[rows], *frame.bounds)
    seen = ~shapely.is_empty(parts)
    rows, parts = rows[seen], parts[seen]
    lengths = shapely.length(parts)
    ink = (np.cumsum(lengths) - lengths) * per_inch / frame.area
    return rows[ink < _INK], parts[ink < _INK], int((ink < _MAIN_INK).sum())


def areas_in_view(context: Context, frame: shapely.Geometry, per_inch: float) -> Integers:
    """Give the rows of the areas in the frame that are large enough to see."""
    rows = np.flatnonzero(may_show(context.areas.geometry, frame))
    square_inches = shapely.area(context.areas.geometry[rows]) / per_inch**2
    return np.asarray(rows[square_inches > _LEAST_SQUARE_INCHES])


def places_in_view(context: Context, frame: shapely.Geometry) -> Integers:
    """Give the rows of the places in the frame: all or none, since a part would mislead."""
    rows = np.flatnonzero(may_show(context.places.geometry, frame))
    return rows if len(rows) <= _MOST_PLACES else rows[:0]
