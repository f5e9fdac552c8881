"""Selectors against figures from R, printed figures, or their criterion evaluated directly."""

import numpy as np
import pytest
from direct import cell_centres, left_out, plain_sum
from pydantic import ValidationError
from scipy import stats
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.spatial.distance import cdist

from crimeflow.routines import Runtime, TooFewError
from crimeflow.routines.density import BandwidthParameters, DensityParameters, bandwidth, density
from crimeflow.routines.density.engine.kernels import BandwidthMatrix
from crimeflow.routines.density.selectors.choose import mix
from crimeflow.routines.density.selectors.normal_mixture import fit_mixture
from crimeflow.routines.density.selectors.sample import Choice, Sample
from helpers import amounts, points, scattered, square_study

STUDY = square_study(units="m")
START = np.datetime64("2020-01-01")


def clouds():
    """Cases with days, and controls. The figures from R below were taken on these."""
    rng = np.random.default_rng(1)

    def cloud(n, shares):
        centres = np.array([[3000, 3500], [6500, 6000], [5000, 5000]])[rng.choice(3, n, p=shares)]
        xy = centres + rng.normal(size=(n, 2)) @ np.array([[900, 400], [0, 700]])
        rng.random(n)
        return xy.clip(10, 9990)

    cases, controls = cloud(400, [0.6, 0.3, 0.1]), cloud(800, [0.3, 0.3, 0.4])
    days = np.floor(
        np.where(cases[:, 0] < 4500, rng.normal(100, 25, 400), rng.normal(220, 40, 400))
    )
    return points(cases, START + days.astype("timedelta64[D]")), points(controls), days


CASES, CONTROLS, DAYS = clouds()
STACKED = scattered(200)
W = STACKED.table["w"].to_numpy()


def select(events=CASES, **parameters):
    return bandwidth(BandwidthParameters(points=events, **parameters), STUDY)


def chosen(*names, **parameters):
    found = amounts(select(**parameters))
    return [found[name] for name in names] if len(names) > 1 else found[names[0]]


def argmin(criterion, low, high):
    scanned = np.geomspace(low, high, 25)
    best = int(np.argmin([criterion(value) for value in scanned]))
    return minimize_scalar(
        criterion, bounds=scanned[[max(best - 1, 0), best + 1]], method="bounded"
    ).x


@pytest.mark.parametrize(
    ("method", "matrix", "expected", "rtol"),
    [
        ("plugin", "full", (491.05, 395.09, 0.6804), 0.02),  # ks 1.14: Hpi
        ("plugin", "diagonal", (387.91, 311.46, 0), 0.07),  # Hpi.diag, which scales, not spheres
        ("scv", "full", (550.92, 459.88, 0.6636), 0.02),  # Hscv
        ("scv", "diagonal", (410.01, 349.12, 0), 0.07),  # Hscv.diag
        ("lscv", "full", (516.86, 314.67, 0.4221), 0.01),  # Hlscv
        ("lscv", "diagonal", (456.20, 310.68, 0), 0.01),  # Hlscv.diag
    ],
)
def test_matrices_against_ks(method, matrix, expected, rtol):
    found = chosen("sigma_x", "sigma_y", "correlation", method=method, matrix=matrix)
    assert found == pytest.approx(expected, rel=rtol)


@pytest.mark.parametrize(
    ("parameters", "expected", "rtol"),
    [
        ({"method": "lcv", "edge": "uniform"}, {"sigma": 378.28}, 0.01),  # sparr 2.2: LIK.density
        ({"method": "lscv", "edge": "uniform"}, {"sigma": 387.05}, 0.01),  # LSCV.density
        ({"method": "hazelton", "baseline": CONTROLS}, {"sigma": 704.18}, 0.03),  # LSCV.risk
        (
            {"method": "lcv", "axis": "space_time"},
            {"sigma": 400.56, "days": 18.04},
            0.02,
        ),  # LIK.spattemp
        ({"method": "sheather_jones", "axis": "time"}, {"days": 11.462}, 0.005),  # ks 1.14: hpi
        ({"method": "scv", "axis": "time"}, {"days": 11.221}, 0.01),  # hscv
    ],
)
def test_against_sparr_and_ks(parameters, expected, rtol):
    found = amounts(select(**parameters))
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=rtol)


