"""Merging stacked events, and finding their zones."""

import numpy as np
import pytest
import shapely

from crimeflow.routines.model.data.locations import merge_stacked, pool
from crimeflow.routines.model.data.polygons import zone_of

RANDOM = np.random.default_rng(0)
LATTICE = RANDOM.integers(0, 41, (3000, 2)) / 4


@pytest.mark.parametrize(
    "xy",
    [
        np.empty((0, 2)),
        np.ones((3, 2)),
        LATTICE,
        np.vstack([RANDOM.normal(size=(500, 2)).repeat(2, axis=0), LATTICE[:50]]),
        np.vstack([RANDOM.random((300, 2)) * 1e-6, [[1e9, 0]]]),
    ],
    ids=["none", "one place", "lattice", "mixed", "far outlier"],
)
def test_places_are_the_distinct_rows_in_order(xy):
    found = merge_stacked(xy, np.full(len(xy), 2.0))
    places, counts = np.unique(xy, axis=0, return_counts=True)
    assert np.array_equal(found.xy, places) and np.array_equal(found.xy[found.of_event], xy)
    assert np.array_equal(found.counts, counts) and np.array_equal(found.weights, 2 * counts)


def test_a_pool_is_the_merger_of_all_the_rows():
    both, *weights = pool(*(merge_stacked(xy, np.ones(1500)) for xy in np.split(LATTICE, 2)))
    whole = merge_stacked(LATTICE, np.ones(3000))
    assert np.array_equal(both.xy, whole.xy) and np.array_equal(both.counts, whole.counts)
    for own, of_event in zip(weights, np.split(whole.of_event, 2), strict=True):
        assert np.array_equal(own, np.bincount(of_event, minlength=len(own)))


@pytest.mark.parametrize("n", [100, 3000])
def test_the_first_zone_that_holds_a_point_has_it_border_included(n):
    holed = shapely.box(0, 0, 5, 5).difference(shapely.box(1, 1, 3, 3))
    zones = np.array(
        [shapely.Polygon(), holed, None, shapely.box(5, 0, 9, 5), shapely.Point(4, 4).buffer(3)]
    )
    holds = shapely.intersects(zones[:, np.newaxis], shapely.points(LATTICE[:n]))
    expected = np.where(holds.any(axis=0), holds.argmax(axis=0), -1)
    assert np.array_equal(zone_of(zones, LATTICE[:n]), expected)
