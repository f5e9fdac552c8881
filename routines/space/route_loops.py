"""Compiled searches for shortest paths. Each holds only one source's distances at a time."""

import heapq

import numpy as np

from ..model.arrays import Flags, Floats, Integers
from ..model.compiled import compiled

# As `Graph.parts`. An arm's edge is arm >> 1, and the arm at its other end is arm ^ 1.
GraphParts = tuple[Integers, Integers, Integers, Floats]
# Sums of lengths in different orders differ by less than this.
_ROUNDING = 1e-7


@compiled
def nodes_within(
    graph: GraphParts,
    sources: Integers,
    reach: float,
    seen: Flags,
    counts: Floats | None = None,
    wanted: float = np.inf,
) -> tuple[Integers, Floats]:
    """Give the nodes within reach of any source, nearest first, and how far (Dijkstra's search).

    It stops early once the nodes' `counts` add up to `wanted`. `seen` is working space with a flag
    for each node, which must be all false and is left so.
    """
    starts, arms, nodes, lengths = graph
    heap = [(0.0, source) for source in sources]
    heapq.heapify(heap)
    reached, apart, size = np.empty(len(seen), np.int64), np.empty(len(seen)), 0
    while heap and wanted > 0:
        distance, node = heapq.heappop(heap)
        if seen[node]:
            continue
        seen[node], reached[size], apart[size] = True, node, distance
        size += 1
        if counts is not None:
            wanted -= counts[node]
        for slot in range(starts[node], starts[node + 1]):
            arm = arms[slot]
            further = distance + lengths[arm >> 1]
            if further <= reach and not seen[nodes[arm ^ 1]]:
                heapq.heappush(heap, (further, nodes[arm ^ 1]))
    for node in reached[:size]:
        seen[node] = False
    return reached[:size], apart[:size]


@compiled
def all_distances(
    graph: GraphParts, sources: Integers, targets: Integers, counts: Floats
) -> Floats:
    """Give the matrix of distances, with infinity for no route. `counts` is targets per node."""
    seen, distances = np.zeros(len(counts), np.bool_), np.empty(len(counts))
    found, wanted = np.empty((len(sources), len(targets))), float(len(targets))
    for row in range(len(sources)):
        reached, apart = nodes_within(graph, sources[row : row + 1], np.inf, seen, counts, wanted)
        distances[:] = np.inf
        for index, node in enumerate(reached):
            distances[node] = apart[index]
        for column in range(len(targets)):
            found[row, column] = distances[targets[column]]
    return found


@compiled
def neighbor_distances(graph: GraphParts, sources: Integers, counts: Floats, orders: int) -> Floats:
    """Give the distances from an event at each source to its nearest others, or infinity."""
    seen, found = np.zeros(len(counts), np.bool_), np.full((len(sources), orders), np.inf)
    for row in range(len(sources)):
        source, order = sources[row : row + 1], 0
        reached, apart = nodes_within(graph, source, np.inf, seen, counts, orders + 1.0)
        for index, node in enumerate(reached):
            others = int(counts[node]) - 1 if node == sources[row] else int(counts[node])
            for _ in range(min(others, orders - order)):
                found[row, order] = apart[index]
                order += 1
    return found


@compiled
def nearest_shares(
    graph: GraphParts, sources: Integers, weights: Floats, held: Floats, count: int
) -> tuple[Floats, Floats]:
    """Give each source's distances to the `count` nearest other nodes where `held` is 1.

    Also give the log of the weight that each sends to the source: its own, times 2 / degree at
    every node on the way, summed over all the shortest routes.
    """
    starts, arms, nodes, lengths = graph
    distances, seen = np.full(len(held), np.inf), np.zeros(len(held), np.bool_)
    apart, logs = np.full((len(sources), count), np.inf), np.full((len(sources), count), -np.inf)
    shares = np.zeros(len(held))
    for row in range(len(sources)):
        reached, away = nodes_within(graph, sources[row : row + 1], np.inf, seen, held, count + 1.0)
        order = 0
        for index, node in enumerate(reached):
            distances[node] = away[index]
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
        for node in reached:
            distances[node], shares[node] = np.inf, 0.0
    return apart, logs


@compiled
def pair_weights(
    graph: GraphParts, sources: Integers, weights: Floats, reach: float, steps: int, ang: bool
) -> Floats:
    """Sum the products of weights from each source to the other nodes, in `steps` distance rings.

    For Ang's correction, a front runs along each arm until it meets a node or another front, and
    a pair is divided by the number of fronts at its distance.
    """
    starts, arms, nodes, lengths = graph
    distances, seen = np.full(len(weights), np.inf), np.zeros(len(weights), np.bool_)
    rings = np.zeros(steps)
    for row, source in enumerate(sources):
        reached, apart = nodes_within(graph, sources[row : row + 1], reach + _ROUNDING, seen)
        for index, node in enumerate(reached):
            distances[node] = apart[index]
        fronts, opened = [np.inf], 0
        for node in reached[1:]:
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
        for node in reached:
            distances[node] = np.inf
    return rings


@compiled
def close_pairs(
    graph: GraphParts, sources: Integers, counts: Floats, reach: float
) -> tuple[Integers, Integers, Floats]:
    """Give the row of a source, a node with a count, and their distance, for all within reach."""
    seen = np.zeros(len(counts), np.bool_)
    rows, others, apart = [], [], []
    for row in range(len(sources)):
        reached, away = nodes_within(graph, sources[row : row + 1], reach + _ROUNDING, seen)
        for index, node in enumerate(reached):
            if counts[node]:
                rows.append(row)
                others.append(node)
                apart.append(away[index])
    return np.array(rows), np.array(others), np.array(apart)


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