@pytest.mark.parametrize(
    ("method", "printed"),
    [
        ("silverman", 0.2663),
        ("bowman_azzalini", 0.2661),
        ("oversmooth", 0.2874),
        ("bailey_gatrell", 0.1708),
    ],
)
def test_crimestats_figures_for_a_thousand_standard_scores(method, printed):
    scores = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    events = points(np.zeros((1000, 2)), START + np.rint(1000 * scores).astype("timedelta64[D]"))
    assert chosen("days", events=events, method=method, axis="time") / 1000 == pytest.approx(
        printed, rel=2e-3
    )


def test_rules_in_space():
    xy, factor = CASES.xy, 400 ** (-1 / 6)
    deviations, quartiles = xy.std(axis=0, ddof=1), stats.iqr(xy, axis=0) / 1.34
    scale = min(deviations.mean(), quartiles.mean())
    assert chosen("sigma", method="normal_scale") == pytest.approx(scale * factor)
    assert chosen("sigma", method="oversmooth") == pytest.approx(
        scale * factor * (625 / 384) ** (1 / 6)
    )
    assert chosen("sigma", method="scott") == pytest.approx(stats.gmean(deviations) * factor)
    full = chosen("sigma_x", "sigma_y", "correlation", method="normal_scale", matrix="full")
    assert full == pytest.approx([*deviations * factor, np.corrcoef(xy.T)[0, 1]])
    silverman = 1.06 * np.minimum(deviations, quartiles) * 400**-0.2
    assert chosen("sigma_x", "sigma_y", method="silverman", matrix="diagonal") == pytest.approx(
        silverman
    )
    fifth = np.sort(cdist(xy, xy))[:, 5].mean()
    assert chosen("sigma", method="nearest_neighbor", neighbors=5) == pytest.approx(fifth)


@pytest.mark.parametrize(("powers", "printed"), [([1, 1], 2449), ([2, 1], 1533), ([1, 2], 3915)])
def test_govorovs_mixtures(powers, printed):
    assert (
        round(
            mix(
                [Choice(BandwidthMatrix.round(600)), Choice(BandwidthMatrix.round(10_000))], powers
            ).spread.x
        )
        == printed
    )


def likelihood(matrix, scales=1.0):
    return -np.average(np.log(left_out(STACKED.xy, W, matrix, scales) + 1e-300), weights=W)


def test_cross_validation_leaves_out_whole_locations():
    xy = STACKED.xy

    def least_squares(h):
        square = plain_sum(xy, xy, W, h * np.sqrt(2)) @ W / W.sum() ** 2
        return square - 2 * np.average(left_out(xy, W, np.eye(2) * h * h), weights=W)

    expected = {
        "lcv": argmin(lambda h: likelihood(np.eye(2) * h * h), 50, 3000),
        "lscv": argmin(least_squares, 50, 3000),
        "cvl": brentq(lambda h: (W / plain_sum(xy, xy, W, h)).sum() - 1e8, 10, 9000),
    }
    table = select(STACKED, weight="w", method=list(expected)).tables["comparison"].frame
    assert table["sigma"].tolist() == pytest.approx(list(expected.values()), rel=3e-3)


def test_the_likelihood_of_a_full_matrix():
    best = minimize(
        lambda p: likelihood(BandwidthMatrix(*p[:2] * 400, p[2]).matrix),
        [1, 1, 0],
        method="Nelder-Mead",
    ).x
    found = chosen(
        "sigma_x", "sigma_y", "correlation", events=STACKED, weight="w", method="lcv", matrix="full"
    )
    assert found == pytest.approx([*best[:2] * 400, best[2]], rel=0.01, abs=0.01)


