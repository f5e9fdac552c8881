"""Turning a chart description into a PNG file."""

import io
import warnings

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg

from ...routines.core.results import Bars, Chart, Map, Result
from ...routines.core.study import Study
from ..project.model import Drawing
from .charts import draw_bars, draw_lines
from .maps import draw_map
from .style import SETTINGS

_DOTS_PER_INCH = 160


def draw_chart(chart: Chart, result: Result, study: Study, way: Drawing) -> bytes:
    # Starting from the defaults keeps a user's own matplotlibrc out of the bytes.
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if isinstance(chart, Map):
            figure = draw_map(chart, result, study, way)
        else:
            figure = (
                draw_bars(chart, result) if isinstance(chart, Bars) else draw_lines(chart, result)
            )
        FigureCanvasAgg(figure)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return png.getvalue()
