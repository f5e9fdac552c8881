"""The `dual_density` routine."""

import math
from dataclasses import dataclass
from typing import Literal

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
from .bandwidth_forms import Adaptive, Bandwidth, Neighbors
from .engine.smoother import Smoother
from .estimation import Estimation, Settled, check_bandwidth, check_separate
from .parameters import (
    SPREAD_BASELINE,
    SPREAD_POINTS,
    BaselineSpread,
    EdgeField,
    KernelParameters,
    SmoothedPoints,
    SpreadField,
)
from .public_blocks import in_blocks
from .ratios import SOLID, ratio_at, ratio_to
from .weighted_events import Weighted

_OPERATIONS = {
    "ratio": say("Ratio"),
    "log_ratio": say("Log ratio"),
    "difference": say("Difference"),
    "relative_difference": say("Relative difference"),
    "sum": say("Sum"),
    "relative_sum": say("Relative sum"),
}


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
    window, warnings, operation = estimation.window, estimation.warnings, parameters.operation
    events = Weighted.of(parameters.points, parameters.weight, estimation, parameters.spread)
    is_ratio = operation.endswith("ratio")
    read = Weighted.baseline if is_ratio else Weighted.of
    baseline = read(
        parameters.baseline, parameters.baseline_weight, estimation, parameters.baseline_spread
    )
    if operation == "log_ratio" and events.total == 0:
        raise TooFewError(say("With no events, the ratio is zero and has no logarithm."))
    # A selector looks at the events, or at the baseline if there are none.
    settled = (events if events.total else baseline).settle(
        parameters.bandwidth, estimation, baseline
    )
    own = parameters.baseline_bandwidth
    baseline_settled = settled if own is None else baseline.settle(own, estimation)
    events = events.spread_for(settled, estimation)
    baseline = baseline.spread_for(baseline_settled, estimation)
    sides = _smoothed(events, baseline, settled, baseline_settled, estimation)
    first, second = (side.cells for side in sides)

    sizes = sorted((len(events.points), len(baseline.points)))
    if own is None and isinstance(parameters.bandwidth, Neighbors) and sizes[1] > 2 * sizes[0] > 0:
        warnings.append(
            say(
                "With 'neighbors', the smaller set is smoothed more widely, which makes peaks of "
                "its own in the result."
            ).advised("Give a fixed or selected bandwidth to smooth both alike.")
        )
    centre = parameters.center or ("average" if parameters.baseline_weight else "equal")
    overall = events.total / baseline.total * parameters.per if baseline.total else None
    noun = "weighted events" if parameters.weight else "events"
    neutral: float | None
    logs = ""
    if is_ratio:
        of_cells = warnings if parameters.at is None else []
        values = ratio_to(first * parameters.per, second, of_cells, log=operation == "log_ratio")
        unit: str = _ratio_unit(noun, parameters)
        neutral = (overall or parameters.per) if centre == "average" else parameters.per
        peak, x, y = window.highest(np.where(second >= SOLID * second.mean(), values, np.nan))
        rate = math.exp(peak) if operation == "log_ratio" else peak
        findings = _highest_ratio(
            study.place_phrase(x, y, parameters.points), Number(rate, unit), overall or 0
        )
        if operation == "log_ratio":
            logs, unit, neutral = unit, say("natural log of {unit}", unit=unit), math.log(neutral)
    else:
        relative, subtract = operation.startswith("relative"), operation.endswith("difference")
        values = _added(first, second, operation, study)
        unit, neutral = (
            f"{noun}/{study.area_units if relative else 'cell'}",
            0.0 if subtract else None,
        )
        peak, x, y = window.highest(values)
        findings = _extremes(values, subtract, unit, estimation)
    if not events.total and (is_ratio or not baseline.total):
        findings = [say("There were no events to map.")]
    title = say(
        "{operation} of densities ({caption})",
        operation=_OPERATIONS[operation],
        caption=estimation.caption(settled),
    )
    surface = Surface(window.on_grid(values), study.grid, unit, neutral, operation == "ratio", logs)
    result = Result(
        values={
            "n": Value(len(events.points), "events"),
            "total_weight": Value(events.total, noun),
            "baseline_total": Value(baseline.total, reveals=(baseline.total,)),
            "overall_ratio": Value(overall, reveals=(events.total, baseline.total)),
            "peak": Value(peak, unit),
            "peak_x": Value(x, COORDINATE),
            "peak_y": Value(y, COORDINATE),
            "cells_without_value": Value(int(np.isnan(values).sum())),
        },
        surfaces={"density": surface},
        charts={"map": Map(title, (Shade("density"),))},
        findings=findings,
        warnings=warnings,
        chosen={
            "bandwidth": estimation.used(settled),
            "baseline_bandwidth": None if _is_joint(settled) else estimation.used(baseline_settled),
            "center": centre,
            "distance": STRAIGHT.name,
        },
    )
    if parameters.at is None:
        return result
    inside = places_inside(parameters.at, study, warnings)
    there = np.full(len(inside), np.nan)
    above, below = (side.at(parameters.at.xy[inside]) for side in sides)
    if is_ratio:
        per, log = parameters.per, operation == "log_ratio"
        there[inside] = ratio_at((above * per, below), (first * per, second), warnings, log)
    else:
        there[inside] = _added(above, below, operation, study)
    return with_places(result, parameters.at, there, unit, title, is_plain=False)


