"""The `relative_risk` routine."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ..inference.monte_carlo import Simulations, replicates
from ..model.arrays import Flags, Floats
from ..model.contract.fields import OneOrMany, PointsField
from ..model.contract.results import COORDINATE, SHARE, Map, Outline, Result, Shade, Surface, Value
from ..model.contract.routine import BaselineWeight, EventParameters, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import pool
from ..model.data.rows import Layer
from ..model.data.study import Study
from ..model.errors import TooFewError
from ..model.text.arguments import Number, Share
from ..model.text.messages import Message, say
from ..space.distance import STRAIGHT, StraightLineParameters
from .bandwidth_forms import RiskBandwidth
from .engine.smoother import Smoother, Widths
from .estimation import Estimation, Settled, check_bandwidth, check_separate
from .hot_areas import Isolines, area_table, hot_areas
from .parameters import (
    SPREAD_BASELINE,
    SPREAD_POINTS,
    BaselineSpread,
    EdgeField,
    SmoothedPoints,
    SpreadField,
    WeightIsCount,
)
from .public_blocks import in_blocks
from .ratios import kernel_square, log_risk_surface, ratio_to, upper_tail
from .selectors.options import Selector
from .weighted_events import WeightedEvents

# NumPy draws without replacement only from fewer than this.
_LARGEST_POOL = 10**9


class RelativeRiskParameters(StraightLineParameters, EventParameters):
    """Events, and the baseline that they would follow if risk were even."""

    points: SmoothedPoints
    spread: SpreadField = "centroid"
    weight_is_count: WeightIsCount = False
    baseline: PointsField = Field(description="Controls, or zones with a population.")
    baseline_weight: BaselineWeight = Field(default=[])
    baseline_spread: BaselineSpread = "centroid"
    kernel: Literal["normal"] = Field(default="normal", description="The test is for this kernel.")
    bandwidth: RiskBandwidth = Field(
        default=Selector(method="oversmooth"),
        description="For both densities, in any [form](bandwidth.md) but `neighbors`. An adaptive "
        "one takes its pilot from both sets together.",
    )
    baseline_bandwidth: RiskBandwidth | None = Field(
        default=None,
        description="The baseline's own, for the map. The test still takes `bandwidth` for both.",
    )
    edge: EdgeField = "uniform"
    simulations: Simulations = Field(
        default=0,
        description="Take the p-values from this many relabellings, not from the normal curve.",
    )
    significance: OneOrMany[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=[0.05], min_length=1, description="The p-values to draw tolerance contours at."
    )

    def check(self, study: Study) -> None:
        super().check(study)
        check_bandwidth(self.bandwidth, self.kernel, study, with_baseline=True)
        check_bandwidth(self.baseline_bandwidth, self.kernel, study, False, "baseline_bandwidth")
        check_separate(self.bandwidth, self.baseline_bandwidth)


def relative_risk(
    parameters: RelativeRiskParameters, study: Study, runtime: Runtime = SERIAL
) -> Result:
    """Map where events are more frequent than a baseline would predict, and test it.

    The risk is the share of events around a place over the share of the baseline there, so 1 is
    the average. Outlined areas are higher than chance readily explains. Each cell is tested by
    itself, so at the 5% level up to 5% of an area with even risk is outlined too, and more if
    events come in series at one address (Hazelton and Davies 2009).
    """
    parameters.check(study)
    estimation = Estimation("normal", parameters.edge, study, runtime)
    events = WeightedEvents.of(parameters.points, parameters.weight, estimation, parameters.spread)
    columns, spread = parameters.baseline_weight, parameters.baseline_spread
    baseline = WeightedEvents.baseline(parameters.baseline, columns, estimation, spread)
    if events.total == 0:
        raise TooFewError(say("There are no events, so there is no risk to map."))
    settled = events.settle(parameters.bandwidth, estimation, baseline)
    events, baseline = (one.spread_for(settled, estimation) for one in (events, baseline))
    log_risk, p_value = _test_risk(parameters, events, baseline, settled, estimation)
    chosen = {"bandwidth": estimation.as_parameter(settled), "distance": STRAIGHT.name}
    if parameters.baseline_bandwidth is not None:
        own = baseline.settle(parameters.baseline_bandwidth, estimation)
        chosen["baseline_bandwidth"] = estimation.as_parameter(own)
        log_risk = _smoothed_apart(events, baseline, settled, own, estimation)
        p_value[np.isnan(log_risk)] = np.nan
    result = _result(parameters, log_risk, p_value, events, baseline.total, settled, estimation)
    return replace(result, chosen=chosen)


def _test_risk(
    parameters: RelativeRiskParameters,
    events: WeightedEvents,
    baseline: WeightedEvents,
    settled: Settled,
    estimation: Estimation,
) -> tuple[Floats, Floats]:
    """Give each cell's log relative risk and its p-value, with one smoother for both sets."""
    both, cases, controls = pool(events.locations, baseline.locations)
    smoother = estimation.smoother(settled, both)
    f, g = smoother.cells(cases), smoother.cells(controls)
    f_total, g_total = events.integral(f, estimation), baseline.integral(g, estimation)
    warnings = estimation.warnings if parameters.baseline_bandwidth is None else []
    log_risk = ratio_to(f / f_total, g / g_total, warnings, log=True)
    if parameters.simulations:
        scores = None
        if parameters.weight and not parameters.weight_is_count:
            scores = np.sort(events.weights[events.weights > 0])
            rows = events.located((events.weights > 0).astype(np.float64))
            _, cases, _ = pool(rows, baseline.locations)
        p_value = _relabelling_p(smoother, cases, controls, scores, f, parameters.simulations)
        return log_risk, np.where(np.isnan(log_risk), np.nan, p_value)
    # Where the baseline is negligible the log risk is NaN, whatever the variance.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if settled.form is None:
            variance = kernel_square(smoother) / (g / g_total)
        else:
            variance = _adaptive_variance(smoother, both.weights, f + g)
        size = events.sample_size(parameters.weight_is_count)
        return log_risk, upper_tail(log_risk, variance * (1 / size + 1 / baseline.total))


