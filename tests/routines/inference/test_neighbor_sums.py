"""The exact test of a zone's neighbours, against a count of every draw."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from crimeflow.routines.inference.neighbor_sums import as_steps, can_be_exact, exact_p


@pytest.mark.parametrize(
    ("neighbors", "zones", "is_exact"),
    [
        *[(0, 9, False), (1, 9, True), (15, 16, True), (6, 17, False), (6, 18, True)],
        *[(64, 999, True), (65, 999, False)],
    ],
)
def test_up_to_64_neighbours_are_exact_among_few_zones_or_thrice_as_many(
    neighbors, zones, is_exact
):
    assert can_be_exact(neighbors, zones) == is_exact


@pytest.mark.parametrize(
    ("values", "neighbors", "steps"),
    [
        ([3, 10, 4], 5, [0, 7, 1]),
        ([2, 2], 5, [0, 0]),
        ([-0.5, 1.5], 5, [0, 2]),
        ([0, 20_000], 5, [0, 20_000]),
        ([0, 20_001], 5, [0, 20_000]),
        ([1, 1.5, 2, 4], 5, [0, 3333, 6667, 20_000]),
        # The work is the cube of the neighbours for each step, and at most 300 million.
        ([0, 0.1, 0.4], 50, [0, 600, 2400]),
    ],
)
def test_values_become_whole_steps_from_zero(values, neighbors, steps):
    assert as_steps(np.array(values, float), neighbors).tolist() == steps


@pytest.mark.parametrize("values", [[0, 1, 1, 4, 9, 0, 2], [0, 1, 1, 1, 1], [0, 3, 3, 3, 3, 1]])
@pytest.mark.parametrize("most", [1, 2, 4])
def test_the_p_value_of_every_sum_is_twice_its_smaller_tail_among_all_draws(values, most):
    values, sizes = np.array(values), most - np.arange(len(values)) % most
    draws = [
        np.sum(list(itertools.combinations(np.delete(values, zone), size)), axis=1)
        for zone, size in enumerate(sizes)
    ]
    for rank in np.linspace(0, 1, 7):
        sums = [np.quantile(own, rank, method="nearest") for own in draws]
        tails = [min((d >= s).mean(), (d <= s).mean()) for d, s in zip(draws, sums, strict=True)]
        p = np.minimum(2 * np.array(tails), 1)
        assert exact_p(values, sizes, np.array(sums)) == approx(p, abs=1e-10)


def test_values_of_0_and_1_are_hypergeometric_down_to_the_least_p_value():
    values, sums = (np.arange(200) < 20).astype(int), np.arange(200) % 16
    shape = 199, 20 - values, 15
    tails = np.minimum(stats.hypergeom.cdf(sums, *shape), stats.hypergeom.sf(sums - 1, *shape))
    found = exact_p(values, np.full(200, 15), sums)
    assert found == approx(np.clip(2 * tails, 1e-10, 1), abs=1e-11, rel=0)
    assert found.min() == 1e-10 and (found == found.round(11)).all()
