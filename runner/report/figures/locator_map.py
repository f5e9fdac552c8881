"""The small map in a close-up's corner that shows where in the study area it is."""

import numpy as np
import shapely

from ....routines.model.arrays import Floats
from ...outputs.palette import ACCENT, FAINT, INK, LAND
from .canvas import Canvas
from .label_placement import LabelSpace

_INCHES, _MARGIN = 1.15, 0.06
_ROADS = 80


def add_locator(canvas: Canvas, space: LabelSpace) -> None:
    """Draw the study area at the top left, with its main roads and a mark at the close-up."""
    outline = canvas.view.study.outline
    low, high = np.reshape(shapely.total_bounds([outline, canvas.frame]), (2, 2))
    scale = _INCHES / (high - low).max()
    size = (high - low) * scale + 2 * _MARGIN
    corner = np.array([_MARGIN, space.frame.bounds[3] - _MARGIN - size[1]])

    def to_inset(xy: Floats) -> Floats:
        return canvas.from_inches(corner + _MARGIN + (xy - low) * scale)

    space.labels.append(box := shapely.box(*corner, *corner + size))
    for shape, fill, edge in (
        (shapely.transform(box, canvas.from_inches), "white", INK),
        (shapely.transform(outline, to_inset), LAND, FAINT),
        (shapely.transform(canvas.frame, to_inset), "none", ACCENT),
    ):
        if shape.area:
            canvas.fill(np.array([shape]), fill, edgecolors=edge, linewidths=0.6, zorder=10)
    roads = shapely.clip_by_rect(canvas.view.context.streets.geometry[:_ROADS], *low, *high)
    canvas.trace(shapely.transform(roads, to_inset), colors=FAINT, linewidths=0.25, zorder=10.5)
    x, y = to_inset(shapely.get_coordinates(canvas.frame.centroid)).T
    canvas.axes.scatter(x, y, 22, ACCENT, edgecolors="white", linewidths=0.5, zorder=11)
