"""The counting and testing behind `compstat`: a row for each zone, group, subgroup and span."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np
import pandas as pd

from ...inference.history import Groups
from ...inference.record import Record
from ...model.arrays import Flags, Floats, Integers
from ...model.contract.results import ALL, Verdict
from ...model.data.locations import sum_by
from ...model.text.messages import Message
from ...model.text.periods import Period
from ..counts.comparisons import DISPERSION_UNKNOWN, Comparer
from ..counts.grouping import without_place
from ..counts.spans import Span, YearStart

KEYS = ["zone", "group", "subgroup"]
# A plain change stands only if the data covers this nearly the same share of both periods.
_ALIKE = 0.02
_TESTS = ["low", "high", "p", "p_adjusted", "verdict", "base_verdict"]


@dataclass(frozen=True, eq=False)
class Division:
    """One way to divide the events. `keys` has the zone, group and subgroup of each part."""

    groups: Groups
    keys: pd.DataFrame
    unplaced: Flags | None
    depth: int

    @property
    def by_zone(self) -> bool:
        return self.unplaced is not None

    @classmethod
    def every(cls, zones: Groups | None, columns: list[Groups], record: Record) -> Iterator[Self]:
        """Yield the whole area's, from the total down, and then the zones'."""
        whole = Groups(record, np.zeros(len(record.events), dtype=np.int64), [ALL])
        for places, depth in itertools.product(
            filter(None, (whole, zones)), range(len(columns) + 1)
        ):
            codes = np.column_stack([whole.codes, *(each.codes for each in columns[:depth])])
            kinds, kind = _distinct(codes)
            named = [
                [
                    *(column.names[code] for column, code in zip(columns, row[1:], strict=False)),
                    ALL,
                    ALL,
                ][:2]
                for row in kinds.tolist()
            ]
            keys = pd.DataFrame(
                [(zone, *name) for zone in places.names for name in named], columns=KEYS
            )
            parts = Groups(record, places.codes * len(kinds) + kind, [""] * len(keys))
            yield cls(parts, keys, None if places is whole else without_place(places), depth)

    def counts(self, events: Flags) -> Floats:
        return self.groups.counts(events)[1:]


def _distinct(codes: Integers) -> tuple[Integers, Integers]:
    """Give the distinct rows in order, and which of them each row is."""
    sizes = codes.max(axis=0, initial=0) + 1
    found, which = np.unique(
        np.ravel_multi_index(tuple(codes.T), tuple(sizes)), return_inverse=True
    )
    found = found if len(found) else np.zeros(int(codes.shape[1] == 1), dtype=np.int64)
    return np.column_stack(np.unravel_index(found, tuple(sizes))), which


@dataclass(frozen=True, eq=False)
class SpanRows:
    """A span's period, the same a year earlier, and its rows of the sheet.

    The last three fields are as in `Compared`; the first two of them are of the zones' totals.
    """

    span: Span
    now: Period
    before: Period
    frame: pd.DataFrame
    detectable_rise: float | None
    doubt: Message | None
    known_dispersion: bool

    @classmethod
    def of(
        cls,
        span: Span,
        stop: datetime,
        year_start: YearStart,
        divisions: list[Division],
        weights: Floats | None,
        level: float,
    ) -> Self:
        """Count and test every division. Periods that the data covers unequally get no test."""
        record, now = divisions[0].groups.record, span.period(stop, year_start)
        before = span.year_before(now)
        covered = [record.days(p) / max(record.coverage.days_possible(p), 1) for p in (now, before)]
        is_comparable = min(covered) > 0 and abs(covered[0] - covered[1]) <= _ALIKE
        frames, rise, doubt, known_dispersion = [], None, None, True
        for division in divisions:
            frame = _counted(division, span, now, weights)
            tests = pd.DataFrame({"verdict": [Verdict.NOT_COMPARABLE] * len(frame)})
            if is_comparable:
                comparer = Comparer.of(division.groups, now, level, division.unplaced)
                compared = comparer.with_period(before)
                known_dispersion &= compared.known_dispersion
                is_total = not (division.by_zone or division.depth)
                tests = compared.frame[:1] if is_total else compared.frame[1:]
                if division.by_zone and not division.depth:
                    rise, doubt = compared.detectable_rise, compared.doubt
            frames.append(_with_tests(frame, tests))
        whole = pd.concat(frames, ignore_index=True)
        whole.insert(len(KEYS), "span", str(span))
        return cls(span, now, before, whole, rise, doubt, known_dispersion)

    def warnings(self, record: Record, bases: list[Period]) -> list[str]:
        """Give the caveats of this span. `bases` are the earlier periods of all the spans."""
        warnings = [*record.caveats(self.now), *record.caveats(self.before, beside=bases)]
        warnings += [] if self.known_dispersion else [DISPERSION_UNKNOWN]
        return warnings + ([self.doubt] if self.doubt else [])


def _with_tests(counts: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    """Add the plain change of the counts, where they can be compared, and the tests' columns."""
    tests = tests.reindex(columns=_TESTS).reset_index(drop=True)
    has_base = (tests["verdict"] != Verdict.NOT_COMPARABLE) & (counts["before"] > 0)
    change = counts["count"] / counts["before"].where(has_base) - 1
    counts.insert(counts.columns.get_loc("two_years_before") + 1, "change", change)
    return pd.concat([counts, tests], axis=1)


def _counted(division: Division, span: Span, now: Period, weights: Floats | None) -> pd.DataFrame:
    """An earlier count is empty if the data has nothing to say of its period."""
    record, frame = division.groups.record, division.keys.copy()
    earliest = span.year_before(before := span.year_before(now))
    frame["count"] = division.counts(record.within(now)).astype(np.int64)
    known = bool(record.days(before) or record.within(before).any())
    frame["before"] = division.counts(record.within(before)) if known else np.nan
    whole = record.is_whole(earliest)
    frame["two_years_before"] = division.counts(record.within(earliest)) if whole else np.nan
    if weights is not None:
        for name, period in (("weight", now), ("weight_before", before)):
            inside = record.within(period)
            sums = sum_by(division.groups.codes[inside], weights[inside], len(frame))
            frame[name] = sums if known or period == now else np.nan
    return frame
