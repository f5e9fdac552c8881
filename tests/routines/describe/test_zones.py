"""moran, geary, correlogram, quadrat_test and covariate_test."""

import itertools

import numpy as np
import pytest
import shapely
from direct import LAND, WEIGHTS, land_study, lattice, on_land, plain_weights, voronoi
from scipy import stats
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from crimeflow.routines import DataError, Runtime, TooFewError
from helpers import amounts, call, points, square_study, zones

STUDY = square_study()


def plain(routine, w, x):
    z = x - x.mean()
    if routine == "moran":
        return len(x) * (z @ w @ z) / w.sum() / (z @ z)
    return (len(x) - 1) * (w * (x[:, None] - x) ** 2).sum() / (2 * w.sum() * (z @ z))


@pytest.mark.parametrize("routine", ["moran", "geary"])
@pytest.mark.parametrize("weights", WEIGHTS, ids=str)
@pytest.mark.parametrize("standardize", [False, True])
def test_against_every_ordering_of_six_values(routine, weights, standardize):
    layer = voronoi(6)
    w, x = plain_weights(layer, weights, standardize), layer.table["v"].to_numpy()
    every = [plain(routine, w, np.array(order)) for order in itertools.permutations(x)]
    got = amounts(
        call(routine, STUDY, zones=layer, value="v", weights=weights, standardize=standardize)
    )
    assert got["i" if routine == "moran" else "c"] == pytest.approx(every[0])
    assert (got["expected"], got["sd_random"]) == pytest.approx((np.mean(every), np.std(every)))
    # Under normality the statistic is a ratio of quadratic forms, whose variance is known.
    form = (w + w.T) / 2 if routine == "moran" else np.diag((w + w.T).sum(axis=1)) - w - w.T
    centred = (
        (np.eye(6) - 1 / 6)
        @ form
        @ (np.eye(6) - 1 / 6)
        * (6 if routine == "moran" else 2.5)
        / w.sum()
    )
    variance = 2 * (5 * np.trace(centred @ centred) - np.trace(centred) ** 2) / (25 * 7)
    assert got["sd_normal"] == pytest.approx(np.sqrt(variance))


def test_many_blocks_indirect_distance_and_a_second_column(monkeypatch):
    monkeypatch.setattr("crimeflow.routines.space.weights._VALUES_PER_BLOCK", 500)
    layer = voronoi(80)
    distances = cdist(layer.centroids().xy, layer.centroids().xy, "cityblock") + np.diag(
        [np.inf] * 80
    )
    got = amounts(
        call("moran", STUDY, zones=layer, value="v", baseline_value="east", distance="indirect")
    )
    first, second = (
        plain("moran", 1 / distances, layer.table[name].to_numpy()) for name in ("v", "east")
    )
    assert (got["i"], got["baseline_i"]) == pytest.approx((first, second))
    assert got["z_difference"] == pytest.approx((first - second) / got["sd_normal"])


def test_a_wide_band_is_the_same_without_its_list_of_pairs(monkeypatch):
    options = {
        "zones": voronoi(60),
        "value": "v",
        "weights": {"within": "3 km"},
        "standardize": True,
        "simulations": 99,
    }
    listed = amounts(call("geary", STUDY, **options))
    monkeypatch.setattr("crimeflow.routines.space.zone_values._MOST_LISTED_PAIRS", 0)
    assert amounts(call("geary", STUDY, Runtime(threads=2), **options)) == pytest.approx(listed)


def test_a_chessboard_and_the_manuals_expectation():
    board = lattice(8, np.indices((8, 8)).sum(axis=0).ravel() % 2)
    rook = amounts(call("moran", STUDY, zones=board, value="v", weights="rook", simulations=99))
    assert (rook["i"], rook["p_simulated"]) == pytest.approx((-1, 0.02))
    assert amounts(call("moran", STUDY, zones=board, value="v", weights="queen"))[
        "i"
    ] == pytest.approx(-1 / 15)
    rng = np.random.default_rng(0)
    blocks = points(rng.random((13_101, 2)) * 1e4, v=rng.random(13_101))
    assert (
        round(
            amounts(call("moran", STUDY, zones=blocks, value="v", weights={"neighbors": 3}))[
                "expected"
            ],
            6,
        )
        == -0.000076
    )


