"""The compiled loops of nearest neighbour hierarchical clustering."""

import heapq

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.compiled import compiled
from ..space.route_loops import GraphParts, nodes_within
from ..space.strip_loops import StripParts, run_near, strips_near

# A pair exactly one threshold apart is not closer than it, whatever the rounding.
_STRICTLY = 1 - 1e-9


@compiled
def _gather(
    strips: StripParts,
    thresholds: Floats,
    counts: Integers,
    groups: Integers,
    seed: int,
    norm: int,
    group: int,
) -> int:
    """Count the free events near a seed, its own too. With a `group` of 0 or more, take them in."""
    x, y, _, _ = strips
    total = 0
    first, stop = strips_near(strips, y[seed], thresholds[seed])
    for strip in range(first, stop):
        start, end = run_near(strips, strip, x[seed], y[seed], thresholds[seed])
        for other in range(start, end):
            dx, dy = abs(x[other] - x[seed]), abs(y[other] - y[seed])
            limit = min(thresholds[seed], thresholds[other]) * _STRICTLY
            near = dx + dy < limit if norm == 1 else dx * dx + dy * dy < limit * limit
            if near and groups[other] < 0:
                total += counts[other]
                if group >= 0:
                    groups[other] = group
    return total


@compiled
def grow_clusters(
    strips: StripParts,
    seeds: Integers,
    ranks: Integers,
    thresholds: Floats,
    counts: Integers,
    fewest: int,
    norm: int,
) -> tuple[Integers, int]:
    """Repeatedly take the location with the most free events near it; of equals, the lowest rank.

    Only the `seeds` can have enough. Counts only ever fall, so one is redone just when it comes
    to the top of the heap.
    """
    groups = np.full(len(counts), -1)
    heap = [(0, 0, 0) for _ in range(0)]
    for seed in seeds:
        total = _gather(strips, thresholds, counts, groups, seed, norm, -1)
        if total >= fewest:
            heap.append((-total, ranks[seed], seed))
    heapq.heapify(heap)
    size = 0
    while len(heap):
        before, rank, seed = heapq.heappop(heap)
        if groups[seed] >= 0:
            continue
        total = _gather(strips, thresholds, counts, groups, seed, norm, -1)
        if total == -before:
            _gather(strips, thresholds, counts, groups, seed, norm, size)
            size += 1
        elif total >= fewest:
            heapq.heappush(heap, (-total, rank, seed))
    return groups, size


@compiled
def grow_along_streets(
    graph: GraphParts, ranks: Integers, threshold: float, counts: Integers, fewest: int
) -> tuple[Integers, int]:
    """As `grow_clusters`, for the events at a graph's nodes."""
    groups, free, size = np.full(len(counts), -1), counts.copy(), 0
    seen = np.zeros(len(counts), np.bool_)
    heap = [(-counts.sum() - 1, ranks[seed], seed) for seed in np.flatnonzero(counts)]
    heapq.heapify(heap)
    while len(heap):
        before, rank, seed = heapq.heappop(heap)
        if not free[seed]:
            continue
        near, _ = nodes_within(graph, np.array([seed]), threshold * _STRICTLY, seen)
        total = free[near].sum()
        if total == -before:
            groups[near[free[near] > 0]] = size
            free[near] = 0
            size += 1
        elif total >= fewest:
            heapq.heappush(heap, (-total, rank, seed))
    return groups, size
