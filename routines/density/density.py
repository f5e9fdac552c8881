"""The `density` routine."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from ..model.arrays import Floats
from ..model.contract.fields import PointsField
from ..model.contract.results import (
    COORDINATE,
    SHARE,
    Map,
    Markers,
    Result,
    Shade,
    Surface,
    Value,
)
from ..model.contract.routine import NewDefault, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.locations import merge_stacked
from ..model.data.rows import Layer, Points, pile_warnings
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Number, Share
from ..model.text.messages import Message, advise, say
from ..space.distance import STRAIGHT
from .at_places import PLACE_COLUMNS, PLACE_OUTPUTS, places_inside, with_places
from .cell_kernels import AnyKernelParameters
from .parameters import SPREAD_POINTS, EdgeField, SmoothedPoints, SpreadField
from .public_blocks import in_blocks
from .weighted_events import Weighted

LOCATIONS = Output(
    "points",
    "locations",
    "With `show_events`: each place that has events, and their `count`.",
    requires="show_events",
)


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
    window, warnings = estimation.window, estimation.warnings
    events = Weighted.of(parameters.points, parameters.weight, estimation, parameters.spread)
    warnings += pile_warnings(events.points)
    settled = events.settle(parameters.bandwidth, estimation)
    events = events.spread_for(settled, estimation)
    smoother = estimation.smoother(settled, events.locations)
    cells = smoother.cells(events.locations.weights)
    integral = window.integral(cells)
    factor = events.rescaling(cells, estimation) if parameters.rescale else 1.0

    noun = "weighted events" if parameters.weight else "events"
    per_area = f"{noun}/{study.area_units}"
    to_output, unit = {
        "relative": (1 / study.area_scale, per_area),
        "absolute": (study.grid.cell_size**2, f"{noun}/cell"),
        "probability": (study.grid.cell_size**2 / (events.total or 1.0), "probability/cell"),
    }[parameters.output]
    peak, x, y, half_area = 0.0, None, None, None
    if integral > 0:
        (peak, x, y), half_area = window.highest(cells), _share_of_area_with_half(cells)
    else:
        warnings.append(say("No event reaches any cell, so the density is zero everywhere."))
    title = say(
        "Kernel density[ ({caption})]",
        caption=estimation.caption(settled) if events.total else None,
    )
    result = Result(
        values={
            "n": Value(len(events.points), "events"),
            "total_weight": Value(events.total, noun),
            "residual": Value(events.total - integral, noun),
            "peak": Value(peak * factor * to_output, unit),
            "peak_x": Value(x, COORDINATE),
            "peak_y": Value(y, COORDINATE),
            "half_area_share": Value(half_area, SHARE),
            "cells": Value(window.size),
        },
        findings=_findings(
            Number(peak * factor / study.area_scale, per_area),
            None if x is None or y is None else study.place_phrase(x, y, events.points),
            half_area,
        ),
        warnings=warnings,
        chosen={"distance": STRAIGHT.name}
        | ({"bandwidth": estimation.used(settled)} if events.total else {}),
    )
    if parameters.at is None:
        surface = Surface(window.on_grid(cells * (factor * to_output)), study.grid, unit)
        result = replace(
            result, surfaces={"density": surface}, charts={"map": Map(title, (Shade("density"),))}
        )
        if parameters.show_events:
            return with_events(result, events.points, events.weights)
        return result
    there = smoother.at(events.locations.weights, parameters.at.xy) * factor * to_output
    if study.is_part:
        there[~places_inside(parameters.at, study, warnings)] = np.nan
    return with_places(result, parameters.at, there, unit, title)


def _findings(peak: Number, place: Message | None, half_area: float | None) -> list[str]:
    if place is None or half_area is None:
        return [say("There were no events to map.")]
    return [
        say("Density peaks {place}, at {peak}.", place=place, peak=peak),
        say("Half of the smoothed total lies in {share} of the area.", share=Share(half_area)),
    ]


def _share_of_area_with_half(cells: Floats) -> float:
    """Sort only the high cells, unless rounding could tip the count."""
    half, least = cells.sum() / 2, cells.max() / 4
    while (high := cells[cells >= least]).sum() < half:
        least /= 3
    running = np.cumsum(np.sort(high)[::-1])
    if np.abs(running - half).min() <= 1e-9 * half:
        running = np.cumsum(np.sort(cells)[::-1])
        half = running[-1] / 2
    return (int(np.searchsorted(running, half)) + 1) / len(cells)


def with_events(result: Result, events: Points, weights: Floats) -> Result:
    legend = say("Places with events")
    if events.shapes is not None:
        # A zone's centroid is no event's place, and an empty zone has none.
        events, legend = events.take(weights > 0), say("Centres of polygons")
    places, chart = merge_stacked(events.xy, np.ones(len(events))), result.charts["map"]
    assert isinstance(chart, Map)
    table = pd.DataFrame({"count": places.counts})
    layer = Layer(geometry=shapely.points(places.xy), table=table, shape="points")
    dots = Markers(LOCATIONS.name, legend, draped=True)
    return replace(
        result,
        layers={LOCATIONS.name: layer},
        charts={"map": Map(chart.title, (*chart.marks, dots))},
    )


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
        LOCATIONS,
        Output("surface", "density", "The density, in the unit that `output` sets."),
        *PLACE_OUTPUTS,
    ),
    public=in_blocks("density", "n", "total_weight", "half_area_share", "cells"),
    new_defaults=(ADAPTIVE_BANDWIDTH, SPREAD_POINTS),
)
