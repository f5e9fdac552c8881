from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from crimeflow.routines import Runtime
from crimeflow.routines.describe.centrography_test import wald_statistics
from crimeflow.routines.model.errors import DataError, TooFewError
from helpers import amounts, call, points, square_study

STUDY = square_study(units="m")


def cloud(n, seed, centre=(5000, 5000), sd=(600, 200)):
    return np.random.default_rng(seed).normal(centre, sd, (n, 2))


def run(first, second, **options):
    return call(
        "centrography_test", STUDY, points=points(first), baseline=points(second), **options
    )


def hotelling(first, second, axis=None):
    gap = first.mean(axis=0) - second.mean(axis=0)
    return gap @ np.linalg.inv(np.cov(first.T) / len(first) + np.cov(second.T) / len(second)) @ gap


def test_the_centres_against_every_way_of_dealing_the_events():
    xy = np.vstack([cloud(5, 1, (5300, 5200)), cloud(6, 2)])
    exact = stats.permutation_test(
        (np.arange(5), np.arange(5, 11)),
        lambda a, b: hotelling(xy[a.astype(int)], xy[b.astype(int)]),
        alternative="greater",
    )
    got = amounts(run(xy[:5], xy[5:], simulations=1999))
    assert got["p_center"] / 3 == pytest.approx(exact.pvalue, abs=0.02)
    assert got["shift"] == pytest.approx(np.hypot(*(xy[:5].mean(axis=0) - xy[5:].mean(axis=0))))
    alone = amounts(call("centrography", STUDY, points=points(xy[:5])))
    assert got["standard_distance"] == pytest.approx(alone["standard_distance"])


def test_each_gap_follows_its_chi_square_when_the_sets_are_alike():
    def rows(seed):
        xy = cloud(400, seed, (4, 1), (1, 0.5)).T
        return np.vstack([xy, xy / np.hypot(*xy)])

    gaps = [wald_statistics(rows(2 * seed), rows(2 * seed + 1)) for seed in range(300)]
    for name, freedom in {"center": 2, "spread": 1, "shape": 2, "direction": 1}.items():
        assert stats.kstest([gap[name] for gap in gaps], "chi2", (freedom,)).pvalue > 0.01


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({}, set()),
        ({"centre": (5400, 5000)}, {"p_center", "p_direction"}),
        ({"sd": (1200, 400)}, {"p_spread"}),
        ({"sd": (200, 600)}, {"p_shape"}),
    ],
)
def test_only_what_changed_is_found(change, found):
    got = amounts(run(cloud(90, 3, **change), cloud(200, 4), origin=[5000, 0], simulations=199))
    assert {name for name, p in got.items() if name.startswith("p_") and p <= 0.05} == found


def test_neither_the_order_of_rows_nor_threads_change_a_figure():
    first, second = cloud(20, 5), cloud(30, 6)
    other = run(first[::-1], second[::-1], simulations=99, runtime=Runtime(threads=2))
    assert amounts(run(first, second, simulations=99)) == amounts(other)


def test_events_at_one_address_and_too_few():
    here, there = [[10.1, 10.1]] * 8, [[90.3, 10.1]] * 9
    assert amounts(run(here, there, simulations=199))["p_center"] < 0.05
    same = amounts(run(here, here, simulations=99))
    assert [same["p_center"], same["p_spread"], same["p_shape"]] == [1, 1, 1]
    with pytest.raises(TooFewError, match="three"):
        run(here[:2], there)


def test_sets_with_an_event_in_common_are_refused():
    events = replace(points(cloud(30, 7)), sources=("calls.csv",))
    first, rest, overlapping = (
        events.take(np.arange(*ends)) for ends in ((10,), (10, 30), (8, 30))
    )
    assert amounts(call("centrography_test", STUDY, points=first, baseline=rest))["n"] == 10
    with pytest.raises(DataError, match="have 2 of their events in common"):
        call("centrography_test", STUDY, points=first, baseline=overlapping)


def test_it_says_which_events_it_left_out():
    sets = {
        "points": points(cloud(9, 8)).unplace(np.arange(9) < 2),
        "baseline": points(cloud(8, 9)),
    }
    result = call("centrography_test", replace(STUDY, is_part=True), **sets)
    assert result.warnings == ["Left out 2 events with no position."]
    assert result.findings[0] == "The 7 events are compared with the 8 events in the same area."
