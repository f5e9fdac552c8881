"""The `compare_periods` routine."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, ValidationInfo, field_validator, model_validator

from ...inference.history import Groups
from ...inference.record import History, Record, WholeDays
from ...inference.significance import P_VALUE
from ...model.arrays import Flags, Floats
from ...model.contract.claims import Claim, Kind, Scope, Subject
from ...model.contract.disclosure import GROUPS_WITHHELD, Limits, Publish, blanked, with_hidden
from ...model.contract.fields import OneOrMany, PointColumn, ZonesField
from ...model.contract.results import (
    ALL,
    CHANGE,
    CHANGED,
    WITHHELD,
    Change,
    Classes,
    Headline,
    Map,
    Result,
    Table,
    Value,
    Verdict,
    is_marked,
)
from ...model.contract.routine import Output, Parameters, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.locations import sum_by
from ...model.data.rows import Layer
from ...model.data.study import Study
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Cell, Count, Listed, Name, Number, Share, names
from ...model.text.messages import Message, say
from ...model.text.periods import Period
from ...model.text.phrases import sentence_case
from .comparisons import Compared, Comparer, Comparison, derivable_counts, spans_of
from .count_claims import (
    ComparisonClaims,
    coverage_doubts,
    dispersion_caveat,
    plain_change,
    rounded_rise,
    total_count,
    unplaced_doubt,
)
from .grouping import by_column, by_zones, listing, weights_of, without_place
from .spans import YearStart, YearStartField

_COMPARISONS: list[Comparison] = ["previous", "last_year", "year_to_date", "usual"]
_FIGURES = [f"{name}{part}" for name in _COMPARISONS for part in ("", "_change", "_p")]
_TO_DATE = ("this_year_to_date", "last_year_to_date")
_PUBLIC_COLUMNS = (
    *("group", "count", "before", "difference", "days", "days_before", "change", "low", "high"),
    *("dispersion", "p", "p_adjusted", "verdict", "rank"),
)
# Two years to date are compared only if one has at least this share of the other's days.
_LEAST_COVERAGE = 0.9


class ComparePeriodsParameters(Parameters):
    """A period, what to compare it with, and how to divide the events."""

    points: History
    period: WholeDays = Field(description="The period to report on.")
    against: OneOrMany[Comparison] = Field(
        default=_COMPARISONS[:3],
        min_length=1,
        description="The period before; the same a year earlier; the year so far against last "
        "year's; `usual`, [what the last twelve months lead one to expect](methods.md#change).",
    )
    by: PointColumn | None = Field(default=None, description="Also compare each category.")
    zones: ZonesField | None = Field(default=None, description="Or each of these polygons.")
    year_start: YearStartField = YearStart()
    weight: PointColumn | None = Field(
        default=None, description="Also add up this column, such as harm. Only counts are tested."
    )
    significance: float = Field(
        default=0.05, gt=0, lt=1, description="The level, after correction."
    )
    top: int = Field(default=10, ge=1, description="How many groups the report lists.")
    align: Literal["dates", "weeks"] | None = Field(
        default=None,
        validate_default=True,
        description="For `last_year`: the same dates, or the same weekdays 52 weeks earlier. By "
        "default `weeks` only if the period's `length` is in weeks.",
    )

    @field_validator("align")
    @classmethod
    def _align_as_asked(cls, align: str | None, info: ValidationInfo) -> str:
        period = info.data.get("period")
        return align or ("weeks" if period is not None and period.in_weeks else "dates")

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if self.by is not None and self.zones is not None:
            raise DataError("There is both by and zones.", "Use a step for each.", key="zones")
        return self


@dataclass(frozen=True, eq=False)
class _Changes:
    """The groups, and each comparison that the data allows, by its name."""

    groups: Groups
    comparisons: dict[Comparison, Compared]

    @classmethod
    def of(cls, parameters: ComparePeriodsParameters, warnings: list[str]) -> Self:
        record, period = Record.of(parameters.points, warnings), parameters.period
        if not (record.days(period) or record.within(period).any()):
            raise TooFewError(record.shortfall(period))
        groups = _groups(record, parameters, warnings)
        weights = weights_of(record, parameters.weight, warnings)
        unplaced = None if parameters.zones is None else without_place(groups)
        comparisons = {}
        for name in dict.fromkeys(parameters.against):
            now, before = spans_of(name, period, parameters.align, parameters.year_start)
            # A share of a year stands though some of its days are missing.
            spans = (now,) if name == "usual" else (now, before)
            warnings += [text for span in spans for text in record.caveats(span)]
            days = (record.days(now), record.days(before))
            if not min(days):
                continue
            if name == "year_to_date" and min(days) < _LEAST_COVERAGE * max(days):
                skipped = say("The years to date are not compared, since they cover other seasons.")
                warnings.append(skipped)
                continue
            comparer = Comparer.of(groups, now, parameters.significance, unplaced)
            found = comparer.with_usual(before) if name == "usual" else comparer.with_period(before)
            if found is None:
                continue
            if weights is not None and name != "usual":
                found = _with_weights(found, groups, weights)
            comparisons[name] = found
            warnings += found.warnings + _vanished_warnings(found.frame, parameters)
        if "usual" in parameters.against and "usual" not in comparisons:
            warnings.append(say("There is too little history to say what is usual."))
        return cls(groups, comparisons)


def compare_periods(
    parameters: ComparePeriodsParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Compare a period's events with earlier ones, and say which changes are more than chance.

    Changes are in events per day, so that a longer month is no rise. Each is tested exactly, and
    held to a higher bar if the history shows that counts swing more than pure chance would make
    them, apart from their season and drift. Among many groups some stand out by luck, so their
    tests are corrected for that.
    """
    warnings: list[str] = []
    return _result(_Changes.of(parameters, warnings), parameters, warnings)


