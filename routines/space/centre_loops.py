"""The compiled search for the centre of minimum distance.

This is Weiszfeld's iteration with Vardi and Zhang's (2000) step off a data point. It crawls near a
heavy address, so Newton's step is taken instead wherever that does better.
"""

import math

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.compiled import compiled

_MOST_ITERATIONS = 1000


@compiled
def _total_distance(
    x: Floats, y: Floats, weights: Floats, at_x: float, at_y: float
) -> tuple[float, int]:
    """Give the weighted sum of distances to a place, and the location nearest to it."""
    total, least, nearest = 0.0, math.inf, 0
    for i in range(len(x)):
        distance = math.sqrt((x[i] - at_x) ** 2 + (y[i] - at_y) ** 2)
        total += weights[i] * distance
        if distance < least:
            least, nearest = distance, i
    return total, nearest


@compiled
def _steps(
    x: Floats, y: Floats, weights: Floats, at_x: float, at_y: float
) -> tuple[bool, float, float, float, float]:
    """Say if a place is a data point at the minimum; give Weiszfeld's x, y step, then Newton's."""
    weight_here = pulls = force_x = force_y = xx = yy = cross = 0.0
    for i in range(len(x)):
        dx, dy = x[i] - at_x, y[i] - at_y
        square = dx * dx + dy * dy
        if square == 0:
            weight_here += weights[i]
            continue
        pull = weights[i] / math.sqrt(square)
        pulls, force_x, force_y = pulls + pull, force_x + pull * dx, force_y + pull * dy
        curvature = pull / square
        xx, yy = xx + curvature * dy * dy, yy + curvature * dx * dx
        cross -= curvature * dx * dy
    strength = math.hypot(force_x, force_y)
    if strength < weight_here * (1 - 1e-12) or strength == 0:
        return weight_here > 0, 0.0, 0.0, 0.0, 0.0
    share = max(0.0, 1 - weight_here / strength) / pulls
    determinant = xx * yy - cross * cross
    scale = 1 / determinant if determinant > 1e-14 * (xx + yy) ** 2 else 0.0
    newton_x, newton_y = yy * force_x - cross * force_y, xx * force_y - cross * force_x
    return False, force_x * share, force_y * share, newton_x * scale, newton_y * scale


@compiled
def min_distance_offsets(
    xs: Floats, ys: Floats, all_weights: Floats, starts: Integers
) -> tuple[Floats, Integers]:
    """Find the centre of minimum distance of each group, whose points begin at `starts`.

    Positions are offsets from the group's mean. Also give the point that each centre is on, or −1.
    """
    centres = np.zeros((len(starts) - 1, 2))
    on_location = np.full(len(starts) - 1, -1)
    for group in range(len(starts) - 1):
        start, stop = starts[group], starts[group + 1]
        if stop == start:
            continue
        x, y, weights = xs[start:stop], ys[start:stop], all_weights[start:stop]
        at_x = at_y = 0.0
        least, nearest = _total_distance(x, y, weights, at_x, at_y)
        for _ in range(_MOST_ITERATIONS):
            is_minimum, off_x, off_y, _, _ = _steps(x, y, weights, x[nearest], y[nearest])
            if is_minimum:
                on_location[group] = start + nearest
                break
            _, step_x, step_y, newton_x, newton_y = _steps(x, y, weights, at_x, at_y)
            candidates = (
                (at_x + newton_x, at_y + newton_y),
                (at_x + newton_x / 8, at_y + newton_y / 8),
                (at_x + step_x, at_y + step_y),
                (x[nearest] + off_x, y[nearest] + off_y),
            )
            before = least
            for to_x, to_y in candidates:
                travel, near = _total_distance(x, y, weights, to_x, to_y)
                if travel < least:
                    least, nearest, at_x, at_y = travel, near, to_x, to_y
            if least >= before * (1 - 1e-15):
                break
        centres[group, 0], centres[group, 1] = at_x, at_y
    return centres, on_location
