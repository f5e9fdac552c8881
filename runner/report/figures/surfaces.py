"""Drawing surfaces: filled, as contours, bubbles or in perspective, and bands as small maps."""

import math
from typing import Any, cast

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....routines.model.arrays import Bounds, Flags, Floats
from ....routines.model.contract.results import Surface
from ....routines.model.data.grid import Grid
from ....routines.model.data.rows import Layer
from ....routines.model.data.study import Study
from ....routines.model.text.arguments import Number
from ....routines.model.text.messages import say
from ...outputs.palette import DIVERGING, GREY, INK
from ...outputs.scales import ColoredSurface, Scale
from ...project.model import Drawing
from .canvas import STRIP_INCHES, Canvas, add_scale_bar, fade_around
from .colorbar import add_colorbar
from .context_drawing import draw_context
from .geometry import cells_within
from .label_text import label_text
from .map_view import MapView
from .primitives import (
    WIDTH_INCHES,
    bare_axes,
    draw_cells,
    draw_outlines,
    lines_of,
    new_figure,
    write,
)

_MOST_BANDS = 12
_HEADING_INCHES = 0.28
_BUBBLES_ACROSS = 55
_FACETS_ACROSS = 130
_ELEVATION, _AZIMUTH = 45, -80


def draw_surface(canvas: Canvas, surface: Surface, way: Drawing) -> None:
    """Draw a surface on a flat map, and give the map its colour bar."""
    study, shown = canvas.view.study, ColoredSurface.of(surface, canvas.view.study)
    _draw_flat(canvas.axes, shown.values, shown.scale, study, canvas.frame.bounds, way)
    canvas.colorbar = shown.scale, shown.title


def draw_bands(surface: Surface, view: MapView, way: Drawing) -> Figure:
    """Draw up to a dozen evenly spaced bands, all on one colour scale."""
    study, language = view.study, view.language
    shown = ColoredSurface.of(surface, study)
    chosen = range(0, len(surface.bands), math.ceil(len(surface.bands) / _MOST_BANDS))
    columns = 2 if len(chosen) in (2, 4) else min(3, len(chosen))
    rows = math.ceil(len(chosen) / columns)
    west, south, east, north = view.bounds(_full_bounds(surface, study))
    width = WIDTH_INCHES / columns
    height = min(width * (north - south) / (east - west), 8 / rows, 5)
    units_per_inch = 1.02 * max((east - west) / (0.96 * width), (north - south) / height)
    centre = np.array([west + east, south + north]) / 2
    half = np.array([0.96 * width, height]) * units_per_inch / 2
    frame = shapely.box(*centre - half, *centre + half)
    total = rows * (height + _HEADING_INCHES) + STRIP_INCHES
    figure = new_figure(total)
    for place, band in enumerate(chosen):
        row, column = divmod(place, columns)
        bottom = 1 - (row + 1) * (height + _HEADING_INCHES) / total
        left = (column + 0.02) / columns
        axes = bare_axes(figure, (left, bottom, 0.96 / columns, height / total))
        _draw_flat(axes, shown.values[band], shown.scale, study, frame.bounds, way)
        draw_context(axes, view.context, frame, units_per_inch)
        draw_outlines(axes, np.array([study.outline]), colors=INK, linewidths=0.5)
        if view.focus is not None:
            fade_around(axes, view.focus, frame)
        axes.set(xlim=frame.bounds[::2], ylim=frame.bounds[1::2])
        axes.set_title(label_text(surface.bands[band], language), loc="left", size=9, y=1, pad=3)
    add_colorbar(figure, shown.scale, shown.title, language)
    add_scale_bar(figure, units_per_inch, view)
    if len(chosen) < len(surface.bands):
        drawn, dates = Number(len(chosen)), Number(len(surface.bands))
        some = say("{shown} of {total} dates", shown=drawn, total=dates)
        write(figure, 2.2, 0.3, language.words(some), size=8)
    return figure


def dot_style(count: int) -> dict[str, Any]:
    """Give the arguments of `scatter` for so many dots: the more, the smaller."""
    area = min(max(3000 / max(count, 1), 0.5), 12)
    rim = 0.3 if area > 3 else 0
    return {"s": area, "color": INK, "edgecolors": "white", "linewidths": rim, "zorder": 5}


