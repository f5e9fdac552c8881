"""Turning a chart description into a PNG file."""

import io
import warnings

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ...routines.core.results import Bars, Map, Result
from ...routines.core.study import Study
from .display import amount_text, shown_rows
from .maps import draw_map
from .style import ACCENT, SETTINGS, WIDTH_INCHES, shortened

_DOTS_PER_INCH = 160


def draw_chart(chart: Map | Bars, result: Result, study: Study) -> bytes:
    # Starting from the defaults keeps a user's own matplotlibrc out of the bytes.
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = draw_map(chart, result, study) if isinstance(chart, Map) else _bars(chart, result)
        FigureCanvasAgg(figure)
        png = io.BytesIO()
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return png.getvalue()


def _bars(chart: Bars, result: Result) -> Figure:
    table = result.tables[chart.table]
    rows = shown_rows(table)
    figure = Figure(figsize=(WIDTH_INCHES, 0.6 + 0.3 * len(rows)), layout="constrained")
    axes = figure.add_subplot()
    bars = axes.barh(range(len(rows)), rows[chart.amount], color=ACCENT, height=0.68)
    unit = table.units.get(chart.amount, "")
    axes.bar_label(
        bars, [amount_text(value, unit) for value in rows[chart.amount].tolist()], padding=4
    )
    axes.set_yticks(range(len(rows)), [shortened(str(name)) for name in rows[chart.category]])
    axes.invert_yaxis()
    axes.set_xticks([])
    axes.set_xlabel(table.headings.get(chart.amount, chart.amount))
    axes.margins(x=0.08)
    axes.tick_params(length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    return figure
