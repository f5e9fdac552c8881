"""Joint and separate bandwidths for a ratio, and a ratio at places."""

from dataclasses import replace

import numpy as np
import pytest
from direct import cell_centres, plain_sum
from pydantic import ValidationError
from scipy.special import ndtr

from crimeflow.routines import DataError, Runtime
from crimeflow.routines.density.bandwidth_forms import Adaptive
from crimeflow.routines.density.engine.kernels import BandwidthMatrix
from crimeflow.routines.density.selectors.for_risk import AdaptiveRule, RiskCriteria
from crimeflow.routines.density.selectors.sample import Sample
from crimeflow.routines.model.text.units import Length
from helpers import call, points, square_study

STUDY = square_study(cell="250 m", units="m")
CELLS = cell_centres(STUDY)
RANDOM = np.random.default_rng(3)
CASES = np.vstack([RANDOM.uniform(0, 1e4, (70, 2)), RANDOM.normal(4000, 700, (50, 2))])
CONTROLS = np.vstack([RANDOM.uniform(0, 1e4, (150, 2)), RANDOM.normal(6500, 900, (50, 2))])
BOTH = {"points": points(CASES), "baseline": points(CONTROLS)}


def mass(xy, h):
    h = np.reshape(h, (-1, 1))
    return (ndtr((1e4 - xy) / h) - ndtr(-xy / h)).prod(axis=1)


def adaptive(xy, sigma):
    """Give a set's density at the cells, at both sets, and with each of its own left out."""
    pooled = np.vstack([CASES, CONTROLS])

    def pilot(at):
        return plain_sum(at, pooled, np.ones(320), 1200) / mass(at, 1200)

    def width(at):
        return sigma * np.minimum((pilot(at) / np.exp(np.log(pilot(pooled)).mean())) ** -0.5, 5)

    def density(at):
        return plain_sum(at, xy, np.ones(len(xy)), width(xy)) / mass(at, width(at))

    total = density(CELLS).sum() * 250**2
    own = 1 / (2 * np.pi * width(xy) ** 2) / mass(xy, width(xy))
    left_out = (density(xy) - own) / total * len(xy) / (len(xy) - 1)
    return density(CELLS) / total, density(CONTROLS if xy is CASES else CASES) / total, left_out


def plain_criterion(method, sigma):
    (f, f_there, f_out), (g, g_there, g_out) = adaptive(CASES, sigma), adaptive(CONTROLS, sigma)
    if method == "hazelton":
        return np.mean((f_there / g_out) ** 2) - 2 * np.mean(f_out / g_there)
    cross = np.mean(np.log(f_there / g_out) / g_out) - np.mean(np.log(f_out / g_there) / f_out)
    return 2 * cross - (np.log(f / g) ** 2).sum() * 250**2


@pytest.mark.parametrize("method", ["hazelton", "kelsall_diggle"])
def test_the_adaptive_criteria_against_direct_sums(method):
    samples = (Sample(xy, np.ones(len(xy)), STUDY, Runtime()) for xy in (CASES, CONTROLS))
    criteria = RiskCriteria(*samples, AdaptiveRule(BandwidthMatrix.round(1200), -0.5, 5))
    for sigma in (800, 2000):
        expected = plain_criterion(method, sigma)
        assert getattr(criteria, method)(sigma) == pytest.approx(expected, rel=0.01)


def test_the_joint_choice_is_a_minimum_and_both_ratios_use_it():
    form = {"adaptive": "hazelton", "pilot": "1200 m", "jointly": True}
    result = call("relative_risk", STUDY, bandwidth=form, **BOTH)
    sigma = Length.parse(result.chosen["bandwidth"]["adaptive"]).metres
    assert np.argmin([plain_criterion("hazelton", sigma * k) for k in (0.93, 1, 1.07)]) == 1
    expected = adaptive(CASES, sigma)[0] / adaptive(CONTROLS, sigma)[0]
    assert np.exp(result.surfaces["log_risk"].values.ravel()) == pytest.approx(expected, rel=0.01)
    dual = call("dual_density", STUDY, bandwidth=form, edge="uniform", **BOTH)
    assert dual.surfaces["density"].values.ravel() == pytest.approx(expected * 0.6, rel=0.01)
    recorded = {key: dual.chosen[key] for key in ("bandwidth", "baseline_bandwidth")}
    again = call("dual_density", STUDY, edge="uniform", **recorded, **BOTH)
    assert again.surfaces["density"].values == pytest.approx(dual.surfaces["density"].values)


