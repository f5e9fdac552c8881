"""Centres of groups of locations. An empty group's is NaN."""

import numpy as np

from ..model.arrays import Floats, Integers


def mean_centres(xy: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
    """Give the weighted mean position of each of `count` groups, which are numbered from 0."""
    # Measuring from one of its points keeps the mean of a single address exact.
    origins = np.full((count, 2), np.nan)
    origins[groups] = xy
    totals = np.bincount(groups, weights, count)
    offsets = [np.bincount(groups, weights * axis, count) for axis in (xy - origins[groups]).T]
    return np.asarray(
        origins + np.column_stack(offsets) / np.where(totals > 0, totals, 1)[:, np.newaxis]
    )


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
