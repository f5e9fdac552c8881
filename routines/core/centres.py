"""The median centre and the centre of minimum distance."""

import numpy as np

from .arrays import Floats
from .ellipse import mean_centre

_MOST_ITERATIONS = 1000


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


def min_distance_centre(xy: Floats, weights: Floats) -> Floats:
    """Find the point with the least weighted sum of distances to distinct locations.

    This is Weiszfeld's iteration with Vardi and Zhang's (2000) step off a data point. It crawls
    near a heavy address, so Newton's step is taken instead wherever that does better.
    """
    origin = mean_centre(xy, weights)
    offsets = xy - origin
    tolerance = 1e-11 * float(np.abs(offsets).max())
    centre = np.zeros(2)

    def travel(candidate: Floats) -> float:
        return float((weights * np.hypot(*(offsets - candidate).T)).sum())

    for _ in range(_MOST_ITERATIONS):
        nearest = int(np.hypot(*(offsets - centre).T).argmin())
        from_nearest = _steps(offsets - offsets[nearest], weights)
        if not from_nearest:
            return np.array(xy[nearest])
        candidates = [centre + step for step in _steps(offsets - centre, weights)]
        best = min([centre, *candidates, offsets[nearest] + from_nearest[0]], key=travel)
        if np.hypot(*(best - centre)) <= tolerance:
            break
        centre = best
    return np.asarray(origin + centre)


def _steps(offsets: Floats, weights: Floats) -> list[Floats]:
    """Propose moves from the origin of `offsets`; none if it is a location that holds the rest."""
    distances = np.hypot(*offsets.T)
    away = distances > 0
    held = float(weights[~away].sum())
    pulls = weights[away] / distances[away]
    force = (offsets[away] * pulls[:, np.newaxis]).sum(axis=0)
    strength = float(np.hypot(*force))
    if strength < held * (1 - 1e-12):
        return []
    weiszfeld = force / pulls.sum() * (max(0.0, 1 - held / strength) if held else 1.0)
    east, north = (offsets[away] / distances[away, np.newaxis]).T
    xx, yy, cross = ((pulls * term).sum() for term in (north**2, east**2, -east * north))
    determinant = xx * yy - cross**2
    if determinant <= 1e-14 * (xx + yy) ** 2:
        return [weiszfeld]
    newton = np.array([yy * force[0] - cross * force[1], xx * force[1] - cross * force[0]])
    return [weiszfeld, *(newton / determinant / shorter for shorter in (1, 4, 16))]
