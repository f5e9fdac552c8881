"""Centres and standard deviational ellipses of groups of locations. An empty group's is NaN.

The ellipses follow Levine (2002, equations 4.8 to 4.13).
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
import shapely

from ..model.arrays import Flags, Floats, Integers, Objects
from ..model.contract.fields import AS_NUMBER

EllipseSize = Annotated[Literal[1, 1.5, 2], AS_NUMBER]  # type: ignore[valid-type]


def mean_centres(xy: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
    """Give the weighted mean position of each of `count` groups, which are numbered from 0."""
    # Measuring from one of its points keeps the mean of a single address exact.
    origins = np.full((count, 2), np.nan)
    origins[groups] = xy
    totals = np.bincount(groups, weights, count)
    offsets = [np.bincount(groups, weights * axis, count) for axis in (xy - origins[groups]).T]
    divisors = np.where(totals > 0, totals, 1)[:, np.newaxis]
    return np.asarray(origins + np.column_stack(offsets) / divisors)


def mean_centre(xy: Floats, weights: Floats) -> Floats:
    return np.asarray(mean_centres(xy, weights, np.zeros(len(xy), dtype=np.int64), 1)[0])


def median_centre(xy: Floats, weights: Floats) -> Floats:
    """Give the medians of x and y, as if each point were repeated by its weight."""
    medians = []
    for values in xy.T:
        order = np.argsort(values, kind="stable")
        running = np.cumsum(weights[order])
        half = running[-1] / 2
        middle = np.searchsorted(running, [half * (1 - 1e-12), half * (1 + 1e-12)])
        medians.append(values[order[middle]].mean())
    return np.array(medians)


def median_centres(xy: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
    """Give each group's weighted medians of x and y."""
    xy, weights, groups, starts = _sorted_by_group(xy, weights, groups, count)
    centres = mean_centres(xy, weights, groups, count)
    for group in np.flatnonzero(np.diff(starts) > 1):
        members = slice(starts[group], starts[group + 1])
        centres[group] = median_centre(xy[members], weights[members])
    return centres


def min_distance_centres(xy: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
    """Find for each group the point with the least weighted sum of straight lines to its own."""
    from .centre_loops import min_distance_offsets  # numba is slow to import.

    xy, weights, groups, starts = _sorted_by_group(xy, weights, groups, count)
    centres = mean_centres(xy, weights, groups, count)
    x, y = np.ascontiguousarray((xy - centres[groups]).T)
    offsets, on_location = min_distance_offsets(x, y, weights, starts)
    centres += offsets
    centres[on_location >= 0] = xy[on_location[on_location >= 0]]
    return centres


def _sorted_by_group(
    xy: Floats, weights: Floats, groups: Integers, count: int
) -> tuple[Floats, Floats, Integers, Integers]:
    """Give the three arrays sorted by group, and the row at which each group starts."""
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(count + 1))
    return xy[order], weights[order], groups[order], starts


@dataclass(frozen=True, eq=False)
class Ellipses:
    """Centres, semi-axes in working units, and major axes in degrees clockwise from north."""

    centres: Floats
    major: Floats
    minor: Floats
    bearing: Floats

    @classmethod
    def fit(cls, xy: Floats, weights: Floats, groups: Integers, count: int) -> Self:
        """Fit one to each group. The axes are NaN where the weights add up to two or less."""
        centres = mean_centres(xy, weights, groups, count)
        dx, dy = (xy - centres[groups]).T
        xx, yy, cross, total = (
            np.bincount(groups, weights * term, count) for term in (dx * dx, dy * dy, dx * dy, 1)
        )
        # The eigenvalues of the scatter matrix are middle ± gap.
        middle, gap = (xx + yy) / 2, np.hypot((xx - yy) / 2, cross)
        # Points on a line leave only rounding error across it.
        across = np.where(middle - gap > 1e-13 * middle, middle - gap, 0.0)
        degrees_of_freedom = np.where(total > 2, total - 2, np.nan)
        bearing = (90 - np.degrees(np.arctan2(2 * cross, xx - yy)) / 2) % 180
        major, minor = np.sqrt(2 * np.array([middle + gap, across]) / degrees_of_freedom)
        return cls(centres, major, minor, bearing)

    def take(self, rows: Flags) -> Self:
        return type(self)(
            self.centres[rows], self.major[rows], self.minor[rows], self.bearing[rows]
        )

    def scaled(self, factor: float) -> Self:
        return replace(self, major=self.major * factor, minor=self.minor * factor)

    @property
    def area(self) -> Floats:
        return np.asarray(math.pi * self.major * self.minor)

    @property
    def rotation(self) -> Floats:
        """CrimeStat's angle: how far the Y axis turns clockwise to meet an axis of the ellipse."""
        return self.bearing % 90

    @property
    def axes(self) -> tuple[Floats, Floats]:
        """The semi-axes along CrimeStat's turned X and Y."""
        steep = self.bearing < 90
        return np.where(steep, self.minor, self.major), np.where(steep, self.major, self.minor)

    def polygons(self, vertices: int = 360) -> Objects:
        turn = np.linspace(0, 2 * math.pi, vertices, endpoint=False)
        along, across = np.outer(self.major, np.cos(turn)), np.outer(self.minor, np.sin(turn))
        bearing = np.radians(self.bearing)[:, np.newaxis]
        east, north = np.sin(bearing), np.cos(bearing)
        offsets = np.stack([along * east - across * north, along * north + across * east], axis=-1)
        return np.asarray(shapely.polygons(self.centres[:, np.newaxis] + offsets), dtype=object)
