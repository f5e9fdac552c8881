"""Drawing surfaces: filled, as contours, bubbles or in perspective, and bands as small maps."""

import math
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import Figure

from ....routines.model.arrays import Floats
from ....routines.model.phrases import number, sentence_case
from ....routines.model.results import Surface
from ....routines.model.study import Study
from ....routines.model.units import unit_for_reading
from ...project.model import Drawing
from .canvas import Canvas, add_scale_bar, lines_of
from .scales import Scale, add_colorbar, diverging_scale, smooth_scale
from .style import DIVERGING, GREY, INK, WIDTH_INCHES

_MOST_BANDS = 12
_BUBBLES_ACROSS = 55
_FACETS_ACROSS = 130


@dataclass(frozen=True, eq=False)
class Shown:
    """A surface's values as they are coloured, with their scale, its name and what grey means."""

    values: Floats
    scale: Scale
    name: str
    grey: str | None

    @property
    def title(self) -> str:
        return f"{self.name} (grey: {self.grey})" if self.grey else self.name

    @classmethod
    def of(cls, surface: Surface, study: Study) -> Self:
        values, centre = surface.values, surface.center
        title = sentence_case(unit_for_reading(surface.logs or surface.unit))
        if centre is not None and surface.ratios:
            values, centre = np.log(np.maximum(values, centre * 1e-6)), math.log(centre)
        known = values[np.isfinite(values)]
        if centre is None:
            scale = smooth_scale(known)
        else:
            scale = diverging_scale(known, centre, logs=surface.ratios or bool(surface.logs))
        grey = None
        if (np.isnan(values) & study.inside).any():
            grey = "withheld" if surface.withheld else "none"
        return cls(values, scale, title, grey)


def draw_surface(canvas: Canvas, surface: Surface, way: Drawing) -> None:
    shown = Shown.of(surface, canvas.study)
    _paint(canvas.axes, shown.values, shown.scale, canvas.study, way, 72 / canvas.units_per_inch)
    add_colorbar(canvas.colorbar_axes(), shown.scale, shown.title)


def draw_bands(surface: Surface, study: Study, way: Drawing) -> Figure:
    """Draw up to a dozen evenly spaced bands, all on one colour scale."""
    shown = Shown.of(surface, study)
    chosen = range(0, len(surface.bands), math.ceil(len(surface.bands) / _MOST_BANDS))
    columns = 2 if len(chosen) in (2, 4) else min(3, len(chosen))
    rows = math.ceil(len(chosen) / columns)
    west, south, east, north = surface.grid.bounds
    width = WIDTH_INCHES / columns
    height = min(width * (north - south) / (east - west), 8 / rows, 5) + 0.25
    units_per_inch = 1.04 * max((east - west) / width, (north - south) / (height - 0.25))
    total = rows * height + 0.85
    figure = Figure(figsize=(WIDTH_INCHES, total))
    for place, band in enumerate(chosen):
        row, column = divmod(place, columns)
        axes = figure.add_axes(
            (column / columns, 1 - (row + 1) * height / total, 1 / columns, height / total)
        )
        axes.set_axis_off()
        flat = "filled" if way == "perspective" else way
        _paint(axes, shown.values[band], shown.scale, study, flat, 72 / units_per_inch)
        axes.add_collection(
            LineCollection(lines_of(np.array([study.outline])), colors=INK, linewidths=0.5)
        )
        left = (west + east - width * units_per_inch) / 2
        axes.set(
            xlim=(left, left + width * units_per_inch),
            ylim=(south, south + height * units_per_inch),
        )
        axes.text(0.03, 0.97, surface.bands[band], transform=axes.transAxes, va="top")
    add_colorbar(figure.add_axes((0.52, 0.3 / total, 0.44, 0.16 / total)), shown.scale, shown.title)
    strip = figure.add_axes((0, 0, 1, 0.85 / total))
    add_scale_bar(strip, units_per_inch, study)
    if len(chosen) < len(surface.bands):
        strip.text(2.2, 0.3, f"{len(chosen)} of {len(surface.bands)} dates", size=8)
    return figure


