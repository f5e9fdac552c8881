"""The `trend` routine."""

from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd
from dateutil.relativedelta import relativedelta
from pydantic import Field

from ..inference.expected_counts import FEWEST_PERIODS, expected_band
from ..inference.record import History, Record, WholeDays
from ..model.contract import Output, Parameters, Routine
from ..model.errors import TooFewError
from ..model.periods import MONTHS, Period, day_label
from ..model.phrases import counted, listed, number, percent
from ..model.results import Lines, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study

_YEARS_CHARTED = 4


class TrendParameters(Parameters):
    """Which events to count, and in what steps."""

    points: History
    every: Literal["month", "week"] = Field(default="month", description="Weeks start on Monday.")
    until: WholeDays | None = Field(default=None, description="End with this month or day.")
    years: int = Field(default=10, ge=1, le=100, description="Go back at most this far.")
    significance: float = Field(
        default=0.05, gt=0, lt=1, description="The share outside the band by chance."
    )


def trend(parameters: TrendParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Count events by month or week, and flag the counts that the past did not foretell.

    Each count is set against a band worked out from up to three years before it, which allows for
    the length of the period, the season, a steady drift and the usual swings. By chance alone,
    about one count in twenty falls outside a 95% band (after Farrington et al. 1996).
    """
    warnings: list[str] = []
    record = Record.of(parameters.points, warnings)
    periods = _periods(record, parameters)
    frame = _counted(periods, record, parameters)
    names = [
        p.label if parameters.every == "month" else f"the week of {day_label(p.start)}"
        for p in periods
    ]
    if not frame["days"].iloc[-1]:
        warnings.append(record.shortfall(periods[-1]))
    if partial := np.flatnonzero((frame["complete"] == 0) & (frame["days"] > 0)).tolist():
        warnings.append(
            f"The data covers only part of {listed((names[row] for row in partial), most=3)}; "
            "the band is for the days covered."
        )
    last = frame.iloc[-1]
    flagged = np.flatnonzero(frame["flag"] != "")
    findings = [_latest(last, names[-1])] if last["days"] else []
    if judged := int(frame["expected"].notna().sum()):
        latest = [f"{names[row]} ({frame['flag'][row]})" for row in flagged[::-1]]
        findings.append(
            f"Of {counted(judged, parameters.every)} with a band, {len(flagged) or 'none'} "
            "fell outside it" + (f": {listed(latest, most=3)}." if latest else ".")
        )
    else:
        warnings.append(f"An expected range takes {FEWEST_PERIODS} complete earlier periods.")
    seasons = _seasons(frame, periods, parameters.every)
    years = {year: year for year in seasons.columns[:0:-1][:_YEARS_CHARTED]}
    per, band = (
        f"Events per {parameters.every}",
        f"Expected ({percent(1 - parameters.significance)})",
    )
    charts = {
        "series": Lines(
            per,
            "series",
            "start",
            {"count": "Events"},
            per,
            band=("low", "high", band),
            flags="flag",
        )
    }
    if len(years) > 1:
        charts["seasons"] = Lines(
            "Each year through its seasons", "seasons", parameters.every, years, per
        )
    return Result(
        values={
            "n": Value(int(frame["count"].sum()), "events"),
            **{
                name: Value(None if np.isnan(last[column]) else float(last[column]), "events")
                for name, column in zip(
                    ("latest", "expected", "low", "high"),
                    ("count", "expected", "low", "high"),
                    strict=True,
                )
            },
            "outliers": Value(len(flagged)),
        },
        tables={"series": Table(frame), "seasons": Table(seasons)},
        charts={**charts},
        basis=record.basis(periods),
        findings=findings,
        warnings=warnings,
    )


def _periods(record: Record, parameters: TrendParameters) -> list[Period]:
    first, last = record.span
    last = last if parameters.until is None else parameters.until.stop - timedelta(days=1)
    if last < first:
        raise TooFewError("The data starts after the end of the series.")
    first = max(first, last - relativedelta(years=parameters.years, days=-1))
    if parameters.every == "month":
        start, step = first.replace(day=1), relativedelta(months=1)
    else:
        start, step = first - timedelta(days=first.weekday()), relativedelta(weeks=1)
    periods = []
    # A week that runs past the month of a report is left for the next report.
    while (start <= last) if parameters.until is None else (start + step <= parameters.until.stop):
        periods.append(Period(start, start := start + step))
    if not periods:
        raise TooFewError(f"No whole {parameters.every} ends by then.")
    return periods


def _counted(periods: list[Period], record: Record, parameters: TrendParameters) -> pd.DataFrame:
    days = np.array([record.days(period) for period in periods], dtype=np.float64)
    counts = np.array([record.within(period).sum() for period in periods], dtype=np.float64)
    whole = np.array([record.is_whole(period) for period in periods])
    middles = np.array([(p.start.toordinal() + p.stop.toordinal()) / 2 for p in periods])
    bands = np.full((len(periods), 3), np.nan)
    for row in np.flatnonzero(days):
        past = np.flatnonzero(whole[:row])
        band = expected_band(
            middles[past],
            days[past],
            counts[past],
            middles[row],
            days[row],
            parameters.significance,
        )
        bands[row] = band or np.nan
    counts[days == 0] = np.nan
    expected, low, high = bands.T
    return pd.DataFrame(
        {
            "start": pd.Series(
                [period.start.date().isoformat() for period in periods], dtype="str"
            ),
            "days": days.astype(np.int64),
            "complete": whole.astype(np.int64),
            "count": counts,
            "expected": expected,
            "low": low,
            "high": high,
            "flag": np.select([counts > high, counts < low], ["high", "low"], ""),
        }
    )


def _seasons(frame: pd.DataFrame, periods: list[Period], every: str) -> pd.DataFrame:
    places = [
        (p.start.year, p.start.month) if every == "month" else p.start.isocalendar()[:2]
        for p in periods
    ]
    labels = [month[:3] for month in MONTHS] if every == "month" else list(range(1, 54))
    years = {str(year): np.full(len(labels), np.nan) for year, _ in places}
    for (year, place), count, whole in zip(places, frame["count"], frame["complete"], strict=True):
        years[str(year)][place - 1] = count if whole else np.nan
    return pd.DataFrame({every: labels, **years})


def _latest(row: pd.Series, name: str) -> str:
    had = f"{name[0].upper()}{name[1:]} had {counted(row['count'], 'event')}"
    had += "" if row["complete"] else f" in its {counted(row['days'], 'day')} of data"
    if np.isnan(row["expected"]):
        return f"{had}."
    where = {"high": "above", "low": "below", "": "within"}[row["flag"]]
    return f"{had}, {where} the expected {number(row['low'])} to {number(row['high'])}."


TREND = Routine(
    trend,
    outputs=(
        Output("value", "n", "Events in the series."),
        Output("value", "latest", "Those in its last period."),
        Output("value", "expected", "The number expected then."),
        Output("value", "low", "The least that chance explains."),
        Output("value", "high", "The most."),
        Output("value", "outliers", "Periods outside their band."),
        Output(
            "table",
            "series",
            "Each period's `start`, `days` of data, `complete`, `count`, `expected`, `low`, "
            "`high` and `flag`.",
        ),
        Output(
            "table",
            "seasons",
            "The complete counts by `month` or `week`, with a column for each year.",
        ),
    ),
)
