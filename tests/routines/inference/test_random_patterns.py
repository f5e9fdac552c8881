"""The study area's size, edge and random points, on shapes that can be worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy import stats

from crimeflow.routines import Study
from crimeflow.routines.inference.random_patterns import (
    STANDARD_ERROR_FACTOR,
    StudyEdge,
    confinement_warnings,
    model_rectangle,
    uniform_sampler,
    working_area,
)
from crimeflow.routines.model.errors import TooFewError
from crimeflow.routines.model.text.units import Area
from helpers import points, zones

# Three quarters of the square from (100, 200) to (500, 600).
ELL = shapely.box(100, 200, 500, 600).difference(shapely.box(300, 400, 500, 600))
IN_ELL = Study.around(zones(ELL))


def around(*xy, area=None):
    study = Study.around(points(xy), cell_size="10 m")
    return replace(study, stated_area=area and Area.parse(f"{area} m2"))


def test_the_standard_error_is_that_of_the_rayleigh_distribution():
    # At unit density, the nearest distance is Rayleigh with a scale of 1 / √(2π).
    assert stats.rayleigh.std(scale=(2 * np.pi) ** -0.5) == approx(STANDARD_ERROR_FACTOR, abs=5e-6)


def test_events_of_a_part_are_warned_of_unless_the_study_keeps_to_it():
    everywhere = points([(1, 1)])
    confined = replace(everywhere, confined_to="West")
    assert "only those in West" in confinement_warnings(confined, IN_ELL)[0]
    assert confinement_warnings(confined, replace(IN_ELL, is_part=True)) == []
    assert confinement_warnings(everywhere, IN_ELL) == []


def test_the_working_area_is_in_square_metres_and_must_not_be_zero():
    assert working_area(IN_ELL) == approx(120_000)
    with pytest.raises(TooFewError, match="area is zero"):
        working_area(around((1, 2), (9, 2)))


@pytest.mark.parametrize(
    ("xy", "area", "bounds"),
    [
        ([(10, 20), (50, 30)], None, (10, 20, 50, 30)),
        ([(10, 20), (50, 30)], 1600, (-10, 15, 70, 35)),
        ([(10, 20), (11, 21)], 9, (9, 19, 12, 22)),
        ([(10, 20), (11, 24)], 16, (9.5, 18, 11.5, 26)),
        ([(10, 20), (14, 21)], 16, (8, 19.5, 16, 21.5)),
        ([(10, 20), (50, 20)], 400, (10, 15, 50, 25)),
        ([(10, 20), (11, 20)], 4, (10, 18, 11, 22)),
        ([(10, 20), (10, 60)], 400, (5, 20, 15, 60)),
        ([(10, 20), (10, 21)], 4, (8, 20, 12, 21)),
        ([(10, 20)], 400, (0, 10, 20, 30)),
    ],
)
def test_the_rectangle_is_the_bounding_box_scaled_to_the_area(xy, area, bounds):
    assert model_rectangle(around(*xy, area=area)).bounds == approx(bounds)


def test_a_box_that_needs_no_scaling_is_exact_so_that_no_event_falls_outside():
    for xy in np.random.default_rng(0).uniform(0, 1000, (10, 2, 2)):
        assert model_rectangle(around(*xy)).bounds == (*xy.min(axis=0), *xy.max(axis=0))


def test_the_rectangle_of_a_boundary_has_its_area():
    half = 120_000**0.5 / 2
    assert model_rectangle(IN_ELL).bounds == approx(
        np.add([300, 400] * 2, [-half] * 2 + [half] * 2)
    )


@pytest.mark.parametrize(
    ("study", "shape"),
    [(IN_ELL, ELL), (around((100, 200), (500, 400)), shapely.box(100, 200, 500, 400))],
)
def test_random_points_fall_evenly_in_the_boundary_or_else_the_rectangle(study, shape):
    x, y = uniform_sampler(study)(np.random.default_rng(0), 6000).T
    assert len(x) == 6000 and shapely.contains_xy(shape, x, y).all()
    counts = np.unique(x // 50 * 100 + y // 50, return_counts=True)[1]
    assert len(counts) == shape.area / 50**2 and stats.chisquare(counts).pvalue > 0.01


def edge_of(model, study, xy=((150, 250),), weights=(1,)):
    warnings = []
    xy, weights = np.array(xy, float), np.array(weights, float)
    return StudyEdge.of(model, xy, weights, study, warnings), warnings


def test_each_edge_is_its_own_shape_and_with_no_boundary_that_is_the_rectangle():
    assert edge_of("none", IN_ELL) == (None, [])
    edge, warnings = edge_of("boundary", IN_ELL)
    assert edge.polygon.equals(ELL) and warnings == []
    assert edge_of("rectangle", IN_ELL)[0].polygon.equals(model_rectangle(IN_ELL))
    stated = around((100, 200), (200, 300), area=40_000)
    assert edge_of("boundary", stated)[0].polygon.bounds == approx((50, 150, 250, 350))


def test_the_circle_has_the_studys_area_around_the_weighted_centre():
    edge, warnings = edge_of("circle", IN_ELL, [(100, 200), (140, 200), (940, 200)], [4, 5, 1])
    radius = (120_000 / np.pi) ** 0.5
    assert edge.polygon.bounds == approx((204 - radius, 200 - radius, 204 + radius, 200 + radius))
    assert len(edge.segments) == 1024
    assert len(warnings) == 1 and warnings[0].startswith("The circle leaves out 1 event,")


def test_the_distance_to_the_edge_is_infinite_outside():
    edge = edge_of("boundary", IN_ELL)[0]
    xy = np.array([(110, 300), (297, 396), (450, 380), (100, 300), (120, 220), (400, 500.0)])
    assert edge.distances(xy) == approx([10, 5, 20, 0, 20, np.inf])
