"""The legend of a colour scale."""

import math

import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from ....routines.model.text.messages import Language, say
from ...outputs.palette import FAINT, INK
from ...outputs.scales import Scale
from .cells import Cells
from .lettering import wrapped
from .renderer import text_size
from .rulers import stroke, write

# Left, bottom, width and height in inches, on the right of the strip under a map.
_UNDER_A_MAP = (3.9, 0.3, 3.35, 0.16)
_TICK = 0.03


def with_grey(title: str, withheld: bool, unknown: bool = False) -> str:
    """Add to a legend's title what grey stands for, if anything is grey."""
    if withheld and unknown:
        return say("{title} (grey: withheld or unknown)", title=title)
    if withheld:
        return say("{title} (grey: withheld)", title=title)
    return say("{title} (grey: unknown)", title=title) if unknown else title


def add_colorbar(
    figure: Figure,
    scale: Scale,
    title: str,
    language: Language,
    box: tuple[float, float, float, float] = _UNDER_A_MAP,
) -> None:
    """An end is pointed if there are values beyond it."""
    start, bottom, width, height = box
    stop, top, middle = start + width, bottom + height, bottom + height / 2
    point = width / (20 + sum(scale.clipped))
    left, right = start + point * scale.clipped[0], stop - point * scale.clipped[1]
    labels, norm, inches = scale.labels(language), scale.colors.norm, figure.dpi_scale_trans
    if isinstance(norm, BoundaryNorm):
        edges = norm.boundaries
        colors = scale.colors.to_rgba((edges[:-1] + edges[1:]) / 2, bytes=True)
        places = np.interp(list(labels), edges, np.linspace(left, right, len(edges)))
    else:
        colors = scale.colors.cmap(np.arange(scale.colors.cmap.N), bytes=True)
        places = left + (right - left) * np.asarray(norm(np.array(list(labels))))
    figure.add_artist(Cells(colors[np.newaxis], (left, bottom, right, top))).set_transform(inches)
    first = [(left, bottom), (start, middle), (left, top)]
    last = [(right, top), (stop, middle), (right, bottom)]
    for end, color, clipped in zip((first, last), colors[[0, -1]], scale.clipped, strict=True):
        if clipped:
            figure.add_artist(Polygon(end, color=color / 255, linewidth=0.5, transform=inches))
    stroke(figure, [[*first, *last, first[0]]], color=FAINT, linewidth=0.8)
    ticks = [[(at, bottom), (at, bottom - _TICK)] for at in places]
    stroke(figure, ticks, color=INK, linewidth=0.8, solid_capstyle="butt")
    # Labels shrink until they stand apart.
    widths = np.array([text_size(label, 8)[0] for label in labels.values()])
    room = (np.diff(places) - 0.05) / ((widths[:-1] + widths[1:]) / 2)
    points = max(5, math.floor(16 * room.min(initial=1)) / 2)
    for at, label in zip(places, labels.values(), strict=True):
        write(figure, at, bottom - _TICK - 0.05, label, size=points, ha="center", va="top")
    title = language.words(title)
    write(figure, left, top + 0.085, wrapped(title, 60, 2), size=9 if len(title) < 45 else 7.5)
