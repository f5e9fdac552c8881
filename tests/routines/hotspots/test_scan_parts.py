"""The parts of the scan, against a search of every cylinder and worked examples.

The data are small enough for the loops to run without numba, as they do in a mutation run.
"""

import itertools
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.spatial.distance import cdist
from scipy.special import rel_entr
from small_records import dated, period

from crimeflow.routines import DataError, Limits, Runtime, Study
from crimeflow.routines.hotspots import scan_circles, scan_loops
from crimeflow.routines.hotspots.scan import SCAN
from crimeflow.routines.hotspots.scan_circles import Circles
from crimeflow.routines.hotspots.scan_data import ScanData, ScanParameters
from crimeflow.routines.hotspots.scan_models import (
    Cylinder,
    InSpace,
    InSpaceAndTime,
    distinct_clusters,
)
from crimeflow.routines.hotspots.scan_sieve import FULL, TOP_BITS, sieve_for
from crimeflow.routines.model.data.landmarks import Landmarks
from crimeflow.routines.model.errors import TooFewError
from helpers import amounts, call, points, square_study, zones

STUDY, DAY = square_study(), np.datetime64("2024-01-01")
# On a lattice, many places are equally far from a centre.
LATTICE = np.indices((3, 3)).reshape(2, -1).T * 100.0
DAYS, LONGEST = 12, 4


def poisson(observed, expected, total):
    """Half the G statistic of the events inside and outside, if two or more are an excess."""
    if observed < 2 or observed <= expected + 1e-9:
        return 0
    return rel_entr(observed, expected) + rel_entr(total - observed, total - expected)


def bernoulli(cases, rows, all_cases, all_rows):
    """Half the G statistic of the table of cases and controls, inside and outside."""
    if cases < 2 or cases / rows <= all_cases / all_rows:
        return 0
    table = np.array([[cases, rows - cases], [all_cases - cases, 0]])
    table[1, 1] = all_rows - table.sum()
    return rel_entr(table, np.outer(table.sum(1), table.sum(0)) / all_rows).sum()


def circles_around(centre, xy, sizes, radius=np.inf, share=0.5):
    distances = cdist(xy, xy)[centre].round(6)
    nested = (np.flatnonzero(distances <= r) for r in np.unique(distances) if r <= radius)
    return [places for places in nested if sizes[places].sum() <= share * sizes.sum() + 1e-12]


@pytest.mark.parametrize(("radius", "share"), [(None, 1), (None, 0.5), (0.1001, 1), (None, 1 / 15)])
def test_the_circles_are_those_of_each_distance_within_the_radius_and_the_share(radius, share):
    # Tenths are not exact, so equal distances differ by rounding.
    xy, sizes = LATTICE / 1000 * [3, 1] + 0.7, np.arange(1, 10) / 10
    circles = Circles.of(xy, sizes, radius, share, Runtime())
    for centre in range(9):
        entries = range(*circles.starts[centre : centre + 2])
        found = [sorted(circles.members(centre, e)) for e in entries if circles.closes[e]]
        assert found == list(map(list, circles_around(centre, xy, sizes, radius or 9, share)))


@pytest.mark.parametrize("n", [1, 2, 3])
def test_with_no_radius_the_last_circle_of_each_centre_holds_every_place(n):
    circles = Circles.of(np.arange(n).repeat(2).reshape(n, 2) * 0.1, np.ones(n), None, 1, Runtime())
    assert circles.starts.tolist() == list(range(0, n * n + 1, n))
    assert circles.closes[circles.starts[1:] - 1].all()


def test_too_many_circles_are_refused(monkeypatch):
    monkeypatch.setattr(scan_circles, "_MOST_PAIRS", 40)
    Circles.of(LATTICE, np.ones(9), 50, 1, Runtime())
    with pytest.raises(DataError, match="too many circles"):
        Circles.of(LATTICE, np.ones(9), None, 1, Runtime())


def test_the_statistics_are_half_the_g_statistic_of_an_excess():
    for observed, expected in itertools.product([0.0, 1, 2, 3, 8, 9], [0.5, 2, 4]):
        found = scan_loops.poisson_statistic(observed, expected, 9.0)
        assert found == approx(poisson(observed, expected, 9))
    assert scan_loops.poisson_statistic(3.0, 0.0, 9.0) == 0
    for cases, controls in itertools.product([1.0, 2, 4, 5], [0.0, 1, 4, 6]):
        found = scan_loops.bernoulli_statistic(cases, cases + controls, 5.0, 12.0)
        assert found == approx(bernoulli(cases, cases + controls, 5, 12))