def test_an_isolated_event_costs_a_finite_amount():
    xy = np.vstack([np.random.default_rng(0).normal(500, 20, (3000, 2)), [[1500, 500]]])
    squares = cdist(xy, xy, "sqeuclidean") + np.diag(np.full(len(xy), np.inf))
    nearest = squares.min(axis=1)

    def exact(h):
        logs = np.log(np.exp((nearest[:, None] - squares) / (2 * h * h)).sum(axis=1))
        return 2 * np.log(h) - (logs - nearest / (2 * h * h)).mean()

    expected = minimize_scalar(exact, bounds=(8, 40), method="bounded", options={"xatol": 0.02}).x
    assert chosen("sigma", events=points(xy), method="lcv") == pytest.approx(expected, rel=0.01)


def test_brunsdons_joint_search_and_its_use():
    def joint(p):
        pilot = np.log(plain_sum(STACKED.xy, STACKED.xy, W, p[0] * 400))
        return likelihood(
            np.eye(2) * (p[0] * 400) ** 2, np.exp(p[1] * (pilot - np.average(pilot, weights=W)))
        )

    best = minimize(joint, [1, -0.4], method="Nelder-Mead", bounds=[(0.1, 9), (-3, 0)]).x
    result = select(STACKED, weight="w", method="brunsdon")
    assert [amounts(result)[n] for n in ("sigma", "alpha")] == pytest.approx(
        [best[0] * 400, best[1]], 0.01, 0.01
    )
    used = density(DensityParameters(points=STACKED, bandwidth=result), STUDY).chosen["bandwidth"]
    assert (used["alpha"], used["trim"]) == (amounts(result)["alpha"], None)


def test_the_likelihood_plot_holds_the_direct_likelihood_and_peaks_at_the_choice():
    def direct(sigma, alpha):
        pilot = np.log(plain_sum(STACKED.xy, STACKED.xy, W, sigma))
        scales = np.exp(alpha * (pilot - np.average(pilot, weights=W)))
        return -likelihood(np.eye(2) * sigma**2, scales) * W.sum()

    result = select(STACKED, weight="w", method=["brunsdon"], likelihood_plot=True)
    best, rows = (
        (amounts(result)["sigma"], amounts(result)["alpha"]),
        result.tables["likelihood"].frame,
    )
    expected = [direct(sigma, alpha) - direct(*best) for sigma, alpha, _ in rows.to_numpy()]
    assert rows["log_likelihood"].to_numpy() == pytest.approx(expected, rel=0.01, abs=0.05)
    assert max(expected) < 0.05 and result.charts["likelihood"].path[-1] == pytest.approx(best)
    with pytest.raises(ValidationError, match="is for the selector brunsdon"):
        select(method="lcv", likelihood_plot=True)


def test_biased_cross_validation():
    squares = cdist(CASES.xy, CASES.xy, "sqeuclidean")[np.triu_indices(400, 1)]

    def bcv(h):
        d = squares / h**2
        pairs = 2 * ((d * d - 16 * d + 32) * np.exp(-d / 4)).sum()
        return (1 / 400 + pairs / (64 * 400**2)) / (4 * np.pi * h * h)

    assert chosen("sigma", method="bcv") == pytest.approx(argmin(bcv, 200, 700), rel=5e-3)


def test_biased_cross_validation_finds_the_valley_of_two_thin_strips():
    rng, shape = np.random.default_rng(1), 500**2 * np.array([[1, 0.95], [0.95, 1]])
    xy = np.vstack([rng.multivariate_normal(at, shape, 100) for at in ([4500, 5500], [5500, 4500])])
    result = select(points(xy), method="bcv", matrix="full")
    found = np.array([amounts(result)[name] for name in ("sigma_x", "sigma_y", "correlation")])
    offsets = (xy[:, None] - xy)[np.triu_indices(200, 1)]

    def bcv(sizes):
        matrix = BandwidthMatrix(*sizes).matrix
        d = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(matrix), offsets)
        pairs = 2 * ((d * d - 16 * d + 32) * np.exp(-d / 4)).sum()
        return (1 / 200 + pairs / (64 * 200**2)) / np.sqrt(np.linalg.det(matrix))

    steps = np.diag([10, 10, 0.01])
    assert not result.warnings and all(bcv(found) < bcv(found + s) for s in [*steps, *-steps])
    # Each strip is smoothed as if alone, and the method errs on the wide side.
    assert (
        1
        < BandwidthMatrix(*found).mean / (BandwidthMatrix.of_matrix(shape).mean * 100 ** (-1 / 6))
        < 1.35
    )


