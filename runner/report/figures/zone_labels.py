"""The names of zones and the numbers of hot spots on a map."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from ....routines.model.arrays import Flags, Floats, Objects
from ....routines.model.contract.results import Classes, Fill, Map, Markers, Ranks, Result
from ....routines.model.data.rows import Layer
from ....routines.model.data.study import Study
from ....routines.model.text.arguments import Name
from ....routines.model.text.messages import say
from ...outputs.palette import INK, MUTED
from .canvas import Canvas
from .context_drawing import name_context
from .geometry import may_show, middles_of
from .label_placement import BADGE, LabelSpace
from .label_text import figure_text, has_letters_for, wrapped
from .locator_map import add_locator
from .primitives import text_width, write_haloed

# Up to so many zones in view, all are named.
_FEW, _FEW_WHEN_ZOOMED = 30, 45
_NAME_POINTS = 7.5
_NAME_WIDTH = 18


@dataclass(frozen=True, eq=False)
class _Name:
    text: str
    shape: shapely.Geometry
    bold: bool


class _Label(NamedTuple):
    """A name as it is set, with the part of its zone that is in view. Lengths are in inches."""

    name: _Name
    text: str
    font: FontProperties
    size: Floats
    part: shapely.Geometry
    anchor: Floats


def add_labels(canvas: Canvas, chart: Map, result: Result) -> None:
    """Name the zones that rank, or all if few are in view; number whatever else ranks."""
    names, ranks, shapes = _names_and_ranks(canvas, chart, result)
    space = LabelSpace(canvas.in_inches(canvas.frame))
    if canvas.view.close_up:
        add_locator(canvas, space)
    if ranks:
        _draw_badges(canvas, space, ranks, shapes)
    _draw_names(canvas, space, names)
    for mark in chart.marks:
        if isinstance(mark, Markers) and canvas.view.close_up:
            places = mark.rows_of(result.layers[mark.layer]).geometry
            centres = shapely.centroid(places[may_show(places, canvas.frame)])
            space.keep_clear(shapely.get_coordinates(canvas.in_inches(centres)))
    name_context(canvas, space)


def _names_and_ranks(
    canvas: Canvas, chart: Map, result: Result
) -> tuple[list[_Name], list[float], Objects]:
    """Give the zones' names to write, then the ranks to put on badges, and those ranks' shapes."""
    study, names = canvas.view.study, []
    ranks: list[float] = []
    shapes: list[shapely.Geometry] = []
    filled = {m.layer: result.layers[m.layer] for m in chart.marks if isinstance(m, Fill | Classes)}
    zones = {name: layer for name, layer in filled.items() if has_names(layer, study)}
    for mark in (mark for mark in chart.marks if isinstance(mark, Ranks)):
        layer = result.layers[mark.layer]
        order, texts = layer.numbers(mark.column), layer.names_or_numbers()
        rows = np.flatnonzero((order <= mark.top) & _in_focus(canvas, layer.geometry))
        for row in rows[np.argsort(order[rows], kind="stable")].tolist():
            if mark.layer in zones and has_letters_for(texts[row]):
                names.append(_Name(texts[row], layer.geometry[row], bold=True))
            else:
                ranks.append(float(order[row]))
                shapes.append(layer.geometry[row])
    named = {id(name.shape) for name in names}
    others = _names_if_few(canvas, [*zones.values(), study.boundary])
    names += [name for name in others if id(name.shape) not in named]
    return names, ranks, np.array(shapes)


def has_names(layer: Layer, study: Study) -> bool:
    """Tell whether a layer is zones whose names a reader knows, unlike a tiling's numbers."""
    if (names := layer.names()) is None or layer.shape != "polygons":
        return False
    if not all(map(str.isdigit, names)):
        return True
    if study.boundary is not None and names == study.boundary.names_or_numbers():
        return True
    areas = shapely.area(layer.geometry)
    return int(np.isclose(areas, areas.max(initial=0), rtol=1e-6, atol=0).sum()) < 2


def zone_name(text: str) -> str:
    """Give a zone's name, with "Zone" before a bare number, which would read as a rank."""
    return say("Zone {name}", name=Name(text)) if text.isdigit() else text


def _in_focus(canvas: Canvas, shapes: Objects) -> Flags:
    """Tell which shapes reach into the focus; a neighbour that only shares its border does not."""
    if (focus := canvas.view.focus) is None:
        return np.ones(len(shapes), dtype=bool)
    inside = shapely.intersects(shapes, focus)
    flat = inside & (shapely.area(shapes) > 0)
    shared = shapely.area(shapely.intersection(shapes[flat], focus))
    inside[flat] = shared > 0.02 * np.minimum(shapely.area(shapes[flat]), focus.area)
    return np.asarray(inside)