@pytest.mark.parametrize("with_controls", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_in_space_each_centre_has_the_best_circle_of_a_full_search(seed, with_controls):
    rng, n = np.random.default_rng(seed), 25
    place, people = rng.integers(0, 9, n), rng.integers(1, 6, 9).astype(float)
    model, real = InSpace(LATTICE, place, people, with_controls), np.bincount(place, minlength=9)
    sizes = people + real if with_controls else people * n / people.sum()

    def statistic(cases, places):
        inside = cases[places].sum(), sizes[places].sum()
        return bernoulli(*inside, n, sizes.sum()) if with_controls else poisson(*inside, n)

    def full_search(cases):
        around = (circles_around(centre, LATTICE, sizes, share=0.8) for centre in range(9))
        return [max(statistic(cases, places) for places in nested) for nested in around]

    circles = Circles.of(LATTICE, model.sizes, None, 0.8, Runtime())
    random_maximum, candidates = model.search(circles)
    assert candidates(0)[:, 0] == approx(full_search(real))
    for centre, (best, entry, *days) in enumerate(candidates(0)):
        if best:
            places = circles.members(centre, int(entry))
            found = model.figures(Cylinder(places))
            expected = n * sizes[places].sum() / sizes.sum()
            assert (found.observed, found.expected) == approx((real[places].sum(), expected))
            assert (found.statistic, days) == (approx(best), [0, 0])
    drawn, random = rng.multivariate_hypergeometric(people.astype(int) + real, n), Mock()
    draw = random.multivariate_hypergeometric if with_controls else random.multinomial
    draw.return_value = drawn
    assert random_maximum(random) == approx(max(full_search(drawn)))
    asked = (approx(sizes), n) if with_controls else (n, approx(people / people.sum()))
    assert all(wanted == given for wanted, given in zip(asked, draw.call_args.args, strict=True))


class Town:
    """Random events on the lattice, with each place and day's count and expected count."""

    def __init__(self, seed, strata, prospective, longest=LONGEST):
        rng, n = np.random.default_rng(seed), (12, 30, 70)[seed % 3]
        place, day = rng.integers(0, 9, n), rng.integers(0, DAYS, n)
        if seed % 2:
            place[: n // 4], day[: n // 4] = seed % 9, DAYS - 1 - rng.integers(0, 3, n // 4)
        stratum = np.arange(DAYS) % strata
        self.model = InSpaceAndTime(LATTICE, place, day, stratum, longest, prospective)
        self.circles = Circles.of(LATTICE, self.model.sizes, 150, 0.7, Runtime())
        self.counts, self.expected = np.zeros((2, 9, DAYS))
        np.add.at(self.counts, (place, day), 1)
        for days in (stratum == one for one in range(strata)):
            part = self.counts[:, days]
            self.expected[:, days] = np.outer(part.sum(1), part.sum(0)) / max(part.sum(), 1)

    def figures(self, places, first, last):
        inside = [each[places, first : last + 1].sum() for each in (self.counts, self.expected)]
        return *inside, poisson(*inside, len(self.model.day))

    def best(self, centre, taken=()):
        windows = [
            (first, last)
            for first, last in itertools.combinations_with_replacement(range(DAYS), 2)
            if last - first < self.model.longest
            and (last == DAYS - 1 or not self.model.prospective)
            and all(last < start or first > end for start, end in taken)
        ]
        nested = circles_around(centre, LATTICE, self.counts.sum(axis=1), 150, 0.7)
        cylinders = itertools.product(nested, windows)
        return max((self.figures(places, *window)[2] for places, window in cylinders), default=0)

    # These two stand in for a random generator, and give the real data back.
    def choice(self, places, size, replace):
        model = self.model
        own = model.strata[model.day] == next(self.strata)
        assert sorted(places) == sorted(model.place[own]) and not replace
        return model.place[own][np.argsort(model.day[own])][own.sum() - size :]

    def permutation(self, days):
        model = self.model
        own = model.strata[model.day] == next(self.strata)
        assert sorted(days) == sorted(model.day[own])
        return model.day[own][np.argsort(model.place[own])]

    def check(self, rounds):
        """Hold the best cylinders of each centre against a full search, for so many rounds."""
        random_maximum, candidates = self.model.search(self.circles)
        found = candidates(0).reshape(-1, 9, 4)
        for turn, centre in itertools.product(range(rounds), range(9)):
            best, entry, first, last = found[turn, centre]
            assert best == approx(self.best(centre, found[:turn, centre, 2:]))
            if best > 1e-9:
                cylinder = self.circles.members(centre, int(entry)), int(first), int(last)
                figures = vars(self.model.figures(Cylinder(*cylinder))).values()
                assert list(figures) == approx(self.figures(*cylinder))
                assert self.figures(*cylinder)[2] == approx(best)
        self.strata = itertools.count()
        assert random_maximum(self) == approx(found[0, :, 0].max())
        return found


@pytest.mark.parametrize(("strata", "longest"), [(1, 4), (3, 4), (1, 1), (2, 10)])
@pytest.mark.parametrize("seed", range(6))
def test_up_to_today_each_centre_has_the_best_cylinder_of_a_full_search(seed, strata, longest):
    Town(seed, strata, True, longest).check(1)


@pytest.mark.parametrize(("seed", "strata"), [(0, 1), (0, 7), (1, 3), (2, 1), (3, 2), (4, 1)])
def test_at_any_time_each_centre_has_the_best_cylinders_that_do_not_overlap(seed, strata):
    best_of_round = Town(seed, strata, False).check(2)[..., 0].max(axis=1)
    assert best_of_round[:-1].all() and not best_of_round[-1]


def test_at_any_time_a_slight_maximum_is_found():
    model = replace(model_of([[2, 1], [1, 1], [1, 1], [1, 1]]), prospective=False, longest=1)
    random_maximum, _ = model.search(Circles.of(model.xy, model.sizes, 1, 0.5, Runtime()))
    unshuffled = Mock(permutation=Mock(return_value=model.day))
    assert random_maximum(unshuffled) == approx(poisson(2, 3 * 5 / 9, 9))


def members_and_sizes(circles, sizes):
    """Give a row of 0 and 1 for the places of each circle, with its size and its closing entry."""
    entries = np.flatnonzero(circles.closes)
    centres = np.searchsorted(circles.starts, entries, "right") - 1
    members = [
        np.isin(range(len(sizes)), circles.members(*c)) for c in zip(centres, entries, strict=True)
    ]
    return np.array(members), members @ sizes, entries


def poisson_of_all(observed, expected, total):
    ratio = rel_entr(observed, expected) + rel_entr(total - observed, total - expected)
    return np.where((observed > 1) & (observed > expected), ratio, 0)


@pytest.mark.parametrize("rate", [0.1, 0.4, 0.8])
@pytest.mark.parametrize("with_controls", [False, True])
def test_the_bound_in_space_passes_over_no_maximum(with_controls, rate):
    rng, sizes = np.random.default_rng(0), np.array([3, 9, 2, 14, 5, 1, 8, 2, 6.0])
    circles, n = Circles.of(LATTICE, sizes, None, 0.97, Runtime()), round(50 * rate)
    members, rows, _ = members_and_sizes(circles, sizes)
    for cases in rng.multivariate_hypergeometric(sizes.astype(int), n, 25):
        inside = members @ cases
        every = poisson_of_all(inside, rows * rate, n)
        if with_controls:
            every = [bernoulli(*pair, n, 50) for pair in zip(inside, rows, strict=True)]
        found = scan_loops.best_circles(circles.parts, cases, sizes, with_controls, True)
        assert found[:, 0].max() == approx(max(every))


def test_the_bound_in_time_passes_over_no_cylinder_that_could_win():
    for observed, expected in itertools.combinations(range(39, 1, -3), 2):
        nearly = 0.999 * poisson(observed, expected, 40)
        assert scan_loops._could_beat(float(observed), float(expected), 40.0, nearly)


@pytest.mark.parametrize("share", [0.2, 1])
def test_no_circle_beats_a_level_with_fewer_events_than_the_table_asks(share):
    totals, shares = np.array([[1.0], [3], [9], [20], [27]]), np.array([[0.02], [0.3]])
    circles = Circles.of(LATTICE[:5], totals[:, 0], None, share, Runtime())
    to_beat, bands = scan_loops.counts_to_beat(circles.parts, totals, shares)
    _, held, entries = members_and_sizes(circles, totals[:, 0])
    needed, expected = to_beat[:, bands[entries]], np.outer(held, shares)
    levels = np.arange(len(to_beat))[:, None, None]
    assert (poisson_of_all(needed - 1, expected, 60) <= levels).all()
    # The smallest circle has a band to itself, so its counts are the least that would do.
    reached = poisson_of_all(needed, expected, 60) >= levels
    assert (reached | (needed == 60))[:, held == 1].all()


@pytest.mark.parametrize("windows", [1, 5, 28])
def test_the_sieve_opens_once_any_window_has_enough_events_and_not_before(windows):
    for age in range(windows):
        to_beat = np.where(np.arange(windows) == age, 3, 10**6)
        of_age, head_start, _ = sieve_for(to_beat, None)
        opened = [((head_start + np.uint64(n) * of_age[age]) & TOP_BITS).any() for n in range(4)]
        assert opened == [False, False, False, True]


@pytest.mark.parametrize(("longest", "share"), [(3, 0.5), (14, 1)])
def test_the_sieve_and_the_table_pass_over_no_maximum_of_shuffled_data(longest, share):
    rng, xy = np.random.default_rng(0), np.indices((4, 3)).reshape(2, -1).T * 100.0
    place, day = rng.integers(0, 12, 150), np.arange(150) % 30
    model = InSpaceAndTime(xy, place, day, np.zeros(30, int), longest, True)
    circles = Circles.of(xy, model.sizes, None, share, Runtime())
    members, held, _ = members_and_sizes(circles, model.sizes)
    expected, random_maximum = (
        np.outer(held, np.arange(1, longest + 1) / 30),
        model.search(circles)[0],
    )
    for _ in range(40):
        # Each day has five events, and the oldest are drawn first.
        drawn = rng.choice(place, 5 * longest, replace=False)
        by_age = np.eye(12)[drawn].reshape(longest, 5, 12).sum(axis=1)[::-1]
        every = poisson_of_all(members @ by_age.cumsum(axis=0).T, expected, 150)
        assert random_maximum(Mock(choice=Mock(return_value=drawn))) == approx(every.max())


def test_a_statistic_beyond_the_table_of_levels_is_found():
    place, day = np.repeat([0, 1, 8], [50, 50, 400]), np.repeat([1, 1, 0], [50, 50, 400])
    model = InSpaceAndTime(LATTICE, place, day, np.zeros(2, int), 1, True)
    random_maximum, candidates = model.search(Circles.of(LATTICE, model.sizes, 150, 0.5, Runtime()))
    assert candidates(0)[:, 0].max() == approx(poisson(100, 20, 500))
    assert random_maximum(Mock(choice=Mock(return_value=place[:100]))) == approx(
        poisson(100, 20, 500)
    )


def test_more_recent_events_than_the_sieve_can_count_are_found():
    n = FULL // 2
    place, day = np.repeat([0, 1, 8, 8], n), np.repeat([1, 1, 0, 0], n)
    model = InSpaceAndTime(LATTICE, place, day, np.zeros(2, int), 1, True)
    candidates = model.search(Circles.of(LATTICE, model.sizes, 150, 0.5, Runtime()))[1]
    assert candidates(0)[:2, 0] == approx([poisson(2 * n, n, 4 * n)] * 2)


def clusters_of(rows, least=0, top=9):
    """Choose among the candidates of three places in a row: a statistic, size, first and last."""
    circles = Circles.of(np.array([[0, 0], [1, 0], [3.0, 0]]), np.ones(3), None, 1, Runtime())
    candidates = np.array(rows, float)
    candidates[:, 1] += 3 * (np.arange(len(rows)) % 3) - 1
    kept = distinct_clusters(candidates, circles, least, top)
    return [(cluster.places.tolist(), cluster.first, cluster.last) for cluster in kept]


def test_clusters_are_kept_from_the_best_down_unless_they_share_a_place_and_a_day():
    rows = [(9, 2, 4, 6), (8, 1, 6, 7), (7, 1, 4, 6), (6, 1, 2, 4), (5, 1, 7, 8), (0, 1, 0, 1)]
    rows += [(0.5, 1, 2, 3)]
    kept = [([0, 1], 4, 6), ([2], 4, 6), ([1], 7, 8), ([0], 2, 3)]
    assert clusters_of(rows) == clusters_of(rows, top=1) == kept
    assert clusters_of(rows, least=5, top=1) == clusters_of(rows, least=8, top=2) == kept[:2]


def test_of_equal_clusters_the_smaller_is_kept():
    assert clusters_of([(9, 2, 0, 0), (9, 1, 0, 0), (0, 1, 0, 0)]) == [([1], 0, 0)]


def model_of(counts, xy=None):
    """Make a model of a row of daily counts for each place. By default they lie 100 apart."""
    counts = np.array(counts)
    xy = np.c_[np.arange(len(counts)) * 100.0, np.zeros(len(counts))] if xy is None else xy
    place, day = (index.ravel().repeat(counts.ravel()) for index in np.indices(counts.shape))
    return InSpaceAndTime(xy, place, day, np.zeros(counts.shape[1], int), 2, True)


def test_in_space_a_circle_does_not_grow_by_a_place_that_adds_nothing():
    model = InSpace(LATTICE[:3], np.zeros(5, int), np.array([1.0, 0, 9]), False)
    candidates = model.search(Circles.of(model.xy, model.sizes, None, 0.5, Runtime()))[1]
    assert candidates(0)[0, :2] == approx([poisson(5, 0.5, 5), 0])


def test_up_to_today_a_circle_does_not_grow_by_a_place_that_adds_nothing():
    # The second place has no event in the stratum of the last day, so none is expected of it.
    model = model_of([[0, 0, 0, 4], [9, 0, 1, 0], [0, 9, 9, 0]])
    model = replace(model, strata=np.arange(4) % 2)
    candidates = model.search(Circles.of(model.xy, model.sizes, 150, 1, Runtime()))[1]
    assert candidates(0)[0] == approx([poisson(4, 4 * 4 / 13, 32), 0, 3, 3])


def test_of_a_centres_equal_windows_the_earlier_comes_first():
    model = replace(model_of([[3, 0, 0, 3], [0, 9, 9, 0]]), prospective=False, longest=1)
    candidates = model.search(Circles.of(model.xy, model.sizes, 1, 1, Runtime()))[1]
    statistic = poisson(3, 6 * 3 / 24, 24)
    assert candidates(0)[[0, 2]] == approx(np.array([[statistic, 0, 0, 0], [statistic, 0, 3, 3]]))


def test_centres_offer_further_windows_until_a_round_beats_no_shuffle():
    town = Town(1, 3, False)
    candidates = town.model.search(town.circles)[1]
    best_of_round = candidates(0)[:, 0].reshape(-1, 9).max(axis=1)
    assert [len(candidates(least)) for least in best_of_round[:2]] == [9, 18]


def plain_dispersion(circles, totals):
    """Average each circle's squared deviations over their variances under shuffling."""
    n, shares = sum(totals), np.array(totals) / sum(totals)
    squares = [sum((counts - sum(counts) * shares) ** 2) for counts in circles]
    variances = [sum(c) * (1 - sum(c) / n) * sum(shares * (1 - shares)) for c in circles]
    return np.mean(np.divide(squares, variances))


def test_the_dispersion_is_that_of_like_circles_in_the_other_windows_of_that_length():
    counts = np.array([[9, 0, 1, 7, 7, 0, 0], [0, 5, 6, 0, 1, 1, 0], [1, 0, 0, 3, 3, 8, 1]])
    counts = np.r_[counts, [[0, 0, 0, 0, 0, 1, 1], [0, 0, 1, 9, 9, 0, 0]]]
    # The cylinder has days 3 and 4, so the others are day 0, days 1 and 2, and days 5 and 6.
    windows = np.add.reduceat(counts, [0, 1, 3, 5], axis=1)[:, [0, 1, 3]]
    totals = windows.sum(axis=0)
    # Its own circle is among the others too, and one with a single event says nothing.
    alone = model_of(counts).dispersion(Cylinder(np.array([1]), 3, 4))
    assert alone == approx(plain_dispersion(windows[[1, 0, 1, 2, 3]], totals)) and alone > 3
    circles = [windows[max(c - 1, 0) : c + 2].sum(axis=0) for c in (4, 0, 1, 2, 3, 4)]
    wider = model_of(counts).dispersion(Cylinder(np.array([4, 3]), 3, 4))
    assert wider == approx(plain_dispersion(circles, totals))


def test_the_dispersion_goes_by_the_300_circles_whose_totals_are_nearest():
    counts = np.array([[0, 30, 1]] * 50 + [[8, 0, 1]] * 149 + [[1, 5, 1]] * 150 + [[0, 2, 1]] * 50)
    like = counts[[50, *range(50, 349)], :2]
    found = model_of(counts).dispersion(Cylinder(np.array([50]), 2, 2))
    assert found == approx(plain_dispersion(like, counts.sum(axis=0)[:2]))


@pytest.mark.parametrize(("n", "stride"), [(1499, 1), (1500, 2)])
def test_totals_are_near_by_their_ratio_and_of_equally_near_circles_the_first_count(n, stride):
    counts = np.random.default_rng(0).integers(0, 12, (n, 3))
    counts[7] = 2, 3, 1
    totals = counts[:, :2].sum(axis=1).tolist()

    def ratio(place):
        smaller, larger = sorted([totals[place] + 1, totals[7] + 1])
        return larger / smaller

    # Of 1,500 places or more, only every second is tried as a centre.
    nearest = sorted([7, *range(0, n, stride)], key=ratio)[:300]
    like = counts[[place for place in nearest if totals[place] > 1], :2]
    found = model_of(counts).dispersion(Cylinder(np.array([7]), 2, 2))
    assert found == approx(plain_dispersion(like, counts.sum(axis=0)[:2])) and found > 1


@pytest.mark.parametrize(
    "counts",
    [[[0, 9, 5], [0, 1, 5]], [[4, 4, 5], [4, 4, 5]], [[9, 1, 5], [0, 0, 5]]],
    ids=["one other window", "even counts", "one circle holds all"],
)
def test_the_dispersion_is_one_if_nothing_shows_more(counts):
    assert model_of(counts).dispersion(Cylinder(np.array([0]), 2, 2)) == 1


def events(counts, xy=None, **doubts):
    """Make events of a row of daily counts for each place, from 1 January 2024."""
    model = model_of(counts, xy)
    last = str(DAY + len(model.strata) - 1)
    return dated(DAY + model.day, str(DAY), last, model.xy[model.place] + 1000, **doubts)


def scanned(found, study=STUDY, **options):
    return call("scan", study, points=found, **{"simulations": 19} | options)


def data_of(found, **options):
    warnings = []
    return ScanData.of(ScanParameters(points=found, **options), warnings), warnings


FAR_APART = np.array([[0, 0], [30, 40], [3000, 0], [6000, 0], [0, 3000], [0, 6000.0]])
# Two neighbours have events on the last four days alone. The others have one every day.
SERIES = np.array([[0] * 16 + [1] * 4] * 2 + [[1] * 20] * 4)
BRIEF = {"max_duration": "4 days"}


def test_an_alert_has_its_figures_its_events_and_its_shape():
    found = events(SERIES, FAR_APART)
    found = replace(found, table=found.table.assign(case=list(map(str, range(88)))), label="case")
    result = scanned(found.take(np.arange(88)[::-1]), **BRIEF)
    row, expected = result.tables["clusters"].frame.iloc[0], 8 * 24 / 88
    numbers = ["cluster", "places", "radius", "observed", "incidents", "expected", "statistic"]
    assert row[numbers].tolist() == approx([1, 2, 0.05, 8, 8, expected, poisson(8, expected, 88)])
    assert row[["p", "p_cautious", "dispersion", "alert"]].tolist() == [0.05, 0.05, 1, 1]
    assert row[["start", "end"]].tolist() == ["2024-01-17", "2024-01-20"]
    assert result.findings == [
        "Alert: 8 events within 50 m of a point at x 1000, y 1000 since 17 January 2024, where 2 "
        "would be expected from that place's other days."
    ]
    (claim,) = result.claims
    assert claim.strength == approx(np.log10(np.exp(row["statistic"])))
    assert claim.span == period("2024-01-17..2024-01-20")
    assert amounts(result) == {"n": 88, "clusters": 1, "significant": 1, "alerts": 1}
    listed = result.tables["events"].shown_rows()
    assert listed["label"].tolist() == list("04152637") and listed["when"][0] == "2024-01-17 00:00"
    assert list(result.tables["events"].headings) == ["cluster", "when", "label"]
    assert result.points.table["cluster"].fillna(0).tolist() == [0] * 80 + [1] * 8
    circle = result.layers["alerts"].geometry[0]
    assert circle.area == approx(np.pi * 50**2, rel=0.01)
    assert circle.contains(shapely.Point(1000, 1000).buffer(50, quad_segs=200))
    table = result.tables["clusters"]
    assert (len(table.shown_rows()), table.least_p, result.basis) == (1, 0.05, None)
    assert {"start", "end"} < set(table.headings) and "map" in result.charts
    public = SCAN.public.of(result, None, STUDY, Limits(5, 0), [])
    assert public.findings == ["The scan gave 1 alert."]


def test_every_cluster_that_beats_a_shuffle_is_listed_but_only_alerts_are_shown():
    # Far apart are a series of two places, a pile of one day, and a slight excess.
    counts = [[0] * 36 + [1] * 4] * 2 + [[1] * 40] * 4 + [[0] * 39 + [6], [1, 0] * 19 + [1, 5]]
    found = events(counts, np.r_[[[0, 500], [33.3, 544.4]], FAR_APART[2:], [[8000, 0], [0, 8000]]])
    cases = [str(n) for n in range(len(found))]
    found = replace(found, table=found.table.assign(case=cases), label="case")
    halves = zones(shapely.box(0, 0, 5000, 5000), shapely.box(0, 5000, 10, 6000), name=["S", "N"])
    told = []
    result = scanned(
        found, Study.around(halves), runtime=Runtime(progress=told.append), top=1, **BRIEF
    )
    frame, table = result.tables["clusters"].frame, result.tables["clusters"]
    assert frame[["cluster", "observed", "alert"]].to_numpy().tolist() == [
        [1, 6, 0],
        [2, 8, 1],
        [3, 5, 0],
    ]
    assert frame.loc[1, ["center_x", "center_y", "place"]].tolist() == [1000, 1500, "S"]
    assert frame.columns[0] == "cluster" and "place" in table.headings and "map" in result.charts
    assert "8 events within 56 m of a point in S" in result.findings[0]
    rounded = table.shown_rows().loc[1, ["radius", "expected"]].tolist()
    assert rounded == [0.06, round(8 * 37 / 199, 2)]
    assert result.tables["events"].frame["alert"].tolist() == [0] * 6 + [1] * 8 + [0] * 5
    assert result.tables["events"].headings and result.points.table["cluster"].count() == 19
    assert told == sorted(told) and told[0] == 0 and told[-1] == 1


@pytest.mark.parametrize(("precision", "when"), [(0, ""), (1, "2024-01"), (2, "2024-01-01")])
def test_a_clusters_events_are_listed_by_position_with_as_much_of_their_time_as_is_known(
    precision, when
):
    found = points([(2, 1), (1, 3), (1, 2)] * 3, np.full(9, DAY))
    found = replace(found, precision=np.full(9, precision, np.int8))
    listed = scanned(found, baseline=points(FAR_APART), model="poisson").layers["events"]
    assert shapely.get_coordinates(listed.geometry)[::3].tolist() == [[1, 2], [1, 3], [2, 1]]
    assert set(listed.table["when"]) == {when}


def test_a_cluster_is_no_alert_if_such_runs_are_usual():
    # Each of ten places has one run of four days, and the last place has it now.
    xy = np.indices((2, 5)).reshape(2, -1).T * 1500.0
    result = scanned(events(np.kron(np.eye(10, dtype=int), [1] * 4), xy), max_duration="4 days")
    row = result.tables["clusters"].frame.iloc[0]
    assert row["dispersion"] == approx(plain_dispersion(4 * np.eye(9), [4] * 9))
    assert row["p"] == 0.05 < row["p_cautious"] and not row["alert"]
    assert result.findings == [
        "No place has clearly more events than expected from its other days, up to 9 February "
        "2024.",
        "1 cluster gives no alert, since rows of one incident or the usual swings can explain it.",
    ]
    assert result.claims[0].text == result.findings[0]
    assert not (result.charts or result.tables["clusters"].headings or len(result.layers["alerts"]))
    public = SCAN.public.of(result, None, STUDY, Limits(5, 0), [])
    assert public.findings == ["The scan gave no alert."]


def test_rows_of_one_place_and_day_are_one_incident_unless_they_have_only_a_month():
    found = events([[0] * 9 + [8], [2] * 10, [2] * 10], FAR_APART[1:4])
    row = scanned(found, max_duration="1 day").tables["clusters"].frame.iloc[0]
    assert row[["observed", "incidents", "p", "p_cautious"]].tolist() == [8, 1, 0.05, 1]
    for precision, incidents in ((1, 48), (2, 21)):
        known = replace(found, precision=np.full(48, precision, np.int8))
        assert len(data_of(known)[0].incidents(known).place) == incidents


def test_a_past_cluster_is_told_with_its_period_and_its_zones():
    beats = zones(shapely.box(0, 0, 1010, 9000), shapely.box(1010, 0, 9000, 9000), name=list("WE"))
    options = {"mode": "retrospective", "max_duration": "3 days", "simulations": 3}
    found = events([[1, 1, 1] + [0] * 9] * 2 + [[1] * 12] * 2, FAR_APART[:4])
    result = scanned(found, Study.around(beats), significance=0.25, **options)
    assert "in E and W in 1 January 2024 to 3 January 2024, where 2 would" in result.findings[0]
    assert (result.tables["clusters"].frame["place"][0], result.claims[0].zone) == ("E, W", "E")


def among_people(xy, counts, people, study=STUDY, **options):
    """Scan so many events at each place against so many people."""
    found, baseline = points(np.repeat(xy, counts, axis=0)), points(xy, n=people)
    options |= {"baseline": baseline, "baseline_weight": "n", "model": "poisson"}
    return scanned(found, study, **options)


def test_a_cluster_is_named_by_its_two_busiest_zones_and_is_shaded_on_the_map():
    strips = [shapely.box(x, 0, x + 100, 9000) for x in (0, 100, 200, 300)]
    study = Study.around(zones(*strips, name=list("ABCD")))
    xy = [(50, 50), (150, 50), (250, 50), (350, 50), (50, 8000)]
    result = among_people(xy, [5, 6, 8, 7, 1], [1, 1, 1, 1, 100], study)
    assert result.tables["clusters"].frame["place"].tolist() == ["C, D"]
    assert "of a point in C, D and 2 more, where" in result.findings[0]
    outline, _ = result.charts["map"].marks
    assert outline.shaded and result.tables["events"].top == 50
    # A corner every five degrees, and the first again.
    assert shapely.get_num_coordinates(result.layers["alerts"].geometry[0]) == 360 / 5 + 1


@pytest.mark.parametrize(("away", "near"), [(999, ["A & B"]), (1001, [])])
def test_a_wide_cluster_is_named_by_a_corner_anywhere_inside_it(away, near):
    study = replace(STUDY, corners=Landmarks(np.array([[1000.0, 2000 + away]]), ["A & B"]))
    xy = [(1000, 2000), (1500, 2000), (2000, 2000), (9000, 9000)]
    frame = among_people(xy, [6, 6, 6, 1], [1, 1, 1, 100], study).tables["clusters"].frame
    # Each of the three places is the centre of such a circle, and a tie goes to the lowest x.
    assert frame[["center_x", "radius"]].to_numpy().tolist() == [[1000, 1]]
    assert list(frame.get("near", [])) == near


@pytest.mark.parametrize(("named", "columns"), [(0, {"near"}), (1, {"near", "center_x"})])
def test_coordinates_are_shown_only_if_an_alert_has_no_name(named, columns):
    xy = FAR_APART[2:5]
    study = replace(STUDY, corners=Landmarks(xy[[named]], ["A & B"]))
    table = among_people(xy, [9, 2, 9], [1, 9, 100], study, max_radius="1 m").tables["clusters"]
    assert table.frame["alert"].tolist() == [1, 0]
    assert {"near", "center_x"} & set(table.headings) == columns


@pytest.mark.parametrize("alerts", [3, 4])
def test_three_alerts_are_named_and_more_are_counted(alerts):
    xy = FAR_APART + 1000
    people = points(xy, n=[0.9, 10**3, 1, 1, 1, 100])
    found = points(xy.repeat([9, 1, 8, 7, 6 * (alerts - 3), 0], axis=0))
    options = {"baseline": people, "baseline_weight": "n", "model": "poisson", "max_radius": "1 m"}
    result = scanned(found, **options)
    assert [text.partition(" at x")[0] for text in result.findings] == [
        *(f"Alert: {n} events at one place" for n in (9, 8, 7)),
        *["There are 4 alerts in all."] * (alerts - 3),
    ]
    assert result.findings[0].endswith("less than one would be expected from the baseline.")
    assert result.layers["alerts"].geometry[0].area == approx(np.pi * 25**2, rel=0.01)
    assert set(result.tables["clusters"].frame["dispersion"]) == {1}
    assert not result.tables["events"].headings


def test_polygons_with_people_are_the_places_and_events_in_an_empty_one_are_left_out():
    strips = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 4000, 1000)]
    found = points([(990, 500)] * 12 + [(1500, 500), (2500, 500), (3500, 500)])
    options = {"baseline": zones(*strips, n=[1, 6, 7, 0]), "baseline_weight": "n"}
    result = scanned(found, model="poisson", **options)
    assert "12 events over 1 zone of the baseline" in result.findings[0]
    assert "where 1 would be expected" in result.findings[0]
    assert result.layers["alerts"].geometry[0].equals(strips[0]) and result.basis == "14 events"
    assert result.warnings == ["Left out 1 event where the baseline is zero."]