def test_biased_cross_validation_says_when_it_has_no_minimum():
    lattice = points(cell_centres(square_study(cell="1 km")))
    result, bound = (select(lattice, method=m, matrix="full") for m in ("bcv", "oversmooth"))
    assert amounts(result) == amounts(bound) and "found no minimum" in result.warnings[0]


def test_the_normal_mixture_finds_its_parts_and_their_best_bandwidth():
    rng = np.random.default_rng(0)
    xy = np.vstack([rng.normal(2500, 500, (3000, 2)), rng.normal(7500, 500, (3000, 2))])
    mixture = fit_mixture(Sample(xy, np.ones(6000), STUDY, Runtime()), 2)
    assert mixture.shares == pytest.approx([0.5, 0.5], abs=1e-3)
    assert np.linalg.norm(np.diff(mixture.means, axis=0)) == pytest.approx(
        5000 * np.sqrt(2), rel=0.01
    )
    # Two clouds this far apart are each smoothed as if alone.
    found = chosen("sigma", events=points(xy), method="normal_mixture", components=2)
    assert found == pytest.approx(500 * 3000 ** (-1 / 6), rel=0.08)


@pytest.mark.parametrize("method", ["lcv", "lscv", "shimazaki_shinomoto"])
def test_cross_validation_in_time(method):
    daily = np.bincount((DAYS - DAYS.min()).astype(int))
    lags = np.subtract.outer(*[np.arange(len(daily))] * 2)

    def criterion(h):
        kernel = stats.norm.pdf(lags, scale=h)
        whole, others = (k @ daily / k.sum(axis=1) for k in (kernel, kernel * (lags != 0)))
        if method == "lcv":
            return -(daily * np.log(others / others.sum() + 1e-300)).sum()
        return ((others if method == "lscv" else whole) ** 2 - 2 * daily * others).sum()

    assert chosen("days", method=method, axis="time") == pytest.approx(
        argmin(criterion, 1, 100), rel=3e-3
    )


@pytest.mark.parametrize("method", ["lcv", "lscv"])
def test_cross_validation_in_space_and_time(method):
    # The record is cut while events are frequent, so that its ends matter.
    kept = (DAYS > 90) & (DAYS < 230)
    xy, days = CASES.xy[kept], (DAYS[kept] - DAYS[kept].min()).astype(int)
    squares, dates, n = cdist(xy, xy, "sqeuclidean"), np.arange(days.max() + 1), len(xy)

    def in_space(h):
        return np.exp(-squares / (2 * h * h)) / (2 * np.pi * h * h)

    def criterion(p):
        h, width = np.exp(p)
        by_date = stats.norm.pdf(dates[:, None] - dates, scale=width)
        in_time = (by_date / by_date.sum(axis=1, keepdims=True))[:, days]
        left = (in_space(h) * in_time[days] * (squares > 0)).sum(axis=1) / (n - 1)
        if method == "lcv":
            return -np.log(left / (in_time.sum() / n)).mean()
        return 1e10 * ((in_space(h * np.sqrt(2)) * (in_time.T @ in_time)).mean() - 2 * left.mean())

    expected = np.exp(minimize(criterion, np.log([400, 20]), method="Nelder-Mead").x)
    found = chosen("sigma", "days", events=CASES.take(kept), method=method, axis="space_time")
    assert found == pytest.approx(expected, rel=0.04)