def _names_if_few(canvas: Canvas, layers: list[Layer | None]) -> list[_Name]:
    """Give the names of the first layer that has few enough zones in view or in the focus."""
    focus = canvas.view.focus
    for layer in layers:
        if layer is None or len(layer) < 2 or (texts := layer.names()) is None:
            continue
        rows = np.flatnonzero(shapely.intersects(layer.geometry, canvas.frame))
        shapes = layer.geometry[rows]
        inside = _in_focus(canvas, shapes)
        if len(rows) > (_FEW if focus is None else _FEW_WHEN_ZOOMED):
            if focus is None or inside.sum() > _FEW_WHEN_ZOOMED:
                continue
            rows, shapes, inside = rows[inside], shapes[inside], inside[inside]
        alone = focus is not None and inside.sum() == 1
        return [
            _Name(texts[row], shape, bold=bool(alone and own))
            for row, shape, own in zip(rows.tolist(), shapes, inside, strict=True)
            if texts[row].strip() and has_letters_for(texts[row])
        ]
    return []


def _draw_names(canvas: Canvas, space: LabelSpace, names: list[_Name]) -> None:
    """Write each name where there is room, with a leader line if that is outside its zone."""
    fitted = (_label_for(name, canvas, space) for name in names)
    labels = [label for label in fitted if label is not None]
    space.keep_clear(np.array([label.anchor for label in labels]).reshape(-1, 2))
    if canvas.view.focus is None:
        space.areas += [x.part for x in labels if x.name.bold and x.part.area < x.size.prod()]
    leaders = []
    # Small zones have the least choice.
    labels.sort(key=lambda label: (not label.name.bold, label.part.area))
    for name, text, font, size, part, anchor in labels:
        if (spot := space.place_name(anchor, size, part)) is None:
            continue
        end = np.clip(anchor, spot - size / 2, spot + size / 2)
        if not shapely.intersects_xy(part, *spot) and (end != anchor).any():
            leaders.append((anchor, end))
        faded = not _in_focus(canvas, np.array([name.shape]))[0]
        color = MUTED if faded else INK
        write_haloed(canvas.axes, canvas.from_inches(spot), text, font=font, color=color, zorder=9)
    _draw_leaders(canvas, np.array(leaders))


def _label_for(name: _Name, canvas: Canvas, space: LabelSpace) -> _Label | None:
    """Wrap, measure and anchor a name, or give None if too little of its zone is in view."""
    whole = canvas.in_inches(name.shape)
    part = shapely.intersection(whole, space.frame)
    if not part.area:
        return None
    part = shapely.multipolygons([p for p in shapely.get_parts(part) if p.geom_type == "Polygon"])
    circle = shapely.maximum_inscribed_circle(part, 0.02)
    # A sliver at the edge of a zoomed map has no room for a name.
    if not name.bold and circle.length < 0.13 and part.area < whole.area / 2:
        return None
    text = wrapped(canvas.view.language.words(zone_name(name.text)), _NAME_WIDTH)
    font = FontProperties(size=_NAME_POINTS, weight="bold" if name.bold else "normal")
    height = 1.2 * _NAME_POINTS * len(text.splitlines())
    size = np.array([text_width(text, font) + 5 / 72, (height + 2) / 72])
    return _Label(name, text, font, size, part, shapely.get_coordinates(circle)[0])


def _draw_badges(canvas: Canvas, space: LabelSpace, ranks: list[float], shapes: Objects) -> None:
    """Write each rank on a dark disc, on its shape or at the end of a leader line."""
    if canvas.view.focus is not None:
        shapes = shapely.intersection(shapes, canvas.view.focus)
    shapes = canvas.in_inches(shapes)
    anchors = middles_of(shapes)
    spots = space.place_badges(anchors, (shapely.area(shapes) > 4 * BADGE**2).tolist())
    _draw_leaders(canvas, np.stack([anchors, spots], axis=1)[(anchors != spots).any(axis=1)])
    for rank, spot in zip(ranks, spots, strict=True):
        text = figure_text(rank, canvas.view.language)
        x, y = canvas.from_inches(spot)
        font = FontProperties(size=7 if len(text) < 3 else 5, weight="bold")
        canvas.axes.text(x, y, text, font=font, c="w", ha="center", va="center_baseline", zorder=9)
    x, y = canvas.from_inches(spots).T
    canvas.axes.scatter(x, y, 165, INK, edgecolors="white", linewidths=0.7, zorder=8)


def _draw_leaders(canvas: Canvas, leaders: Floats) -> None:
    """Draw a line for each pair of points in inches, with a dot on the first."""
    if not len(leaders):
        return
    gaps = np.full((len(leaders), 1, 2), np.nan)
    x, y = canvas.from_inches(np.hstack([leaders, gaps]).reshape(-1, 2)).T
    canvas.axes.add_artist(Line2D(x, y, color="white", lw=1.7, zorder=7))
    dotted = Line2D(x, y, color=INK, lw=0.7, marker="o", ms=2, markevery=3, zorder=7.5)
    canvas.axes.add_artist(dotted)
