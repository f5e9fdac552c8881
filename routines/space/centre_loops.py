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
def _travel(x: Floats, y: Floats, weights: Floats, at_x: float, at_y: float) -> tuple[float, int]:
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
    """Say if a place is a location that holds all the rest; give Weiszfeld's and Newton's step."""
    held = pulls = force_x = force_y = xx = yy = cross = 0.0
    for i in range(len(x)):
        dx, dy = x[i] - at_x, y[i] - at_y
        square = dx * dx + dy * dy
        if square == 0:
            held += weights[i]
            continue
        pull = weights[i] / math.sqrt(square)
        pulls, force_x, force_y = pulls + pull, force_x + pull * dx, force_y + pull * dy
        bend = pull / square
        xx, yy, cross = xx + bend * dy * dy, yy + bend * dx * dx, cross - bend * dx * dy
    strength = math.hypot(force_x, force_y)
    if strength < held * (1 - 1e-12) or strength == 0:
        return held > 0, 0.0, 0.0, 0.0, 0.0
    share = max(0.0, 1 - held / strength) / pulls
    determinant = xx * yy - cross * cross
    scale = 1 / determinant if determinant > 1e-14 * (xx + yy) ** 2 else 0.0
    newton_x, newton_y = yy * force_x - cross * force_y, xx * force_y - cross * force_x
    return False, force_x * share, force_y * share, newton_x * scale, newton_y * scale


@compiled
def min_distance_offsets(
    xs: Floats, ys: Floats, all_weights: Floats, starts: Integers
) -> tuple[Floats, Integers]:
    """For each run of offsets from a mean, give the centre, or the location that it is right on."""
    centres = np.zeros((len(starts) - 1, 2))
    on_location = np.full(len(starts) - 1, -1)
    for group in range(len(starts) - 1):
        start, stop = starts[group], starts[group + 1]
        if stop == start:
            continue
        x, y, weights = xs[start:stop], ys[start:stop], all_weights[start:stop]
        at_x = at_y = 0.0
        least, nearest = _travel(x, y, weights, at_x, at_y)
        for _ in range(_MOST_ITERATIONS):
            holds, off_x, off_y, _, _ = _steps(x, y, weights, x[nearest], y[nearest])
            if holds:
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
                travel, near = _travel(x, y, weights, to_x, to_y)
                if travel < least:
                    least, nearest, at_x, at_y = travel, near, to_x, to_y
            if least >= before * (1 - 1e-15):
                break
        centres[group, 0], centres[group, 1] = at_x, at_y
    return centres, on_location