def square_mass(xy, h):
    return (stats.norm.cdf((1e4 - xy) / h) - stats.norm.cdf(-xy / h)).prod(axis=1)


@pytest.mark.parametrize("method", ["kelsall_diggle", "davies"])
def test_selectors_for_risk(method):
    rng = np.random.default_rng(3)
    controls = rng.uniform(0, 1e4, (500, 2))
    cases = np.vstack([rng.uniform(0, 1e4, (250, 2)), rng.normal(3500, 900, (200, 2))]).clip(
        1, 9999
    )
    study = square_study(cell="250 m", units="m")
    cells = cell_centres(study)

    def estimate(xy, h, at, own=0):
        whole = (plain_sum(cells, xy, np.ones(len(xy)), h) / square_mass(cells, h)).sum() * 250**2
        raw = plain_sum(at, xy, np.ones(len(xy)), h) - own / (2 * np.pi * h * h)
        return raw / square_mass(at, h) / whole * len(xy) / (len(xy) - own)

    def kelsall_diggle(h):
        f_out, g_out = estimate(cases, h, cases, 1), estimate(controls, h, controls, 1)
        at_cases = np.log(f_out / estimate(controls, h, cases)) / f_out
        at_controls = np.log(estimate(cases, h, controls) / g_out) / g_out
        square = (
            np.log(estimate(cases, h, cells) / estimate(controls, h, cells)) ** 2
        ).sum() * 250**2
        return -square - 2 * at_cases.mean() + 2 * at_controls.mean()

    if method == "kelsall_diggle":
        expected = minimize_scalar(
            kelsall_diggle, bounds=(600, 2500), method="bounded", options={"xatol": 1}
        ).x
    else:
        pilot = amounts(select(points(cases), method="oversmooth"))["sigma"]
        variance, bends = 0, []
        for xy in (cases, controls):
            narrow, middle, wide = (
                estimate(xy, pilot * np.sqrt(1 + d), cells) for d in (-1e-3, 0, 1e-3)
            )
            variance += (1 / (len(xy) * middle)).sum() / (4 * np.pi)
            bends.append((wide - narrow) / (1e-3 * pilot**2) / middle)
        expected = (2 * variance / ((bends[0] - bends[1]) ** 2).sum()) ** (1 / 6)
    parameters = BandwidthParameters(points=points(cases), baseline=points(controls), method=method)
    assert amounts(bandwidth(parameters, study))["sigma"] == pytest.approx(expected, rel=0.02)


def test_each_residual_is_that_of_its_surface():
    methods = ["oversmooth", {"method": "scott", "matrix": "full"}]
    table = select(STACKED, method=methods).tables["comparison"].frame
    for method, residual in zip(methods, table["residual"], strict=True):
        result = density(DensityParameters(points=STACKED, bandwidth=method), STUDY)
        assert residual == pytest.approx(amounts(result)["residual"], rel=0.01)


def test_a_search_limit_is_warned_of():
    lattice = points(cell_centres(square_study(cell="1 km")))
    assert "upper limit" in select(lattice, method="bcv").warnings[0]


@pytest.mark.parametrize(
    ("xy", "method", "says"),
    [
        ([], "lcv", "0 events"),
        ([[1, 1]] * 9, "scott", "1 location"),
        ([[1, 1], [2, 2], [3, 3]], "plugin", "line"),
    ],
)
def test_too_little_to_select_from(xy, method, says):
    with pytest.raises(TooFewError, match=says):
        select(points(xy), method=method)


@pytest.mark.parametrize(
    "parameters",
    [
        {"method": "cvl", "matrix": "full"},
        {"method": "sheather_jones"},
        {"method": "bcv", "axis": "time"},
        {"method": "hazelton"},
        {"method": "plugin", "edge": "uniform"},
    ],
)
def test_options_that_a_selector_lacks(parameters):
    with pytest.raises(ValidationError):
        select(**parameters)
