"""The `time_density` routine."""

import math
from typing import Annotated, Any, Literal, Self, cast, get_args

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ..model.arrays import Floats, Integers
from ..model.contract import EventParameters, Output, Routine
from ..model.data import Points, Precision, timed
from ..model.errors import DataError
from ..model.fields import NEEDS_TIME, PointsField
from ..model.locations import sum_by, weigh
from ..model.periods import WEEKDAYS, day_label, weekday_of
from ..model.phrases import number
from ..model.results import Lines, Result, Table, Value
from ..model.runtime import SERIAL, Runtime
from ..model.study import Study
from ..model.units import Duration
from .bandwidth_forms import TimeBandwidth
from .discrete_kernels import (
    ASYMMETRIC,
    DiscreteKernel,
    asymmetric,
    by_lag,
    check_smoothing,
    unordered,
)
from .engine.kernels import KERNELS, KernelName
from .selectors.options import Selector
from .selectors.sample import Sample
from .timeline import (
    TimeKernel,
    check_time_bandwidth,
    date_of,
    day_number,
    days_of,
    observed_period,
)

_DEFAULT_BANDWIDTHS: dict[str, TimeBandwidth] = {
    "date": Selector(method="plugin"),
    "hour": Duration(1, "hours"),
    "weekday": Duration(0.5, "days"),
}
_LONGEST_REACH = 200_000


class TimeDensityParameters(EventParameters):
    """Events to smooth along the calendar, the clock or the week."""

    points: Annotated[PointsField, NEEDS_TIME] = Field(description="The events.")
    over: Literal["date", "hour", "weekday"] = Field(
        default="date", description="Hours and weekdays are circles: 23:00 is next to 00:00."
    )
    kernel: Literal[KernelName, DiscreteKernel] = Field(default="normal", description="The shape.")
    bandwidth: TimeBandwidth | None = Field(
        default=None,
        description="For the continuous kernels. By default `plugin` for dates, 1 hour for hours, "
        "and half a day for weekdays.",
    )
    smoothing: float | None = Field(
        default=None, gt=0, le=10_000, description="For the [discrete kernels](methods.md#time)."
    )
    arm: int = Field(default=3, ge=1, le=10_000, description="The reach of `discrete_triangular`.")
    edge: Literal["none", "uniform"] = Field(
        default="uniform", description="Correct the first and last dates for the time not seen."
    )

    @model_validator(mode="after")
    def _check_kernel(self) -> Self:
        if self.kernel in KERNELS:
            if self.smoothing is not None:
                raise DataError(
                    "smoothing is for discrete kernels.", "Use bandwidth.", key="smoothing"
                )
            if self.over != "date" and not isinstance(self.bandwidth, Duration | None):
                raise DataError("Selectors are for dates.", "Give a duration.", key="bandwidth")
            check_time_bandwidth(self.bandwidth, "bandwidth")
            return self
        if self.smoothing is None or self.bandwidth is not None:
            raise DataError(
                f"{self.kernel} takes smoothing, not bandwidth.", "Add 'smoothing:'.", key="kernel"
            )
        if self.kernel in ASYMMETRIC and self.over != "date":
            raise DataError(
                f"{self.kernel} does not work on a circle.", "Use wang_van_ryzin.", key="kernel"
            )
        check_smoothing(cast("DiscreteKernel", self.kernel), self.smoothing)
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
    needed = {"date": Precision.MONTH, "weekday": Precision.DAY, "hour": Precision.CLOCK}[over]
    points, weights, notes = weigh(timed(parameters.points, needed, warnings), parameters.weight)
    warnings += notes
    days = days_of(points, warnings)
    labels, steps = _steps(over, points, days, warnings)
    counts = sum_by(steps, weights, len(labels))

    chosen: dict[str, Any] = {}
    if parameters.kernel in get_args(DiscreteKernel):
        smooth, mass = _discrete(counts, parameters)
    elif not counts.any():
        smooth, mass = counts, np.ones(len(counts))
    else:
        form = parameters.bandwidth or _DEFAULT_BANDWIDTHS[over]
        sample = Sample(points.xy, weights, study, runtime, days)
        kernel = TimeKernel.settle(cast("KernelName", parameters.kernel), form, sample, warnings)
        chosen["bandwidth"] = str(
            form if isinstance(form, Duration) else Duration(kernel.days, "days")
        )
        per_day = 24 if over == "hour" else 1
        reach = min(math.floor(kernel.reach * per_day + 1e-9), _LONGEST_REACH)
        sampled = kernel.at(np.arange(-reach, reach + 1) / per_day * (1 - 1e-12))
        smooth, mass = _convolve(counts, sampled / sampled.sum(), circular=over != "date")
    if parameters.edge == "uniform":
        smooth = smooth / mass

    noun = "weighted events" if parameters.weight else "events"
    unit = f"{noun}/day" if over == "date" else noun
    frame = pd.DataFrame({over: labels, "count": counts, "density": smooth})
    high, low = (_words(over, labels[int(step)]) for step in (smooth.argmax(), smooth.argmin()))
    amounts = [
        number(amount) + (" a day" if over == "date" else "")
        for amount in (smooth.max(), smooth.min())
    ]
    findings = [f"Smoothed, events peak {high} ({amounts[0]}) and are fewest {low} ({amounts[1]})."]
    if not counts.any():
        findings = ["There were no events."]
        warnings.append("With no events, there is no peak.")
    headings = {"count": "Counted", "density": "Smoothed"}
    title = f"{noun.capitalize()} by {over} ({parameters.kernel.replace('_', ' ')} kernel)"
    return Result(
        values={
            "n": Value(len(points), "events"),
            "peak": Value(float(smooth.max()), unit),
            "peak_at": Value(labels[int(smooth.argmax())] if counts.any() else None),
        },
        tables={"density": Table(frame, units={"count": noun, "density": unit})},
        charts={
            "curve": Lines(title, "density", over, headings, noun.capitalize(), faint=("count",))
        },
        findings=findings,
        warnings=warnings,
        chosen=chosen,
    )


