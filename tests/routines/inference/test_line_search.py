"""The search for a bandwidth, on criteria whose least value is known."""

import math

import numpy as np
import pytest
from pytest import approx

from crimeflow.routines import Runtime
from crimeflow.routines.inference.line_search import AT_LIMIT, search_line

# The twelve bandwidths that are scanned from 1 to 50.
SCANNED = np.geomspace(1, 50, 12)


def least_at(best):
    return lambda bandwidth: abs(math.log(bandwidth / best))


def through(values):
    """Make a criterion that runs straight between these values, at the first scanned bandwidths."""
    last = SCANNED[len(values) - 1] * 1.0001
    return lambda h: np.interp(h, SCANNED[: len(values)], values) if h < last else math.inf


@pytest.mark.parametrize(
    ("best", "limit"),
    [
        *[(0.5, "lower"), (1.007, "lower"), (1.013, None), (1.3, None), (1.6, None), (7, None)],
        *[(33, None), (38, None), (49.3, None), (49.7, "upper"), (80, "upper")],
    ],
)
def test_the_least_value_is_found_and_warned_of_within_one_percent_of_a_limit(best, limit):
    found, (tried, values), warnings = search_line(least_at(best), 1, 50, Runtime())
    assert found == approx(np.clip(best, 1, 50), rel=1e-3)
    assert warnings == ([AT_LIMIT[limit]] if limit else [])
    assert values == approx(list(map(least_at(best), tried))) and (np.diff(tried) > 0).all()
    assert {found, *SCANNED} <= set(tried)


@pytest.mark.parametrize(
    ("high", "last", "count"), [(1, 3, 12), (100, 100, 12), (2 * 1.5**14.5, 2 * 1.5**14.5, 16)]
)
def test_at_least_twelve_bandwidths_are_scanned_at_most_half_as_much_again_apart(high, last, count):
    asked, told = [], []
    search_line(lambda h: asked.append(h) or h, 2, high, Runtime(progress=told.append))
    assert asked[:count] == approx(np.geomspace(2, last, count))
    assert told == sorted(told) and 0 <= told[0] < 0.1 and told[-1] == approx(0.7)


@pytest.mark.parametrize("best", [0, 1, 5, 11])
def test_only_the_stretch_between_the_best_points_neighbours_is_refined(best):
    tried = search_line(least_at(SCANNED[best]), 1, 50, Runtime())[1][0]
    refined, around = np.setdiff1d(tried, SCANNED), SCANNED[max(best - 1, 0) : best + 2]
    assert around[0] < refined.min() and refined.max() < around[-1]


def test_a_criterion_that_is_never_finite_gives_the_upper_limit_and_no_curve():
    found, curve, warnings = search_line(lambda h: math.inf, 1, 50, Runtime())
    assert (found, list(map(len, curve)), warnings) == (50, [0, 0], [AT_LIMIT["upper"]])


def test_the_limits_are_those_of_the_finite_values():
    found, (tried, _), warnings = search_line(lambda h: h if h > 2 else math.inf, 1, 50, Runtime())
    assert (found, tried[0], warnings) == (SCANNED[2], SCANNED[2], [AT_LIMIT["lower"]])


def test_an_infinite_value_between_scanned_ones_is_neither_chosen_nor_drawn():
    def criterion(h):
        return math.inf if 5 < h < 5.8 else least_at(6.3)(h)

    found, (_, values), _ = search_line(criterion, 1, 50, Runtime())
    assert found == approx(6.3, rel=1e-3) and np.isfinite(values).all()


@pytest.mark.parametrize(
    ("values", "lowest", "widest"),
    [
        ([0, 5, 3, 5, 6, 4, 5, 6], 0, 5),
        ([0, 5, 3, 5, 6, 4, 5, 2, 3], 0, 7),
        ([0, 5, 3, 5, 6, 4, 1], 0, 2),
        ([5, 3, 4, 5, 6], 1, 1),
        # With no dip, it is the upper end if the criterion is falling there.
        ([0, 1, 2, 5, 4], 0, 4),
        ([0, 4, 5, 6], 0, 0),
        ([0, 4, 5, 5, 6], 0, 0),
        ([0, 4, 5, 5], 0, 0),
        ([5, 4], 1, 1),
        ([5], 0, 0),
    ],
)
def test_the_widest_dip_is_the_last_local_minimum(values, lowest, widest):
    assert search_line(through(values), 1, 50, Runtime())[0] == approx(SCANNED[lowest])
    found = search_line(through(values), 1, 50, Runtime(), widest_dip=True)[0]
    assert found == approx(SCANNED[widest])


@pytest.mark.parametrize("best", [1.1, 5.5, 6.3, 45])
def test_a_lone_dip_is_refined_on_either_side_in_a_few_steps(best):
    found, (tried, _), _ = search_line(least_at(best), 1, 50, Runtime(), widest_dip=True)
    assert found == approx(best, rel=1e-3) and len(tried) < 12 + 20


def test_a_dip_may_have_a_flat_bottom():
    found = search_line(through([0, 5, 3, 3, 5]), 1, 50, Runtime(), widest_dip=True)[0]
    assert SCANNED[2] <= found <= SCANNED[3]


def test_a_scanned_bandwidth_is_kept_if_all_around_it_are_infinite():
    def criterion(h):
        return least_at(6)(h) if h in SCANNED else math.inf

    assert search_line(criterion, 1, 50, Runtime())[0] == SCANNED[5]
