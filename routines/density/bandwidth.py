"""The `bandwidth` routine."""

from dataclasses import replace
from itertools import product
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ..model.arrays import Floats
from ..model.contract.fields import NEEDS_TIME, OneOrMany, PointsField
from ..model.contract.results import SHARE, Chart, ContourPlot, Lines, Result, Table, Value
from ..model.contract.routine import BaselineWeight, EventParameters, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import weigh
from ..model.data.rows import Precision, timed
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Listed, Name, Number, Unit
from ..model.text.messages import advise, say
from ..space.distance import StraightLineParameters
from .engine.edge import mass_inside
from .engine.kernels import KERNELS, BandwidthMatrix
from .over_areas import sample_of, weigh_in_study
from .parameters import SPREAD_BASELINE, BaselineSpread
from .selectors.choose import choose
from .selectors.cross_validation import ALPHAS, Criteria, adaptive_scales
from .selectors.options import Axis, Selector, SelectorOptions
from .selectors.sample import Choice, Sample
from .temporal.timeline import TimeKernel, days_of

_PLOTTED_FACTORS = np.geomspace(1 / 1.6, 1.6, 7)
_ALPHA_STEPS = np.linspace(-0.45, 0.45, 7)

_FIGURES = ("sigma", "sigma_x", "sigma_y", "correlation", "days", "alpha", "pilot", "residual")


class BandwidthParameters(StraightLineParameters, SelectorOptions, EventParameters):
    """Which selectors to run. The options apply to each that does not set its own."""

    method: OneOrMany[Selector] = Field(
        default=[Selector(method="lcv")],
        min_length=1,
        description="A [selector](bandwidth.md#selectors), or several to compare. The first is "
        "the step's result.",
    )
    axis: Annotated[Axis, NEEDS_TIME] = Field(
        default="space", description="What to select a bandwidth for."
    )
    baseline: PointsField | None = Field(default=None, description="For the selectors of risk.")
    baseline_weight: BaselineWeight = Field(default=[])
    baseline_spread: BaselineSpread = "centroid"
    likelihood_plot: bool = Field(
        default=False, description="For `brunsdon`: chart the likelihood by bandwidth and alpha."
    )

    @property
    def selectors(self) -> list[Selector]:
        shared = {name: getattr(self, name) for name in SelectorOptions.model_fields}
        return [own.model_copy(update=shared | own.given) for own in self.method]

    @model_validator(mode="after")
    def _check_selectors(self) -> Self:
        for selector in self.selectors:
            selector.check_use(self.axis, self.baseline is not None, "method")
        if self.likelihood_plot and all(own.method != "brunsdon" for own in self.method):
            cause = "likelihood_plot is for the selector brunsdon."
            raise DataError(cause, "Add brunsdon to method.", key="likelihood_plot")
        return self

    def check(self, study: Study) -> None:
        if self.axis != "time":
            super().check(study)


