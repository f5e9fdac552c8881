"""What a public report may show. Each routine declares its own part; the default is nothing.

A result passes three gates: the routine's rule blanks what only it can judge, `Publish` keeps the
items and columns that it lists, and what is left is screened by its arguments' kinds and its units.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Integers
from ..data.rows import A_SELECTION, Layer, Points
from ..data.study import Study
from ..text.arguments import Cell, Coordinate, Count, Listed, Part
from ..text.messages import Argument, Message, required_arguments, say
from ..text.phrases import sentence_case
from .claims import Claim
from .results import (
    COORDINATE,
    WITHHELD,
    Bars,
    Chart,
    ContourPlot,
    Headline,
    Heat,
    Lines,
    Map,
    Mark,
    Result,
    Shade,
    Table,
    Value,
    columns_drawn,
)

_COUNTS = ("events", "weighted events", "rows")
# A hexagon has a little less area than a square of its width.
_HEXAGON = 0.86
# Events within this share of the least side are as good as at one address.
_ONE_ADDRESS = 0.1
GROUPS_WITHHELD = say("Some categories are withheld, so those shown do not add up to the total.")
_LEFT_OUT = say("This is left out of the public report.")


@dataclass(frozen=True)
class Limits:
    """The least count to show, and the side of the least area to show it for, in working units."""

    min_count: int
    min_size: float

    def small(self, counts: ArrayLike) -> Flags:
        """Mark the counts that are above zero and under the minimum."""
        amounts = np.abs(np.asarray(counts, dtype=np.float64))
        return np.asarray((amounts > 1e-9) & (amounts < self.min_count - 1e-9))

    def hidden_rows(self, *columns: ArrayLike, also: Flags | None = None) -> Flags:
        """Choose the rows to withhold from columns of counts whose totals are known.

        These are the small counts, the zeros beside them, and the next larger ones until those
        withheld reach the minimum together and are not all equal. Equal counts go together, so
        any withheld row could be swapped for another, and none can be worked out. The rows in
        `also` are withheld whatever their counts, and are covered in the same way.
        """
        table = np.abs(np.array(columns, dtype=np.float64))
        at_risk = table[self.small(table).any(axis=1)]
        hidden = np.asarray((at_risk < self.min_count - 1e-9).any(axis=0))
        if also is not None and also.any():
            hidden, at_risk = hidden | also, table
        for counts in at_risk:
            for next_larger in np.unique(counts[~hidden]):
                held = counts[hidden & (counts > 0)]
                if held.sum() >= self.min_count and np.ptp(held) > 0:
                    break
                hidden |= counts == next_larger
        return hidden

    def too_fine(self, zones: Layer) -> bool:
        """Say whether the median zone is smaller than the least area that may be shown."""
        areas = shapely.area(zones.geometry)
        return bool(len(zones) and np.median(areas) < self.min_size**2 * _HEXAGON)

    def at_one_address(self, points: Points, groups: Integers, source: Points) -> Flags:
        """Mark the groups that are all but a few at one place, so that their names are addresses.

        `groups` numbers `points.with_unplaced()`, which were chosen from `source`.
        """
        size, reach = int(groups.max(initial=-1)) + 1, _ONE_ADDRESS * self.min_size
        # Where a whole input is at one place, no name singles it out.
        if not len(points) or (not source.filters and np.ptp(source.xy, axis=0).max() < reach):
            return np.zeros(size, dtype=bool)
        placed = groups[: len(points)]
        middles = pd.DataFrame(points.xy).groupby(placed).transform("median").to_numpy()
        is_near = np.abs(points.xy - middles).max(axis=1) < reach
        near, away = (np.bincount(placed[side], minlength=size) for side in (is_near, ~is_near))
        return np.asarray((near > away) & (away < self.min_count))

    def cleared(self, text: str, vague: bool = False) -> Message | None:
        """Give as much of a message as may be published. If `vague`, a small count is "some"."""
        if not isinstance(text, Message):
            return None
        arguments = {name: self._argument(given, vague) for name, given in text.arguments.items()}
        if any(arguments[name] is None for name in required_arguments(text.template)):
            return None
        advice = None if text.advice is None else self.cleared(text.advice, vague)
        return Message(text.template, arguments, text.audience, advice)

    def _argument(self, given: Argument, vague: bool) -> Argument:
        """Give an argument of a message as it may be published, or None if it may not."""
        match given:
            case Cell() | Coordinate():
                return None
            case str():
                return self.cleared(given, vague)
            case Count() if self.small(given.counts).any():
                return Count(None) if vague else None
            case Part() if self.small([given.part, given.whole - given.part]).any():
                return None
            case Listed():
                items = [self._argument(item, vague) or given.otherwise for item in given.items]
                return None if None in items else Listed(items, given.joiner, given.most)
        return given


Rule: TypeAlias = Callable[[Result, Any, Study, Limits], Result | None]
# The names of columns, or a function of the step's parameters that gives them.
Columns: TypeAlias = Sequence[str] | Callable[[Any], Iterable[str]]


@dataclass(frozen=True, kw_only=True)
class Publish:
    """The items of a routine's result that a public report may show, with the charts of them.

    `tables` and `layers` map each name to its public columns; a bare list of names makes every
    column public. `findings` covers headlines and stories too. `rule` is called first, with the
    result, the parameters, the study and the `Limits`; it gives a result with less in it, or None
    to withhold the step. The values in `always` come from the project file, and stay even then.
    """

    values: Sequence[str] = ()
    tables: Mapping[str, Columns] | Sequence[str] = ()
    layers: Mapping[str, Columns] | Sequence[str] = ()
    surfaces: Sequence[str] = ()
    findings: bool = False
    rule: Rule | None = None
    always: Sequence[str] = ()

    def of(
        self, result: Result, parameters: Any, study: Study, limits: Limits, read: Iterable[Points]
    ) -> Result:
        """Cut a result down to what may be published. `read` are the events that it was given."""
        sets = [*read, *([] if result.points is None else [result.points])]
        if limits.small([(len(p), len(p) + p.n_unplaced) for p in sets]).any():
            return self.withheld(result)
        ruled: Result | None = result
        if self.rule is not None and not result.skipped:
            ruled = self.rule(result, parameters, study, limits)
        if ruled is None or self == NOTHING:
            return self.withheld(result)
        if ruled.findings is not result.findings and ruled.stories is result.stories:
            # The stories would repeat what the rule took out of the findings.
            ruled = replace(ruled, stories=[])
        shown = self._listed_items(replace(ruled, basis=result.basis), parameters, limits)
        return self._with_sentences(shown, ruled, limits)

    def withheld(self, result: Result) -> Result:
        """Give the result that stands in for a step of which nothing may be shown."""
        values = {
            name: replace(value, label="") if name in self.always else value.hidden()
            for name, value in result.values.items()
        }
        return Result(values=values, findings=[_LEFT_OUT], basis="", skipped=True)

    def _listed_items(self, result: Result, parameters: Any, limits: Limits) -> Result:
        """Keep the listed values, tables, layers and surfaces that pass the screen, and charts."""
        declared = {*self.values, *self.always}
        tables = {
            name: table.only(_public_columns(self.tables, name, table.frame, parameters))
            for name, table in result.tables.items()
        }
        unsafe = {name for name, table in tables.items() if _reveals(table, limits)}
        shown = Result(
            values={
                name: screened(value, limits) if name in declared else value.hidden()
                for name, value in result.values.items()
            },
            tables={
                name: replace(table, title=_title(table.title, name, limits))
                for name, table in tables.items()
                if name in self.tables and name not in unsafe
            },
            layers={
                name: layer.only(_public_columns(self.layers, name, layer.table, parameters))
                for name, layer in result.layers.items()
                if name in self.layers and name not in unsafe
            },
            surfaces={n: surface for n, surface in result.surfaces.items() if n in self.surfaces},
            warnings=cleared_warnings(result.warnings, limits),
            chosen=result.chosen,
            basis=(result.basis and limits.cleared(result.basis)) or "",
            skipped=result.skipped,
            area=result.area,
        )
        charts = {
            name: replace(chart, title=_title(chart.title, name, limits))
            for name, chart in result.charts.items()
            if _can_be_drawn(chart, shown)
        }
        return replace(shown, charts=charts)

    def _with_sentences(self, shown: Result, whole: Result, limits: Limits) -> Result:
        """Add to what is `shown` the findings, stories and headlines that can be cleared."""
        findings: list[str] = []
        if self.findings or whole.skipped:
            findings += filter(None, map(limits.cleared, whole.findings))
        has_key_figures = any(value.label for value in shown.values.values())
        if not (findings or shown.charts or shown.tables or has_key_figures):
            findings = [_LEFT_OUT]
        if not self.findings:
            return replace(shown, findings=findings)
        headlines = list(filter(None, (_headline(each, limits) for each in whole.headlines)))
        claims = list(filter(None, (_claim(claim, limits) for claim in whole.claims)))
        return replace(shown, findings=findings, stories=claims, headlines=headlines)


NOTHING = Publish()


def screened(value: Value, limits: Limits) -> Value:
    """Withhold a position, a small count, and a figure that one follows from."""
    counts = list(value.reveals)
    if value.unit in _COUNTS and isinstance(value.amount, int | float):
        counts.append(value.amount)
    if value.unit == COORDINATE or limits.small(counts).any():
        return value.hidden()
    return replace(value, label=limits.cleared(value.label) or "")


def cleared_warnings(warnings: Iterable[str], limits: Limits) -> list[str]:
    """Clear warnings for the public. A small count becomes "some", since the caveat still holds."""
    cleared = (limits.cleared(text, vague=True) for text in warnings)
    return list(dict.fromkeys(filter(None, cleared)))


def with_hidden(result: Result, *names: str) -> Result:
    """Withhold some of a result's values."""
    return replace(result, values=result.values | {n: result.values[n].hidden() for n in names})


