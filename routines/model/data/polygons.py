"""Which polygon a point lies in. A border counts as inside."""

import copy

import numpy as np
import shapely

from ..arrays import Flags, Floats, Integers, Objects
from .locations import merge_stacked

_POINTS_AT_ONCE = 250_000
# With more places than this for each zone, making a geometry of each costs more than it saves.
_MANY_PER_ZONE = 60


def prepared(polygon: shapely.Geometry) -> shapely.Geometry:
    """Index a private copy for fast tests: GEOS indexes cannot be shared between threads."""
    own = copy.copy(polygon)
    shapely.prepare(own)
    return own


def covers(polygon: shapely.Geometry, xy: Floats) -> Flags:
    return np.asarray(shapely.intersects_xy(prepared(polygon), xy[:, 0], xy[:, 1]), dtype=bool)


def zone_of(zones: Objects, xy: Floats) -> Integers:
    """Give the index of the first zone that holds each point, or -1."""
    locations = merge_stacked(xy, np.ones(len(xy)))
    places, of_event = locations.xy, locations.of_event
    del locations  # Its counts and weights can be hundreds of megabytes.
    find = _zone_by_zone if len(places) > _MANY_PER_ZONE * len(zones) else _through_index
    return find(zones, places)[of_event]


def _zone_by_zone(zones: Objects, places: Floats) -> Integers:
    """Find each place's first zone among those whose box holds it. Places are in order of x."""
    x, y = places.T.copy()
    first = np.full(len(places), -1, dtype=np.int64)
    for zone, (west, south, east, north) in enumerate(shapely.bounds(zones).tolist()):
        run = slice(np.searchsorted(x, west), np.searchsorted(x, east, "right"))
        rows = run.start + np.flatnonzero((y[run] >= south) & (y[run] <= north) & (first[run] < 0))
        if len(rows):
            first[rows[covers(zones[zone], places[rows])]] = zone
    return first


def _through_index(zones: Objects, places: Floats) -> Integers:
    """Find each place's first zone, or −1, through a spatial index of the places."""
    first = np.full(len(places), len(zones), dtype=np.int64)
    for start in range(0, len(first), _POINTS_AT_ONCE):
        tree = shapely.STRtree(shapely.points(places[start : start + _POINTS_AT_ONCE]))
        zone, point = tree.query(zones, predicate="intersects")
        np.minimum.at(first, start + point, zone)
    first[first == len(zones)] = -1
    return first


def polygonal_part(geometry: shapely.Geometry) -> shapely.Geometry:
    """Drop the stray lines and points that clipping or repair can leave beside polygons."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def parts_inside(shapes: Objects, outline: shapely.Geometry) -> Objects:
    """Cut polygons to an outline. One that is wholly outside becomes empty."""
    outline, parts = prepared(outline), shapes.copy()
    touching = shapely.intersects(outline, shapes)
    crossing = touching & ~shapely.covers(outline, shapes)
    parts[~touching] = shapely.Polygon()
    parts[crossing] = list(map(polygonal_part, shapely.intersection(shapes[crossing], outline)))
    return parts


def shares_inside(shapes: Objects, outline: shapely.Geometry) -> Floats:
    """Give the share of each polygon's area that is inside an outline, or 1 if it has no area."""
    inside, whole = shapely.area(parts_inside(shapes, outline)), shapely.area(shapes)
    return np.asarray(np.divide(inside, whole, out=np.ones(len(whole)), where=whole > 0))


def segments_of(polygon: shapely.Geometry) -> Floats:
    """Give the sides as rows of x0, y0, x1, y1, each with the inside on its left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    sides = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
    return np.asarray(np.hstack([points[:-1], points[1:]])[sides])


def inner_points(shapes: Objects) -> Floats:
    """Give a point within each shape, which the centroid of a crescent is not."""
    return np.asarray(shapely.get_coordinates(shapely.point_on_surface(shapes)))