def bandwidth(parameters: BandwidthParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Select a bandwidth from the data, or compare several selectors.

    Each is given as the standard deviation of a normal kernel. Cross-validation leaves out all the
    events at a location together, since events stacked on addresses would drive the bandwidth to
    zero. The residual is the number of events that a bandwidth smooths out of the study area
    (Govorov et al. 2023).
    """
    parameters.check(study)
    warnings: list[str] = []
    in_time, points = parameters.axis != "space", parameters.points
    if in_time:
        points = timed(points, Precision.MONTH, warnings)
    points, weights, notes = weigh(points, parameters.weight)
    warnings += notes
    days = days_of(points, warnings) if in_time else None
    events, baseline = Sample(points.xy, weights, study, runtime, days), None
    if parameters.baseline is not None:
        columns, spread = parameters.baseline_weight, parameters.baseline_spread
        rows, weights, areas, notes = weigh_in_study(parameters.baseline, columns, spread, study)
        warnings += notes
        baseline = sample_of(rows, weights, areas, study, runtime)

    selectors = parameters.selectors
    choices = []
    for index, selector in enumerate(selectors):
        events.runtime = runtime.part(index / len(selectors), (index + 1) / len(selectors))
        choices.append(choose(selector, parameters.axis, events, baseline))
        warnings += [
            advise("{selector}: {warning}", selector=Name(selector.label), warning=warning)
            for warning in choices[-1].warnings
        ]
    result = _result(selectors, choices, events, len(points))
    if parameters.likelihood_plot:
        adaptive = next(choice for choice in choices if choice.alpha is not None)
        result = _with_likelihood_plot(result, adaptive, events)
    return replace(result, warnings=warnings)


def _result(selectors: list[Selector], choices: list[Choice], events: Sample, n: int) -> Result:
    study, rows = events.study, [_figures(choice, events) for choice in choices]
    units: dict[str, str] = dict.fromkeys(("sigma", "sigma_x", "sigma_y", "pilot"), study.units)
    units |= {"days": "days", "residual": "events", "residual_share": SHARE}
    comparison = pd.DataFrame(rows, columns=list(_FIGURES), dtype=float)
    comparison.insert(0, "method", [selector.label for selector in selectors])
    comparison["residual_share"] = comparison["residual"] / events.total
    curves, charts = _curves(selectors, choices, study)
    table = Table(comparison, say("Bandwidths"), units, _headings(choices, study), top=len(rows))
    values = {name: Value(rows[0].get(name), units.get(name, "")) for name in _FIGURES}
    return Result(
        values={"n": Value(n, "events"), **values},
        tables={"comparison": table, "criterion": curves},
        charts=charts,
        findings=_findings(selectors[0], rows, study),
        chosen={"method": [selector.used for selector in selectors]},
    )


def _figures(choice: Choice, events: Sample) -> dict[str, float]:
    """Give a choice's figures in the study's units, and the weight that it smooths outside."""
    scale, kept = events.study.length_scale, np.ones(len(events.xy))
    found: dict[str, float] = {}
    if (spread := choice.spread) is not None:
        sizes = {"sigma": spread.mean, "sigma_x": spread.x, "sigma_y": spread.y}
        found = {name: size * scale for name, size in sizes.items()}
        found["correlation"] = spread.correlation
        kept *= _mass_inside(spread, choice.alpha, events)[events.locations.of_event]
    if choice.alpha is not None and choice.pilot is not None:
        found |= {"alpha": choice.alpha, "pilot": choice.pilot * scale}
    if choice.days is not None:
        found["days"], dates = choice.days, np.floor(events.days)
        kept *= TimeKernel("normal", choice.days).mass(dates, dates.min() - 0.5, dates.max() + 0.5)
    return found | {"residual": float((events.weights * (1 - kept)).sum())}


def _mass_inside(spread: BandwidthMatrix, alpha: float | None, events: Sample) -> Floats:
    """Give the share of each location's kernel that lies in the study area."""
    xy, weights, normal = events.locations.xy, events.locations.weights, KERNELS["normal"]
    if events.study.outline.area == 0:
        return np.zeros(len(xy))
    scales = None if alpha is None else adaptive_scales(xy, weights, spread, alpha)
    return mass_inside(events.study.outline, xy, normal, spread, events.runtime.part(1, 1), scales)


def _headings(choices: list[Choice], study: Study) -> dict[str, str]:
    """Give the headings of those columns of the comparison that have something to show."""
    spreads = [choice.spread for choice in choices if choice.spread is not None]
    shown = {
        "method": (say("Selector"), True),
        "sigma": (say("σ ({unit})", unit=Unit(study.units)), bool(spreads)),
        "sigma_x": (say("σ of x"), not all(spread.is_round for spread in spreads)),
        "sigma_y": (say("σ of y"), not all(spread.is_round for spread in spreads)),
        "correlation": (say("Correlation"), any(spread.correlation for spread in spreads)),
        "alpha": (say("Alpha"), any(choice.alpha is not None for choice in choices)),
        "days": (say("σ ({unit})", unit=Unit("days")), choices[0].days is not None),
        "residual": (say("Residual"), True),
        "residual_share": (say("Of all events"), True),
    }
    return {name: heading for name, (heading, wanted) in shown.items() if wanted}


def _curves(
    selectors: list[Selector], choices: list[Choice], study: Study
) -> tuple[Table, dict[str, Chart]]:
    """Tabulate each selector's criterion against the bandwidth, and chart the first."""
    rows: list[tuple[str, float, float]] = []
    charts: dict[str, Chart] = {}
    for selector, choice in zip(selectors, choices, strict=True):
        if choice.curve is None or not len(choice.curve[0]):
            continue
        scale, unit, best = 1.0, "days", choice.days or 0.0
        if choice.spread:
            scale, unit, best = study.length_scale, study.units, choice.spread.mean
        if not any(row[0] == selector.label for row in rows):
            rows += [(selector.label, x * scale, y) for x, y in zip(*choice.curve, strict=True)]
        # A comparison is read from its table, so only the selector that counts is drawn.
        if not charts:
            charts["criterion"] = Lines(
                say("The criterion of {selector}; lower is better", selector=Name(selector.label)),
                "criterion",
                "bandwidth",
                {"criterion": say("Criterion")},
                say("Criterion"),
                x_label=say("σ ({unit})", unit=Unit(unit)),
                where={"method": selector.label},
                minimum_at=best * scale,
            )
    types = {"method": "str", "bandwidth": float, "criterion": float}
    unit = study.units if choices[0].spread else "days"
    frame = pd.DataFrame(rows, columns=list(types)).astype(types)
    return Table(frame, units={"bandwidth": unit}), charts


def _findings(selector: Selector, rows: list[dict[str, float]], study: Study) -> list[str]:
    """Say what the first selector gave, and the range of all if there are several."""
    unit_of_axis = {"sigma": study.units, "days": "days"}
    units = {name: unit for name, unit in unit_of_axis.items() if name in rows[0]}
    first = say(
        "The selector {selector} gives a normal kernel a bandwidth of {sizes}.",
        selector=Name(selector.label),
        sizes=Listed(Number(rows[0][name], unit) for name, unit in units.items()),
    )
    if len(rows) == 1:
        return [first]
    name, unit = next(iter(units.items()))
    sizes = [row[name] for row in rows]
    n, low, high = Number(len(rows)), Number(min(sizes)), Number(max(sizes), unit)
    return [first, say("The {n} selectors range from {low} to {high}.", n=n, low=low, high=high)]


def _likelihood_around(choice: Choice, events: Sample) -> pd.DataFrame:
    """Tabulate the log likelihood, less the best, on a grid around the chosen σ and alpha."""
    assert choice.pilot is not None and choice.alpha is not None
    criteria = Criteria(events)
    middle = np.clip(choice.alpha, ALPHAS[0] - _ALPHA_STEPS[0], ALPHAS[1] - _ALPHA_STEPS[-1])
    sigmas, alphas = choice.pilot * _PLOTTED_FACTORS, middle + _ALPHA_STEPS
    pairs = list(product(sigmas.tolist(), alphas.tolist()))
    costs = events.runtime.map(lambda pair: criteria.adaptive_likelihood(*pair), pairs)
    least = criteria.adaptive_likelihood(choice.pilot, choice.alpha)
    frame = pd.DataFrame(pairs, columns=["sigma", "alpha"])
    frame["sigma"] *= events.study.length_scale
    frame["log_likelihood"] = (least - np.array(costs)) * events.total
    return frame


def _with_likelihood_plot(result: Result, choice: Choice, events: Sample) -> Result:
    """Add the likelihood's contours and the search's path (Brunsdon 1995, figures 13 and 14)."""
    study, frame = events.study, _likelihood_around(choice, events)
    chart = ContourPlot(
        say("Log likelihood by bandwidth and alpha, less that of the chosen pair"),
        "likelihood",
        "sigma",
        "alpha",
        "log_likelihood",
        say("σ ({unit})", unit=Unit(study.units)),
        say("Alpha"),
        tuple((sigma * study.length_scale, alpha) for sigma, alpha in choice.path),
    )
    tables = result.tables | {"likelihood": Table(frame, units={"sigma": study.units})}
    return replace(result, tables=tables, charts=result.charts | {"likelihood": chart})


BANDWIDTH = Routine(
    bandwidth,
    outputs=(
        Output("bandwidth", "bandwidth", "The whole choice, for `bandwidth: {from: id}`."),
        Output("value", "n", "Events."),
        Output("length", "sigma", "The σ; of a matrix, the round one that covers the same area."),
        Output("length", "sigma_x", "The σ from west to east."),
        Output("length", "sigma_y", "The σ from south to north."),
        Output("value", "correlation", "Their correlation."),
        Output("value", "days", "The σ in time."),
        Output("value", "alpha", "For `brunsdon`: the power of the density."),
        Output("length", "pilot", "For `brunsdon`: the σ of the pilot."),
        Output("value", "residual", "The weight smoothed out of the study area or period."),
        Output("table", "comparison", "A row for each `method`, with these values."),
        Output("table", "criterion", "Each `method`'s `criterion` against `bandwidth`."),
        Output(
            "table",
            "likelihood",
            "With `likelihood_plot`: by `sigma` and `alpha`, the `log_likelihood` less the best.",
            requires="likelihood_plot",
        ),
    ),
    new_defaults=(SPREAD_BASELINE,),
)
