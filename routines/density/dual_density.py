"""The `dual_density` routine."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from ..model.arrays import Floats
from ..model.contract.fields import PointsField
from ..model.contract.results import COORDINATE, Map, Result, Shade, Surface, Value
from ..model.contract.routine import BaselineWeight, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import pool
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Name, Number, Unit
from ..model.text.messages import Argument, Message, say
from ..model.text.phrases import listed
from ..space.distance import STRAIGHT
from .at_places import PLACE_COLUMNS, PLACE_OUTPUTS, places_inside, with_places
from .bandwidth_forms import Bandwidth, Neighbors
from .engine.smoother import Smoother
from .engine.window import Peak, Window
from .estimation import Estimation, Settled, check_bandwidth, check_separate
from .parameters import (
    SPREAD_BASELINE,
    SPREAD_POINTS,
    BaselineSpread,
    EdgeField,
    KernelParameters,
    SmoothedPoints,
    SpreadField,
    unit_of_weight,
)
from .public_blocks import in_blocks
from .ratios import SOLID, ratio_at, ratio_to
from .weighted_events import WeightedEvents

_OPERATIONS = {
    "ratio": say("Ratio"),
    "log_ratio": say("Log ratio"),
    "difference": say("Difference"),
    "relative_difference": say("Relative difference"),
    "sum": say("Sum"),
    "relative_sum": say("Relative sum"),
}
_UNEQUAL_SMOOTHING = say(
    "With 'neighbors', the smaller set is smoothed more widely, which makes peaks of its own in "
    "the result."
).advised("Give a fixed or selected bandwidth to smooth both alike.")


class DualDensityParameters(KernelParameters):
    """Two sets of points to smooth and combine."""

    points: SmoothedPoints
    spread: SpreadField = "centroid"
    baseline: PointsField = Field(description="The second set: population, or an earlier period.")
    baseline_weight: BaselineWeight = Field(default=[])
    baseline_spread: BaselineSpread = "centroid"
    baseline_bandwidth: Bandwidth | None = Field(
        default=None,
        description="The baseline's own bandwidth; by default the same as `bandwidth`.",
    )
    edge: EdgeField = "none"
    operation: Literal[
        "ratio", "log_ratio", "difference", "relative_difference", "sum", "relative_sum"
    ] = Field(
        default="ratio", description="Those with `relative_` are per unit area, not per cell."
    )
    per: float = Field(default=1, gt=0, description="Ratios are for this many of the baseline.")
    center: Literal["equal", "average"] | None = Field(
        default=None,
        description="What a ratio's map shows as no change: as many events as baseline, or the "
        "overall ratio, which is the default with `baseline_weight`.",
    )
    at: PointsField | None = Field(
        default=None, description="Give the result at these points instead of as a surface."
    )

    def added_columns(self) -> list[str]:
        return PLACE_COLUMNS

    def check(self, study: Study) -> None:
        super().check(study)
        check_bandwidth(self.baseline_bandwidth, self.kernel, study, False, "baseline_bandwidth")
        check_separate(self.bandwidth, self.baseline_bandwidth)


def dual_density(
    parameters: DualDensityParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Smooth two sets of points and take their ratio, difference or sum.

    Each surface is scaled to add up to its own total before they are combined. A ratio to
    population shows risk instead of volume. It is unsteady where few people live, and is left
    blank where the baseline is under 0.1% of its average (Levine, CrimeStat IV, chapter 10).
    """
    parameters.check(study)
    estimation = Estimation(parameters.kernel, parameters.edge, study, runtime)
    events = WeightedEvents.of(parameters.points, parameters.weight, estimation, parameters.spread)
    read = WeightedEvents.baseline if _is_ratio(parameters) else WeightedEvents.of
    columns, spread = parameters.baseline_weight, parameters.baseline_spread
    baseline = read(parameters.baseline, columns, estimation, spread)
    if parameters.operation == "log_ratio" and events.total == 0:
        raise TooFewError(say("With no events, the ratio is zero and has no logarithm."))
    pair = _smooth_both(parameters, events, baseline, estimation)
    fewer, more = sorted((len(events.points), len(baseline.points)))
    is_shared = parameters.baseline_bandwidth is None
    if is_shared and isinstance(parameters.bandwidth, Neighbors) and more > 2 * fewer > 0:
        estimation.warnings.append(_UNEQUAL_SMOOTHING)
    combine = _ratio_map if _is_ratio(parameters) else _sum_or_difference_map
    result = _result(parameters, pair, combine(parameters, pair, estimation), estimation)
    if parameters.at is None:
        return result
    inside = places_inside(parameters.at, study, result.warnings)
    there = np.full(len(inside), np.nan)
    there[inside] = _combined_at(parameters.at.xy[inside], parameters, pair, estimation)
    unit, title = result.surfaces["density"].unit, result.charts["map"].title
    return with_places(result, parameters.at, there, unit, title, is_density=False)