def _groups(record: Record, parameters: ComparePeriodsParameters, warnings: list[str]) -> Groups:
    if parameters.by is not None:
        return by_column(record, parameters.by)
    if parameters.zones is not None:
        return by_zones(record, parameters.zones, warnings)
    return Groups(record, np.zeros(len(record.events), dtype=np.int64), [])


def _with_weights(compared: Compared, groups: Groups, weights: Floats) -> Compared:
    """Add the sums of the weights in both periods to a comparison."""
    sums, size = {}, len(groups.names)
    for name, period in (("weight", compared.now), ("weight_before", compared.before)):
        inside = groups.record.within(period)
        parts = sum_by(groups.codes[inside], weights[inside], max(size, 1))
        sums[name] = np.r_[parts.sum(), parts[:size]]
    return replace(compared, frame=compared.frame.assign(**sums))


def _result(changes: _Changes, parameters: ComparePeriodsParameters, warnings: list[str]) -> Result:
    """Give each comparison its values, table, headline and findings."""
    record, period = changes.groups.record, parameters.period
    n, whole = int(record.within(period).sum()), record.is_whole(period)
    values = {"n": Value(n, "events"), "complete": Value(int(whole))}
    values |= dict.fromkeys([*_FIGURES, *_TO_DATE], Value(None))
    label = say("Events[ {filters}] in {period}", filters=record.filters, period=period)
    headlines = [Headline(label, say("{n}", n=Count(n)), _how_complete(record, period))]
    findings: list[str] = [] if whole else [record.shortfall(period)]
    values |= _counts(record, parameters)
    tables: dict[str, Table] = {}
    for name, compared in changes.comparisons.items():
        total = compared.frame.iloc[0]
        change = None if np.isnan(total["change"]) else float(total["change"])
        values[f"{name}_change"] = Value(change, CHANGE)
        values[f"{name}_p"] = Value(None if np.isnan(total["p"]) else float(total["p"]), P_VALUE)
        tables[name] = _table(name, compared, changes.groups, parameters)
        if name == "usual" and not np.isnan(total["before"]):
            values[name] = Value(float(total["before"]), "events")
        headlines += [] if np.isnan(total["before"]) else [_headline(name, compared, record)]
        findings += _findings(name, compared, by_zone=parameters.zones is not None)
    if not tables and record.days(period):
        findings.append(say("There is no earlier data to compare with."))
    spans = [span for found in changes.comparisons.values() for span in (found.now, found.before)]
    # A change against a stretch that may lack rows must not stand by itself.
    findings += dict.fromkeys(note for span in spans for note in record.coverage.thin_notes(span))
    result = Result(
        values=values,
        tables=tables,
        headlines=headlines,
        findings=findings,
        stories=_claims(changes, parameters),
        warnings=list(dict.fromkeys(warnings)),
        basis=record.basis([period, *spans]),
    )
    return result if parameters.zones is None else _with_map(result, parameters.zones)


