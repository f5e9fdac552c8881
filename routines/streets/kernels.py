"""Spreading weights along a network: the equal-split kernels."""

from typing import Literal

import numpy as np

from ..model.arrays import Floats, Integers, repeat_with_position
from ..model.contract.runtime import Runtime
from ..model.data.locations import sum_by
from ..model.data.network import Graph, Spots
from ..model.errors import DataError

KernelName = Literal["normal", "quartic", "epanechnikov", "triangular", "uniform"]

# Polynomials in distance / radius, from the highest power down, with an area of 1 on a line.
_SHAPES = {
    "quartic": np.array([1.0, 0, -2, 0, 1]) * 15 / 16,
    "epanechnikov": np.array([-1.0, 0, 1]) * 3 / 4,
    "triangular": np.array([-1.0, 1]),
    "uniform": np.array([0.5]),
}
# The bandwidth that has a standard deviation of 1 on a line, which is not that on the plane.
BANDWIDTH_PER_SIGMA = {
    "normal": 1.0,
    "quartic": 7**0.5,
    "epanechnikov": 5**0.5,
    "triangular": 6**0.5,
    "uniform": 3**0.5,
}
# A fixed number of parts keeps sums the same on any number of threads.
_PARTS = 16
_MOST_PIECES = 5_000_000


def cut_evenly(graph: Graph, longest: float, key: str) -> tuple[Integers, Integers, Floats]:
    """Cut edges into equal pieces. Give each one's edge, its number there, and its length."""
    counts = np.ceil(graph.lengths / longest)
    if counts.sum() > _MOST_PIECES:
        cause = f"That would cut the streets into {counts.sum():,.0f} pieces."
        raise DataError(cause, f"Raise {key}; the limit is {_MOST_PIECES:,} pieces.", key=key)
    edge, number = repeat_with_position(counts.astype(np.int64))
    return edge, number, (graph.lengths / counts)[edge]


def equal_split(
    graph: Graph,
    events: Spots,
    weights: Floats,
    targets: Spots,
    kernel: KernelName,
    radius: float,
    *,
    continuous: bool,
    runtime: Runtime,
) -> Floats:
    """Give the density at the targets by Okabe, Satoh and Sugihara's (2009) equal-split kernel."""
    from .split_loops import spread  # numba is slow to import.

    fine, nodes = graph.split(events.followed_by(targets))
    masses, parts = sum_by(nodes[: len(events)], weights, len(fine.degree)), fine.parts

    def walk(sources: Integers) -> Floats:
        sums, finished = spread(parts, sources, masses, radius, _SHAPES[kernel], continuous)
        if not finished:
            cause = "These streets have too many paths within the bandwidth to follow each one."
            fix = "Use 'kernel: normal', which takes any bandwidth, or a shorter bandwidth."
            raise DataError(cause, fix, key="bandwidth")
        return sums[nodes[len(events) :]]

    shares = runtime.map(walk, np.array_split(np.flatnonzero(masses), _PARTS))
    return np.asarray(np.maximum(sum(shares), 0))