def test_a_hairline_gap_does_not_part_neighbours():
    shapes = [
        shapely.box(0, 0, 100, 200),
        shapely.box(100.001, 0, 200, 100),
        shapely.box(100, 100, 200, 200),
        shapely.box(200, 0, 300, 100),
    ]
    result = call("moran", STUDY, zones=zones(*shapes, v=[1, 2, 4, 8]), value="v", weights="rook")
    assert result.tables["zones"].frame["neighbor_mean"].tolist() == pytest.approx(
        [3, 13 / 3, 1.5, 2]
    )


def test_islands_blanks_constants_and_shared_centres_get_a_message():
    shapes = [
        *lattice(2, range(4)).geometry,
        shapely.box(-9, -9, -8, -8),
        shapely.box(-5, -5, -4, -4),
    ]
    layer = zones(*shapes, name=list("abcdef"), v=[1, 2, 3, 9, 5, None], same=[3] * 6)
    assert (
        call("moran", STUDY, zones=layer, value="v", weights="rook")
        .warnings[1]
        .startswith("1 zone has no neighbour: e.")
    )
    with pytest.raises(TooFewError, match="same same, 3"):
        call("geary", STUDY, zones=layer, value="same")
    with pytest.raises(DataError, match=r"row 1 and row 5 .* adjusted_distance"):
        call("moran", STUDY, zones=zones(*shapes[:4], shapes[0], v=range(5)), value="v")


def test_correlogram_bands_and_range():
    x, y = lattice(20, range(400)).centroids().xy.T
    layer = lattice(20, np.sin(x / 800) + np.sin(y / 800))
    result = call("correlogram", STUDY, zones=layer, value="v", radii={"max": "4 km", "steps": 8})
    bands, distances = (
        result.tables["bands"].frame,
        cdist(layer.centroids().xy, layer.centroids().xy),
    )
    for band in range(8):
        w = 1.0 * ((distances > band * 500) & (distances <= band * 500 + 500))
        assert bands["i"][band] == pytest.approx(plain("moran", w, layer.table["v"].to_numpy()))
    assert bands["z"][0] == pytest.approx(
        amounts(call("moran", STUDY, zones=layer, value="v", weights="rook"))["z_random"]
    )
    # A wave's correlation is the Bessel function J0, whose first zero is at 2.405.
    assert amounts(result)["range"] == pytest.approx(2.405 * 0.8, rel=0.1)


def test_quadrats_follow_the_clipped_areas():
    events = on_land()
    result = call("quadrat_test", land_study(), points=events, columns=3, rows=2)
    shapes = result.layers["quadrats"].geometry
    counts = [shapely.intersects_xy(shape, *events.xy.T).sum() for shape in shapes]
    expected = 150 * shapely.area(shapes) / LAND.area
    for name, power in (("chi2", 1), ("g2", 0), ("freeman_tukey", -0.5)):
        test = stats.power_divergence(np.array(counts) + 1e-30, expected, lambda_=power)
        assert [amounts(result)[key] for key in (name, f"p_{name}")] == pytest.approx(
            [test.statistic, test.pvalue]
        )


@pytest.mark.parametrize("transform", ["log", "none"])
def test_covariate_against_a_plain_poisson_fit(transform):
    layer, rng = voronoi(40), np.random.default_rng(0)
    people, areas = layer.table["v"].to_numpy(), shapely.area(layer.geometry) / 1e6
    counts = rng.poisson(people)
    x = np.log(people / areas) if transform == "log" else people / areas
    fit = minimize(
        lambda b: -stats.poisson.logpmf(counts, areas * np.exp(b[0] + b[1] * x)).sum(),
        [0, 0],
        method="Nelder-Mead",
        tol=1e-9,
    )
    even = -stats.poisson.logpmf(counts, areas * counts.sum() / areas.sum()).sum()
    events = points(layer.centroids().xy.repeat(counts, axis=0))
    got = amounts(
        call("covariate_test", STUDY, points=events, zones=layer, value="v", transform=transform)
    )
    assert (got["slope"], got["g2"]) == pytest.approx((fit.x[1], 2 * (even - fit.fun)), rel=1e-5)
    assert got["p"] <= got["p_overdispersed"] < 0.001