def _counts(record: Record, parameters: ComparePeriodsParameters) -> dict[str, Value]:
    """Give the earlier periods' counts, also where they are not fit to be compared."""

    def count(period: Period) -> Value:
        rows = int(record.within(period).sum())
        return Value(rows, "events") if rows or record.days(period) else Value(None)

    values: dict[str, Value] = {}
    for name in (name for name in parameters.against if name != "usual"):
        now, before = spans_of(name, parameters.period, parameters.align, parameters.year_start)
        values[name] = count(before)
        if name == "year_to_date":
            values |= {"this_year_to_date": count(now), "last_year_to_date": count(before)}
    return values


def _how_complete(record: Record, period: Period) -> str:
    """Give the note under the period's count, which is empty if the data covers all of it."""
    if record.is_whole(period):
        return ""
    if record.days(period) < record.coverage.days_observed(period):
        return say("Reports are still coming in")
    return say("Only {n:# day|# days} of data", n=Number(record.days(period)))


def _vanished_warnings(frame: pd.DataFrame, parameters: ComparePeriodsParameters) -> list[str]:
    """Warn of each group that fell to no events at all, as one does that was renamed."""
    gone = frame["group"][(frame["count"] == 0) & (frame["verdict"] == Verdict.DOWN)]
    kind = Cell if parameters.by else Name
    warnings = [say("{group} has no events at all.", group=kind(group)) for group in gone]
    return [warning.advised("Is a file missing, or a name changed?") for warning in warnings]


def _table(
    name: Comparison, compared: Compared, groups: Groups, parameters: ComparePeriodsParameters
) -> Table:
    """Give one comparison's table, with changes for the report and tests for the appendix."""
    title = say("Against {before}", before=compared.before)
    if name == "year_to_date":
        title = say("{now} against {before}", now=compared.now, before=compared.before)
    if name == "usual":
        title = say("Against the usual share")
    frame, named = compared.frame.drop(columns="base_verdict", errors="ignore"), {}
    if len(frame) > 1:
        named["group"] = sentence_case(parameters.by) if parameters.by else say("Zone")
    earlier = say("Usual") if name == "usual" else say("Before")
    headings: dict[str, str] = {"count": say("Now"), "before": earlier, "change": say("Change")}
    changes, over, note = {"change": Change("count", "before", "verdict")}, {}, ""
    if "weight" in frame and parameters.weight is not None:
        weighed = {"weight": say("Now"), "weight_before": earlier, "weight_change": say("Change")}
        headings |= weighed
        changes["weight_change"] = Change("weight", "weight_before")
        over = dict.fromkeys(weighed, sentence_case(parameters.weight))
    days = frame.iloc[0][["days", "days_before"]].tolist()
    if name != "usual" and days[0] != days[1]:
        note = say(
            "These are {now} days against {before}, and a mark allows for that.",
            now=Number(days[0]),
            before=Number(days[1]),
        )
    if name == "usual" and named:
        note = say(
            "The rows are set against their usual shares of the total, and that against its season."
        )
    if not _both_are_whole(name, compared, groups.record):
        # Plain counts of periods that the data covers unequally would read as a rise or a fall.
        headings["change"], changes = say("Change per day"), {}
        headings.pop("weight_change", None)
    details: dict[str, str] = {
        "change": say("Change") if name == "usual" else say("Daily average"),
        "low": say("95% from"),
        "high": say("to"),
        "p_adjusted": say("Corrected p") if named else say("p"),
    }
    units = dict.fromkeys(("change", "low", "high"), CHANGE) | {"p": P_VALUE, "p_adjusted": P_VALUE}
    return Table(
        frame,
        title,
        units,
        named | headings,
        "rank",
        parameters.top + 1,
        note=note,
        groups=over,
        changes=changes,
        details=named | details,
        zone_column=None if parameters.zones is None else "group",
        listing={"group": [ALL, *listing(groups, parameters.by)]},
    )