def blanked(frame: pd.DataFrame, hidden: Flags, columns: Iterable[str]) -> pd.DataFrame:
    """Empty some columns in the hidden rows, and mark these in the column `withheld`."""
    if not hidden.any():
        return frame
    frame = frame.copy()
    for name in columns:
        is_number = frame[name].dtype.kind in "iuf"
        column = frame[name].astype(np.float64 if is_number else "str")
        frame[name] = column.mask(hidden, np.nan if is_number else WITHHELD)
    marks = np.where(hidden | withheld_rows(frame), "yes", "no")
    return frame.assign(**{WITHHELD: pd.Series(marks, frame.index, dtype="str")})


def withheld_rows(frame: pd.DataFrame) -> Flags:
    """Mark the rows that `blanked` has emptied."""
    if WITHHELD not in frame:
        return np.zeros(len(frame), dtype=bool)
    return np.asarray(frame[WITHHELD].isin(["yes"]), dtype=bool)


def sums_that_reveal(groups: Integers, amounts: Floats, count: int, limits: Limits) -> Flags:
    """Mark the groups whose sum gives a small count away, as that of a column of 0 and 1 can."""
    amounts = np.nan_to_num(amounts)
    rows, adding, sums = (
        np.bincount(groups, weights, count).astype(np.float64)
        for weights in (None, amounts != 0, amounts)
    )
    whole = (amounts == np.rint(amounts)).all()
    return np.asarray(limits.small([adding, sums, (sums - rows) * whole]).any(axis=0))


