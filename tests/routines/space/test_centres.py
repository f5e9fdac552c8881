import numpy as np
import pytest
from scipy.optimize import minimize

from crimeflow.routines.space.centres import median_centre
from crimeflow.routines.space.distance import STRAIGHT


def travel(centre, xy, weights):
    return (weights * np.hypot(*(xy - centre).T)).sum()


@pytest.mark.parametrize("seed", range(25))
def test_no_optimiser_finds_a_shorter_total_distance(seed):
    rng = np.random.default_rng(seed)
    xy = rng.normal(size=(rng.integers(3, 30), 2)) * (1000, rng.choice([1, 1000]))
    weights = rng.pareto(1, len(xy)) + 0.1
    found = STRAIGHT.centre(xy, weights)
    options = {"xatol": 1e-9, "fatol": 1e-12}
    for start in (found, xy.mean(axis=0)):
        best = minimize(travel, start, (xy, weights), "Nelder-Mead", options=options)
        assert travel(found, xy, weights) <= best.fun * (1 + 1e-10)


def test_an_iterate_on_a_light_point_moves_on():
    # The mean is the first point, but the minimiser is the heavy one.
    xy = np.array([[0.0, 0], [-1, 0], [5, 1], [5, -1]])
    assert STRAIGHT.centre(xy, np.array([0.1, 10, 1, 1])).tolist() == [-1, 0]


def test_the_fermat_point_sees_each_side_at_120_degrees():
    xy = np.array([[0.0, 0], [4, 0], [1, 3]])
    rays = xy - STRAIGHT.centre(xy, np.ones(3))
    rays /= np.hypot(*rays.T)[:, None]
    assert (rays * np.roll(rays, 1, axis=0)).sum(axis=1) == pytest.approx([-0.5] * 3, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_weighted_median_is_the_median_of_repeated_points(seed):
    rng = np.random.default_rng(seed)
    xy, weights = rng.normal(size=(6, 2)), rng.integers(1, 4, 6)
    expected = np.median(np.repeat(xy, weights, axis=0), axis=0)
    assert median_centre(xy, weights.astype(float)) == pytest.approx(expected)
