"""The risk at each date of `spacetime_density`, against an unchanging baseline."""

from dataclasses import replace
from datetime import date

import numpy as np

from ...inference.significance import LEVEL
from ...model.arrays import Floats
from ...model.contract.results import SHARE, Map, Result, Shade, Table
from ...model.data.coverage import EVERY_DAY
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Share
from ...model.text.messages import Message, say
from ...model.text.periods import Period
from ..engine.window import Window
from ..estimation import Estimation, Settled
from ..ratios import kernel_square, log_risk_surface, ratio_to, upper_tail
from ..weighted_events import Weighted
from .timeline import DiscreteTimeSmoother, TimeSmoother


def even_rate(events: Weighted, period: Period, dates: int) -> Floats:
    """Give each date the events per day of the whole period, less the gaps in its data."""
    days = (period.stop - period.start).days
    if (coverage := events.points.coverage) is not None:
        # The kernel spreads the events of chosen weekdays over the whole week.
        days = replace(coverage, weekdays=EVERY_DAY).days_observed(period)
    if not days:
        raise TooFewError(say("The data has few or no rows for the whole of this period."))
    return np.full(dates, events.total / days)


def risk_by_date(
    relative: Floats,
    expected: Floats,
    baseline: Weighted,
    settled: Settled,
    in_time: TimeSmoother | DiscreteTimeSmoother,
    estimation: Estimation,
) -> tuple[Floats, Floats]:
    """Give the log relative risk and its p-value, for each date and cell.

    `relative` is a density that integrates to 1 on a date with the `expected` number of
    independent events per day.
    """
    if settled.form is not None:
        raise DataError("The test of risk in time needs a fixed bandwidth.", key="bandwidth")
    if not relative.any():
        raise TooFewError(say("No event is within reach of any of the dates."))
    baseline = baseline.spread_for(settled, estimation)
    smoother = estimation.smoother(settled, baseline.locations)
    g = smoother.cells(baseline.locations.weights)
    g /= baseline.integral(g, estimation)
    log_risk = ratio_to(relative, g, estimation.warnings, log=True)
    mass = in_time.mass(in_time.dates) if estimation.edge != "none" else 1.0
    # A date's estimate is as steady as a plain one from this many events.
    effective = np.maximum(expected * mass**2 / in_time.mass(in_time.dates, power=2), 1e-300)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        variance = np.outer(1 / effective + 1 / baseline.total, kernel_square(smoother) / g)
        return log_risk, upper_tail(log_risk, variance)


def with_risk(result: Result, log_risk: Floats, p_value: Floats, window: Window) -> Result:
    """Add the risk's surfaces, map and finding to the result for the density."""
    density, dates = result.surfaces["density"], result.tables["dates"]
    raised = (p_value <= LEVEL).mean(axis=1)
    frame = dates.frame.assign(significant_share=raised)
    return replace(
        result,
        surfaces={
            "density": density,
            "log_risk": log_risk_surface(log_risk, window, density.bands),
            "p_value": replace(density, values=window.on_grid(p_value), unit="p-value"),
        },
        tables={"dates": Table(frame, units=dates.units | {"significant_share": SHARE})},
        charts=result.charts
        | {"risk": Map(say("Relative risk in space and time"), (Shade("log_risk"),))},
        findings=[*result.findings, _finding(raised, density.bands)],
    )


def _finding(raised: Floats, dates: tuple[str, ...]) -> Message:
    if not raised.any():
        return say(
            "On no date is the risk higher than chance explains (at the {level} level).",
            level=Share(LEVEL),
        )
    return say(
        "The risk is higher than chance explains (at the {level} level) in up to {share} of the "
        "area, around {day}.",
        level=Share(LEVEL),
        share=Share(float(raised.max())),
        day=date.fromisoformat(dates[int(raised.argmax())]),
    )
