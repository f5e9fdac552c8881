"""How close two events must be for Nnh, and the random patterns that it is tested against."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from ..density.engine.smoother import Smoother
from ..density.ratios import NEGLIGIBLE
from ..inference.random_patterns import Sampler, uniform_sampler, working_area
from ..model.arrays import Floats
from ..model.data.grid import filled_outside
from ..model.data.study import Study

# CrimeStat lays this many columns over the grid for the standard error of its local thresholds.
_RISK_COLUMNS = 50


def random_distance(area: float, count: Floats, probability: float) -> Floats:
    """Equation 6.1: a limit of the mean distance between random neighbours, at least zero."""
    spread = NormalDist().inv_cdf(probability) * 0.26136 * math.sqrt(area) / count
    return np.asarray(np.maximum(0.5 * np.sqrt(area / count) + spread, 0))


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The thresholds of events spread evenly, or as the baseline's `shares` of the cells."""

    study: Study
    probability: float
    shares: Floats | None = None

    @classmethod
    def of_baseline(cls, smoother: Smoother, weights: Floats, probability: float) -> Self:
        window = smoother.window
        cells = smoother.cells(weights)
        # Where nobody lives, any two events would be too close; the floor bounds that.
        cells = np.maximum(cells, NEGLIGIBLE * cells.mean())
        # An event near the boundary can lie in a cell whose centre is outside.
        shares = filled_outside(window.on_grid(cells / cells.sum()), window.inside)
        return cls(window.study, probability, shares)

    def at(self, xy: Floats, count: int) -> Floats:
        """Give the threshold at each place, for a pattern of so many points."""
        study, grid = self.study, self.study.grid
        if self.shares is None:
            return np.full(
                len(xy), random_distance(working_area(study), np.array(count), self.probability)
            )
        row, column = grid.cell_of(xy)
        cells = (grid.columns / _RISK_COLUMNS) ** 2
        stretch = (
            working_area(study) / study.outline.area
            if study.stated_area and study.outline.area
            else 1
        )
        area = cells * grid.cell_size**2 * stretch
        return random_distance(area, count * cells * self.shares[row, column], self.probability)

    def sampler(self) -> Sampler:
        if self.shares is None:
            return uniform_sampler(self.study)
        grid, (row, column) = self.study.grid, np.nonzero(self.study.inside)
        centres = np.column_stack([grid.x[column], grid.y[row]])
        running = np.cumsum(self.shares[row, column])

        def draw(random: np.random.Generator, count: int) -> Floats:
            cells = np.searchsorted(running, np.sort(random.random(count)) * running[-1])
            return np.asarray(centres[cells] + (random.random((count, 2)) - 0.5) * grid.cell_size)

        return draw
