"""The `trend` routine."""

from dataclasses import replace
from datetime import MAXYEAR, timedelta
from enum import StrEnum
from typing import Literal

import numpy as np
import pandas as pd
from dateutil.relativedelta import relativedelta
from pydantic import Field

from ...inference.expected_counts import FEWEST_PERIODS, Forecast, model_near
from ...inference.history import middle_of
from ...inference.record import History, Record, WholeDays
from ...model.contract.claims import Claim, Kind, Scope, Subject
from ...model.contract.disclosure import Limits, Publish, blanked, with_hidden
from ...model.contract.results import CHANGE, Chart, Lines, Result, Table, Value
from ...model.contract.routine import Output, Parameters, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.study import Study
from ...model.errors import TooFewError
from ...model.text.arguments import Count, Listed, Number, Share
from ...model.text.messages import Message, say
from ...model.text.periods import MONTHS, Period
from .count_claims import total_count

_YEARS_CHARTED = 4
_STEPS = {"month": say("month"), "week": say("week")}
_MANY_STEPS = {"month": say("months"), "week": say("weeks")}
_BAND = ("expected", "low", "high")
_DRIFT = ("drift", "drift_low", "drift_high")


class _Flag(StrEnum):
    """Where a count lies against its expected range, in the words that the table holds."""

    HIGH = "high"
    LOW = "low"
    WITHIN = ""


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
    the length of the period, the season, a yearly peak, a steady drift and the usual swings. By
    chance alone, about one count in twenty falls outside a 95% band (after Farrington et al. 1996).
    """
    warnings: list[str] = []
    record = Record.of(parameters.points, warnings)
    periods = _periods(record, parameters)
    frame = _counted(periods, record, parameters)
    if not frame["days"].iloc[-1]:
        warnings.append(record.shortfall(periods[-1]))
    warnings += record.coverage.doubts(Period(periods[0].start, periods[-1].stop))
    result = replace(_result(frame, periods, parameters, warnings), basis=record.basis(periods))
    result = replace(result, stories=_claims(frame, periods[-1], record, parameters.every))
    return _with_drift(result, frame, periods, record, parameters)


def _claims(frame: pd.DataFrame, period: Period, record: Record, every: str) -> list[Claim]:
    """Give the latest month's count, and a rise or fall if the latest count is outside its band."""
    last = frame.iloc[-1]
    if not last["complete"]:
        return []
    when, claims = say("in the week of {day}", day=period.start), []
    if every == "month":
        when = say("in {period}", period=period)
        claims.append(total_count(record, period, when, _most_since(frame)))
    if last["flag"] != _Flag.WITHIN:
        is_high = last["flag"] == _Flag.HIGH
        text = say(
            "The count of events[ {filters}] {when} is {side} the {low} to {high} that the season "
            "and the trend lead one to expect.",
            filters=record.filters,
            when=when,
            side=say("above") if is_high else say("below"),
            low=Number(last["low"]),
            high=Number(last["high"]),
        )
        subject = Subject.of(Scope.SERIES, record.filters)
        claims.append(Claim(Kind.RISE if is_high else Kind.FALL, subject, text, period))
    return claims


def _most_since(frame: pd.DataFrame) -> Period | None:
    """Give the first of the latest run of complete months, if the last had the most of over 12.

    The run ends at a month that lacks data, since that could have had more.
    """
    run = frame[np.flatnonzero(frame["complete"] == 0).max(initial=-1) + 1 :]
    if len(run) > 12 and (run["count"][:-1] < run["count"].iloc[-1]).all():
        return Period.parse(run["start"].iloc[0][:7])
    return None


def _with_drift(
    result: Result,
    frame: pd.DataFrame,
    periods: list[Period],
    record: Record,
    parameters: TrendParameters,
) -> Result:
    """Add the change per year, and tell of it if it is significant and at least 1%.

    The band follows a drift, so a steady rise would otherwise pass in silence.
    """
    rows = np.flatnonzero([record.is_ordinary(period) for period in periods])
    middles = np.array([middle_of(period) for period in periods])
    days, counts = (frame[name].to_numpy(np.float64)[rows] for name in ("days", "count"))
    model = model_near(middles[rows], days, counts, middles[-1]) if counts.any() else None
    drift = None if model is None else model.drift(parameters.significance)
    if model is None or drift is None:
        return replace(result, values=result.values | dict.fromkeys(_DRIFT, Value(None, CHANGE)))
    change, low, high = drift
    values = {name: Value(amount, CHANGE) for name, amount in zip(_DRIFT, drift, strict=True)}
    findings, stories = list(result.findings), list(result.stories)
    if (low > 0 or high < 0) and abs(change) >= 0.01:
        span = Period(periods[rows[-len(model.fitted)]].start, periods[-1].stop)
        said = say(
            "Since {start}, events have been {moving} about {change} a year, and the expected "
            "range allows for that.",
            start=span.start.date(),
            moving=say("rising") if change > 0 else say("falling"),
            change=Share(abs(change), 0),
        )
        findings.insert(int(pd.notna(frame["count"].iloc[-1])), said)
        text = say(
            "Events[ {filters}] have been {moving} about {change} a year since {start}.",
            filters=record.filters,
            **said.arguments,
        )
        stories.append(Claim(Kind.TREND, Subject.of(Scope.SERIES, record.filters), text, span))
    return replace(result, values=result.values | values, findings=findings, stories=stories)