def test_each_cluster_of_polygons_has_its_own_shape():
    strips = [shapely.box(x, 0, x + 1000, 1000) for x in range(0, 3000, 1000)]
    options = {"baseline": zones(*strips, n=[1, 50, 1]), "baseline_weight": "n"}
    result = scanned(points([(500, 500)] * 9 + [(2500, 500)] * 8), model="poisson", **options)
    assert shapely.equals(result.layers["alerts"].geometry, strips[::2]).all()


def test_with_no_alert_only_a_prospective_scan_names_its_last_day():
    result = scanned(events([[1] * 4] * 2), mode="retrospective")
    assert result.findings == [
        "No place has clearly more events than expected from its other days."
    ]


def test_the_last_day_is_warned_of_if_it_is_still_filling():
    found = events([[1] * 9], filling=(("2024-01-09",) * 2,))
    assert "still coming in" in data_of(found, max_duration="3 days")[1][0]


def test_the_defaults_are_those_that_the_reference_gives():
    parameters = ScanParameters(points=TWO)
    assert (parameters.max_share, parameters.simulations, parameters.top) == (0.5, 999, 10)
    assert parameters.writes_rows()


def test_eighteen_simulations_cannot_reach_five_percent():
    result = scanned(points(LATTICE), baseline=points(LATTICE), model="poisson", simulations=18)
    assert result.findings == ["With 18 simulations, no cluster can give an alert at this level."]


