"""How far two sets of points differ in centre, spread, shape and direction.

Each gap is scaled by its own standard error. Without that, shuffling would take a difference in
spread for one in centre whenever the two sets are of unlike size.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Floats

# Keeps a gap finite where the points leave it no error, as when all are at one address.
_LEAST_VARIANCE = 1e-10


@dataclass(frozen=True, eq=False)
class _Estimate:
    """Some figures of a set, and a row for each with every point's influence on it."""

    figures: Floats
    influence: Floats

    @property
    def covariance(self) -> Floats:
        n = self.influence.shape[1]
        return np.asarray(np.einsum("in,jn->ij", self.influence, self.influence) / n / (n - 1))


def scaled_gaps(first: Floats, second: Floats) -> dict[str, float]:
    """Give Wald's statistic of each difference.

    A set has rows of x and y, in a unit near their spread, and perhaps two more with the eastward
    and northward part of each point's direction.
    """
    ours, theirs, gaps = _estimates(first), _estimates(second), {}
    for name, own in ours.items():
        gap = own.figures - theirs[name].figures
        if name == "direction":
            gap = (gap + math.pi) % (2 * math.pi) - math.pi
        covariance = own.covariance + theirs[name].covariance + _LEAST_VARIANCE * np.eye(len(gap))
        gaps[name] = round(float(gap @ np.linalg.solve(covariance, gap)), 9)
    return gaps


def _estimates(rows: Floats) -> dict[str, _Estimate]:
    centre = rows[:2].mean(axis=1)
    dx, dy = offsets = rows[:2] - centre[:, np.newaxis]
    squares = dx * dx + dy * dy
    size = max(float(squares.mean()), _LEAST_VARIANCE)
    # These two moments are zero for a circle, and turn with an ellipse whatever its size.
    moments = np.array([dx * dx - dy * dy, 2 * dx * dy]) / size
    shape = moments.mean(axis=1)
    estimates = {
        "center": _Estimate(centre, offsets),
        "spread": _Estimate(np.log([size]), np.array([squares - squares.mean()]) / size),
        "shape": _Estimate(shape, moments - np.outer(shape, squares / size)),
    }
    if len(rows) > 2:
        east, north = rows[2:].mean(axis=1)
        turns = (rows[2] * north - rows[3] * east) / max(east**2 + north**2, _LEAST_VARIANCE)
        estimates["direction"] = _Estimate(np.array([math.atan2(east, north)]), np.array([turns]))
    return estimates
