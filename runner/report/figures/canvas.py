"""The frame of a map: its extent, boundary, scale bar, north arrow and legend strip."""

from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path

from ....routines.model.arrays import Bounds, Floats, Objects
from ....routines.model.grid import round_size
from ....routines.model.phrases import number
from ....routines.model.study import Study
from .style import FAINT, INK, LAND, WIDTH_INCHES

_STRIP_INCHES = 0.85


class Canvas:
    """A map above a strip that has the scale bar on the left and the legend on the right."""

    def __init__(self, study: Study, bounds: Bounds, has_colorbar: bool = False) -> None:
        self.study, self._has_colorbar = study, has_colorbar
        west, south, east, north = bounds
        pad = 0.02 * max(east - west, north - south)
        width, height = east - west + 2 * pad, north - south + 2 * pad
        self._map_inches = float(np.clip(WIDTH_INCHES * height / width, 2.0, 6.0))
        self.units_per_inch = max(width / WIDTH_INCHES, height / self._map_inches)
        self._inches = self._map_inches + _STRIP_INCHES
        self.figure = Figure(figsize=(WIDTH_INCHES, self._inches))
        self.axes = self._add_axes(0, _STRIP_INCHES, WIDTH_INCHES, self._map_inches)
        self.axes.set_axis_off()
        half = np.array([-0.5, 0.5]) * self.units_per_inch
        self.axes.set_xlim(*((west + east) / 2 + half * WIDTH_INCHES))
        self.axes.set_ylim(*((south + north) / 2 + half * self._map_inches))
        self.axes.set_autoscale_on(False)
        self.legend_title = ""
        self.legend: list[tuple[Artist, str]] = []
        self.fill(np.array([study.outline]), facecolors=LAND, zorder=0)

    def _add_axes(self, left: float, bottom: float, width: float, height: float) -> Axes:
        across, up = WIDTH_INCHES, self._inches
        return self.figure.add_axes((left / across, bottom / up, width / across, height / up))

    def colorbar_axes(self) -> Axes:
        return self._add_axes(3.9, 0.3, 3.35, 0.16)

    def fill(self, polygons: Objects, **style: Any) -> None:
        # With every outer ring turning one way and every hole the other, holes stay empty.
        paths = [
            Path.make_compound_path(
                *(Path(shapely.get_coordinates(ring), closed=True) for ring in _rings(shape))
            )
            for shape in shapely.orient_polygons(polygons)
        ]
        style = {"edgecolors": "none", **style}
        self.axes.add_collection(PathCollection(paths, transform=self.axes.transData, **style))

    def trace(self, shapes: Objects, **style: Any) -> None:
        self.axes.add_collection(LineCollection(lines_of(shapes), **style))

    def finish(self, inner_borders: bool) -> Figure:
        if self.study.boundary is not None and inner_borders:
            self.trace(
                self.study.boundary.geometry, colors=FAINT, linewidths=0.3, alpha=0.7, zorder=2
            )
        self.trace(np.array([self.study.outline]), colors=INK, linewidths=0.8, zorder=3)
        add_scale_bar(
            self._add_axes(0, 0, WIDTH_INCHES, _STRIP_INCHES), self.units_per_inch, self.study
        )
        if self.legend:
            handles, labels = zip(*self.legend, strict=True)
            legend = self.figure.legend(
                handles,
                labels,
                title=self.legend_title or None,
                loc="center right",
                bbox_to_anchor=(
                    0.5 if self._has_colorbar else 0.99,
                    _STRIP_INCHES / 2 / self._inches,
                ),
                ncols=1 if self._has_colorbar else 3 if sum(map(len, labels)) > 32 else len(labels),
                fontsize=8,
                alignment="left",
                columnspacing=1.2,
                labelspacing=0.3,
            )
            legend.set_in_layout(False)
        return self.figure


def add_scale_bar(strip: Axes, units_per_inch: float, study: Study) -> None:
    strip.set(xlim=(0, WIDTH_INCHES), ylim=(0, _STRIP_INCHES))
    strip.set_axis_off()
    per_inch = units_per_inch * study.length_scale
    length = round_size(per_inch)
    left, right = 0.7, 0.7 + length / per_inch
    strip.plot([left, left, right, right], [0.38, 0.3, 0.3, 0.38], color=INK, linewidth=1)
    strip.text((left + right) / 2, 0.42, f"{number(length)} {study.units}", ha="center")
    if study.crs is not None:
        strip.annotate(
            "N",
            (0.35, 0.68),
            (0.35, 0.2),
            ha="center",
            arrowprops={"arrowstyle": "-|>", "color": INK},
        )


def lines_of(shapes: Objects) -> list[Floats]:
    edges = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    return [shapely.get_coordinates(part) for part in shapely.get_parts(edges)]


def _rings(shape: shapely.Geometry) -> Objects:
    return np.asarray(shapely.get_rings(shapely.get_parts(shape)))
