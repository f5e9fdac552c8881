"""The `spacetime_density` routine."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...inference.significance import LEVEL
from ...model.arrays import Flags, Floats, without_noise
from ...model.contract.fields import NEEDS_TIME, OneOrMany, PointsField
from ...model.contract.results import COORDINATE, SHARE, Map, Result, Shade, Surface, Table, Value
from ...model.contract.routine import BaselineWeight, Output, Routine
from ...model.contract.runtime import SERIAL, Runtime
from ...model.data.coverage import EVERY_DAY
from ...model.data.rows import Precision, timed
from ...model.data.study import Study
from ...model.errors import DataError, TooFewError
from ...model.text.arguments import Listed, Number, Share
from ...model.text.messages import Message, say
from ...model.text.periods import Day, Period
from ...model.text.terms import term
from ...model.text.units import Duration
from ...space.distance import STRAIGHT
from ..bandwidth_forms import Adaptive, Bandwidth, Neighbors, TimeBandwidth
from ..cell_kernels import AnyKernelParameters
from ..discrete_kernels import Arm, DiscreteKernel, GivenOrSelected, StepKernel, check_smoothing
from ..engine.kernels import KERNELS, KernelName
from ..engine.smoother import Edge, Smoother
from ..engine.window import Window
from ..estimation import Estimation, Settled
from ..parameters import SPREAD_BASELINE, BaselineSpread, WeightIsCount, unit_of_weight
from ..ratios import kernel_square, log_risk_surface, ratio_to, upper_tail
from ..selectors.in_time import settle_smoothing
from ..selectors.options import Selector
from ..selectors.sample import Sample
from ..weighted_events import WeightedEvents
from .timeline import (
    DiscreteTimeSmoother,
    TimeKernel,
    TimeSmoother,
    check_time_bandwidth,
    day_number,
    days_of,
    observed_period,
    steps_of,
)

_MOST_VALUES = 200_000_000
_MOST_DATES = 2000
# A date is short of events if less than this share of its kernel lies within the period.
_WHOLE = 0.9
_DEFAULT_IN_TIME = Selector(method="normal_scale")


class SpacetimeDensityParameters(AnyKernelParameters):
    """Events to smooth in space and time. Give `at`, `every` or `at_count`."""

    points: Annotated[PointsField, NEEDS_TIME] = Field(description="The events.")
    bandwidth: Bandwidth = Field(
        default=Selector(method="normal_scale"),
        description="In space, in any [form](bandwidth.md).",
    )
    time_kernel: Literal[KernelName, DiscreteKernel] = Field(
        default="normal", description="The shape along time."
    )
    time_bandwidth: TimeBandwidth = Field(
        default=_DEFAULT_IN_TIME,
        description="For a continuous kernel: a duration, a selector or `{from: id}`.",
    )
    time_smoothing: GivenOrSelected | None = Field(
        default=None,
        description="For a [discrete one](methods.md#time): a number, or by default `lcv`.",
    )
    time_arm: Arm = Field(default=3, description="The reach of `discrete_triangular`, in days.")
    at: OneOrMany[Day] = Field(default=[], description="The dates to map.")
    every: Duration | None = Field(
        default=None, description="Or one date this often, from the first."
    )
    at_count: OneOrMany[Literal["lowest", "median", "highest"]] = Field(
        default=[], description="Or the dates with that count, of those that have events."
    )
    conditional: bool = Field(
        default=False, description="Make each date integrate to 1, to show where and not how many."
    )
    edge: Edge | None = Field(
        default=None,
        description="In space and time; `none`, or with a baseline `uniform`, by default.",
    )
    rescale: bool = Field(default=True, description="Make each date add up to its events per day.")
    baseline: PointsField | None = Field(
        default=None, description="Also give the risk against this unchanging baseline."
    )
    baseline_weight: BaselineWeight = Field(default=[])
    baseline_spread: BaselineSpread = "centroid"
    weight_is_count: WeightIsCount = False

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if [bool(self.at), bool(self.at_count), self.every is not None].count(True) != 1:
            cause = "Give either at or every, or else at_count."
            raise DataError(cause, "Write 'at: [2019-07-01]' or 'every: 1 month'.")
        if self.every is not None and (self.every.days < 1 or self.every.offset.hours):
            cause = "every is a whole number of days or more."
            raise DataError(cause, "Write 7 days.", key="every")
        is_adaptive = isinstance(self.bandwidth, Neighbors | Adaptive)
        if self.baseline is not None and (self.kernel != "normal" or is_adaptive):
            cause = "The test of risk in time is for a fixed normal kernel."
            fix = "Use the normal kernel and a fixed or selected bandwidth."
            raise DataError(cause, fix, key="baseline")
        check_time_bandwidth(self.time_bandwidth, "time_bandwidth")
        return self

    @model_validator(mode="after")
    def _check_time_kernel(self) -> Self:
        if self.time_kernel in KERNELS and self.time_smoothing is not None:
            fix = "Use time_bandwidth, or a time_kernel such as wang_van_ryzin."
            raise DataError("time_smoothing is for discrete kernels.", fix, key="time_smoothing")
        if self.time_kernel not in KERNELS and self.time_bandwidth != _DEFAULT_IN_TIME:
            cause = f"{self.time_kernel} takes time_smoothing, not time_bandwidth."
            raise DataError(cause, "Remove time_bandwidth.", key="time_bandwidth")
        if self.time_smoothing is not None:
            check_smoothing(self.time_kernel, self.time_smoothing, "time_smoothing")
        return self


def spacetime_density(
    parameters: SpacetimeDensityParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Map the density of events at each of several dates.

    Each event is spread over the places around it and the days before and after it. Every map is
    in events per unit area per day and on one colour scale, so they can be compared. A map draws
    on later events too, so it describes the past and is no forecast (Govorov et al. 2023).
    """
    parameters.check(study)
    edge = parameters.edge or ("none" if parameters.baseline is None else "uniform")
    estimation = parameters.estimation(edge, study, runtime)
    window, warnings = estimation.window, estimation.warnings
    points = timed(parameters.points, Precision.MONTH, warnings)
    events = WeightedEvents.of(points, parameters.weight, estimation)
    if events.total == 0:
        raise TooFewError(say("There are no events to map."))
    baseline = None
    if parameters.baseline is not None:
        columns, spread = parameters.baseline_weight, parameters.baseline_spread
        baseline = WeightedEvents.baseline(parameters.baseline, columns, estimation, spread)
    days, period = days_of(events.points, warnings), observed_period(events.points, warnings)
    dates = _dates(parameters, days, period, window.size)
    sample = Sample(events.points.xy, events.weights, study, runtime, days)
    in_time = _time_smoother(parameters, sample, days, dates, period, warnings)
    settled = events.settle(parameters.bandwidth, estimation, baseline)
    smoother = estimation.smoother(settled, events.locations)
    bands, per_day = _bands(smoother, events, days, in_time, runtime)

    integrals = per_day if events.cropped else np.array([window.integral(band) for band in bands])
    reached = np.asarray(bands.any(axis=1))
    shares = bands / np.where(reached, integrals, 1)[:, np.newaxis]
    joint = shares * per_day[:, np.newaxis] if parameters.rescale else bands
    values = (shares if parameters.conditional else joint) / study.area_scale
    warnings += _date_warnings(parameters, edge, reached, dates, in_time.mass(in_time.dates))

    title, time_chosen = _described(estimation.caption(settled), in_time.kernel)
    chosen = {"bandwidth": estimation.as_parameter(settled), **time_chosen, "edge": edge}
    result = replace(
        _result(parameters, values, per_day, dates, events, window),
        charts={"map": Map(title, (Shade("density"),))},
        warnings=warnings,
        chosen=chosen | {"distance": STRAIGHT.name},
    )
    if baseline is None:
        return result
    expected = per_day if parameters.conditional else _even_rate(events, period, len(dates))
    of_expected = np.divide(per_day, expected, out=np.zeros(len(dates)), where=expected > 0)
    independent = expected * events.sample_size(parameters.weight_is_count) / events.total
    relative = shares * of_expected[:, np.newaxis]
    log_risk, p_value = _risk_by_date(relative, independent, baseline, settled, in_time, estimation)
    return _with_risk(result, log_risk, p_value, window)


