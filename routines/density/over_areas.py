"""Spreading each polygon's weight evenly over its part of the study area."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import shapely

from ..model.arrays import Floats, Integers, Objects, repeat_with_position
from ..model.contract.runtime import Runtime
from ..model.data.locations import Locations, merge_stacked, sum_by, weigh
from ..model.data.polygons import parts_inside, polygonal_part, shares_inside
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Number, Part
from ..model.text.messages import say
from .selectors.sample import Sample

# A piece under this share of a square is rounding error.
_LEAST_AREA = 1e-9
PolygonSpread = Literal["centroid", "area"]

# Borders that two files share seldom agree to the last digit.
_SLIVER = 1e-6
_NOTABLE_LOSS = 1e-3
_PIECES_PER_SIGMA = 4
# Pieces are made smaller than the grid's cells only up to this many.
_MANY_PIECES = 1_000_000
_MOST_PIECES = 50_000_000
# A selector smooths dozens of times, and land far beyond the grid needs little detail.
_FEW_PIECES = 20_000


@dataclass(frozen=True, eq=False)
class Pieces:
    """Polygons cut along a square lattice: each piece's centroid, area and polygon."""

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
    up = own_sides((2 * u0 * v0 + u0 * v1 + u1 * v0 + 2 * u1 * v1) / 6)
    up += sides_to_the_east((v0 + v1) / 2)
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


@dataclass(frozen=True, eq=False)
class Areas:
    """Rows' centroids, and the parts of their polygons that are in the study area."""

    centroids: Floats
    shapes: Objects
    study: Study

    @cached_property
    def area(self) -> float:
        return math.fsum(shapely.area(self.shapes))

    def side_for(self, sigma: float) -> float:
        """Give a size of piece that a kernel of this σ cannot tell from an even spread."""
        grid = self.study.grid
        on_grid = min(self.area, grid.rows * grid.columns * grid.cell_size**2)
        affordable = min(math.sqrt(on_grid / _MANY_PIECES), grid.cell_size)
        wanted = max(sigma, grid.cell_size / 2) / _PIECES_PER_SIGMA
        return max(wanted, affordable)

    def pieces(self, side: float) -> Pieces:
        """Cut the polygons into squares, coarser far from the grid. Row order changes no bit."""
        order = np.argsort(shapely.to_wkb(self.shapes), kind="stable")
        shapes, grid = self.shapes[order], self.study.grid
        coarse = max(math.sqrt(self.area / _FEW_PIECES), side)
        # A kernel that reaches the grid from further away is wide enough for coarse pieces.
        near = shapely.box(*grid.bounds).buffer(8 * coarse, join_style="mitre")
        inner, outer = parts_inside(shapes, near), np.full(len(shapes), shapely.Polygon())
        crossing = ~shapely.covers(near, shapes)
        outer[crossing] = list(map(polygonal_part, shapely.difference(shapes[crossing], near)))
        if shapely.area(inner).sum() / side**2 > _MOST_PIECES:
            cause = "The polygons overlap too much to be spread over so fine a grid."
            fix = "Use a wider bandwidth and larger cells, or put them at their centroids."
            raise DataError(cause, fix)
        origin = grid.west, grid.north
        fine, far = cut_up(inner, origin, side), cut_up(outer, origin, coarse)
        owners = order[np.r_[fine.owners, far.owners]]
        too_small = np.flatnonzero(np.bincount(owners, minlength=len(shapes)) == 0)
        return Pieces(
            np.vstack([fine.xy, far.xy, self.centroids[too_small]]),
            np.r_[fine.areas, far.areas, np.ones(len(too_small))],
            np.r_[owners, too_small],
        )

    def locations(self, weights: Floats, side: float) -> Locations:
        """Put the weights on the pieces. A row is still counted once, at its centroid."""
        pieces, rows = self.pieces(side), len(weights)
        shares = pieces.areas / sum_by(pieces.owners, pieces.areas, rows)[pieces.owners]
        xy = np.vstack([self.centroids, pieces.xy])
        merged = merge_stacked(xy, np.r_[np.zeros(rows), weights[pieces.owners] * shares])
        of_row = merged.of_event[:rows]
        counts = np.bincount(of_row, minlength=len(merged.xy)).astype(np.int64)
        return replace(merged, counts=counts, of_event=of_row)


class AreaSample(Sample):
    """Polygons for a selector: at their centroids, or as a baseline of risk in `pieces`."""

    def __init__(self, areas: Areas, weights: Floats, runtime: Runtime) -> None:
        super().__init__(areas.centroids, weights, areas.study, runtime)
        self._areas, self._of_rows = areas, weights

    @cached_property
    def pieces(self) -> Locations:
        side = max(math.sqrt(self._areas.area / _FEW_PIECES), self.study.grid.cell_size / 2)
        found = self._areas.locations(self._of_rows, side)
        return merge_stacked(found.xy[found.weights > 0], found.weights[found.weights > 0])


def weigh_in_study(
    points: Points, columns: Sequence[str], spread: PolygonSpread, study: Study
) -> tuple[Points, Floats, Areas | None, list[str]]:
    """Give the rows, their weights, their `Areas` if they are spread, and any warnings.

    A polygon that is spread keeps the share of its weight that is in the study area.
    """
    points, weights, warnings = weigh(points, columns)
    if spread == "centroid" or points.shapes is None or not len(points):
        return points, weights, None, warnings
    if study.boundary is None:
        return points, weights, Areas(points.xy, points.shapes, study), warnings
    shapes, shares = points.shapes, shares_inside(points.shapes, study.outline)
    shares[shares < _SLIVER] = 0
    shares[shares > 1 - _SLIVER] = 1
    lost, total = math.fsum(weights * (1 - shares)), math.fsum(weights)
    kept = shares > 0
    if lost > _NOTABLE_LOSS * total or not kept.all():
        warning = say(
            "{n:# polygon lies|# polygons lie} partly or wholly outside the study area. What "
            "is outside is left out[: {share} of all the weight].",
            n=Number(int((shares < 1).sum())),
            share=Part(lost, total) if lost else None,
        )
        warnings.append(warning)
    points, weights, shares = points.take(kept), weights[kept], shares[kept]
    if not len(points):
        return points, weights, None, warnings
    parts = parts_inside(shapes[kept], study.outline)
    centroids, cut = points.xy.copy(), shares < 1
    centroids[cut] = shapely.get_coordinates(shapely.centroid(parts[cut]))
    return replace(points, xy=centroids), weights * shares, Areas(centroids, parts, study), warnings


def sample_of(
    rows: Points, weights: Floats, areas: Areas | None, study: Study, runtime: Runtime
) -> Sample:
    if areas is None:
        return Sample(rows.xy, weights, study, runtime)
    return AreaSample(areas, weights, runtime)
