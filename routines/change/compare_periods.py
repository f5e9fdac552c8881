"""The `compare_periods` routine."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal, Self

import numpy as np
import pandas as pd
from dateutil.relativedelta import relativedelta
from pydantic import Field, model_validator

from ..inference.count_comparison import FEWEST_STEPS, RateRatio, dispersions
from ..inference.record import History, Record, WholeDays, earlier, in_whole_months, length_of
from ..inference.significance import P_VALUE, corrected
from ..model.arrays import Floats, Integers
from ..model.columns import categories
from ..model.contract import Output, Parameters, Routine
from ..model.data import Layer, Points
from ..model.errors import DataError, TooFewError
from ..model.fields import OneOrMany, PointColumn, ZonesField
from ..model.periods import Period
from ..model.phrases import BLANK, counted, listed, number, percent, sentence_case
from ..model.polygons import zone_of
from ..model.results import CHANGE, Classes, Headline, Map, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study

Comparison = Literal["previous", "last_year", "year_to_date"]

_COMPARISONS: list[Comparison] = ["previous", "last_year", "year_to_date"]
_HISTORY = 24
# Two years to date are compared only if one has at least this share of the other's days.
_ALIKE = 0.9
_YEAR = relativedelta(years=1)
_ALL, _CHANCE = "(all)", "not significant"


class ComparePeriodsParameters(Parameters):
    """A period, what to compare it with, and how to divide the events."""

    points: History
    period: WholeDays = Field(description="The period to report on.")
    against: OneOrMany[Comparison] = Field(
        default=_COMPARISONS,
        min_length=1,
        description="The period before; the same a year earlier; the year so far against last "
        "year's.",
    )
    by: PointColumn | None = Field(default=None, description="Also compare each category.")
    zones: ZonesField | None = Field(default=None, description="Or each of these polygons.")
    significance: float = Field(
        default=0.05, gt=0, lt=1, description="The level, after correction."
    )
    top: int = Field(default=10, ge=1, description="How many groups the report lists.")

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if self.by is not None and self.zones is not None:
            raise DataError("There is both by and zones.", "Use a step for each.", key="zones")
        return self


def compare_periods(
    parameters: ComparePeriodsParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Compare a period's events with earlier ones, and say which changes are more than chance.

    Changes are in events per day, so that a longer month is no rise. Each is tested exactly, and
    held to a higher bar if the history shows that counts swing more than pure chance would make
    them. Among many groups some stand out by luck, so their tests are corrected for that.
    """
    warnings: list[str] = []
    record, period = Record.of(parameters.points, warnings), parameters.period
    if not record.days(period):
        raise TooFewError(record.shortfall(period))
    codes, names = _groups(record.points, parameters)

    def counts(span: Period) -> Floats:
        inside = codes[record.within(span)]
        by_group = np.bincount(inside, minlength=len(names))[: len(names)]
        return np.array([len(inside), *by_group], dtype=np.float64)

    history = [earlier(period, length_of(period), steps) for steps in range(1, _HISTORY + 1)]
    days = np.array([record.days(span) if record.is_whole(span) else np.nan for span in history])
    swings = dispersions(np.array([counts(span) for span in history]), days)
    if swings is None:
        swings = np.ones(len(names) + 1)
        warnings.append(
            f"With under {FEWEST_STEPS + 1} earlier periods in a row, the usual swings are "
            "unknown, "
            "so a change stands out more easily than it should."
        )
    n = int(counts(period)[0])
    of_what = record.basis([period]).removesuffix(f" from {period.label}")
    note = "" if record.is_whole(period) else f"Only {counted(record.days(period), 'day')} of data"
    result = Result(
        values={"n": Value(n, "events"), "complete": Value(int(record.is_whole(period)))},
        headlines=[Headline(f"E{of_what[1:]} in {period.label}", number(n), note)],
        findings=[] if record.is_whole(period) else [record.shortfall(period)],
        warnings=warnings,
    )
    for name in _COMPARISONS:
        result.values.update({key: Value(None) for key in (name, f"{name}_change", f"{name}_p")})
    used = [period]
    for name in dict.fromkeys(parameters.against):
        now, before = _periods(name, period)
        warnings += [record.shortfall(span) for span in (now, before) if not record.is_whole(span)]
        exposures = (record.days(now), record.days(before))
        if name == "year_to_date" and 0 < min(exposures) < _ALIKE * max(exposures):
            warnings.append("The years to date are not compared, since they cover other seasons.")
        elif record.days(before):
            used += [now, before]
            frame = _compared(counts(now), counts(before), exposures, swings, names, parameters)
            gone = frame["group"][(frame["count"] == 0) & (frame["verdict"] == "down")]
            warnings += [
                f"{group} has no events at all. Is a file missing, or a name changed?"
                for group in gone
            ]
            _report(result, name, frame, now, before, parameters)
    if not result.tables:
        result.findings.append("There is no earlier data to compare with.")
    result = replace(result, basis=record.basis(used), warnings=list(dict.fromkeys(warnings)))
    return _with_map(result, parameters.zones) if parameters.zones is not None else result


def _groups(points: Points, parameters: ComparePeriodsParameters) -> tuple[Integers, list[str]]:
    if parameters.by is not None:
        codes, names = categories(points.column(parameters.by))
        return codes, [name or BLANK for name in names]
    if parameters.zones is None:
        return np.zeros(len(points), dtype=np.int64), []
    zone, names = zone_of(parameters.zones.geometry, points.xy), parameters.zones.names_or_numbers()
    return np.where(zone < 0, len(names), zone), names + ["(no zone)"] * bool((zone < 0).any())


