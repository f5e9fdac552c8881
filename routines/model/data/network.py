"""The street network: how lines join, and where on them a position lies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from ..arrays import Flags, Floats, Integers, Objects, repeat_with_position
from ..errors import DataError
from .locations import merge_stacked
from .rows import Layer

# Positions this close along an edge, in working units, are one place.
SAME_PLACE = 1e-6


@dataclass(frozen=True, eq=False)
class Spots:
    """Places on a network, each so far along an edge from its first end."""

    edge: Integers
    offset: Floats

    def __len__(self) -> int:
        return len(self.edge)

    def take(self, rows: Flags | Integers) -> "Spots":
        return Spots(self.edge[rows], self.offset[rows])

    def followed_by(self, other: "Spots") -> "Spots":
        return Spots(np.r_[self.edge, other.edge], np.r_[self.offset, other.offset])


@dataclass(frozen=True, eq=False)
class Graph:
    """Edges between numbered nodes. Arm 2e leaves edge e's first end, and arm 2e + 1 its last."""

    ends: Integers
    lengths: Floats

    @cached_property
    def degree(self) -> Integers:
        return np.bincount(self.ends.ravel())

    @cached_property
    def parts(self) -> tuple[Integers, Integers, Integers, Floats]:
        """For compiled loops: where each node's arms start, the arms, each arm's node, lengths."""
        nodes = self.ends.ravel()
        starts = np.r_[0, np.cumsum(self.degree)]
        return starts, np.argsort(nodes, kind="stable"), nodes, self.lengths

    @cached_property
    def island(self) -> Integers:
        """Give each edge a number that it shares with all those that can be reached from it."""
        first, last = self.ends.T
        return np.asarray(connected_groups(first, last, len(self.degree))[first])

    def node_at(self, spots: Spots) -> Integers:
        """Give the node that each spot is on, or −1."""
        first, last = self.ends[spots.edge].T
        at_last = spots.offset >= self.lengths[spots.edge] - SAME_PLACE
        return np.select([spots.offset <= SAME_PLACE, at_last], [first, last], -1)

    def split(self, spots: Spots) -> tuple["Graph", Integers]:
        """Give the same streets with a node at every spot, and the node of each."""
        nodes = self.node_at(spots)
        inner = np.flatnonzero(nodes < 0)
        inner = inner[np.lexsort((spots.offset[inner], spots.edge[inner]))]
        edge, offset = spots.edge[inner], spots.offset[inner]
        new = (np.diff(edge, prepend=-1) != 0) | (np.diff(offset, prepend=0) > SAME_PLACE)
        nodes[inner] = len(self.degree) + np.cumsum(new) - 1
        edge, offset = edge[new], offset[new]
        # A cut ends one of the new edges and starts the next.
        before = edge + np.arange(len(edge))
        old = np.repeat(np.arange(len(self.ends)), np.bincount(edge, minlength=len(self.ends)) + 1)
        ends, start, stop = self.ends[old], np.zeros(len(old)), self.lengths[old]
        ends[before, 1] = ends[before + 1, 0] = len(self.degree) + np.arange(len(edge))
        stop[before] = start[before + 1] = offset
        return Graph(ends, stop - start), nodes