def _periods(record: Record, parameters: TrendParameters) -> list[Period]:
    """Give the months or weeks of the series, the earliest first."""
    first, last = record.span
    last = last if parameters.until is None else parameters.until.stop - timedelta(days=1)
    if last < first:
        raise TooFewError(say("The data starts after the end of the series."))
    first = max(first, last - relativedelta(years=parameters.years, days=-1))
    if parameters.every == "month":
        start, step = first.replace(day=1), relativedelta(months=1)
    else:
        start, step = first - timedelta(days=first.weekday()), relativedelta(weeks=1)
    periods = []
    # A week that runs past the month of a report is left for the next report.
    while (start <= last) if parameters.until is None else (start + step <= parameters.until.stop):
        periods.append(Period(start, start + step))
        start += step
    if not periods:
        raise TooFewError(say("No whole {step} ends by then.", step=_STEPS[parameters.every]))
    return periods


def _counted(periods: list[Period], record: Record, parameters: TrendParameters) -> pd.DataFrame:
    """Tabulate each period's count, with the band that the ordinary periods before it foretell."""
    days = np.array([record.days(period) for period in periods], dtype=np.float64)
    counts = np.array([record.within(period).sum() for period in periods], dtype=np.float64)
    whole = np.array([record.is_whole(period) for period in periods])
    middles = np.array([middle_of(period) for period in periods])
    bands = np.full((len(periods), 3), np.nan)
    ordinary = np.array([record.is_ordinary(period) for period in periods])
    # A band is for the settled days, so it is no measure of a count that has rows on others.
    settled = np.array([record.settled_in(period).sum() for period in periods])
    for row in np.flatnonzero((days > 0) & (settled == counts)):
        past = np.flatnonzero(ordinary[:row])
        found = Forecast.of(middles[past], days[past], counts[past], middles[row], days[row])
        if found is not None:
            bands[row] = found.mean, *found.band(parameters.significance)
    counts[(days == 0) & (counts == 0)] = np.nan
    expected, low, high = bands.T
    starts = [period.start.date().isoformat() for period in periods]
    return pd.DataFrame(
        {
            "start": pd.Series(starts, dtype="str"),
            "days": days.astype(np.int64),
            "complete": whole.astype(np.int64),
            "count": counts,
            "expected": expected,
            "low": low,
            "high": high,
            "flag": np.select([counts > high, counts < low], [_Flag.HIGH, _Flag.LOW], _Flag.WITHIN),
        }
    )


def _seasons(frame: pd.DataFrame, periods: list[Period], every: str) -> pd.DataFrame:
    """Set the complete counts out with a row for each month or week, and a column for each year."""
    labels: list[str] | list[int] = [month[:3] for month in MONTHS]
    places = [(period.start.year, period.start.month) for period in periods]
    if every == "week":
        labels = list(range(1, 54))
        places = [period.start.isocalendar()[:2] for period in periods]
    years = {str(year): np.full(len(labels), np.nan) for year, _ in places}
    for (year, place), count, whole in zip(places, frame["count"], frame["complete"], strict=True):
        years[str(year)][place - 1] = count if whole else np.nan
    return pd.DataFrame({every: labels, **years})


def _result(
    frame: pd.DataFrame, periods: list[Period], parameters: TrendParameters, warnings: list[str]
) -> Result:
    every, last = parameters.every, frame.iloc[-1]
    named = [p if every == "month" else say("the week of {day}", day=p.start) for p in periods]
    if partial := np.flatnonzero((frame["complete"] == 0) & frame["count"].notna()).tolist():
        warning = say(
            "The data covers only part of {periods}; the band is for the days covered.",
            periods=Listed((named[row] for row in partial), most=3),
        )
        warnings.append(warning)
    findings: list[str] = [_latest(last, named[-1])] if pd.notna(last["count"]) else []
    if frame["expected"].notna().any():
        findings.append(_outliers(frame, named, every))
    else:
        fewest = Number(FEWEST_PERIODS)
        warnings.append(say("An expected range takes {n} complete earlier periods.", n=fewest))
    seasons = _seasons(frame, periods, every)
    values = {"n": Value(int(frame["count"].sum()), "events")}
    for name, amount in zip(("latest", *_BAND), last[["count", *_BAND]], strict=True):
        values[name] = Value(None if np.isnan(amount) else float(amount), "events")
    values["outliers"] = Value(int((frame["flag"] != _Flag.WITHIN).sum()))
    return Result(
        values=values,
        tables={"series": Table(frame), "seasons": Table(seasons)},
        charts=_charts(seasons, parameters),
        findings=findings,
        warnings=warnings,
    )