@dataclass(frozen=True, eq=False)
class _Density:
    """One set's rescaled density, in weight per cell."""

    points: WeightedEvents
    bandwidth: Settled
    cells: Floats
    at: Callable[[Floats], Floats]


class _Pair(NamedTuple):
    events: _Density
    baseline: _Density


class _Combined(NamedTuple):
    surface: Surface
    peak: Peak
    findings: list[str]


def _is_ratio(parameters: DualDensityParameters) -> bool:
    return parameters.operation.endswith("ratio")


def _center(parameters: DualDensityParameters) -> str:
    return parameters.center or ("average" if parameters.baseline_weight else "equal")


def _smooth_both(
    parameters: DualDensityParameters,
    events: WeightedEvents,
    baseline: WeightedEvents,
    estimation: Estimation,
) -> _Pair:
    """Settle the bandwidths, and give the density of the events and that of the baseline."""
    # A selector looks at the events, or at the baseline if there are none.
    judged = events if events.total else baseline
    settled = baseline_settled = judged.settle(parameters.bandwidth, estimation, baseline)
    if parameters.baseline_bandwidth is not None:
        baseline_settled = baseline.settle(parameters.baseline_bandwidth, estimation)
    events = events.spread_for(settled, estimation)
    baseline = baseline.spread_for(baseline_settled, estimation)

    def rescaled(
        one: WeightedEvents, its: Settled, smoother: Smoother, weights: Floats
    ) -> _Density:
        cells, area = smoother.cells(weights), estimation.study.grid.cell_size**2
        factor = one.rescaling(cells, estimation)
        per_cell = cells * factor * area
        return _Density(one, its, per_cell, lambda xy: smoother.at(weights, xy) * (factor * area))

    def alone(one: WeightedEvents, its: Settled) -> _Density:
        return rescaled(one, its, estimation.smoother(its, one.locations), one.locations.weights)

    if not settled.is_joint:
        return _Pair(alone(events, settled), alone(baseline, baseline_settled))
    both, cases, controls = pool(events.locations, baseline.locations)
    shared = estimation.smoother(settled, both)
    of_events = rescaled(events, settled, shared, cases)
    return _Pair(of_events, rescaled(baseline, settled, shared, controls))


def _ratio_map(parameters: DualDensityParameters, pair: _Pair, estimation: Estimation) -> _Combined:
    """Divide the events' density by the baseline's, and find the peak where that is not thin."""
    first, second = pair
    study, window, per = estimation.study, estimation.window, parameters.per
    is_log, unit = parameters.operation == "log_ratio", _ratio_unit(parameters)
    warnings = estimation.warnings if parameters.at is None else []
    values = ratio_to(first.cells * per, second.cells, warnings, is_log)
    peak = window.highest(np.where(second.cells >= SOLID * second.cells.mean(), values, np.nan))
    overall = first.points.total / second.points.total * per
    neutral = overall if overall and _center(parameters) == "average" else per
    surface = Surface(window.on_grid(values), study.grid, unit, neutral, ratios=not is_log)
    if is_log:
        log_unit = say("natural log of {unit}", unit=unit)
        surface = replace(surface, unit=log_unit, center=math.log(neutral), logs=unit)
    finding = say(
        "The ratio is highest {place}, at {ratio}, against {overall} overall.",
        place=study.place_phrase(peak.x, peak.y, parameters.points),
        ratio=Number(math.exp(peak.value) if is_log else peak.value, unit),
        overall=Number(overall),
    )
    return _Combined(surface, peak, [finding])


def _sum_or_difference_map(
    parameters: DualDensityParameters, pair: _Pair, estimation: Estimation
) -> _Combined:
    study, window, operation = estimation.study, estimation.window, parameters.operation
    values = _sum_or_difference(pair.events.cells, pair.baseline.cells, operation, study)
    per = study.area_units if operation.startswith("relative") else "cell"
    unit, subtract = f"{unit_of_weight(parameters)}/{per}", operation.endswith("difference")
    surface = Surface(window.on_grid(values), study.grid, unit, 0.0 if subtract else None)
    return _Combined(surface, window.highest(values), _extremes(values, subtract, unit, window))


