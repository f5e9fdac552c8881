"""Compiled elimination of nodes from a network of conductances, in the order of their numbers.

Column j lists the later nodes that j is linked to when its turn comes: `rows[starts[j]:]`, in
order, up to the next column.
"""

import numpy as np

from ..model.arrays import Complexes, Floats, Integers
from ..model.compiled import compiled


@compiled
def sparsity_pattern(
    size: int, early: Integers, late: Integers
) -> tuple[Integers, Integers, Integers]:
    """Give `starts` and `rows` of the factored matrix, and each link's place in `rows`.

    A link joins an `early` node to a `late` one, and the links come sorted by the latter.
    """
    parent, counts = np.full(size, -1), np.zeros(size, np.int64)
    starts, rows = np.zeros(size + 1, np.int64), np.empty(0, np.int64)
    places = np.empty(len(early), np.int64)
    for filling in (False, True):
        seen = np.full(size, -1)
        for link in range(len(early)):
            node, row = early[link], late[link]
            while node != row and seen[node] != row:
                seen[node] = row
                if filling:
                    rows[starts[node] + counts[node]] = row
                elif parent[node] < 0:
                    parent[node] = row
                counts[node] += 1
                node = parent[node]
            places[link] = starts[early[link]] + counts[early[link]] - 1
        if not filling:
            for node in range(size):
                starts[node + 1] = starts[node] + counts[node]
                counts[node] = 0
            rows = np.empty(starts[size], np.int64)
    return starts, rows, places


@compiled
def eliminate(
    starts: Integers,
    rows: Integers,
    ends: Integers,
    places: Integers,
    root: complex,
    tangents: Complexes,
) -> tuple[Complexes, Complexes]:
    """Give the share that each node passes along each link, and 1 / all that it conducts.

    An edge with tanh(`root` × length / 2) as its tangent links its ends, and leaks at both. Leaks
    are kept apart from links, or else the huge link of a tiny edge would round them away.
    """
    links, leaks = np.zeros(len(rows), np.complex128), np.zeros(len(starts) - 1, np.complex128)
    for edge in range(len(ends)):
        tangent = tangents[edge]
        leaks[ends[edge, 0]] += root * tangent
        leaks[ends[edge, 1]] += root * tangent
        if places[edge] >= 0:
            links[places[edge]] += root * (1 - tangent * tangent) / (2 * tangent)
    inverses = np.empty(len(leaks), np.complex128)
    for node in range(len(leaks)):
        stop, total = starts[node + 1], leaks[node]
        for one in range(starts[node], stop):
            total += links[one]
        inverses[node] = 1 / total
        for one in range(starts[node], stop):
            links[one] = share = links[one] * inverses[node]
            leaks[rows[one]] += share * leaks[node]
            between = starts[rows[one]]
            for other in range(one + 1, stop):
                while rows[between] != rows[other]:
                    between += 1
                links[between] += share * links[other]
                between += 1
    return links, inverses


@compiled
def solve(
    starts: Integers, rows: Integers, shares: Complexes, inverses: Complexes, sources: Floats
) -> Complexes:
    """Give each node's level by forward and back substitution in the factors of `eliminate`."""
    levels = np.empty(len(sources), np.complex128)
    for node in range(len(levels)):
        levels[node] = sources[node]
    for node in range(len(levels)):
        for link in range(starts[node], starts[node + 1]):
            levels[rows[link]] += shares[link] * levels[node]
    for node in range(len(levels) - 1, -1, -1):
        level = levels[node] * inverses[node]
        for link in range(starts[node], starts[node + 1]):
            level += shares[link] * levels[rows[link]]
        levels[node] = level
    return levels


@compiled
def inverse_diagonal(
    starts: Integers, rows: Integers, shares: Complexes, inverses: Complexes
) -> Complexes:
    """Give the level at each node of a unit source there: the diagonal of the inverse matrix."""
    own, mutual = inverses.copy(), np.zeros(len(rows), np.complex128)
    for node in range(len(own) - 1, -1, -1):
        stop = starts[node + 1]
        for one in range(starts[node], stop):
            share, between = shares[one], starts[rows[one]]
            level = mutual[one] + share * own[rows[one]]
            for other in range(one + 1, stop):
                while rows[between] != rows[other]:
                    between += 1
                level += shares[other] * mutual[between]
                mutual[other] += share * mutual[between]
                between += 1
            mutual[one] = level
            own[node] += share * level
    return own
