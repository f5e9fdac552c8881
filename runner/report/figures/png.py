"""Turning a chart description into a PNG file."""

import warnings
from typing import Any

import matplotlib
import numpy as np
import shapely

from ....routines.model.contract.results import Bars, Chart, ContourPlot, Heat, Map, Result
from ....routines.model.data.rows import Events
from ....routines.model.data.study import Study
from ....routines.model.text.messages import ENGLISH, Language
from ...project.model import Drawing
from .charts import draw_bars, draw_contour_plot, draw_heat, draw_lines
from .indexed import indexed_png
from .maps import draw_map
from .renderer import pixels_of
from .rhythm import draw_rhythm
from .style import SETTINGS
from .view import View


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
    with matplotlib.rc_context(_settings()), warnings.catch_warnings():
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
        parts = [pixels_of(part) for part in (figure, below) if part is not None]
    return indexed_png(np.vstack(parts) if below else parts[0])


def _settings() -> dict[Any, Any]:
    """Undo a user's own settings, to keep them out of the bytes. Setting all would be slow."""
    now, defaults = matplotlib.rcParams, matplotlib.rcParamsDefault
    # Asking for the backend would start one.
    keys = (key for key in defaults if key != "backend" and now[key] != defaults[key])
    return {key: defaults[key] for key in keys} | SETTINGS