def _combined_at(
    xy: Floats, parameters: DualDensityParameters, pair: _Pair, estimation: Estimation
) -> Floats:
    """Give the ratio, sum or difference of the two densities at some points."""
    (first, second), operation, per = pair, parameters.operation, parameters.per
    if not _is_ratio(parameters):
        return _sum_or_difference(first.at(xy), second.at(xy), operation, estimation.study)
    there, cells = (first.at(xy) * per, second.at(xy)), (first.cells * per, second.cells)
    return ratio_at(there, cells, estimation.warnings, log=operation == "log_ratio")


def _result(
    parameters: DualDensityParameters, pair: _Pair, combined: _Combined, estimation: Estimation
) -> Result:
    (first, second), (surface, peak, findings) = pair, combined
    events, baseline = first.points, second.points
    overall = events.total / baseline.total * parameters.per if baseline.total else None
    is_empty = not events.total and (_is_ratio(parameters) or not baseline.total)
    blank = np.isnan(surface.values) & estimation.window.inside
    title = say(
        "{operation} of densities ({caption})",
        operation=_OPERATIONS[parameters.operation],
        caption=estimation.caption(first.bandwidth),
    )
    own = None if first.bandwidth.is_joint else estimation.as_parameter(second.bandwidth)
    return Result(
        values={
            "n": Value(len(events.points), "events"),
            "total_weight": Value(events.total, unit_of_weight(parameters)),
            "baseline_total": Value(baseline.total, reveals=(baseline.total,)),
            "overall_ratio": Value(overall, reveals=(events.total, baseline.total)),
            "peak": Value(peak.value, surface.unit),
            "peak_x": Value(peak.x, COORDINATE),
            "peak_y": Value(peak.y, COORDINATE),
            "cells_without_value": Value(int(blank.sum())),
        },
        surfaces={"density": surface},
        charts={"map": Map(title, (Shade("density"),))},
        findings=[say("There were no events to map.")] if is_empty else findings,
        warnings=estimation.warnings,
        chosen={
            "bandwidth": estimation.as_parameter(first.bandwidth),
            "baseline_bandwidth": own,
            "center": _center(parameters),
            "distance": STRAIGHT.name,
        },
    )


def _ratio_unit(parameters: DualDensityParameters) -> Message:
    """Word a unit such as "events per 1,000 population"."""
    base: Message | Name = say("baseline event") if parameters.per == 1 else say("baseline events")
    if parameters.baseline_weight:
        base = Name(listed(parameters.baseline_weight))
    if parameters.per != 1:
        base = say("{n} {unit}", n=Number(parameters.per, digits=9), unit=base)
    return say("{unit} per {other}", unit=Unit(unit_of_weight(parameters)), other=base)


def _sum_or_difference(first: Floats, second: Floats, operation: str, study: Study) -> Floats:
    values = first - second if operation.endswith("difference") else first + second
    return values / (study.cell_area if operation.startswith("relative") else 1)


def _extremes(values: Floats, subtract: bool, unit: str, window: Window) -> list[str]:
    """Say where a sum peaks, or where a difference is most above and below zero."""

    def highest(signed: Floats) -> dict[str, Argument]:
        peak, x, y = window.highest(signed)
        place = window.study.place_phrase(x, y)
        return {"place": place, "amount": Number(peak, unit)} if peak > 0 else {}

    findings: list[str] = []
    above, below = highest(values), highest(-values) if subtract else {}
    if above and not subtract:
        return [say("The sum peaks {place}, at {amount}.", **above)]
    if above:
        findings.append(say("The events exceed the baseline most {place}, by {amount}.", **above))
    if below and above:
        findings.append(say("They fall short of it most {place}, by {amount}.", **below))
    elif below:
        findings.append(say("The events fall short most {place}, by {amount}.", **below))
    return findings or [say("The two surfaces are the same.")]


DUAL_DENSITY = Routine(
    dual_density,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "total_weight", "Their weight."),
        Output("value", "baseline_total", "The baseline's weight."),
        Output("value", "overall_ratio", "The first over the second, times `per`."),
        Output(
            "value", "peak", "The highest cell; for ratios, with a tenth of the average baseline."
        ),
        Output("value", "peak_x", "Its centre, x."),
        Output("value", "peak_y", "Its centre, y."),
        Output("value", "cells_without_value", "Cells left blank for a negligible baseline."),
        Output("surface", "density", "The combined surface."),
        *PLACE_OUTPUTS,
    ),
    public=in_blocks("density", "n", "total_weight", "baseline_total", "overall_ratio"),
    new_defaults=(SPREAD_POINTS, SPREAD_BASELINE),
)