def _periods(name: Comparison, period: Period) -> tuple[Period, Period]:
    if name == "previous":
        return period, earlier(period, length_of(period))
    if name == "last_year":
        # Weeks are compared weekday for weekday.
        weekly = not in_whole_months(period) and (period.stop - period.start).days % 7 == 0
        return period, earlier(period, relativedelta(weeks=52) if weekly else _YEAR)
    start = datetime((period.stop - timedelta(days=1)).year, 1, 1)
    return Period(start, period.stop), Period(start - _YEAR, period.stop - _YEAR)


def _compared(
    now: Floats,
    before: Floats,
    days: tuple[int, int],
    swings: Floats,
    names: list[str],
    parameters: ComparePeriodsParameters,
) -> pd.DataFrame:
    """The first row is the total, which is tested by itself."""
    test = RateRatio.of(now, before, days, swings)
    tested = np.where(now + before > 0, test.p, np.nan)
    adjusted = np.r_[test.p[0], corrected(tested[1:], "fdr")]
    direction = np.where(now / days[0] > before / days[1], "up", "down")
    order = np.lexsort((-now[1:], test.p[1:]))
    return pd.DataFrame(
        {
            "group": pd.Series([_ALL, *names], dtype="str"),
            "count": now.astype(np.int64),
            "before": before.astype(np.int64),
            "difference": (now - before).astype(np.int64),
            "days": days[0],
            "days_before": days[1],
            "change": test.ratio - 1,
            "low": test.low - 1,
            "high": test.high - 1,
            "dispersion": swings,
            "p": test.p,
            "p_adjusted": adjusted,
            "verdict": np.where(adjusted <= parameters.significance, direction, _CHANCE),
            "rank": np.r_[0, np.argsort(order) + 1],
        }
    )


def _report(
    result: Result,
    name: Comparison,
    frame: pd.DataFrame,
    now: Period,
    before: Period,
    parameters: ComparePeriodsParameters,
) -> None:
    total, groups = frame.iloc[0], frame.iloc[1:].sort_values("rank")
    against = f"against {before.label}"
    against = sentence_case(f"{now.label} {against}" if name == "year_to_date" else against)
    headings = {"group": sentence_case(parameters.by or "zone")} if len(groups) else {}
    headings |= {"count": "Now", "before": "Before", "change": "Daily average"}
    headings |= {
        "low": "95% from",
        "high": "to",
        "verdict": "After correction" if len(groups) else "Verdict",
    }
    units = dict.fromkeys(("change", "low", "high"), CHANGE) | {"p": P_VALUE, "p_adjusted": P_VALUE}
    result.tables[name] = Table(frame, against, units, headings, "rank", parameters.top + 1)
    change = None if np.isnan(total["change"]) else float(total["change"])
    result.values[name] = Value(int(total["before"]), "events")
    result.values[f"{name}_change"] = Value(change, CHANGE)
    result.values[f"{name}_p"] = Value(float(total["p"]), P_VALUE)

    steady = total["verdict"] == _CHANCE
    moved = "no change beyond chance" if steady else f"{total['verdict']} {_size(total['change'])}"
    moved = moved if steady else f"the daily average is {moved}"
    if name == "year_to_date":
        note = f"Against {number(total['before'])}, {moved}"
        result.headlines.append(Headline("Year to date", number(total["count"]), note))
    else:
        figure, note = number(total["before"]), f"Since then, {moved}"
        result.headlines.append(Headline(f"In {before.label}", figure, note))
    parts = [] if steady or parameters.zones is not None else [moved]
    for verdict in ("up", "down"):
        rows = groups[groups["verdict"] == verdict]
        said = [f"{row.group} ({_size(row.change)})" for row in rows.itertuples()]
        parts += [f"{verdict} in {listed(said, most=4)}"] if said else []
    text = "; ".join(parts) or f"no {'change' if parameters.zones is None else 'zone'} stands out"
    result.findings.append(f"{'Year to date' if name == 'year_to_date' else against}: {text}.")


def _size(change: float) -> str:
    return "from none" if np.isnan(change) else percent(abs(change))


def _with_map(result: Result, zones: Layer) -> Result:
    table, verdicts = pd.DataFrame({"zone": zones.names_or_numbers()}), []
    for name, compared in result.tables.items():
        rows = compared.frame.iloc[1 : len(zones) + 1].reset_index(drop=True)
        table[f"{name}_change"], table[name] = rows["change"], rows["verdict"]
        verdicts.append((name, compared.title, (rows["verdict"] != _CHANCE).any()))
    charts = {
        name: Map(
            f"{title}: changes beyond chance", (Classes("zones", name, {"up": 1, "down": -1}),)
        )
        for name, title, any_stands_out in verdicts
        if any_stands_out
    }
    layer = Layer(geometry=zones.geometry, table=table, label="zone")
    return replace(result, layers={"zones": layer}, charts={**charts})


COMPARE_PERIODS = Routine(
    compare_periods,
    outputs=(
        Output("value", "n", "Events in the period."),
        Output("value", "complete", "1 if the data covers all of it, else 0."),
        *(
            output
            for name in _COMPARISONS
            for output in (
                Output("value", name, "The earlier count of that comparison."),
                Output("value", f"{name}_change", "The change in events per day; 0.1 is 10% up."),
                Output("value", f"{name}_p", "Its two-sided p-value."),
            )
        ),
        *(
            Output("table", name, "[A row for the total and each group](methods.md#change).")
            for name in _COMPARISONS
        ),
        Output("polygons", "zones", "Each `zone`'s verdicts and changes.", requires="zones"),
    ),
)