def _result(
    parameters: RelativeRiskParameters,
    log_risk: Floats,
    p_value: Floats,
    events: WeightedEvents,
    baseline_total: float,
    settled: Settled,
    estimation: Estimation,
) -> Result:
    """Outline the significant areas, and report them with the highest risk in them."""
    study, window, warnings = estimation.study, estimation.window, estimation.warnings
    if parameters.simulations and min(parameters.significance) < 1 / (parameters.simulations + 1):
        warnings.append(
            say("{n} simulations cannot give so small a p-value.", n=Number(parameters.simulations))
        )
    tolerance = _tolerance_contours(window.on_grid(p_value), parameters.significance, events, study)
    level = max(parameters.significance)
    outlined = tolerance.take((tolerance.table["significance"] == level).to_numpy())
    raised = p_value <= level
    peak, x, y = window.highest(np.where(raised, log_risk, np.nan) if raised.any() else log_risk)
    share, place = float(raised.mean()), study.place_phrase(x, y, parameters.points)
    title = say("Relative risk ({caption})", caption=estimation.caption(settled))
    marks = (Shade("log_risk"), Outline("tolerance", say("Higher than chance"), dark=True))
    return Result(
        values={
            "n": Value(len(events.points), "events"),
            "baseline_total": Value(baseline_total, reveals=(baseline_total,)),
            "significant_share": Value(share, SHARE),
            "significant_areas": Value(len(outlined)),
            "peak": Value(math.exp(peak)),
            "peak_x": Value(x, COORDINATE),
            "peak_y": Value(y, COORDINATE),
            "cells_without_value": Value(int(np.isnan(log_risk).sum())),
        },
        surfaces={
            "log_risk": log_risk_surface(log_risk, window),
            "p_value": Surface(window.on_grid(p_value), study.grid, "p-value"),
        },
        layers={"tolerance": tolerance},
        tables={"areas": replace(area_table(outlined, study), title=say("Areas of raised risk"))},
        charts={"map": Map(title, marks)},
        findings=_findings(level, len(outlined), share, math.exp(peak), place),
        warnings=warnings,
    )


def _smoothed_apart(
    events: WeightedEvents,
    baseline: WeightedEvents,
    settled: Settled,
    own: Settled,
    estimation: Estimation,
) -> Floats:
    """Give the log risk with a bandwidth for each set, which is not zero where risk is even."""
    shares = []
    for one, its in ((events, settled), (baseline.spread_for(own, estimation), own)):
        cells = estimation.smoother(its, one.locations).cells(one.locations.weights)
        shares.append(cells / one.integral(cells, estimation))
    warning = say(
        "The baseline is smoothed differently ({caption}), which by itself makes peaks of "
        "risk. The test for the outlined areas smooths it like the events.",
        caption=estimation.caption(own),
    )
    estimation.warnings.append(warning)
    return ratio_to(shares[0], shares[1], estimation.warnings, log=True)


