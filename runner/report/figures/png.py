"""Turning a chart description into a PNG file."""

import io
import warnings

import matplotlib.style
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from ....routines.model.messages import ENGLISH, Language
from ....routines.model.results import Bars, Chart, Heat, Map, Result
from ....routines.model.study import Study
from ...project.model import Drawing
from .charts import draw_bars, draw_heat, draw_lines
from .maps import draw_map
from .style import SETTINGS
from .view import View

_DOTS_PER_INCH = 160


def draw_chart(
    chart: Chart,
    result: Result,
    study: Study,
    way: Drawing,
    language: Language = ENGLISH,
    focus: shapely.Geometry | None = None,
) -> bytes:
    # Starting from the defaults keeps a user's own matplotlibrc out of the bytes.
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if isinstance(chart, Map):
            figure = draw_map(chart, result, View(study, language, focus), way)
        elif isinstance(chart, Heat):
            figure = draw_heat(chart, result, language)
        elif isinstance(chart, Bars):
            figure = draw_bars(chart, result, language)
        else:
            figure = draw_lines(chart, result, language)
        figure.set_dpi(_DOTS_PER_INCH)
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    # A palette makes the file a third of the size, so that a report can be sent by e-mail.
    picture = Image.frombytes("RGBA", size, pixels).convert("RGB")
    png = io.BytesIO()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(png, "png")
    return png.getvalue()
