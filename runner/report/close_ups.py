"""The places that a step's `details` picks, each with what an officer sent there needs to know."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from ...routines.model.arguments import Cell, Count, Listed, Name, Number
from ...routines.model.columns import NO_VALUE
from ...routines.model.data import Layer, Points, Precision, times_of
from ...routines.model.messages import Message, advise, say
from ...routines.model.polygons import inner_points
from ...routines.model.results import Classes, Fill, Map, Markers, Ranks, Result, Shade
from ..execution.binding import events_read
from ..project.project import Project, Step
from .figures.context import Context

_ADDRESSES = 5
_RING_METRES = 25
# Reprojecting an event and a place by different routes can part them by a hair.
_SAME_PLACE_METRES = 0.01
_INCIDENTS = "(incidents)"


@dataclass(frozen=True, eq=False)
class CloseUp:
    """A numbered place of a map. `events` is None if the step read none."""

    number: int
    title: Message
    shape: shapely.Geometry
    events: Points | None

    @property
    def extent(self) -> shapely.Geometry:
        """An ellipse leaves out some of its members, and they must be in view."""
        members = [shapely.multipoints(self.events.xy)] if self.events else []
        return shapely.GeometryCollection([self.shape, *members]).envelope

    def marked(self, chart: Map, result: Result) -> tuple[Map, Result]:
        """Add the incidents, unless the map has circles. A surface would be one dark blur here."""
        chart = Map(chart.title, tuple(m for m in chart.marks if not isinstance(m, Shade)))
        if not self.events or any(isinstance(mark, Markers) for mark in chart.marks):
            return chart, result
        xy, counts = np.unique(self.events.xy, axis=0, return_counts=True)
        table = pd.DataFrame({"count": counts})
        layer = Layer(geometry=shapely.points(xy), table=table, shape="points")
        marks = (*chart.marks, Markers(_INCIDENTS, say("Events"), size_by="count"))
        return Map(chart.title, marks), replace(result, layers=result.layers | {_INCIDENTS: layer})


def close_ups(
    project: Project, step: Step, chart: Map, results: Mapping[str, Result], context: Context
) -> Iterator[CloseUp]:
    mark = _ranks(chart)
    if mark is None or not step.details or project.settings.outputs.public is not None:
        return
    layer = results[step.id].layers[mark.layer]
    order, names = layer.numbers(mark.column), layer.names()
    are_zones = any(isinstance(m, Fill | Classes) and m.layer == mark.layer for m in chart.marks)
    rows = [row for row in np.argsort(order, kind="stable").tolist() if order[row] <= mark.top]
    for number, row in enumerate(rows[: step.details], start=1):
        shape = layer.geometry[row]
        events = _events_of(layer, row, step, results, context.metres_per_unit)
        middle = events.xy.mean(axis=0) if events else inner_points(layer.geometry[[row]])[0]
        name = names[row] if names and not names[row].isdigit() else ""
        # The middle of a whole district is no place to send anyone.
        corner = None if name and are_zones else context.corner(middle)
        title = say(
            "Close-up of number {n}[, {name}][, around {corner}][: {events}]"
            "[. Top addresses: {addresses}]",
            n=Number(int(order[row])),
            name=Name(name) if name else None,
            corner=None if corner is None else Listed(map(Name, corner)),
            events=None if events is None else _counted(events, at_a_point=not shape.length),
            addresses=None if events is None else _addresses(events),
        )
        ring = shape if shape.area else shape.buffer(_RING_METRES / context.metres_per_unit)
        yield CloseUp(number, title, ring, events)


def close_up_warnings(project: Project, results: Mapping[str, Result]) -> list[str]:
    return [
        advise("'{step}' numbers no place on a map, so details gives no close-up.", step=Name(name))
        for name, step in project.steps.items()
        if step.details
        and project.settings.outputs.public is None
        and not any(isinstance(c, Map) and _ranks(c) for c in results[name].charts.values())
    ]


def _ranks(chart: Map) -> Ranks | None:
    return next((mark for mark in chart.marks if isinstance(mark, Ranks)), None)


def _events_of(
    layer: Layer, row: int, step: Step, results: Mapping[str, Result], metres_per_unit: float
) -> Points | None:
    """Give the members that the step names, as of an alert's own days; else all that lie there."""
    if (own := results[step.id].points) is not None:
        for column in step.parameters.added_columns():
            if column in own.table and column in layer.table:
                return own.take(own.numbers(column) == layer.numbers(column)[row])
    if not (read := events_read(step, results)):
        return None
    shape, (x, y) = layer.geometry[row], read[0].xy.T
    # The buffer is also a copy, which the search can index while other threads read the shape.
    there = shapely.intersects_xy(shape.buffer(_SAME_PLACE_METRES / metres_per_unit), x, y)
    # A point that is ranked by the events around it is not described by those right on it.
    is_counted_point = layer.shape == "points" and "count" in layer.table
    if is_counted_point and layer.numbers("count")[row] != there.sum():
        return None
    return read[0].take(there)


def _counted(events: Points, at_a_point: bool) -> Message:
    """Their own dates are given, since an alert's are a few weeks of the step's whole period."""
    n = Count(len(events))
    counted = (
        say("{n:# event|# events} at this very location", n=n)
        if at_a_point
        else say("{n:# event|# events}", n=n)
    )
    if not events or events.time is None or (times_of(events)[1] < Precision.DAY).any():
        return counted
    days = events.time.astype("datetime64[D]")
    first, last = days.min().item(), days.max().item()
    dates = first if first == last else say("{first} to {last}", first=first, last=last)
    return say("{events} ({dates})", events=counted, dates=dates)


def _addresses(events: Points) -> Listed | None:
    counts = Counter(name for name in events.names() or [] if name.lower() not in NO_VALUE)
    top = sorted(counts, key=lambda name: (-counts[name], name))[:_ADDRESSES]
    parts = [say("{address} ({n})", address=Cell(name), n=Count(counts[name])) for name in top]
    return Listed(parts, "semicolon") if parts else None
