"""The `contours` routine."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from ..model.arrays import Floats, Objects
from ..model.contract.fields import OneOrMany, ShareField, SurfaceField
from ..model.contract.results import SHARE, Map, Outline, Ranks, Result, Shade, Value
from ..model.contract.routine import EventParameters, Output, Routine
from ..model.contract.runtime import SERIAL, Runtime
from ..model.data.grid import round_size
from ..model.data.locations import Locations, merge_stacked, weigh
from ..model.data.polygons import zone_of
from ..model.data.rows import Layer, Points
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Count, Number, Share
from ..model.text.messages import say
from .hot_areas import Isolines, area_table, hot_areas

_DEFAULT_SHARE = 0.05


class ContoursParameters(EventParameters):
    """A surface, and the events to count in its hot areas. Give at most one way to bound them."""

    surface: SurfaceField = Field(
        description="A step's surface, such as `heat` or `risk.log_risk`."
    )
    band: str | None = Field(default=None, description="The date, if the surface has several.")
    levels: Annotated[OneOrMany[float], Field(max_length=100)] | None = Field(
        default=None, description="The values of the isolines; by default about six round ones."
    )
    above: float | None = Field(default=None, description="Hot areas are higher than this value.")
    deviations: float | None = Field(
        default=None,
        ge=0,
        le=100,
        description="Or this many standard deviations above the mean of the cells.",
    )
    area_share: ShareField | None = Field(
        default=None, description="Or the highest so much of the area; `5%` by default."
    )
    event_share: ShareField | None = Field(
        default=None, description="Or the highest ground that holds so much of the events."
    )

    @model_validator(mode="after")
    def _check_one_bound(self) -> Self:
        bounds = (self.above, self.deviations, self.area_share, self.event_share)
        if sum(bound is not None for bound in bounds) > 1:
            cause = "Hot areas have one bound."
            raise DataError(cause, "Keep one of above, deviations, area_share, event_share.")
        return self


def contours(parameters: ContoursParameters, study: Study, runtime: Runtime = SERIAL) -> Result:
    """Trace a surface's isolines, and outline its hot areas.

    Lines are interpolated between the centres of the cells and cut to the boundary. Each hot area
    is given with the events that lie in it. Counting the very events that made the surface
    flatters the areas: later events will be less concentrated in them.
    """
    points, weights, warnings = weigh(parameters.points, parameters.weight)
    surface = parameters.surface.band(parameters.band)
    isolines = Isolines(surface.values, surface.grid, study)
    known = np.unique(surface.values[~np.isnan(surface.values)])
    mapped = surface.grid.holds(points.xy)
    locations = merge_stacked(points.xy[mapped], weights[mapped])
    if off_map := int((~mapped).sum()):
        warning = say("The shares leave out {n:# event|# events} off the map.", n=Count(off_map))
        warnings.append(warning)

    level, chosen = parameters.above, {}
    if parameters.deviations is not None:
        level = _above_the_mean(surface.values, parameters.deviations)
    elif parameters.event_share:
        measure = partial(_event_share, locations)
        level = _level_for(parameters.event_share, measure, isolines, known, warnings)
    elif level is None:
        chosen["area_share"] = parameters.area_share or _DEFAULT_SHARE
        level = _level_for(chosen["area_share"], isolines.area_share, isolines, known, warnings)
    areas = hot_areas(isolines.above(level), points, weights, study)
    levels = _round_levels(known) if parameters.levels is None else sorted(set(parameters.levels))

    of_area = isolines.area_share(areas.geometry)
    of_events = _event_share(locations, areas.geometry)
    marks = (Shade(surface), Outline("areas", say("Hot area"), dark=True), Ranks("areas"))
    return Result(
        values={
            "level": Value(level, surface.unit),
            "areas": Value(len(areas)),
            "n": Value(int(mapped.sum()), "events"),
            "n_in_areas": Value(int(areas.table["count"].sum()), "events"),
            "event_share": Value(of_events, SHARE),
            "area_share": Value(of_area, SHARE),
        },
        tables={"areas": area_table(areas, study)},
        layers={"areas": areas, "isolines": isolines.layer(levels)},
        charts={"map": Map(say("Hot areas"), marks)},
        findings=_findings(areas, of_events, of_area, len(known) < 2, points, study),
        warnings=warnings,
        chosen={"levels": levels, **chosen},
    )


def _findings(
    areas: Layer, of_events: float, of_area: float, is_flat: bool, points: Points, study: Study
) -> list[str]:
    """Say how concentrated the events are, from the areas' shares of the events and of the map."""
    if not len(areas) and is_flat:
        return [say("The surface is flat.")]
    if not len(areas):
        return [say("No part of the surface is that high.")]
    concentration = say(
        "{events} of the events lie in {n:# hot area|# hot areas}, on {area} of the mapped area.",
        events=Share(of_events),
        n=Number(len(areas)),
        area=Share(of_area),
    )
    if len(areas) == 1:
        return [concentration]
    middle = shapely.point_on_surface(areas.geometry[0])
    place, n = study.place_phrase(middle.x, middle.y, points), Count(areas.table["count"].iloc[0])
    busiest = say("The busiest is centred {place}, with {n:# event|# events}.", place=place, n=n)
    return [concentration, busiest]


