"""A CompStat sheet as tables: the long one, and those with its spans side by side."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...inference.significance import P_VALUE
from ...model.contract.results import ALL, CHANGE, CHANGED, Change, Table, Verdict
from ...model.text.arguments import Listed, Name, Number
from ...model.text.messages import say
from ...model.text.phrases import sentence_case
from ..counts.spans import Span
from .rows import KEYS, SpanRows

_BUSIEST = 10
_UNITS = {
    **dict.fromkeys(("count", "before", "two_years_before"), "events"),
    **dict.fromkeys(("change", "low", "high"), CHANGE),
    **dict.fromkeys(("p", "p_adjusted"), P_VALUE),
}


@dataclass(frozen=True, eq=False)
class SheetLayout:
    """Lays the spans' rows out as tables.

    `order` has the names of the zones, groups and subgroups, by their column. A rate is a count
    times `per`, divided by its zone's entry in `bases`.
    """

    spans: list[SpanRows]
    order: dict[str, list[str]]
    filters: Listed | None
    by: list[str]
    weight: str | None
    bases: dict[str, float]
    per: float | None
    top: int

    @cached_property
    def frames(self) -> list[pd.DataFrame]:
        """Each span's rows, every total before its parts."""
        first = self.spans[0].frame
        listings = {key: pd.Index([ALL, *self.order.get(key, [])]) for key in KEYS}
        order = np.lexsort([listings[key].get_indexer(first[key]) for key in reversed(KEYS)])
        frames = [rows.frame.iloc[order].reset_index(drop=True) for rows in self.spans]
        if self.per is not None:
            for frame in frames:
                bases = frame["zone"].map(self.bases).astype(float)
                frame["rate"] = self.per * frame["count"] / bases
        return frames

    def tables(self) -> dict[str, Table]:
        """Give the long `sheet`, the `overview` of the groups, and the `zones` if there are any."""
        long = pd.concat(self.frames).sort_index(kind="stable").reset_index(drop=True)
        text_types = dict.fromkeys([*KEYS, "span", "verdict"], "str")
        long = long.drop(columns="base_verdict").astype(text_types)
        tables = {"sheet": Table(long, units=_UNITS), "overview": self._overview()}
        return tables | ({"zones": self._zones()} if (long["zone"] != ALL).any() else {})

    def _side_by_side(self, columns: dict[str, str]) -> pd.DataFrame:
        """Put the spans' figures in one row. `columns` names other sources for some of them."""
        wide = self.frames[0][KEYS].astype("str")
        for rows, frame in zip(self.spans, self.frames, strict=True):
            for name in ("count", "before", "two_years_before", "verdict", "rate"):
                if columns.get(name, name) in frame:
                    wide[wide_column(rows.span, name)] = frame[columns.get(name, name)]
        return wide

    def _overview(self) -> Table:
        """Tabulate each zone's total, groups and subgroups. The report shows the whole area's."""
        wide = self._side_by_side({})
        is_total, is_part = wide["group"] == ALL, wide["subgroup"] != ALL
        wide.insert(len(KEYS), "level", np.where(is_total, 0, 1 + is_part))
        wide.insert(len(KEYS), "name", wide["subgroup"].where(is_part, wide["group"]))
        # A group's only subgroup would repeat its figures.
        parts = is_part.groupby([wide["zone"], wide["group"]]).transform("sum")
        wide = wide[~is_part | (parts > 1)]
        if self.weight is not None:
            wide = self._with_weight_rows(wide, sentence_case(self.weight))
        title = say("Events[ {filters}] against a year earlier", filters=self.filters)
        if all(frame["before"].isna().all() for frame in self.frames):
            title = say("Events[ {filters}]", filters=self.filters)
        table = self._table(wide, title, "name", sentence_case(self.by[-1]) if self.by else "")
        if self.weight is not None:
            row = Name(sentence_case(self.weight))
            table = _with_note(table, say("{row} is a sum, and never marked.", row=row))
        return replace(table, where={"zone": ALL}, level="level", zone_column="zone", leads=True)

    def _with_weight_rows(self, wide: pd.DataFrame, name: str) -> pd.DataFrame:
        """End each zone's rows with the sum of its weights, which is never marked."""
        sources = {"count": "weight", "before": "weight_before", "two_years_before": "", "rate": ""}
        sums = self._side_by_side(sources)
        sums = sums[sums["group"] == ALL].assign(name=name, level=1)
        verdicts = [wide_column(rows.span, "verdict") for rows in self.spans]
        sums[verdicts] = sums[verdicts].where(sums[verdicts] == Verdict.NOT_COMPARABLE, "")
        ends = wide.index.to_series().groupby(wide["zone"]).max()
        return pd.concat([wide, sums.set_axis(sums["zone"].map(ends) + 0.5)]).sort_index()

    def _zones(self) -> Table:
        """Tabulate the zones' totals. Of many, the report lists the marked and the busiest."""
        wide = self._side_by_side({})
        wide = wide[wide["group"] == ALL].drop(columns=KEYS[1:])
        wide.insert(1, "level", (wide["zone"] != ALL).astype(np.int64))
        marked = wide[[wide_column(rows.span, "verdict") for rows in self.spans]].isin(CHANGED)
        few, last = len(wide) - 1 <= self.top, self.spans[-1]
        busiest = wide[wide_column(last.span, "count")].rank(method="first", ascending=False)
        listed = few | marked.any(axis=1) | (busiest <= min(_BUSIEST, self.top) + 1)
        wide["listed"] = listed.astype(np.int64)
        title = say("Events[ {filters}] by zone", filters=self.filters)
        table = self._table(wide, title, "zone", say("Zone"))
        if self.per is not None:
            rate = wide_column(last.span, "rate")
            headings = table.headings | {rate: say("Per {per}", per=Number(self.per))}
            groups = table.groups | {rate: last.span.heading(last.now)}
            table = replace(table, headings=headings, groups=groups)
        if not few:
            n = Number(len(wide) - 1)
            note = say("Of {n} zones, these are the busiest and any marked ones.", n=n)
            table = _with_note(table, note)
        return replace(table, where={"listed": 1}, level="level")

    def _table(self, wide: pd.DataFrame, title: str, first: str, heading: str) -> Table:
        """Head the spans' columns and add their changes. The column `first` names the rows."""
        groups: dict[str, str] = {}
        headings, changes = {first: heading}, {}
        for rows in self.spans:
            column = partial(wide_column, rows.span)
            count, before, verdict = column("count"), column("before"), column("verdict")
            own: dict[str, str] = {count: say("Now")}
            if wide[before].notna().any():
                own |= {before: say("Last year"), column("change"): say("Change")}
                changes[column("change")] = Change(count, before, verdict)
            earliest = column("two_years_before")
            if rows is self.spans[-1] and wide[earliest].notna().any():
                own[column("two_year_change")] = say("On 2 years ago")
                changes[column("two_year_change")] = Change(count, earliest, verdict, marked=False)
            headings |= own
            groups |= dict.fromkeys(own, rows.span.heading(rows.now))
        start = next((r.now.start for r in self.spans if str(r.span) == "year_to_date"), None)
        has_untested = any(not change.marked for change in changes.values())
        note = say(
            "Up to {last}.[ The year starts on {start}.][ {untested}]",
            untested=say("The change on 2 years ago is never marked.") if has_untested else None,
            last=(self.spans[0].now.stop - timedelta(days=1)).date(),
            start=start.date() if start and (start.month, start.day) != (1, 1) else None,
        )
        frame = wide.reset_index(drop=True)
        return Table(
            frame, title, {}, headings, top=len(frame), note=note, groups=groups, changes=changes
        )


def _with_note(table: Table, note: str) -> Table:
    return replace(table, note=say("{notes}", notes=Listed([table.note, note], "space")))


def wide_column(span: Span, name: str) -> str:
    """Name the column that has one span's figure, such as count_7_days."""
    return f"{name}_{str(span).replace(' ', '_')}"
