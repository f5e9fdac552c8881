"""Nnh's threshold and clusters along the streets."""

import math

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.data.network import Network, Spots
from ..space.distance import STRAIGHT
from .clusters import Level
from .thresholds import random_distance

_MOST_PROBES = 2048
_PROBES_PER_EVENT = 32
_HALVINGS = 24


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
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if falls_short(middle) else (low, middle)
    return high


def grow_on_streets(
    network: Network, spots: Spots, xy: Floats, counts: Integers, threshold: float, fewest: int
) -> Level:
    """Cluster one order by the routes between `spots`. The clusters are drawn around `xy`."""
    from .nnh_loops import grow_along_streets

    groups, size = np.full(len(xy), -1), 0
    if threshold:
        graph, nodes = network.graph.split(spots)
        ranks = np.full(len(graph.degree), len(xy))
        np.minimum.at(ranks, nodes, np.argsort(np.lexsort((xy[:, 1], xy[:, 0]))))
        at_nodes = np.bincount(nodes, counts, len(ranks)).astype(np.int64)
        of_nodes, size = grow_along_streets(graph.parts, ranks, threshold, at_nodes, fewest)
        groups = of_nodes[nodes]
    return Level(xy, counts.astype(np.float64), groups, size)


def central_members(level: Level) -> Integers:
    """Give each cluster's member nearest to its centre, which itself can be off the streets."""
    rows = np.flatnonzero(level.groups >= 0)
    xy, _, groups = level.members
    apart = STRAIGHT.paired(xy, level.centres(STRAIGHT)[groups])
    order = np.lexsort((xy[:, 1], xy[:, 0], apart.round(6), groups))
    return np.asarray(rows[order][np.unique(groups[order], return_index=True)[1]])
