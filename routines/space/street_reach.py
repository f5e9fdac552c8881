"""Stretches of street: those inside the boundary, and those within a distance of a place."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
import shapely

from ..model.arrays import Floats, Integers, Objects, repeat_with_position
from ..model.data.network import SAME_PLACE, Network, Spots
from ..model.data.polygons import covers, prepared
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.text.arguments import Share
from ..model.text.messages import say
from .snapping import streets_of

_OUTLINE_STEP_METRES = 5.0
# A street that the boundary follows is inside it.
_MARGIN_METRES = 1.0
_PIECE_METRES = 2.0
_MUCH_OUTSIDE = 0.1


@dataclass(frozen=True, eq=False)
class Stretches:
    """Parts of a network's edges that do not overlap, each from one offset to another."""

    edge: Integers
    start: Floats
    stop: Floats

    @classmethod
    def whole(cls, network: Network) -> Self:
        lengths = network.graph.lengths
        return cls(np.arange(len(lengths)), np.zeros(len(lengths)), lengths)

    @classmethod
    def merged(cls, network: Network, edge: Integers, start: Floats, stop: Floats) -> Self:
        """Make stretches of intervals along edges, joining those that overlap or touch."""
        order = np.lexsort((start, edge))
        edge, start, stop = edge[order], start[order], stop[order]
        # With the edges laid end to end, one running maximum serves them all.
        before = np.cumsum(network.graph.lengths)[edge] - network.graph.lengths[edge]
        furthest = np.maximum.accumulate(before + stop)
        gap = (before + start)[1:] > furthest[:-1] + SAME_PLACE
        firsts = np.flatnonzero(np.r_[True, gap | (edge[1:] != edge[:-1])])
        return cls(edge[firsts], start[firsts], np.maximum.reduceat(stop, firsts))

    @classmethod
    def union(cls, network: Network, parts: list[Self]) -> Self:
        edges, starts, stops = zip(*((p.edge, p.start, p.stop) for p in parts), strict=True)
        return cls.merged(network, np.hstack(edges), np.hstack(starts), np.hstack(stops))

    @property
    def length(self) -> float:
        return float((self.stop - self.start).sum())

    def random_spots(self, random: np.random.Generator, n: int) -> Spots:
        """Scatter spots evenly by length."""
        sizes = self.stop - self.start
        part = random.choice(len(sizes), n, p=sizes / sizes.sum())
        return Spots(self.edge[part], self.start[part] + random.random(n) * sizes[part])

    def lines(self, network: Network) -> Objects:
        return network.stretches(Spots(self.edge, self.start), Spots(self.edge, self.stop))


def reach_of(
    places: Layer, events: Spots, radius: float, study: Study
) -> Iterator[tuple[int, Integers, Stretches]]:
    """Yield each place's row, the events within `radius` along the streets, and those streets.

    A place that is not near a street is skipped.
    """
    from .route_loops import nodes_within  # numba is slow to import.

    network = streets_of(study)
    entrances, owner = _entrances(places, network, study)
    graph, nodes = network.graph.split(events.followed_by(entrances))
    event_nodes, sources = np.split(nodes, [len(events)])
    by_node = np.argsort(event_nodes, kind="stable")
    first_event = np.searchsorted(event_nodes[by_node], np.arange(len(graph.degree) + 1))
    # Splitting keeps the order of the edges, so distances along them all say which is which.
    whole, cut = (np.cumsum(g.lengths) - g.lengths for g in (network.graph, graph))
    edge = np.searchsorted(whole, cut + graph.lengths / 2, side="right") - 1
    offset, seen = np.maximum(cut - whole[edge], 0), np.zeros(len(graph.degree), dtype=bool)
    first_arm, arms, _, lengths = graph.parts
    owners, firsts = np.unique(owner, return_index=True)
    for place, own in zip(owners.tolist(), np.split(sources, firsts[1:]), strict=False):
        reached, apart = nodes_within(graph.parts, np.unique(own), radius, seen)
        part, backwards = np.divmod(arms[_slots(first_arm, reached)], 2)
        size = np.minimum(np.repeat(radius - apart, graph.degree[reached]), lengths[part])
        start = offset[part] + np.where(backwards, lengths[part] - size, 0)
        stretches = Stretches.merged(network, edge[part], start, start + size)
        yield place, by_node[_slots(first_event, reached)], stretches


def _slots(firsts: Integers, nodes: Integers) -> Integers:
    """Give the positions of some nodes' items, in a list where each node's start at `firsts`."""
    row, position = repeat_with_position(firsts[nodes + 1] - firsts[nodes])
    return firsts[nodes[row]] + position


def _entrances(places: Layer, network: Network, study: Study) -> tuple[Spots, Integers]:
    """Give the spots where routes leave the places, and the row of each one's place, ascending.

    A line or polygon is left anywhere along its outline, or by a street that runs through it.
    """
    shapes, owner = places.geometry, np.arange(len(places))
    if places.shape == "polygons":
        # A copy, since the search indexes the shapes, and other threads may be reading them.
        own = shapely.from_wkb(shapely.to_wkb(shapes))
        place, stroke = network.tree.query(own, predicate="intersects")
        through = shapely.intersection(network.tree.geometries[stroke], own[place])
        shapes, owner = np.r_[shapes, through], np.r_[owner, place]
    if places.shape != "points":
        shapes = shapely.segmentize(shapes, _OUTLINE_STEP_METRES / study.metres_per_unit)
        network = replace(network, junction=0.0)
    xy, shape = shapely.get_coordinates(shapes, return_index=True)
    order = np.argsort(owner[shape], kind="stable")
    spots, found = network.locate(xy[order])
    return spots, owner[shape][order][found]


@lru_cache(maxsize=4)
def streets_inside(study: Study) -> Stretches:
    """Give the stretches inside the boundary; or all, if there is none or it holds no street.

    The network itself runs on past the boundary, so that events can be snapped.
    """
    network = streets_of(study)
    lengths, whole = network.graph.lengths, Stretches.whole(network)
    if study.boundary is None:
        return whole
    area = prepared(study.outline.buffer(_MARGIN_METRES / study.metres_per_unit))
    leaving = network.stroke_edge[~shapely.covers(area, shapely.linestrings(network.strokes))]
    pieces = np.ones(len(lengths), dtype=np.int64)
    pieces[leaving] = np.ceil(lengths[leaving] * study.metres_per_unit / _PIECE_METRES)
    edge, number = repeat_with_position(pieces)
    size = (lengths / pieces)[edge]
    start = number * size
    kept = covers(area, network.xy_of(Spots(edge, start + size / 2)))
    return Stretches(edge[kept], start[kept], (start + size)[kept]) if kept.any() else whole


def fringe_warnings(study: Study) -> list[str]:
    """Warn if much of the network is outside the boundary, for figures that use its length."""
    outside = 1 - streets_inside(study).length / streets_of(study).length
    if outside <= _MUCH_OUTSIDE:
        return []
    return [
        say(
            "{share} of the streets' length lies just outside the area, where no events are "
            "counted, which makes the events seem more concentrated.",
            share=Share(outside),
        ).advised("Lower measurement.snap, or take a larger area.")
    ]
