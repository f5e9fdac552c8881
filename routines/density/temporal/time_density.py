"""The `time_density` routine."""

import math
from dataclasses import replace
from datetime import date, time
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...model.arrays import Floats, Integers, without_noise
from ...model.contract.fields import NEEDS_TIME, EventsField
from ...model.contract.results import Lines, Result, Table, Value
from ...model.contract.routine import EventParameters, Output, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.locations import sum_by, weigh
from ...model.data.rows import Events, Precision, hours_of, lacking_warnings, timed
from ...model.data.study import Study
from ...model.errors import DataError
from ...model.text.arguments import Number, Weekday
from ...model.text.messages import Message, say
from ...model.text.periods import WEEKDAYS, weekday_of
from ...model.text.terms import term
from ...model.text.units import Duration
from ..bandwidth_forms import TimeBandwidth
from ..discrete_kernels import (
    ASYMMETRIC,
    Arm,
    DiscreteKernel,
    GivenOrSelected,
    check_smoothing,
    convolve,
)
from ..engine.kernels import KERNELS, KernelName
from ..parameters import unit_of_weight
from ..selectors.in_time import settle_smoothing
from ..selectors.options import Selector
from ..selectors.sample import Sample
from .timeline import TimeKernel, check_time_bandwidth, day_number, days_of, observed_period

_DEFAULT_BANDWIDTHS: dict[str, TimeBandwidth] = {
    "date": Selector(method="plugin"),
    "hour": Duration(1, "hours"),
    "weekday": Duration(0.5, "days"),
}
_STEPS = {"date": say("date"), "hour": say("hour"), "weekday": say("weekday")}
_LONGEST_REACH = 200_000


class TimeDensityParameters(EventParameters):
    """Events to smooth along the calendar, the clock or the week."""

    points: Annotated[EventsField, NEEDS_TIME] = Field(description="The events.")
    over: Literal["date", "hour", "weekday"] = Field(
        default="date", description="Hours and weekdays are circles: 23:00 is next to 00:00."
    )
    kernel: Literal[KernelName, DiscreteKernel] = Field(default="normal", description="The shape.")
    bandwidth: TimeBandwidth | None = Field(
        default=None,
        description="For the continuous kernels. By default `plugin` for dates, 1 hour for hours, "
        "and half a day for weekdays.",
    )
    smoothing: GivenOrSelected | None = Field(
        default=None,
        description="For the [discrete kernels](methods.md#time): a number or a selector.",
    )
    arm: Arm = Field(default=3, description="The reach of `discrete_triangular`.")
    edge: Literal["none", "uniform"] = Field(
        default="uniform", description="Correct the first and last dates for the time not seen."
    )

    @model_validator(mode="after")
    def _check_kernel(self) -> Self:
        if self.kernel in KERNELS:
            if self.smoothing is not None:
                cause = "smoothing is for discrete kernels."
                raise DataError(cause, "Use bandwidth.", key="smoothing")
            if self.over != "date" and not isinstance(self.bandwidth, Duration | None):
                raise DataError("Selectors are for dates.", "Give a duration.", key="bandwidth")
            check_time_bandwidth(self.bandwidth, "bandwidth")
            return self
        if self.smoothing is None or self.bandwidth is not None:
            cause = f"{self.kernel} takes smoothing, not bandwidth."
            raise DataError(cause, "Add 'smoothing:'.", key="kernel")
        if self.kernel in ASYMMETRIC and self.over != "date":
            cause = f"{self.kernel} does not work on a circle."
            raise DataError(cause, "Use wang_van_ryzin.", key="kernel")
        if isinstance(self.smoothing, str) and self.over != "date":
            raise DataError("Selectors are for dates.", "Give a number.", key="smoothing")
        check_smoothing(self.kernel, self.smoothing)
        return self


