"""The counting and testing behind `compstat`: a row for each zone, group, subgroup and span."""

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
# A change is given only if the shares of the two periods that the data covers are this close.
_COVERAGE_TOLERANCE = 0.02
_TESTS = ["low", "high", "p", "p_adjusted", "verdict", "base_verdict"]


@dataclass(frozen=True, eq=False)
class Breakdown:
    """One block of the sheet: the whole area or each zone, divided by `depth` columns.

    `keys` has the zone, group and subgroup of each of its rows. If it is by zone, `unplaced` marks
    the events that are in none.
    """

    groups: Groups
    keys: pd.DataFrame
    unplaced: Flags | None
    depth: int

    @property
    def by_zone(self) -> bool:
        return self.unplaced is not None

    @classmethod
    def every(cls, zones: Groups | None, columns: list[Groups], record: Record) -> Iterator[Self]:
        """Yield the whole area's total, groups and subgroups, and then the same for the zones."""
        whole = Groups(record, np.zeros(len(record.events), dtype=np.int64), [ALL])
        for places in filter(None, (whole, zones)):
            unplaced = None if places is whole else without_place(places)
            for depth in range(len(columns) + 1):
                names, combination = _combinations(columns[:depth], whole)
                labels = [(zone, *name) for zone in places.names for name in names]
                keys = pd.DataFrame(labels, columns=KEYS)
                rows = Groups(record, places.codes * len(names) + combination, [""] * len(keys))
                yield cls(rows, keys, unplaced, depth)

    def counts(self, events: Flags) -> Floats:
        """Count the flagged events in each row."""
        return self.groups.counts(events)[1:]


def _combinations(columns: list[Groups], whole: Groups) -> tuple[list[tuple[str, str]], Integers]:
    """Give the pairs of group and subgroup that occur, in order, and the number of each event's."""
    if not columns:
        return [(ALL, ALL)], whole.codes
    groups, subgroups = columns if len(columns) == 2 else (columns[0], whole)
    size = max(len(subgroups.names), 1)
    found, which = np.unique(groups.codes * size + subgroups.codes, return_inverse=True)
    return [(groups.names[n // size], subgroups.names[n % size]) for n in found.tolist()], which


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
        breakdowns: list[Breakdown],
        weights: Floats | None,
        level: float,
    ) -> Self:
        """Count and test every breakdown. Periods that the data covers unequally get no test."""
        record, now = breakdowns[0].groups.record, span.period(stop, year_start)
        before = span.year_before(now)
        covered = [record.days(p) / max(record.coverage.days_possible(p), 1) for p in (now, before)]
        is_comparable = min(covered) > 0 and abs(covered[0] - covered[1]) <= _COVERAGE_TOLERANCE
        frames, rise, doubt, known_dispersion = [], None, None, True
        for breakdown in breakdowns:
            frame = _counted(breakdown, span, now, weights)
            tests = pd.DataFrame({"verdict": [Verdict.NOT_COMPARABLE] * len(frame)})
            if is_comparable:
                comparer = Comparer.of(breakdown.groups, now, level, breakdown.unplaced)
                compared = comparer.with_period(before)
                known_dispersion &= compared.known_dispersion
                is_total = not (breakdown.by_zone or breakdown.depth)
                tests = compared.frame[:1] if is_total else compared.frame[1:]
                if breakdown.by_zone and not breakdown.depth:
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


def _counted(breakdown: Breakdown, span: Span, now: Period, weights: Floats | None) -> pd.DataFrame:
    """Count a span now, and one and two years earlier. A period with no data is left empty."""
    record, frame = breakdown.groups.record, breakdown.keys.copy()
    earliest = span.year_before(before := span.year_before(now))
    frame["count"] = breakdown.counts(record.within(now)).astype(np.int64)
    known = bool(record.days(before) or record.within(before).any())
    frame["before"] = breakdown.counts(record.within(before)) if known else np.nan
    whole = record.is_whole(earliest)
    frame["two_years_before"] = breakdown.counts(record.within(earliest)) if whole else np.nan
    if weights is not None:
        for name, period in (("weight", now), ("weight_before", before)):
            inside = record.within(period)
            sums = sum_by(breakdown.groups.codes[inside], weights[inside], len(frame))
            frame[name] = sums if known or period == now else np.nan
    return frame
