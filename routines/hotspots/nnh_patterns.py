"""Nnh's thresholds and clusters: on the plane, adjusted for a baseline or not, and on streets."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist, median
from typing import Self

import numpy as np

from ..density.engine.smoother import Smoother
from ..density.ratios import NEGLIGIBLE
from ..inference.random_patterns import (
    STANDARD_ERROR_FACTOR,
    Sampler,
    uniform_sampler,
    working_area,
)
from ..model.arrays import Floats, Integers
from ..model.data.grid import filled_outside
from ..model.data.network import Network, Spots
from ..model.data.study import Study
from ..space.distance import STRAIGHT, Distance
from ..space.strips import Strips
from .clusters import Level

# CrimeStat lays this many columns over the grid for the standard error of its local thresholds.
_RISK_COLUMNS = 50
# The length of street within a route is averaged over evenly spaced probes.
_MOST_PROBES = 2048
_PROBES_PER_EVENT = 32
_BISECTIONS = 24


def random_distance(area: float, count: Floats, probability: float) -> Floats:
    """Give a quantile of the mean nearest distance of `count` random points, at least zero.

    This is CrimeStat's equation 6.1.
    """
    spread = NormalDist().inv_cdf(probability) * STANDARD_ERROR_FACTOR * math.sqrt(area) / count
    return np.asarray(np.maximum(0.5 * np.sqrt(area / count) + spread, 0))


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The thresholds of events spread evenly, or as the baseline's `shares` of the cells."""

    study: Study
    probability: float
    shares: Floats | None = None

    @classmethod
    def of_baseline(cls, smoother: Smoother, weights: Floats, probability: float) -> Self:
        """Give the thresholds for events that follow the smoothed density of a baseline."""
        window = smoother.window
        cells = smoother.cells(weights)
        # Where nobody lives, any two events would be too close; the floor bounds that.
        cells = np.maximum(cells, NEGLIGIBLE * cells.mean())
        # An event near the boundary can lie in a cell whose centre is outside.
        shares = filled_outside(window.on_grid(cells / cells.sum()), window.inside)
        return cls(window.study, probability, shares)

    def at(self, xy: Floats, count: int) -> Floats:
        """Give the threshold at each place, for a pattern of so many points."""
        study, grid = self.study, self.study.grid
        if self.shares is None:
            threshold = random_distance(working_area(study), np.array(count), self.probability)
            return np.full(len(xy), threshold)
        row, column = grid.cell_of(xy)
        cells = (grid.columns / _RISK_COLUMNS) ** 2
        area = cells * grid.cell_size**2
        if study.stated_area and study.outline.area:
            area *= working_area(study) / study.outline.area
        return random_distance(area, count * cells * self.shares[row, column], self.probability)

    def sampler(self) -> Sampler:
        """Give a function that draws random events evenly, or by the cells' `shares`."""
        if self.shares is None:
            return uniform_sampler(self.study)
        grid, (row, column) = self.study.grid, np.nonzero(self.study.inside)
        centres = np.column_stack([grid.x[column], grid.y[row]])
        running = np.cumsum(self.shares[row, column])

        def draw(random: np.random.Generator, count: int) -> Floats:
            cells = np.searchsorted(running, np.sort(random.random(count)) * running[-1])
            return np.asarray(centres[cells] + (random.random((count, 2)) - 0.5) * grid.cell_size)

        return draw


@dataclass(frozen=True, eq=False)
class PlanarPattern:
    """Locations with `counts` of events, whose thresholds are `fixed` or else follow the `rule`.

    Points that are scattered freely never share an x, so they sort quicker without `may_tie`.
    """

    xy: Floats
    counts: Integers
    distance: Distance
    rule: Thresholds
    fixed: float | None
    may_tie: bool = True

    @cached_property
    def thresholds(self) -> Floats:
        if self.fixed is not None:
            return np.full(len(self.xy), self.fixed)
        return self.rule.at(self.xy, int(self.counts.sum())) if len(self.xy) else np.empty(0)

    def cluster(self, fewest: int) -> Level:
        """Form one order of clusters, each of at least `fewest` events."""
        from .nnh_loops import grow_clusters  # numba is slow to import.

        xy, counts, thresholds = self.xy, self.counts, self.thresholds
        groups, size = np.full(len(xy), -1), 0
        if len(xy) and (seeds := _most_near(xy, counts, float(thresholds.max())) >= fewest).any():
            usual = median(thresholds[:: len(xy) // 64 + 1].tolist())
            strips = Strips.of(xy[:, 0], xy[:, 1], 2 * usual)
            order, ranks = strips.order, np.empty(len(xy), dtype=np.int64)
            by_rank = np.lexsort((xy[order, 1], strips.x)) if self.may_tie else np.argsort(strips.x)
            ranks[by_rank] = np.arange(len(xy))
            search = (strips.parts, thresholds[order], self.distance.norm)
            groups[order], size = grow_clusters(
                search, None, np.flatnonzero(seeds[order]), ranks, counts[order], fewest
            )
        return Level(xy, counts.astype(np.float64), groups, size)

    def centres_of(self, level: Level) -> Self:
        """Give the pattern of the centres of this one's clusters, for the next order."""
        ones = np.ones(level.size, dtype=np.int64)
        return replace(self, xy=level.centres(self.distance), counts=ones, fixed=None)


def _most_near(xy: Floats, counts: Integers, reach: float) -> Floats:
    """Bound the events within reach of each location, by those in the nine squares around it."""
    x, y = (axis - axis.min() for axis in xy.T)
    side = max(reach * (1 + 1e-6), max(x.max(), y.max()) / (2 * math.sqrt(len(xy)))) or 1.0
    column, row = (x / side).astype(np.int64), (y / side).astype(np.int64)
    width = int(column.max()) + 3
    square = row * width + column
    held = np.bincount(square + (width + 1), counts, (int(row.max()) + 4) * width)
    in_three = held[:-2] + held[1:-1] + held[2:]
    in_nine = in_three[: -2 * width] + in_three[width:-width] + in_three[2 * width :]
    return np.asarray(in_nine[square], dtype=np.float64)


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
