"""The `compstat` routine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...inference.history import Groups
from ...inference.record import History, Record
from ...model.arrays import Flags
from ...model.contract.claims import Claim, Kind, Scope, Subject, most_pressing
from ...model.contract.disclosure import Limits, Publish
from ...model.contract.fields import OneOrMany, PointColumn, ZonesField
from ...model.contract.results import ALL, CHANGE, CHANGED, Result, Value, Verdict
from ...model.contract.routine import Output, Parameters, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.study import Study
from ...model.errors import DataError, TooFewError
from ...model.text.messages import say
from ...model.text.periods import WEEKDAYS, Period
from ...prepare.aggregate import Rate
from ..counts.comparisons import derivable_counts
from ..counts.count_claims import (
    ComparisonClaims,
    coverage_doubts,
    dispersion_caveat,
    total_count,
    unplaced_doubt,
)
from ..counts.grouping import by_column, by_zones, in_order, weights_of
from ..counts.spans import LAST_MONTH, LAST_WEEK, Span, Until, YearStart, YearStartField
from .rows import KEYS, Breakdown, SpanRows
from .tables import SheetLayout, wide_column

_WEEKLY = ("7 days", "28 days", "year_to_date")
_MONTHLY = ("month", "year_to_date")
_MOST_ROWS = 200_000
_FINDINGS = 5
_PUBLIC = (*KEYS, "span", "count", "before", "change", "low", "high", "p", "verdict", "rate")
# A public sheet has these columns with nothing in them, since they could give small counts away.
_LEFT_EMPTY = ("two_years_before", "p_adjusted", "weight", "weight_before")


class CompstatParameters(Parameters):
    """The last day, the spans that end with it, and how to divide the events."""

    points: History
    until: Until | None = Field(
        default=None,
        description="A day, a month, `last complete month` or `last complete week`. The last is "
        "the default, unless events have only a month.",
    )
    spans: OneOrMany[Span] | None = Field(
        default=None,
        min_length=1,
        max_length=4,
        description="Durations, `month` and `year_to_date`. By default the last two for a month, "
        "and else 7 days, 28 days and the year to date.",
    )
    by: OneOrMany[PointColumn] = Field(
        default=[], max_length=2, description="A column of groups, and one of their subgroups."
    )
    zones: ZonesField | None = Field(default=None, description="Also count in these polygons.")
    zone_column: PointColumn | None = Field(
        default=None, description="Or by this column of zone names, as the records system has them."
    )
    year_start: YearStartField = YearStart()
    week_start: Literal[
        "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"
    ] = Field(default="Monday", description="For `last complete week`.")
    weight: PointColumn | None = Field(
        default=None, description="A column to add up, such as harm."
    )
    rate: Rate | None = Field(
        default=None,
        description="Divide by a column of the zones: `{column: population, per: 1000}`.",
    )
    significance: float = Field(
        default=0.05, gt=0, lt=1, description="The level of a mark, after correction."
    )
    top: int = Field(
        default=25, ge=1, description="Of more zones, the report lists the marked and the busiest."
    )

    @model_validator(mode="after")
    def _check_zones(self) -> Self:
        if self.zones is not None and self.zone_column is not None:
            raise DataError("There is both zones and zone_column.", "Keep one.", key="zone_column")
        if self.rate is not None and self.zones is None:
            cause = "A rate needs the zones that have its column."
            raise DataError(cause, "Add zones.", key="rate")
        return self


@dataclass(frozen=True, eq=False)
class _Sheet:
    """The counts and tests of every span. `columns` divide the events as `by` does."""

    record: Record
    zones: Groups | None
    columns: list[Groups]
    breakdowns: list[Breakdown]
    spans: list[SpanRows]

    @classmethod
    def of(cls, parameters: CompstatParameters, warnings: list[str]) -> Self:
        record = Record.of(parameters.points, warnings)
        until = parameters.until or (LAST_MONTH if record.by_month_only else LAST_WEEK)
        stop = until.stop(record, WEEKDAYS.index(parameters.week_start))
        spans = parameters.spans or map(Span, _MONTHLY if until.is_month else _WEEKLY)
        spans = list(dict.fromkeys(spans))
        periods = [span.period(stop, parameters.year_start) for span in spans]
        for period in periods:
            if not (record.days(period) or record.within(period).any()):
                raise TooFewError(record.shortfall(period))
        zones = None
        if parameters.zones is not None:
            zones = in_order(by_zones(record, parameters.zones, warnings), None)
        elif (column := parameters.zone_column) is not None:
            zones = in_order(by_column(record, column), column)
        columns = [in_order(by_column(record, name), name) for name in parameters.by]
        _check_parts(zones, columns)
        breakdowns = list(Breakdown.every(zones, columns, record))
        weights = weights_of(record, parameters.weight, warnings)
        year_start, level = parameters.year_start, parameters.significance
        rows = [SpanRows.of(span, stop, year_start, breakdowns, weights, level) for span in spans]
        for of_span in rows:
            warnings += of_span.warnings(record, [other.before for other in rows])
        return cls(record, zones, columns, breakdowns, rows)


def _check_parts(zones: Groups | None, columns: list[Groups]) -> None:
    """Refuse a zone or group that is named as the totals are, and a sheet that is too long."""
    parts = [groups for groups in (zones, *columns) if groups is not None]
    if any(ALL in groups.names for groups in parts):
        fix = "Leave out the file's own totals with where: on the input, or rename it."
        raise DataError(f"A zone or group is called '{ALL}', as the totals are.", fix)
    kinds = max((len(groups.names) for groups in columns), default=1)
    if (rows := kinds * (1 if zones is None else len(zones.names))) > _MOST_ROWS:
        fix = "Use columns with fewer values; derive on the input can group them."
        raise DataError(f"This sheet would have over {rows:,} rows.", fix, key="by")


def compstat(parameters: CompstatParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Make a CompStat sheet: the latest weeks, month and year against the same dates last year.

    Counts and changes are plain ones. A change is marked only if it is more than the usual swings
    of such counts, allowing for the number of groups or zones. Where the data covers the two
    periods unequally, the change is left empty.
    """
    warnings: list[str] = []
    return _result(_Sheet.of(parameters, warnings), parameters, warnings)