def test_a_control_that_is_a_case_is_no_control():
    rows = replace(points(LATTICE[[0, 1, 1, 2, 2]], n=[1, 1, 3, 0, 4]), sources=("line",))
    data, warnings = data_of(rows.take(np.arange(2)), baseline=rows, model="bernoulli")
    assert data.model.sizes.tolist() == [1, 2, 2] and data.model.bernoulli and data.used.all()
    assert warnings == ["2 rows of the baseline are cases, and so no control."]
    options = {"baseline": rows, "model": "bernoulli", "baseline_weight": "n"}
    assert data_of(rows.take(np.arange(2)), **options)[0].model.people.tolist() == [0, 3, 4]


def test_the_calendar_runs_from_the_first_event_to_the_last_day_with_data():
    found = events([[0, 1, 1, 1, 0, 0, 1]], gaps=(("2024-01-06", "2024-01-07"),))
    data, warnings = data_of(found, max_duration="1 day", adjust_weekdays=True)
    assert data.period(0, len(data.calendar) - 1) == period("2024-01-02..2024-01-05")
    assert (data.model.day.tolist(), data.model.strata.tolist()) == ([0, 1, 2], [1, 2, 3, 4])
    assert warnings == ["Left out 1 stray event after 5 January 2024."]


@pytest.mark.parametrize(("days", "longest"), [(84, 28), (83, 28), (9, 9)])
def test_under_three_of_the_longest_windows_are_little_history(days, longest):
    data, warnings = data_of(events([[1] * days]))
    assert (data.model.longest, len(warnings)) == (longest, days < 84)


