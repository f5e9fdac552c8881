"""Which events a numbered place stands for, and the list of them on its close-up."""

from collections.abc import Mapping
from typing import cast

import numpy as np
import shapely

from ....routines.model.arrays import Flags, Floats
from ....routines.model.contract.results import Ranks, Result, Value
from ....routines.model.data.columns import cell_text, find_column
from ....routines.model.data.network import Network
from ....routines.model.data.rows import Layer, Points, Precision, times_of
from ....routines.model.data.study import Study
from ....routines.model.text.arguments import Count
from ....routines.model.text.messages import say
from ....routines.model.text.periods import Period
from ....routines.space.distance import AlongStreets, RouteName, route_for
from ....routines.space.snapping import streets_of
from ...execution.binding import events_read
from ...project.project import Step
from ..figures.geometry import middles_of
from .document import Column, ShownTable

# So many fit on a page under the map.
_MOST_ROWS = 12
# Reprojecting an event and a place by different routes can part them by a hair.
_SAME_PLACE_METRES = 0.01
_ROUNDING = 1e-6


def events_of(
    mark: Ranks, row: int, step: Step, results: Mapping[str, Result], study: Study
) -> Points | None:
    """Give the events of a ranked place, or None if they cannot be told.

    They are the members that the step names, as of an alert's own days; else all that lie there.
    """
    layer = results[step.id].layers[mark.layer]
    if (own := results[step.id].points) is not None:
        for column in step.parameters.added_columns():
            if column in own.table and column in layer.table:
                return own.take(own.numbers(column) == layer.numbers(column)[row])
    if not (read := events_read(step, results)):
        return None
    shape, xy = layer.geometry[row], read[0].xy
    if mark.distance is None:
        # The buffer is also a copy, which the search can index while other threads read the shape.
        around = shape.buffer(_SAME_PLACE_METRES / study.metres_per_unit)
        there = shapely.intersects_xy(around, *xy.T)
    elif layer.shape == "lines" and not mark.radius:
        there = _on_segment(layer, row, xy, streets_of(study))
    else:
        there = _within_reach(middles_of(layer.geometry[[row]])[0], mark, xy, study)
    # A list that differs from the figure in the step's table would be taken for its events.
    is_counted = layer.shape != "polygons" and "count" in layer.table
    if is_counted and layer.numbers("count")[row] != there.sum():
        return None
    return read[0].take(there)


def _on_segment(layer: Layer, row: int, xy: Floats, network: Network) -> Flags:
    """Tell which events snap to the street segment in `row`, without those at its junctions."""
    there = _near_bounds(layer.geometry[row], xy, network.snap + _ROUNDING)
    spots, found = network.locate(xy[there])
    segments = network.lines.numbers("segment")[network.row[spots.edge]]
    at_junction = np.isin(network.graph.node_at(spots), network.junctions)
    there[there] = found
    there[there] = (segments == layer.numbers("segment")[row]) & ~at_junction
    return there


def _within_reach(centre: Floats, mark: Ranks, xy: Floats, study: Study) -> Flags:
    """Tell which events lie within the mark's radius of a centre, by its kind of distance."""
    route = route_for(study, cast(RouteName, mark.distance))
    there = np.ones(len(xy), dtype=bool)
    if isinstance(route, AlongStreets):
        moved = max(route.network.snap, route.network.junction)
        there = _near_bounds(shapely.Point(centre), xy, mark.radius + 2 * moved + _ROUNDING)
        there[there] = route.network.locate(xy[there])[1]
    if there.any():
        there[there] = route.between(centre[np.newaxis], xy[there])[0] <= mark.radius + _ROUNDING
    return there


def _near_bounds(shape: shapely.Geometry, xy: Floats, reach: float) -> Flags:
    """Tell which points lie in the shape's bounding box, widened by `reach`."""
    low, high = np.reshape(shape.bounds, (2, 2))
    return np.asarray(((xy >= low - reach) & (xy <= high + reach)).all(axis=1))


def incident_table(events: Points, asked: list[str]) -> ShownTable:
    """List the latest events, with only the `asked` columns, since others could name a person."""
    order = np.arange(len(events))
    if events.time is not None:
        # NaT is the least integer, so events with no time come last.
        order = np.argsort(~events.time.astype(np.int64), kind="stable")
    shown = events.take(order[:_MOST_ROWS])
    columns = [] if shown.time is None else _time_columns(shown)
    columns.append((say("Address"), shown.names() or []))
    held = [str(name) for name in shown.table.columns]
    for name in dict.fromkeys(asked):
        if find_column(name, held) is not None:
            columns.append((name, [cell_text(cell) for cell in shown.column(name)]))
    columns = [(heading, cells) for heading, cells in columns if any(cells)]
    if not columns:
        columns = [(say("Record"), [shown.origin(row) for row in range(len(shown))])]
    more = len(events) - len(shown)
    dated = shown.precision is not None and shown.precision.any()
    title = say("Events here, the latest first") if dated else say("Events here")
    note = say("And {n} more, of {total} in all.", n=Count(more), total=Count(len(events)))
    listed = [Column(heading, [Value(cell) for cell in cells]) for heading, cells in columns]
    return ShownTable(title, listed, note if more else "")


def _time_columns(events: Points) -> list[tuple[str, list[str]]]:
    """Give the headings and cells for date, time and end, with no more than is known of each."""
    times, precision = times_of(events)
    ends = [None] * len(events) if events.end is None else events.end.tolist()
    days, clocks, latest = [], [], []
    for moment, known, end in zip(times.tolist(), precision.tolist(), ends, strict=True):
        day = ""
        if known >= Precision.DAY:
            day = say("{day}", day=moment.date())
        elif known == Precision.MONTH:
            day = say("{day}", day=Period.parse(f"{moment:%Y-%m}"))
        days.append(day)
        clocks.append(say("{time}", time=moment.time()) if known == Precision.CLOCK else "")
        until = say("{day}, {time}", day=end.date(), time=end.time()) if end else ""
        latest.append("" if end == moment else until)
    return [(say("Date"), days), (say("Time"), clocks), (say("Until"), latest)]
