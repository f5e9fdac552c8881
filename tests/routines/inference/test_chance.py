"""Tests against known places and other events, and the exact test of neighbours."""

import itertools

import numpy as np
import pytest

from crimeflow import runner
from crimeflow.routines import Runtime
from crimeflow.routines.inference.neighbor_sums import exact_p
from helpers import amounts, call, points, scattered, square_study

STUDY, KNOWN = square_study(), scattered(900)
PLACES = np.unique(KNOWN.xy, axis=0)
TESTS = {
    "nearest_neighbor": {"orders": 1},
    "ripley_k": {"radii": {"max": "1 km", "steps": 5}},
    "quadrat_test": {"columns": 3},
    "concentration": {"squares": "250 m"},
    "nnh": {"min_points": 3},
    "stac": {"radius": "300 m"},
}


def rejects(name, xy, chance, seed):
    options = {"points": points(xy), "chance": chance, "simulations": 39, **TESTS[name]}
    found = amounts(call(name, STUDY, Runtime(seed), **options))
    if "significant" in found:
        return found["significant"] > 0
    return (found.get("p_simulated") or found.get("p_chi2") or found["p"]) <= 0.05


def drawn(xy, seed, replace=True):
    return np.random.default_rng([3, seed]).choice(xy, 200, replace=replace)


@pytest.mark.parametrize("name", TESTS)
def test_known_places_end_the_false_alarms_and_keep_the_true_ones(name):
    chance = {"places": KNOWN}
    assert rejects(name, drawn(PLACES, 0), "area", 0)
    assert sum(rejects(name, drawn(PLACES, seed), chance, seed) for seed in range(30)) <= 4
    assert rejects(name, drawn(PLACES[:40], 0), chance, 0)


def test_a_draw_from_other_events_asks_whether_a_cluster_is_new():
    busy = np.r_[KNOWN.xy, np.repeat(PLACES[:3], 100, axis=0)]
    alarms = [
        [rejects("nnh", drawn(busy, seed), chance, seed) for seed in range(20)]
        for chance in ({"places": points(busy)}, {"events": points(busy)})
    ]
    assert sum(alarms[0]) >= 18 and sum(alarms[1]) <= 3


@pytest.mark.parametrize("name", TESTS)
def test_a_finding_names_its_comparison(name):
    options = {"points": scattered(200, seed=1), "simulations": 39, **TESTS[name]}
    even, known = (
        " ".join(call(name, STUDY, chance=chance, **options).findings).lower()
        for chance in ("area", {"places": KNOWN})
    )
    assert "even scatter" in even and "chance" not in even
    assert "known places" in known


@pytest.mark.parametrize(("version", "named"), [(1, "even scatter"), (2, "known places")])
def test_version_2_finds_the_known_places_of_the_input(folder, version, named):
    rng = np.random.default_rng(0)
    rows = [f"{x},{y},2024-0{m}-09" for x, y, m in rng.integers(1, 10, (600, 3)) * [90, 90, 1]]
    folder.write("calls.csv", "x,y,when\n" + "\n".join(rows))
    folder.file.write_text(f"""
        version: {version}
        inputs:
          calls: {{path: calls.csv, x: x, y: y, crs: local, units: m, time: when, gaps: none}}
        routines:
          - {{id: march, routine: select, points: calls, period: 2024-03}}
          - {{id: spacing, routine: nearest_neighbor, points: march}}
        report: {{formats: []}}
        """)
    assert named in runner.run(folder.file).steps["spacing"].result.findings[0]


def test_the_exact_p_of_neighbours_is_a_count_of_all_draws():
    rng = np.random.default_rng(0)
    values, sizes = rng.integers(0, 9, 13) ** 2, rng.integers(1, 12, 13)
    sums = np.array([rng.permutation(np.delete(values, i))[:k].sum() for i, k in enumerate(sizes)])
    expected = []
    for zone, (size, total) in enumerate(zip(sizes, sums, strict=True)):
        draws = np.sum(list(itertools.combinations(np.delete(values, zone), size)), axis=1)
        expected.append(min(1, 2 * (draws >= total).mean(), 2 * (draws <= total).mean()))
    np.testing.assert_allclose(exact_p(values, sizes, sums), expected, atol=1e-9)