def _public_columns(
    declared: Mapping[str, Columns] | Sequence[str], name: str, frame: pd.DataFrame, parameters: Any
) -> list[str]:
    """Give the columns of a table or layer that are declared public, in their own order."""
    if not isinstance(declared, Mapping) or name not in declared:
        return list(frame.columns)
    columns = declared[name]
    public = {WITHHELD, *(columns(parameters) if callable(columns) else columns)}
    return [column for column in frame.columns if column in public]


def _reveals(table: Table, limits: Limits) -> bool:
    """Say whether a table has a position or a small count, going by the units of its columns."""
    units = {name: unit for name, unit in table.units.items() if name in table.frame}
    return COORDINATE in units.values() or any(
        limits.small(table.frame[name]).any() for name, unit in units.items() if unit in _COUNTS
    )


def _title(text: str, name: str, limits: Limits) -> str:
    """Give an item's title if that can be cleared, and else one made of its name."""
    return text and (limits.cleared(text) or sentence_case(name))


def _headline(headline: Headline, limits: Limits) -> Headline | None:
    """Clear a headline for the public, or give None. It can stand without its note."""
    label, figure = limits.cleared(headline.label), limits.cleared(headline.figure)
    if label is None or figure is None:
        return None
    return Headline(label, figure, limits.cleared(headline.note) or "")


def _claim(claim: Claim, limits: Limits) -> Claim | None:
    """Clear a claim's sentence and the phrases of its selection for the public, or give None."""
    if (text := limits.cleared(claim.text)) is None:
        return None
    selection = tuple(limits.cleared(said) or A_SELECTION for said in claim.subject.selection)
    return replace(claim, text=text, subject=replace(claim.subject, selection=selection))


def _can_be_drawn(item: Chart | Mark, result: Result) -> bool:
    """Say whether a result still has the data that a chart, or a mark on a map, is made of."""
    match item:
        case Map():
            return all(_can_be_drawn(mark, result) for mark in item.marks)
        case Shade():
            return isinstance(item.surface, str) and item.surface in result.surfaces
        case Bars() | Lines() | Heat() | ContourPlot():
            frame = result.tables[item.table].frame if item.table in result.tables else None
        case _:
            frame = result.layers[item.layer].table if item.layer in result.layers else None
    return frame is not None and all(name in frame for name in columns_drawn(item))
