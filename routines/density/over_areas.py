"""Spreading each polygon's weight evenly over its part of the study area."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import shapely

from ..model.arrays import Floats, Objects
from ..model.contract.runtime import Runtime
from ..model.data.locations import Locations, merge_stacked, sum_by, weigh
from ..model.data.polygons import parts_inside, polygonal_part, shares_inside
from ..model.data.rows import Points
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Number, Part
from ..model.text.messages import say
from .engine.pieces import Pieces, cut_up
from .selectors.sample import Sample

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
            raise DataError(
                "The polygons overlap too much to be spread over so fine a grid.",
                "Use a wider bandwidth and larger cells, or put them at their centroids.",
            )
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
        merged = merge_stacked(
            np.vstack([self.centroids, pieces.xy]),
            np.r_[np.zeros(rows), weights[pieces.owners] * shares],
        )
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
        warnings.append(
            say(
                "{n:# polygon lies|# polygons lie} partly or wholly outside the study area. What "
                "is outside is left out[: {share} of all the weight].",
                n=Number(int((shares < 1).sum())),
                share=Part(lost, total) if lost else None,
            )
        )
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
