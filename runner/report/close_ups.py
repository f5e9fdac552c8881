"""The places that a step's `details` picks, each with what an officer sent there needs to know."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...routines.model.arrays import Floats
from ...routines.model.contract.results import (
    Classes,
    Fill,
    Map,
    Markers,
    Outline,
    Ranks,
    Result,
    Shade,
)
from ...routines.model.data.columns import NO_VALUE, find_column
from ...routines.model.data.landmarks import CROSSING, tidy_name
from ...routines.model.data.rows import Layer, Points, Precision, times_of
from ...routines.model.data.study import Study
from ...routines.model.text.arguments import Cell, Count, Listed, Name, Number
from ...routines.model.text.messages import Message, advise, say
from ..execution.binding import events_read
from ..planning.plan import Plan
from ..project.project import Project, Step
from .content.incidents import events_of
from .figures.context import NO_FEATURES, Features
from .figures.geometry import middles_of

_ADDRESSES = 5
_RING_METRES = 25
# A junction that is further off may be out of the picture.
_AT_CORNER_METRES = 150
_FURTHEST_CORNER_METRES = 1000
_INCIDENTS = "(incidents)"


class Corner(NamedTuple):
    name: str
    metres: float


@dataclass(frozen=True, eq=False)
class CloseUp:
    """A numbered place of a map, whose `rank` is its number there. `events` may be unknown."""

    number: int
    rank: int
    title: Message
    shape: shapely.Geometry
    events: Points | None

    @property
    def extent(self) -> shapely.Geometry:
        """The box around the shape and its events, of which an ellipse leaves some out."""
        members = [shapely.multipoints(self.events.xy)] if self.events else []
        return shapely.GeometryCollection([self.shape, *members]).envelope

    @property
    def addresses(self) -> Features:
        """The top addresses, each at the commonest of its positions."""
        if not self.events:
            return NO_FEATURES
        top, names = list(_top_addresses(self.events)), np.array(self.events.names() or [])
        spots = [Counter(map(tuple, self.events.xy[names == name])).most_common(1) for name in top]
        return Features(np.array([shapely.Point(spot[0][0]) for spot in spots]), top)

    def marked(self, chart: Map, result: Result) -> tuple[Map, Result]:
        """Give the close-up's map and result: without a surface, and with the incidents.

        A surface would be a dark blur. A map whose circles are the incidents gets no more.
        """
        ranks = _ranks_mark(chart)
        hidden = Shade | Markers if self.events and ranks and ranks.distance else Shade
        kept = [mark for mark in chart.marks if not isinstance(mark, hidden)]
        if ranks:
            # The legend of a dark outline would pass for that of the ring around the place.
            dark = [m for m in kept if isinstance(m, Outline) and m.dark and m.layer != ranks.layer]
            kept = [mark for mark in kept if mark not in dark]
        chart = Map(chart.title, tuple(kept))
        if not self.events or any(isinstance(mark, Markers) for mark in chart.marks):
            return chart, result
        xy, counts = np.unique(self.events.xy, axis=0, return_counts=True)
        table = pd.DataFrame({"count": counts})
        layer = Layer(geometry=shapely.points(xy), table=table, shape="points")
        marks = (*chart.marks, Markers(_INCIDENTS, say("Events"), size_by="count"))
        return Map(chart.title, marks), replace(result, layers=result.layers | {_INCIDENTS: layer})


def close_ups(
    plan: Plan, step: Step, chart: Map, results: Mapping[str, Result]
) -> Iterator[CloseUp]:
    """Yield the first `step.details` numbered places of a map. A public project has none."""
    mark, study = _ranks_mark(chart), plan.study
    if mark is None or not step.details or plan.project.settings.outputs.public is not None:
        return
    layer = results[step.id].layers[mark.layer]
    order, names = layer.numbers(mark.column), layer.names()
    are_zones = layer.shape == "polygons" and any(
        isinstance(m, Fill | Classes) and m.layer == mark.layer for m in chart.marks
    )
    rows = [row for row in np.argsort(order, kind="stable").tolist() if order[row] <= mark.top]
    for number, row in enumerate(rows[: step.details], start=1):
        shape, events = layer.geometry[row], events_of(mark, row, step, results, study)
        middle = middles_of(layer.geometry[[row]])[0]
        if events and not mark.distance:
            middle = events.xy.mean(axis=0)
        name = names[row] if names and not names[row].isdigit() else ""
        street = name if layer.shape == "lines" else ""
        counted = None
        if events is not None:
            counted = _with_dates(events, _count_text(events, mark, shape, study))
        title = say(
            "Close-up of number {n}[, {name}][, {corner}][: {events}]"
            "[. Top addresses: {addresses}]",
            n=Number(int(order[row])),
            name=Name(name) if name else None,
            # The middle of a whole district is no place to send anyone.
            corner=None if name and are_zones else _corner_text(middle, street, study),
            events=counted,
            addresses=None if events is None else _addresses_text(events),
        )
        yield CloseUp(number, int(order[row]), title, _focus_of(shape, mark, study), events)


def _focus_of(shape: shapely.Geometry, mark: Ranks, study: Study) -> shapely.Geometry:
    """Give the area to zoom to: a polygon itself, a straight radius's circle, or a small ring."""
    if shape.area:
        return shape
    if mark.radius and mark.distance == "direct":
        return shape.buffer(mark.radius)
    return shape.buffer(_RING_METRES / study.metres_per_unit)


