"""The pairing of least total cost. SciPy's takes longer to import than several maps to draw."""

import numpy as np

from ....routines.model.arrays import Floats, Integers


def cheapest_pairs(costs: Floats) -> tuple[Integers, Integers]:
    """Pair rows with columns until one of them runs out, by the Hungarian method (Kuhn 1955).

    >>> cheapest_pairs(np.array([[1.0, 2, 9], [1, 5, 9]]))
    (array([1, 0]), array([0, 1]))
    """
    if costs.shape[0] > costs.shape[1]:
        return cheapest_pairs(costs.T)[::-1]
    count = costs.shape[1]
    # Each row enters by an extra column, and takes the cheapest chain of swaps to a free one.
    row_of, row_prices, prices = np.full(count + 1, -1), np.zeros(len(costs)), np.zeros(count + 1)
    for row in range(len(costs)):
        row_of[count], column = row, count
        slack, before = np.full(count, np.inf), np.zeros(count, np.int64)
        reached = np.zeros(count + 1, bool)
        while (holder := row_of[column]) >= 0:
            reached[column] = True
            offers = costs[holder] - row_prices[holder] - prices[:count]
            better = ~reached[:count] & (offers < slack)
            slack[better], before[better] = offers[better], column
            column = int(np.where(reached[:count], np.inf, slack).argmin())
            step = slack[column]
            row_prices[row_of[reached]] += step
            prices[reached] -= step
            slack -= step
        while column < count:
            row_of[column], column = row_of[before[column]], int(before[column])
    columns = np.flatnonzero(row_of[:count] >= 0)
    return row_of[columns], columns
