"""The compiled walk of the equal-split kernels."""

import heapq

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.compiled import compiled
from ..space.route_loops import GraphParts

# A path is dropped once junctions have left it less than this share of the kernel.
_FAINTEST = 1e-6
_MOST_STEPS = 2_000_000
# Reflections multiply without end between close junctions, so paths that enter an arm within this
# share of the radius of each other go on as one.
_IN_STEP = 2e-4


@compiled
def _polynomial(u: float, shape: Floats) -> float:
    """Evaluate a polynomial at u by Horner's rule. `shape` has the highest power first."""
    height = 0.0
    for coefficient in shape:
        height = height * u + coefficient
    return height


@compiled
def spread(
    graph: GraphParts,
    sources: Integers,
    weights: Floats,
    radius: float,
    shape: Floats,
    continuous: bool,
) -> tuple[Floats, bool]:
    """Sum the kernel over every path to every node; False if one source has too many paths.

    `shape` is the kernel as a polynomial in distance / radius. A junction has the mean of its arms.
    """
    starts, arms, nodes, lengths = graph
    sums = np.zeros(len(starts) - 1)
    latest, left_at, numbered = np.full(len(arms), -1), np.zeros(len(arms)), 0
    together = radius * (_IN_STEP if continuous else 1e-12)
    for source in sources:
        share = 2 / (starts[source + 1] - starts[source])
        sums[source] += weights[source] * share * _polynomial(0.0, shape)
        leaving = range(starts[source], starts[source + 1])
        paths = [(lengths[arms[slot] >> 1], arms[slot], slot - starts[source]) for slot in leaving]
        heapq.heapify(paths)
        shares = [share for _ in leaving]
        # Paths are numbered across sources, so that `latest` never needs clearing.
        first, steps = numbered, 0
        numbered += len(shares)
        while paths and paths[0][0] < radius:
            distance, arm, path = heapq.heappop(paths)
            share = shares[path]
            if latest[arm] == first + path:
                latest[arm] = -1
            if abs(share) <= _FAINTEST:
                continue
            steps += 1
            if steps > _MOST_STEPS:
                return sums, False
            node = nodes[arm ^ 1]
            degree = starts[node + 1] - starts[node]
            if continuous:
                onward, back = 2 / degree, 2 / degree - 1
                here = onward
            else:
                onward, back = 1 / max(degree - 1, 1), 0.0
                here = min(2 / degree, 1.0)
            sums[node] += weights[source] * share * here * _polynomial(distance / radius, shape)
            for slot in range(starts[node], starts[node + 1]):
                passed = share * (back if arms[slot] == arm ^ 1 else onward)
                out = arms[slot]
                arrival = distance + lengths[out >> 1]
                if passed == 0 or arrival >= radius:
                    continue
                if latest[out] >= first and distance - left_at[out] <= together:
                    shares[latest[out] - first] += passed
                    continue
                heapq.heappush(paths, (arrival, out, len(shares)))
                shares.append(passed)
                latest[out], left_at[out] = numbered, distance
                numbered += 1
    return sums / radius, True