@pytest.mark.parametrize(
    ("mode", "gap", "warned"),
    [("prospective", 6, False), ("prospective", 7, True), ("retrospective", 1, True)],
)
def test_a_missing_day_is_warned_of_if_a_window_can_hold_it(mode, gap, warned):
    found = events([[1] * 9], gaps=((f"2024-01-0{gap}",) * 2,))
    assert bool(data_of(found, mode=mode, max_duration="3 days")[1]) == warned


@pytest.mark.parametrize(
    ("duration", "months"), [("7 days", 1), ("76 days", 2), ("77 days", 3), ("137 days", 5)]
)
def test_events_with_only_a_month_have_windows_of_whole_months(duration, months):
    found = dated(["2024-01-01", "2024-06-01"], "2024-01-01", "2024-06-30")
    found = replace(found, precision=np.ones(2, np.int8))
    model = data_of(found, max_duration=duration)[0].model
    assert (model.day.tolist(), model.longest) == ([0, 5], months)
    with pytest.raises(DataError, match="only a month"):
        data_of(found, adjust_weekdays=True)


TWO = points(LATTICE[:2], none=[0, 0], one=[1, 0], half=[1, 0.5])
PEOPLE, CONTROLS = ({"baseline": TWO, "model": model} for model in ("poisson", "bernoulli"))