def _steps(
    over: str, points: Points, days: Floats, warnings: list[str]
) -> tuple[list[str], Integers]:
    """Give the names of the steps, and each event's step."""
    whole = np.floor(days).astype(np.int64)
    if over == "hour":
        assert points.time is not None
        return [f"{hour:02}:00" for hour in range(24)], points.time.astype(np.int64) // 3600 % 24
    if over == "weekday":
        return list(WEEKDAYS), weekday_of(whole.astype("datetime64[D]"))
    period = observed_period(points, warnings)
    first, stop = round(day_number(period.start)), round(day_number(period.stop))
    return [date_of(day).date().isoformat() for day in range(first, stop)], whole - first


def _words(over: str, label: str) -> str:
    if over == "date":
        return f"around {day_label(pd.Timestamp(label))}"
    return f"in the hour from {label}" if over == "hour" else f"on {label}s"


def _discrete(counts: Floats, parameters: TimeDensityParameters) -> tuple[Floats, Floats]:
    kernel, smoothing = cast("DiscreteKernel", parameters.kernel), parameters.smoothing or 0.0
    if kernel == "aitchison_aitken":
        return unordered(counts, smoothing), np.ones(len(counts))
    if kernel in ASYMMETRIC:
        return asymmetric(counts, kernel, smoothing)
    by_step = by_lag(kernel, smoothing, parameters.arm, len(counts))
    return _convolve(counts, by_step, circular=parameters.over != "date")


def _convolve(counts: Floats, kernel: Floats, circular: bool) -> tuple[Floats, Floats]:
    """Give the smoothed counts, and the share of each step's kernel that lies on the steps."""
    size, lags = len(counts), np.arange(len(kernel)) - len(kernel) // 2
    smooth, mass = np.zeros(size), np.zeros(size)
    if circular:
        for lag, weight in enumerate(np.bincount(lags % size, kernel, size)):
            smooth += weight * np.roll(counts, lag)
        return smooth, mass + 1
    for lag, weight in zip(lags[abs(lags) < size], kernel[abs(lags) < size], strict=True):
        smooth[max(lag, 0) : size + min(lag, 0)] += (
            weight * counts[max(-lag, 0) : size - max(lag, 0)]
        )
        mass[max(lag, 0) : size + min(lag, 0)] += weight
    return smooth, mass


TIME_DENSITY = Routine(
    time_density,
    outputs=(
        Output("value", "n", "Events with a time."),
        Output("value", "peak", "The highest smoothed count."),
        Output("value", "peak_at", "Its date, hour or weekday."),
        Output("table", "density", "Each `date`, `hour` or `weekday`, its `count` and `density`."),
    ),
)
