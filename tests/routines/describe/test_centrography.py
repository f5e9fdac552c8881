import math

import numpy as np
import pytest
import shapely
from scipy import stats

from crimeflow.routines.describe import CentrographyParameters, centrography
from helpers import amounts, points, scattered, square_study


def run(events, units="m", **parameters):
    study = square_study(units=units)
    return centrography(CentrographyParameters(points=events, **parameters), study)


def test_against_library_statistics():
    events = scattered()
    xy, got = events.xy, amounts(run(events))
    for name, function in {
        "mean": np.mean,
        "median": np.median,
        "geometric": stats.gmean,
        "harmonic": stats.hmean,
        "sd": stats.tstd,
    }.items():
        assert [got[f"{name}_x"], got[f"{name}_y"]] == pytest.approx(function(xy, axis=0))
    scatter = np.cov(xy.T) * (len(xy) - 1) / (len(xy) - 2)
    spreads, directions = np.linalg.eigh(scatter)
    assert got["standard_distance"] == pytest.approx(math.sqrt(scatter.trace()))
    assert [got["ellipse_minor"], got["ellipse_major"]] == pytest.approx(np.sqrt(2 * spreads))
    assert got["ellipse_bearing"] == pytest.approx(
        math.degrees(math.atan2(*directions[:, 1])) % 180
    )
    assert got["average_density"] == pytest.approx(300 / 1e8)


@pytest.mark.parametrize("bearing", [0, 30, 90, 120])
def test_ellipse_of_a_turned_cross(bearing):
    along = np.array([math.sin(math.radians(bearing)), math.cos(math.radians(bearing))])
    across = np.array([along[1], -along[0]])
    arms = 5000 + np.array([300 * along, -300 * along, 100 * across, -100 * across])
    result = run(points(arms), ellipse_size=1.5)
    got, major, minor = amounts(result), 450 * math.sqrt(2), 150 * math.sqrt(2)
    assert (got["ellipse_bearing"], got["ellipse_rotation"]) == pytest.approx(
        (bearing, bearing % 90)
    )
    axes = (2 * minor, 2 * major) if bearing < 90 else (2 * major, 2 * minor)
    assert (got["ellipse_x_axis"], got["ellipse_y_axis"]) == pytest.approx(axes)
    (shape,) = result.layers["ellipse"].geometry
    assert shape.area == pytest.approx(math.pi * major * minor, rel=1e-4)
    assert shape.exterior.distance(shapely.Point(5000 + major * along)) < 1e-6
    assert got["hull_area"] == pytest.approx(60_000)


def test_a_whole_weight_is_that_many_events():
    xy, weights = scattered(40).xy, np.arange(40) % 4
    weighted = amounts(run(points(xy, w=weights), weight="w"))
    repeated = amounts(run(points(np.repeat(xy, weights, axis=0))))
    assert weighted == pytest.approx(repeated | {"n": 40})


def test_row_order_changes_no_bit():
    events = scattered()
    shuffled = events.take(np.random.default_rng(1).permutation(len(events)))
    assert amounts(run(shuffled, weight="w")) == amounts(run(events, weight="w"))


def test_each_group_is_described_as_if_alone():
    xy = scattered(30).xy
    result = run(points(xy, kind=["a"] * 29 + ["b"]), by="kind")
    first = result.tables["groups"].frame.iloc[0].to_dict()
    assert first == {"group": "a"} | amounts(run(points(xy[:29])))
    assert result.layers["ellipse"].table["group"].tolist() == ["a"]
    assert result.warnings[0].startswith("For b: The spread is undefined")


def test_units_scale_lengths_and_leave_coordinates():
    metres, miles = amounts(run(scattered())), amounts(run(scattered(), "mi"))
    assert miles["standard_distance"] * 1609.344 == pytest.approx(metres["standard_distance"])
    assert miles["ellipse_area"] * 1609.344**2 == pytest.approx(metres["ellipse_area"])
    assert miles["mean_x"] == metres["mean_x"]


def test_indirect_distance_is_least_at_the_median():
    got = amounts(run(scattered(), distance="indirect"))
    assert (got["min_distance_x"], got["min_distance_y"]) == (got["median_x"], got["median_y"])


@pytest.mark.parametrize(
    ("xy", "undefined", "defined"),
    [
        ([], "mean_x", "n"),
        ([[1, 1], [2, 3]], "standard_distance", "sd_x"),
        ([[0.1, 0.7]] * 5, "ellipse_bearing", "standard_distance"),
        ([[-1, 1], [2, 3], [4, 4]], "geometric_x", "ellipse_area"),
    ],
)
def test_what_is_undefined_is_none_with_a_warning(xy, undefined, defined):
    result = run(points(xy))
    assert amounts(result)[undefined] is None
    assert amounts(result)[defined] is not None
    assert result.warnings


def test_points_on_a_line_have_no_ellipse_shape():
    result = run(points([[1, 2], [2, 4], [3, 6], [7, 14]]))
    assert amounts(result)["ellipse_minor"] == 0
    assert len(result.layers["ellipse"]) == len(result.layers["hull"]) == 0


def test_each_layer_that_is_asked_for_gets_a_map():
    names = ["centers", "deviations", "standard_distance", "hull"]
    result = run(scattered(), maps=names)
    assert [chart.marks[0].layer for chart in result.charts.values()] == ["ellipse", *names]
    centres = result.charts["centers_map"].marks[0].rows_of(result.layers["centers"])
    assert len(centres) == 5
    assert list(run(scattered()).charts) == ["map"]
