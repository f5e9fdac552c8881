"""The ways of measuring distance, each with its neighbour searches.

Memory grows with the points and not with their pairs.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from ..model.arrays import Floats, Integers, repeat_with_position
from ..model.contract.routine import Parameters
from ..model.contract.runtime import Runtime
from ..model.data.locations import Locations, sum_by
from ..model.data.network import Network, Spots
from ..model.data.study import DistanceName, Study
from ..model.errors import DataError
from ..model.text.messages import Message, say
from .centres import median_centres, min_distance_centres
from .snapping import streets_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

_PAIRS_AT_ONCE = 2_000_000
_DISTANCES_AT_ONCE = 400_000
_TARGETS_AT_ONCE = 16_384
_SEARCHES_AT_ONCE = 512
# A point exactly on the radius must not fall outside it through rounding.
_SLACK = 1 + 1e-9


@dataclass(frozen=True)
class Distance(ABC):
    """A way to measure on the plane. `norm` is Minkowski's power, which compiled loops take."""

    name: ClassVar[DistanceName]
    norm: ClassVar[int]
    follows_streets: ClassVar[bool]
    description: ClassVar[Message]

    @abstractmethod
    def centres(self, xy: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
        """Find for each group the point with the least weighted travel to its locations."""

    def centre(self, xy: Floats, weights: Floats) -> Floats:
        """Find the point with the least weighted travel to all the locations."""
        return np.asarray(self.centres(xy, weights, np.zeros(len(xy), dtype=np.int64), 1)[0])

    def between(self, origins: Floats, destinations: Floats) -> Floats:
        """Give the distance from every origin to every destination."""
        from scipy.spatial.distance import cdist  # Slow to import.

        return np.asarray(cdist(origins, destinations, "minkowski", p=self.norm), np.float64)

    def paired(self, first: Floats, second: Floats) -> Floats:
        """Give the distance from each row of one set to the same row of another."""
        return np.asarray(np.linalg.norm(first - second, self.norm, axis=1))

    def count_pairs(self, xy: Floats, radius: float) -> int:
        """Count the ordered pairs at most `radius` apart, each point with itself too."""
        tree = _tree(xy)
        return int(tree.count_neighbors(tree, radius, p=self.norm))

    def pairs_within(
        self, xy: Floats, radius: float, runtime: Runtime
    ) -> Iterator[tuple[Integers, Integers]]:
        """Yield batches of the ordered pairs at most `radius` apart, each point with itself too.

        All the pairs of one first point are in one batch.
        """
        reach, tree = radius * _SLACK, _tree(xy)
        sizes = runtime.part(0, 0).map(
            lambda rows: tree.query_ball_point(xy[rows], reach, p=self.norm, return_length=True),
            _blocks(len(xy), _TARGETS_AT_ONCE),
        )
        batches = np.cumsum(np.concatenate([np.empty(0, np.int64), *sizes])) // _PAIRS_AT_ONCE
        starts = np.flatnonzero(np.diff(batches, prepend=-1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(xy)], strict=False):
            batch = _tree(xy[start:stop])
            pairs = batch.sparse_distance_matrix(tree, reach, p=self.norm, output_type="ndarray")
            yield pairs["i"].astype(np.int64) + start, pairs["j"].astype(np.int64)
            runtime.progress(stop / len(xy))

    def within(self, centres: Floats, xy: Floats, radius: float) -> "csr_array":
        """Give a row for each centre, with a 1 for each position within the radius."""
        from scipy.sparse import csr_array  # Slow to import.

        pairs = _tree(centres).sparse_distance_matrix(
            _tree(xy), radius * _SLACK, p=self.norm, output_type="ndarray"
        )
        return csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), (len(centres), len(xy)))

    def to_kth(self, xy: Floats, targets: Floats, k: int, runtime: Runtime) -> Floats:
        """Give each target's distance to its k-th nearest point, counting one right on it."""
        tree = _tree(xy, leafsize=max(16, min(k, 64)), balanced_tree=False)
        return self._query(tree, targets, [k], runtime)[0][:, 0]

    def nearest_others(self, xy: Floats, k: int, runtime: Runtime) -> tuple[Floats, Integers]:
        """Give the distances and indices of each distinct location's k nearest others."""
        return self._query(_tree(xy), xy, list(range(2, k + 2)), runtime.part(0, 0))

    def nearest_with_ties(self, xy: Floats, k: int) -> Integers:
        """Give each point's k nearest others. Of those equally near, the earliest rows win."""
        # A lattice has up to twelve points at one distance.
        distances, indices = _tree(xy).query(xy, min(k + 13, len(xy)), p=self.norm)
        rounded = np.round(np.asarray(distances) / (np.ptp(xy) or 1), 11)
        rounded[indices == np.arange(len(xy))[:, np.newaxis]] = np.inf
        nearest = np.lexsort((indices, rounded))[:, :k]
        return np.take_along_axis(np.asarray(indices, np.int64), nearest, axis=1)

    def nearest_among(self, candidates: Floats, xy: Floats) -> Integers:
        """Give the index of the candidate nearest to each position."""
        return np.asarray(_tree(candidates).query(xy, p=self.norm)[1], dtype=np.int64)

    def to_neighbors(
        self, locations: Locations, orders: int, runtime: Runtime
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of locations, with the distances from an event there to its nearest ones."""
        events = np.repeat(locations.xy, np.minimum(locations.counts, orders + 1), axis=0)
        tree, size = _tree(events, leafsize=32, balanced_tree=False), len(locations.xy)
        others = list(range(2, orders + 2))
        for rows in _blocks(size, max(1, _DISTANCES_AT_ONCE // (orders + 1))):
            part = runtime.part(rows.start / size, min(1, rows.stop / size))
            yield rows, self._query(tree, locations.xy[rows], others, part)[0]

    def _query(
        self, tree: "KDTree", targets: Floats, ranks: list[int], runtime: Runtime
    ) -> tuple[Floats, Integers]:
        """Give the distances and indices of each target's neighbours of these ranks, from 1.

        It uses the run's own threads, since SciPy's `workers` would start more.
        """
        distances = np.empty((len(targets), len(ranks)))
        indices = np.empty(distances.shape, dtype=np.int64)

        def fill(rows: slice) -> None:
            distances[rows], indices[rows] = tree.query(targets[rows], ranks, p=self.norm)

        runtime.map(fill, _blocks(len(targets), max(64, _TARGETS_AT_ONCE // len(ranks))))
        return distances, indices


@dataclass(frozen=True)
class Straight(Distance):
    """Euclidean distance."""

    name, norm, follows_streets = "direct", 2, False
    description = say("Straight lines.")

    def centres(self, xy: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
        return min_distance_centres(xy, weights, groups, count)


@dataclass(frozen=True)
class CityBlock(Distance):
    """Manhattan distance."""

    name, norm, follows_streets = "indirect", 1, True
    description = say("Along x, then y.")

    def centres(self, xy: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
        # Along a street grid, travel in x and in y are each least at the median.
        return median_centres(xy, weights, groups, count)


@dataclass(frozen=True)
class GreatCircle:
    """Angles in radians between longitudes and latitudes. It serves only for matrices."""

    name: ClassVar[str] = "great_circle"

    def between(self, origins: Floats, destinations: Floats) -> Floats:
        chords = STRAIGHT.between(_on_unit_sphere(origins), _on_unit_sphere(destinations))
        return np.asarray(2 * np.arcsin(np.minimum(chords / 2, 1)), dtype=np.float64)


@dataclass(frozen=True, eq=False)
class AlongStreets:
    """Shortest paths, which are infinite where there is no route.

    Positions must be within `snap` of a street. It has no centres, so it is no `Distance`, and only
    a routine whose parameter is a `RouteName` takes it.
    """

    name: ClassVar[str] = "network"
    network: Network

    def between(self, origins: Floats, destinations: Floats) -> Floats:
        """Give the length of the route from every origin to every destination."""
        from .route_loops import all_distances  # numba is slow to import.

        graph, nodes = self.network.graph.split(self._spots(np.vstack([origins, destinations])))
        sources, targets = np.split(nodes, [len(origins)])
        counts = _counts_at_nodes(targets, len(graph.degree))
        return all_distances(graph.parts, sources, targets, counts)

    def to_neighbors(self, spots: Spots, orders: int, runtime: Runtime) -> Floats:
        """Give the distances from each spot to its nearest others."""
        from .route_loops import neighbor_distances

        graph, nodes = self.network.graph.split(spots)
        sources, source_of = np.unique(nodes, return_inverse=True)
        parts, counts = graph.parts, _counts_at_nodes(nodes, len(graph.degree))
        found = runtime.map(
            lambda rows: neighbor_distances(parts, sources[rows], counts, orders),
            _blocks(len(sources), 8 * _SEARCHES_AT_ONCE),
        )
        return np.vstack(found)[source_of]

    def pairs_by_distance(
        self, spots: Spots, weights: Floats, radii: Floats, ang: bool, runtime: Runtime
    ) -> Floats:
        """Add up the weights of the ordered pairs within each of some evenly spaced radii.

        With `ang`, each pair has the correction of Ang, Baddeley and Nair (2012).
        """
        from .route_loops import pair_weights

        graph, nodes = self.network.graph.split(spots)
        parts, masses = graph.parts, sum_by(nodes, weights, len(graph.degree))
        sources, reach = np.flatnonzero(masses), float(radii[-1])
        rings = runtime.map(
            lambda rows: pair_weights(parts, sources[rows], masses, reach, len(radii), ang),
            _blocks(len(sources), _SEARCHES_AT_ONCE),
        )
        return np.asarray(np.cumsum(np.sum(rings, axis=0)) + coincident_pairs(masses, weights))

    def measured_pairs(
        self, xy: Floats, radius: float, runtime: Runtime
    ) -> Iterator[tuple[Integers, Integers, Floats]]:
        """Yield batches of the ordered pairs within `radius`, as two rows and their distance."""
        from .route_loops import close_pairs

        graph, nodes = self.network.graph.split(self._spots(xy))
        counts = np.bincount(nodes, minlength=len(graph.degree))
        by_node, firsts = np.argsort(nodes, kind="stable"), np.cumsum(counts) - counts
        for rows in _blocks(len(xy), _SEARCHES_AT_ONCE):
            row, node, apart = close_pairs(graph.parts, nodes[rows], counts.astype(float), radius)
            pair, position = repeat_with_position(counts[node])
            yield row[pair] + rows.start, by_node[firsts[node[pair]] + position], apart[pair]
            runtime.progress(min(1, rows.stop / len(xy)))

    def pairs_within(
        self, xy: Floats, radius: float, runtime: Runtime
    ) -> Iterator[tuple[Integers, Integers]]:
        """Yield batches of the ordered pairs within `radius`, each point with itself too."""
        return ((first, second) for first, second, _ in self.measured_pairs(xy, radius, runtime))

    def _spots(self, xy: Floats) -> Spots:
        spots, found = self.network.locate(xy)
        assert found.all(), "the routine has left out, and counted, what is off the streets"
        return spots


RouteName = Literal[DistanceName, "network"]

STRAIGHT = Straight()
_BY_NAME = {distance.name: distance for distance in (STRAIGHT, CityBlock())}


def distance_for(study: Study, asked: DistanceName | None = None) -> Distance:
    """Give the distance that a step asks for, or else the study's."""
    return _BY_NAME[asked or study.distance]


def route_for(study: Study, asked: RouteName | None) -> Distance | AlongStreets:
    """Give the distance that a step asks for, which may be along the streets, or the study's."""
    if asked == "network":
        return AlongStreets(streets_of(study, "distance"))
    return distance_for(study, asked)


class StraightLineParameters(Parameters):
    """For routines that cannot measure along a street grid."""

    distance: Literal["direct"] | None = Field(
        default=None,
        description="Needed if `measurement.distance` is indirect, which this cannot be.",
    )

    def check(self, study: Study) -> None:
        if (distance := distance_for(study, self.distance)) != STRAIGHT:
            raise DataError(
                "This routine measures straight lines, but measurement.distance is "
                f"{distance.name}.",
                f"Add 'distance: {STRAIGHT.name}' to this step.",
            )


def coincident_pairs(totals: Floats, weights: Floats) -> float:
    """Give the weight of the ordered pairs at no distance, from each location's and event's."""
    return max(float((totals**2).sum() - (np.sort(weights) ** 2).sum()), 0.0)


def _counts_at_nodes(nodes: Integers, size: int) -> Floats:
    return np.bincount(nodes, minlength=size).astype(np.float64)


def _tree(xy: Floats, **options: Any) -> "KDTree":
    from scipy.spatial import KDTree  # Slow to import, and a cached run never needs it.

    return KDTree(xy, **options)


def _blocks(length: int, size: int) -> list[slice]:
    """Cut the rows up to `length` into slices of `size`."""
    return [slice(first, first + size) for first in range(0, length, size)]


def _on_unit_sphere(degrees: Floats) -> Floats:
    """Turn rows of longitude and latitude into x, y and z on a sphere of radius 1."""
    longitude, latitude = np.radians(degrees).T
    level = np.cos(latitude)
    return np.column_stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)])
