"""Patterns on which a plain use of each method says something untrue."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from crimeflow.routines.hotspots import stac
from crimeflow.routines.model.data.grid import Grid
from helpers import amounts, call, points, square_study, zones

STUDY = square_study(cell="250 m")


def even(n, seed, low=0, high=10_000, **options):
    return points(np.random.default_rng(seed).uniform(low, high, (n, 2)), **options)


@pytest.mark.parametrize("simulations", [0, 39])
def test_harm_scores_do_not_make_even_risk_significant(simulations):
    def raised(seed, **options):
        harm = np.random.default_rng(seed).choice([10.0, 100, 1000], 600)
        events, people = even(600, 100 + seed, harm=harm), even(3000, 200 + seed)
        options |= {"bandwidth": "800 m", "simulations": simulations, "weight": "harm"}
        result = call("relative_risk", STUDY, points=events, baseline=people, **options)
        return amounts(result)["significant_share"]

    assert 0.005 < np.mean([raised(seed) for seed in range(8)]) < 0.08


@pytest.mark.parametrize("simulations", [0, 19])
def test_a_weight_that_counts_is_the_same_as_repeated_rows(simulations):
    events = even(100, 1, n_events=np.arange(100) % 3 + 1)
    repeated = points(np.repeat(events.xy, events.table["n_events"], axis=0))
    options = {"baseline": even(900, 2), "bandwidth": "900 m", "simulations": simulations}
    weighted = call(
        "relative_risk", STUDY, points=events, weight="n_events", weight_is_count=True, **options
    )
    plain = call("relative_risk", STUDY, points=repeated, **options)
    np.testing.assert_allclose(*(r.surfaces["p_value"].values for r in (weighted, plain)))


def test_tight_clusters_far_apart_are_clustered_and_a_lattice_is_not():
    rng = np.random.default_rng(0)
    corners = np.repeat([[1, 1], [1, 9], [9, 1], [9, 9]], 60, axis=0) * 1000.0
    lattice = np.mgrid[500:10_000:1000, 500:10_000:1000].reshape(2, -1).T
    for xy, says in ((corners, "more neighbours"), (lattice, "fewer neighbours")):
        events = points(xy + rng.uniform(-1, 1, xy.shape) * (900 if xy is corners else 20))
        radii = {} if xy is corners else {"max": "1500 m"}
        result = call("ripley_k", STUDY, points=events, simulations=39, radii=radii)
        assert says in result.findings[0]


def test_too_few_simulations_do_not_clear_a_pattern():
    result = call("ripley_k", STUDY, points=even(200, 0, 4000, 5000), simulations=10)
    assert "more neighbours" in result.findings[0]
    assert "Under 19 simulations" in result.warnings[0]


@pytest.mark.parametrize("routine", ["nearest_neighbor", "ripley_k", "quadrat_test", "nnh"])
def test_a_selected_district_is_no_hot_spot(routine):
    district = zones(shapely.box(0, 0, 5000, 5000), name=["South"])
    inside = call("select", STUDY, points=even(400, 0), within={"zones": district}).points
    assert any(
        "only those in South" in text for text in call(routine, STUDY, points=inside).warnings
    )


def test_stac_simulates_where_it_scans():
    options = {"boundary": "data", "radius": "150 m", "simulations": 39}
    result = call("stac", STUDY, points=even(900, 0, 2000, 7000), **options)
    assert amounts(result)["clusters"] > 0
    assert amounts(result)["p"] > 0.05


def test_stac_in_parts_equals_stac_at_once(monkeypatch):
    options = {"points": even(500, 0), "radius": "400 m", "nodes": 60, "min_points": 5}
    whole = call("stac", STUDY, **options).tables["clusters"].frame
    monkeypatch.setitem(stac.__globals__, "_PAIRS_AT_ONCE", 100)
    assert len(whole) > 1
    assert call("stac", STUDY, **options).tables["clusters"].frame.equals(whole)


def test_hot_areas_of_a_zoomed_map_compare_like_with_like():
    zoomed = replace(STUDY, grid=Grid.over((0, 0, 5000, 5000), 100), inside=np.empty(0, bool))
    events = even(4000, 0)
    surface = call("density", zoomed, points=events, bandwidth="1 km").surfaces["density"]
    found = amounts(call("contours", zoomed, surface=surface, points=events, area_share=0.3))
    assert found["event_share"] == pytest.approx(0.3, abs=0.06)


def test_neighbor_bandwidths_warn_of_their_artefacts():
    assert "between the hot spots" in call("density", STUDY, points=even(200, 0)).warnings[0]
    dual = call("dual_density", STUDY, points=even(600, 0), baseline=even(3000, 1))
    assert any("smoothed more widely" in text for text in dual.warnings)


@pytest.mark.parametrize(("per_day", "short"), [(1, False), (2, True), (20, True)])
def test_select_and_compare_periods_agree_on_a_month_that_ends_short(per_day, short):
    times = np.repeat(np.arange("2024-01-01", "2024-03-30", dtype="datetime64[D]"), per_day)
    events = points(np.ones((len(times), 2)), times)
    events = replace(events, coverage=events.measured_coverage())
    options = {"study": square_study(), "points": events, "period": "2024-03"}
    assert any("only part" in text for text in call("select", **options).warnings) == short
    assert call("compare_periods", **options).values["complete"].amount == (not short)


def test_events_crowded_on_a_few_addresses_are_not_called_regular():
    addresses = even(40, 0)
    crowded = addresses.take(np.r_[np.repeat(np.arange(5), 100), np.arange(5, 25)])
    result = call(
        "nearest_neighbor", STUDY, points=crowded, chance={"places": addresses}, simulations=99
    )
    assert "more isolated" in result.findings[0]
    assert "regular" not in result.findings[0]
