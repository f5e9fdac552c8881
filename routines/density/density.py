"""The `density` routine."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..model.arrays import Floats
from ..model.contract.fields import PointsField
from ..model.contract.results import COORDINATE, SHARE, Map, Markers, Result, Shade, Surface, Value
from ..model.contract.routine import NewDefault, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import merge_stacked
from ..model.data.rows import Layer, pile_warnings
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Number, Share
from ..model.text.messages import advise, say
from ..space.distance import STRAIGHT
from .at_places import PLACE_COLUMNS, PLACE_OUTPUTS, places_inside, with_places
from .cell_kernels import AnyKernelParameters
from .estimation import Estimation
from .parameters import SPREAD_POINTS, EdgeField, SmoothedPoints, SpreadField, unit_of_weight
from .public_blocks import in_blocks
from .weighted_events import WeightedEvents


class DensityParameters(AnyKernelParameters):
    """How to smooth the events."""

    points: SmoothedPoints
    spread: SpreadField = "centroid"
    edge: EdgeField = "none"
    output: Literal["relative", "absolute", "probability"] = Field(
        default="relative", description="Events per unit area, events per cell, or a cell's share."
    )
    rescale: bool = Field(
        default=True, description="Scale the surface so that its cells add up to the events."
    )
    show_events: bool = Field(
        default=False, description="Draw the events on the surface, also in perspective."
    )
    at: PointsField | None = Field(
        default=None, description="Give the density at these points instead of as a surface."
    )

    def check(self, study: Study) -> None:
        super().check(study)
        if self.show_events and self.at is not None:
            cause = "With at, there is no surface to show the events on."
            raise DataError(cause, "Remove at or show_events.", key="show_events")

    def added_columns(self) -> list[str]:
        return PLACE_COLUMNS


def density(parameters: DensityParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Smooth events into a surface of kernel density.

    Each event is spread over its surroundings by a kernel, and the kernels are added up at the
    centre of every grid cell. A wider bandwidth gives a smoother map with lower peaks. Without an
    edge correction the density near the boundary is understated, because events beyond it are not
    in the data (Levine, CrimeStat IV, chapter 10).
    """
    parameters.check(study)
    estimation = parameters.estimation(parameters.edge, study, runtime)
    events = WeightedEvents.of(parameters.points, parameters.weight, estimation, parameters.spread)
    estimation.warnings += pile_warnings(events.points)
    settled = events.settle(parameters.bandwidth, estimation)
    events = events.spread_for(settled, estimation)
    smoother = estimation.smoother(settled, events.locations)
    cells = smoother.cells(events.locations.weights)
    rescaling = events.rescaling(cells, estimation) if parameters.rescale else 1.0
    to_output, unit = _output_scale(parameters, events.total, study)

    result = _summary(parameters, events, cells, rescaling, estimation)
    caption = None
    if events.total:
        caption = estimation.caption(settled)
        result.chosen["bandwidth"] = estimation.as_parameter(settled)
    title = say("Kernel density[ ({caption})]", caption=caption)
    if parameters.at is not None:
        there = smoother.at(events.locations.weights, parameters.at.xy) * rescaling * to_output
        if study.is_part:
            there[~places_inside(parameters.at, study, result.warnings)] = np.nan
        return with_places(result, parameters.at, there, unit, title)
    surface = Surface(estimation.window.on_grid(cells * (rescaling * to_output)), study.grid, unit)
    chart = Map(title, (Shade("density"),))
    result = replace(result, surfaces={"density": surface}, charts={"map": chart})
    return _with_event_dots(result, chart, events) if parameters.show_events else result


def _output_scale(parameters: DensityParameters, total: float, study: Study) -> tuple[float, str]:
    """Give the factor from weight per working unit of area to the `output`, and its unit."""
    noun, cell_area = unit_of_weight(parameters), study.grid.cell_size**2
    return {
        "relative": (1 / study.area_scale, f"{noun}/{study.area_units}"),
        "absolute": (cell_area, f"{noun}/cell"),
        "probability": (cell_area / (total or 1.0), "probability/cell"),
    }[parameters.output]


