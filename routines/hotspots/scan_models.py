"""The scan's models of chance: what each expects, its best cylinders, and its random data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from ..model.arrays import Flags, Floats, Integers, without_noise
from ..model.overdispersion import dispersion_under_permutation
from ..space.distance import STRAIGHT
from .scan_circles import Circles
from .scan_sieve import sieve_for

# Gives the highest statistic of one random data set.
RandomMaximum: TypeAlias = Callable[[np.random.Generator], float]
# Gives the best cylinders of the real data, down to some statistic, as rows of `scan_loops`.
Candidates: TypeAlias = Callable[[float], Floats]

# A centre offers at most this many windows.
_MOST_TIMES = 50
# Overdispersion is estimated from this many circles, and needs this many windows.
_LIKE_CIRCLES, _FEWEST_WINDOWS = 300, 2
_CIRCLES_TRIED = 1500


@dataclass(frozen=True, eq=False)
class Cylinder:
    """Some places around a centre, which is the first, over some days."""

    places: Integers
    first: int = 0
    last: int = 0


@dataclass(frozen=True)
class Figures:
    """A cylinder's events, those expected, and its log-likelihood ratio."""

    observed: int
    expected: float
    statistic: float


@dataclass(frozen=True, eq=False)
class InSpace:
    """The Poisson or Bernoulli model (Kulldorff 1997).

    It has each event's `place`, and each place's `people`: the baseline, or the controls.
    """

    xy: Floats
    place: Integers
    people: Floats
    bernoulli: bool

    @cached_property
    def cases(self) -> Integers:
        return np.bincount(self.place, minlength=len(self.xy))

    @cached_property
    def sizes(self) -> Floats:
        """Each place's expected events, or for Bernoulli its cases and controls."""
        if self.bernoulli:
            return np.asarray(self.people + self.cases)
        return np.asarray(self.people * (len(self.place) / self.people.sum()))

    def only(self, events: Flags) -> Self:
        return replace(self, place=self.place[events])

    def inside(self, cylinder: Cylinder) -> Flags:
        return np.isin(self.place, cylinder.places)

    def figures(self, cylinder: Cylinder) -> Figures:
        from .scan_loops import bernoulli_statistic, poisson_statistic  # numba is slow to import.

        observed, size = (float(each[cylinder.places].sum()) for each in (self.cases, self.sizes))
        total, whole = float(len(self.place)), float(self.sizes.sum())
        if self.bernoulli:
            statistic = bernoulli_statistic(observed, size, total, whole)
        else:
            statistic = poisson_statistic(observed, size, total)
        return Figures(int(observed), size * total / whole, statistic)

    def dispersion(self, cylinder: Cylinder) -> float:
        """Give 1, since without time there is no history to show overdispersion."""
        return 1.0

    def search(self, circles: Circles) -> tuple[RandomMaximum, Candidates]:
        """Give the functions that scan these circles in random data, and in the real data."""
        from .scan_loops import best_circles

        sizes, n = self.sizes, len(self.place)

        def random_maximum(random: np.random.Generator) -> float:
            if self.bernoulli:
                cases = random.multivariate_hypergeometric(sizes.astype(np.int64), n)
            else:
                cases = random.multinomial(n, sizes / sizes.sum())
            found = best_circles(circles.parts, cases, sizes, self.bernoulli, True)
            return float(found[:, 0].max())

        def candidates(least: float) -> Floats:
            return best_circles(circles.parts, self.cases, sizes, self.bernoulli, False)

        return random_maximum, candidates


