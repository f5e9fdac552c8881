"""Nnh and `count_near` along the streets, against distances found metre by metre."""

import math

import numpy as np
import pytest
import shapely
from small_streets import AWKWARD, TEE, by_the_metre, study_of

from crimeflow.routines import DataError, Layer, Points, Runtime
from crimeflow.routines.hotspots import NNH, NnhParameters, nnh
from crimeflow.routines.hotspots.nnh_patterns import street_threshold
from crimeflow.routines.model.contract.disclosure import Limits
from crimeflow.routines.prepare import COUNT_NEAR, CountNearParameters, count_near

WITH_ISLAND = AWKWARD | {"Island": [[(5, 12), (35, 12)]]}
FAR = (300, 300)


@pytest.fixture(scope="module")
def metres():
    xy, apart = by_the_metre(WITH_ISLAND)
    rows = np.random.default_rng(2).choice(np.flatnonzero((xy != (60, 30)).any(axis=1)), 90)
    return xy, apart, rows


def plain_nnh(xy, apart, threshold, fewest):
    free, clusters = np.ones(len(xy), dtype=bool), []
    while free.any():
        near = (apart < threshold) & free
        seed = min(np.flatnonzero(free), key=lambda row: (-near[row].sum(), *xy[row]))
        if near[seed].sum() < fewest:
            break
        clusters.append(np.flatnonzero(near[seed]).tolist())
        free &= ~near[seed]
    return sorted(clusters)


@pytest.mark.parametrize(("threshold", "fewest"), [(4, 2), (9, 4), (25, 5), (500, 3)])
def test_nnh_follows_routes(metres, threshold, fewest):
    xy, apart, rows = metres
    parameters = NnhParameters(
        points=Points(xy=np.vstack([xy[rows], FAR])),
        distance="network",
        threshold=f"{threshold} m",
        min_points=fewest,
    )
    result = nnh(parameters, study_of(WITH_ISLAND))
    found = result.points.table.reset_index(drop=True).groupby("cluster").indices
    expected = plain_nnh(xy[rows], apart[np.ix_(rows, rows)], threshold, fewest)
    assert sorted(members.tolist() for members in found.values()) == expected
    assert "Left out 1 event more than 5 m from any street" in result.warnings[0]


def test_the_threshold_on_a_ring_is_that_of_an_endless_street():
    ring = study_of({"Ring": [[(0, 0), (250, 0), (250, 250), (0, 250), (0, 0)]]})
    assert street_threshold(ring.streets, 50, 0.5) == pytest.approx(math.pi / 8 * 1000 / 50)


def test_the_threshold_holds_as_much_street_as_the_circle_does_area(metres):
    network = study_of(WITH_ISLAND).streets
    threshold = street_threshold(network, 8, 0.5)
    covered = np.clip(threshold + 0.5 - metres[1], 0, 1).mean()
    assert covered == pytest.approx(math.pi / 4 / 8, rel=0.03)


def test_higher_orders_do_not_cross_a_river():
    banks = {"North": [[(0, 20), (5000, 20)]], "South": [[(0, 0), (5000, 0)]]}
    xy = [(x, 20) for x in (100, 130, 160, 190)] + [(x, 0) for x in (110, 140, 170)]
    points = Points(xy=np.repeat(xy, 3, axis=0))
    parameters = NnhParameters(points=points, distance="network", threshold="5 m", min_points=3)
    frame = nnh(parameters, study_of(banks)).tables["clusters"].frame
    assert frame.loc[frame["order"] == 2, ["points", "count", "mean_y"]].values.tolist() == [
        [4, 12, 20]
    ]


def test_nnh_tests_against_the_streets():
    study = study_of(TEE)
    xy = np.column_stack([np.r_[np.linspace(-490, 490, 30), np.linspace(200, 203, 12)], [0] * 42])
    parameters = NnhParameters(
        points=Points(xy=xy), distance="network", min_points=4, simulations=39
    )
    result = nnh(parameters, study, Runtime(seed=1))
    assert result.values["significant"].amount == 1
    assert "larger than an even scatter along the streets" in " ".join(result.findings)
    assert NNH.public.rule(result, parameters, study, Limits(min_count=1, min_size=1)) is None


def test_nnh_refuses_a_baseline_along_streets():
    points = Points(xy=[(0, 0)])
    with pytest.raises((DataError, ValueError), match="baseline along the streets"):
        NnhParameters(points=points, baseline=points, distance="network")


def near(events, places, radius, streets):
    parameters = CountNearParameters(
        points=Points(xy=events), places=places, radius=f"{radius} m", distance="network"
    )
    return count_near(parameters, study_of(streets)), parameters


@pytest.mark.parametrize("radius", [3, 17, 60])
def test_count_near_follows_routes(metres, radius):
    xy, apart, rows = metres
    places = Points(xy=np.vstack([FAR, xy[rows[:12]]]))
    result, _ = near(np.vstack([xy[rows], FAR]), places, radius, WITH_ISLAND)
    within = apart[np.ix_(rows[:12], rows)] <= radius
    counts = result.tables["places"].frame["count"]
    assert np.isnan(counts[0])
    assert counts[1:].tolist() == within.sum(axis=1).tolist()
    assert result.values["n_near"].amount == within.any(axis=0).sum()
    assert result.values["n"].amount == len(rows)
    # A metre of street is within reach if one of its ends has a metre to spare.
    first, second = np.nonzero(np.triu(apart == 1))
    nearest = apart[rows[:12]].min(axis=0)
    reached = np.minimum(nearest[first], nearest[second]) < radius
    assert result.values["length_share"].amount == pytest.approx(reached.mean())
    assert "Nothing is counted around 1 place more than 5 m" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("shape", "kind", "count", "length"),
    [
        (shapely.box(100, 3, 200, 80), "polygons", 4, 200),
        (shapely.box(100, -80, 200, 80), "polygons", 4, 200),
        (shapely.LineString([(100, 3), (200, 3)]), "lines", 3, 200),
    ],
)
def test_a_shape_is_left_anywhere_along_it(shape, kind, count, length):
    events = [(49, 0), (50, 0), (151, 0), (250, 0), (251, 0), (150, 50), (0, 40)]
    result, parameters = near(events, Layer(geometry=[shape], shape=kind), 50, TEE)
    assert result.tables["places"].frame["count"].tolist() == [count]
    assert result.values["length_share"].amount == pytest.approx(length / 1500)
    limits = Limits(min_count=1, min_size=1)
    assert COUNT_NEAR.public.rule(result, parameters, study_of(TEE), limits) is None