def _result(sheet: _Sheet, parameters: CompstatParameters, warnings: list[str]) -> Result:
    """Lay the sheet out as tables, with the main span's total as the values."""
    record, main = sheet.record, _main_span(sheet.spans)
    total, claims = main.frame.iloc[0], _claims(sheet)
    named = (sheet.zones, *sheet.columns)
    layout = SheetLayout(
        sheet.spans,
        {key: groups.names for key, groups in zip(KEYS, named, strict=False) if groups},
        record.filters,
        parameters.by,
        parameters.weight,
        _rate_bases(parameters),
        None if parameters.rate is None else parameters.rate.per,
        parameters.top,
    )
    last_day = (main.now.stop - timedelta(days=1)).date()
    marked = sum(int(rows.frame["verdict"].isin(CHANGED).sum()) for rows in sheet.spans)
    return Result(
        values={
            "until": Value(say("{day}", day=last_day)),
            "period": Value(say("{period}", period=main.now)),
            "n": Value(int(total["count"]), "events"),
            "before": Value(None if pd.isna(total["before"]) else int(total["before"]), "events"),
            "change": Value(None if pd.isna(total["change"]) else float(total["change"]), CHANGE),
            "marked": Value(marked),
        },
        tables=layout.tables(),
        findings=[claim.text for claim in _leading(claims)],
        stories=claims,
        warnings=list(dict.fromkeys(warnings)),
        basis=record.basis([period for rows in sheet.spans for period in (rows.now, rows.before)]),
        chosen={"until": str(last_day), "spans": [str(rows.span) for rows in sheet.spans]},
    )


def _main_span(spans: list[SpanRows]) -> SpanRows:
    """Give the span whose length is nearest to a month, and the year to date only if alone."""
    others = [rows for rows in spans if str(rows.span) != "year_to_date"] or spans
    return min(others, key=lambda rows: abs((rows.now.stop - rows.now.start).days - 30))


