"""Each test rejects about 5% of random patterns at the 5% level, or as the manual says."""

from dataclasses import replace

import numpy as np
import pytest
from direct import voronoi

from crimeflow.routines import Length, Runtime
from helpers import amounts, call, points, square_study

STUDY, ZONES = square_study(), voronoi(60)
TRIALS = 300
# Two and a half standard errors of a share of 5% in that many trials.
NOMINAL = (0.018, 0.082)


def shares(routine, names, make, study=STUDY, trials=TRIALS, **parameters):
    runs = [
        amounts(
            call(
                routine,
                study,
                Runtime(seed),
                **make(np.random.default_rng([9, seed])),
                **parameters,
            )
        )
        for seed in range(trials)
    ]
    return [np.mean([run[name] <= 0.05 for run in runs]) for name in names]


def random_points(rng):
    return {"points": points(rng.uniform(0, 1e4, (200, 2)))}


def random_values(rng):
    return {
        "zones": replace(
            ZONES, table=ZONES.table.assign(v=rng.normal(size=60), w=rng.normal(size=60))
        )
    }


@pytest.mark.parametrize(
    ("routine", "names", "parameters"),
    [
        ("nearest_neighbor", ["p_simulated"], {"simulations": 39, "orders": 1}),
        ("ripley_k", ["p"], {"simulations": 19, "radii": {"max": "1.5 km", "steps": 10}}),
        ("quadrat_test", ["p_chi2", "p_g2", "p_freeman_tukey"], {"columns": 3}),
        ("covariate_test", ["p", "p_overdispersed"], {"zones": ZONES, "value": "v"}),
    ],
)
def test_point_patterns(routine, names, parameters):
    for share in shares(routine, names, random_points, **parameters):
        assert NOMINAL[0] <= share <= NOMINAL[1]


@pytest.mark.parametrize("routine", ["moran", "geary"])
def test_zones(routine):
    names = ["p_normal", "p_random", "p_simulated", "p_difference"]
    options = {"value": "v", "baseline_value": "w", "weights": {"neighbors": 5}, "simulations": 39}
    for share in shares(routine, names, random_values, **options):
        assert NOMINAL[0] <= share <= NOMINAL[1]


def test_correlogram_bands():
    bands = [
        call("correlogram", STUDY, **random_values(np.random.default_rng(seed)), value="v")
        .tables["bands"]
        .frame["p"][1:]
        for seed in range(60)
    ]
    assert 0.03 <= (np.concatenate(bands) <= 0.05).mean() <= 0.07


@pytest.mark.parametrize(("edge", "low", "high"), [("none", 0.1, 0.25), ("boundary", 0.5, 0.8)])
def test_clark_and_evans_z_is_biased_by_the_edge(edge, low, high):
    assert (
        low
        <= shares("nearest_neighbor", ["p"], random_points, edge=edge, orders=1, simulations=0)[0]
        <= high
    )


def test_a_z_that_the_edge_could_explain_is_simulated_unasked():
    result = call(
        "nearest_neighbor", STUDY, **random_points(np.random.default_rng(0)), edge="boundary"
    )
    assert amounts(result)["p"] < 0.05 < amounts(result)["p_simulated"]
    assert "no more clustered" in result.findings[0]


def test_the_linear_t_is_cautious_on_one_street():
    def street(rng):
        return {"points": points(np.column_stack([rng.uniform(0, 1e4, 200), np.zeros(200)]))}

    study = replace(STUDY, network_length=Length(10, "km"), distance="indirect")
    assert shares("nearest_neighbor", ["p"], street, study, orders=1)[0] <= 0.03


@pytest.mark.parametrize("routine", ["local_moran", "getis_ord"])
def test_local_permutations_before_and_after_correction(routine):
    frames = [
        call(
            routine,
            STUDY,
            Runtime(seed),
            **random_values(np.random.default_rng(seed)),
            value="v",
            simulations=199,
        )
        .tables["zones"]
        .frame
        for seed in range(50)
    ]
    assert 0.035 <= np.mean([frame["p_simulated"] <= 0.05 for frame in frames]) <= 0.065
    assert np.mean([(frame["class"] != "not significant").any() for frame in frames]) <= 0.1


@pytest.mark.parametrize(
    ("routine", "parameters"),
    [("nnh", {"min_points": 3}), ("stac", {"radius": "500 m", "min_points": 5})],
)
def test_a_random_pattern_seldom_has_a_significant_cluster(routine, parameters):
    runs = [
        call(
            routine,
            STUDY,
            Runtime(seed),
            **random_points(np.random.default_rng([9, seed])),
            simulations=19,
            **parameters,
        )
        for seed in range(100)
    ]
    assert np.mean([amounts(run)["significant"] > 0 for run in runs]) <= 0.1