def _summary(
    parameters: DensityParameters,
    events: WeightedEvents,
    cells: Floats,
    rescaling: float,
    estimation: Estimation,
) -> Result:
    """Give the values and findings of a density, whose `cells` are not yet rescaled."""
    study, window, noun = estimation.study, estimation.window, unit_of_weight(parameters)
    to_output, unit = _output_scale(parameters, events.total, study)
    integral = window.integral(cells)
    peak, x, y, half_area = 0.0, None, None, None
    findings: list[str] = [say("There were no events to map.")]
    if integral > 0:
        (peak, x, y), half_area = window.highest(cells), _share_of_area_with_half(cells)
        per_area = Number(peak * rescaling / study.area_scale, f"{noun}/{study.area_units}")
        place = study.place_phrase(x, y, events.points)
        findings = [
            say("Density peaks {place}, at {peak}.", place=place, peak=per_area),
            say("Half of the smoothed total lies in {share} of the area.", share=Share(half_area)),
        ]
    else:
        warning = say("No event reaches any cell, so the density is zero everywhere.")
        estimation.warnings.append(warning)
    return Result(
        values={
            "n": Value(len(events.points), "events"),
            "total_weight": Value(events.total, noun),
            "residual": Value(events.total - integral, noun),
            "peak": Value(peak * rescaling * to_output, unit),
            "peak_x": Value(x, COORDINATE),
            "peak_y": Value(y, COORDINATE),
            "half_area_share": Value(half_area, SHARE),
            "cells": Value(window.size),
        },
        findings=findings,
        warnings=estimation.warnings,
        chosen={"distance": STRAIGHT.name},
    )


def _share_of_area_with_half(cells: Floats) -> float:
    """Give the least share of the cells that holds half of their total."""
    running = np.cumsum(np.sort(cells)[::-1])
    return (int(np.searchsorted(running, running[-1] / 2)) + 1) / len(cells)


def _with_event_dots(result: Result, chart: Map, events: WeightedEvents) -> Result:
    """Add the events' locations as a layer, and to the map (Brunsdon 1995, figures 16 and 17)."""
    points, legend = events.points, say("Places with events")
    if points.shapes is not None:
        # A zone's centroid is no event's place, and an empty zone has none.
        points, legend = points.take(events.weights > 0), say("Centres of polygons")
    places = merge_stacked(points.xy, np.ones(len(points)))
    table = pd.DataFrame({"count": places.counts})
    layer = Layer(geometry=shapely.points(places.xy), table=table, shape="points")
    chart = Map(chart.title, (*chart.marks, Markers("locations", legend, draped=True)))
    return replace(result, layers={"locations": layer}, charts={"map": chart})


ADAPTIVE_BANDWIDTH = NewDefault(
    2,
    "bandwidth",
    "{neighbors: 100}",
    {"adaptive": "lscv"},
    advise("That map catches more of the next month's events."),
    not_with="smoothing",
)
DENSITY = Routine(
    density,
    outputs=(
        Output("value", "n", "Events."),
        Output("value", "total_weight", "Their weight."),
        Output("value", "residual", "`total_weight` less the surface's integral before rescaling."),
        Output("value", "peak", "The highest cell."),
        Output("value", "peak_x", "Its centre, x."),
        Output("value", "peak_y", "Its centre, y."),
        Output("value", "half_area_share", "The least share of cells that holds half the total."),
        Output("value", "cells", "Cells inside the study area."),
        Output(
            "points",
            "locations",
            "With `show_events`: each place that has events, and their `count`.",
            requires="show_events",
        ),
        Output("surface", "density", "The density, in the unit that `output` sets."),
        *PLACE_OUTPUTS,
    ),
    public=in_blocks("density", "n", "total_weight", "half_area_share", "cells"),
    new_defaults=(ADAPTIVE_BANDWIDTH, SPREAD_POINTS),
)