@dataclass(frozen=True, eq=False)
class _PerCell:
    """One set's rescaled density, in weight per cell."""

    smoother: Smoother
    weights: Floats
    factor: float
    cells: Floats

    def at(self, xy: Floats) -> Floats:
        return self.smoother.at(self.weights, xy) * self.factor


def _is_joint(settled: Settled) -> bool:
    return isinstance(settled.form, Adaptive) and settled.form.jointly


def _smoothed(
    events: Weighted, baseline: Weighted, settled: Settled, own: Settled, estimation: Estimation
) -> tuple[_PerCell, _PerCell]:
    def per_cell(one: Weighted, smoother: Smoother, weights: Floats) -> _PerCell:
        cells, area = smoother.cells(weights), estimation.study.grid.cell_size**2
        rescaling = one.rescaling(cells, estimation)
        return _PerCell(smoother, weights, rescaling * area, cells * rescaling * area)

    def alone(one: Weighted, settled: Settled) -> _PerCell:
        return per_cell(one, estimation.smoother(settled, one.locations), one.locations.weights)

    if _is_joint(settled):
        both, cases, controls = pool(events.locations, baseline.locations)
        shared = estimation.smoother(settled, both)
        return per_cell(events, shared, cases), per_cell(baseline, shared, controls)
    return alone(events, settled), alone(baseline, own)


def _ratio_unit(noun: str, parameters: DualDensityParameters) -> Message:
    """Word a unit such as "events per 1,000 population"."""
    base: Message | Name = say("baseline event") if parameters.per == 1 else say("baseline events")
    if parameters.baseline_weight:
        base = Name(listed(parameters.baseline_weight))
    if parameters.per != 1:
        base = say("{n} {unit}", n=Number(parameters.per, digits=9), unit=base)
    return say("{unit} per {other}", unit=Unit(noun), other=base)


def _added(first: Floats, second: Floats, operation: str, study: Study) -> Floats:
    values = first - second if operation.endswith("difference") else first + second
    return values / (study.cell_area if operation.startswith("relative") else 1)


def _highest_ratio(place: Message, ratio: Number, overall: float) -> list[str]:
    return [
        say(
            "The ratio is highest {place}, at {ratio}, against {overall} overall.",
            place=place,
            ratio=ratio,
            overall=Number(overall),
        )
    ]


def _extremes(values: Floats, subtract: bool, unit: str, estimation: Estimation) -> list[str]:
    def highest(signed: Floats) -> dict[str, Argument]:
        peak, x, y = estimation.window.highest(signed)
        place = estimation.study.place_phrase(x, y)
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