def _result(
    parameters: SpacetimeDensityParameters,
    bands: Floats,
    per_day: Floats,
    dates: list[datetime],
    events: WeightedEvents,
    window: Window,
) -> Result:
    """Report the surface, which has a band for each date, and each date's peak."""
    study = window.study
    unit = f"{unit_of_weight(parameters)}/{study.area_units}/day"
    if parameters.conditional:
        unit = f"probability/{study.area_units}"
    labels = tuple(date.date().isoformat() for date in dates)
    peaks = [window.highest(band) for band in bands]
    frame = pd.DataFrame(peaks, columns=["peak", "peak_x", "peak_y"])
    frame.insert(0, "date", labels)
    frame.insert(1, "events_per_day", per_day)
    top = int(without_noise(frame["peak"]).argmax())
    peak, x, y = peaks[top]
    day, place, amount = dates[top], study.place_phrase(x, y, events.points), Number(peak, unit)
    finding = say(
        "Density is highest around {day} {place}, at {peak}.", day=day, place=place, peak=amount
    )
    column_units = {"peak": unit, "peak_x": COORDINATE, "peak_y": COORDINATE}
    return Result(
        values={
            "n": Value(len(events.points), "events"),
            "dates": Value(len(dates)),
            "peak": Value(peak, unit),
            "peak_date": Value(labels[top]),
            "peak_x": Value(x, COORDINATE),
            "peak_y": Value(y, COORDINATE),
        },
        tables={"dates": Table(frame, units=column_units)},
        surfaces={"density": Surface(window.on_grid(bands), study.grid, unit, bands=labels)},
        findings=[finding],
    )