def legend_dot(color: str = INK, area: float = 12, alpha: float = 1) -> Line2D:
    """Give a legend's symbol for a dot, whose area is in square points as in `scatter`."""
    return Line2D([], [], color=color, marker="o", ms=math.sqrt(area), mew=0, ls="", alpha=alpha)


def draw_perspective(surface: Surface, view: MapView, dots: list[tuple[Layer, str]]) -> Figure:
    """Draw a surface as a relief in 3D. `dots` are layers to drape on it, with their legends."""
    study, focus = view.study, view.focus
    shown = ColoredSurface.of(surface, study)
    grid, cells = cells_within(study.grid, view.bounds(_full_bounds(surface, study)))
    x, y, means = _block_means(shown.values[cells], grid, _FACETS_ACROSS if focus is None else 60)
    colors = shown.scale.colors
    low, high = colors.get_clim()
    heights, ground = np.clip(means, low, high), low if surface.center is None else (low + high) / 2
    figure = new_figure(5.2)
    axes: Any = figure.add_axes((0, 0.18, 1, 0.95), projection="3d", computed_zorder=False)
    edge = shapely.clip_by_rect(study.outline.boundary, *grid.bounds)
    for line in lines_of(np.array([study.outline if focus is None else edge])):
        axes.plot(*line.T, ground, color=INK, linewidth=0.7, clip_on=False)
    _draw_facets(axes, x, y, heights, shown.scale, focus)
    relief = np.nan_to_num(heights, nan=ground)
    if focus is not None:
        for line in lines_of(np.array([shapely.segmentize(focus, grid.cell_size / 2)])):
            draped = _heights_at(line, x, y, relief)
            axes.plot(*line.T, draped, color=INK, linewidth=1.7, clip_on=False, zorder=6)
    west, south, east, north = grid.bounds
    axes.set(xlim=(west, east), ylim=(south, north), zlim=(low, high))
    sides = (east - west, north - south, max(east - west, north - south) / 3)
    for layer, legend in dots:
        xy = layer.centroids().xy
        xy = xy[grid.holds(xy)]
        seen = xy[_in_sight(xy, x, y, (relief - low) / (high - low) * sides[2])]
        lifted = _heights_at(seen, x, y, relief)
        axes.scatter(*seen.T, lifted, depthshade=False, clip_on=False, **dot_style(len(xy)))
        figure.legend([legend_dot()], [legend], loc="lower left", bbox_to_anchor=(0.015, 0))
    # The nearer a view is to square, the more of the picture's height it takes.
    axes.set_box_aspect(sides, zoom=1.6 if sides[1] < 0.8 * sides[0] else 1.1)
    axes.view_init(elev=_ELEVATION, azim=_AZIMUTH)
    axes.set_axis_off()
    across = study.length_in_units(east - west, 2)
    note = say("Seen from the south; about {length} across", length=across)
    figure.text(0.03, 0.065, view.language.words(note))
    add_colorbar(figure, shown.scale, shown.title, view.language)
    return figure


def _draw_facets(
    axes: Any, x: Floats, y: Floats, heights: Floats, scale: Scale, focus: shapely.Geometry | None
) -> None:
    """Draw a facet between each four points of a 3D surface, paler outside the focus."""
    facets = (heights[1:, 1:] + heights[1:, :-1] + heights[:-1, 1:] + heights[:-1, :-1]) / 4
    if not facets.size:
        return
    fills = scale.colors.to_rgba(np.ma.masked_invalid(facets))
    if focus is not None:
        middles = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2)
        outside = ~shapely.intersects_xy(focus, *middles)
        fills[outside, :3] = 0.6 + 0.4 * fills[outside, :3]
    style = {"shade": False, "rstride": 1, "cstride": 1, "linewidth": 0.1, "clip_on": False}
    mesh = axes.plot_surface(*np.meshgrid(x, y), heights, facecolors=fills, **style)
    mesh.set_edgecolor(to_rgba(INK, 0.25))


def _full_bounds(surface: Surface, study: Study) -> Bounds:
    """Give the grid's bounds, or a selected area's, which would be a speck on the whole grid."""
    return study.outline.bounds if study.is_part else surface.grid.bounds


