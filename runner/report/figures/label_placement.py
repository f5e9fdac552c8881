"""Finding room for labels on a map. All lengths here are in inches."""

import math
from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from ....routines.model.arrays import Floats, Integers, Objects
from .geometry import boxes_around

# The width of the disc that holds a rank.
BADGE = 0.19
_TURNS = np.radians(np.arange(0, 360, 22.5))
_DIRECTIONS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])
# The gaps at which a name is tried around its anchor.
_REACHES = (0.04, 0.15, 0.3, 0.5, 0.75, 1.05, 1.4, 1.9)


@dataclass
class LabelSpace:
    """A map's frame, with the labels, the leader lines and the marks that are on it so far.

    `areas` are small zones and clusters of marks, which no name may hide.
    """

    frame: shapely.Geometry
    labels: list[shapely.Geometry] = field(default_factory=list)
    leaders: list[shapely.Geometry] = field(default_factory=list)
    marks: list[shapely.Geometry] = field(default_factory=list)
    areas: list[shapely.Geometry] = field(default_factory=list)

    def keep_clear(self, points: Floats) -> None:
        """Reserve a small disc around each point, which no label may cover."""
        self.marks += list(shapely.buffer(shapely.points(points), 0.04, quad_segs=2))

    def place_name(self, anchor: Floats, size: Floats, zone: shapely.Geometry) -> Floats | None:
        """Give the free spot for a name that is nearest its anchor, within its zone if possible."""
        nudges = np.array([[0, 0], [0, 0.4], [0, -0.4], [0.3, 0], [-0.3, 0]]) * size
        around = [_DIRECTIONS * (size / 2 + reach) for reach in _REACHES]
        spots = anchor + np.concatenate([nudges, *around])
        boxes, leaders = boxes_around(spots, size), _lines(anchor, spots)
        own = shapely.Point(anchor)
        others = [mark for mark in self.marks if not mark.intersects(own)] + self.areas
        free = shapely.within(boxes, self.frame) & (_collisions(boxes, self.labels + others) == 0)
        if not free.any():
            return None
        away = ~shapely.intersects_xy(zone, *spots.T)
        crossings = _collisions(boxes, self.leaders)
        crossings[away] += _collisions(leaders[away], self.labels + self.leaders)
        cost = np.hypot(*(spots - anchor).T) + 0.5 * away + 1.5 * crossings
        best = int(np.where(free, cost, np.inf).argmin())
        self.labels.append(boxes[best])
        if away[best]:
            self.leaders.append(leaders[best])
        return np.asarray(spots[best])

    def take_first(self, boxes: Objects, gap: float) -> int | None:
        """Take the first box that is in the frame and a `gap` from all else, and give its index."""
        obstacles = self.labels + self.leaders + self.marks + self.areas
        free = shapely.within(boxes, self.frame)
        free[shapely.STRtree(obstacles).query(boxes, "dwithin", distance=gap)[0]] = False
        if not free.any():
            return None
        self.labels.append(boxes[free.argmax()])
        return int(free.argmax())

    def place_badges(self, anchors: Floats, roomy: list[bool]) -> Floats:
        """Give each badge's spot: its anchor if that shape is `roomy`, else around its cluster."""
        spots, size = anchors.copy(), np.array([BADGE, BADGE])
        crowded = (cdist(anchors, anchors) < 1.3 * BADGE).sum(axis=1) > 1
        beside = crowded | ~np.array(roomy, dtype=bool)
        self.keep_clear(anchors[beside])
        self.labels += list(boxes_around(anchors[~beside], size))
        discs = shapely.buffer(shapely.points(anchors[beside]), 1.2 * BADGE)
        clusters = [
            np.flatnonzero(beside & shapely.intersects_xy(part, *anchors.T))
            for part in shapely.get_parts(shapely.union_all(discs))
        ]
        for cluster in sorted(filter(len, clusters), key=len, reverse=True):
            slots = self._free_ring(anchors[cluster])
            # The pairing with the least total length has no two leaders that cross.
            rows, chosen = linear_sum_assignment(cdist(anchors[cluster], slots))
            spots[cluster[rows]] = slots[chosen]
            self.labels += list(boxes_around(slots[chosen], size))
            self.areas.append(shapely.multipoints([*anchors[cluster], *slots[chosen]]).convex_hull)
            self.leaders += list(_lines(anchors[cluster[rows]], slots[chosen]))
        return spots

    def _free_ring(self, cluster: Floats) -> Floats:
        """Give free spots on the tightest ring around a cluster that has enough of them."""
        hull, best = shapely.convex_hull(shapely.multipoints(cluster)), np.empty((0, 2))
        nearest = 1.2 * BADGE + 0.03 * min(len(cluster) - 1, 8)
        for reach in nearest + 0.1 * np.arange(25):
            ring = hull.buffer(reach).exterior
            count = math.floor(ring.length / (1.3 * BADGE))
            shares = (np.arange(count) + 0.5) / count
            along = shapely.line_interpolate_point(ring, shares, normalized=True)
            slots = shapely.get_coordinates(along)
            boxes = boxes_around(slots, np.array([BADGE, BADGE]))
            taken = _collisions(boxes, self.labels + self.marks + self.leaders) > 0
            slots = slots[shapely.within(boxes, self.frame) & ~taken]
            if len(slots) >= len(cluster):
                return np.asarray(slots)
            best = max(best, slots, key=len)
        return best


def _lines(starts: Floats, ends: Floats) -> Objects:
    """Give a straight line from each start to each end. One start may serve for all."""
    return np.asarray(shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=1)))


def _collisions(shapes: Objects, obstacles: list[shapely.Geometry]) -> Integers:
    """Count the obstacles that each shape meets."""
    met = shapely.STRtree(obstacles).query(shapes, "intersects")[0]
    return np.bincount(met, minlength=len(shapes))