def time_density(
    parameters: TimeDensityParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Smooth the number of events over dates, hours of the day or days of the week.

    Events are counted for each day or hour, and each count is spread over its neighbours by a
    kernel. Hours and weekdays wrap around, and their figures are totals over the whole period, so
    a month with five Saturdays shows more on Saturdays.
    """
    over = parameters.over
    warnings: list[str] = []
    points, weights, notes = weigh(_timed(parameters, warnings), parameters.weight)
    warnings += notes
    days = days_of(points, [] if over == "hour" else warnings)
    labels, steps = _steps(over, points, days, warnings)
    counts = sum_by(steps, weights, len(labels))

    chosen: dict[str, Any] = {}
    if isinstance(parameters.smoothing, str | None) and not counts.any():
        smooth, mass = counts, np.ones(len(counts))
    elif parameters.smoothing is not None:
        name, events = cast("DiscreteKernel", parameters.kernel), (steps, weights, len(labels))
        discrete = settle_smoothing(
            name, parameters.smoothing, parameters.arm, events, runtime, warnings
        )
        chosen["smoothing"] = discrete.smoothing
        smooth, mass = discrete.smooth(counts, circular=over != "date")
    else:
        form = parameters.bandwidth or _DEFAULT_BANDWIDTHS[over]
        sample = Sample(np.zeros((len(points), 2)), weights, study, runtime, days)
        kernel = TimeKernel.settle(cast("KernelName", parameters.kernel), form, sample, warnings)
        used = form if isinstance(form, Duration) else Duration(kernel.days, "days")
        chosen["bandwidth"] = str(used)
        by_lag = _sampled(kernel, steps_per_day=24 if over == "hour" else 1)
        smooth, mass = convolve(counts, by_lag, circular=over != "date")
    if parameters.edge == "uniform":
        smooth = smooth / mass

    frame = pd.DataFrame({over: labels, "count": counts, "density": smooth})
    return replace(_result(frame, len(points), parameters, warnings), chosen=chosen)


def _sampled(kernel: TimeKernel, steps_per_day: int) -> Floats:
    """Give a continuous kernel at whole steps either side of its centre, adding up to 1."""
    reach = min(math.floor(kernel.reach * steps_per_day + 1e-9), _LONGEST_REACH)
    heights = kernel.at(np.arange(-reach, reach + 1) / steps_per_day * (1 - 1e-12))
    return np.asarray(heights / heights.sum())


def _result(
    frame: pd.DataFrame, n: int, parameters: TimeDensityParameters, warnings: list[str]
) -> Result:
    over, smooth, any_events = parameters.over, frame["density"].to_numpy(), frame["count"].any()
    noun = unit_of_weight(parameters)
    unit = f"{noun}/day" if over == "date" else noun
    if not any_events:
        warnings.append(say("With no events, there is no peak."))
    events = say("Weighted events") if parameters.weight else say("Events")
    title = say(
        "{events} by {step} ({kernel} kernel)",
        events=events,
        step=_STEPS[over],
        kernel=term(parameters.kernel.replace("_", " ")),
    )
    lines: dict[str, str] = {"count": say("Counted"), "density": say("Smoothed")}
    peak_at = frame[over][int(without_noise(smooth).argmax())] if any_events else None
    return Result(
        values={
            "n": Value(n, "events"),
            "peak": Value(float(smooth.max()), unit),
            "peak_at": Value(peak_at),
        },
        tables={"density": Table(frame, units={"count": noun, "density": unit})},
        charts={"curve": Lines(title, "density", over, lines, events, faint=("count",))},
        findings=[_finding(frame, over) if any_events else say("There were no events.")],
        warnings=warnings,
    )


def _finding(frame: pd.DataFrame, over: str) -> Message:
    def extreme(step: int) -> Message:
        amount = Number(frame["density"][step])
        if over == "date":
            day = date.fromisoformat(frame[over][step])
            return say("around {day} ({amount} a day)", day=day, amount=amount)
        if over == "hour":
            return say("in the hour from {hour} ({amount})", hour=time(step), amount=amount)
        return say("on {day} ({amount})", day=Weekday(step), amount=amount)

    smooth = without_noise(frame["density"])
    high, low = extreme(int(smooth.argmax())), extreme(int(smooth.argmin()))
    return say("Smoothed, events peak {high} and are fewest {low}.", high=high, low=low)


def _timed(parameters: TimeDensityParameters, warnings: list[str]) -> Events:
    """Give the events, placed or not, whose time is precise enough for the steps."""
    events = parameters.points.with_unplaced()
    if parameters.over == "hour" and events.hour_only is not None:
        known = hours_of(events) >= 0
        warnings += lacking_warnings(~known, Precision.CLOCK)
        return events.take(known)
    needed = {"date": Precision.MONTH, "weekday": Precision.DAY, "hour": Precision.CLOCK}
    return timed(events, needed[parameters.over], warnings)


def _steps(
    over: str, points: Events, days: Floats, warnings: list[str]
) -> tuple[list[str], Integers]:
    """Give the names of the steps, and each event's step."""
    whole = np.floor(days).astype(np.int64)
    if over == "hour":
        return [f"{hour:02}:00" for hour in range(24)], hours_of(points)
    if over == "weekday":
        return list(WEEKDAYS), weekday_of(whole.astype("datetime64[D]"))
    period = observed_period(points, warnings)
    first, stop = round(day_number(period.start)), round(day_number(period.stop))
    return [str(day) for day in np.arange(first, stop).astype("datetime64[D]")], whole - first


TIME_DENSITY = Routine(
    time_density,
    outputs=(
        Output("value", "n", "Events with a time."),
        Output("value", "peak", "The highest smoothed count."),
        Output("value", "peak_at", "Its date, hour or weekday."),
        Output("table", "density", "Each `date`, `hour` or `weekday`, its `count` and `density`."),
    ),
)
