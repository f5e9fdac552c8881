"""What every figure is drawn with: its style, texts, lines, polygons and grid cells."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.image import PcolorImage
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray

from ....routines.model.arrays import Bounds, Floats, Integers, Objects
from ...outputs.palette import FAINT, INK

WIDTH_INCHES = 7.5
DOTS_PER_INCH = 160
SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "text.hinting": "no_hinting",
    "text.parse_math": False,
    # With a fixed place for titles, matplotlib measures no ticks to find one.
    "axes.titley": 1,
    "axes.axisbelow": True,
    "axes.edgecolor": FAINT,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "xtick.color": INK,
    "ytick.color": INK,
    "legend.frameon": False,
}


def new_figure(height_inches: float) -> Figure:
    return Figure(figsize=(WIDTH_INCHES, height_inches), dpi=DOTS_PER_INCH)


def bare_axes(figure: Figure, shares: tuple[float, float, float, float]) -> Axes:
    """Add axes with no ticks or border. Left, bottom, width and height are shares of the figure."""
    axes = figure.add_axes(shares)
    axes.set_axis_off()
    return axes


@functools.lru_cache(maxsize=1024)
def text_width(text: str, font: FontProperties) -> float:
    """Give the width of a text's longest line, in inches. Never change the font afterwards."""
    measure = text_to_path.get_text_width_height_descent
    return float(max(measure(line, font, False)[0] for line in text.split("\n"))) / 72


def write(figure: Figure, x: float, y: float, text: str, **style: Any) -> None:
    """Write at so many inches from the figure's lower left corner."""
    figure.text(x, y, text, transform=figure.dpi_scale_trans, **style)


def stroke(figure: Figure, lines: Sequence[Sequence[tuple[float, float]]], **style: Any) -> None:
    """Draw lines whose points are in inches from the figure's lower left corner."""
    figure.add_artist(LineCollection(lines, transform=figure.dpi_scale_trans, **style))


def write_haloed(axes: Axes, xy: Floats, text: str, **style: Any) -> None:
    """Centre a text on a point, with a white edge that keeps it legible on any colour."""
    halo = withStroke(linewidth=2.1, foreground="white")
    axes.text(xy[0], xy[1], text, ha="center", va="center", path_effects=[halo], **style)


def draw_cells(axes: Axes, colors: NDArray[np.uint8], bounds: Bounds) -> None:
    """Fill the bounds with a grid of RGBA colours, whose first row is at the top."""
    west, south, east, north = bounds
    rows, columns, _ = colors.shape
    if columns > axes.bbox.width or rows > axes.bbox.height:
        # It averages the cells within a pixel, so that none is lost, but takes twice as long.
        axes.imshow(colors, extent=(west, east, south, north), aspect="auto", zorder=1)
    else:
        x, y = np.linspace(west, east, columns + 1), np.linspace(north, south, rows + 1)
        axes.add_image(PcolorImage(axes, x, y, colors, extent=(west, east, south, north), zorder=1))


def draw_outlines(axes: Axes, shapes: Objects, **style: Any) -> None:
    """Draw lines, and the borders of polygons."""
    if lines := lines_of(shapes):
        axes.add_collection(LineCollection(lines, **style), autolim=False)


def draw_polygons(axes: Axes, polygons: Objects, **style: Any) -> None:
    """Fill polygons, each as one path, so that a style can have a colour for each."""
    # With every outer ring turning one way and every hole the other, holes stay empty.
    parts, owners = shapely.get_parts(shapely.orient_polygons(polygons), return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    xy, counts = shapely.get_coordinates(rings), shapely.get_num_coordinates(rings)
    if not len(xy):
        return
    codes, stops = np.full(len(xy), Path.LINETO), np.cumsum(counts)[counts > 0]
    codes[stops - counts[counts > 0]], codes[stops - 1] = Path.MOVETO, Path.CLOSEPOLY
    sizes = np.bincount(owners[part_of], counts, len(polygons)).astype(np.int64)
    paths = [Path(xy[span], codes[span]) for span in _slices(sizes)]
    style = {"edgecolors": "none", **style}
    axes.add_collection(PathCollection(paths, transform=axes.transData, **style), autolim=False)


def lines_of(shapes: Objects) -> list[Floats]:
    """Give the vertices of each line, and of each ring of a polygon."""
    edges, are_polygons = shapes.copy(), shapely.get_dimensions(shapes) == 2
    edges[are_polygons] = shapely.boundary(shapes[are_polygons])
    parts = shapely.get_parts(edges)
    xy = shapely.get_coordinates(parts)
    return [xy[span] for span in _slices(shapely.get_num_coordinates(parts))]


def _slices(lengths: Integers) -> Iterator[slice]:
    """Give the slices that cut a sequence into consecutive pieces of these lengths."""
    return itertools.starmap(slice, itertools.pairwise([0, *np.cumsum(lengths).tolist()]))