def nearest_corner(study: Study, xy: Floats, street: str = "") -> Corner | None:
    """Give the nearest junction of two named streets, if one is near.

    One on `street` goes before any other, which could be a block away.
    """
    if (corners := study.corners) is None:
        return None
    metres = np.hypot(*(corners.xy - xy).T) * study.metres_per_unit
    near = np.flatnonzero(metres <= _FURTHEST_CORNER_METRES).tolist()
    own = [row for row in near if tidy_name(street) in corners.names[row].split(CROSSING)]
    nearest = min(own or near, key=metres.__getitem__, default=None)
    return None if nearest is None else Corner(corners.names[nearest], float(metres[nearest]))


def _corner_text(xy: Floats, street: str, study: Study) -> Message | None:
    """Say at which street corner a position is, or how far from one."""
    if (corner := nearest_corner(study, xy, street)) is None:
        return None
    streets = Listed(map(Name, corner.name.split(CROSSING)))
    if corner.metres <= _AT_CORNER_METRES:
        return say("around {corner}", corner=streets)
    away = study.short_length(corner.metres / study.metres_per_unit, 2)
    return say("{distance} from {corner}", distance=away, corner=streets)


def close_up_warnings(project: Project, results: Mapping[str, Result]) -> list[str]:
    """Warn of `details` that give no close-up, and of incident columns that no step reads."""
    steps = [step for step in project.steps.values() if step.details]
    if project.settings.outputs.public is not None or not steps:
        return []
    warnings: list[str] = [
        advise("'{step}' numbers no place on a map, so details gives no close-up.", step=Name(name))
        for name in (step.id for step in steps)
        if not _numbers_a_place(results[name])
    ]
    held = [str(c) for step in steps for e in events_read(step, results) for c in e.table.columns]
    return warnings + [
        advise(
            "report.incident_columns has '{column}', but no step with details reads such a column.",
            column=Name(column),
        )
        for column in project.settings.report.incident_columns
        if find_column(column, list(dict.fromkeys(held))) is None
    ]


def _numbers_a_place(result: Result) -> bool:
    """Whether any of a result's maps has a row that ranks high enough to get a number."""
    marks = (_ranks_mark(chart) for chart in result.charts.values() if isinstance(chart, Map))
    return any((result.layers[m.layer].numbers(m.column) <= m.top).any() for m in marks if m)


def _ranks_mark(chart: Map) -> Ranks | None:
    return next((mark for mark in chart.marks if isinstance(mark, Ranks)), None)


def _count_text(events: Points, mark: Ranks, shape: shapely.Geometry, study: Study) -> Message:
    """Say how many events a place has, and within what reach they were counted."""
    n = Count(len(events))
    if mark.radius:
        radius = study.short_length(mark.radius, 4)
        if mark.distance == "network":
            return say("{n:# event|# events} within {radius} along the streets", n=n, radius=radius)
        return say("{n:# event|# events} within {radius}", n=n, radius=radius)
    if mark.distance and shape.length:
        return say("{n:# event|# events} on this segment, without those at junctions", n=n)
    if mark.distance:
        return say("{n:# event|# events} at this junction", n=n)
    if shape.length:
        return say("{n:# event|# events}", n=n)
    return say("{n:# event|# events} at this very location", n=n)


def _with_dates(events: Points, counted: Message) -> Message:
    """Add the events' first and last day, since an alert's are only a part of the period."""
    if not events or events.time is None or (times_of(events)[1] < Precision.DAY).any():
        return counted
    days = events.time.astype("datetime64[D]")
    first, last = days.min().item(), days.max().item()
    dates = first if first == last else say("{first} to {last}", first=first, last=last)
    return say("{events} ({dates})", events=counted, dates=dates)


def _top_addresses(events: Points) -> dict[str, int]:
    """Give the commonest addresses with their counts, the largest first."""
    counts = Counter(name for name in events.names() or [] if name.lower() not in NO_VALUE)
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:_ADDRESSES])


def _addresses_text(events: Points) -> Listed | None:
    top = _top_addresses(events)
    parts = [say("{address} ({n})", address=Cell(name), n=Count(n)) for name, n in top.items()]
    return Listed(parts, "semicolon") if parts else None