def _both_are_whole(name: Comparison, compared: Compared, record: Record) -> bool:
    """Say whether the data covers both periods whole, so that their plain counts compare."""
    return record.is_whole(compared.now) and (name == "usual" or record.is_whole(compared.before))


def _headline(name: Comparison, compared: Compared, record: Record) -> Headline:
    """Give a comparison's total for the top of the report, with a note on how it changed."""
    total = compared.frame.iloc[0]
    now, before = int(total["count"]), round(total["before"])
    moved = _movement(total) or say("within the usual swings")
    if _both_are_whole(name, compared, record) and is_marked(total["verdict"], now, before):
        moved = plain_change(now, before)
    label = say("Year to date") if name == "year_to_date" else say("{month!c}", month=compared.now)
    then = _then(name, compared)
    note = say("Against {before} {then}: {moved}", before=Count(before), then=then, moved=moved)
    return Headline(label, say("{n}", n=Count(now)), note)


def _then(name: Comparison, compared: Compared) -> Message:
    """Word the earlier period of a comparison, as in "a year earlier"."""
    phrases = {"year_to_date": say("a year earlier"), "usual": say("in a usual period")}
    return phrases.get(name, say("in {period}", period=compared.before))


def _claims(changes: _Changes, parameters: ComparePeriodsParameters) -> list[Claim]:
    """Give the period's count, the doubts about its data, and what each comparison found."""
    record, period = changes.groups.record, parameters.period
    claims = [total_count(record, period, say("in {period}", period=period))]
    claims += coverage_doubts(record, period)
    for name, compared in changes.comparisons.items():
        claims += coverage_doubts(record, period, compared.now, compared.before)
        if compared.doubt is not None:
            claims.append(unplaced_doubt(compared.doubt, compared.now))
        claims += _verdict_claims(name, compared, record, parameters.zones is not None)
    if not all(compared.known_dispersion for compared in changes.comparisons.values()):
        claims += dispersion_caveat(claims)
    return claims


def _verdict_claims(
    name: Comparison, compared: Compared, record: Record, by_zone: bool
) -> list[Claim]:
    """Claim one comparison's rises and falls, or that the total or the zones held steady."""
    total, groups = compared.frame.iloc[0], compared.frame[1:]
    if not _both_are_whole(name, compared, record):
        # The plain counts would mislead, so a note tells of the daily averages.
        if not compared.frame["verdict"].isin(CHANGED).any():
            return []
        finding = _findings(name, compared, by_zone)[0]
        text = say("[Events {filters}. ]{finding}", filters=record.filters, finding=finding)
        return [Claim(Kind.NOTE, Subject.of(Scope.TOTAL, record.filters), text, compared.now)]
    when = say("in {period}", period=compared.now)
    if name == "year_to_date":
        when = say("in the year to date")
    maker = ComparisonClaims(compared.now, when, _then(name, compared), record.filters)
    claim_of = maker.change_of_share if name == "usual" else maker.change
    claims, changed = [], groups[groups["verdict"].isin(CHANGED)]
    for _, row in changed.iterrows():
        group, zone = (None, row["group"]) if by_zone else (row["group"], None)
        claims += claim_of(row, group, zone)
    if by_zone and changed.empty and compared.doubt is None:
        claims.append(maker.steady_zones(compared.detectable_rise))
    if total["verdict"] in CHANGED:
        claims += maker.change(total, None, None)
    elif pd.notna(total["p"]):
        claims.append(maker.steady_total(total))
    return claims


