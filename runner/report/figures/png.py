"""Turning a chart description into a PNG file."""

import io
import warnings

import matplotlib.style
import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

from ....routines.model.data import Events
from ....routines.model.messages import ENGLISH, Language
from ....routines.model.results import Bars, Chart, ContourPlot, Heat, Map, Result
from ....routines.model.study import Study
from ...project.model import Drawing
from .charts import draw_bars, draw_contour_plot, draw_heat, draw_lines
from .maps import draw_map
from .rhythm import draw_rhythm
from .style import SETTINGS
from .view import View

_DOTS_PER_INCH = 160
_EXACT_COLORS = 80


def draw_chart(
    chart: Chart,
    result: Result,
    study: Study,
    way: Drawing,
    language: Language = ENGLISH,
    focus: shapely.Geometry | None = None,
) -> bytes:
    return draw_view(chart, result, View(study, language, focus), way)


def draw_view(
    chart: Chart, result: Result, view: View, way: Drawing, events: Events | None = None
) -> bytes:
    """With `events`, their days and hours go under the chart."""
    language = view.language
    # Starting from the defaults keeps a user's own matplotlibrc out of the bytes.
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
        below = None if events is None else draw_rhythm(events, language)
        pixels = np.vstack([_pixels(part) for part in (figure, below) if part is not None])
    png = io.BytesIO()
    # Streets blend with all that they cross, and the quick palette would then tint the fills.
    reduce = _with_fitted_palette if view.context.layers else _with_palette
    reduce(Image.fromarray(pixels)).save(png, "png")
    return png.getvalue()


def _pixels(figure: Figure) -> NDArray[np.uint8]:
    figure.set_dpi(_DOTS_PER_INCH)
    pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)


def _with_fitted_palette(picture: Image.Image) -> Image.Image:
    """Add to the palette, one by one, the colour whose pixels are worst served by it so far."""
    colors, inverse, counts = np.unique(
        np.frombuffer(picture.tobytes(), "<u4"), return_inverse=True, return_counts=True
    )
    rgb = colors.view(np.uint8).reshape(-1, 4)[:, :3]
    channels, weights = rgb.T.astype(np.int32, order="C"), np.sqrt(counts)
    errors, codes = np.full(len(rgb), 3 * 256**2), np.zeros(len(rgb), np.uint8)
    palette: list[int] = []
    for code in range(min(256, len(rgb))):
        worst = int((errors * weights).argmax())
        palette += rgb[worst].tolist()
        apart = ((channels - channels[:, [worst]]) ** 2).sum(axis=0)
        codes[apart < errors] = code
        errors = np.minimum(errors, apart)
    result = Image.frombytes("P", picture.size, codes[inverse].tobytes())
    result.putpalette(palette)
    return result


def _with_palette(picture: Image.Image) -> Image.Image:
    """A palette makes the file a third of the size, so that a report can be sent by e-mail.

    The commonest colours stay exact, or a pale class could turn into the land or the paper.
    """
    rough = picture.convert("RGB").quantize(
        256 - _EXACT_COLORS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
    )
    pixels = np.frombuffer(picture.tobytes(), "<u4")
    colors, counts = np.unique(pixels[::7], return_counts=True)
    exact = np.sort(colors[np.argsort(-counts, kind="stable")[:_EXACT_COLORS]])
    place = np.searchsorted(exact[:-1], pixels)
    codes = np.where(
        exact[place] == pixels, place, np.asarray(rough, np.int64).ravel() + len(exact)
    )
    result = Image.frombytes("P", picture.size, codes.astype(np.uint8).tobytes())
    first = exact.view(np.uint8).reshape(-1, 4)[:, :3].ravel().tolist()
    result.putpalette([*first, *(rough.getpalette() or [])][: 3 * 256])
    return result