def _dates(
    parameters: SpacetimeDensityParameters, days: Floats, period: Period, cells: int
) -> list[datetime]:
    """Give the dates to map; refuse too many, or any outside the period."""
    if parameters.at_count:
        return _dates_by_count(parameters.at_count, days, period)
    dates = sorted({day.start for day in parameters.at})
    if parameters.every is not None:
        count = math.ceil((period.stop - period.start).days / parameters.every.days) + 2
        count = min(count, _MOST_DATES + 1)
        dates = [period.start + parameters.every.offset * step for step in range(count)]
        dates = [date for date in dates if date < period.stop]
    if outside := [date for date in dates if not period.start <= date <= period.stop]:
        raise _outside_period(outside[0], period)
    if len(dates) > _MOST_DATES or len(dates) * cells > _MOST_VALUES:
        cause = f"That is over {_MOST_DATES:,} dates or {_MOST_VALUES:,} values."
        raise DataError(cause, "Use fewer dates or larger cells.", key="every")
    return dates


def _dates_by_count(wanted: Sequence[str], days: Floats, period: Period) -> list[datetime]:
    """Give the earliest date with each wanted count. Empty dates may be gaps, so are passed by."""
    length = (period.stop - period.start).days
    steps, counts = np.unique(steps_of(days, day_number(period.start), length), return_counts=True)
    ranked = np.sort(counts)
    named = {"lowest": ranked[0], "median": ranked[(len(ranked) - 1) // 2], "highest": ranked[-1]}
    chosen = {int(steps[counts == named[name]][0]) for name in wanted}
    return [period.start + timedelta(days=step) for step in sorted(chosen)]


def _time_smoother(
    parameters: SpacetimeDensityParameters,
    sample: Sample,
    days: Floats,
    dates: list[datetime],
    period: Period,
    warnings: list[str],
) -> TimeSmoother | DiscreteTimeSmoother:
    """Settle the kernel in time, continuous or discrete, for these dates and this period."""
    start, stop = day_number(period.start), day_number(period.stop)
    numbers = np.array([day_number(date) for date in dates])
    if parameters.time_kernel in KERNELS:
        name, form = parameters.time_kernel, parameters.time_bandwidth
        kernel = TimeKernel.settle(name, form, sample, warnings)
        # Dates stand at midnight, so the days that they were seen in begin half a day earlier.
        shift = 0.5 if (days % 1 == 0).all() else 0.0
        return TimeSmoother(kernel, numbers, start - shift, stop - shift)
    if period.stop in dates:
        raise _outside_period(period.stop, period)
    length = round(stop - start)
    shape, smoothing = cast("DiscreteKernel", parameters.time_kernel), parameters.time_smoothing
    events = (steps_of(sample.days, start, length), sample.weights, length)
    discrete = settle_smoothing(
        shape, smoothing or "lcv", parameters.time_arm, events, sample.runtime, warnings
    )
    return DiscreteTimeSmoother(discrete, numbers, start, length)


def _described(space: Message, kernel: TimeKernel | StepKernel) -> tuple[Message, dict[str, Any]]:
    """Give the map's title, and the kernel in time as a project file would write it."""
    if isinstance(kernel, TimeKernel):
        time = say("{days} days in time", days=Number(kernel.days))
        chosen: dict[str, Any] = {"time_bandwidth": str(Duration(kernel.days, "days"))}
    else:
        time = say(
            "{kernel} kernel in time, smoothing {smoothing}",
            kernel=term(kernel.name.replace("_", " ")),
            smoothing=Number(kernel.smoothing),
        )
        chosen = {"time_bandwidth": None, "time_smoothing": kernel.smoothing}
    title = say("Density in space and time ({caption}; {in_time})", caption=space, in_time=time)
    return title, chosen


def _outside_period(date: datetime, period: Period) -> DataError:
    cause = f"{date.date()} is outside the events' period, {period.label}."
    return DataError(cause, "Choose dates within it, or select a longer period.", key="at")


def _bands(
    smoother: Smoother,
    events: WeightedEvents,
    days: Floats,
    in_time: TimeSmoother | DiscreteTimeSmoother,
    runtime: Runtime,
) -> tuple[Floats, Floats]:
    """Give each date's density at the cells, and its events per day."""
    locations = events.locations
    order = np.lexsort((events.weights, days))
    days, weights, location = days[order], events.weights[order], locations.of_event[order]
    if smoother.edge == "diggle":
        weights = weights / in_time.event_mass(days)
    smoother.prepare()

    def band(date: float) -> tuple[Floats, float]:
        near, heights = in_time.weights(date, days)
        timely = weights[near] * heights
        if smoother.edge == "uniform":
            timely /= in_time.mass(np.array(date))
        at_locations = np.bincount(location[near], timely, len(locations.xy)).astype(np.float64)
        return smoother.cells(at_locations, SERIAL), float(at_locations.sum())

    cells, per_day = zip(*runtime.map(band, in_time.dates.tolist()), strict=True)
    return np.array(cells), np.array(per_day)


def _date_warnings(
    parameters: SpacetimeDensityParameters,
    edge: Edge,
    reached: Flags,
    dates: list[datetime],
    mass: Floats,
) -> Iterator[Message]:
    """Warn of dates that mislead. `mass` is the share of each one's kernel within the period."""
    if unreached := int((~reached).sum()):
        n = Number(unreached)
        yield say("No event is within reach of {n} of the dates, which stay zero.", n=n)
    if parameters.conditional:
        return
    if edge == "none" and (cut_short := [dates[i] for i in np.flatnonzero(mass < _WHOLE)]):
        yield say(
            "The density is too low on {dates}, since the kernel reaches past the period's ends.",
            dates=Listed(cut_short, most=3),
        ).advised("'edge: uniform' corrects that.")
    if parameters.baseline is not None and "highest" in parameters.at_count:
        yield say(
            "The busiest date was picked for its count, so even chance alone can show raised "
            "risk on it."
        ).advised("Set conditional, to test only where its events were.")


def _even_rate(events: WeightedEvents, period: Period, dates: int) -> Floats:
    """Give each date the events per day of the whole period, less the gaps in its data."""
    days = (period.stop - period.start).days
    if (coverage := events.points.coverage) is not None:
        # The kernel spreads the events of chosen weekdays over the whole week.
        days = replace(coverage, weekdays=EVERY_DAY).days_observed(period)
    if not days:
        raise TooFewError(say("The data has few or no rows for the whole of this period."))
    return np.full(dates, events.total / days)


def _risk_by_date(
    relative: Floats,
    expected: Floats,
    baseline: WeightedEvents,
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


def _with_risk(result: Result, log_risk: Floats, p_value: Floats, window: Window) -> Result:
    """Add the risk's surfaces, map and finding to the result for the density."""
    density, dates = result.surfaces["density"], result.tables["dates"]
    raised = (p_value <= LEVEL).mean(axis=1)
    frame = dates.frame.assign(significant_share=raised)
    risk_map = Map(say("Relative risk in space and time"), (Shade("log_risk"),))
    return replace(
        result,
        surfaces={
            "density": density,
            "log_risk": log_risk_surface(log_risk, window, density.bands),
            "p_value": replace(density, values=window.on_grid(p_value), unit="p-value"),
        },
        tables={"dates": Table(frame, units=dates.units | {"significant_share": SHARE})},
        charts=result.charts | {"risk": risk_map},
        findings=[*result.findings, _risk_finding(raised, density.bands)],
    )


def _risk_finding(raised: Floats, dates: tuple[str, ...]) -> Message:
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
        day=datetime.fromisoformat(dates[int(raised.argmax())]).date(),
    )


SPACETIME_DENSITY = Routine(
    spacetime_density,
    outputs=(
        Output("value", "n", "Events with a time."),
        Output("value", "dates", "The number of dates."),
        Output("value", "peak", "The highest cell of any date."),
        Output("value", "peak_date", "Its date."),
        Output("value", "peak_x", "Its centre, x."),
        Output("value", "peak_y", "Its centre, y."),
        Output(
            "table",
            "dates",
            "Each `date`, its `events_per_day` and peak, and with a baseline the "
            "`significant_share` of cells at the 5% level.",
        ),
        Output("surface", "density", "A band for each date."),
        Output(
            "surface", "log_risk", "With `baseline`: the log relative risk.", requires="baseline"
        ),
        Output(
            "surface", "p_value", "With `baseline`: its upper-tail p-value.", requires="baseline"
        ),
    ),
    new_defaults=(SPREAD_BASELINE,),
)