@pytest.mark.parametrize(
    ("found", "options", "cause"),
    [
        (TWO, {"model": "poisson"}, "needs a baseline"),
        (TWO, {"baseline": TWO}, "takes no baseline"),
        (TWO, PEOPLE | {"adjust_weekdays": True}, "ignores time"),
        (TWO, {"max_duration": "23 hours"}, "at least a day"),
        (TWO, {"top": 0}, "equal to 1"),
        (TWO, {"significance": 0}, "greater than 0"),
        (TWO, {"significance": 1}, "less than 1"),
        (points(LATTICE[:1]), CONTROLS, "at least two events"),
        (events([[1, 1]], gaps=(("2024-01-02",) * 2,)), {}, "at least two events"),
        (TWO, PEOPLE | {"baseline_weight": "one"}, "at least two events"),
        (TWO, PEOPLE | {"baseline_weight": "none"}, "baseline is empty"),
        (points(LATTICE[2:]), CONTROLS | {"baseline_weight": "none"}, "baseline is empty"),
        (points(LATTICE[2:]), CONTROLS | {"baseline_weight": "half"}, "whole numbers"),
    ],
)
def test_what_cannot_be_scanned_is_refused(found, options, cause):
    with pytest.raises((DataError, TooFewError, ValueError), match=cause):
        data_of(found, **options)


def test_only_the_permutation_model_has_a_radius_by_default():
    assert ScanParameters(points=TWO).radius.metres == 1000
    assert ScanParameters(points=TWO, **PEOPLE).radius is None
    assert data_of(TWO, **PEOPLE)[0].used.all()