def _findings(name: Comparison, compared: Compared, by_zone: bool) -> list[Message]:
    """Sum one comparison up in a sentence, and say if its earlier period was itself unusual."""
    if compared.doubt is not None:
        return [compared.doubt]
    total, groups = compared.frame.iloc[0], compared.frame.iloc[1:].sort_values("rank")

    def moved(verdict: str) -> Listed:
        rows = groups[groups["verdict"] == verdict].itertuples()
        said = (say("{group} ({size})", group=Name(r.group), size=_size(r.change)) for r in rows)
        return Listed(said, most=4)

    up, down = moved(Verdict.UP), moved(Verdict.DOWN)
    parts = [
        None if by_zone or (name == "usual" and len(groups)) else _movement(total),
        say("up in {groups}", groups=up) if up.items else None,
        say("down in {groups}", groups=down) if down.items else None,
    ]
    nothing = say("no change stands out")
    if by_zone:
        nothing = say(
            "no zone stands out[, but a typical one would have had to rise {rise} to show]",
            rise=rounded_rise(compared.detectable_rise),
        )
    changes = Listed([part for part in parts if part] or [nothing], "semicolon")
    if name == "usual" and len(groups):
        return [say("Against the usual share of the total: {changes}.", changes=changes)]
    if name == "usual":
        return [say("Against what is usual for the season: {changes}.", changes=changes)]
    if name == "year_to_date":
        return [say("Year to date: {changes}.", changes=changes)]
    said = say("Against {before}: {changes}.", before=compared.before, changes=changes)
    return [said, *_unusual_base(compared, by_zone)]


def _unusual_base(compared: Compared, by_zone: bool) -> list[Message]:
    """Say so where a change is partly a return to what is usual."""
    frame, notes = compared.frame.sort_values("rank"), []
    for base_verdict, verdict, how in (
        (Verdict.DOWN, Verdict.UP, say("quiet")),
        (Verdict.UP, Verdict.DOWN, say("busy")),
    ):
        rows = frame[frame["base_verdict"] == base_verdict]
        changed = rows["group"][(rows["verdict"] == verdict) & (rows["rank"] > 0)]
        overall = (rows["rank"] == 0).any() and not (by_zone and changed.empty)
        if overall or len(changed):
            note = say(
                "{before!c} was itself unusually {how}[ for {groups}].",
                before=compared.before,
                how=how,
                groups=None if overall else names(changed, most=4),
            )
            notes.append(note)
    return notes


def _movement(total: pd.Series) -> Message | None:
    """Word the change in the total's daily average, or give None if it is not significant."""
    if total["verdict"] == Verdict.NOT_SIGNIFICANT:
        return None
    if total["verdict"] == Verdict.UP:
        return say("the daily average is up {size}", size=_size(total["change"]))
    return say("the daily average is down {size}", size=_size(total["change"]))


def _size(change: float) -> Message | Share:
    return say("from none") if np.isnan(change) else Share(abs(change))


def _with_map(result: Result, zones: Layer) -> Result:
    """Add a layer of the zones' changes and verdicts, and a map of each comparison with any."""
    table, charts = pd.DataFrame({"zone": zones.shown_names()}), {}
    for name, compared in result.tables.items():
        rows = compared.frame.iloc[1 : len(zones) + 1].reset_index(drop=True)
        table[f"{name}_change"], table[name] = rows["change"], rows["verdict"]
        if WITHHELD in rows:
            table[WITHHELD] = rows[WITHHELD]
        if rows["verdict"].isin(CHANGED).any():
            title = say("{comparison}: changes beyond chance", comparison=compared.title)
            charts[name] = Map(title, (Classes("zones", name, {Verdict.UP: 1, Verdict.DOWN: -1}),))
    layer = Layer(geometry=zones.geometry, table=table, label="zone")
    return replace(result, layers={"zones": layer}, charts={**charts})


