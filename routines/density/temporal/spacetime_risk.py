"""The risk at each date of `spacetime_density`, against an unchanging baseline."""

from dataclasses import replace
from datetime import date

import numpy as np

from ...inference.significance import LEVEL
from ...model.arrays import Floats
from ...model.contract.results import SHARE, Map, Result, Shade, Surface, Table
from ...model.data.coverage import EVERY_DAY
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Share
from ...model.text.messages import Message, say
from ...model.text.periods import Period
from ..estimation import Estimation, Settled
from ..ratios import kernel_square, ratio_to, upper_tail
from ..weighted_events import Weighted
from .timeline import DiscreteSchedule, Schedule


def even_rate(events: Weighted, period: Period, dates: int) -> Floats:
    """Give each date the events per day of the whole period, less the gaps in its data."""
    days = (period.stop - period.start).days
    if (coverage := events.points.coverage) is not None:
        # The kernel spreads the events of chosen weekdays over the whole week.
        days = replace(coverage, weekdays=EVERY_DAY).days_observed(period)
    if not days:
        raise TooFewError(say("The data has few or no rows for the whole of this period."))
    return np.full(dates, events.total / days)


def with_risk(
    result: Result,
    relative: Floats,
    expected: Floats,
    baseline: Weighted,
    settled: Settled,
    schedule: Schedule | DiscreteSchedule,
    estimation: Estimation,
) -> Result:
    """`relative` integrates to 1 on a date with the `expected` independent events per day."""
    if settled.form is not None:
        raise DataError("The test of risk in time needs a fixed bandwidth.", key="bandwidth")
    if not relative.any():
        raise TooFewError(say("No event is within reach of any of the dates."))
    baseline = baseline.spread_for(settled, estimation)
    window, smoother = estimation.window, estimation.smoother(settled, baseline.locations)
    g = smoother.cells(baseline.locations.weights)
    g /= baseline.integral(g, estimation)
    log_risk = ratio_to(relative, g, estimation.warnings, log=True)
    mass = schedule.mass(schedule.dates) if estimation.edge != "none" else 1.0
    # A date's estimate is as steady as a plain one from this many events.
    effective = np.maximum(expected * mass**2 / schedule.mass(schedule.dates, power=2), 1e-300)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        variance = np.outer(1 / effective + 1 / baseline.total, kernel_square(smoother) / g)
        p_value = upper_tail(log_risk, variance)
    density, dates = result.surfaces["density"], result.tables["dates"]
    raised = (p_value <= LEVEL).mean(axis=1)
    risk = Surface(
        window.on_grid(log_risk),
        density.grid,
        "natural log of relative risk",
        0.0,
        logs="relative risk",
    )
    frame = dates.frame.assign(significant_share=raised)
    return replace(
        result,
        surfaces={
            "density": density,
            "log_risk": replace(risk, bands=density.bands),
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
