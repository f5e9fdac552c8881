"""The compiled loops of nearest neighbour hierarchical clustering."""

import heapq
from typing import TypeAlias

import numpy as np

from ..model.arrays import Flags, Floats, Integers
from ..model.compiled import compiled
from ..space.route_loops import GraphParts, nodes_within
from ..space.strip_loops import StripParts, run_near, strips_near

# A pair exactly one threshold apart is not closer than it, whatever the rounding.
_STRICTLY = 1 - 1e-9

# The locations, the threshold of each, and Minkowski's power.
PlaneSearch: TypeAlias = tuple[StripParts, Floats, int]
# A graph whose nodes are the locations, the threshold, and a cleared flag for each node.
StreetSearch: TypeAlias = tuple[GraphParts, float, Flags]


@compiled
def _gather_on_plane(
    plane: PlaneSearch, counts: Integers, groups: Integers, seed: int, group: int
) -> int:
    """Count the free events closer to a seed than both their thresholds, and put them in `group`.

    An event is free while its entry in `groups` is −1, so a `group` of −1 only counts.
    """
    strips, thresholds, norm = plane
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
def _gather_on_streets(
    streets: StreetSearch, counts: Integers, groups: Integers, seed: int, group: int
) -> int:
    """Count the free events with a route to a seed under the threshold, and put them in `group`."""
    graph, threshold, seen = streets
    total = 0
    for node in nodes_within(graph, np.array([seed]), threshold * _STRICTLY, seen)[0]:
        if groups[node] < 0:
            total += counts[node]
            groups[node] = group
    return total


@compiled
def _gather(
    plane: PlaneSearch | None,
    streets: StreetSearch | None,
    counts: Integers,
    groups: Integers,
    seed: int,
    group: int,
) -> int:
    """Count the free events near a seed, by the search that is given, and put them in `group`."""
    # numba compiles away the branch of an argument that is None.
    if plane is not None:
        return _gather_on_plane(plane, counts, groups, seed, group)
    if streets is not None:
        return _gather_on_streets(streets, counts, groups, seed, group)
    return 0


@compiled
def grow_clusters(
    plane: PlaneSearch | None,
    streets: StreetSearch | None,
    seeds: Integers,
    ranks: Integers,
    counts: Integers,
    fewest: int,
) -> tuple[Integers, int]:
    """Repeatedly take the location with the most free events near it; of equals, the lowest rank.

    Give each location's cluster or −1, and the number of clusters. Only the `seeds` can have enough
    events. Counts only ever fall, so one is redone just when it comes to the top of the heap.
    """
    groups = np.full(len(counts), -1)
    heap = [(0, 0, 0) for _ in range(0)]  # Empty, with a type that numba can infer.
    for seed in seeds:
        total = _gather(plane, streets, counts, groups, seed, -1)
        if total >= fewest:
            heap.append((-total, ranks[seed], seed))
    heapq.heapify(heap)
    size = 0
    while len(heap):
        before, rank, seed = heapq.heappop(heap)
        if groups[seed] >= 0:
            continue
        total = _gather(plane, streets, counts, groups, seed, -1)
        if total == -before:
            _gather(plane, streets, counts, groups, seed, size)
            size += 1
        elif total >= fewest:
            heapq.heappush(heap, (-total, rank, seed))
    return groups, size
