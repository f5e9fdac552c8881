"""Drawing the marks of a map."""

from typing import Any, Literal

import numpy as np
import shapely
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....routines.model.arrays import Bounds
from ....routines.model.contract.disclosure import withheld_rows
from ....routines.model.contract.results import Classes, Fill, Map, Markers, Outline, Result, Shade
from ....routines.model.data.rows import Layer
from ....routines.model.data.study import Study
from ....routines.model.text.arguments import Number
from ....routines.model.text.messages import say
from ....routines.model.text.terms import term
from ...outputs.palette import ACCENT, FAINT, GREY, INK, class_colors, group_colors
from ...outputs.scales import classed_scale
from ...project.model import Drawing
from .canvas import Canvas
from .colorbar import with_grey
from .context_drawing import draw_context
from .label_text import capitalized, figure_text, row_names
from .map_view import MapView
from .surfaces import dot_style, draw_bands, draw_perspective, draw_surface, legend_dot
from .zone_labels import add_labels

# Areas of circles, in square points.
_USUAL_MARKER, _LARGEST_MARKER, _ALL_MARKERS = 45.0, 260, 22_000


def draw_map(chart: Map, result: Result, view: MapView, way: Drawing) -> Figure:
    """Draw a map's marks. `way` says how a surface is shown."""
    study = view.study
    surfaces = [
        result.surfaces[mark.surface] if isinstance(mark.surface, str) else mark.surface
        for mark in chart.marks
        if isinstance(mark, Shade)
    ]
    if surfaces and surfaces[0].withheld:
        way = "filled"  # Only then do withheld blocks show as such.
    if surfaces and surfaces[0].bands:
        return draw_bands(surfaces[0], view, way)
    if surfaces and way == "perspective":
        draped = [mark for mark in chart.marks if isinstance(mark, Markers) and mark.draped]
        dots = [(mark.rows_of(result.layers[mark.layer]), mark.legend) for mark in draped]
        return draw_perspective(surfaces[0], view, dots)
    canvas = Canvas(view, _extent(chart, result, study))
    for surface in surfaces:
        draw_surface(canvas, surface, way)
    draw_context(canvas.axes, view.context, canvas.frame, canvas.units_per_inch)
    _draw_layers(canvas, chart, result, over_surface=bool(surfaces))
    add_labels(canvas, chart, result)
    filled = [result.layers[m.layer] for m in chart.marks if isinstance(m, Fill | Classes)]
    covered = sum(shapely.area(layer.geometry).sum() for layer in filled)
    return canvas.finish(inner_borders=covered < study.outline.area / 2)


def _draw_layers(canvas: Canvas, chart: Map, result: Result, over_surface: bool) -> None:
    """Draw each layer as its mark says. Over a surface, nothing is filled in colours of its own."""
    colors = group_colors(chart, result)
    for mark in (m for m in chart.marks if isinstance(m, Fill | Classes | Outline | Markers)):
        layer = result.layers[mark.layer]
        match mark:
            case Fill() if layer.shape == "lines":
                _color_lines(canvas, layer, mark, over_surface)
            case Fill() if over_surface:
                canvas.trace(layer.geometry, colors=INK, linewidths=0.3, zorder=2)
            case Fill():
                _draw_choropleth(canvas, layer, mark)
            case Classes():
                _draw_classes(canvas, layer, mark, hollow=over_surface)
            case Outline():
                _draw_outline(canvas, layer, mark, colors)
            case Markers():
                _draw_markers(canvas, layer, mark, colors)
    _add_group_legend(canvas, chart, colors)


def _add_group_legend(canvas: Canvas, chart: Map, colors: dict[str, str]) -> None:
    """List each group that has a colour of its own, and count the rest."""
    language = canvas.view.language
    named = {name: color for name, color in colors.items() if color != FAINT}
    wording = {k: v for m in chart.marks if isinstance(m, Markers) for k, v in m.wording.items()}
    names = row_names((wording.get(name, name) for name in named), language)
    for color, name in zip(named.values(), names, strict=True):
        canvas.legend.append((Patch(color=color), name.replace("_", " ")))
    if others := len(colors) - len(named):
        rest = say("{n:# other|# others}", n=Number(others))
        canvas.legend.append((Patch(color=FAINT), language.words(rest)))


def _extent(chart: Map, result: Result, study: Study) -> Bounds:
    """Give the bounds of the study area and of any outline that reaches beyond it."""
    shapes = [study.outline]
    for mark in chart.marks:
        if isinstance(mark, Outline):
            shapes += list(result.layers[mark.layer].geometry)
    west, south, east, north = shapely.total_bounds(shapes).tolist()
    return (west, south, east, north) if east > west or north > south else study.grid.bounds


def _border_width(layer: Layer) -> float:
    """Give the points between filled zones: none if they are so many that it would hide them."""
    return 0.25 if len(layer) < 3000 else 0


def _draw_choropleth(canvas: Canvas, layer: Layer, mark: Fill) -> None:
    """Fill each zone by the class of its amount, or grey if that is unknown or withheld."""
    amounts = layer.numbers(mark.column)
    known = ~np.isnan(amounts)
    scale = classed_scale(amounts[known])
    borders = {"edgecolors": FAINT, "linewidths": _border_width(layer)}
    canvas.fill(layer.geometry[known], facecolors=scale.colors.to_rgba(amounts[known]), **borders)
    canvas.fill(layer.geometry[~known], facecolors=GREY, **borders)
    hidden = withheld_rows(layer.table) & ~known
    title = with_grey(mark.legend, bool(hidden.any()), unknown=bool((~known & ~hidden).any()))
    canvas.colorbar = scale, title


