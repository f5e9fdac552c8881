"""Kernel density written plainly from its definition, to hold the fast code against."""

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from crimeflow.routines import Study
from helpers import scattered, zones

SHAPES = {
    "normal": lambda t: np.exp(-(t**2) / 2) / (2 * np.pi),
    "quartic": lambda t: (t <= 1) * 3 * (1 - t**2) ** 2 / np.pi,
    "epanechnikov": lambda t: (t <= 1) * 2 * (1 - t**2) / np.pi,
    "triangular": lambda t: (t <= 1) * 3 * (1 - t) / np.pi,
    "uniform": lambda t: (t <= 1) / np.pi,
    "exponential": lambda t: (t <= 1) * 9 * np.exp(-3 * t) / (2 * np.pi * (1 - 4 * np.exp(-3))),
}


def cell_centres(study):
    return np.column_stack([axis.ravel() for axis in np.meshgrid(study.grid.x, study.grid.y)])


def assert_accurate(got, expected, rtol=1e-4):
    """The stated accuracy: 0.01% of each cell plus 1e-7 of the peak, and never negative."""
    got, expected = np.ravel(got), np.ravel(expected)
    known = ~np.isnan(got)
    assert known.any() and (got[known] >= 0).all()
    atol = 1e-7 * expected[known].max()
    np.testing.assert_allclose(got[known], expected[known], rtol=rtol, atol=atol)


def plain_sum(targets, xy, weights, h, kernel="normal", matrix=None):
    """Sum over all pairs. `h` is a number, a row for the events or a column for the targets."""
    matrix = np.eye(2) if matrix is None else matrix
    distances = cdist(targets, xy, "mahalanobis", VI=np.linalg.inv(matrix))
    terms = SHAPES[kernel](distances / h * (1 - 1e-12)) / h**2
    return terms @ weights / np.sqrt(np.linalg.det(matrix))


def plain_mass(polygon, targets, h, kernel="normal", matrix=None):
    """Weigh the share of each ring around a target that GEOS finds inside the polygon."""
    inverse = np.linalg.inv(np.linalg.cholesky(np.eye(2) if matrix is None else matrix))
    radii = np.linspace(0, 4.5 if kernel == "normal" else 1, 25)
    discs = shapely.buffer(shapely.Point(0, 0), radii, quad_segs=12)
    rings = np.diff(shapely.area(discs))
    heights = SHAPES[kernel]((radii[1:] + radii[:-1]) / 2)
    masses = []
    for target, width in zip(targets, np.broadcast_to(h, len(targets)), strict=True):
        seen = shapely.transform(polygon, lambda xy, t=target, w=width: (xy - t) @ inverse.T / w)
        masses.append(np.diff(shapely.area(shapely.intersection(discs, seen))) @ heights)
    return np.array(masses) / (rings @ heights)


def left_out(xy, weights, matrix, scales=1.0):
    """The normal density at each event from the events at other places, divided by their weight."""
    offsets = xy[:, None] - xy
    squares = np.einsum("tni,ij,tnj->tn", offsets, np.linalg.inv(matrix), offsets)
    others = (squares > 0) * weights
    terms = np.exp(-squares / scales**2 / 2) / (
        2 * np.pi * scales**2 * np.sqrt(np.linalg.det(matrix))
    )
    return (terms * others).sum(axis=1) / others.sum(axis=1)


# A coast with a bay, a lake and an island.
LAND = shapely.MultiPolygon(
    [
        shapely.Polygon(
            [(0, 0), (4000, 0), (4000, 1500), (2500, 2000), (4000, 2600), (3000, 4000), (0, 3500)],
            [[(800, 800), (1600, 800), (1200, 1700)]],
        ),
        shapely.Point(4700, 3500).buffer(400),
    ]
)


def on_land(n=150, seed=0):
    events = scattered(3 * n, seed, size=5000)
    return events.take(np.flatnonzero(shapely.contains_xy(LAND, *events.xy.T))[:n])


def land_study(cell="100 m"):
    return Study.around(zones(LAND), cell_size=cell, units="m")


WEIGHTS = [
    "inverse_distance",
    "adjusted_distance",
    "queen",
    "rook",
    {"neighbors": 2},
    {"within": "5 km"},
]


def voronoi(n):
    rng = np.random.default_rng(n)
    square = shapely.box(0, 0, 1e4, 1e4)
    cells = shapely.voronoi_polygons(
        shapely.multipoints(rng.uniform(0, 1e4, (n, 2))), extend_to=square
    )
    shapes = shapely.intersection(shapely.get_parts(cells), square)
    return zones(*shapes, v=rng.gamma(2, 10, n), east=shapely.get_x(shapely.centroid(shapes)))


def lattice(side, values):
    size = 1e4 / side
    corners = np.indices((side, side)).reshape(2, -1) * size
    return zones(*shapely.box(*corners, *(corners + size)), v=np.array(values, dtype=float))


def plain_weights(layer, weights, standardize):
    shapes, xy = layer.geometry, layer.centroids().xy
    km = np.linalg.norm(xy[:, None] - xy, axis=2) / 1000 + np.diag(np.full(len(xy), np.inf))
    shared = shapely.intersection(shapes[:, None].copy(), shapes)  # shapely 2.1 fails on a view.
    w = {
        "inverse_distance": 1 / km,
        "adjusted_distance": 1.609344 / (1.609344 + km),
        "queen": ~shapely.is_empty(shared),
        "rook": shapely.length(shared) > 0,
        "{'neighbors': 2}": km <= np.sort(km)[:, 1:2],
        "{'within': '5 km'}": km <= 5,
    }[str(weights)] * (1 - np.eye(len(xy)))
    return w / np.maximum(w.sum(axis=1, keepdims=True), 1e-300) if standardize else w
