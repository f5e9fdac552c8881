"""Where the random events of each `chance` fall, on a few places whose shares are stated."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import shapely
from pydantic import TypeAdapter, ValidationError
from pytest import approx
from scipy import stats
from small_streets import TEE, study_of

from crimeflow.routines import Study
from crimeflow.routines.inference.chance import (
    ALONG_STREETS,
    AUTO_CHANCE,
    EVEN_SCATTER,
    SMOOTH_SCATTER,
    AtPlaces,
    ChanceField,
    LikeEvents,
    NullModel,
    Places,
    RandomCounts,
    StreetChance,
    apart_from,
    belonging,
    compared_with,
)
from crimeflow.routines.model.errors import TooFewError
from helpers import points, square_study, zones


def on_a_line(*x, **columns):
    return points(np.c_[x, np.zeros(len(x))], **columns)


def places_at(x, weights, are_rows=False):
    return Places(on_a_line(*x).xy, np.array(weights, float), are_rows, "some places")


def generator():
    return np.random.default_rng(0)


EVENTS, STREETS = on_a_line(10, 20), study_of(TEE)
STRIPS = np.array([shapely.box(x, -5, x + 10, 5) for x in (0, 10, 20)])


def test_each_form_of_chance_is_read_as_itself():
    read = TypeAdapter(ChanceField).validate_python
    assert read("streets") == "streets"
    for form, key in ((AtPlaces, "places"), (LikeEvents, "events")):
        assert type(read({key: EVENTS})) is type(read(form(**{key: EVENTS}))) is form
    with pytest.raises(ValidationError, match="'area', 'auto' or 'streets'"):
        read("events")
    assert (AUTO_CHANCE.version, AUTO_CHANCE.new) == (2, "auto")


def test_only_a_scatter_has_no_places():
    assert Places.of("area", EVENTS, square_study(), []) is None
    assert compared_with(None) == EVEN_SCATTER
    assert compared_with(places_at([1], [1])) == "some places"
    names = EVEN_SCATTER, SMOOTH_SCATTER, ALONG_STREETS, "some places"
    assert [NullModel(Mock(), name).is_scatter for name in names] == [True, True, True, False]


@pytest.mark.parametrize(("weight", "weights"), [([], [1, 1, 1]), ("n", [5, 0, 4])])
def test_known_places_are_the_distinct_locations_alike_or_by_weight(weight, weights):
    rows, warnings = on_a_line(1, 1, 2, 3, 3, n=[2, 3, 0, 4, None]), []
    places = Places.of(AtPlaces(places=rows, weight=weight), EVENTS, square_study(), warnings)
    assert (places.xy[:, 0].tolist(), places.weights.tolist()) == ([1, 2, 3], weights)
    assert not places.are_rows and len(warnings) == bool(weight)
    assert places.description == "a random spread over the known places" + " by n" * bool(weight)


def test_places_are_refused_if_none_has_weight():
    with pytest.raises(TooFewError, match="no places"):
        Places.known(AtPlaces(places=on_a_line(1, 2, n=[0, 0]), weight="n"), EVENTS, [])
    with pytest.raises(TooFewError, match="no places"):
        places_at([1, 2], [0, 1]).only(np.array([True, False]))
    assert places_at([1, 2], [0, 1]).only(np.array([True, True])).weights.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("rows", "events", "are_used"),
    # Two of the rows share a location.
    [(9, 4, True), (10, 4, False), (8, 4, True), (7, 4, False), (8, 1, True), (8, 0, False)],
)
def test_auto_takes_places_if_over_a_fifth_of_twice_as_many_rows_repeat(rows, events, are_used):
    known, tested = on_a_line(0, *range(rows - 1)), on_a_line(*range(events))
    assert bool(Places.known(AtPlaces(places=known, otherwise="area"), tested, [])) == are_used
    assert Places.known(AtPlaces(places=known), tested, [])


def test_other_events_are_pooled_with_the_tested_ones_and_each_row_is_drawn_once():
    rows = replace(on_a_line(1, 1, 2, 2, 3, n=range(5)), sources=("calls",))
    places = Places.known(LikeEvents(events=rows.take(np.arange(4))), rows.take(np.r_[3, 4]), [])
    assert places.weights.tolist() == [2, 2, 1] and "4" not in places.description
    assert places.draw(generator(), 5).tolist() == rows.xy.tolist()


@pytest.mark.parametrize(
    ("first", "second", "left"), [(("a",), ("a",), 1), (("a",), ("b",), 3), ((), (), 3)]
)
def test_rows_are_the_same_only_if_they_come_from_one_input(first, second, left):
    others = replace(on_a_line(1, 2, 3, n=range(3)), sources=first)
    assert len(apart_from(others, replace(on_a_line(1, 2, n=range(2)), sources=second))) == left


def test_evenly_spread_random_numbers_fall_on_places_in_proportion_to_their_weights():
    even = Mock(random=lambda n: np.arange(n)[::-1] / n)
    assert places_at(range(5), [0, 1, 5, 2, 0]).counts(even, 16).tolist() == [0, 2, 10, 4, 0]
    assert places_at(range(3), [1, 5, 2]).counts(even, 8).tolist() == [1, 5, 2]


@pytest.mark.parametrize(("metres_per_unit", "pieces"), [(1, 3), (2, 5), (0.4, 1), (0.41, 2)])
def test_streets_are_cut_into_equal_pieces_of_at_most_ten_metres(metres_per_unit, pieces):
    study = replace(study_of({"A": [[(5, 10), (20, 30)]]}), metres_per_unit=metres_per_unit)
    warnings = []
    places = Places.of("streets", points([(5, 10)]), study, warnings)
    along = (np.arange(pieces) + 0.5) / pieces
    assert places.xy == approx(np.c_[5 + 15 * along, 10 + 20 * along])
    assert places.weights == approx([25 / pieces] * pieces) and warnings == []
    x, y = places.draw(generator(), 500).T
    assert (y - 10) / 20 == approx((x - 5) / 15)
    assert stats.kstest(x, stats.uniform(5, 15).cdf).pvalue > 0.01
    # The least random number is the start of the first piece.
    assert places.draw(Mock(random=np.zeros), 1)[0] == approx([5, 10])


def test_streets_outside_the_boundary_get_no_events_and_events_off_them_are_warned_of():
    east, warnings = Study.around(zones(shapely.box(100, -50, 600, 50))), []
    study = replace(east, streets=replace(STREETS.streets, snap=5.126))
    places = Places.of("streets", points([(200, 0), (200, 5), (200, 6)]), study, warnings)
    assert places.xy[:, 0] == approx(np.arange(105, 500, 10)) and len(places.spans) == 40
    assert warnings[0].startswith("1 event is more than 5.13 m from any street")


def test_people_are_shared_among_their_places_or_else_go_to_the_nearest():
    places = places_at([1, 2, 11, 29, 40], [1, 3, 0.5, 0, 0], are_rows=True)
    shared = places.shared_out(on_a_line(0, 10, 19, 30), np.array([8.0, 5, 2, 7]))
    assert shared.weights == approx([2, 6, 5 + 2, 7, 0]) and not shared.are_rows
    assert shared.description.endswith("at the known places")
    streets = replace(places, spans=np.ones((5, 2))).shared_out(on_a_line(0), np.ones(1))
    assert streets.description.endswith("along the streets")


def test_a_position_belongs_to_the_polygon_that_holds_it_or_else_to_the_nearest_point():
    xy, centres = on_a_line(9, 11, 19, 50).xy, on_a_line(1, 12, 21)
    assert belonging(xy, centres).tolist() == [1, 1, 2, 2]
    assert belonging(xy, replace(centres, shapes=STRIPS)).tolist() == [0, 1, 1, 2]


def test_with_no_places_zones_get_events_by_their_areas():
    counts = RandomCounts.in_zones(STRIPS, np.array([0.0, 2, 6]), None)
    assert counts.shares == approx([0, 0.25, 0.75]) and counts.of_first(1) is None
    assert counts.of_first(2).shares == approx([0, 1])
    assert (
        counts.draw(generator(), 9).tolist() == generator().multinomial(9, counts.shares).tolist()
    )


@pytest.mark.parametrize("are_rows", [False, True])
def test_zones_get_events_by_the_places_in_them(are_rows):
    places = places_at([1, 2, 11, 21, 99], [10, 20, 10, 40, 50], are_rows)
    counts = RandomCounts.in_zones(STRIPS, np.ones(3), places)
    assert counts.shares == approx([3 / 8, 1 / 8, 4 / 8])
    assert counts.of_first(2).shares == approx([3 / 4, 1 / 4])
    # If all the rows are drawn, nothing is left to chance.
    for among, rows in ((counts, [30, 10, 40]), (counts.of_first(2), [30, 10])):
        free = generator().multinomial(sum(rows), among.shares).tolist()
        assert among.draw(generator(), sum(rows)).tolist() == (rows if are_rows else free)
        assert free != rows


@pytest.mark.parametrize("junction", [0, 100])
def test_random_events_along_streets_are_moved_to_a_near_junction_as_real_ones_are(junction):
    study = study_of(TEE, junction)
    chance = StreetChance.of("area", EVENTS, study, [])
    away = np.hypot(*study.streets.xy_of(chance.draw(generator(), 500)).T)
    assert chance.description == ALONG_STREETS
    assert (away < 1e-6).mean() == approx(junction / 500, abs=0.05)


def test_on_streets_only_the_known_places_near_one_get_events():
    known = AtPlaces(places=points([(-90, 70), (0, 40), (30, 2)], n=[9, 1, 3]), weight="n")
    chance = StreetChance.of(known, EVENTS, STREETS, [])
    spots = chance.draw(Mock(random=lambda n: np.arange(n) / n), 4)
    assert STREETS.streets.xy_of(spots) == approx(np.array([(0, 40)] + [(30, 0)] * 3))
    assert "known places" in chance.description