def test_jointly_needs_a_selector_of_risk():
    with pytest.raises((DataError, ValidationError), match="Only kelsall_diggle and hazelton"):
        Adaptive(adaptive="lcv", jointly=True)
    with pytest.raises(DataError, match="of a ratio"):
        call(
            "density", STUDY, points=BOTH["points"], bandwidth={"adaptive": "1 km", "jointly": True}
        )


@pytest.mark.parametrize("routine", ["dual_density", "relative_risk"])
def test_a_joint_bandwidth_leaves_the_baseline_none_of_its_own(routine):
    form = {"adaptive": "hazelton", "jointly": True}
    with pytest.raises(DataError, match="share one bandwidth"):
        call(routine, STUDY, bandwidth=form, baseline_bandwidth="1 km", **BOTH)


def test_separate_bandwidths_change_the_map_and_not_the_test():
    common = call("relative_risk", STUDY, bandwidth="700 m", **BOTH)
    apart = call("relative_risk", STUDY, bandwidth="700 m", baseline_bandwidth="1500 m", **BOTH)
    f, g = (
        plain_sum(CELLS, xy, np.ones(len(xy)), h) / mass(CELLS, h)
        for xy, h in ((CASES, 700), (CONTROLS, 1500))
    )
    expected = np.log(f / f.sum() / (g / g.sum()))
    assert apart.surfaces["log_risk"].values.ravel() == pytest.approx(expected, abs=0.005)
    np.testing.assert_array_equal(*(one.surfaces["p_value"].values for one in (apart, common)))
    assert "smoothed differently" in apart.warnings[0]


@pytest.mark.parametrize("operation", ["ratio", "log_ratio", "difference", "relative_sum"])
@pytest.mark.parametrize("bandwidth", ["900 m", {"neighbors": 20}, {"adaptive": "900 m"}])
def test_a_place_at_a_cells_centre_has_its_value(operation, bandwidth):
    keys = BOTH | {"operation": operation, "bandwidth": bandwidth, "per": 100, "edge": "uniform"}
    cells = call("dual_density", STUDY, **keys).surfaces["density"].values.ravel()[::97]
    result = call("dual_density", STUDY, at=points(CELLS[::97]), **keys)
    frame = result.tables["places"].frame
    assert frame["density"].tolist() == pytest.approx(cells, abs=0.002 * np.abs(cells).max())
    assert frame["rank"][cells.argmax()] == 1 and not result.surfaces


def test_a_place_far_from_the_baseline_is_blank_and_last():
    places = points([[-9000, 0], [4000, 4000]])
    result = call(
        "dual_density", replace(STUDY, boundary=None), bandwidth="900 m", at=places, **BOTH
    )
    frame = result.tables["places"].frame
    assert frame["density"].isna().tolist() == [True, False] and frame["rank"].tolist() == [2, 1]
    assert "no ratio for 1 place" in result.warnings[0]


@pytest.mark.parametrize("xy", [[[-300, 4000], [4000, 4000]], [[-300, 4000]]])
@pytest.mark.parametrize(
    ("routine", "keys"),
    [
        ("dual_density", BOTH),
        ("dual_density", BOTH | {"operation": "difference"}),
        ("density", {"points": BOTH["points"]}),
    ],
)
def test_a_place_outside_a_selected_area_has_no_value_and_is_not_listed(routine, keys, xy):
    study = replace(STUDY, is_part=True)
    result = call(routine, study, bandwidth="900 m", edge="uniform", at=points(xy), **keys)
    table = result.tables["places"]
    assert table.frame["density"].isna().tolist() == [True, False][: len(xy)]
    assert table.top == result.charts["map"].marks[-1].top == len(xy) - 1
    assert result.warnings == ["There is no value for 1 place outside the study area."]


@pytest.mark.parametrize(("method", "peer"), [("hazelton", 1050.878), ("kelsall_diggle", 1700.015)])
def test_the_joint_choice_against_sparr(method, peer):
    """LSCV.risk(type="adaptive", hp=1200, pilot.symmetry="pooled", hlim=c(400, 4000))."""
    form = {"adaptive": method, "pilot": "1200 m", "jointly": True}
    chosen = call("relative_risk", STUDY, bandwidth=form, **BOTH).chosen["bandwidth"]
    assert Length.parse(chosen["adaptive"]).metres == pytest.approx(peer, rel=0.01)
