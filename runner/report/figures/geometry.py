"""Geometry that maps need: a shape's middle, boxes, and what lies in a frame."""

import math
from dataclasses import replace

import numpy as np
import shapely

from ....routines.model.arrays import Bounds, Flags, Floats, Objects
from ....routines.model.data.grid import Grid
from ....routines.model.data.polygons import inner_points

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def middles_of(shapes: Objects) -> Floats:
    """Give a point inside each shape. Of a line it is halfway along, clear of other streets."""
    lines, shapes = np.isin(shapely.get_type_id(shapes), _LINES), shapes.copy()
    shapes[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    return inner_points(shapes)


def may_show(shapes: Objects, frame: shapely.Geometry) -> Flags:
    """Tell which shapes' bounds meet the frame's. Leaving the rest out makes a zoomed map quick."""
    low, high = np.reshape(frame.bounds, (2, 2))
    boxes = shapely.bounds(shapes).reshape(-1, 4)
    return np.asarray(((boxes[:, :2] <= high) & (boxes[:, 2:] >= low)).all(axis=1))


def boxes_around(centres: Floats, size: Floats) -> Objects:
    """Give a rectangle of this width and height around each centre."""
    return np.asarray(shapely.box(*(centres - size / 2).T, *(centres + size / 2).T))


def cells_within(grid: Grid, bounds: Bounds) -> tuple[Grid, tuple[slice, slice]]:
    """Give the part of a grid that covers the bounds with a cell to spare, and its slices."""
    columns, rows = grid.in_cells(np.reshape(bounds, (2, 2)))

    def span(first: float, last: float, length: int) -> slice:
        start = min(max(math.floor(first), 0), length - 1)
        return slice(start, min(max(math.ceil(last) + 1, start + 1), length))

    down, across = span(rows[1], rows[0], grid.rows), span(columns[0], columns[1], grid.columns)
    part = replace(
        grid,
        west=grid.west + across.start * grid.cell_size,
        north=grid.north - down.start * grid.cell_size,
        columns=across.stop - across.start,
        rows=down.stop - down.start,
    )
    return part, (down, across)