def _color_lines(canvas: Canvas, layer: Layer, mark: Fill, over_surface: bool) -> None:
    """Draw lines over the plain streets, coloured by amount unless a surface has the colours."""
    metres_per_inch = canvas.units_per_inch * canvas.view.study.metres_per_unit
    width = float(np.interp(metres_per_inch, [150, 600, 4000], [5, 3.2, 1.8]))
    if over_surface:
        canvas.trace(layer.geometry, colors=INK, linewidths=width / 2, zorder=3.2)
        return
    amounts = layer.numbers(mark.column)
    scale = classed_scale(amounts[~np.isnan(amounts)], "lines")
    canvas.trace(layer.geometry, colors=INK, linewidths=1.25 * width, capstyle="round", zorder=3.1)
    for (first, stop), (color, _) in zip(scale.classes, scale.swatches(), strict=True):
        lines = layer.geometry[(amounts >= first) & (amounts < stop)]
        canvas.trace(lines, colors=color, linewidths=width, capstyle="round", zorder=3.2)
    canvas.colorbar = scale, mark.legend


def _draw_classes(canvas: Canvas, layer: Layer, mark: Classes, hollow: bool) -> None:
    """Fill each class; over a surface, outline it instead, with dashes for the cold ones."""
    classes = layer.column(mark.column).to_numpy()
    for name, color in class_colors(mark, classes).items():
        shapes, heat = layer.geometry[classes == name], mark.heat.get(name)
        label = capitalized(canvas.view.language.words(term(name)))
        if hollow and (heat is None or not len(shapes)):
            continue
        if layer.shape == "points":
            x, y = shapely.get_coordinates(shapes).T
            canvas.axes.scatter(x, y, 18, color=color, edgecolors=INK, linewidths=0.2, zorder=4)
        elif hollow and heat is not None:
            dashes: Literal["-", "--"] = "-" if heat > 0 else "--"
            width = 0.5 + 0.7 * abs(heat)
            area = np.array([shapely.union_all(shapes)])
            canvas.trace(area, colors=INK, linewidths=width, linestyles=dashes, zorder=4)
            canvas.legend.append((Line2D([], [], color=INK, lw=width, ls=dashes), label))
            continue
        else:
            canvas.fill(shapes, [color], edgecolors=FAINT, linewidths=_border_width(layer))
        canvas.legend.append((Patch(facecolor=color, edgecolor=FAINT), label))


def _row_colors(layer: Layer, column: str | None, colors: dict[str, str]) -> list[str]:
    return [colors[str(name)] for name in layer.column(column)] if column else [ACCENT] * len(layer)


def _draw_outline(canvas: Canvas, layer: Layer, mark: Outline, colors: dict[str, str]) -> None:
    """Draw shapes tinted, with a dark border, or with a border in their group's colour."""
    if mark.shaded:
        tint = to_rgba(ACCENT, 0.3)
        canvas.fill(layer.geometry, tint, edgecolors=ACCENT, linewidths=1.3, zorder=4.5)
        canvas.legend.append((Patch(edgecolor=ACCENT, facecolor=tint), mark.legend))
        return
    if mark.dark:
        canvas.trace(layer.geometry, colors=INK, linewidths=0.9, zorder=4)
        canvas.legend.append((Patch(edgecolor=INK, facecolor="none"), mark.legend))
        return
    row_colors = np.array(_row_colors(layer, mark.color_by, colors))
    for color in dict.fromkeys(row_colors.tolist()):
        canvas.trace(layer.geometry[row_colors == color], colors=color, linewidths=1.6, zorder=4)
    if not mark.color_by:
        canvas.legend.append((Line2D([], [], color=ACCENT, linewidth=1.6), mark.legend))


def _draw_markers(canvas: Canvas, layer: Layer, mark: Markers, colors: dict[str, str]) -> None:
    """Draw a dot or a circle at each row, with an area in proportion to `size_by` if set."""
    layer = mark.rows_of(layer)
    if mark.draped:
        canvas.axes.scatter(*layer.centroids().xy.T, **dot_style(len(layer)))
        canvas.legend.append((legend_dot(), mark.legend))
        return
    sizes, alpha = np.full(len(layer), _USUAL_MARKER), 1.0
    if mark.size_by is not None and len(layer) and layer.numbers(mark.size_by).max() > 0:
        amounts = layer.numbers(mark.size_by)
        # Many overlapping circles need to be small to be told apart.
        largest = min(_LARGEST_MARKER, _ALL_MARKERS * amounts.max() / amounts.sum())
        if canvas.view.focus is not None:
            largest = _LARGEST_MARKER
        if canvas.view.close_up:
            largest = min(largest, 30 * amounts.max() / amounts[amounts > 0].min())
        sizes, alpha = amounts / amounts.max() * largest, 0.45
        canvas.legend_title = mark.legend
        for amount in np.unique(np.ceil(amounts.max() * np.array([0.05, 0.4, 1]))).tolist():
            amount = min(amount, amounts.max())
            dot = legend_dot(ACCENT, amount / amounts.max() * largest, alpha)
            canvas.legend.append((dot, figure_text(amount, canvas.view.language)))
    elif not mark.color_by:
        canvas.legend.append((legend_dot(ACCENT, _USUAL_MARKER, alpha), mark.legend))
    row_colors = _row_colors(layer, mark.color_by, colors) if mark.color_by else ACCENT
    x, y = layer.centroids().xy.T
    rim: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.3}
    canvas.axes.scatter(x, y, sizes, row_colors, alpha=alpha, zorder=5, **rim)
