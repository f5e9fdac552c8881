"""The ticks, names and margins of a chart. Lengths are in inches.

matplotlib's own ticks and layout take several times as long as all the rest of a chart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....routines.model.arrays import Floats
from ...outputs.palette import FAINT, INK
from .renderer import new_figure, text_size
from .style import POINTS, WIDTH_INCHES

EDGE = 0.045
TICK = 0.05
_GAP = 0.05


@dataclass(frozen=True)
class Ruler:
    """One side of a chart: labels at places in the data, under one name. `tick` is a length."""

    places: Sequence[float] = ()
    labels: Sequence[str] = ()
    name: str = ""
    tick: float = TICK
    line: bool = True
    points: float = POINTS

    def sizes(self) -> Floats:
        return np.reshape([text_size(label, self.points) for label in self.labels], (-1, 2))

    def depth(self, side: int) -> float:
        """How far the labels reach from the chart: leftwards for side 0, downwards for 1."""
        return self.tick + _GAP + float(self.sizes()[:, side].max()) if self.labels else 0

    def margin(self, side: int) -> float:
        return EDGE + self.depth(side) + bool(self.name) * (_GAP + text_size(self.name, POINTS)[1])


class _Unticked:
    """Each of these would have matplotlib make ticks, which is half the cost of new axes."""

    def set_clip_path(self, *_: Any, **__: Any) -> None:
        pass

    def set_tick_params(self, *_: Any, **__: Any) -> None:
        pass


class _BareX(_Unticked, XAxis):
    pass


class _BareY(_Unticked, YAxis):
    pass


class _BareAxes(Axes):
    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _BareX(self, clear=False), _BareY(self, clear=False)


def new_chart(height: float) -> tuple[Figure, Axes]:
    figure = new_figure(height)
    return figure, bare_axes(figure, (0.08, 0.12, 0.9, 0.8))


def bare_axes(figure: Figure, shares: tuple[float, float, float, float]) -> Axes:
    axes = figure.add_axes(_BareAxes(figure, shares))
    axes.set_axis_off()
    return axes


def fit_chart(
    axes: Axes, x: Ruler, y: Ruler, above: float = 0, below: float = 0, beside: float = 0
) -> None:
    """Make the chart as large as its rulers allow, with some room kept for other things."""
    height = axes.figure.bbox.height / axes.figure.dpi
    left, right = _ends(_shares(axes, x, 0), x.sizes()[:, 0], y.margin(0), beside, WIDTH_INCHES)
    bottom, top = _ends(_shares(axes, y, 1), y.sizes()[:, 1], x.margin(1) + below, above, height)
    axes.set_position(
        (
            left / WIDTH_INCHES,
            bottom / height,
            (right - left) / WIDTH_INCHES,
            (top - bottom) / height,
        )
    )
    add_rulers(axes, x, y)


def add_rulers(axes: Axes, x: Ruler, y: Ruler) -> None:
    figure = axes.figure
    (left, bottom), (right, top) = axes.bbox.get_points() / figure.dpi
    across = left + _shares(axes, x, 0) * (right - left)
    up = bottom + _shares(axes, y, 1) * (top - bottom)
    sides = [[(left, bottom), (right, bottom)]] * x.line + [[(left, bottom), (left, top)]] * y.line
    stroke(figure, sides, color=FAINT, linewidth=0.8)
    ticks = [[(at, bottom), (at, bottom - x.tick)] for at in across if x.tick]
    ticks += [[(left, at), (left - y.tick, at)] for at in up if y.tick]
    stroke(figure, ticks, color=INK, linewidth=0.8, solid_capstyle="butt")
    for at, label in zip(across, x.labels, strict=True):
        write(figure, at, bottom - x.tick - _GAP, label, size=x.points, ha="center", va="top")
    for at, label in zip(up, y.labels, strict=True):
        edge = left - y.tick - _GAP
        write(figure, edge, at, label, size=y.points, ha="right", va="center_baseline")
    write(figure, (left + right) / 2, bottom - x.depth(1) - _GAP, x.name, ha="center", va="top")
    upright = {"rotation": 90, "rotation_mode": "anchor", "ha": "center", "va": "bottom"}
    write(figure, left - y.depth(0) - _GAP, (bottom + top) / 2, y.name, **upright)


def round_places(axis: Axis) -> list[float]:
    """Give the ticks that are in view, once all the data is drawn."""
    low, high = axis.get_view_interval()
    slack = 1e-10 * (high - low)
    return [float(at) for at in axis.get_majorticklocs() if low - slack <= at <= high + slack]


def write(figure: Any, x: float, y: float, text: str, **style: Any) -> None:
    """Write at so many inches from the figure's lower left corner."""
    if text:
        figure.text(x, y, text, transform=figure.dpi_scale_trans, **style)


def stroke(figure: Any, lines: Sequence[Sequence[tuple[float, float]]], **style: Any) -> None:
    """Draw lines whose points are in inches from the figure's lower left corner."""
    if lines:
        x, y = np.transpose([point for line in lines for point in (*line, (np.nan, np.nan))])
        figure.add_artist(Line2D(x, y, transform=figure.dpi_scale_trans, **style))


def _shares(axes: Axes, ruler: Ruler, side: int) -> Floats:
    """Give the places as shares of the chart's width, for side 0, or of its height."""
    axis = (axes.xaxis, axes.yaxis)[side]
    scaled = axis.get_transform().transform(np.array([*axis.get_view_interval(), *ruler.places]))
    return np.asarray((scaled[2:] - scaled[0]) / (scaled[1] - scaled[0]))


def _ends(
    shares: Floats, sizes: Floats, before: float, after: float, length: float
) -> tuple[float, float]:
    """Give where a chart starts and stops, so that its first and last labels are in the figure."""
    span = 0.9 * (length - before - after)
    start = max(before, EDGE + (sizes / 2 - shares * span).max(initial=0))
    stop = length - EDGE - max(after, (sizes / 2 - (1 - shares) * span).max(initial=0))
    return start, max(stop, start + 0.1)
