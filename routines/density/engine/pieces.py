"""Polygons cut along a square lattice, so that a kernel can be integrated over them."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...model.arrays import Floats, Integers, Objects, repeat_with_position

# A piece under this share of a square is rounding error.
_LEAST_AREA = 1e-9


@dataclass(frozen=True, eq=False)
class Pieces:
    """Each piece's centroid and area, and the index of the polygon that it is of."""

    xy: Floats
    areas: Floats
    owners: Integers


def cut_up(shapes: Objects, origin: tuple[float, float], side: float) -> Pieces:
    """Give the exact part of each polygon in each square.

    By Green's theorem, a part's area and moments are sums over the polygon's sides: those within
    its square, and those to the east in the same row.
    """
    start, end, owners = _sides_in_squares(shapes, origin, side)
    if not len(owners):
        return Pieces(np.empty((0, 2)), np.empty(0), owners)
    corners = np.floor((start + end) / 2)
    order = np.lexsort((corners[:, 0], corners[:, 1], owners))
    corners, owners = corners[order], owners[order]
    (u0, v0), (u1, v1) = (start[order] - corners).T, (end[order] - corners).T
    is_new = np.r_[True, (np.diff(owners) != 0) | np.diff(corners, axis=0).any(axis=1)]
    firsts = np.flatnonzero(is_new)
    corners, owners = corners[firsts], owners[firsts]

    def own_sides(mean: Floats | float) -> Floats:
        return np.asarray(np.add.reduceat(mean * (v1 - v0), firsts))

    def sides_to_the_east(mean: Floats | float) -> Floats:
        # Rings are closed, so a whole row adds up to nothing.
        return -np.cumsum(own_sides(mean))

    cover = sides_to_the_east(1.0)
    areas = own_sides((u0 + u1) / 2) + cover
    across = own_sides((u0 * u0 + u0 * u1 + u1 * u1) / 6) + cover / 2
    up = own_sides((2 * u0 * v0 + u0 * v1 + u1 * v0 + 2 * u1 * v1) / 6) + sides_to_the_east(
        (v0 + v1) / 2
    )
    cut = areas > _LEAST_AREA
    centroids = corners[cut] + np.clip(np.column_stack([across, up])[cut] / areas[cut, None], 0, 1)

    # Between two squares that sides pass through, all squares are inside or none is.
    gaps = np.where(cover[:-1] > 0.5, np.diff(corners[:, 0]) - 1, 0).astype(np.int64)
    before, step = repeat_with_position(gaps)
    whole = corners[before] + 0.5
    whole[:, 0] += step + 1
    return Pieces(
        np.vstack([centroids, whole]) * side + origin,
        np.r_[areas[cut], np.ones(len(whole))] * side**2,
        np.r_[owners[cut], owners[before]],
    )


def _sides_in_squares(
    shapes: Objects, origin: tuple[float, float], side: float
) -> tuple[Floats, Floats, Integers]:
    """Split the sides at the lattice's lines; give their ends, in squares, and their polygons."""
    parts, of_part = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
    rings, of_ring = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    points, joined = (points - origin) / side, ring[:-1] == ring[1:]
    start, end = points[:-1][joined], points[1:][joined]
    owners = of_part[of_ring[ring[:-1][joined]]]
    for axis in (0, 1):
        rising = end[:, axis] >= start[:, axis]
        low, high = np.sort([start[:, axis], end[:, axis]], axis=0)
        lines = np.maximum(np.ceil(high) - np.floor(low) - 1, 0).astype(np.int64)
        of, step = repeat_with_position(lines + 1)
        start, end, owners, later = start[of], end[of], owners[of], np.flatnonzero(step)
        line = np.where(rising[of], np.floor(low)[of] + step, np.ceil(high)[of] - step)[later]
        along = end[later] - start[later]
        crossing = start[later] + along * ((line - start[later, axis]) / along[:, axis])[:, None]
        crossing[:, axis] = line
        start[later] = end[later - 1] = crossing
    return start, end, owners.astype(np.int64)