def _above_the_mean(values: Floats, deviations: float) -> float:
    cells = values[~np.isnan(values)]
    if not len(cells):
        return 0.0
    # Rounding must not put the mean of a flat surface below its cells.
    return float(max(cells.mean(), cells.min()) + deviations * cells.std())


def _event_share(locations: Locations, areas: Objects) -> float:
    inside = zone_of(areas, locations.xy) >= 0
    return float(locations.weights[inside].sum() / (locations.weights.sum() or 1))


def _level_for(
    wanted: float,
    share_in: Callable[[Objects], float],
    isolines: Isolines,
    known: Floats,
    warnings: list[str],
) -> float:
    """Give the highest level whose areas hold the wanted share, and warn if none does."""
    level = _bisect_level(lambda level: share_in(isolines.above(level)) >= wanted, known)
    if share_in(isolines.above(level)) < wanted * (1 - 1e-9):
        warning = say(
            "Less than {share} lies where the surface is above its lowest value.",
            share=Share(wanted),
        )
        warnings.append(warning)
    return level


def _bisect_level(is_enough: Callable[[float], bool], known: Floats) -> float:
    """Find the highest level that is enough: among the sorted cell values, then between two."""
    if not len(known):
        return 0.0
    low, high = 0, len(known) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_enough(known[middle]) else (low, middle)
    lower, upper = float(known[low]), float(known[high])
    for _ in range(6):
        between = (lower + upper) / 2
        lower, upper = (between, upper) if is_enough(between) else (lower, between)
    return lower


def _round_levels(known: Floats) -> list[float]:
    """Give about six round levels between the least and greatest of some sorted values."""
    if len(known) < 2:
        return []
    step = round_size(float(known[-1] - known[0]) / 7)
    multiples = range(int(np.floor(known[0] / step)) + 1, int(np.ceil(known[-1] / step)))
    return [float(f"{multiple * step:.12g}") for multiple in multiples]


CONTOURS = Routine(
    contours,
    outputs=(
        Output("value", "level", "The value that bounds the hot areas."),
        Output("value", "areas", "Their number."),
        Output("value", "n", "Events on the map."),
        Output("value", "n_in_areas", "The events in the hot areas."),
        Output("value", "event_share", "Their share of the events, by weight."),
        Output("value", "area_share", "Their share of the study area."),
        Output(
            "table",
            "areas",
            "A row for each: `rank`, `count`, `weight`, `share`, `area`, `density`, `place` and "
            "`near`.",
        ),
        Output("polygons", "areas", "The same as a layer."),
        Output("lines", "isolines", "A line for each `value`."),
    ),
)
