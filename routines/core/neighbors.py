"""Neighbour search, in memory that grows with the points and not with their pairs."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from .arrays import Floats, Integers
from .runtime import Runtime

Distance = Literal["direct", "indirect"]

_PAIRS_AT_ONCE = 2_000_000
_TARGETS_AT_ONCE = 16_384
# A point exactly on the radius must not fall outside it through rounding.
_SLACK = 1 + 1e-9


def pairs_within(
    xy: Floats, radius: float, distance: Distance, runtime: Runtime
) -> Iterator[tuple[Integers, Integers]]:
    """Yield batches of the ordered pairs at most `radius` apart, each point with itself too.

    All the pairs of one first point are in one batch.
    """
    from scipy.spatial import KDTree  # Slow to import, and a cached run never needs it.

    norm = 1 if distance == "indirect" else 2
    reach = radius * _SLACK
    tree = KDTree(xy)
    sizes = tree.query_ball_point(xy, reach, p=norm, return_length=True, workers=runtime.threads)
    batches = np.cumsum(sizes) // _PAIRS_AT_ONCE
    starts = np.flatnonzero(np.diff(batches, prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(xy)], strict=False):
        batch = KDTree(xy[start:stop])
        pairs = batch.sparse_distance_matrix(tree, reach, p=norm, output_type="ndarray")
        yield pairs["i"].astype(np.int64) + start, pairs["j"].astype(np.int64)
        runtime.progress(stop / len(xy))


def kth_distance(xy: Floats, targets: Floats, k: int, runtime: Runtime) -> Floats:
    """Give each target's distance to its k-th nearest point, counting one right on it."""
    from scipy.spatial import KDTree

    tree = KDTree(xy, leafsize=max(16, min(k, 64)), balanced_tree=False)

    def query(first: int) -> Floats:
        distances = tree.query(targets[first : first + _TARGETS_AT_ONCE], [k])[0]
        return np.asarray(distances)[:, 0]

    return np.concatenate(
        [np.empty(0), *runtime.map(query, range(0, len(targets), _TARGETS_AT_ONCE))]
    )


def nearest(xy: Floats, k: int, runtime: Runtime) -> tuple[Floats, Integers]:
    """Give the distances and indices of each distinct location's k nearest others."""
    from scipy.spatial import KDTree

    distances, indices = KDTree(xy).query(xy, list(range(2, k + 2)), workers=runtime.threads)
    return np.asarray(distances), np.asarray(indices, dtype=np.int64)
