"""Compiled searches for shortest paths. Each holds only one source's distances at a time."""

import heapq

import numpy as np

from ..model.arrays import Flags, Floats, Integers
from ..model.compiled import compiled

GraphParts = tuple[Integers, Integers, Integers, Floats]
# Sums of lengths in different orders differ by less than this.
_ROUNDING = 1e-7


@compiled
def _search(
    graph: GraphParts,
    source: int,
    reach: float,
    counts: Floats,
    wanted: float,
    distances: Floats,
    reached: Integers,
) -> int:
    """List nodes from the nearest on, out to `reach` or until their `counts` add up to `wanted`.

    `distances` must be all infinite, and is left so but for the nodes listed.
    """
    starts, arms, nodes, lengths = graph
    heap, size = [(0.0, source)], 0
    while heap and wanted > 0:
        distance, node = heapq.heappop(heap)
        if distances[node] < np.inf:
            continue
        distances[node], reached[size] = distance, node
        size += 1
        wanted -= counts[node]
        for slot in range(starts[node], starts[node + 1]):
            arm = arms[slot]
            further = distance + lengths[arm >> 1]
            if further <= reach and distances[nodes[arm ^ 1]] == np.inf:
                heapq.heappush(heap, (further, nodes[arm ^ 1]))
    return size


@compiled
def all_distances(
    graph: GraphParts, sources: Integers, targets: Integers, counts: Floats
) -> Floats:
    distances, reached = np.empty(len(counts)), np.empty(len(counts), np.int64)
    found = np.empty((len(sources), len(targets)))
    for row in range(len(sources)):
        distances[:] = np.inf
        _search(graph, sources[row], np.inf, counts, float(len(targets)), distances, reached)
        for column in range(len(targets)):
            found[row, column] = distances[targets[column]]
    return found


@compiled
def neighbor_distances(graph: GraphParts, sources: Integers, counts: Floats, orders: int) -> Floats:
    """Give the distances from an event at each source to its nearest others, or infinity."""
    distances, reached = np.full(len(counts), np.inf), np.empty(len(counts), np.int64)
    found = np.full((len(sources), orders), np.inf)
    for row in range(len(sources)):
        size = _search(graph, sources[row], np.inf, counts, orders + 1.0, distances, reached)
        order = 0
        for node in reached[:size]:
            for _ in range(min(int(counts[node]) - (node == sources[row]), orders - order)):
                found[row, order] = distances[node]
                order += 1
            distances[node] = np.inf
    return found


@compiled
def nearest_shares(
    graph: GraphParts, sources: Integers, weights: Floats, held: Floats, count: int
) -> tuple[Floats, Floats]:
    """Give the distances to the nearest other nodes where `held` is 1, and what each sends back.

    That is the log of its weight, times 2 / degree at every node, over all the shortest routes.
    """
    starts, arms, nodes, lengths = graph
    distances, reached = np.full(len(held), np.inf), np.empty(len(held), np.int64)
    apart, logs = np.full((len(sources), count), np.inf), np.full((len(sources), count), -np.inf)
    shares = np.zeros(len(held))
    for row in range(len(sources)):
        size = _search(graph, sources[row], np.inf, held, count + 1.0, distances, reached)
        order = 0
        for node in reached[:size]:
            arriving = 1.0 if node == sources[row] else 0.0
            for slot in range(starts[node], starts[node + 1]):
                before = nodes[arms[slot] ^ 1]
                if distances[before] + lengths[arms[slot] >> 1] <= distances[node] + _ROUNDING:
                    arriving += shares[before]
            shares[node] = arriving * 2 / (starts[node + 1] - starts[node])
            if held[node] and node != sources[row]:
                apart[row, order] = distances[node]
                logs[row, order] = np.log(max(shares[node], 1e-300)) + np.log(weights[node])
                order += 1
        for node in reached[:size]:
            distances[node], shares[node] = np.inf, 0.0
    return apart, logs


