"""Drawing and naming a map's context, with as much of it as the scale has room for."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from ....routines.model.arrays import Floats, Integers, Objects
from ...outputs.palette import ACCENT, INK, LANDMARK, LANDMARK_FILL, STREET
from .canvas import Canvas
from .context import Context
from .geometry import boxes_around, may_show
from .label_placement import LabelSpace
from .label_text import has_letters_for
from .primitives import draw_outlines, draw_polygons, text_width, write_haloed

_POINTS = 6.5
# Names are placed in inches.
_HEIGHT, _STEP = 1.45 * _POINTS / 72, 0.1
# The number of names on a map, times its metres to the inch, and the limits of that number.
_NAMES, _FEWEST, _MOST = 25_000, 12, 70
_TRIES_PER_NAME = 6
# Street names stand back so far from the middle of the map, where the spot is.
_FROM_MIDDLE = 1.1
# Inches of street to the square inch: all that are drawn, and those drawn as main roads.
_INK, _MAIN_INK = 11, 2.5
_LEAST_SQUARE_INCHES = 0.003
_MOST_PLACES = 300
# Up to so many metres to the inch, streets have a wide casing, and a narrow one.
_BLOCKS, _DISTRICT = 300, 1200


def draw_context(axes: Axes, context: Context, frame: shapely.Geometry, per_inch: float) -> None:
    """Draw streets and landmarks over the colours and under the marks. `per_inch` is the scale."""
    if not context.layers:
        return
    areas = context.areas.geometry[_areas_in_view(context, frame, per_inch)]
    draw_polygons(axes, areas, facecolors=LANDMARK_FILL, zorder=0.5)
    draw_outlines(axes, areas, colors=LANDMARK, linewidths=0.5, zorder=1.4)
    _, streets, main = _streets_in_view(context, frame, per_inch)
    metres_per_inch = per_inch * context.metres_per_unit
    for shapes, width in ((streets[main:], 0.3), (streets[:main], 0.55)):
        for color, points, alpha, zorder in _street_styles(width, metres_per_inch):
            draw_outlines(axes, shapes, colors=color, linewidths=points, alpha=alpha, zorder=zorder)
    if len(rows := _places_in_view(context, frame)):
        x, y = shapely.get_coordinates(context.places.geometry[rows]).T
        axes.scatter(x, y, 14, LANDMARK, marker="s", edgecolors="white", linewidths=0.5, zorder=3.5)


def _street_styles(width: float, metres_per_inch: float) -> list[tuple[str, float, float, float]]:
    """Give the colour, width, opacity and z-order of each line that a street is drawn with.

    Close up it is white in a dark casing, so that one of the two shows on any fill.
    """
    if metres_per_inch > _DISTRICT:
        return [(STREET, width, 0.6, 1.5)]
    inner = 2.6 * width + 0.5 if metres_per_inch <= _BLOCKS else width + 0.3
    return [(STREET, inner + 0.8, 0.75, 1.5), ("white", inner, 0.9, 1.6)]


def _streets_in_view(
    context: Context, frame: shapely.Geometry, per_inch: float
) -> tuple[Integers, Objects, int]:
    """Give the rows to draw, their parts in the frame, and how many of the first are main roads."""
    rows = np.flatnonzero(may_show(context.streets.geometry, frame))
    parts = shapely.clip_by_rect(context.streets.geometry[rows], *frame.bounds)
    seen = ~shapely.is_empty(parts)
    rows, parts = rows[seen], parts[seen]
    lengths = shapely.length(parts)
    ink = (np.cumsum(lengths) - lengths) * per_inch / frame.area
    return rows[ink < _INK], parts[ink < _INK], int((ink < _MAIN_INK).sum())


def _areas_in_view(context: Context, frame: shapely.Geometry, per_inch: float) -> Integers:
    """Give the rows of the areas in the frame that are large enough to see."""
    rows = np.flatnonzero(may_show(context.areas.geometry, frame))
    square_inches = shapely.area(context.areas.geometry[rows]) / per_inch**2
    return np.asarray(rows[square_inches > _LEAST_SQUARE_INCHES])


def _places_in_view(context: Context, frame: shapely.Geometry) -> Integers:
    """Give the rows of the places in the frame: all or none, since a part would mislead."""
    rows = np.flatnonzero(may_show(context.places.geometry, frame))
    return rows if len(rows) <= _MOST_PLACES else rows[:0]


def name_context(canvas: Canvas, space: LabelSpace) -> None:
    """Name streets, landmarks and addresses. The closer the map, the more names it has."""
    context = canvas.view.context
    if context.layers:
        metres_per_inch = canvas.units_per_inch * context.metres_per_unit
        most = int(np.clip(_NAMES / metres_per_inch, _FEWEST, _MOST))
        _name_streets(canvas, space, most)
        _name_landmarks(canvas, space, most // 2)
    _name_addresses(canvas, space)


def _name_addresses(canvas: Canvas, space: LabelSpace) -> None:
    """Write each address beside its point, with a line to it. Streets may have no names."""
    addresses, font = canvas.view.addresses, FontProperties(size=_POINTS, weight="bold")
    sides = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1], [0, 1], [0, -1], [1, 0], [-1, 0]])
    for name, point in zip(addresses.names, addresses.geometry, strict=True):
        if not has_letters_for(name):
            continue
        anchor = shapely.get_coordinates(canvas.in_inches(point))[0]
        size = _label_size(name, font)
        spots = np.concatenate([anchor + (size / 2 + gap) * sides for gap in (0.16, 0.32, 0.5)])
        if (chosen := space.take_first(boxes_around(spots, size), 0.02)) is not None:
            end = np.clip(anchor, spots[chosen] - size / 2, spots[chosen] + size / 2)
            x, y = canvas.from_inches(np.array([anchor, end])).T
            canvas.axes.plot(x, y, color=ACCENT, linewidth=0.6, zorder=6.7)
            _write(canvas, spots[chosen], name, font=font, color=ACCENT)


def _name_streets(canvas: Canvas, space: LabelSpace, most: int) -> None:
    """Write up to `most` street names, each once, along a straight stretch that is free."""
    view = canvas.view
    rows, parts, _ = _streets_in_view(view.context, canvas.frame, canvas.units_per_inch)
    parts, middle = canvas.in_inches(parts), space.frame.centroid
    # In a close-up the streets at the spot matter most, and elsewhere the main roads.
    order = shapely.distance(parts, middle) if view.close_up else np.arange(len(rows))
    pieces: dict[str, list[shapely.Geometry]] = {}
    for place in np.argsort(order, kind="stable"):
        if (name := view.context.streets.names[rows[place]]) and has_letters_for(name):
            pieces.setdefault(name, []).append(parts[place])
    font, named = FontProperties(size=_POINTS), 0
    for name in list(pieces)[: _TRIES_PER_NAME * most]:
        width = _label_size(name, font)[0]
        chords = np.concatenate([_chords(line, width) for line in shapely.get_parts(pieces[name])])
        if not len(chords):
            continue
        away = shapely.distance(shapely.points(chords.mean(axis=1)), middle)
        chords = chords[np.argsort(np.abs(away - _FROM_MIDDLE), kind="stable")]
        boxes = shapely.buffer(shapely.linestrings(chords), _HEIGHT / 2, cap_style="flat")
        if (chosen := space.take_first(boxes, 0.02 if view.close_up else 0.08)) is not None:
            east, north = chords[chosen, 1] - chords[chosen, 0]
            angle = (math.degrees(math.atan2(north, east)) + 80) % 180 - 80
            _write(canvas, chords[chosen].mean(axis=0), name, font=font, color=INK, rotation=angle)
            named += 1
            if named == most:
                return


def _chords(line: shapely.Geometry, width: float) -> Floats:
    """Give the straight stretches that a name fits on, as pairs of ends. It may overhang a bit."""
    span = min(width, line.length)
    if span < 0.6 * width:
        return np.empty((0, 2, 2))
    starts = np.arange(0, line.length - span + _STEP / 2, _STEP)
    along = shapely.line_interpolate_point(line, starts[:, None] + span * np.linspace(0, 1, 5))
    xy = shapely.get_coordinates(along).reshape(-1, 5, 2)
    even = np.linspace(xy[:, 0], xy[:, -1], 5, axis=1)
    reach = np.linalg.norm(xy[:, -1] - xy[:, 0], axis=1)
    straight = (np.linalg.norm(xy - even, axis=2).max(axis=1) < _HEIGHT / 2) & (reach > 0.85 * span)
    half = (xy[:, -1] - xy[:, 0])[straight] / reach[straight, None] * width / 2
    centres = xy[straight].mean(axis=1)
    return np.stack([centres - half, centres + half], axis=1)


def _name_landmarks(canvas: Canvas, space: LabelSpace, most: int) -> None:
    """Name up to `most` places, beside their points, and as many areas, inside them."""
    context, font = canvas.view.context, FontProperties(size=_POINTS, style="italic")
    places = _places_in_view(context, canvas.frame)
    space.keep_clear(shapely.get_coordinates(canvas.in_inches(context.places.geometry[places])))
    for features, rows in (
        (context.places, places),
        (context.areas, _areas_in_view(context, canvas.frame, canvas.units_per_inch)),
    ):
        for row in [row for row in rows.tolist() if features.names[row]][:most]:
            name = features.names[row]
            part = canvas.in_inches(features.geometry[row].intersection(canvas.frame))
            if part.is_empty or not has_letters_for(name):
                continue
            size = _label_size(name, font)
            sides = [[0, 0]] if part.area else [[1, 0], [-1, 0], [0, 1], [0, -1]]
            spots = shapely.get_coordinates(part.point_on_surface()) + (size / 2 + 0.07) * sides
            if (chosen := space.take_first(boxes_around(spots, size), 0.02)) is not None:
                _write(canvas, spots[chosen], name, font=font, color=LANDMARK)


def _label_size(text: str, font: FontProperties) -> Floats:
    """Give the width and height of a label of one line, with its halo."""
    return np.array([text_width(text, font) + 5 / 72, _HEIGHT])


def _write(canvas: Canvas, spot: Floats, text: str, **style: Any) -> None:
    """Write a name with a halo, centred on a spot in inches."""
    xy = canvas.from_inches(spot)
    write_haloed(canvas.axes, xy, text, zorder=6.8, rotation_mode="anchor", **style)
