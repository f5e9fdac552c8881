"""local_moran and getis_ord."""

import itertools

import numpy as np
import pytest
import shapely
from direct import WEIGHTS, lattice, plain_weights, voronoi

from helpers import amounts, call, square_study, zones

STUDY = square_study()


@pytest.mark.parametrize("weights", WEIGHTS, ids=str)
@pytest.mark.parametrize("standardize", [False, True])
def test_against_every_ordering_of_six_values(weights, standardize):
    layer = voronoi(6)
    w, x = plain_weights(layer, weights, standardize), layer.table["v"].to_numpy()
    orders = np.array(list(itertools.permutations(range(6))))
    z = ((x - x.mean()) / x.std())[orders]
    every, lags = z * (z @ w.T), z @ w.T
    options = {"zones": layer, "value": "v", "weights": weights, "standardize": standardize}
    frame = call("local_moran", STUDY, simulations=4000, **options).tables["zones"].frame
    assert frame["i"].to_numpy() == pytest.approx(every[0])
    assert frame["expected"].to_numpy() == pytest.approx(every.mean(axis=0))
    assert frame["variance"].to_numpy() == pytest.approx(every.var(axis=0))
    for zone in np.flatnonzero(w.any(axis=1)):
        gaps = lags[orders[:, zone] == zone, zone] - lags[0, zone]
        exact = min(1, 2 * (gaps >= -1e-9).mean(), 2 * (gaps <= 1e-9).mean())
        assert frame["p_simulated"][zone] == pytest.approx(exact, abs=0.045)

    star = plain_weights(layer, weights, False)
    np.fill_diagonal(star, star.max(axis=1) if weights == "inverse_distance" else 1)
    sums = x[orders] @ star.T
    frame = call("getis_ord", STUDY, simulations=0, **options).tables["zones"].frame
    varies = (sums.std(axis=0) > 1e-9) & w.any(axis=1)
    assert frame["z"][varies].to_numpy() == pytest.approx(
        (sums[0] - sums.mean(axis=0))[varies] / sums.std(axis=0)[varies]
    )
    assert frame["g"].to_numpy() == pytest.approx(
        sums[0] / x.sum() / (star.sum(axis=1) if standardize else 1)
    )


def planted():
    values = np.random.default_rng(0).normal(10, 1, (15, 15))
    values[1:6, 1:6] += 8
    values[9:14, 9:14] -= 8
    values[3, 3], values[11, 11] = 0, 20
    layer = lattice(15, values.ravel())
    return zones(*layer.geometry, shapely.box(-99, -99, -50, -50), v=[*values.ravel(), 30])


def test_classes_islands_and_the_named_correction():
    result = call("local_moran", STUDY, zones=planted(), value="v")
    classes = result.tables["zones"].frame["class"].to_numpy()
    board = classes[:-1].reshape(15, 15)
    found = [board[2, 2], board[10, 10], board[3, 3], board[11, 11], board[1, 12], classes[-1]]
    assert found == [
        "high-high",
        "low-low",
        "low-high",
        "high-low",
        "not significant",
        "no neighbors",
    ]
    assert "false discovery rate" in result.findings[0]
    hot = call("getis_ord", STUDY, zones=planted(), value="v").tables["zones"].frame["class"]
    assert hot[[2 * 15 + 2, 10 * 15 + 10, 15 + 12]].tolist() == ["hot", "cold", "not significant"]
    counts = [
        amounts(call("getis_ord", STUDY, zones=planted(), value="v", correction=c))["hot"]
        for c in ("none", "fdr", "bonferroni")
    ]
    assert counts == sorted(set(counts), reverse=True)


def test_shuffled_rows_change_nothing():
    order = np.random.default_rng(1).permutation(226)
    frames = [
        call("local_moran", STUDY, zones=layer, value="v", simulations=99).tables["zones"].frame
        for layer in (planted(), planted().take(order))
    ]
    columns = ["z", "p_simulated", "class"]
    assert frames[0][columns].iloc[order].reset_index(drop=True).equals(frames[1][columns])
