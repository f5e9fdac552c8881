"""nnh, stac and kmeans."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.optimize import minimize
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from crimeflow.routines import Runtime, Study
from crimeflow.routines.hotspots.nnh_patterns import Thresholds
from crimeflow.routines.model.text.units import Area
from helpers import amounts, call, points, scattered, square_study

STUDY = square_study(units="m")
# On a lattice of 50 m, so that counts tie and pairs lie exactly on a threshold.
EVENTS = points(np.round(scattered(900).xy / 50) * 50)


def groups_of(result):
    clusters = result.points.table["cluster"].to_numpy()
    return {
        frozenset(np.flatnonzero(clusters == number))
        for number in np.unique(clusters[clusters > 0])
    }


def plain_nnh(xy, thresholds, fewest, metric="euclidean"):
    thresholds = np.broadcast_to(thresholds, len(xy))
    near = cdist(xy, xy, metric) < np.minimum.outer(thresholds, thresholds)
    free, found = np.ones(len(xy), dtype=bool), set()
    while True:
        counts = (near & free).sum(axis=1) * free
        seed = np.lexsort((xy[:, 1], xy[:, 0], -counts))[0]
        if counts[seed] < fewest:
            return found
        found.add(frozenset(np.flatnonzero(near[seed] & free)))
        free &= ~near[seed]


@pytest.mark.parametrize(
    ("distance", "metric"), [("direct", "euclidean"), ("indirect", "cityblock")]
)
def test_nnh_against_the_plain_rule(distance, metric):
    result = call("nnh", STUDY, points=EVENTS, threshold="250 m", min_points=5, distance=distance)
    assert groups_of(result) == plain_nnh(EVENTS.xy, 250, 5, metric)


def test_the_threshold_and_the_second_order():
    result = call("nnh", STUDY, points=EVENTS, probability=0.9, min_points=5)
    table = result.tables["clusters"].frame

    def threshold(n):
        return 0.5 * np.sqrt(1e8 / n) + stats.norm.ppf(0.9) * 0.26136 / np.sqrt(n**2 / 1e8)

    assert amounts(result)["threshold"] == pytest.approx(threshold(900))
    first, second = table[table["order"] == 1], table[table["order"] == 2]
    expected = plain_nnh(first[["center_x", "center_y"]].to_numpy(), threshold(len(first)), 4)
    assert (
        expected
        and {frozenset(np.flatnonzero(first["parent"] == n)) for n in second["cluster"]} == expected
    )
    assert second["count"].sum() == first["points"][first["parent"] > 0].sum()


def test_a_clusters_row_is_its_centrography():
    result = call("nnh", STUDY, points=EVENTS, threshold="500 m", ellipse_size=1.5)
    row = result.tables["clusters"].frame.iloc[0]
    members = call("select", STUDY, points=result.points, where={"cluster": 1}).points
    alone = amounts(call("centrography", STUDY, points=members, ellipse_size=1.5))
    names = {
        "mean_x": "mean_x",
        "center_y": "min_distance_y",
        "rotation": "ellipse_rotation",
        "area": "ellipse_area",
        "points": "n",
        "hull_area": "hull_area",
    }
    assert [row[ours] for ours in names] == pytest.approx(
        [alone[theirs] for theirs in names.values()]
    )
    # As in CrimeStat's tables 6.3 and 7.1, the area is π times the two axes.
    assert row["area"] == pytest.approx(np.pi * row["x_axis"] * row["y_axis"])
    assert row["density"] == pytest.approx(row["points"] / row["area"])


@pytest.mark.parametrize(
    ("routine", "parameters"), [("nnh", {}), ("stac", {}), ("kmeans", {"k": 1})]
)
def test_thousands_at_one_address_are_a_small_circle(routine, parameters):
    result = call(routine, STUDY, points=points([[5000, 5000]] * 50_000), **parameters)
    assert result.tables["clusters"].frame["density"].tolist() == pytest.approx(
        [50_000 / (np.pi * 100)]
    )
    for layer in ("ellipses", "hulls"):
        assert result.layers[layer].geometry[0].area == pytest.approx(np.pi * 100, rel=0.03)


@pytest.mark.parametrize(
    ("routine", "parameters"),
    [
        ("nnh", {"min_points": 4, "simulations": 19}),
        ("stac", {"radius": "200 m", "simulations": 19}),
        ("kmeans", {"k": 6}),
    ],
)
def test_shuffled_rows_and_threads_change_nothing(routine, parameters):
    shuffled = EVENTS.take(np.random.default_rng(0).permutation(900))
    first = call(routine, STUDY, points=EVENTS, **parameters)
    second = call(routine, STUDY, Runtime(threads=3), points=shuffled, **parameters)
    assert all(
        table.frame.equals(second.tables[name].frame) for name, table in first.tables.items()
    )
    assert second.points.table["cluster"].sort_index().equals(first.points.table["cluster"])


def test_the_manuals_three_equal_groups():
    group = np.array([(x, y) for x in (-150, 0, 150) for y in (-150, 0, 150)])
    events = points(
        np.vstack([group + centre for centre in ([5000, 5000], [1500, 8000], [8500, 2000])])
    )
    rng = np.random.default_rng(0)
    people = points(np.vstack([rng.normal(5000, 300, (6000, 2)), rng.uniform(0, 1e4, (2000, 2))]))
    assert (
        call("nnh", STUDY, points=events, min_points=9).tables["clusters"].frame["points"].tolist()
        == [9] * 3
    )
    adjusted = call("nnh", STUDY, points=events, min_points=9, baseline=people)
    assert groups_of(adjusted) == {frozenset(range(9, 18)), frozenset(range(18, 27))}


def test_risk_adjusted_thresholds_and_simulations_follow_the_baseline():
    people, options = scattered(500, seed=4), {"bandwidth": "1500 m", "kernel": "normal"}
    cells = (
        call("density", STUDY, points=people, output="probability", **options)
        .surfaces["density"]
        .values
    )
    cells = np.maximum(cells, 1e-3 * cells.mean()) / np.maximum(cells, 1e-3 * cells.mean()).sum()
    events = scattered(600)
    expected = (
        600 * cells[99 - (events.xy[:, 1] // 100).astype(int), (events.xy[:, 0] // 100).astype(int)]
    )
    result = call("nnh", STUDY, points=events, baseline=people, min_points=5, **options)
    assert groups_of(result) == plain_nnh(events.xy, 0.5 * np.sqrt(100**2 / expected), 5)
    drawn = Thresholds(STUDY, 0.5, cells).sampler()(np.random.default_rng(0), 200_000)
    assert (drawn[:, 1] > 5000).mean() == pytest.approx(cells[:50].sum(), abs=0.004)


def test_crimestats_table_6_3():
    events = points(np.random.default_rng(0).uniform(0, 39_640, (1181, 2)))
    study = replace(Study.around(events, units="mi"), stated_area=Area(606.7, "mi2"))
    table = (
        call("nnh", study, points=events, min_points=6, simulations=1000).tables["simulation"].frame
    )
    assert table["percentile"].tolist() == [0, 0.5, 1, 2.5, 5, 10, 90, 95, 97.5, 99, 99.5, 100]
    row = table.iloc[7]
    assert (row["clusters"], row["points"]) == pytest.approx((3, 7), abs=1)


def test_real_clusters_are_marked_against_chance():
    rng = np.random.default_rng(0)
    events = points(np.vstack([rng.uniform(0, 1e4, (1000, 2)), rng.normal(3000, 30, (30, 2))]))
    result = call("nnh", STUDY, points=events, min_points=4, simulations=99)
    first = result.layers["ellipses"].table
    assert first[["p", "points_above_95", "density_above_95"]].iloc[0].tolist() == [0.01, 1, 1]
    assert amounts(result)["significant"] == 1 < len(first)


@pytest.mark.parametrize("scan", ["rectangular", "triangular"])
@pytest.mark.parametrize("options", [{}, {"nodes": 20}, {"boundary": "data", "circles": 60}])
@pytest.mark.parametrize("distance", ["direct", "indirect"])
def test_stac_against_all_circles(scan, options, distance):
    xy, radius = EVENTS.xy, 210
    low, high = (
        (xy.min(axis=0), xy.max(axis=0))
        if "boundary" in options
        else (np.zeros(2), np.full(2, 1e4))
    )
    steps = np.array([2, 3**0.5 if scan == "triangular" else 2]) * radius
    steps, metric = (steps, "euclidean") if distance == "direct" else (steps / 2**0.5, "cityblock")
    steps = (high - low) / 19 if "nodes" in options else steps
    columns, rows = np.ceil((high - low) / steps - 1e-9).astype(int) + 1
    shift = 0.5 * (scan == "triangular")
    nodes = (
        np.array(sorted((i + shift * (j % 2), j) for i in range(columns) for j in range(rows)))
        * steps
        + low
    )
    holds = cdist(nodes, xy, metric) <= 2**0.5 * radius * (1 + 1e-9)
    assert "nodes" in options or holds.any(axis=0).all()
    holds = holds[np.argsort(-holds.sum(axis=1), kind="stable")[: options.get("circles", 25)]]
    count, merged = connected_components(holds.astype(int) @ holds.T)
    expected = {
        frozenset(np.flatnonzero(holds[merged == group].any(axis=0))) for group in range(count)
    }
    options = options | {"scan": scan, "distance": distance}
    result = call("stac", STUDY, points=EVENTS, radius="210 m", min_points=15, **options)
    assert groups_of(result) == {group for group in expected if len(group) >= 15}
    assert bool(result.warnings) == ("nodes" in options)


def test_kmeans_ends_with_each_event_nearest_its_centre_of_minimum_distance():
    events, seeds = scattered(400), points([[9000, 9000], [1000, 1000], [5000, 4000], [-90_000, 0]])
    result = call("kmeans", STUDY, points=events, seeds=seeds)
    table, groups = result.tables["clusters"].frame, result.points.table["cluster"].to_numpy() - 1
    centres = table[["center_x", "center_y"]].to_numpy()[:3]
    assert (cdist(events.xy, centres).argmin(axis=1) == groups).all()
    assert (
        centres[0].sum() > centres[1].sum()
        and table["points"][3] == 0
        and "1 seed" in result.warnings[0]
    )
    for group, centre in enumerate(centres):
        members = events.xy[groups == group]
        best = minimize(
            lambda at, m=members: cdist([at], m).sum(), members.mean(axis=0), method="Nelder-Mead"
        )
        assert centre == pytest.approx(best.x, abs=0.05)
        assert table["mse"][group] == pytest.approx(members.var(axis=0, ddof=1).sum())
    assert amounts(result)["mse"] == pytest.approx(table["sse"].sum() / (400 - 3 - 1))


def test_separation_finds_the_thin_groups_or_says_that_it_cannot():
    rng = np.random.default_rng(0)
    centres = [(2000, 2000), (8000, 2000), (5000, 8000)]
    events = points(
        np.vstack([rng.normal(c, 200, (n, 2)) for c, n in zip(centres, (900, 40, 30), strict=True)])
    )
    result = call("kmeans", STUDY, points=events, k=3, separation=15)
    assert result.tables["clusters"].frame["points"].tolist() == [900, 40, 30]
    assert all(
        hull.contains(shapely.Point(c))
        for hull, c in zip(result.layers["hulls"].geometry, centres, strict=True)
    )
    assert "Only 3 seeds" in call("kmeans", STUDY, points=events, k=5, separation=15).warnings[0]