@compiled
def pair_weights(
    graph: GraphParts, sources: Integers, weights: Floats, reach: float, steps: int, ang: bool
) -> Floats:
    """Add up by rings of distance the pairs from each source to the other nodes.

    For Ang's correction, a front runs along each arm until it meets a node or another front, and
    a pair is divided by the number of fronts at its distance.
    """
    starts, arms, nodes, lengths = graph
    distances, reached = np.full(len(weights), np.inf), np.empty(len(weights), np.int64)
    rings = np.zeros(steps)
    for source in sources:
        size = _search(graph, source, reach + _ROUNDING, weights, np.inf, distances, reached)
        fronts, opened = [np.inf], 0
        for node in reached[1:size]:
            if weights[node] == 0:
                continue
            distance = distances[node] - _ROUNDING
            while ang and distances[reached[opened]] < distance:
                behind = reached[opened]
                opened += 1
                for slot in range(starts[behind], starts[behind + 1]):
                    far = distances[behind] + lengths[arms[slot] >> 1]
                    stop = min(far, (far + distances[nodes[arms[slot] ^ 1]]) / 2)
                    if stop >= distance:
                        heapq.heappush(fronts, stop)
            while fronts[0] < distance:
                heapq.heappop(fronts)
            ring = min(max(int(distance / reach * steps), 0), steps - 1)
            rings[ring] += weights[source] * weights[node] / max(len(fronts) - 1, 1)
        for node in reached[:size]:
            distances[node] = np.inf
    return rings


@compiled
def close_pairs(
    graph: GraphParts, sources: Integers, counts: Floats, reach: float
) -> tuple[Integers, Integers, Floats]:
    """Give the row of a source, a node with a count, and their distance, for all within reach."""
    distances, reached = np.full(len(counts), np.inf), np.empty(len(counts), np.int64)
    rows, others, apart = [], [], []
    for row in range(len(sources)):
        size = _search(graph, sources[row], reach + _ROUNDING, counts, np.inf, distances, reached)
        for node in reached[:size]:
            if counts[node]:
                rows.append(row)
                others.append(node)
                apart.append(distances[node])
            distances[node] = np.inf
    return np.array(rows), np.array(others), np.array(apart)


@compiled
def nodes_within(
    graph: GraphParts, sources: Integers, reach: float, seen: Flags
) -> tuple[Integers, Floats]:
    """Give the nodes within reach of any source, and how far. `seen` is left all false."""
    starts, arms, nodes, lengths = graph
    heap = [(0.0, source) for source in sources]
    heapq.heapify(heap)
    reached, apart = [0 for _ in range(0)], [0.0 for _ in range(0)]
    while heap:
        distance, node = heapq.heappop(heap)
        if seen[node]:
            continue
        seen[node] = True
        reached.append(node)
        apart.append(distance)
        for arm in arms[starts[node] : starts[node + 1]]:
            further = distance + lengths[arm >> 1]
            if further <= reach and not seen[nodes[arm ^ 1]]:
                heapq.heappush(heap, (further, nodes[arm ^ 1]))
    for node in reached:
        seen[node] = False
    return np.array(reached), np.array(apart)


@compiled
def mean_length_within(graph: GraphParts, sources: Integers, reach: float) -> float:
    """Give the length of street within reach of a source, on average."""
    starts, arms, _, lengths = graph
    seen, covered, total = np.zeros(len(starts), np.bool_), np.zeros(len(lengths)), 0.0
    for row in range(len(sources)):
        reached, apart = nodes_within(graph, sources[row : row + 1], reach, seen)
        for index, node in enumerate(reached):
            for arm in arms[starts[node] : starts[node + 1]]:
                more = min(reach - apart[index], lengths[arm >> 1] - covered[arm >> 1])
                covered[arm >> 1] += more
                total += more
        for node in reached:
            for arm in arms[starts[node] : starts[node + 1]]:
                covered[arm >> 1] = 0
    return total / len(sources)
