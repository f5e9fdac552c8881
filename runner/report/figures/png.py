"""Turning a chart description into a PNG file."""

import io
import warnings
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from ....routines.model.contract.results import Bars, Chart, ContourPlot, Heat, Map, Result
from ....routines.model.data.rows import Events
from ...project.model import Drawing
from .charts import draw_bars, draw_contour_plot, draw_days_and_hours, draw_heat, draw_lines
from .map_view import MapView
from .maps import draw_map
from .primitives import SETTINGS

_COLORS, _EXACT_COLORS = 256, 80
# Colours that share the first six bits of each channel are one shade to the eye.
_SHADE_BITS = 0xFCFCFCFC
_COMPRESSION = 3


def draw_view(
    chart: Chart, result: Result, view: MapView, way: Drawing, events: Events | None = None
) -> bytes:
    """Draw a chart or a map as a PNG file. With `events`, their days and hours go under it."""
    language = view.language
    # The default style comes first, to keep a user's own settings out of the picture.
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if isinstance(chart, Map):
            figure = draw_map(chart, result, view, way)
        elif isinstance(chart, Heat):
            figure = draw_heat(chart, result, language)
        elif isinstance(chart, ContourPlot):
            figure = draw_contour_plot(chart, result, language)
        elif isinstance(chart, Bars):
            figure = draw_bars(chart, result, language)
        else:
            figure = draw_lines(chart, result, language)
        below = None if events is None else draw_days_and_hours(events, language)
        parts = [pixels_of(part) for part in (figure, below) if part is not None]
    return indexed_png(np.vstack(parts))


def pixels_of(figure: Figure) -> NDArray[np.uint8]:
    """Render a figure as rows of RGBA pixels."""
    (canvas := FigureCanvasAgg(figure)).draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]


def indexed_png(pixels: NDArray[np.uint8]) -> bytes:
    """Encode RGBA pixels as a PNG file of 256 colours, which is small enough to send by e-mail."""
    packed = pixels.view(np.uint32).ravel()
    # Most pixels repeat the one before, so the work is done on runs.
    starts = np.flatnonzero(np.r_[True, packed[1:] != packed[:-1]])
    lengths = np.diff(starts, append=len(packed))
    color_of_run, colors = pd.factorize(packed[starts])
    palette, codes = _palette(colors, np.bincount(color_of_run, lengths))
    picture = Image.fromarray(np.repeat(codes[color_of_run], lengths).reshape(pixels.shape[:2]))
    picture.putpalette(palette)
    picture.save(png := io.BytesIO(), "png", compress_level=_COMPRESSION)
    return png.getvalue()


def _palette(colors: NDArray[np.uint32], areas: NDArray[Any]) -> tuple[bytes, NDArray[np.uint8]]:
    """Give an RGB palette for distinct RGBA colours, and each colour's index in it.

    Those with the largest areas stay exact. Each further entry is the shade worst served so far,
    weighted by its area. Pillow's `quantize` would put bands into a smooth surface.
    """
    rgb = colors.view(np.uint8).reshape(-1, 4)[:, :3]
    exact = np.argsort(-areas, kind="stable")[:_EXACT_COLORS]
    _, firsts, shade_of = np.unique(colors & _SHADE_BITS, return_index=True, return_inverse=True)
    shades = np.ascontiguousarray(rgb[firsts].T, np.float32)
    weights = np.sqrt(np.bincount(shade_of, areas))
    errors, nearest = np.full(len(firsts), np.inf, np.float32), np.zeros(len(firsts), np.uint8)
    palette = []
    for code in range(_COLORS):
        row = exact[code] if code < len(exact) else firsts[(errors * weights).argmax()]
        palette.append(rgb[row])
        distances = np.square(shades - rgb[row, :, np.newaxis]).sum(axis=0)
        nearest[distances < errors] = code
        errors = np.minimum(errors, distances)
    codes = nearest[shade_of]
    codes[exact] = np.arange(len(exact))
    return np.array(palette).tobytes(), codes
