"""Plain loops over all pairs. They are compiled only so that they end within a minute."""

import math

import numba
import numpy as np

# Terms that fall by more than e to this power are below a float's last digit.
_FAR = 45.0


@numba.njit(parallel=True)
def normal_sums(targets, xy, weights, sigmas):
    sums, scales = np.zeros(len(targets)), 0.5 / sigmas**2
    for i in numba.prange(len(targets)):
        for j in range(len(xy)):
            fall = ((xy[j, 0] - targets[i, 0]) ** 2 + (xy[j, 1] - targets[i, 1]) ** 2) * scales[j]
            if fall < _FAR:
                sums[i] += weights[j] * math.exp(-fall) * scales[j] / math.pi
    return sums


@numba.njit(parallel=True)
def logs_of_others(xy, weights, sigma):
    """Give the log of the normal kernel sum at each location from the other ones."""
    logs = np.empty(len(xy))
    for i in numba.prange(len(xy)):
        least, total = math.inf, 0.0
        for j in range(len(xy)):
            fall = ((xy[j, 0] - xy[i, 0]) ** 2 + (xy[j, 1] - xy[i, 1]) ** 2) / (2 * sigma**2)
            if j != i and fall < least:
                least, total = fall, total * math.exp(fall - least) + weights[j]
            elif j != i and fall < least + _FAR:
                total += weights[j] * math.exp(least - fall)
        logs[i] = math.log(total / (2 * math.pi * sigma**2)) - least
    return logs


@numba.njit(parallel=True)
def derivative_sums(x, y, weights, order):
    """Sum the standard normal kernel's derivatives, taken k times in y and the rest in x, by k."""
    sums = np.zeros((len(x), order + 1))
    for i in numba.prange(len(x)):
        of_x, of_y = np.ones(order + 1), np.ones(order + 1)
        for j in range(len(x)):
            u, v = x[j] - x[i], y[j] - y[i]
            if (u * u + v * v) / 2 < _FAR:
                of_x[1], of_y[1] = u, v
                for k in range(1, order):  # Hermite's polynomials
                    of_x[k + 1] = u * of_x[k] - k * of_x[k - 1]
                    of_y[k + 1] = v * of_y[k] - k * of_y[k - 1]
                height = weights[i] * weights[j] * math.exp(-(u * u + v * v) / 2) / (2 * math.pi)
                for k in range(order + 1):
                    sums[i, k] += height * of_x[order - k] * of_y[k]
    return sums.sum(axis=0)


@numba.njit(parallel=True)
def nearest_distances(targets, xy, count):
    nearest = np.full((len(targets), count), math.inf)
    for i in numba.prange(len(targets)):
        least = nearest[i]
        for j in range(len(xy)):
            square, place = (
                (xy[j, 0] - targets[i, 0]) ** 2 + (xy[j, 1] - targets[i, 1]) ** 2,
                count - 1,
            )
            if square < least[place]:
                while place and least[place - 1] > square:
                    least[place], place = least[place - 1], place - 1
                least[place] = square
    return np.sqrt(nearest)


@numba.njit(parallel=True)
def pairs_by_ring(xy, weights, reach, rings, box):
    """Count ordered pairs of events. In a `box` that is not empty, with Ripley's edge weights."""
    counts = np.zeros((len(xy), rings))
    for i in numba.prange(len(xy)):
        x, y = xy[i, 0], xy[i, 1]
        counts[i, 0] = weights[i] * (weights[i] - 1)
        for j in range(len(xy)):
            square = (xy[j, 0] - x) ** 2 + (xy[j, 1] - y) ** 2
            if j != i and square <= reach**2:
                apart, outside = math.sqrt(square), 0.0
                if box[0]:
                    # The circle is far smaller than the box, so it crosses at most two sides.
                    a = math.acos(min(min(x, box[0] - x) / apart, 1.0))
                    b = math.acos(min(min(y, box[1] - y) / apart, 1.0))
                    outside = (2 * a + 2 * b - max(a + b - math.pi / 2, 0.0)) / (2 * math.pi)
                ring = math.ceil(apart / reach * rings - 1e-9) - 1
                counts[i, ring] += weights[i] * weights[j] / (1 - outside)
    return counts.sum(axis=0)