def _rate_bases(parameters: CompstatParameters) -> dict[str, float]:
    """Give what a rate divides by, such as the population, for each zone and for the total."""
    if parameters.rate is None or parameters.zones is None:
        return {}
    amounts = pd.Series(parameters.zones.numbers(parameters.rate.column))
    bases = amounts.groupby(parameters.zones.shown_names()).sum(min_count=1)
    return {**bases[bases > 0].to_dict(), ALL: float(amounts.sum(skipna=False)) or np.nan}


def _claims(sheet: _Sheet) -> list[Claim]:
    """Give the main span's counts and doubts, each marked change, and what held steady."""
    record, main = sheet.record, _main_span(sheet.spans)
    maker = _claim_maker(main, record)
    claims = [total_count(record, main.now, maker.now)]
    claims += coverage_doubts(record, main.now, main.before)
    claims += [unplaced_doubt(rows.doubt, rows.now) for rows in (main, *sheet.spans) if rows.doubt]
    zone_totals = main.frame[(main.frame["zone"] != ALL) & (main.frame["group"] == ALL)]
    claims += [maker.zone_count(row) for _, row in zone_totals.iterrows()]
    for rows in sheet.spans:
        changes = _marked_changes(rows, record)
        claims += [replace(claim, on_main_span=rows is main) for claim in changes]
    if not all(rows.known_dispersion for rows in sheet.spans):
        claims += dispersion_caveat(claims)
    if not record.is_whole(main.before):
        base = record.widest_without_data(main.before, (rows.before for rows in sheet.spans))
        claims.append(Claim(Kind.CAVEAT, Subject(Scope.TOTAL), record.shortfall(base), base))
    if (total := main.frame.iloc[0])["verdict"] == Verdict.NOT_SIGNIFICANT:
        claims.append(maker.steady_total(total))
    in_zones = pd.concat([rows.frame["verdict"][rows.frame["zone"] != ALL] for rows in sheet.spans])
    were_tested = (zone_totals["verdict"] == Verdict.NOT_SIGNIFICANT).any()
    if were_tested and not in_zones.isin(CHANGED).any():
        claims.append(maker.steady_zones(main.detectable_rise))
    return claims


def _claim_maker(rows: SpanRows, record: Record) -> ComparisonClaims:
    when = rows.span.phrase(rows.now)
    return ComparisonClaims(rows.now, when, say("a year earlier"), record.filters)


def _marked_changes(rows: SpanRows, record: Record) -> Iterator[Claim]:
    """Yield a span's rises and falls. A subgroup that several groups have goes by both names."""
    frame, maker = rows.frame, _claim_maker(rows, record)
    groups_of = frame[frame["subgroup"] != ALL].groupby("subgroup")["group"].nunique()
    for _, row in frame[frame["verdict"].isin(CHANGED)].iterrows():
        group = next((row[key] for key in ("subgroup", "group") if row[key] != ALL), None)
        if groups_of.get(row["subgroup"], 1) > 1:
            group = f"{row['group']} ({row['subgroup']})"
        yield from maker.change(row, group, None if row["zone"] == ALL else row["zone"])


def _leading(claims: list[Claim]) -> list[Claim]:
    """Choose the claims that are the step's own findings: the first few, or else the count."""
    count, *others = most_pressing(claims)
    return [claim for claim in others if claim.kind is not Kind.COUNT][:_FINDINGS] or [count]


def _for_the_public(
    result: Result, parameters: CompstatParameters, study: Study, limits: Limits
) -> Result | None:
    """Make the sheet without the rows, and the shortest spans, that give small counts away."""
    sheet = _Sheet.of(parameters, [])
    spans = sorted(sheet.spans, key=lambda rows: rows.now.start)
    while limits.small(derivable_counts(sheet.breakdowns[0].groups, _periods(spans))[:, 0]).any():
        if not (spans := spans[:-1]):
            return None
    shown = _shown_rows(sheet, _periods(spans), parameters, limits)
    kept = [
        replace(rows, frame=_public_figures(rows.frame[shown]), detectable_rise=None)
        for rows in sheet.spans
        if rows in spans
    ]
    warnings = list(result.warnings)
    if not shown.all():
        warnings.append(say("Rows with few events are withheld, so those shown may not add up."))
    unweighted = parameters.model_copy(update={"weight": None})
    public = _result(replace(sheet, spans=kept), unweighted, warnings)
    if shown.all() and len(kept) == len(sheet.spans):
        return public
    # That nothing stands out might hold only of what is shown.
    quiet = (Kind.CAVEAT, Kind.STEADY)
    stories = [claim for claim in public.claims if claim.kind not in quiet]
    findings = [claim.text for claim in _leading(public.claims) if claim.kind not in quiet]
    return replace(public, stories=stories, findings=findings)


