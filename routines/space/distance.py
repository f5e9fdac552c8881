"""Neighbour search, in memory that grows with the points and not with their pairs."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.locations import Locations
from ..model.runtime import Runtime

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

    norm = norm_of(distance)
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


def kth_distance(
    xy: Floats, targets: Floats, k: int, runtime: Runtime, distance: Distance = "direct"
) -> Floats:
    """Give each target's distance to its k-th nearest point, counting one right on it."""
    from scipy.spatial import KDTree

    tree = KDTree(xy, leafsize=max(16, min(k, 64)), balanced_tree=False)

    def query(first: int) -> Floats:
        distances = tree.query(targets[first : first + _TARGETS_AT_ONCE], [k], p=norm_of(distance))[
            0
        ]
        return np.asarray(distances)[:, 0]

    return np.concatenate(
        [np.empty(0), *runtime.map(query, range(0, len(targets), _TARGETS_AT_ONCE))]
    )


def nearest(xy: Floats, k: int, runtime: Runtime) -> tuple[Floats, Integers]:
    """Give the distances and indices of each distinct location's k nearest others."""
    from scipy.spatial import KDTree

    distances, indices = KDTree(xy).query(xy, list(range(2, k + 2)), workers=runtime.threads)
    return np.asarray(distances), np.asarray(indices, dtype=np.int64)


def norm_of(distance: Distance) -> int:
    return 1 if distance == "indirect" else 2


def count_pairs(xy: Floats, radius: float, distance: Distance) -> int:
    from scipy.spatial import KDTree

    tree = KDTree(xy)
    return int(tree.count_neighbors(tree, radius, p=norm_of(distance)))


def nearest_with_ties(xy: Floats, k: int, distance: Distance) -> Integers:
    """Give each point's k nearest others. Of those equally near, the earliest rows come first."""
    from scipy.spatial import KDTree

    # A lattice has up to twelve points at one distance.
    distances, indices = KDTree(xy).query(xy, min(k + 13, len(xy)), p=norm_of(distance))
    rounded = np.round(np.asarray(distances) / (np.ptp(xy) or 1), 11)
    rounded[indices == np.arange(len(xy))[:, np.newaxis]] = np.inf
    return np.take_along_axis(
        np.asarray(indices, np.int64), np.lexsort((indices, rounded))[:, :k], axis=1
    )


def distance_block(
    origins: Floats, destinations: Floats, distance: Distance | Literal["great_circle"]
) -> Floats:
    """Give all the distances between two sets; for great circles, in radians from degrees."""
    from scipy.spatial.distance import cdist

    if distance == "indirect":
        return np.asarray(cdist(origins, destinations, "cityblock"), dtype=np.float64)
    if distance == "direct":
        return np.asarray(cdist(origins, destinations), dtype=np.float64)
    chords = cdist(_on_unit_sphere(origins), _on_unit_sphere(destinations))
    return np.asarray(2 * np.arcsin(np.minimum(chords / 2, 1)), dtype=np.float64)


def _on_unit_sphere(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(degrees).T
    level = np.cos(latitude)
    return np.column_stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)])


def neighbor_distances(
    locations: Locations, orders: int, distance: Distance, runtime: Runtime
) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of locations, with the distances from an event there to its nearest others."""
    from scipy.spatial import KDTree

    events = np.repeat(locations.xy, np.minimum(locations.counts, orders + 1), axis=0)
    tree, size = KDTree(events, leafsize=32, balanced_tree=False), len(locations.xy)
    step = max(1, 400_000 // (orders + 1))
    for start in range(0, size, step):
        rows = slice(start, start + step)
        found = tree.query(
            locations.xy[rows], orders + 1, p=norm_of(distance), workers=runtime.threads
        )
        yield rows, np.asarray(found[0])[:, 1:]
        runtime.progress(min(1, (start + step) / size))


def nearest_among(candidates: Floats, xy: Floats, distance: Distance) -> Integers:
    """Give the index of the candidate nearest to each position."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(candidates).query(xy, p=norm_of(distance))[1], dtype=np.int64)