def _adaptive_variance(smoother: Smoother, weights: Floats, pooled: Floats) -> Floats:
    """Give the relative variance of one draw from the pool: mean K² over (mean K)²."""
    scales, spread = smoother.event_scales, smoother.widths.spread
    squares = weights / (4 * math.pi * spread.area * scales**2)
    if smoother.edge == "diggle":
        squares /= smoother.event_mass**2
    narrower = Widths(spread.times(1 / math.sqrt(2)), lambda: scales)
    cells = replace(smoother, widths=narrower, edge="none").cells(squares)
    if smoother.edge == "uniform":
        cells /= smoother.cell_mass**2
    return np.asarray(np.maximum(cells, 1e-300) * weights.sum() / pooled**2)


def _relabelling_p(
    smoother: Smoother,
    cases: Floats,
    controls: Floats,
    scores: Floats | None,
    observed: Floats,
    count: int,
) -> Floats:
    """Give each cell's Monte Carlo p-value, by drawing the cases afresh from cases and controls.

    The pool is fixed, so a higher density of cases is a higher risk. With `scores`, `cases` counts
    the rows, and the scores are dealt out among those drawn.
    """
    both, size = cases + controls, max(1, round(float(cases.sum())))
    whole = (both == np.rint(both)).all() and both.sum() < _LARGEST_POOL
    threshold = observed * (size / cases.sum()) * (1 - 1e-9)

    def as_high(random: np.random.Generator) -> Flags:
        if whole:
            drawn = random.multivariate_hypergeometric(both.astype(np.int64), size)
        else:
            drawn = random.multinomial(size, both / both.sum())
        if scores is not None:
            rows = np.repeat(np.arange(len(both)), drawn)
            drawn = np.bincount(rows, random.permutation(scores), len(both))
        return np.asarray(smoother.cells(drawn.astype(np.float64), SERIAL) >= threshold)

    reached = np.ones(len(observed))
    for higher in replicates(as_high, count, smoother.runtime):
        reached += higher
    return reached / (count + 1)


def _tolerance_contours(
    p_value: Floats, levels: list[float], events: WeightedEvents, study: Study
) -> Layer:
    """Give the areas whose p-value is within each significance level, the loosest first."""
    # Logarithms interpolate better between cells, and the margin takes in a p right on the level.
    contours = Isolines(-np.log(np.maximum(p_value, 1e-300)), study.grid, study)
    layers = []
    for level in sorted(set(levels), reverse=True):
        shapes = contours.above(-math.log(level) - 1e-9)
        layer = hot_areas(shapes, events.points, events.weights, study)
        layer.table.insert(0, "significance", level)
        layers.append(layer)
    table = pd.concat([layer.table for layer in layers], ignore_index=True)
    return Layer(geometry=np.concatenate([layer.geometry for layer in layers]), table=table)


def _findings(level: float, areas: int, share: float, peak: float, place: Message) -> list[str]:
    """Say on what `share` of the area the risk is significant at a level, and where it peaks."""
    if not share:
        nowhere = say(
            "Nowhere is the risk higher than chance explains (at the {level} level).",
            level=Share(level),
        )
        return [nowhere]
    extent = say(
        "The risk is higher than chance explains (at the {level} level) in {n:# area|# areas}, "
        "covering {share} of the study area.",
        level=Share(level),
        n=Number(areas),
        share=Share(share),
    )
    risk = Number(peak, digits=2)
    highest = say("It is highest {place}, at {risk} times the average.", place=place, risk=risk)
    return [extent, highest]


RELATIVE_RISK = Routine(
    relative_risk,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "baseline_total", "The baseline's weight, taken as its number of people."),
        Output("value", "significant_share", "The share of cells at the loosest `significance`."),
        Output("value", "significant_areas", "The number of areas that they form."),
        Output(
            "value", "peak", "The highest relative risk in them, or anywhere if there are none."
        ),
        Output("value", "peak_x", "Its cell, x."),
        Output("value", "peak_y", "Its cell, y."),
        Output("value", "cells_without_value", "Cells left blank for a negligible baseline."),
        Output("surface", "log_risk", "The natural log of the relative risk."),
        Output("surface", "p_value", "The chance of so high a risk if it were even."),
        Output("polygons", "tolerance", "The areas within each `significance`, as in `contours`."),
        Output("table", "areas", "Those at the loosest level."),
    ),
    public=in_blocks("log_risk", "n", "baseline_total", "significant_share", "significant_areas"),
    new_defaults=(SPREAD_POINTS, SPREAD_BASELINE),
)
