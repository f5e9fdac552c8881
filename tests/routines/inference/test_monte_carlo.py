import numpy as np
import pytest
import shapely
from direct import LAND, land_study
from scipy import stats

from crimeflow.routines import Runtime, Study
from crimeflow.routines.inference.monte_carlo import batches, replicates, two_sided_p, upper_p
from crimeflow.routines.inference.random_patterns import uniform_sampler
from crimeflow.routines.inference.significance import corrected
from crimeflow.routines.model.text.units import Area
from helpers import points


def test_replicates_are_the_same_however_they_are_split():
    told = []
    alone = list(replicates(lambda random: random.random(), 50, Runtime(7, 1, told.append)))
    split = batches(lambda randoms: [random.random() for random in randoms], 50, 7, Runtime(7, 3))
    assert alone == [value for batch in split for value in batch]
    assert len(set(alone)) == 50
    assert told == sorted(told) and told[-1] == 1


@pytest.mark.parametrize("seed", [0, 7, 2**32 - 1, 2**32, 0xFEDCBA9876543210, 2**64])
def test_a_replicate_has_the_numbers_of_numpys_own_seeding(seed):
    drawn = replicates(lambda random: random.random(), 1025, Runtime(seed))
    assert list(drawn) == [np.random.default_rng([seed, n]).random() for n in range(1025)]


def test_p_values_count_the_observation():
    simulated = np.arange(1.0, 100)
    assert (upper_p(500, simulated), upper_p(99, simulated), two_sided_p(0, simulated)) == (
        0.01,
        0.02,
        0.02,
    )


def test_false_discovery_rate_against_scipy():
    p = np.random.default_rng(0).random(40) ** 3
    adjusted = corrected(np.r_[p, np.nan], "fdr")
    assert adjusted[:-1] == pytest.approx(stats.false_discovery_control(p)) and np.isnan(
        adjusted[-1]
    )


def test_random_points_fill_the_boundary_evenly():
    xy = uniform_sampler(land_study())(np.random.default_rng(0), 100_000)
    assert shapely.intersects_xy(LAND, *xy.T).all()
    assert xy.mean(axis=0) == pytest.approx([LAND.centroid.x, LAND.centroid.y], abs=12)


def test_with_no_boundary_they_fill_the_box_scaled_to_the_area():
    box = Study.around(points([[0, 0], [2000, 1000]]))
    study = Study(outline=box.outline, grid=box.grid, stated_area=Area.parse("8 km2"))
    xy = uniform_sampler(study)(np.random.default_rng(0), 10_000)
    assert [*xy.min(axis=0), *xy.max(axis=0)] == pytest.approx([-1000, -500, 3000, 1500], abs=3)
