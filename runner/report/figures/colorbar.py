"""The colour bar: the legend of a colour scale."""

import math

import numpy as np
from matplotlib.collections import QuadMesh
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Polygon

from ....routines.model.arrays import Floats
from ....routines.model.text.messages import Language, say
from ...outputs.palette import FAINT, INK
from ...outputs.scales import Scale
from .label_text import wrapped
from .primitives import stroke, text_width, write

# The bar's sides, in inches from the figure's lower left corner.
_START, _STOP, _BOTTOM, _TOP = 3.9, 7.25, 0.3, 0.46
_TICK_INCHES, _GAP_INCHES = 0.03, 0.05
_LABEL_POINTS, _SMALLEST_POINTS = 8, 5


def with_grey(title: str, withheld: bool, unknown: bool = False) -> str:
    """Add to a legend's title what grey stands for, if anything is grey."""
    if withheld and unknown:
        return say("{title} (grey: withheld or unknown)", title=title)
    if withheld:
        return say("{title} (grey: withheld)", title=title)
    return say("{title} (grey: unknown)", title=title) if unknown else title


def add_colorbar(figure: Figure, scale: Scale, title: str, language: Language) -> None:
    """Draw a colour bar at the lower right. An end is pointed if there are values beyond it.

    `Figure.colorbar` needs axes of its own, which make a map a quarter slower to draw.
    """
    point = (_STOP - _START) / (20 + sum(scale.clipped))
    left = _START + point if scale.clipped[0] else _START
    right = _STOP - point if scale.clipped[1] else _STOP
    colors, shares = _colors_and_ticks(scale)
    inches, middle = figure.dpi_scale_trans, (_BOTTOM + _TOP) / 2
    corners = np.dstack(np.meshgrid(np.linspace(left, right, len(colors) + 1), [_BOTTOM, _TOP]))
    figure.add_artist(QuadMesh(corners, antialiased=False, facecolors=colors, transform=inches))
    first = [(left, _BOTTOM), (_START, middle), (left, _TOP)]
    last = [(right, _TOP), (_STOP, middle), (right, _BOTTOM)]
    for end, color, clipped in zip((first, last), colors[[0, -1]], scale.clipped, strict=True):
        if clipped:
            figure.add_artist(Polygon(end, color=color, linewidth=0.5, transform=inches))
    stroke(figure, [[*first, *last, first[0]]], color=FAINT, linewidth=0.8)
    _add_ticks(figure, left + (right - left) * shares, list(scale.labels(language).values()))
    title = language.words(title)
    write(figure, left, _TOP + 0.085, wrapped(title, 60, 2), size=9 if len(title) < 45 else 7.5)


def _colors_and_ticks(scale: Scale) -> tuple[Floats, Floats]:
    """Give a bar's RGBA colours from left to right, and its ticks as shares of its length."""
    norm, ramp, ticks = scale.colors.norm, scale.colors.cmap, np.array(list(scale.ticks))
    if not isinstance(norm, BoundaryNorm):
        return ramp(np.arange(ramp.N)), np.asarray(norm(ticks))
    edges = norm.boundaries
    colors = scale.colors.to_rgba((edges[:-1] + edges[1:]) / 2)
    return colors, np.interp(ticks, edges, np.linspace(0, 1, len(edges)))


def _add_ticks(figure: Figure, places: Floats, labels: list[str]) -> None:
    """Draw ticks under the bar, with labels that shrink by half points until they stand apart."""
    foot = _BOTTOM - _TICK_INCHES
    stroke(figure, [[(at, _BOTTOM), (at, foot)] for at in places], color=INK, linewidth=0.8)
    widths = np.array([text_width(label, FontProperties(size=_LABEL_POINTS)) for label in labels])
    room = (np.diff(places) - _GAP_INCHES) / ((widths[:-1] + widths[1:]) / 2)
    points = max(_SMALLEST_POINTS, math.floor(2 * _LABEL_POINTS * room.min(initial=1)) / 2)
    for at, label in zip(places, labels, strict=True):
        write(figure, at, foot - _GAP_INCHES, label, size=points, ha="center", va="top")