@dataclass(frozen=True, kw_only=True, eq=False)
class Network:
    """Streets that join where they share a vertex.

    A segment is a row of `lines`. It is cut into the edges of `graph` where other lines meet it,
    and `row` has each edge's segment. `strokes` are the straight parts of the edges, in order, as
    pairs of positions. `snap` and `junction` are in working units, as `doubled` is: the length
    that was drawn more than once.
    """

    lines: Layer
    graph: Graph
    row: Integers
    node_xy: Floats
    strokes: Floats
    stroke_edge: Integers
    snap: float
    junction: float
    doubled: float

    @classmethod
    def of(
        cls, lines: Layer, snap: float = 50.0, junction: float = 10.0, precision: float = 0.001
    ) -> Self:
        """Join lines at the vertices that are the same when rounded to `precision`."""
        parts, row_of_part = shapely.get_parts(lines.geometry, return_index=True)
        xy, part = shapely.get_coordinates(parts, return_index=True)
        vertex = merge_stacked(np.rint(xy / precision), np.ones(len(xy))).of_event
        vertex_xy = xy[np.unique(vertex, return_index=True)[1]]
        drawn = np.flatnonzero((part[1:] == part[:-1]) & (vertex[1:] != vertex[:-1]))
        if not len(drawn):
            raise DataError("None of the streets has any length.", "Check the file of streets.")
        pairs = np.column_stack([vertex[drawn], vertex[drawn + 1]])
        keys = pairs.min(axis=1) * len(vertex_xy) + pairs.max(axis=1)
        once = np.sort(np.unique(keys, return_index=True)[1])
        lengths = _lengths(vertex_xy[pairs])
        doubled = float(np.delete(lengths, once).sum())
        pairs, lengths, row = pairs[once], lengths[once], row_of_part[part[drawn[once]]]
        goes_on = (pairs[1:, 0] == pairs[:-1, 1]) & (row[1:] == row[:-1])
        # An edge starts with each line, and wherever other than two strokes meet.
        starts = np.r_[True, ~goes_on] | (np.bincount(pairs.ravel())[pairs[:, 0]] != 2)
        stroke_edge = np.cumsum(starts) - 1
        corners = np.column_stack([pairs[starts, 0], pairs[np.r_[starts[1:], True], 1]])
        nodes, ends = np.unique(corners, return_inverse=True)
        return cls(
            lines=lines,
            graph=Graph(ends.reshape(-1, 2), np.bincount(stroke_edge, lengths).astype(float)),
            row=row[starts],
            node_xy=vertex_xy[nodes],
            strokes=vertex_xy[pairs],
            stroke_edge=stroke_edge,
            snap=snap,
            junction=junction,
            doubled=doubled,
        )

    @property
    def length(self) -> float:
        return float(self.graph.lengths.sum())

    @cached_property
    def junctions(self) -> Integers:
        """The nodes where three or more arms meet."""
        return np.flatnonzero(self.graph.degree > 2)

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.strokes))

    @cached_property
    def _chain(self) -> tuple[Floats, Integers]:
        """Where each stroke starts if all are laid end to end, and each edge's first stroke."""
        firsts = np.searchsorted(self.stroke_edge, np.arange(len(self.row) + 1))
        return np.r_[0.0, np.cumsum(_lengths(self.strokes))], firsts

    def locate(self, xy: Floats) -> tuple[Spots, Flags]:
        """Snap positions to a near junction or street. Give their spots, and which have one."""
        places = merge_stacked(xy, np.ones(len(xy)))
        points = shapely.points(places.xy)
        edge, offset = np.full(len(points), -1), np.zeros(len(points))
        likely = float(np.median(self.graph.lengths)) / 5
        near, stroke = _nearest(self.tree, points, self.snap, likely)
        start, step = self.strokes[stroke, 0], self.strokes[stroke, 1] - self.strokes[stroke, 0]
        size = _lengths(self.strokes[stroke])
        along = np.clip(((places.xy[near] - start) * step).sum(axis=1) / size, 0, size)
        chain, firsts = self._chain
        edge[near] = self.stroke_edge[stroke]
        offset[near] = chain[stroke] - chain[firsts[edge[near]]] + along
        if self.junction and len(self.junctions):
            corners = shapely.STRtree(shapely.points(self.node_xy[self.junctions]))
            near, corner = _nearest(corners, points, self.junction, likely)
            starts, arms, _, lengths = self.graph.parts
            edge[near], last = np.divmod(arms[starts[self.junctions[corner]]], 2)
            offset[near] = np.where(last, lengths[edge[near]], 0)
        found = edge[places.of_event] >= 0
        return Spots(edge, offset).take(places.of_event[found]), found

    def xy_of(self, spots: Spots) -> Floats:
        chain, _ = self._chain
        stroke, along = self.stroke_at(spots)
        share = (along - chain[stroke]) / (chain[stroke + 1] - chain[stroke])
        start, stop = self.strokes[stroke, 0], self.strokes[stroke, 1]
        return np.asarray(start + share[:, np.newaxis] * (stop - start))

    def stretches(self, starts: Spots, stops: Spots) -> Objects:
        """Give the line from each spot to a later one on its edge, with the bends between."""
        first, last = self.stroke_at(starts)[0], self.stroke_at(stops)[0]
        line, vertex = repeat_with_position(last - first + 2)
        stroke = first[line] + vertex
        xy = self.strokes[np.minimum(stroke, last[line]), 0]
        xy[vertex == 0], xy[stroke > last[line]] = self.xy_of(starts), self.xy_of(stops)
        return np.asarray(shapely.linestrings(xy, indices=line))

    def stroke_at(self, spots: Spots) -> tuple[Integers, Floats]:
        """Give the stroke that each spot is on, and its distance along all strokes end to end."""
        chain, firsts = self._chain
        along = chain[firsts[spots.edge]] + spots.offset
        stroke = np.searchsorted(chain, along, side="right") - 1
        return np.clip(stroke, firsts[spots.edge], firsts[spots.edge + 1] - 1), along


def connected_groups(first: Integers, second: Integers, count: int) -> Integers:
    """Give the connected component of each of `count` nodes, linked from `first` to `second`."""
    from scipy.sparse import coo_array  # Slow to import.
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links.tocsr(), directed=False)[1], dtype=np.int64)


def _lengths(strokes: Floats) -> Floats:
    return np.asarray(np.hypot(*(strokes[:, 1] - strokes[:, 0]).T))


def _nearest(
    tree: shapely.STRtree, points: Objects, reach: float, likely: float
) -> tuple[Integers, Integers]:
    """Give the points with a shape in reach, and the nearest shape; of equals, the first.

    Listing all the shapes within a short, `likely` distance is much quicker than a nearest search.
    """
    point, shape = tree.query(points, "dwithin", min(likely, reach))
    if likely < reach:
        rest = np.flatnonzero(np.bincount(point, minlength=len(points)) == 0)
        further, theirs = tree.query_nearest(points[rest], max_distance=reach)
        point, shape = np.r_[point, rest[further]], np.r_[shape, theirs]
    order = np.lexsort((shape, shapely.distance(points[point], tree.geometries[shape]), point))
    near, first = np.unique(point[order], return_index=True)
    return near, shape[order][first]
