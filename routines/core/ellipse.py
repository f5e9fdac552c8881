"""The standard deviational ellipse (Levine 2002, equations 4.8 to 4.13)."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from .arrays import Floats

_VERTICES = 360


@dataclass(frozen=True)
class Ellipse:
    """Semi-axes in working units, and the major axis in degrees clockwise from north."""

    x: float
    y: float
    major: float
    minor: float
    bearing: float = 0.0

    @classmethod
    def fit(cls, xy: Floats, weights: Floats) -> Self | None:
        """Fit the ellipse, or give None if the weights add up to two or less."""
        total = float(weights.sum())
        if total <= 2:
            return None
        centre = mean_centre(xy, weights)
        dx, dy = (xy - centre).T
        xx, yy, cross = (float((weights * term).sum()) for term in (dx * dx, dy * dy, dx * dy))
        middle, gap = (xx + yy) / 2, math.hypot((xx - yy) / 2, cross)
        # Points on a line leave only rounding error across it.
        across = middle - gap if middle - gap > 1e-13 * middle else 0.0
        major, minor = (math.sqrt(2 * spread / (total - 2)) for spread in (middle + gap, across))
        bearing = (90 - math.degrees(math.atan2(2 * cross, xx - yy)) / 2) % 180
        return cls(float(centre[0]), float(centre[1]), major, minor, bearing)

    def scaled(self, factor: float) -> Self:
        return replace(self, major=self.major * factor, minor=self.minor * factor)

    @property
    def area(self) -> float:
        return math.pi * self.major * self.minor

    @property
    def rotation(self) -> float:
        """CrimeStat's angle: how far the Y axis turns clockwise to meet an axis of the ellipse."""
        return self.bearing % 90

    @property
    def axes(self) -> tuple[float, float]:
        """CrimeStat's full lengths of the turned X and Y axes."""
        x, y = (self.minor, self.major) if self.bearing < 90 else (self.major, self.minor)
        return 2 * x, 2 * y

    def polygon(self) -> shapely.Polygon:
        turn = np.linspace(0, 2 * math.pi, _VERTICES, endpoint=False)
        along, across = self.major * np.cos(turn), self.minor * np.sin(turn)
        east, north = math.sin(math.radians(self.bearing)), math.cos(math.radians(self.bearing))
        x, y = along * east - across * north, along * north + across * east
        return shapely.Polygon(np.column_stack([self.x + x, self.y + y]))


def mean_centre(xy: Floats, weights: Floats) -> Floats:
    # Measuring from one of the points keeps the mean of a single address exact.
    offsets = (xy - xy[0]) * weights[:, np.newaxis]
    return np.asarray(xy[0] + offsets.sum(axis=0) / weights.sum())
