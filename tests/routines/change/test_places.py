"""Hot spots over time, their accuracy, near repeats and concentration."""

import itertools
import math

import numpy as np
import pytest
import shapely

from crimeflow import runner
from crimeflow.routines import Runtime, Surface
from helpers import amounts, call, points, square_study, zones

STUDY = square_study(cell="1 km")
DAY = np.datetime64("2024-01-01")


def test_the_four_classes():
    months = {500: "0001", 1500: "1111", 2500: "0101", 3500: "1110", 4500: "1000"}
    rows = [
        ((x, 500), f"2024-0{month + 1}-{day:02}")
        for x, pattern in months.items()
        for month, hot in enumerate(pattern)
        for day in range(1, 29 if hot == "1" else 2)
    ]
    found = points(*zip(*rows, strict=True))
    options = {"period": "2024-04", "periods": 4, "squares": "1 km", "area_share": 0.04}
    result = call("hotspot_change", STUDY, points=found, **options)
    table = result.tables["zones"].frame
    assert table["class"].tolist() == ["new", "persistent", "intermittent", "faded"]
    # Where places switch on and off from month to month, that is the usual swing.
    assert amounts(result)["significant"] == 0
    assert shapely.bounds(result.layers["zones"].geometry)[:, 0].tolist() == [0, 1000, 2000, 3000]


def test_accuracy_by_hand():
    values = np.zeros((10, 10))
    values[9, :2] = 5, 4
    xy = [(500, 500)] * 4 + [(1500, 500)] + [(8500, 8500)] * 3 + [(5500, 5500)] * 2
    result = call(
        "hotspot_accuracy",
        STUDY,
        points=points(xy, [DAY] * 10),
        surfaces={
            "map": Surface(values, STUDY.grid, ""),
            "flat": Surface(values * 0, STUDY.grid, ""),
        },
        areas={"box": zones(shapely.box(8000, 8000, 12_000, 9000)), "none": zones()},
        area_share=0.02,
    )
    table = result.tables["methods"].frame[["area_share", "hit_rate", "pai", "pei"]].to_numpy()
    expected = [
        [0.02, 0.5, 25, 5 / 7],
        [0.02, 0.02, 1, 0.2 / 7],
        [0.02, 0.3, 15, 3 / 7],
        [0, 0, np.nan, np.nan],
    ]
    np.testing.assert_allclose(table, expected)


@pytest.mark.parametrize("made_from", ["calls", "march"])
def test_a_map_is_scored_only_on_later_events(folder, made_from):
    steps = f"""
    routines:
      - {{id: march, routine: select, points: calls, period: 2024-03}}
      - {{id: april, routine: select, points: calls, period: 2024-04}}
      - {{id: heat, routine: density, points: {made_from}, bandwidth: 200 m}}
      - {{id: top, routine: contours, surface: heat, points: march}}
      - {{id: score, routine: hotspot_accuracy, points: april, areas: {{Top: top.areas}}}}
    """
    if made_from == "march":
        assert amounts(folder.run(steps).steps["score"].result)["n"] == 1
    else:
        with pytest.raises(runner.RunError, match="made from events up to 2024-04-01"):
            folder.run(steps)


def burglaries(seed, followed=0):
    rng = np.random.default_rng(seed)
    xy, days = rng.integers(0, 40, (200, 2)) * 50.0, rng.integers(0, 200, 200)
    xy[:followed], days[:followed] = (
        xy[200 - followed :] + np.array([50, 0]),
        days[200 - followed :] + 2,
    )
    return points(xy, DAY + days)


def test_the_knox_table_equals_a_count_of_all_pairs():
    found, expected = burglaries(0, 60), np.zeros((5, 4))
    days = found.time.astype("datetime64[D]").astype(int)
    near, soon = np.zeros(5), np.zeros(4)
    for i, j in itertools.combinations(range(200), 2):
        ring, week = (
            math.ceil(math.dist(found.xy[i], found.xy[j]) / 100),
            abs(days[i] - days[j]) // 7,
        )
        near[ring : ring + 1] += 1
        soon[week : week + 1] += 1
        expected[ring : ring + 1, week : week + 1] += 1
    result = call("near_repeat", STUDY, points=found)
    table = result.tables["knox"].frame
    assert table["pairs"].tolist() == expected.ravel().tolist()
    np.testing.assert_allclose(
        table["expected"], np.outer(near, soon).ravel() / math.comb(200, 2), atol=0.7
    )
    assert result.findings[-1].startswith("At 0–100 m, another event follows 0–6 days later")
    shuffled = found.take(np.random.default_rng(0).permutation(200))
    assert (
        call("near_repeat", STUDY, Runtime(threads=2), points=shuffled)
        .tables["knox"]
        .frame.equals(table)
    )


def test_knox_is_calibrated():
    tables = [
        call("near_repeat", STUDY, points=burglaries(seed), simulations=99).tables["knox"]
        for seed in range(40)
    ]
    assert 0.015 < np.mean([table.frame["p"] <= 0.05 for table in tables]) < 0.07


def test_concentration_against_what_chance_gives():
    xy = [(500, 500)] * 6 + [(1500, 500)] * 3 + [(x * 1000 + 500, 5500) for x in range(9)]
    result = call("concentration", STUDY, points=points(xy), squares="1 km")
    assert (amounts(result)["zones"], amounts(result)["zone_share"]) == (100, 0.02)
    # Half of 18 events takes 9 places, less one for each of the C(18, 2) / 100 pairs that coincide.
    assert amounts(result)["expected_share"] == pytest.approx((9 - 1.45) / 100, abs=0.003)
    assert result.tables["locations"].frame["count"].tolist() == [6, 3]
    sparse = points(np.random.default_rng(0).uniform(0, 10_000, (40, 2)))
    assert "no more concentrated" in call("concentration", STUDY, points=sparse).findings[0]


def test_with_no_simulations_concentration_says_nothing_of_chance():
    events = points([(500, 500)] * 3 + [(1500, 500)])
    result = call("concentration", STUDY, points=events, squares="1 km", simulations=0)
    assert result.findings == ["50% of the events lie in 1% of the 100 squares."]


@pytest.mark.parametrize("name", ["near_repeat", "scan"])
def test_a_routine_that_needs_simulations_refuses_none(name):
    with pytest.raises(ValueError, match=r"simulations\n.*greater than or equal to 1"):
        call(name, STUDY, points=points([(0, 0)], ["2024-03-01"]), simulations=0)