def draw_perspective(surface: Surface, study: Study) -> Figure:
    shown = Shown.of(surface, study)
    x, y, heights = _blocks(shown.values, study, _FACETS_ACROSS)
    colors = shown.scale.colors
    low, high = colors.get_clim()
    figure = Figure(figsize=(WIDTH_INCHES, 5.2))
    axes: Any = figure.add_axes((0, 0.18, 1, 0.95), projection="3d", computed_zorder=False)
    mesh_x, mesh_y = np.meshgrid(x, y)
    for line in lines_of(np.array([study.outline])):
        axes.plot(
            *line.T,
            low if surface.center is None else (low + high) / 2,
            color=INK,
            linewidth=0.7,
            clip_on=False,
        )
    axes.plot_surface(
        *(mesh_x, mesh_y, np.clip(heights, low, high)),
        cmap=colors.cmap,
        norm=colors.norm,
        rstride=1,
        cstride=1,
        edgecolor=to_rgba(INK, 0.25),
        linewidth=0.1,
        clip_on=False,
    )
    west, south, east, north = surface.grid.bounds
    axes.set(xlim=(west, east), ylim=(south, north), zlim=(low, high))
    axes.set_box_aspect((east - west, north - south, max(east - west, north - south) / 3), zoom=1.6)
    axes.view_init(elev=45, azim=-80)
    axes.set_axis_off()
    across = number((east - west) * study.length_scale, 2)
    figure.text(0.03, 0.065, f"Seen from the south; about {across} {study.units} across")
    add_colorbar(figure.add_axes((0.52, 0.058, 0.44, 0.03)), shown.scale, shown.title)
    return figure


def _paint(
    axes: Axes, values: Floats, scale: Scale, study: Study, way: Drawing, points_per_unit: float
) -> None:
    grid, colors = study.grid, scale.colors
    low, high = colors.get_clim()
    if way == "bubbles":
        x, y, means = _blocks(values, study, _BUBBLES_ACROSS)
        centre = (low + high) / 2 if colors.cmap.name == DIVERGING.name else low
        sizes = np.clip(np.abs(means - centre) / (high - centre), 0, 1)
        widest = 1.5 * (x[1] - x[0] if len(x) > 1 else grid.cell_size) * points_per_unit
        row, column = np.nonzero(sizes > 0.002)
        fills = colors.to_rgba(means[row, column])
        axes.scatter(
            x[column],
            y[row],
            sizes[row, column] * widest**2,
            fills,
            edgecolors=INK,
            linewidths=0.25,
            zorder=2.5,
        )
    elif way == "contours" and min(grid.shape) > 1:
        levels = np.asarray(cast("Normalize", colors.norm).inverse(np.linspace(0, 1, 11)[1:-1]))
        levels = levels[(levels > np.nanmin(values)) & (levels < np.nanmax(values))]
        if len(levels):
            drawn = (grid.x, grid.y, np.ma.masked_invalid(values), levels)
            axes.contour(
                *drawn, colors=INK, linewidths=1.5, alpha=0.35, linestyles="solid", zorder=2.4
            )
            axes.contour(
                *drawn,
                colors=colors.to_rgba(levels),
                linewidths=1.0,
                linestyles="solid",
                zorder=2.5,
            )
    else:
        pixels = colors.to_rgba(np.ma.masked_invalid(values), bytes=True)
        pixels[np.isnan(values) & study.inside] = np.array(to_rgba(GREY)) * 255
        west, south, east, north = grid.bounds
        axes.imshow(pixels, extent=(west, east, south, north), aspect="auto", zorder=1)


def _blocks(values: Floats, study: Study, across: int) -> tuple[Floats, Floats, Floats]:
    """Average square blocks of cells; give the blocks' x, y and means."""
    grid = study.grid
    size = math.ceil(max(grid.shape) / across)
    padded = np.pad(values, [(0, -length % size) for length in grid.shape], constant_values=np.nan)
    blocks = padded.reshape(padded.shape[0] // size, size, -1, size)
    counts = np.isfinite(blocks).sum(axis=(1, 3))
    means = np.nansum(blocks, axis=(1, 3)) / np.where(counts > 0, counts, np.nan)
    steps = [(np.arange(length) + 0.5) * size * grid.cell_size for length in means.shape]
    return grid.west + steps[1], grid.north - steps[0], means
