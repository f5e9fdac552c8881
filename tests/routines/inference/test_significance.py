"""p-values and their corrections, against SciPy."""

import numpy as np
from pytest import approx
from scipy import stats

from crimeflow.routines.inference.monte_carlo import enough
from crimeflow.routines.inference.significance import chi_square_p, corrected, deviance, normal_p


def test_a_normal_score_has_both_tails():
    assert normal_p(np.array([-1.959964, 0, 2.575829])) == approx([0.05, 1, 0.01], rel=1e-5)


def test_a_chi_square_has_its_upper_tail_and_rounding_below_zero_is_zero():
    assert [chi_square_p(x, 3) for x in (0.5, 9)] == approx(stats.chi2.sf([0.5, 9], 3))
    assert chi_square_p(-1e-12, 3) == 1


def test_the_deviance_is_the_g_test():
    counts, expected = np.array([0.0, 1, 19]), np.array([9.5, 0.5, 10])
    g = stats.power_divergence(counts, expected, lambda_="log-likelihood").statistic
    assert deviance(counts, expected) == approx(g)
    assert deviance(np.array([0.0, 2]), np.array([0.0, 2])) == 0


def test_each_correction_counts_only_the_tests_that_were_made():
    p = np.array([0.04, np.nan, 0.01, 0.6, 0.03])
    assert corrected(p, "none") == approx(p, nan_ok=True)
    assert corrected(p, "bonferroni") == approx([0.16, np.nan, 0.04, 1, 0.12], nan_ok=True)
    assert np.delete(corrected(p, "fdr"), 1) == approx(
        stats.false_discovery_control(np.delete(p, 1))
    )


def test_rounding_lifts_no_p_value_over_its_level_and_a_tiny_one_stays():
    assert 0.1 * 3 > 0.3 and corrected(np.array([0.1, 1, 1]), "bonferroni")[0] == 0.3
    assert corrected(np.array([1e-20, 1.23456789e-9]), "none").tolist() == [1e-20, 1.23456789e-9]


def test_the_usual_level_is_one_in_twenty():
    assert enough(19, []) and not enough(18, [])
