"""The frame of a map: its extent, boundary, scale bar, north arrow and legend strip."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Polygon

from ....routines.model.arrays import Bounds, Floats, Objects
from ....routines.model.data.grid import round_size
from ....routines.model.text.arguments import Number
from ....routines.model.text.messages import say
from ...outputs.palette import FAINT, INK, LAND
from ...outputs.scales import Scale
from .colorbar import add_colorbar
from .geometry import may_show
from .label_text import wrapped
from .map_view import MapView
from .primitives import (
    DOTS_PER_INCH,
    WIDTH_INCHES,
    bare_axes,
    draw_outlines,
    draw_polygons,
    new_figure,
    stroke,
    write,
)

STRIP_INCHES = 0.85
# In inches. A zoomed map is lower, since a zone's page also has its tables.
_TALLEST, _TALLEST_ZOOMED = 6.0, 4.6
# The opacity of the white over what lies outside the focus.
_VEIL = 0.6


class Canvas:
    """A map above a strip that has the scale bar on the left and the legend on the right."""

    def __init__(self, view: MapView, bounds: Bounds) -> None:
        self.view = view
        west, south, east, north = view.bounds(bounds)
        pad = 0.02 * max(east - west, north - south)
        width, height = east - west + 2 * pad, north - south + 2 * pad
        tallest = _TALLEST if view.focus is None else _TALLEST_ZOOMED
        self._map_inches = float(np.clip(WIDTH_INCHES * height / width, 2.0, tallest))
        self.units_per_inch = max(width / WIDTH_INCHES, height / self._map_inches)
        self.figure = new_figure(self._map_inches)
        self.axes = bare_axes(self.figure, (0, 0, 1, 1))
        size = np.array([WIDTH_INCHES, self._map_inches]) * self.units_per_inch
        self._corner = (np.array([west + east, south + north]) - size) / 2
        self.frame = shapely.box(*self._corner, *self._corner + size)
        self.axes.set(xlim=self.frame.bounds[::2], ylim=self.frame.bounds[1::2])
        self.colorbar: tuple[Scale, str] | None = None
        self.legend_title = ""
        self.legend: list[tuple[Artist, str]] = []
        self.fill(np.array([view.study.outline]), facecolors=LAND, zorder=0)

    def in_inches(self, shapes: Any) -> Any:
        """Convert shapes from the map's units to inches from its lower left corner."""
        return shapely.transform(shapes, lambda xy: (xy - self._corner) / self.units_per_inch)

    def from_inches(self, xy: Floats) -> Floats:
        return np.asarray(self._corner + xy * self.units_per_inch)

    def fill(self, polygons: Objects, facecolors: Any, **style: Any) -> None:
        """Fill in one colour, or from an array with a colour for each polygon."""
        shown = may_show(polygons, self.frame)
        colors = facecolors[shown] if isinstance(facecolors, np.ndarray) else facecolors
        draw_polygons(self.axes, polygons[shown], facecolors=colors, **style)

    def trace(self, shapes: Objects, **style: Any) -> None:
        draw_outlines(self.axes, shapes[may_show(shapes, self.frame)], **style)

    def finish(self, inner_borders: bool) -> Figure:
        """Draw the boundary, the veil and the strip, and give the finished figure."""
        study, focus = self.view.study, self.view.focus
        if study.boundary is not None and focus is not None:
            self.trace(study.boundary.geometry, colors=INK, linewidths=0.4, alpha=0.7, zorder=2)
        elif study.boundary is not None and inner_borders:
            self.trace(study.boundary.geometry, colors=FAINT, linewidths=0.3, alpha=0.7, zorder=2)
        self.trace(np.array([study.outline]), colors=INK, linewidths=0.8, zorder=3)
        if focus is not None:
            fade_around(self.axes, focus, self.frame, 0 if self.view.close_up else _VEIL)
        self._lay_out(self._add_legend() if self.legend else None)
        return self.figure

    def _add_legend(self) -> Legend:
        """Add the legend of the marks. Beside a colour bar it has one narrow column."""
        narrow = self.colorbar is not None
        handles = [handle for handle, _ in self.legend]
        labels = [wrapped(label, 18 if narrow else 24) for _, label in self.legend]
        columns = 3 if sum(map(len, labels)) > 32 else len(labels)
        return self.figure.legend(
            handles,
            labels,
            title=wrapped(self.legend_title, 22 if narrow else 70) or None,
            loc="center right",
            ncols=1 if narrow else columns,
            fontsize=8,
            alignment="left",
            columnspacing=1.2,
            labelspacing=0.3,
            borderaxespad=0,
        )

    def _lay_out(self, legend: Legend | None) -> None:
        """Put the strip under the map, as tall as the legend needs, and fill it."""
        strip = STRIP_INCHES
        if legend is not None:
            pixels = legend.get_window_extent(RendererAgg(1, 1, DOTS_PER_INCH)).height  # type: ignore[no-untyped-call]
            strip = max(strip, pixels / DOTS_PER_INCH + 0.1)
        height = self._map_inches + strip
        self.figure.set_size_inches(WIDTH_INCHES, height)
        self.axes.set_position((0, strip / height, 1, self._map_inches / height))
        if legend is not None:
            legend.set_bbox_to_anchor((0.5 if self.colorbar else 0.99, strip / 2 / height))
        if self.colorbar:
            add_colorbar(self.figure, *self.colorbar, self.view.language)
        add_scale_bar(self.figure, self.units_per_inch, self.view)


def fade_around(
    axes: Axes, focus: shapely.Geometry, frame: shapely.Geometry, veil: float = _VEIL
) -> None:
    """Veil all but the focus, and draw its border."""
    around, border = np.array([frame.difference(focus)]), np.array([focus])
    draw_polygons(axes, around, facecolors="white", alpha=veil, zorder=6)
    for color, width in (("white", 3.2), (INK, 1.7)):
        draw_outlines(axes, border, colors=color, linewidths=width, capstyle="round", zorder=6.5)


def add_scale_bar(figure: Figure, units_per_inch: float, view: MapView) -> None:
    """Draw a scale bar of a round length and, if the map has a CRS, a north arrow."""
    study, language = view.study, view.language
    unit: str = study.units
    per_inch = units_per_inch * study.length_scale
    if per_inch < (0.9 if unit == "km" else 0.1):
        short = study.short_length(units_per_inch)
        unit, per_inch = short.unit, short.amount
    length = round_size(0.8 * per_inch)
    left, right = 0.7, 0.7 + length / per_inch
    lines = [[(left, 0.38), (left, 0.3), (right, 0.3), (right, 0.38)]]
    write(figure, (left + right) / 2, 0.42, language.argument(Number(length, unit)), ha="center")
    if study.crs is not None:
        lines.append([(0.35, 0.33), (0.35, 0.6)])
        head = [(0.325, 0.59), (0.35, 0.64), (0.375, 0.59)]
        figure.add_artist(Polygon(head, color=INK, transform=figure.dpi_scale_trans))
        write(figure, 0.35, 0.2, language.words(say("N")), ha="center")
    stroke(figure, lines, color=INK, linewidth=1)