def _in_sight(xy: Floats, x: Floats, y: Floats, relief: Floats) -> Flags:
    """Mark the places that no peak hides. The relief is in the units of x and y."""
    azimuth, slope = math.radians(_AZIMUTH), math.tan(math.radians(_ELEVATION))
    towards_eye = np.array([math.cos(azimuth), math.sin(azimuth)])
    own, seen = _heights_at(xy, x, y, relief), np.ones(len(xy), dtype=bool)
    for distance in np.linspace(0, np.ptp(relief) / slope, _FACETS_ACROSS)[1:]:
        seen &= _heights_at(xy + distance * towards_eye, x, y, relief) <= own + distance * slope
    return seen


def _heights_at(line: Floats, x: Floats, y: Floats, heights: Floats) -> Floats:
    """Interpolate heights on the grid of x and y, bilinearly, at each point of a line."""
    from scipy.ndimage import map_coordinates  # Slow to import.

    columns = np.interp(line[:, 0], x, np.arange(len(x)))
    rows = np.interp(-line[:, 1], -y, np.arange(len(y)))
    return np.asarray(map_coordinates(heights, [rows, columns], order=1, mode="nearest"))


def _draw_flat(
    axes: Axes, values: Floats, scale: Scale, study: Study, bounds: Bounds, way: Drawing
) -> None:
    """Draw the part of a surface that lies within the bounds, as bubbles, contours or cells."""
    grid, cells = cells_within(study.grid, bounds)
    values = values[cells]
    if way == "bubbles":
        points_per_unit = 72 * axes.bbox.width / axes.figure.dpi / (bounds[2] - bounds[0])
        _draw_bubbles(axes, values, grid, scale, points_per_unit)
    elif way == "contours" and min(grid.shape) > 1:
        _draw_contours(axes, values, grid, scale)
    else:
        pixels = scale.colors.to_rgba(np.ma.masked_invalid(values), bytes=True)
        pixels[np.isnan(values) & study.inside[cells]] = np.array(to_rgba(GREY)) * 255
        draw_cells(axes, pixels, grid.bounds)


def _draw_bubbles(
    axes: Axes, values: Floats, grid: Grid, scale: Scale, points_per_unit: float
) -> None:
    """Draw a circle for each block of cells, whose area shows how far its mean is from neutral."""
    x, y, means = _block_means(values, grid, _BUBBLES_ACROSS)
    low, high = scale.colors.get_clim()
    centre = (low + high) / 2 if scale.colors.cmap.name == DIVERGING.name else low
    sizes = np.clip(np.abs(means - centre) / (high - centre), 0, 1)
    widest = 1.5 * (x[1] - x[0] if len(x) > 1 else grid.cell_size) * points_per_unit
    row, column = np.nonzero(sizes > 0.002)
    areas, fills = sizes[row, column] * widest**2, scale.colors.to_rgba(means[row, column])
    axes.scatter(x[column], y[row], areas, fills, edgecolors=INK, linewidths=0.25, zorder=2.5)


def _draw_contours(axes: Axes, values: Floats, grid: Grid, scale: Scale) -> None:
    """Draw a contour at each tenth of the colour scale, in its colour on a dark casing."""
    levels = np.asarray(cast("Normalize", scale.colors.norm).inverse(np.linspace(0, 1, 11)[1:-1]))
    known = values[np.isfinite(values)]
    levels = levels[(levels > known.min(initial=np.inf)) & (levels < known.max(initial=-np.inf))]
    if len(levels):
        drawn = (grid.x, grid.y, np.ma.masked_invalid(values), levels)
        axes.contour(*drawn, colors=INK, linewidths=1.5, alpha=0.35, linestyles="solid", zorder=2.4)
        colors = scale.colors.to_rgba(levels)
        axes.contour(*drawn, colors=colors, linewidths=1.0, linestyles="solid", zorder=2.5)


def _block_means(values: Floats, grid: Grid, across: int) -> tuple[Floats, Floats, Floats]:
    """Average square blocks of cells; give the blocks' x, y and means."""
    size = math.ceil(max(grid.shape) / across)
    padded = np.pad(values, [(0, -length % size) for length in grid.shape], constant_values=np.nan)
    blocks = padded.reshape(padded.shape[0] // size, size, -1, size)
    counts = np.isfinite(blocks).sum(axis=(1, 3))
    means = np.nansum(blocks, axis=(1, 3)) / np.where(counts > 0, counts, np.nan)
    steps = [(np.arange(length) + 0.5) * size * grid.cell_size for length in means.shape]
    return grid.west + steps[1], grid.north - steps[0], means
