"""The scans, against a search of every cylinder."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from crimeflow.routines import DataError, Runtime
from crimeflow.routines.hotspots import scan_models
from crimeflow.routines.hotspots.scan_circles import Circles
from crimeflow.routines.hotspots.scan_data import ScanData, ScanParameters
from crimeflow.routines.hotspots.scan_sieve import sieve_for
from helpers import amounts, call, points, square_study, zones

STUDY, DAY = square_study(), np.datetime64("2024-01-01")


def town(seed, n=160, days=40):
    """Events on a lattice, so that many places are equally far from a centre."""
    rng = np.random.default_rng(seed)
    return points(rng.integers(1, 7, (n, 2)) * 300, DAY + rng.permutation(n) % days)


def circles_of(xy, sizes, radius):
    for row in cdist(xy, xy):
        inside = (row <= r + 1e-6 for r in np.unique(row[row <= radius + 1e-6]))
        yield from (held for held in inside if sizes[held].sum() <= sizes.sum() / 2)


def poisson(c, e, total):
    return (c > e) * (c > 1) * (xlogy(c, c / e) + xlogy(total - c, (total - c) / (total - e)))


def best_cylinder(found, prospective, weekdays):
    xy, place = np.unique(found.xy, axis=0, return_inverse=True)
    place = place.ravel()  # NumPy 2.0.0 gives a column.
    day = (found.time.astype("datetime64[D]") - DAY).astype(int)
    counts, expected = np.zeros((2, len(xy), 40))
    np.add.at(counts, (place, day), 1)
    for days in (np.arange(first, 40, 7) for first in range(7)) if weekdays else [np.arange(40)]:
        part = counts[:, days]
        expected[:, days] = np.outer(part.sum(axis=1), part.sum(axis=0)) / part.sum()
    windows = [(a, b) for a, b in itertools.combinations(range(41), 2) if b - a <= 9]
    a, b = np.array([w for w in windows if w[1] == 40 or not prospective]).T
    best = 0
    for held in circles_of(xy, counts.sum(axis=1), 700):
        c, e = (np.r_[0, each[held].sum(axis=0).cumsum()] for each in (counts, expected))
        best = max(best, poisson(c[b] - c[a], np.maximum(e[b] - e[a], 1e-12), len(day)).max())
    return best


@pytest.mark.parametrize("weekdays", [False, True])
@pytest.mark.parametrize("mode", ["prospective", "retrospective"])
def test_the_best_cylinder_is_that_of_a_full_search(mode, weekdays):
    options = {"max_radius": "700 m", "max_duration": "9 days", "adjust_weekdays": weekdays}
    for seed in range(6):
        result = call("scan", STUDY, points=town(seed), mode=mode, simulations=19, **options)
        best = result.tables["clusters"].frame["statistic"][0]
        assert best == pytest.approx(best_cylinder(town(seed), mode == "prospective", weekdays))


@pytest.mark.parametrize("mode", ["prospective", "retrospective"])
def test_the_shortcuts_of_a_shuffle_miss_no_maximum(mode):
    class Unshuffled:
        def __init__(self, model):
            self.model = model

        def choice(self, places, size, replace):
            return self.model.place[np.argsort(self.model.day)][-size:]

        def permutation(self, days):
            return self.model.day[np.argsort(self.model.place)]

    for seed in range(20):
        model = ScanData.of(ScanParameters(points=town(seed), mode=mode), []).model
        maximum, offers = model.search(Circles.of(model.xy, model.sizes, 700, 0.5, Runtime()))
        assert maximum(Unshuffled(model)) == pytest.approx(offers(0)[:, 0].max())


@pytest.mark.parametrize("model", ["poisson", "bernoulli"])
def test_the_best_circle_is_that_of_a_full_search(model):
    cases, others = town(1), town(2, n=900)
    xy, place = np.unique(np.r_[cases.xy, others.xy], axis=0, return_inverse=True)
    place = place.ravel()  # NumPy 2.0.0 gives a column.
    c, people = (np.bincount(part, minlength=len(xy)) for part in np.split(place, [160]))

    def fit(x, m):
        return xlogy(x, x / m) + xlogy(m - x, 1 - x / m)

    def statistic(held):
        x, m = c[held].sum(), people[held].sum()
        if model == "poisson":
            return poisson(x, m * 160 / 900, 160)
        ratio = fit(x, x + m) + fit(160 - x, 1060 - x - m) - fit(160, 1060)
        return ratio * (x > 1) * (x / m > 160 / 900)

    sizes = people if model == "poisson" else people + c
    result = call("scan", STUDY, points=cases, baseline=others, model=model, simulations=19)
    best = max(map(statistic, circles_of(xy, sizes, np.inf)))
    assert result.tables["clusters"].frame["statistic"][0] == pytest.approx(best)


def with_extra(xy, days):
    found = town(0, n=2000, days=200)
    times = np.r_[found.time, (DAY + np.array(days)).astype(found.time.dtype)]
    named = points(np.r_[found.xy, xy], times, name=[f"case {n}" for n in range(len(times))])
    return replace(named, label="name")


def test_a_series_is_an_alert_with_its_events_whatever_the_order_and_threads():
    found = with_extra([(5000, 5000), (5060, 5000)] * 4, range(192, 200))
    result = call("scan", STUDY, points=found, simulations=99)
    assert result.findings[0].startswith("Alert: 8 events within 60 m of a point at x 5")
    assert "since 11 July 2024, where less than one would be expected" in result.findings[0]
    assert result.tables["clusters"].frame["expected"][0] == pytest.approx(8 * 88 / 2008)
    assert result.tables["events"].shown_rows()["label"].tolist() == [
        f"case {n}" for n in range(2000, 2008)
    ]
    assert shapely.contains_xy(result.layers["alerts"].geometry[0], *found.xy[-8:].T).all()
    assert (result.points.table["cluster"] == 1).sum() == 8
    shuffled = found.take(np.random.default_rng(0).permutation(len(found)))
    again = call("scan", STUDY, Runtime(threads=2), points=shuffled, simulations=99)
    assert again.tables["clusters"].frame.equals(result.tables["clusters"].frame)


def test_rows_of_one_incident_are_counted_but_make_no_alert():
    result = call("scan", STUDY, points=with_extra([(5000, 5000)] * 8, [199] * 8), simulations=99)
    first = result.tables["clusters"].frame.iloc[0]
    assert first[["observed", "incidents", "p", "alert"]].tolist() == [8, 1, 0.01, 0]
    assert result.findings[-1].startswith("1 cluster gives no alert, since rows of one incident")


def test_a_mistyped_year_is_not_the_present():
    found = with_extra([(5000, 5000)] * 9, [*range(192, 200), 5000])
    result = call("scan", STUDY, points=found, simulations=99)
    assert amounts(result)["alerts"] == 1
    assert "Left out 1 stray event after 18 July 2024." in result.warnings


def test_events_with_only_a_month_are_scanned_by_months():
    found = with_extra([(5000, 5000)] * 20, [199] * 20)
    months = found.time.astype("datetime64[M]")
    found = replace(found, time=months, precision=np.ones(len(found), dtype=np.int8))
    first = call("scan", STUDY, points=found, simulations=99).tables["clusters"].frame.iloc[0]
    assert first[["observed", "start", "end", "alert"]].tolist() == [20, "2024-07", "2024-07", 1]


def test_polygons_are_the_places_and_the_shapes_of_a_poisson_scan():
    strips = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 5000, 1000)]
    beats = zones(*strips, people=[100, 100, 100, 100, 0])
    found = points([(x, 500) for x in [990] * 40 + [1500, 2500, 3500] * 5 + [4500] * 2])
    options = {"baseline": beats, "baseline_weight": "people", "model": "poisson"}
    result = call("scan", STUDY, points=found, simulations=99, **options)
    first = result.tables["clusters"].frame.iloc[0]
    assert first[["observed", "expected"]].tolist() == [40, 55 / 4]
    assert result.layers["alerts"].geometry[0].equals(strips[0])
    assert result.warnings == ["Left out 2 events where the baseline is zero."]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "poisson"}, "needs a baseline"),
        ({"baseline": town(1)}, "takes no baseline"),
        ({"max_duration": "3 hours"}, "at least a day"),
    ],
)
def test_parameters_that_do_not_go_together(options, message):
    with pytest.raises((DataError, ValueError), match=message):
        call("scan", STUDY, points=town(0), **options)


def test_too_few_simulations_give_no_all_clear():
    found = with_extra([(5000, 5000)] * 8, range(192, 200))
    assert call("scan", STUDY, points=found, simulations=99, significance=0.005).findings == [
        "With 99 simulations, no cluster can give an alert at this level."
    ]


@pytest.mark.parametrize(("longest", "n"), [(1, 900), (5, 900), (28, 900), (28, 130_000)])
def test_the_sieve_stops_no_circle_that_could_win(longest, n, monkeypatch):
    """With the most events, the sieve's fields overflow."""

    def open_sieve(to_beat, bands):
        return sieve_for(np.zeros_like(to_beat), bands)

    keys = ScanParameters(points=town(1, n, 60), max_duration=f"{longest} days")
    model, found = ScanData.of(keys, []).model, []
    circles = Circles.of(model.xy, model.sizes, None, 0.9, Runtime())
    for sieve in (sieve_for, open_sieve):
        monkeypatch.setattr(scan_models, "sieve_for", sieve)
        maximum, offers = model.search(circles)
        maxima = [maximum(np.random.default_rng(seed)) for seed in range(30)]
        found.append(np.r_[maxima, offers(0).ravel()])
    assert found[0][:30].all() and (found[0] == found[1]).all()
