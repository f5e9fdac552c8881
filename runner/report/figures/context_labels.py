"""Naming streets and landmarks in the room that zones and ranks leave. Lengths are in inches."""

import functools
import math

import numpy as np
import shapely
from matplotlib.font_manager import FontProperties

from ....routines.model.arrays import Floats, Objects
from ...outputs.palette import ACCENT, INK, LANDMARK
from .canvas import Canvas
from .context_drawing import areas_in_view, places_in_view, streets_in_view
from .label_placement import Room
from .label_text import has_letters_for
from .primitives import text_width, write_haloed

_POINTS = 6.5
_HEIGHT = 1.45 * _POINTS / 72
_STEP = 0.1
# The number of names on a map, times its metres to the inch, and the limits of that number.
_NAMES, _FEWEST, _MOST = 25_000, 12, 70
_TRIES_PER_NAME = 6


def name_context(canvas: Canvas, room: Room) -> None:
    context = canvas.view.context
    if context.layers:
        most = int(
            np.clip(_NAMES / canvas.units_per_inch / context.metres_per_unit, _FEWEST, _MOST)
        )
        _name_streets(canvas, room, most)
        _name_landmarks(canvas, room, most // 2)
    _name_addresses(canvas, room)


def _name_addresses(canvas: Canvas, room: Room) -> None:
    """Where the streets have no names, these are all that tells one block from the next."""
    addresses, font = canvas.view.addresses, FontProperties(size=_POINTS, weight="bold")
    sides = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1], [0, 1], [0, -1], [1, 0], [-1, 0]])
    for name, point in zip(addresses.names, addresses.geometry, strict=True):
        if not has_letters_for(name):
            continue
        anchor = shapely.get_coordinates(canvas.in_inches(point))[0]
        half = np.array([_width(name, font), _HEIGHT]) / 2
        spots = np.concatenate([anchor + (half + gap) * sides for gap in (0.16, 0.32, 0.5)])
        boxes = shapely.box(*(spots - half).T, *(spots + half).T)
        if (chosen := room.take_first(boxes, 0.02)) is not None:
            end = np.clip(anchor, spots[chosen] - half, spots[chosen] + half)
            x, y = canvas.from_inches(np.array([anchor, end])).T
            canvas.axes.plot(x, y, color=ACCENT, linewidth=0.6, zorder=6.7)
            _write(canvas, spots[chosen], name, font, ACCENT, 0)


def _name_streets(canvas: Canvas, room: Room, most: int) -> None:
    view = canvas.view
    rows, parts, _ = streets_in_view(view.context, canvas.frame, canvas.units_per_inch)
    parts, middle = canvas.in_inches(parts), room.frame.centroid
    # In a close-up the streets at the spot matter most, and elsewhere the main roads.
    order = shapely.distance(parts, middle) if view.close_up else np.arange(len(rows))
    pieces: dict[str, list[shapely.Geometry]] = {}
    for place in np.argsort(order, kind="stable"):
        if (name := view.context.streets.names[rows[place]]) and has_letters_for(name):
            pieces.setdefault(name, []).append(parts[place])
    font, named = FontProperties(size=_POINTS), 0
    for name in list(pieces)[: _TRIES_PER_NAME * most]:
        chords, boxes = _spots_along(
            tuple(shapely.to_wkb(pieces[name])), _width(name, font), middle
        )
        if not len(chords):
            continue
        if (chosen := room.take_first(boxes, 0.02 if view.close_up else 0.08)) is not None:
            east, north = chords[chosen, 1] - chords[chosen, 0]
            angle = (math.degrees(math.atan2(north, east)) + 80) % 180 - 80
            _write(canvas, chords[chosen].mean(axis=0), name, font, INK, angle)
            if (named := named + 1) == most:
                return


@functools.lru_cache(maxsize=256)
def _spots_along(
    pieces: tuple[bytes, ...], width: float, middle: shapely.Point
) -> tuple[Floats, Objects]:
    """Give a name's chords and boxes on a street, the best first. Maps of one frame share them."""
    lines = shapely.get_parts(shapely.from_wkb(pieces))
    chords = np.concatenate([_chords(line, width) for line in lines])
    if not len(chords):
        return chords, lines[:0]
    away = shapely.distance(shapely.points(chords.mean(axis=1)), middle)
    # Names stand back from the middle, where the spot is, and from one another.
    chords = chords[np.argsort(np.abs(away - 1.1), kind="stable")]
    return chords, shapely.buffer(shapely.linestrings(chords), _HEIGHT / 2, cap_style="flat")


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


def _name_landmarks(canvas: Canvas, room: Room, most: int) -> None:
    context, font = canvas.view.context, FontProperties(size=_POINTS, style="italic")
    places = places_in_view(context, canvas.frame)
    room.keep_clear(shapely.get_coordinates(canvas.in_inches(context.places.geometry[places])))
    for features, rows in (
        (context.places, places),
        (context.areas, areas_in_view(context, canvas.frame, canvas.units_per_inch)),
    ):
        for row in [row for row in rows.tolist() if features.names[row]][:most]:
            name = features.names[row]
            part = canvas.in_inches(features.geometry[row].intersection(canvas.frame))
            if part.is_empty or not has_letters_for(name):
                continue
            half = np.array([_width(name, font), _HEIGHT]) / 2
            sides = [[0, 0]] if part.area else [[1, 0], [-1, 0], [0, 1], [0, -1]]
            spots = shapely.get_coordinates(part.point_on_surface()) + (half + 0.07) * sides
            boxes = shapely.box(*(spots - half).T, *(spots + half).T)
            if (chosen := room.take_first(boxes, 0.02)) is not None:
                _write(canvas, spots[chosen], name, font, LANDMARK, 0)


def _width(text: str, font: FontProperties) -> float:
    return text_width(text, font) + 5 / 72


def _write(
    canvas: Canvas, spot: Floats, text: str, font: FontProperties, color: str, angle: float
) -> None:
    xy, turned = canvas.from_inches(spot), {"rotation": angle, "rotation_mode": "anchor"}
    write_haloed(canvas.axes, xy, text, font=font, color=color, zorder=6.8, **turned)