@dataclass(frozen=True, eq=False)
class InSpaceAndTime:
    """The space-time permutation model (Kulldorff et al. 2005).

    It has each event's `place` and `day`, and each day's stratum, within which dates are shuffled.
    """

    xy: Floats
    place: Integers
    day: Integers
    strata: Integers
    longest: int
    prospective: bool

    @cached_property
    def totals(self) -> Floats:
        """The events of each place in each stratum."""
        shape = len(self.xy), int(self.strata.max()) + 1
        cells = self.place * shape[1] + self.strata[self.day]
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).astype(np.float64)

    @cached_property
    def shares_before(self) -> Floats:
        """The share of each stratum's events that came before each day, and before the end."""
        daily = np.zeros((len(self.strata) + 1, self.totals.shape[1]))
        np.add.at(daily, (self.day + 1, self.strata[self.day]), 1)
        return np.asarray(np.cumsum(daily, axis=0) / np.maximum(daily.sum(axis=0), 1))

    @property
    def sizes(self) -> Floats:
        return np.asarray(self.totals.sum(axis=1))

    def only(self, events: Flags) -> Self:
        return replace(self, place=self.place[events], day=self.day[events])

    def inside(self, cylinder: Cylinder) -> Flags:
        in_time = (self.day >= cylinder.first) & (self.day <= cylinder.last)
        return np.isin(self.place, cylinder.places) & in_time

    def figures(self, cylinder: Cylinder) -> Figures:
        from .scan_loops import poisson_statistic  # numba is slow to import.

        shares = self.shares_before[cylinder.last + 1] - self.shares_before[cylinder.first]
        expected = float((self.totals[cylinder.places].sum(axis=0) * shares).sum())
        observed = float(self.inside(cylinder).sum())
        statistic = poisson_statistic(observed, expected, float(len(self.place)))
        return Figures(int(observed), expected, statistic)

    def dispersion(self, cylinder: Cylinder) -> float:
        """Give the overdispersion of circles like the cylinder's, in the other windows of time.

        The circles have its radius and the nearest totals, and the windows have its length.
        """
        from scipy.sparse import csr_array  # Slow to import.

        length = cylinder.last - cylinder.first + 1
        window = (np.arange(len(self.strata)) - cylinder.first) // length
        other = window[self.day] != 0
        windows, column = np.unique(window[self.day][other], return_inverse=True)
        if len(windows) < _FEWEST_WINDOWS:
            return 1.0
        centre, edge = self.xy[cylinder.places[[0, -1]]]
        sample = self.xy[:: len(self.xy) // _CIRCLES_TRIED + 1]
        holds = STRAIGHT.within(np.vstack([centre, sample]), self.xy, np.hypot(*(edge - centre)))
        shape = (len(self.xy), len(windows))
        counts = csr_array((np.ones(len(column)), (self.place[other], column)), shape)
        held = holds @ counts.sum(axis=1)
        difference = np.abs(np.log((held + 1) / (held[0] + 1)))
        like = np.argsort(without_noise(difference), kind="stable")[:_LIKE_CIRCLES]
        like = like[(held[like] > 1) & (held[like] < len(column))]
        if not len(like):
            return 1.0
        in_circles, totals = (holds[like] @ counts).toarray(), np.bincount(column).astype(float)
        return max(dispersion_under_permutation(in_circles, totals), 1.0)

    def search(self, circles: Circles) -> tuple[RandomMaximum, Candidates]:
        return self._until_now(circles) if self.prospective else self._at_any_time(circles)

    def _by_stratum(self) -> list[tuple[Integers, Integers]]:
        """Give each stratum's places and days, each sorted so that row order changes no shuffle."""
        chosen = (self.strata[self.day] == stratum for stratum in range(self.totals.shape[1]))
        return [(np.sort(self.place[rows]), np.sort(self.day[rows])) for rows in chosen]

    def _until_now(self, circles: Circles) -> tuple[RandomMaximum, Candidates]:
        """Give the searches of a prospective scan, whose windows end on the last day."""
        from .scan_loops import best_until_now, counts_to_beat, days_by_place

        today, totals = len(self.strata) - 1, self.totals
        shares = self.shares_before[-1] - self.shares_before[today - np.arange(self.longest)]
        to_beat, bands = counts_to_beat(circles.parts, totals, shares)
        sieve = sieve_for(to_beat, bands)
        strata = [(at, today - on[today - on < self.longest]) for at, on in self._by_stratum()]

        def best(place: Integers, age: Integers, only_best: bool) -> Floats:
            recent = days_by_place(place, age, len(self.xy))
            return best_until_now(circles.parts, recent, totals, shares, to_beat, sieve, only_best)

        def random_maximum(random: np.random.Generator) -> float:
            drawn = [random.choice(at, len(ages), replace=False) for at, ages in strata]
            ages = np.concatenate([ages for _, ages in strata])
            return float(best(np.concatenate(drawn), ages, True)[:, 0].max())

        def candidates(least: float) -> Floats:
            recent = today - self.day < self.longest
            found = best(self.place[recent], today - self.day[recent], False)
            found[:, 2:] = today - found[:, 2:]
            return found

        return random_maximum, candidates

    def _at_any_time(self, circles: Circles) -> tuple[RandomMaximum, Candidates]:
        """Give the searches of a retrospective scan, whose windows lie anywhere in time."""
        from .scan_loops import best_at_any_time, days_by_place

        strata, totals, shares = self._by_stratum(), self.totals, self.shares_before
        none_taken = np.empty((len(self.xy), 0, 2), dtype=np.int64)

        def best(place: Integers, day: Integers, taken: Integers, only_best: bool) -> Floats:
            events = days_by_place(place, day, len(self.xy))
            return best_at_any_time(
                circles.parts, events, totals, shares, self.longest, taken, only_best
            )

        def random_maximum(random: np.random.Generator) -> float:
            days = np.concatenate([random.permutation(on) for _, on in strata])
            places = np.concatenate([at for at, _ in strata])
            return float(best(places, days, none_taken, True)[:, 0].max())

        def candidates(least: float) -> Floats:
            order, taken, rounds = np.lexsort((self.day, self.place)), none_taken, []
            for _ in range(_MOST_TIMES):
                rounds.append(found := best(self.place[order], self.day[order], taken, False))
                if found[:, 0].max() <= least:
                    break
                taken = np.concatenate([taken, found[:, np.newaxis, 2:].astype(np.int64)], axis=1)
            return np.concatenate(rounds)

        return random_maximum, candidates


ScanModel: TypeAlias = InSpace | InSpaceAndTime


def distinct_clusters(
    candidates: Floats, circles: Circles, least: float, top: int
) -> list[Cylinder]:
    """Keep the best candidates that overlap no kept one: `top`, and all that beat `least`."""
    statistic = without_noise(candidates[:, 0])
    entry, first, last = candidates[:, 1:].astype(np.int64).T
    centre = np.arange(len(candidates)) % len(circles.xy)
    kept: list[Cylinder] = []
    used: list[set[int]] = []
    for row in np.lexsort((first, centre, entry - circles.starts[centre], -statistic)).tolist():
        if statistic[row] <= 0 or (statistic[row] <= least and len(kept) >= top):
            break
        places = circles.members(centre[row], entry[row])
        own = set(places.tolist())
        if all(
            other.last < first[row] or other.first > last[row] or own.isdisjoint(taken)
            for other, taken in zip(kept, used, strict=True)
        ):
            kept.append(Cylinder(places, int(first[row]), int(last[row])))
            used.append(own)
    return kept
