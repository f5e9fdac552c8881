"""Spreading weights along a network: the equal-split kernels and the heat kernel."""

from typing import Literal

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.errors import DataError
from ..model.locations import sum_by
from ..model.network import Graph, Spots
from ..model.runtime import Runtime

KernelName = Literal["normal", "quartic", "epanechnikov", "triangular", "uniform"]

# Polynomials in distance / radius, from the highest power down, with an area of 1 on a line.
_SHAPES = {
    "quartic": np.array([1.0, 0, -2, 0, 1]) * 15 / 16,
    "epanechnikov": np.array([-1.0, 0, 1]) * 3 / 4,
    "triangular": np.array([-1.0, 1]),
    "uniform": np.array([0.5]),
}
# A fixed number of parts keeps sums the same on any number of threads.
_PARTS = 16
_CELLS_PER_BANDWIDTH = 10
_TIME_STEPS = 64
_MOST_PIECES = 5_000_000


def cut(graph: Graph, longest: float, key: str) -> tuple[Integers, Integers, Integers]:
    """Cut edges evenly. Give each piece's edge, its number there, and each edge's count."""
    counts = np.ceil(graph.lengths / longest)
    if counts.sum() > _MOST_PIECES:
        cause = f"That would cut the streets into {counts.sum():,.0f} pieces."
        raise DataError(cause, f"Raise {key}; the limit is {_MOST_PIECES:,} pieces.", key=key)
    counts = counts.astype(np.int64)
    edge = np.repeat(np.arange(len(counts)), counts)
    return edge, np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge], counts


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
    """Okabe, Satoh and Sugihara (2009)."""
    from .split_loops import spread  # numba is slow to import.

    fine, nodes = graph.split(events.followed_by(targets))
    masses, parts = sum_by(nodes[: len(events)], weights, len(fine.degree)), fine.parts

    def walk(sources: Integers) -> Floats:
        sums, finished = spread(parts, sources, masses, radius, _SHAPES[kernel], continuous)
        if not finished:
            raise DataError(
                "These streets have too many paths within the bandwidth to follow each one.",
                "Use 'kernel: normal', which takes any bandwidth, or a shorter bandwidth.",
                key="bandwidth",
            )
        return sums[nodes[len(events) :]]

    shares = runtime.map(walk, np.array_split(np.flatnonzero(masses), _PARTS))
    return np.asarray(np.maximum(sum(shares), 0))


def heat(graph: Graph, events: Spots, weights: Floats, targets: Spots, deviation: float) -> Floats:
    """McSwiggan, Baddeley and Nair (2017), by implicit steps, which no short edge can upset."""
    from scipy.sparse import coo_array  # Slow to import.
    from scipy.sparse.linalg import splu

    edge, number, counts = cut(graph, deviation / _CELLS_PER_BANDWIDTH, "bandwidth")
    mesh, _ = graph.split(Spots(edge, graph.lengths[edge] * number / counts[edge]))
    size, firsts = len(mesh.degree), np.cumsum(counts) - counts

    def between_nodes(spots: Spots) -> tuple[Integers, Floats]:
        along = spots.offset / graph.lengths[spots.edge] * counts[spots.edge]
        cell = np.clip(along.astype(np.int64), 0, counts[spots.edge] - 1)
        share = np.clip(along - cell, 0, 1)
        return mesh.ends[firsts[spots.edge] + cell], np.column_stack([1 - share, share])

    held = np.bincount(mesh.ends.ravel(), np.repeat(mesh.lengths / 2, 2))
    flow = deviation**2 / 2 / _TIME_STEPS / mesh.lengths
    (first, last), own = mesh.ends.T, np.arange(size)
    places = np.r_[own, first, last, first, last], np.r_[own, first, last, last, first]
    system = coo_array((np.r_[held, flow, flow, -flow, -flow], places), shape=(size, size))
    step = splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1)
    nodes, shares = between_nodes(events)
    density = sum_by(nodes.ravel(), (shares * weights[:, np.newaxis]).ravel(), size) / held
    for _ in range(_TIME_STEPS):
        density = step.solve(held * density)
    nodes, shares = between_nodes(targets)
    return np.asarray((density[nodes] * shares).sum(axis=1))