def _charts(seasons: pd.DataFrame, parameters: TrendParameters) -> dict[str, Chart]:
    per = say("Events per {step}", step=_STEPS[parameters.every])
    band = ("low", "high", say("Expected ({level})", level=Share(1 - parameters.significance)))
    lines: dict[str, str] = {"count": say("Events")}
    charts: dict[str, Chart] = {
        "series": Lines(per, "series", "start", lines, per, band=band, flags="flag")
    }
    if len(years := {year: year for year in seasons.columns[:0:-1][:_YEARS_CHARTED]}) > 1:
        title = say("Each year through its seasons")
        charts["seasons"] = Lines(title, "seasons", parameters.every, years, per)
    return charts


def _latest(row: pd.Series, period: Period | Message) -> Message:
    """Say how the last period's count stands against its band."""
    against = None
    if not np.isnan(row["expected"]):
        low, high = Number(row["low"]), Number(row["high"])
        against = {
            _Flag.HIGH: say("above the expected {low} to {high}", low=low, high=high),
            _Flag.LOW: say("below the expected {low} to {high}", low=low, high=high),
            _Flag.WITHIN: say("within the expected {low} to {high}", low=low, high=high),
        }[row["flag"]]
    return say(
        "{period!c} had {n:# event|# events}[ in its {days:# day|# days} of data][, {against}]"
        "[, {doubt}].",
        period=period,
        n=Count(row["count"]),
        days=None if row["complete"] or against is None else Number(row["days"]),
        doubt=say("and is incomplete") if against is None and not row["complete"] else None,
        against=against,
    )


def _outliers(frame: pd.DataFrame, periods: list[Period | Message], every: str) -> Message:
    """Say how many periods fell outside their band, and name the latest of them."""
    judged = int(frame["expected"].notna().sum())
    latest_first = []
    for row in np.flatnonzero(frame["flag"] != _Flag.WITHIN)[::-1]:
        if frame["flag"][row] == _Flag.HIGH:
            latest_first.append(say("{period} (high)", period=periods[row]))
        else:
            latest_first.append(say("{period} (low)", period=periods[row]))
    return say(
        "Of {judged} {steps} with a band, {n:none|#|#} fell outside it[: {periods}].",
        judged=Number(judged),
        steps=(_STEPS if judged == 1 else _MANY_STEPS)[every],
        n=Number(len(latest_first)),
        periods=Listed(latest_first, most=3) if latest_first else None,
    )


def _for_the_public(
    result: Result, parameters: TrendParameters, study: Study, limits: Limits
) -> Result | None:
    """Withhold the periods with small counts, and then all that was worked out from them."""
    frame = result.tables["series"].frame
    observed = frame["count"].notna().to_numpy()
    hidden = np.zeros(len(frame), dtype=bool)
    hidden[observed] = limits.hidden_rows(frame["count"][observed])
    if not hidden.any():
        return result
    if hidden[observed].all():
        return None
    # Every later band is worked out from the hidden counts.
    frame = blanked(frame[["start", "days", "complete", "count"]], hidden, ["count"])
    chart = result.charts["series"]
    assert isinstance(chart, Lines)
    return replace(
        with_hidden(result, *_BAND, *_DRIFT, "outliers", *(["latest"] if hidden[-1] else [])),
        tables={"series": Table(frame)},
        charts={"series": replace(chart, band=None, flags=None)},
        findings=[say("Periods with few events are withheld, and so is the expected range.")],
    )


TREND = Routine(
    trend,
    outputs=(
        Output("value", "n", "Events in the series."),
        Output("value", "latest", "Those in its last period."),
        Output("value", "expected", "The number expected then."),
        Output("value", "low", "The least that chance explains."),
        Output("value", "high", "The most."),
        Output("value", "drift", "The change per year over the last three; 0.1 is 10% up."),
        Output("value", "drift_low", "The low end of its interval."),
        Output("value", "drift_high", "The high end."),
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
    public=Publish(
        values=("n", "latest", *_BAND, *_DRIFT, "outliers"),
        tables={
            "series": ("start", "days", "complete", "count", *_BAND, "flag"),
            "seasons": lambda parameters: (parameters.every, *map(str, range(MAXYEAR + 1))),
        },
        findings=True,
        rule=_for_the_public,
    ),
)
