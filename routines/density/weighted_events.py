"""Weighted events or polygons, prepared for smoothing."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from ..model.arrays import Floats
from ..model.data.locations import Locations, merge_stacked
from ..model.data.rows import Points, counted_points
from ..model.errors import TooFewError
from ..model.text.arguments import Count, Number, Share
from ..model.text.messages import advise, say
from ..space.distance import STRAIGHT
from .bandwidth_forms import Bandwidth, Neighbors
from .engine.kernels import BandwidthMatrix
from .estimation import Estimation, Settled
from .over_areas import Areas, PolygonSpread, sample_of, weigh_in_study
from .selectors.sample import Sample

# Rescaling by more than this changes what the map says about levels, so the reader is told.
_NOTABLE_RESCALING = 1.25
# Adaptive kernels are seldom narrower than this share of the typical one.
_NARROW_MULTIPLE = 0.5


@dataclass(frozen=True, eq=False)
class WeightedEvents:
    """Events with their weights. They are `cropped` if the grid leaves some out.

    Polygons with `areas` stand at their centroids until they are `spread_for` a bandwidth.
    """

    points: Points
    weights: Floats
    locations: Locations
    sample: Sample
    total: float
    cropped: bool
    areas: Areas | None = None
    piece_size: float | None = None

    @classmethod
    def of(
        cls,
        points: Points,
        columns: list[str],
        estimation: Estimation,
        spread: PolygonSpread = "centroid",
        is_baseline: bool = False,
    ) -> Self:
        """Weigh the rows and merge those at one location; warn of any that are off the grid."""
        study = estimation.study
        points, weights, areas, warnings = weigh_in_study(points, columns, spread, study)
        estimation.warnings += warnings
        locations = merge_stacked(points.xy, weights)
        sample = sample_of(points, weights, areas, study, estimation.runtime)
        if areas is None:
            off_grid = int(locations.counts[~study.grid.holds(locations.xy)].sum())
        else:
            bounds = shapely.bounds(areas.shapes)
            held = study.grid.holds(bounds[:, :2]) & study.grid.holds(bounds[:, 2:])
            off_grid = int((~held).sum())
        if off_grid:
            warning = say(
                "The grid leaves out {points}, so the surface is not rescaled, and can be "
                "lower than the same place on a rescaled map of the whole area.",
                points=counted_points(off_grid, is_baseline),
            )
            estimation.warnings.append(warning)
        total = float(locations.weights.sum())
        return cls(points, weights, locations, sample, total, off_grid > 0, areas)

    @classmethod
    def baseline(
        cls,
        points: Points,
        columns: list[str],
        estimation: Estimation,
        spread: PolygonSpread = "centroid",
    ) -> Self:
        """Weigh a baseline as `of` does, and refuse an empty one."""
        found = cls.of(points, columns, estimation, spread, is_baseline=True)
        if found.total == 0:
            cause = say("The baseline is empty, so there is nothing to compare with.")
            raise TooFewError(cause, advise("Check its selection and its weights."))
        return found

    def spread_for(self, settled: Settled, estimation: Estimation) -> Self:
        """Move the weight of polygons onto pieces that are small enough for a bandwidth."""
        if self.areas is None:
            return self
        narrowest = settled.spread.narrowest
        if isinstance(settled.form, Neighbors):
            xy = self.points.xy
            k = min(settled.form.neighbors, len(xy))
            narrowest = float(STRAIGHT.to_kth(xy, xy, k, estimation.runtime).min())
        elif settled.pilot is not None:
            narrowest = min(narrowest * _NARROW_MULTIPLE, settled.pilot.narrowest)
        side = self.areas.side_for(narrowest / estimation.kernel.per_sigma)
        if not estimation.has_bandwidth:
            # A discrete kernel counts by cell, and other pieces would fall unevenly into the cells.
            side = estimation.study.grid.cell_size
        return replace(self, locations=self.areas.locations(self.weights, side), piece_size=side)

    def located(self, weights: Floats) -> Locations:
        """Give the same locations with other weights for the rows."""
        if self.areas is None or self.piece_size is None:
            return merge_stacked(self.points.xy, weights)
        return self.areas.locations(weights, self.piece_size)

    def sample_size(self, counts: bool) -> float:
        """Give the number of independent events: Kish's, unless the weights are `counts`."""
        return self.total if counts else self.total**2 / float(np.sort(self.weights**2).sum())

    def settle(
        self, form: Bandwidth, estimation: Estimation, baseline: Self | None = None
    ) -> Settled:
        """Settle a bandwidth for these events; with none needed, give the narrowest."""
        if not self.weights.any() or not estimation.has_bandwidth:
            return Settled(BandwidthMatrix.round(estimation.floor))
        if isinstance(form, Neighbors) and form.neighbors < len(self.points) < 5 * form.neighbors:
            warning = say(
                "Each kernel spans {k} of only {n} points, so peaks can show between the hot "
                "spots instead of on them.",
                k=Number(form.neighbors),
                n=Count(len(self.points)),
            ).advised("Use fewer neighbors, or a fixed bandwidth.")
            estimation.warnings.append(warning)
        return estimation.settle(form, self.sample, None if baseline is None else baseline.sample)

    def integral(self, cells: Floats, estimation: Estimation) -> float:
        """Give what a surface of these events adds up to, also beyond a grid that crops them."""
        return self.total if self.cropped else (estimation.window.integral(cells) or self.total)

    def rescaling(self, cells: Floats, estimation: Estimation) -> float:
        """Give the factor that makes a surface add up to its events."""
        factor = self.total / self.integral(cells, estimation) if self.total else 1.0
        if factor > _NOTABLE_RESCALING:
            warning = say(
                "{share} of the density falls outside the study area, so rescaling raised "
                "every cell {factor} times.",
                share=Share(1 - 1 / factor),
                factor=Number(factor),
            ).advised("A narrower bandwidth or an edge correction would lose less.")
            estimation.warnings.append(warning)
        return factor
