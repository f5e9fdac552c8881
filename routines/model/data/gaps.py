"""Reading a record's daily counts for days that are missing, thin or still filling.

None of this takes a row out of a count. It says which days a rate or a test may rest on.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..overdispersion import pearson_dispersion

# Days from the first, and the one after the last.
Span = tuple[int, int]

# Empty or thin days must be this unlikely, as a natural log: about one in 160,000.
_EVIDENCE = 12
# At its start or end, where data is often cut short, this many events due will do.
_DUE_AT_AN_END = 3
# In an office that closes at weekends, a shorter break can be a holiday.
_LONGEST_HOLIDAY = 3
_WEEK, _MONTH, _YEAR = 7, 28, 365
# A thin day is modelled as having this share of the usual events. It and an ordinary day then
# explain a count equally well at about a fifth of the usual.
_THIN, _QUIET = 0.01, 0.5
# Under this share of the usual, scattered rows are late reports or mistyped dates. They gather
# before a record's start and after its end.
_STRAY, _STRAY_AT_AN_END = 0.02, 0.05
# A level that fewer months reach could be a real surge.
_USUAL_MONTHS = 3
# The delays of reports that are tried: gamma distributions of these shapes and mean days.
_DELAYS = tuple(itertools.product((1, 2, 4, 8), (0.3, 0.6, 1, 2, 3, 4, 6, 8, 11, 14)))
_EVIDENCE_OF_DELAY = 8
# A drop of fewer days at the very end is taken for delay, whatever its shape.
_SHORTEST_FALL = 10
_NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False)
class DailyCounts:
    """The rows of each day from a record's first to its last, and each day's month."""

    counts: Floats
    months: Floats

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def _weekday_factors(self) -> Floats:
        """Each weekday's events over the average, with the record's first day as 0."""
        if len(self) < _MONTH:
            return np.ones(7)
        weekday = np.arange(len(self)) % 7
        # With few rows the weekdays differ by luck, so they are drawn towards each other.
        expected = np.bincount(weekday) * self.counts.mean()
        return np.asarray((np.bincount(weekday, self.counts) + _WEEK) / (expected + _WEEK))

    def _factors_of(self, start: int, stop: int) -> Floats:
        """Give the weekday factor of each day from `start` to before `stop`."""
        return np.asarray(self._weekday_factors[np.arange(start, stop) % 7])

    @cached_property
    def _level(self) -> float:
        """The usual rows a day: those of the month that the median event lies in."""
        month = (self.months - self.months[0]).astype(np.int64)
        totals = np.bincount(month, self.counts)
        rates, totals = (totals / np.bincount(month))[totals > 0], totals[totals > 0]
        order = np.argsort(rates)
        middling = rates[order][np.searchsorted(np.cumsum(totals[order]), totals.sum() / 2)]
        return float(min(middling, rates[order][-min(_USUAL_MONTHS, len(rates))]))

    @cached_property
    def _usual(self) -> Floats:
        """Each day's usual count, with no weekday taken as busier than the average."""
        return np.asarray(self._level * np.minimum(self._factors_of(0, len(self)), 1))

    def missing(self) -> Flags:
        """Mark the empty days that the level on both sides rules out, and stretches of strays."""
        missing, runs = np.zeros(len(self), dtype=bool), spans_of(self.counts == 0)
        lengths = np.zeros(len(self))
        for start, stop in runs:
            lengths[start:stop] = stop - start
        closes = self._weekday_factors.min() < 0.2
        for start, stop in runs:
            if not (closes and stop - start <= _LONGEST_HOLIDAY):
                missing[start:stop] = self._evidence_of_gap(start, stop, lengths) >= _EVIDENCE
        for start, stop in self.thin(np.zeros(len(self), dtype=bool)):
            counts, expected = self.counts[start:stop], self._usual[start:stop].sum()
            share = _STRAY_AT_AN_END if start == 0 or stop == len(self) else _STRAY
            if counts.any() and counts.sum() < share * expected and 3 * (counts == 0).mean() > 1:
                missing[start:stop] = True
        return missing

    def _evidence_of_gap(self, start: int, stop: int, lengths: Floats) -> float:
        """Give minus the log of the chance of an empty stretch, at the lowest level nearby.

        `lengths` has for each day the length of the empty stretch that it is in.
        """
        length = stop - start
        reach = max(_MONTH, length)
        before = np.arange(start - 1, max(start - 4 * reach, 0) - 1, -1)
        after = np.arange(stop, min(stop + 4 * reach, len(self)))
        levels, dispersions = [], []
        other_gap = max(length / 2, _LONGEST_HOLIDAY + 1, _EVIDENCE / self._level)
        # A stray row or two at the very end of a record is no level.
        for side in [side for side in (before, after) if len(side) > 2] or (before, after):
            # Another gap nearby says nothing of the level.
            days = side[lengths[side] < other_gap][:reach]
            counts, factors = self.counts[days], self._weekday_factors[days % 7]
            levels += [counts[:n].sum() / factors[:n].sum() for n in (max(_WEEK, length), reach)]
            dispersions.append(_dispersion(counts, factors))
        expected = float(min(levels) * self._factors_of(start, stop).sum())
        dispersion = float(np.mean(dispersions))
        if dispersion <= 1:
            return expected
        # That is the negative binomial's; overdispersed counts are empty more often.
        return expected * math.log(dispersion) / (dispersion - 1)

    def thin(self, missing: Flags) -> list[Span]:
        """Find the stretches with under about a fifth of the usual, unless that is their season.

        A CUSUM of the log-likelihood ratio of a thin day against an ordinary one finds them.
        """
        scores = np.where(missing, 0, (1 - _THIN) * self._usual + self.counts * math.log(_THIN))
        thin, start, stop, total, best = np.zeros(len(self), dtype=bool), 0, 0, 0.0, 0.0
        for day, score in enumerate([*scores.tolist(), -math.inf]):
            total += score
            if total > best:
                best, stop = total, day + 1
            if total <= max(0, best - 2 * _EVIDENCE):
                thin[start:stop] |= best >= _EVIDENCE
                start, total, best = day + 1, 0.0, 0.0
        stretches = spans_of(thin & ~missing)
        return [span for span in stretches if not self._is_seasonal(*span)]

    def _is_seasonal(self, start: int, stop: int) -> bool:
        """Say whether the same days of the year before or after are quiet too."""
        others = (slice(max(start + by - 3, 0), max(stop + by + 3, 0)) for by in (-_YEAR, _YEAR))
        return stop - start < _YEAR and any(
            0 < self.counts[days].sum() < _QUIET * self._usual[days].sum() for days in others
        )

    def filling(self, missing: Flags) -> int:
        """Count the last days whose reports are still coming in: they taper, as no fall does."""
        tail = min(_MONTH + _WEEK, len(self) // 2)
        days = np.flatnonzero(~missing)
        earlier = days[days < len(self) - tail][-2 * _MONTH :]
        latest = days[days >= len(self) - tail]
        if len(earlier) < 2 * _WEEK or not len(latest) or not self.counts[earlier].any():
            return 0
        from scipy.special import gammainc  # Slow to import.

        days = np.r_[earlier, latest]
        counts, factors = self.counts[days], self._weekday_factors[days % 7]
        ages = len(self) - days - 0.5
        dispersion = _dispersion(counts[: len(earlier)], factors[: len(earlier)])

        def fit(reported: Floats) -> float:
            """Give the quasi-log-likelihood of the counts, if days are reported in these shares."""
            expected = np.maximum(factors * reported, 1e-9)
            return float((counts * np.log(expected / expected.sum())).sum()) / dispersion

        def stepped(recent: Flags) -> Floats:
            """Give each day's level, if that changed in one step to the `recent` days."""
            now, then = (counts[part].sum() / factors[part].sum() for part in (recent, ~recent))
            return np.asarray(np.where(recent, now, then))

        taper = max((gammainc(k, ages * k / mean) for k, mean in _DELAYS), key=fit)
        falls = (age for age in ages[len(earlier) - 1 : -1].tolist() if age > _SHORTEST_FALL)
        step = max((fit(stepped(ages < age)) for age in falls), default=-math.inf)
        # A step has one more figure to fit with.
        if fit(taper) < max(fit(np.ones(len(days))) + _EVIDENCE_OF_DELAY, step - 2):
            return 0
        return math.ceil(float(ages[taper < _NEARLY_ALL].max(initial=0)))

    def quiet_ends(self) -> tuple[int, int]:
        """Give how many days before the first row, and after the last, could well be empty."""

        def days(near: slice, beyond: Floats) -> int:
            level = self.counts[near].sum() / self._factors_of(*near.indices(len(self))[:2]).sum()
            return int((np.cumsum(beyond) * level < _DUE_AT_AN_END - 1e-9).sum())

        before = self._factors_of(-_YEAR, 0)[::-1]
        after = self._factors_of(len(self), len(self) + _YEAR)
        return days(slice(_MONTH), before), days(slice(-_MONTH, None), after)


def spans_of(flags: Flags) -> list[Span]:
    """Give the start and stop of each run of set flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _dispersion(counts: Floats, weekday_factors: Floats) -> float:
    """Give the dispersion of some days' counts around their weekly pattern, and at least 1."""
    expected = np.maximum(weekday_factors * counts.sum() / weekday_factors.sum(), 1e-9)
    return max(pearson_dispersion(counts, expected, len(counts) - 1), 1)
