"""A set of weighted events on its way to a surface."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arguments import Count, Number, Share
from ..model.arrays import Floats
from ..model.data import Points, counted_points
from ..model.errors import TooFewError
from ..model.locations import Locations, merge_stacked, weigh
from ..model.messages import advise, say
from .bandwidth_forms import Bandwidth, Neighbors
from .engine.spread import Spread
from .estimation import Estimation, Settled
from .selectors.sample import Sample

# Rescaling by more than this changes what the map says about levels, so the reader is told.
_NOTABLE_RESCALING = 1.25


@dataclass(frozen=True, eq=False)
class Weighted:
    """Events with their weights. They are `cropped` if the grid leaves some out."""

    points: Points
    weights: Floats
    locations: Locations
    sample: Sample
    total: float
    cropped: bool

    @classmethod
    def of(
        cls, points: Points, columns: list[str], estimation: Estimation, is_baseline: bool = False
    ) -> Self:
        points, weights, warnings = weigh(points, columns)
        estimation.warnings += warnings
        locations = merge_stacked(points.xy, weights)
        if off_grid := int(locations.counts[~estimation.study.grid.holds(locations.xy)].sum()):
            estimation.warnings.append(
                say(
                    "The grid leaves out {points}, so the surface is not rescaled, and can be "
                    "lower than the same place on a rescaled map of the whole area.",
                    points=counted_points(off_grid, is_baseline),
                )
            )
        sample = Sample(points.xy, weights, estimation.study, estimation.runtime)
        return cls(points, weights, locations, sample, float(locations.weights.sum()), off_grid > 0)

    @classmethod
    def baseline(cls, points: Points, columns: list[str], estimation: Estimation) -> Self:
        found = cls.of(points, columns, estimation, is_baseline=True)
        if found.total == 0:
            raise TooFewError(
                say("The baseline is empty, so there is nothing to compare with."),
                advise("Check its selection and its weights."),
            )
        return found

    def sample_size(self, counts: bool) -> float:
        """Give the number of independent events: Kish's, unless the weights are `counts`."""
        return self.total if counts else self.total**2 / float(np.sort(self.weights**2).sum())

    def settle(
        self, form: Bandwidth, estimation: Estimation, baseline: Self | None = None
    ) -> Settled:
        if not self.weights.any() or not estimation.has_bandwidth:
            return Settled(Spread.round(estimation.floor))
        if isinstance(form, Neighbors) and form.neighbors < len(self.points) < 5 * form.neighbors:
            estimation.warnings.append(
                say(
                    "Each kernel spans {k} of only {n} points, so peaks can show between the hot "
                    "spots instead of on them.",
                    k=Number(form.neighbors),
                    n=Count(len(self.points)),
                ).advised("Use fewer neighbors, or a fixed bandwidth.")
            )
        return estimation.settle(form, self.sample, None if baseline is None else baseline.sample)

    def integral(self, cells: Floats, estimation: Estimation) -> float:
        """Give what a surface of these events adds up to, also beyond a grid that crops them."""
        return self.total if self.cropped else estimation.window.integral(cells) or self.total

    def rescaling(self, cells: Floats, estimation: Estimation) -> float:
        """Give the factor that makes a surface add up to its events."""
        factor = self.total / self.integral(cells, estimation) if self.total else 1.0
        if factor > _NOTABLE_RESCALING:
            estimation.warnings.append(
                say(
                    "{share} of the density falls outside the study area, so rescaling raised "
                    "every cell {factor} times.",
                    share=Share(1 - 1 / factor),
                    factor=Number(factor),
                ).advised("A narrower bandwidth or an edge correction would lose less.")
            )
        return factor