def _for_the_public(
    result: Result, parameters: ComparePeriodsParameters, study: Study, limits: Limits
) -> Result | None:
    """Make the result again without the rows and comparisons that give small counts away."""
    if parameters.zones is not None and limits.too_fine(parameters.zones):
        return None
    # A sum of weights can give away the few events that have a rare one.
    changes = _Changes.of(parameters.model_copy(update={"weight": None}), [])
    groups, kept = changes.groups, dict(changes.comparisons)
    # The year to date overlaps the other periods, so it is the first to go.
    while limits.small((counts := _derivable(groups, parameters.period, kept))[:, 0]).any():
        if not kept:
            return None
        del kept[max(kept, key=_COMPARISONS.index)]
    # The tables share counts, so a row is hidden in all of them.
    hidden = limits.hidden_rows(*counts[:, 1:])
    absent = np.zeros_like(hidden)
    if parameters.by is not None:
        hidden |= limits.at_one_address(groups.record.points, groups.codes, parameters.points)
        # The names come from all dates, also from a single row of long ago.
        absent = counts[:, 1:].sum(axis=0) == 0
    shown = {
        name: replace(
            found,
            frame=_without(found.frame, hidden | absent, keep_names=not parameters.by),
            # It follows from the typical zone's count, which may be a hidden one.
            detectable_rise=None if hidden.any() else found.detectable_rise,
        )
        for name, found in kept.items()
    }
    warnings = list(result.warnings)
    if parameters.by and (hidden & ~absent).any():
        warnings.append(GROUPS_WITHHELD)
    public = _result(_Changes(groups, shown), parameters, warnings)
    for name in set(parameters.against) - kept.keys():
        public = with_hidden(public, name, f"{name}_change", f"{name}_p")
        public = with_hidden(public, *_TO_DATE) if name == "year_to_date" else public
    # Sentences that passed over a hidden change, or a hidden comparison, would mislead.
    hidden_verdicts = [found.frame["verdict"][1:][hidden] for found in kept.values()]
    passed_over = any(verdicts.isin(CHANGED).any() for verdicts in hidden_verdicts)
    if passed_over or (changes.comparisons and not kept):
        return replace(public, findings=[], stories=[])
    return public


def _derivable(groups: Groups, period: Period, comparisons: dict[Comparison, Compared]) -> Floats:
    """Give the counts that a reader could work out from a period and its comparisons."""
    spans = (span for found in comparisons.values() for span in (found.now, found.before))
    return derivable_counts(groups, [period, *spans])


def _without(frame: pd.DataFrame, hidden: Flags, keep_names: bool) -> pd.DataFrame:
    """Withhold some groups' figures, or their whole rows, and close the gaps in the ranks."""
    if not hidden.any():
        return frame
    hidden = np.r_[False, hidden]
    # A corrected p-value can be a multiple of a hidden row's own.
    frame = frame.assign(p_adjusted=np.nan)
    if keep_names:
        frame = blanked(frame, hidden, frame.columns.difference(["group", "days", "days_before"]))
    else:
        frame = frame[~hidden]
    return frame.assign(rank=frame["rank"].rank() - 1)


COMPARE_PERIODS = Routine(
    compare_periods,
    outputs=(
        Output("value", "n", "Events in the period."),
        Output("value", "complete", "1 if the data covers all of it, else 0."),
        *(
            output
            for name in _COMPARISONS
            for output in (
                Output("value", name, "The count that it is compared with."),
                Output("value", f"{name}_change", "The change in events per day; 0.1 is 10% up."),
                Output("value", f"{name}_p", "Its two-sided p-value."),
            )
        ),
        Output("value", "this_year_to_date", "The count from `year_start` to the period's end."),
        Output("value", "last_year_to_date", "That of a year earlier; the same as `year_to_date`."),
        *(
            Output("table", name, "[A row for the total and each group](methods.md#change).")
            for name in _COMPARISONS
        ),
        Output("polygons", "zones", "Each `zone`'s verdicts and changes.", requires="zones"),
    ),
    public=Publish(
        values=("n", "complete", *_FIGURES, *_TO_DATE),
        tables=dict.fromkeys(_COMPARISONS, _PUBLIC_COLUMNS),
        layers={"zones": ("zone", *_COMPARISONS, *(f"{name}_change" for name in _COMPARISONS))},
        findings=True,
        rule=_for_the_public,
    ),
)
