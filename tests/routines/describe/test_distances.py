"""nearest_neighbor, ripley_k, distance_matrix and directional_mean."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from direct import LAND, land_study, on_land
from scipy import stats
from scipy.spatial.distance import cdist

from crimeflow.routines import DataError, Length, Runtime, Study, TooFewError
from crimeflow.routines.describe.neighbor_distances import expected_distances
from crimeflow.routines.model.data.rows import Rows
from crimeflow.routines.model.text.units import Area
from helpers import amounts, call, points, scattered, square_study

EVENTS, STUDY = on_land(), land_study()
MILE = 1609.344


def others(xy, metric="euclidean"):
    return np.sort(cdist(xy, xy, metric), axis=1)[:, 1:]


def pairs_apart(n, miles):
    """Give n points whose nearest neighbours are all the same distance away."""
    xy = [[k // 2 * 10, k % 2 * miles] for k in range(n - n % 2)] + [[0, -miles]] * (n % 2)
    return points(np.array(xy) * MILE)


@pytest.mark.parametrize(
    ("n", "area", "mean", "printed"),
    [
        (1181, 606.7, 0.11598, (0.35837, 0.3236, 0.00545, -44.4672)),
        (6051, 680, 0.07134, (0.16761, 0.4256, 0.00113, -85.4750)),
    ],
)
def test_crimestats_tables_5_1_and_5_2(n, area, mean, printed):
    study = replace(square_study(units="mi"), stated_area=Area(area, "mi2"))
    got = amounts(call("nearest_neighbor", study, points=pairs_apart(n, mean)))
    assert got["mean_distance"] == pytest.approx(mean)
    assert got["expected_distance"] == pytest.approx(printed[0], abs=1e-5)
    assert got["index"] == pytest.approx(printed[1], abs=1e-4)
    assert got["standard_error"] == pytest.approx(printed[2], abs=1e-5)
    assert got["z"] == pytest.approx(printed[3], abs=0.01)


@pytest.mark.parametrize(
    ("n", "miles", "printed"),
    [(87, 10.42, 0.06), (47, 7.79, 0.08), (607, 241.04, 0.20), (3774, 3333.54, 0.44)],
)
def test_crimestats_table_5_3(n, miles, printed):
    study = replace(
        square_study(units="mi"), network_length=Length(miles, "mi"), distance="indirect"
    )
    assert (
        round(amounts(call("nearest_neighbor", study, points=scattered(n)))["expected_distance"], 2)
        == printed
    )


def test_orders_and_the_second_set():
    result = call("nearest_neighbor", STUDY, points=EVENTS, orders=20, baseline=on_land(60, 3))
    frame, got = result.tables["orders"].frame, amounts(result)
    assert frame["mean_distance"].to_numpy() == pytest.approx(
        others(EVENTS.xy)[:, :20].mean(axis=0)
    )
    spacing = math.sqrt(LAND.area / 150)
    plain = [
        k * math.factorial(2 * k) / (2**k * math.factorial(k)) ** 2 * spacing for k in range(1, 21)
    ]
    assert frame["expected_distance"].tolist() == pytest.approx(plain)
    assert got["dispersed_distance"] == pytest.approx(1.07457 * spacing, rel=1e-5)
    assert got["sd_distance"] == pytest.approx(others(EVENTS.xy)[:, 0].std(ddof=1))
    second = others(on_land(60, 3).xy)[:, 0].mean() / (0.5 * math.sqrt(LAND.area / 60))
    assert got["relative_index"] == pytest.approx(got["index"] / second)
    assert expected_distances(1000, 1, 1)[-1] == pytest.approx(math.sqrt(1000 / math.pi), rel=1e-3)


def model(edge):
    if edge == "circle":
        return shapely.Point(EVENTS.xy.mean(axis=0)).buffer(math.sqrt(LAND.area / math.pi), 500)
    factor = math.sqrt(LAND.area / LAND.envelope.area)
    return LAND if edge == "boundary" else shapely.affinity.scale(LAND.envelope, factor, factor)


@pytest.mark.parametrize("edge", ["rectangle", "circle", "boundary"])
def test_neighbour_edge_corrections(edge):
    inside = shapely.intersects_xy(model(edge), *EVENTS.xy.T)
    to_edge = np.where(
        inside, shapely.distance(model(edge).boundary, shapely.points(EVENTS.xy)), np.inf
    )
    result = call("nearest_neighbor", STUDY, points=EVENTS, edge=edge, orders=5)
    expected = np.minimum(others(EVENTS.xy)[:, :5], to_edge[:, None]).mean(axis=0)
    assert result.tables["orders"].frame["mean_distance"].to_numpy() == pytest.approx(
        expected, rel=1e-4
    )
    assert bool(result.warnings) == (not inside.all())


def test_the_linear_index_and_its_t_test():
    study = replace(STUDY, network_length=Length(40, "km"))
    result = call("nearest_neighbor", study, points=EVENTS, distance="indirect", orders=2)
    test = stats.ttest_1samp(others(EVENTS.xy, "cityblock")[:, 0], 20_000 / 149)
    assert [amounts(result)[name] for name in "tp"] == pytest.approx([test.statistic, test.pvalue])
    assert result.tables["orders"].frame["expected_distance"].tolist() == pytest.approx(
        [20_000 / 149, 20_000 / 148]
    )
    with pytest.raises(DataError, match="network_length"):
        call("nearest_neighbor", STUDY, points=EVENTS, distance="indirect")


@pytest.mark.parametrize("routine", ["nearest_neighbor", "ripley_k", "quadrat_test"])
def test_points_on_a_line_have_no_area(routine):
    line = points([[0, 5], [1, 5], [2, 5]])
    with pytest.raises(TooFewError, match="on a line"):
        call(routine, Study.around(line), points=line)


@pytest.mark.parametrize("edge", ["none", "rectangle", "circle", "boundary"])
def test_ripley_k_against_all_pairs(edge):
    events = EVENTS.take(np.arange(70))
    xy, w = events.xy, events.table["w"].to_numpy()
    distances, weights = cdist(xy, xy), np.outer(w, w) * (1 - np.eye(70))
    if edge != "none":
        shape = model(edge)
        if edge == "circle":
            shape = shapely.affinity.translate(
                shape, *np.average(xy, axis=0, weights=w) - EVENTS.xy.mean(axis=0)
            )
        turn = np.exp(2j * np.pi * (np.arange(1500) + 0.5) / 1500)
        shapely.prepare(shape)
        for i in np.flatnonzero(shapely.intersects_xy(shape, *xy.T)):
            circles = xy[i, 0] + 1j * xy[i, 1] + np.outer(np.minimum(distances[i], 1600), turn)
            weights[i] /= shapely.intersects_xy(shape, circles.real, circles.imag).mean(axis=1)
    radii = np.arange(1, 7) * 250
    k = np.array([weights[distances <= r].sum() for r in radii]) * LAND.area / w.sum() ** 2
    frame = (
        call(
            "ripley_k",
            STUDY,
            points=events,
            weight="w",
            edge=edge,
            radii={"max": "1.5 km", "steps": 6},
        )
        .tables["k"]
        .frame
    )
    assert frame["k"].to_numpy() == pytest.approx(k, rel=1e-12 if edge == "none" else 2e-3)
    assert frame["l"].to_numpy() == pytest.approx(np.sqrt(frame["k"] / np.pi) - radii)


def test_a_pair_on_a_radius_counts_and_a_corner_weighs_four():
    result = call(
        "ripley_k",
        square_study(units="m"),
        points=points([[0, 0], [0, 300]]),
        edge="boundary",
        radii={"max": "0.6 km", "steps": 6},
    )
    assert result.tables["k"].frame["k"].to_numpy() == pytest.approx(
        np.array([0, 0, 6, 6, 6, 6]) * 1e8 / 4, rel=0.01
    )


def test_envelope_baseline_and_threads():
    options = {
        "points": EVENTS,
        "baseline": on_land(80, 2),
        "simulations": 39,
        "edge": "boundary",
        "radii": {"max": "800 m", "steps": 8},
    }
    result = call("ripley_k", STUDY, **options)
    frame = result.tables["k"].frame
    assert amounts(result)["p"] == 1 / 40
    assert (
        (frame["l"] > frame["l_max"]).all()
        and (frame["l_min"] < 0).all()
        and (frame["l_max"] > 0).all()
    )
    alone = call("ripley_k", STUDY, **options | {"points": options["baseline"], "simulations": 0})
    assert frame["baseline_l"].tolist() == alone.tables["k"].frame["l"].tolist()
    assert call("ripley_k", STUDY, Runtime(threads=3), **options).tables["k"].frame.equals(frame)


@pytest.mark.parametrize(
    ("distance", "metric"), [("direct", "euclidean"), ("indirect", "cityblock")]
)
def test_distance_matrix(distance, metric):
    events = scattered(700)
    result = call("distance_matrix", square_study(), points=events, distance=distance)
    plain = cdist(events.xy, events.xy, metric) / 1000
    np.testing.assert_allclose(result.matrices["distances"].block(), plain)
    assert amounts(result)["mean_distance"] == pytest.approx(plain.sum() / 700 / 699)
    assert result.tables["nearest"].frame["distance"].to_numpy() == pytest.approx(
        np.sort(plain)[:, 1]
    )


def test_great_circles():
    study = replace(square_study(), crs="EPSG:32617")
    origins, destinations = points([[500_000, 4_800_000]]), points([[700_000, 5_900_000]])
    ends = [study.lon_lat(end.xy)[0] for end in (origins, destinations)]
    metres = pyproj.Geod(a=6_371_008.8, b=6_371_008.8).inv(*ends[0], *ends[1])[2]
    result = call(
        "distance_matrix", study, points=origins, to=destinations, distance="great_circle"
    )
    assert amounts(result)["mean_distance"] == pytest.approx(metres / 1000)


def test_the_manuals_five_angles_average_to_north():
    angles = [0, 10, 15, 345, 350]
    got = amounts(
        call("directional_mean", STUDY, points=Rows(table=pd.DataFrame({"a": angles})), angle="a")
    )
    assert got["mean_angle"] == 0
    assert got["circular_variance"] == pytest.approx(stats.circvar(np.radians(angles)))
    assert got["weighted_mean_angle"] is None


@pytest.mark.parametrize("origin", ["lower_left", "upper_right", [2000, 3000]])
def test_directions_from_each_origin(origin):
    corners = {"lower_left": EVENTS.xy.min(axis=0), "upper_right": EVENTS.xy.max(axis=0)}
    offsets = EVENTS.xy - corners.get(str(origin), origin)
    got = amounts(call("directional_mean", STUDY, points=EVENTS, origin=origin))
    assert got["mean_angle"] == pytest.approx(np.degrees(stats.circmean(np.arctan2(*offsets.T))))
    # Weighted by distance, the mean direction from anywhere points at the mean centre.
    assert got["weighted_mean_angle"] == pytest.approx(
        np.degrees(np.arctan2(*offsets.mean(axis=0))) % 360
    )
    assert [got[f"weighted_triangulated_mean_{axis}"] for axis in "xy"] == pytest.approx(
        EVENTS.xy.mean(axis=0)
    )
    reached = math.hypot(
        got["directional_mean_x"] - got["origin_x"], got["directional_mean_y"] - got["origin_y"]
    )
    assert (
        reached == pytest.approx(got["mean_distance"]) == pytest.approx(np.hypot(*offsets.T).mean())
    )


def test_a_point_at_the_origin_and_a_diagonal_are_told():
    result = call("directional_mean", STUDY, points=points([[0, 0], [1, 1], [2, 2]]))
    assert (amounts(result)["n"], amounts(result)["triangulated_mean_x"]) == (2, None)
    assert len(result.warnings) == 2


@pytest.mark.parametrize(
    ("miles", "n", "expected_n", "ratio", "spacing"),
    [(10.42, 87, 11.8, 7.4, 0.06), (7.79, 47, 8.8, 5.3, 0.08), (241.04, 607, 272.8, 2.2, 0.20)],
)
def test_kinds_of_road_as_in_table_5_3(miles, n, expected_n, ratio, spacing):
    study = replace(square_study(units="mi"), network_length=Length(3333.54, "mi"))
    thefts = scattered(3774)
    options = {"baseline": thefts, "distance": "indirect", "orders": 1}
    road = thefts.take(np.arange(n))
    got = amounts(
        call("nearest_neighbor", study, points=road, network_length=f"{miles} mi", **options)
    )
    assert got["expected_n"] == pytest.approx(expected_n, abs=0.1)
    assert round(got["frequency_ratio"], 1) == ratio
    assert round(got["expected_distance"], 2) == spacing
    whole = amounts(call("nearest_neighbor", study, points=thefts, **options))
    assert round(whole["expected_distance"], 2) == 0.44
    assert got["baseline_index"] == whole["index"]


@pytest.mark.parametrize(
    ("total", "distance", "cause"),
    [(9, "direct", "Only the linear"), (None, "indirect", "all the"), (1, "indirect", "longer")],
)
def test_a_length_of_road_that_cannot_be_used(total, distance, cause):
    study = replace(STUDY, network_length=total and Length(total, "km"))
    options = {"baseline": EVENTS, "distance": distance, "network_length": "2 km"}
    with pytest.raises(DataError, match=cause):
        call("nearest_neighbor", study, points=EVENTS, **options)


def test_one_road_is_not_held_against_the_places_of_all_roads():
    options = {"points": EVENTS, "distance": "indirect", "network_length": "40 km"}
    auto = {"places": scattered(900), "otherwise": "area"}
    result = call("nearest_neighbor", STUDY, chance=auto, **options)
    assert result.findings == call("nearest_neighbor", STUDY, **options).findings
    with pytest.raises(DataError, match="all the streets"):
        call("nearest_neighbor", STUDY, chance="streets", **options)
