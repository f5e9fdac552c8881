"""Nnh's threshold and clusters along the streets."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.data.network import Network, Spots
from ..space.distance import STRAIGHT
from .clusters import Level
from .plane_clusters import random_distance

# The length of street within a route is averaged over evenly spaced probes.
_MOST_PROBES = 2048
_PROBES_PER_EVENT = 32
_BISECTIONS = 24


def street_threshold(network: Network, count: int, probability: float) -> float:
    """Give the route within which an even scatter has as many neighbours as in Nnh's circle.

    That is π/4 at a probability of 0.5. On one endless street, the route is π/8 × length / count.
    """
    from ..space.route_loops import mean_length_within  # numba is slow to import.

    radius = float(random_distance(1.0, np.array(count), probability))
    if not (wanted := math.pi * radius**2 * network.length):
        return 0.0
    probes = min(_MOST_PROBES, _PROBES_PER_EVENT * count)
    lengths = network.graph.lengths
    starts, along = np.cumsum(lengths) - lengths, (np.arange(probes) + 0.5) / probes * lengths.sum()
    edge = np.searchsorted(starts, along, side="right") - 1
    graph, nodes = network.graph.split(Spots(edge, along - starts[edge]))

    def falls_short(reach: float) -> bool:
        return mean_length_within(graph.parts, nodes, reach) < wanted

    low, high = 0.0, wanted / 256
    # On a network in small pieces, no route is long enough.
    while high < network.length and falls_short(high):
        low, high = high, 2 * high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if falls_short(middle) else (low, middle)
    return high


@dataclass(frozen=True, eq=False)
class StreetPattern:
    """`counts` of events at `spots`, with one threshold. Their clusters are drawn around `xy`."""

    xy: Floats
    counts: Integers
    spots: Spots
    network: Network
    threshold: float
    probability: float

    @property
    def thresholds(self) -> Floats:
        return np.full(len(self.xy), self.threshold)

    def cluster(self, fewest: int) -> Level:
        """Form one order of clusters by the routes, each of at least `fewest` events."""
        from .nnh_loops import grow_clusters

        xy, groups, size = self.xy, np.full(len(self.xy), -1), 0
        if self.threshold:
            graph, nodes = self.network.graph.split(self.spots)
            ranks = np.full(len(graph.degree), len(xy))
            np.minimum.at(ranks, nodes, np.argsort(np.lexsort((xy[:, 1], xy[:, 0]))))
            counts = np.bincount(nodes, self.counts, len(ranks)).astype(np.int64)
            search = (graph.parts, self.threshold, np.zeros(len(ranks), dtype=bool))
            found, size = grow_clusters(None, search, np.flatnonzero(counts), ranks, counts, fewest)
            groups = found[nodes]
        return Level(xy, self.counts.astype(np.float64), groups, size)

    def centres_of(self, level: Level) -> Self:
        """Give the pattern of the centres of this one's clusters, for the next order.

        A centre can be off the streets, so routes start from the member nearest to it.
        """
        centres, (xy, _, groups) = level.centres(STRAIGHT), level.members
        apart = STRAIGHT.paired(xy, centres[groups])
        order = np.lexsort((xy[:, 1], xy[:, 0], apart.round(6), groups))
        nearest = order[np.unique(groups[order], return_index=True)[1]]
        return replace(
            self,
            xy=centres,
            counts=np.ones(level.size, dtype=np.int64),
            spots=self.spots.take(np.flatnonzero(level.groups >= 0)[nearest]),
            threshold=street_threshold(self.network, level.size, self.probability),
        )