def _public_figures(frame: pd.DataFrame) -> pd.DataFrame:
    """Empty every column that is not public, so that no table or sentence is made from it."""
    emptied = [name for name in frame if name not in (*_PUBLIC, "base_verdict")]
    return frame.assign(**dict.fromkeys([*emptied, *_LEFT_EMPTY], np.nan))


def _public_wide_columns(parameters: CompstatParameters) -> list[str]:
    """List the public columns of the tables that have the spans side by side."""
    spans = parameters.spans or map(Span, (*_WEEKLY, *_MONTHLY))
    figures = [wide_column(span, name) for span in spans for name in (*_PUBLIC, *_LEFT_EMPTY)]
    return [*KEYS, "name", "level", "listed", *figures]


def _periods(spans: list[SpanRows]) -> list[Period]:
    return [period for rows in spans for period in (rows.now, rows.before)]


def _shown_rows(
    sheet: _Sheet, periods: list[Period], parameters: CompstatParameters, limits: Limits
) -> Flags:
    """Mark the rows of a span that a public report may show.

    A plain list, of groups or of zones, loses its small rows. A finer block is shown whole or not
    at all, since a row left out of it would follow from the sums above it.
    """
    too_fine = parameters.zones is not None and limits.too_fine(parameters.zones)
    shown: list[Flags] = []
    incomplete: set[tuple[bool, int]] = set()
    for breakdown in sheet.breakdowns:
        by_zone, depth, keys = breakdown.by_zone, breakdown.depth, breakdown.keys
        counts = derivable_counts(breakdown.groups, periods)[:, 1:]
        # Names that come from the events' own cells can be addresses, or from a single row.
        from_cells = [["group", "subgroup"]] if depth else []
        from_cells += [["zone"]] if by_zone and parameters.zones is None else []
        hidden = limits.hidden_rows(*counts)
        if from_cells and not (by_zone and depth):
            codes = breakdown.groups.codes
            at_address = limits.at_one_address(sheet.record.points, codes, parameters.points)
            hidden |= np.resize(at_address, len(hidden))
        is_finer = depth > (0 if by_zone else 1)
        above_is_incomplete = incomplete & {(by_zone, depth - 1), (False, depth)}
        if (is_finer and (hidden.any() or above_is_incomplete)) or (by_zone and too_fine):
            hidden[:] = True
        if hidden.any():
            incomplete.add((by_zone, depth))
        for columns in from_cells:
            totals = keys.assign(total=counts.sum(axis=0)).groupby(columns)["total"]
            hidden |= totals.transform("sum").to_numpy() == 0
        shown.append(~hidden)
    return np.concatenate(shown)


COMPSTAT = Routine(
    compstat,
    outputs=(
        Output("value", "until", "The last day, in words."),
        Output("value", "period", "The span that is nearest to a month, in words."),
        Output("value", "n", "Its events."),
        Output("value", "before", "Those of a year earlier."),
        Output("value", "change", "The change; 0.1 is 10% up."),
        Output("value", "marked", "The changes on the whole sheet that are marked."),
        Output(
            "table",
            "sheet",
            "[A row for each zone, group, subgroup and span](methods.md#compstat).",
        ),
        Output("table", "overview", "The same with the spans side by side."),
        Output("table", "zones", "Its rows of the zones' totals, if there are zones."),
    ),
    public=Publish(
        values=("until", "period", "n", "before", "change"),
        tables={
            "sheet": (*_PUBLIC, *_LEFT_EMPTY),
            "overview": _public_wide_columns,
            "zones": _public_wide_columns,
        },
        findings=True,
        rule=_for_the_public,
    ),
)
